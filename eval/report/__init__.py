"""The HTML report: one file, with its styles and pictures inside, and no scripts."""

from chargemarket.eval.report.sections import write_benchmark_report, write_comparison_report

__all__ = ["write_benchmark_report", "write_comparison_report"]

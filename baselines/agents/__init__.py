"""Trained agents as policies. Playing one needs only NumPy: nothing here loads torch or pickles."""

from chargemarket.baselines.agents.loading import has_pretrained, load_agent, load_pretrained
from chargemarket.baselines.agents.run import Run, read_run

__all__ = ["Run", "has_pretrained", "load_agent", "load_pretrained", "read_run"]

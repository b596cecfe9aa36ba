"""Policies: analytic baselines, oracles, and saved agents. One subfolder per environment."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from chargemarket.baselines.aggregator import aggregator_plan
    from chargemarket.baselines.workplace import profitable_range

__all__ = ["aggregator_plan", "profitable_range"]

_LAZY_NAMES = {"aggregator_plan": "aggregator", "profitable_range": "workplace"}


def __getattr__(name: str) -> Any:
    if name in _LAZY_NAMES:
        return getattr(import_module(f"{__name__}.{_LAZY_NAMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

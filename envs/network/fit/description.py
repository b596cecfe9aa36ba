"""A fitted scenario's account of itself: what was found, what was assumed, and the prices seen."""

import re
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from chargemarket.envs.network.fit.estimate import DemandFit

_PRICES_SEEN = re.compile(
    r"Demand was fitted at prices from (-?[\d.]+\d) to (-?[\d.]+\d) per MWh\."
)


def describe(fit: "DemandFit") -> str:
    hours = fit.history.energy.index
    fitted = [name for name, found in zip(fit.names, fit.is_fitted, strict=True) if found]
    total, assumed = len(fit.names), len(fit.names) - len(fitted)
    sentences = [f"Demand by hour is from a history of {hours[0].date()} to {hours[-1].date()}."]
    if fitted:
        where = f"only these stations: {', '.join(fitted)}" if assumed else "every station"
        sentences.append(f"The response to price is fitted at {where}.")
    if assumed:
        sentences.append(
            f"The response to price is ASSUMED, not measured, at {assumed} of {total} stations "
            f"(elasticity {fit.prior.elasticity:g})."
        )
    if fit.prior.reference_price:
        sentences.append(
            f"A price of {fit.prior.reference_price:g} per kWh is assumed where none was recorded."
        )
    lowest, highest = 1000 * fit.prices.min(axis=None), 1000 * fit.prices.max(axis=None)
    sentences.append(f"Demand was fitted at prices from {lowest:.2f} to {highest:.2f} per MWh.")
    sentences.append("Storage, solar, limits and weights are settings, not measurements.")
    return " ".join(sentences)


def prices_seen(description: str) -> tuple[float, float] | None:
    """The range of prices, money per MWh, that a fitted scenario's description states."""
    found = _PRICES_SEEN.search(description)
    return (float(found[1]), float(found[2])) if found else None

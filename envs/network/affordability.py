"""Whether drivers will pay what energy costs."""

import warnings

import numpy as np

from chargemarket.envs.market import Market
from chargemarket.envs.network.model import NetworkModel
from chargemarket.inputs.errors import InputWarning


def warn_if_unaffordable(model: NetworkModel, market: Market) -> None:
    """Warn if, in most steps, energy costs more than the price at which typical demand ends."""
    demand = np.maximum(model.intercept, np.finfo(float).tiny)
    ceiling = np.minimum(model.choke_prices(), model.rules.max_price)
    will_pay = np.average(ceiling, weights=demand, axis=1)
    share = float(np.mean(market.wholesale_price > will_pay))
    if share > 0.5:
        warnings.warn(
            f"In {share:.0%} of steps the wholesale price (median "
            f"{np.median(market.wholesale_price):,.0f} {market.currency}/MWh) is above what "
            f"drivers will pay (median {np.median(will_pay):,.0f}), so little can be sold at a "
            "profit. Check the units, exchange_rate and max_price, or fit a scenario to this "
            "market's drivers.",
            InputWarning,
            stacklevel=2,
        )

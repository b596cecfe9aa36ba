"""Prices as actions: linear from the lowest price at -1 to the highest at 1."""

from typing import Any

import numpy as np

from chargemarket.envs.compiled import Floats
from chargemarket.inputs.errors import InputError


def to_price(action: Any, lowest: Any, highest: Any) -> Any:
    return lowest + (action + 1) * (highest - lowest) / 2


def to_action(price: Any, lowest: Any, highest: Any) -> Any:
    return 2 * (price - lowest) / (highest - lowest) - 1


def nearest_action(prices: Any, lowest: Any, highest: Any, count: int) -> Floats:
    """The action of `count` values that comes closest to a user's prices. One price serves all.

    Rows of prices give rows of actions.
    """
    try:
        given = np.asarray(prices, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"The prices are not numbers: {prices!r:.60}. Give numbers.") from None
    if given.ndim and given.shape[-1] != count:
        raise InputError(
            f"{given.shape[-1]} prices were given, and an action holds {count}. Give that many, "
            "or a single number for all."
        )
    return to_action(given if given.ndim else np.full(count, given), lowest, highest).clip(-1, 1)

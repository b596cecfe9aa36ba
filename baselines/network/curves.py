"""Falling piecewise-linear curves: how much energy is wanted at each value of energy.

A curve is an (n, 2) array of knots (value, quantity). Values never fall and quantities never rise.
Two knots may share a value, which makes a step. Beyond its ends a curve is level.
"""

import numpy as np

from chargemarket.envs.compiled import Floats, compiled, compiled_with

VALUE, QUANTITY = 0, 1


@compiled
def ramp(first_value: float, first: float, last_value: float, last: float) -> Floats:
    """The curve with these two knots."""
    curve = np.empty((2, 2))
    curve[0, VALUE], curve[0, QUANTITY] = first_value, first
    curve[1, VALUE], curve[1, QUANTITY] = last_value, last
    return curve


@compiled_with(error_model="numpy")
def _between(curve: Floats, knot: int, axis: int, position: float) -> float:
    """The other coordinate at `position` along `axis`, on the segment that ends at `knot`."""
    other = 1 - axis
    if knot == 0 or knot == len(curve):
        return curve[max(knot - 1, 0), other]
    share = (position - curve[knot - 1, axis]) / (curve[knot, axis] - curve[knot - 1, axis])
    return curve[knot - 1, other] + share * (curve[knot, other] - curve[knot - 1, other])


@compiled
def _pass(curve: Floats, knot: int, value: float) -> tuple[float, float, int]:
    """The least and most quantity at `value`, and the first knot beyond it. Looks from `knot`."""
    while knot < len(curve) and curve[knot, VALUE] < value:
        knot += 1
    beyond = knot
    while beyond < len(curve) and curve[beyond, VALUE] == value:
        beyond += 1
    if beyond > knot:
        return curve[beyond - 1, QUANTITY], curve[knot, QUANTITY], beyond
    quantity = _between(curve, knot, VALUE, value)
    return quantity, quantity, beyond


@compiled
def quantities_at(curve: Floats, value: float) -> tuple[float, float]:
    """The least and the most quantity at this value. They differ on a step."""
    least, most, _ = _pass(curve, 0, value)
    return least, most


@compiled
def value_at(curve: Floats, quantity: float) -> float:
    """A value at which the curve takes this quantity, or comes closest to it."""
    knot = 0
    while knot < len(curve) and curve[knot, QUANTITY] > quantity:
        knot += 1
    return _between(curve, knot, QUANTITY, quantity)


@compiled
def add(first: Floats, second: Floats) -> Floats:
    """The sum of the quantities at each value."""
    total = np.empty((len(first) + len(second), 2))
    in_first, in_second, count = 0, 0, 0
    while in_first < len(first) or in_second < len(second):
        value = min(
            first[in_first, VALUE] if in_first < len(first) else np.inf,
            second[in_second, VALUE] if in_second < len(second) else np.inf,
        )
        if not np.isfinite(value):
            raise ArithmeticError("A curve has a knot that is not finite.")
        first_least, first_most, in_first = _pass(first, in_first, value)
        second_least, second_most, in_second = _pass(second, in_second, value)
        total[count, VALUE], total[count, QUANTITY] = value, first_most + second_most
        count += 1
        if first_least != first_most or second_least != second_most:
            total[count, VALUE], total[count, QUANTITY] = value, first_least + second_least
            count += 1
    return total[:count]


@compiled
def clip(curve: Floats, lowest: float, highest: float) -> Floats:
    """The curve with its quantities held within these limits, and no knots beyond them."""
    clipped = np.empty((len(curve) + 2, 2))
    below = 0  # The curve may run level at `highest`, so look for where it leaves it.
    while below < len(curve) and curve[below, QUANTITY] >= highest:
        below += 1
    clipped[0, VALUE] = _between(curve, below, QUANTITY, highest)
    clipped[0, QUANTITY] = min(max(curve[0, QUANTITY], lowest), highest)
    count = 1
    for knot in range(len(curve)):
        if lowest < curve[knot, QUANTITY] < highest:
            clipped[count, VALUE] = max(curve[knot, VALUE], clipped[count - 1, VALUE])
            clipped[count, QUANTITY] = curve[knot, QUANTITY]
            count += 1
    clipped[count, VALUE] = max(value_at(curve, lowest), clipped[count - 1, VALUE])
    clipped[count, QUANTITY] = min(max(curve[-1, QUANTITY], lowest), highest)
    return clipped[: count + 1]

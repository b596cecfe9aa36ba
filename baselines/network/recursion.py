"""Backward induction over the value of energy, with no grid over storage.

The value function is concave, so its derivative tells all: a curve of the storage level at which
one more MWh is worth a given amount. That curve for a step is the one for the next step, held
within the storage's limits, plus what this step takes out of storage at each value.

A step's demand enters as a curve of total MWh against the marginal cost of energy.
"""

from typing import Any

import numpy as np

from chargemarket.baselines.network.curves import (
    QUANTITY,
    VALUE,
    add,
    clip,
    quantities_at,
    ramp,
    value_at,
)
from chargemarket.envs.compiled import Floats, compiled, compiled_with


@compiled_with(error_model="numpy")
def free_demand(
    rules: Any, row_sums: Floats, intercept: Floats, choke: Floats, capacity: Floats
) -> Floats:
    """(steps, 2, 2) demand curves over the costs at which no station meets a limit.

    There the best prices are (choke + cost) / 2. If no such cost exists, a curve's values fall.
    """
    rule, total_slope = rules[0], 0.0
    for station in range(len(row_sums)):
        total_slope += row_sums[station]
    curves = np.empty((len(intercept), 2, 2))
    for step in range(len(intercept)):
        lowest, highest, total = -np.inf, np.inf, 0.0
        for station in range(len(row_sums)):
            own, own_choke = intercept[step, station], choke[step, station]
            at_capacity = (own - 2 * capacity[station]) / row_sums[station]
            lowest = max(lowest, 2 * rule.min_price - own_choke, at_capacity)
            highest = min(highest, 2 * rule.max_price - own_choke, own / row_sums[station])
            total += own
        for knot, cost in enumerate((lowest, highest)):
            curves[step, knot, VALUE] = cost
            curves[step, knot, QUANTITY] = (total - cost * total_slope) / 2
    return curves


@compiled
def _marginal_satisfaction(rule: Any, served: float) -> float:
    slope = rule.satisfaction_omega - rule.satisfaction_alpha * served
    return rule.satisfaction_weight * max(slope, 0.0)


@compiled_with(error_model="numpy")
def _with_satisfaction(rule: Any, demand: Floats) -> Floats:
    """Demand against the value of energy, which exceeds its cost by the satisfaction it brings."""
    saturation = rule.satisfaction_omega / rule.satisfaction_alpha
    curve, count = np.empty((2 * len(demand), 2)), 0
    for knot in range(len(demand)):
        served = demand[knot, QUANTITY]
        if knot > 0 and served < saturation < demand[knot - 1, QUANTITY]:
            curve[count, VALUE], curve[count, QUANTITY] = value_at(demand, saturation), saturation
            count += 1
        curve[count, VALUE] = demand[knot, VALUE] + _marginal_satisfaction(rule, served)
        curve[count, QUANTITY] = served
        count += 1
    return curve[:count]


@compiled
def _purchases(rule: Any, wholesale_price: float) -> Floats:
    """Minus the purchase. With no stress weight it is a step at the wholesale price."""
    at_none = wholesale_price - 2 * rule.stress_weight * rule.reference_purchase
    at_most = at_none + 2 * rule.stress_weight * rule.max_purchase
    return ramp(at_none, 0.0, at_most, -rule.max_purchase)


@compiled
def _deficit(rule: Any, wanted: Floats, wholesale_price: float, solar: float) -> Floats:
    """What the stations need from storage. Solar is used wherever energy is worth anything."""
    deficit = add(wanted, _purchases(rule, wholesale_price))
    return add(deficit, ramp(0.0, 0.0, 0.0, -solar)) if solar > 0 else deficit


@compiled
def _through_storage(deficit: Floats, lowest: float, highest: float, delivered: float) -> Floats:
    """One direction of flow, as storage sees it, when a stored MWh is `delivered` MWh outside."""
    curve = clip(deficit, lowest, highest)
    for knot in range(len(curve)):
        curve[knot, VALUE] *= delivered
        curve[knot, QUANTITY] /= delivered
    return curve


@compiled
def _flows(rule: Any, deficit: Floats) -> tuple[Floats, Floats]:
    """What discharging takes out of storage, and minus what charging puts in."""
    return (
        _through_storage(deficit, 0.0, rule.max_storage_flow, rule.discharge_efficiency),
        _through_storage(deficit, -rule.max_storage_flow, 0.0, 1 / rule.charge_efficiency),
    )


@compiled
def _drawdown(rule: Any, deficit: Floats) -> Floats:
    is_lossless = rule.charge_efficiency * rule.discharge_efficiency == 1
    if is_lossless and rule.max_storage_flow == np.inf:
        return deficit
    discharging, charging = _flows(rule, deficit)
    return add(discharging, charging)


@compiled
def _covers(rule: Any, wanted: Floats, level: Floats, lowest: float, highest: float) -> bool:
    """Whether storage levels from lowest to highest meet only values that `wanted` spans."""
    first, last = wanted[0, VALUE], wanted[-1, VALUE]
    first = max(first * rule.discharge_efficiency, first / rule.charge_efficiency)
    last = min(last * rule.discharge_efficiency, last / rule.charge_efficiency)
    return quantities_at(level, first)[0] >= highest and quantities_at(level, last)[1] <= lowest


@compiled
def induct(
    rules: Any,
    demands: Floats,
    wholesale_price: Floats,
    solar: Floats,
    kept: Floats,
    is_whole: bool,
) -> tuple[Floats, np.ndarray, int]:
    """Go backward from `kept`, the storage worth keeping after the last of these steps.

    Returns such curves end to end, the last step's first; their bounds; and the count of early
    steps not done. It stops at a step that needs more of its demand curve, unless `is_whole`.
    """
    rule, steps = rules[0], len(demands)
    knots, bounds = np.empty((16 * steps, 2)), np.zeros(steps + 1, np.int64)
    for done in range(steps):
        step, demand = steps - 1 - done, demands[steps - 1 - done]
        if demand[0, VALUE] > demand[-1, VALUE]:
            return knots, bounds[: done + 1], step + 1
        wanted = _with_satisfaction(rule, demand)
        deficit = _deficit(rule, wanted, wholesale_price[step], solar[step])
        level = add(kept, _drawdown(rule, deficit))
        if not is_whole and not _covers(rule, wanted, level, 0.0, rule.capacity):
            return knots, bounds[: done + 1], step + 1
        kept = clip(level, 0.0, rule.capacity)
        start = bounds[done]
        bounds[done + 1] = start + len(kept)
        while bounds[done + 1] > len(knots):
            knots = np.concatenate((knots, knots))
        for knot in range(len(kept)):
            kept[knot, VALUE] -= rule.storage_cost
            knots[start + knot, VALUE] = kept[knot, VALUE]
            knots[start + knot, QUANTITY] = kept[knot, QUANTITY]
    return knots, bounds, 0


@compiled
def decide(
    rules: Any,
    demand: Floats,
    wholesale_price: float,
    solar: float,
    kept: Floats,
    storage: float,
    is_whole: bool,
) -> tuple[float, float, float, float, bool]:
    """The best step from this storage: marginal cost, then MWh bought, of solar used, and kept.

    The cost is NaN if more of the demand curve is needed. The flag tells that the step would like
    to waste energy by charging and discharging at once, which storage cannot do.
    """
    rule = rules[0]
    unknown = (np.nan, 0.0, 0.0, 0.0, False)
    if demand[0, VALUE] > demand[-1, VALUE]:
        return unknown
    wanted = _with_satisfaction(rule, demand)
    deficit = _deficit(rule, wanted, wholesale_price, solar)
    drawdown = _drawdown(rule, deficit)
    level = add(kept, drawdown)
    if not is_whole and not _covers(rule, wanted, level, storage, storage):
        return unknown

    stored_value = value_at(level, storage)
    taken = max(
        storage - quantities_at(kept, stored_value)[1], quantities_at(drawdown, stored_value)[0]
    )
    delivered = taken * rule.discharge_efficiency if taken > 0 else taken / rule.charge_efficiency
    value = value_at(deficit, delivered)
    if not is_whole and not wanted[0, VALUE] < value < wanted[-1, VALUE]:
        return unknown  # A power limit can part the stations' value of energy from storage's.
    served = quantities_at(wanted, value)[0]
    least_purchase = -quantities_at(_purchases(rule, wholesale_price), value)[1]
    solar_used = solar if value > 0 else 0.0
    if value == 0:
        solar_used = min(max(served - delivered - least_purchase, 0.0), solar)
    purchase = min(max(served - delivered - solar_used, 0.0), rule.max_purchase)

    wastes = False
    if stored_value < 0 and rule.charge_efficiency * rule.discharge_efficiency < 1:
        discharging, charging = _flows(rule, deficit)
        most_out = quantities_at(discharging, stored_value)[1]
        most_in = -quantities_at(charging, stored_value)[0]
        wastes = rule.capacity > 0 and min(most_out, most_in) > 0
    cost = value - _marginal_satisfaction(rule, served)
    return cost, purchase, solar_used, storage - taken, wastes

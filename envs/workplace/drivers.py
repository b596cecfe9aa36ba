"""Each driver's cheapest schedule under a tariff: the paper's linear program, solved exactly.

The least cost of leaving an hour with a given charge is convex and piecewise linear in that
charge. Its pieces are the options met so far, in order of price: to charge in some hour, or to
forgo discharging in it. So a car starts from discharging all that it can, takes the cheapest
options whenever it would fall below its lowest charge, drops the dearest whenever they would
overfill it, and at the end takes the cheapest that reach its target.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chargemarket.envs.compiled import Floats, compiled

ROUNDING_KWH = 1e-10
# Columns of the table of options. Prices and energies are per kWh in the battery.
PRICE, ENERGY, HOUR, IS_CHARGE = range(4)


class Fleet(NamedTuple):
    """One day's cars. Each field has a row per car."""

    presence: Floats
    """(cars, hours) the share of each hour for which the car is plugged in."""
    charge_kw: Floats
    discharge_kw: Floats
    lowest_kwh: Floats
    battery_kwh: Floats
    initial_kwh: Floats
    need_kwh: Floats
    """Energy to be added to the battery by departure."""


def cheapest_schedules(
    fleet: Fleet,
    tariff: Floats,
    may_sell: NDArray[np.bool_],
    efficiency: float,
    wear_cost: float = 0.0,
) -> tuple[Floats, Floats]:
    """(cars, hours) kWh bought, negative where sold, and each car's unmet need in kWh.

    Cars sell only in the hours of `may_sell`, and never at a negative price, where buying and
    selling at once would earn money by wasting energy. Of equally cheap schedules a driver takes
    the one that cycles the battery least, and then the one that fills it earliest. A need that the
    stay cannot deliver is served as far as possible.
    """
    return _schedule_fleet(*fleet, tariff, may_sell, float(efficiency), float(wear_cost))


@compiled
def _schedule_fleet(
    presence: Floats,
    charge_kw: Floats,
    discharge_kw: Floats,
    lowest_kwh: Floats,
    battery_kwh: Floats,
    initial_kwh: Floats,
    need_kwh: Floats,
    tariff: Floats,
    may_sell: NDArray[np.bool_],
    efficiency: float,
    wear_cost: float,
) -> tuple[Floats, Floats]:
    cars, hours = presence.shape
    drain = 2.0 - efficiency
    schedules, unmet = np.zeros((cars, hours)), np.zeros(cars)
    options = np.empty((2 * hours, 4))
    for car in range(cars):
        stored = schedules[car]  # In kWh of the battery until the last loop.
        first = end = 0  # The open options are options[first:end].
        least = most = initial_kwh[car]  # The charge if none of them is taken, and if all are.
        for hour in range(hours):
            if presence[car, hour] <= 0:
                continue
            price = tariff[hour]
            if may_sell[hour] and price >= 0 and discharge_kw[car] > 0:
                energy = discharge_kw[car] * presence[car, hour] * drain
                stored[hour] = -energy
                least -= energy
                _insert(options, first, end, (price - wear_cost) / drain, energy, hour, 0.0)
                end += 1
            energy = charge_kw[car] * presence[car, hour] * efficiency
            most += energy
            _insert(options, first, end, price / efficiency, energy, hour, 1.0)
            end += 1
            if least < lowest_kwh[car]:
                first = _take_cheapest(options, first, end, lowest_kwh[car] - least, stored)
                least = lowest_kwh[car]
            if most > battery_kwh[car]:
                end = _drop_dearest(options, first, end, most - battery_kwh[car])
                most = battery_kwh[car]
        target = initial_kwh[car] + need_kwh[car]
        _take_cheapest(options, first, end, target - least, stored)
        if target - most > ROUNDING_KWH:
            unmet[car] = target - most
        for hour in range(hours):
            if abs(stored[hour]) < ROUNDING_KWH:
                stored[hour] = 0.0
            else:
                stored[hour] /= efficiency if stored[hour] > 0 else drain
    return schedules, unmet


@compiled
def _insert(
    options: Floats, first: int, end: int, price: float, energy: float, hour: int, is_charge: float
) -> None:
    """Keep the options in order of price, then forgone discharge before charge, then time."""
    place = end
    while place > first and (
        options[place - 1, PRICE] > price
        or (options[place - 1, PRICE] == price and options[place - 1, IS_CHARGE] > is_charge)
    ):
        for column in range(4):
            options[place, column] = options[place - 1, column]
        place -= 1
    options[place, PRICE] = price
    options[place, ENERGY] = energy
    options[place, HOUR] = hour
    options[place, IS_CHARGE] = is_charge


@compiled
def _take_cheapest(options: Floats, first: int, end: int, energy: float, stored: Floats) -> int:
    """Add up to `energy` to the hours in `stored`. Returns the first option still open."""
    while energy > 0 and first < end:
        taken = min(energy, options[first, ENERGY])
        stored[int(options[first, HOUR])] += taken
        options[first, ENERGY] -= taken
        energy -= taken
        if options[first, ENERGY] <= 0:
            first += 1
    return first


@compiled
def _drop_dearest(options: Floats, first: int, end: int, energy: float) -> int:
    """Give up `energy` of the options. Returns the new end of those still open."""
    while energy > 0 and first < end:
        dropped = min(energy, options[end - 1, ENERGY])
        options[end - 1, ENERGY] -= dropped
        energy -= dropped
        if options[end - 1, ENERGY] <= 0:
            end -= 1
    return end

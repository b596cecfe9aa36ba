"""Balancing services: their hours and their bid prices."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from chargemarket.envs.compiled import Floats, compiled
from chargemarket.envs.workplace.demand import DemandCurve
from chargemarket.envs.workplace.scenario import HOURS, WorkplaceScenario

HIGH_OCCUPANCY = 2 / 3
MIN_BID_KWH = 0.01  # Per EV. Cost recovery divides by the quantity, so less has no finite price.


@dataclass(frozen=True, eq=False)
class Outlook:
    """What the station knows of a day when it sets the tariff. Arrays are by hour."""

    demand: DemandCurve
    """Its estimate of the inverse demand curve."""
    solar_kwh: Floats
    """The forecast output of all panels."""
    occupancy: Floats
    """The expected number of cars."""
    turn_down: NDArray[np.bool_]
    turn_up: NDArray[np.bool_]

    @property
    def solar_per_ev(self) -> Floats:
        return self.solar_kwh / np.maximum(self.occupancy, 1.0)


def service_windows(
    scenario: WorkplaceScenario, occupancy: Floats
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Turn-down in the first half of the busy hours, and turn-up in the rest and any odd one."""
    hours = np.arange(HOURS)
    if scenario.turn_down_hours is not None and scenario.turn_up_hours is not None:
        return np.isin(hours, scenario.turn_down_hours), np.isin(hours, scenario.turn_up_hours)
    busy = hours[occupancy >= HIGH_OCCUPANCY * (scenario.spaces or occupancy.max())]
    half = len(busy) // 2
    return np.isin(hours, busy[:half]), np.isin(hours, busy[half:])


def bid_prices(scenario: WorkplaceScenario, outlook: Outlook, tariff: Floats) -> Floats:
    """What the grid pays in each hour, in pence per kWh. It is 0 where there is no bid."""
    demand, cost = outlook.demand, scenario.grid_price
    if scenario.bid_formula == "cost_recovery":
        best_profit = demand.best_profit(cost)
        asked = _cost_recovery(
            tariff,
            demand.quantity(tariff),
            outlook.turn_down,
            best_profit,
            cost,
            outlook.solar_per_ev,
        )
    else:
        # Retail profit lost per kWh away from the best quantity is, on a line, the gap in price.
        asked = np.abs(tariff - demand.price(demand.best_quantity(cost)))
    return _accepted(
        asked * (1 + scenario.bid_margin),
        outlook.turn_down & scenario.v2g,
        outlook.turn_up,
        scenario.turn_down_cap if scenario.cap_bids else math.inf,
        scenario.turn_up_cap if scenario.cap_bids else math.inf,
    )


@compiled
def _cost_recovery(
    tariff: Floats,
    quantity: Floats,
    turn_down: NDArray[np.bool_],
    best_profit: float,
    cost: float,
    solar: Floats,
) -> Floats:
    """The price at which the tariff's quantity, less its costs, earns the best retail profit."""
    price = np.zeros(HOURS)
    for hour in range(HOURS):
        size, outlay = quantity[hour], cost * (quantity[hour] - solar[hour])
        if turn_down[hour] and size < 0:
            size, outlay = -size, -size * tariff[hour]
        wanted = best_profit + cost * solar[hour] + outlay
        price[hour] = wanted / size if size >= MIN_BID_KWH else math.inf
    return price


@compiled
def _accepted(
    asked: Floats,
    turn_down: NDArray[np.bool_],
    turn_up: NDArray[np.bool_],
    down_cap: float,
    up_cap: float,
) -> Floats:
    price = np.zeros(HOURS)
    for hour in range(HOURS):
        capped = min(asked[hour], down_cap if turn_down[hour] else up_cap)
        if (turn_down[hour] or turn_up[hour]) and capped < math.inf:
            price[hour] = capped
    return price

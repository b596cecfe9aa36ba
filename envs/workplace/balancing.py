"""Balancing services: their hours, their bid prices, and the energy that the grid pays for."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from chargemarket.envs.compiled import Floats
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
    if scenario.bid_formula == "cost_recovery":
        price = _cost_recovery(outlook, tariff, scenario.grid_price)
    else:
        price = _lost_profit(outlook.demand, tariff, scenario.grid_price)
    price = price * (1 + scenario.bid_margin)
    if scenario.cap_bids:
        cap = np.where(outlook.turn_down, scenario.turn_down_cap, scenario.turn_up_cap)
        price = np.minimum(price, cap)
    offered = outlook.turn_up | (outlook.turn_down & scenario.v2g)
    return np.where(offered & np.isfinite(price), price, 0.0)


def _cost_recovery(outlook: Outlook, tariff: Floats, cost: float) -> Floats:
    """The price at which the tariff's quantity, less its costs, earns the best retail profit."""
    solar = outlook.solar_per_ev
    quantity = outlook.demand.quantity(tariff)
    discharging = outlook.turn_down & (quantity < 0)
    size = np.where(discharging, -quantity, quantity)
    outlay = np.where(discharging, tariff * size, cost * (size - solar))
    wanted = outlook.demand.best_profit(cost, solar) + outlay
    return np.divide(wanted, size, out=np.full(HOURS, np.inf), where=size >= MIN_BID_KWH)


def _lost_profit(demand: DemandCurve, tariff: Floats, cost: float) -> Floats:
    """Retail profit lost per kWh away from the best quantity: on a line, the gap in price."""
    return np.abs(tariff - demand.price(demand.best_quantity(cost)))


def delivered(flow: Floats, window: NDArray[np.bool_]) -> Floats:
    """The kWh that count in each hour of a window, of a flow that is positive the wanted way.

    Flow the wrong way cancels the rest in proportion, so cycling within the window earns nothing.
    """
    wanted = np.maximum(flow, 0.0) * window
    net = flow @ window
    return wanted * (net / wanted.sum()) if net > 0 else np.zeros(HOURS)

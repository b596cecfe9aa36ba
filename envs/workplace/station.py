"""One day at the station: how drivers answer a tariff, and what the station earns."""

import warnings
from dataclasses import dataclass

import numpy as np

from chargemarket.envs.compiled import Floats, compiled
from chargemarket.envs.workplace.balancing import Outlook, bid_prices, service_windows
from chargemarket.envs.workplace.demand import DemandCurve
from chargemarket.envs.workplace.drivers import Fleet, cheapest_schedules
from chargemarket.envs.workplace.fleet import FleetSource
from chargemarket.envs.workplace.scenario import HOURS, WorkplaceScenario
from chargemarket.envs.workplace.settlement import (
    BILLED,
    CHARGED,
    DISCHARGED,
    TURN_DOWN,
    TURN_UP,
    settle,
)
from chargemarket.inputs.errors import InputWarning

PENCE = 0.01
NO_HOURS = np.zeros(HOURS, bool)


@dataclass(frozen=True, eq=False)
class Day:
    """A day as it went. Arrays are by hour, and prices in pence per kWh."""

    tariff: Floats
    bid_price: Floats
    solar_kwh: Floats
    load_kwh: Floats
    """All cars' charging less their discharging."""
    delivered_kwh: Floats
    """Turn-down or turn-up that the grid paid for."""
    demand_share: float
    """The share of all drivers' need that they chose to buy here."""
    figures: dict[str, float]
    """Money in the scenario's currency, and energy in kWh: the `info` of a step."""


class Station:
    def __init__(self, scenario: WorkplaceScenario, fleets: FleetSource) -> None:
        self.scenario = scenario
        self.fleets = fleets
        self._profile = np.array(scenario.solar_profile)
        self._occupancy = fleets.occupancy()
        self._windows = service_windows(scenario, self._occupancy)
        if scenario.turn_up_hours is None and not np.any(self._windows):
            warnings.warn(
                f"The {scenario.spaces} spaces are never two-thirds full, so the station makes no "
                "bids. Lower spaces, or set turn_down_hours and turn_up_hours.",
                InputWarning,
                stacklevel=3,
            )

    def outlook(self, demand: DemandCurve, sunshine: float) -> Outlook:
        """The day ahead, given an estimate of demand and sunshine relative to the mean."""
        solar = self.scenario.solar_kw * np.minimum(sunshine * self._profile, 1.0)
        return Outlook(demand, solar, self._occupancy, *self._windows)

    def play_day(
        self, tariff: Floats, outlook: Outlook, demand: DemandCurve, rng: np.random.Generator
    ) -> tuple[Day, Fleet, Floats]:
        """The day, its customers and their schedules. `demand` is the true curve.

        The draws do not depend on the tariff, so all policies meet the same cars and weather.
        """
        scenario = self.scenario
        error = scenario.solar_forecast_error
        solar = np.minimum(
            outlook.solar_kwh * rng.uniform(1 - error, 1 + error, HOURS), scenario.solar_kw
        )
        customers, attendance, demand_share = self._draw_customers(tariff, demand, rng)
        bid_price = bid_prices(scenario, outlook, tariff)
        has_bid = bid_price > 0
        # Buying from cars at other hours would only empty them to be refilled as turn-up.
        may_sell = outlook.turn_down & has_bid
        schedules, unmet = cheapest_schedules(
            customers, tariff, may_sell, scenario.efficiency, scenario.battery_wear_cost
        )
        flows = settle(
            schedules,
            customers.presence,
            solar,
            outlook.turn_down,
            outlook.turn_up & has_bid,
            scenario.settlement == "metered",
            scenario.export_share,
        )
        figures = _accounts(flows, tariff, bid_price, scenario.grid_price)
        figures |= {"unmet_kwh": float(unmet.sum()), "attendance": attendance}
        load, delivered = flows[CHARGED] - flows[DISCHARGED], flows[TURN_DOWN] + flows[TURN_UP]
        day = Day(tariff, bid_price, solar, load, delivered, demand_share, figures)
        return day, customers, schedules

    def _draw_customers(
        self, tariff: Floats, demand: DemandCurve, rng: np.random.Generator
    ) -> tuple[Fleet, float, float]:
        """The cars once drivers have seen the tariff, and the shares of drivers and need kept."""
        scenario = self.scenario
        drivers, reluctance = self.fleets.draw(rng), rng.random(scenario.drivers)
        if not scenario.price_responsive:
            return drivers, 1.0, 1.0
        bought, _ = cheapest_schedules(drivers, tariff, NO_HOURS, scenario.efficiency)
        comes, buys = _choices(
            bought,
            tariff,
            reluctance,
            demand.intercept,
            scenario.full_demand_price,
            scenario.stay_away_share,
        )
        need = drivers.need_kwh * buys
        return (
            drivers._replace(presence=drivers.presence * comes[:, None], need_kwh=need),
            float(comes.sum()) / scenario.drivers,
            float(need.sum() / drivers.need_kwh.sum()),
        )


@compiled
def _choices(
    bought: Floats,
    tariff: Floats,
    reluctance: Floats,
    intercept: float,
    full_demand_price: float,
    stay_away_share: float,
) -> tuple[Floats, Floats]:
    """For each driver: 1 if they come, and the share of their need that they buy.

    Each judges the tariff by the mean price of `bought`, their whole need as cheaply as their stay
    allows. So neither a token cheap hour nor a dear one that they can avoid sways them.
    """
    comes, buys = np.zeros(len(bought)), np.zeros(len(bought))
    for car in range(len(bought)):
        bill = energy = 0.0
        for hour in range(HOURS):
            bill += bought[car, hour] * tariff[hour]
            energy += bought[car, hour]
        mean_price = bill / energy if energy > 0 else 0.0
        share = min((1 - mean_price / intercept) / (1 - full_demand_price), 1.0)
        # The two powers multiply to `share`, so expected sales are linear in price, like the curve.
        if share > 0 and reluctance[car] < share**stay_away_share:
            comes[car], buys[car] = 1.0, share ** (1 - stay_away_share)
    return comes, buys


def _accounts(
    flows: Floats, tariff: Floats, bid_price: Floats, grid_price: float
) -> dict[str, float]:
    energy = flows.sum(axis=1).tolist()
    at_tariff, at_bid = (flows @ tariff).tolist(), (flows @ bid_price).tolist()
    revenues = {
        "charging_revenue": PENCE * at_tariff[CHARGED],
        "turn_down_revenue": PENCE * at_bid[TURN_DOWN],
        "turn_up_revenue": PENCE * at_bid[TURN_UP],
    }
    costs = {
        "driver_payments": PENCE * at_tariff[DISCHARGED],
        "grid_cost": PENCE * grid_price * energy[BILLED],
    }
    return {
        "profit": sum(revenues.values()) - sum(costs.values()),
        **revenues,
        **costs,
        "charged_kwh": energy[CHARGED],
        "discharged_kwh": energy[DISCHARGED],
        "turn_down_kwh": energy[TURN_DOWN],
        "turn_up_kwh": energy[TURN_UP],
    }

"""One day at the station: how drivers answer a tariff, and what the station earns."""

import warnings
from dataclasses import dataclass

import numpy as np

from chargemarket.envs.compiled import Floats
from chargemarket.envs.workplace.balancing import Outlook, bid_prices, delivered, service_windows
from chargemarket.envs.workplace.demand import DemandCurve
from chargemarket.envs.workplace.drivers import Fleet, cheapest_schedules
from chargemarket.envs.workplace.fleet import FleetSource
from chargemarket.envs.workplace.scenario import HOURS, WorkplaceScenario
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
        error = 1 + scenario.solar_forecast_error * rng.uniform(-1, 1, HOURS)
        solar = np.minimum(outlook.solar_kwh * error, scenario.solar_kw)
        drivers, reluctance = self.fleets.draw(rng), rng.random(scenario.drivers)
        customers = drivers
        if scenario.price_responsive:
            customers = _customers(scenario, drivers, reluctance, tariff, demand)
        bid_price = bid_prices(scenario, outlook, tariff)
        # Buying from cars at other hours would only empty them to be refilled as turn-up.
        may_sell = outlook.turn_down & (bid_price > 0)
        schedules, unmet = cheapest_schedules(
            customers, tariff, may_sell, scenario.efficiency, scenario.battery_wear_cost
        )
        charged, load = np.maximum(schedules, 0.0).sum(axis=0), schedules.sum(axis=0)
        discharged = charged - load
        down, up, grid_kwh = _settle(scenario, outlook, customers, charged, discharged, solar)
        up *= bid_price > 0
        revenues = {
            "charging_revenue": PENCE * float(tariff @ charged),
            "turn_down_revenue": PENCE * float(bid_price @ down),
            "turn_up_revenue": PENCE * float(bid_price @ up),
        }
        costs = {
            "driver_payments": PENCE * float(tariff @ discharged),
            "grid_cost": PENCE * scenario.grid_price * grid_kwh,
        }
        figures = {
            "profit": sum(revenues.values()) - sum(costs.values()),
            **revenues,
            **costs,
            "charged_kwh": float(charged.sum()),
            "discharged_kwh": float(discharged.sum()),
            "turn_down_kwh": float(down.sum()),
            "turn_up_kwh": float(up.sum()),
            "unmet_kwh": float(unmet.sum()),
            "attendance": float(customers.presence.any(axis=1).mean()),
        }
        demand_share = float(customers.need_kwh.sum() / drivers.need_kwh.sum())
        day = Day(tariff, bid_price, solar, load, down + up, demand_share, figures)
        return day, customers, schedules


def _customers(
    scenario: WorkplaceScenario,
    drivers: Fleet,
    reluctance: Floats,
    tariff: Floats,
    demand: DemandCurve,
) -> Fleet:
    """The drivers once they have seen the tariff: some stay away, and the rest may buy less.

    Each judges it by the mean price of their whole need, bought as cheaply as their stay allows.
    So neither a token cheap hour nor a dear one that they can avoid sways them.
    """
    bought, _ = cheapest_schedules(drivers, tariff, NO_HOURS, scenario.efficiency)
    mean_price = bought @ tariff / np.maximum(bought.sum(axis=1), np.finfo(float).tiny)
    share = ((1 - mean_price / demand.intercept) / (1 - scenario.full_demand_price)).clip(0, 1)
    # The two powers multiply to `share`, so expected sales are linear in price, as the curve is.
    comes = (share > 0) & (reluctance < share**scenario.stay_away_share)
    need = drivers.need_kwh * share ** (1 - scenario.stay_away_share) * comes
    return drivers._replace(presence=drivers.presence * comes[:, None], need_kwh=need)


def _settle(
    scenario: WorkplaceScenario,
    outlook: Outlook,
    customers: Fleet,
    charged: Floats,
    discharged: Floats,
    solar: Floats,
) -> tuple[Floats, Floats, float]:
    """Turn-down and turn-up by hour, and the day's kWh to be paid for at the grid price."""
    load = charged - discharged
    if scenario.settlement == "paper":
        shared_solar = solar @ customers.presence.any(axis=0)
        up = np.maximum(load, 0.0) * outlook.turn_up
        return discharged * outlook.turn_down, up, float(charged.sum() - shared_solar)
    imported = load - solar
    billed = np.where(imported > 0, imported, scenario.export_share * imported).sum()
    return delivered(-load, outlook.turn_down), delivered(load, outlook.turn_up), float(billed)

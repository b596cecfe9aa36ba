"""`ChargeMarket/Workplace-v0`."""

from collections.abc import Mapping
from typing import Any, ClassVar

import gymnasium as gym
import numpy as np

from chargemarket.envs.base import (
    MarketEnv,
    Metric,
    Panel,
    check_options,
    checked_action,
    episode_over,
)
from chargemarket.envs.compiled import Floats, Observation
from chargemarket.envs.market import check_split
from chargemarket.envs.prices import nearest_action, to_action, to_price
from chargemarket.envs.scenario import ScenarioSource
from chargemarket.envs.workplace.balancing import Outlook
from chargemarket.envs.workplace.demand import draw_history, least_squares
from chargemarket.envs.workplace.drivers import Fleet
from chargemarket.envs.workplace.fleet import FleetSource, SyntheticFleet
from chargemarket.envs.workplace.scenario import HOURS, WorkplaceScenario
from chargemarket.envs.workplace.station import Day, Station
from chargemarket.inputs.errors import InputError

SCALARS = 7
OBSERVATION_BOUND = 5.0


class WorkplaceEnv(MarketEnv):
    """A solar car park sets tomorrow's tariff, and sells its drivers' response to the grid.

    A step is a day. Drivers see the tariff, decide whether to come and how much to buy, and follow
    their own cheapest schedules. In the busy hours the grid pays for turn-down and then for
    turn-up, at bid prices that follow from the tariff.

    ## Action
    24 values in [-1, 1]: each hour's price, linear from `min_price` to `max_price` pence per kWh.
    Drivers pay it to charge, and are paid it to discharge in the turn-down hours.

    ## Observation
    | Index | Meaning | Unit |
    | --- | --- | --- |
    | 0 | Days left | share of the episode |
    | 1 | Forecast sunshine | share above the mean |
    | 2, 3 | Intercept and slope of demand, fitted to history | share above the scenario's |
    | 4 | 1 if there was a day before, and 0 if not, when the rest is 0 too | |
    | 5 | Drivers who came the day before | share |
    | 6 | Need that they chose to buy | share |
    | 7 to 30 | That day's tariff | as the action |
    | 31 to 54 | That day's charging less discharging | share of `drivers` × `charger_kw` |

    ## Reward
    The day's profit in `currency`: `charging_revenue` + `turn_down_revenue` + `turn_up_revenue`
    - `driver_payments` - `grid_cost`. These are in `info`, with the day's energies.

    ## Start and end
    A reset draws the episode's hidden demand curve, and a history to fit it from. Cars and
    sunshine are new each day. The episode terminates after `episode_days`.

    `sessions` is a log (a path, or a table as `read_sessions` gives) to draw the cars' times and
    needs from, `timezone` is its site's zone, and `split` chooses among its days.
    """

    metrics: ClassVar[Mapping[str, Metric]] = {
        "profit": Metric("money"),
        "turn_down_kwh": Metric("kWh"),
        "turn_up_kwh": Metric("kWh"),
        "attendance": Metric("share", aggregate="mean"),
        "unmet_kwh": Metric("kWh", higher_is_better=False),
    }
    scenario: WorkplaceScenario

    outlook: Outlook
    """What the station knows of the coming day."""
    days: list[Day]
    """The episode so far."""
    customers: Fleet
    """The cars of the last day played. Those who stayed away have no presence and no need."""
    schedules: Floats
    """(cars, hours) the kWh that each of them bought, negative where sold."""

    def __init__(
        self,
        scenario: ScenarioSource = "default",
        *,
        sessions: Any = None,
        timezone: str | None = None,
        split: str = "all",
        render_mode: str | None = None,
        **overrides: Any,
    ) -> None:
        super().__init__(render_mode)
        check_split(split)
        self.scenario = WorkplaceScenario.load(scenario, **overrides)
        self.currency = self.scenario.currency
        self.station = Station(self.scenario, _fleets(self.scenario, sessions, timezone, split))
        self.action_space = gym.spaces.Box(-1.0, 1.0, (HOURS,), np.float32)
        self.observation_space = gym.spaces.Box(
            -OBSERVATION_BOUND, OBSERVATION_BOUND, (SCALARS + 2 * HOURS,), np.float32
        )
        self.days = []
        self._average_demand = self.scenario.demand
        self._price_range = self.scenario.min_price, self.scenario.max_price
        self._days_left = 0

    def action_for(self, tariff: Any) -> Floats:
        """The action nearest to these 24 prices in pence per kWh, or to one flat price."""
        return nearest_action(tariff, *self._price_range, HOURS)

    def tariff_for(self, action: Any) -> Floats:
        """The prices that an action sets, in pence per kWh."""
        return to_price(checked_action(action, (HOURS,)), *self._price_range)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        check_options(options)
        super().reset(seed=seed)
        scenario = self.scenario
        self._true_demand = self._average_demand.scaled(self._factor(scenario.demand_spread))
        history = draw_history(self._true_demand, scenario.history_noise, self.np_random)
        self._fitted_demand = least_squares(*history)
        self.days = []
        self._days_left = scenario.episode_days
        self._look_ahead()
        return self._observe(), {}

    def step(self, action: np.ndarray) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        if not self._days_left:
            raise episode_over()
        day, self.customers, self.schedules = self.station.play_day(
            self.tariff_for(action), self.outlook, self._true_demand, self.np_random
        )
        self.days.append(day)
        self._days_left -= 1
        self._look_ahead()
        return self._observe(), day.figures["profit"], not self._days_left, False, dict(day.figures)

    def panels(self) -> list[Panel]:
        def panel(title: str, unit: str, fields: dict[str, str]) -> Panel:
            lines = {
                label: np.ravel([getattr(day, field) for day in self.days])
                for label, field in fields.items()
            }
            return Panel(title, unit, lines, 1.0, HOURS * self.scenario.episode_days)

        price_unit = "p/kWh" if self.currency == "GBP" else f"0.01 {self.currency}/kWh"
        return [
            panel("Price", price_unit, {"Tariff": "tariff", "Bid": "bid_price"}),
            panel("Power", "kW", {"Cars": "load_kwh", "Solar": "solar_kwh"}),
            panel("Balancing", "kW", {"Delivered": "delivered_kwh"}),
        ]

    def _factor(self, spread: float) -> float:
        return self.np_random.uniform(1 - spread, 1 + spread)

    def _look_ahead(self) -> None:
        self._sunshine = self._factor(self.scenario.sunshine_spread)
        self.outlook = self.station.outlook(self._fitted_demand, self._sunshine)

    def _observe(self) -> Observation:
        scenario = self.scenario
        observation = np.zeros(SCALARS + 2 * HOURS, np.float32)
        observation[:4] = (
            self._days_left / scenario.episode_days,
            self._sunshine - 1,
            self._fitted_demand.intercept / self._average_demand.intercept - 1,
            self._fitted_demand.slope / self._average_demand.slope - 1,
        )
        if self.days:
            day = self.days[-1]
            observation[4:SCALARS] = 1.0, day.figures["attendance"], day.demand_share
            observation[SCALARS:-HOURS] = to_action(day.tariff, *self._price_range)
            observation[-HOURS:] = day.load_kwh / (scenario.drivers * scenario.charger_kw)
        return observation


def _fleets(
    scenario: WorkplaceScenario, sessions: Any, timezone: str | None, split: str
) -> FleetSource:
    if sessions is None:
        if timezone is not None:
            raise InputError("`timezone` goes with a session log. Give `sessions` too.")
        return SyntheticFleet(scenario)

    from chargemarket.envs.workplace.session_log import logged_fleet

    return logged_fleet(scenario, sessions, timezone, split)

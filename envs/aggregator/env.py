"""The aggregator as a Gymnasium environment."""

from collections.abc import Mapping
from typing import Any, ClassVar

import gymnasium as gym
import numpy as np

from chargemarket.envs.aggregator.model import Ledger, new_ledger, trade_hour
from chargemarket.envs.aggregator.scenario import AggregatorScenario
from chargemarket.envs.aggregator.stations import Stations, build_stations
from chargemarket.envs.base import (
    MarketEnv,
    Metric,
    Panel,
    action_array,
    check_options,
    episode_over,
    non_finite_action,
)
from chargemarket.envs.compiled import Floats, Observation, compiled
from chargemarket.envs.market import Market, load_market
from chargemarket.envs.prices import nearest_action
from chargemarket.envs.scenario import ScenarioSource

HOURS = 24
MARKET_FEATURES = 2 + HOURS
PRICE_FEATURE_LIMIT = 10.0


class AggregatorEnv(MarketEnv):
    """An aggregator posts a price at each of K stations, and trades the balance wholesale.

    An episode is a day of 24 hours, whose day-ahead prices are known from its start. Each owner
    takes the q MWh that maximise a q - b q^2 - price q, as far as the battery, the hosting capacity
    and the final charge allow. A negative q is sold to the aggregator.

    | `utility` | q is | A posted price applies to |
    | --- | --- | --- |
    | "hourly" | the hour's energy | that hour |
    | "total" | the day's net energy so far | all of it, so the last price is the day's flat price |

    An owner who is held away from their choice trades at their marginal utility a - 2 b q, if that
    is better for them than the posted price.

    Action: K values in [-1, 1], linear from each station's `min_price` to its `max_price`, in
    money per MWh. `action_for` converts prices.

    Observation, with s(x) = asinh(x / `price_scale`), cut off at +-10:

    | Index | Value |
    | --- | --- |
    | 0 | Share of the day that is left |
    | 1 | s(the day's mean wholesale price) |
    | 2 to 25 | s(wholesale price - that mean), from this hour on; 0 past the end of the day |
    | next K | State of charge, as a share of capacity |
    | next K | With "total" utility only: the action at which the owner would stay as they are |

    Reward: the hour's profit, which is owners' payments less the cost of the net wholesale
    purchase. Every battery starts at `initial_charge`, and is worth nothing at the end.
    """

    metrics: ClassVar[Mapping[str, Metric]] = {
        "profit": Metric("money"),
        "retail_profit": Metric("money"),
        "wholesale_profit": Metric("money"),
        "owner_surplus": Metric("money"),
        "charged": Metric("MWh"),
        "discharged": Metric("MWh"),
    }
    scenario: AggregatorScenario
    market: Market

    def __init__(
        self,
        scenario: ScenarioSource = "default",
        *,
        prices: Any = None,
        zone: str | None = None,
        timezone: str | None = None,
        unit: str | None = None,
        split: str = "all",
        render_mode: str | None = None,
        **overrides: Any,
    ) -> None:
        super().__init__(render_mode)
        self.scenario = AggregatorScenario.load(scenario, **overrides)
        self.stations = build_stations(self.scenario, HOURS)
        self.market = load_market(
            self.scenario,
            prices,
            zone=zone,
            timezone=timezone,
            unit=unit,
            split=split,
            needs_solar=False,
        )
        self.currency = self.market.currency
        self.min_price = self.stations["min_price"].copy()
        self.max_price = self.stations["max_price"].copy()
        # From the scenario and not the market, so that an agent reads every price file alike.
        self.price_scale = max(float(self.stations["utility_linear"].mean()) / 8, 1.0)

        self._total_utility = self.scenario.utility == "total"
        self._action_shape = (self.scenario.stations,)
        self.action_space = gym.spaces.Box(-1.0, 1.0, self._action_shape, np.float32)
        size = MARKET_FEATURES + self.scenario.stations * (2 if self._total_utility else 1)
        high = np.ones(size, np.float32)
        high[1:MARKET_FEATURES] = PRICE_FEATURE_LIMIT
        self.observation_space = gym.spaces.Box(-high, high, dtype=np.float32)

        self._ledger = new_ledger(self.stations, HOURS)
        self._wholesale_price = np.zeros(0)
        self._price_features = np.zeros(1 + 2 * HOURS)
        self._hour = 0

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        check_options(options, "day")
        super().reset(seed=seed)
        if options and "day" in options:
            day = self.market.index_for_day(options["day"])
        elif seed is not None:
            day = self.market.index_for_seed(seed)
        else:
            day = int(self.np_random.integers(len(self.market)))
        self._wholesale_price = price = self.market.wholesale_price[day]
        mean = price.sum() / HOURS
        self._price_features[: 1 + HOURS] = np.arcsinh(
            np.append(mean, price - mean) / self.price_scale
        )
        self._hour = 0
        return self._observe(), {"day": str(self.market.dates[day])}

    def step(self, action: np.ndarray) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        hour = self._hour
        if hour == len(self._wholesale_price):
            raise episode_over()
        if not _post(self.stations, action_array(action, self._action_shape), self._ledger, hour):
            raise non_finite_action()
        charged, discharged, payments, utility = trade_hour(
            self.stations, self._total_utility, self._ledger, hour
        )
        wholesale_profit = self._wholesale_price.item(hour) * (discharged - charged)
        profit = payments + wholesale_profit
        self._hour += 1
        info = {
            "profit": profit,
            "retail_profit": payments,
            "wholesale_profit": wholesale_profit,
            "owner_surplus": utility - payments,
            "charged": charged,
            "discharged": discharged,
        }
        return self._observe(), profit, self._hour == HOURS, False, info

    def _observe(self) -> Observation:
        observation = np.empty(self.observation_space.shape, np.float32)
        _fill(observation, self._price_features, self.stations, self._ledger, self._hour)
        return observation

    @property
    def hour(self) -> int:
        """The hour that the next step prices, from 0."""
        return self._hour

    def action_for(self, prices: Any) -> Floats:
        """The action nearest to these prices: one for all stations, or one for each."""
        return nearest_action(prices, self.min_price, self.max_price, self.scenario.stations)

    def day_ahead_prices(self) -> Floats:
        """(24,) the wholesale prices of the day just reset, which every policy may know."""
        if not self._wholesale_price.size:
            raise episode_over()
        return self._wholesale_price.copy()

    def episode_data(self) -> dict[str, Any]:
        """All that decides the day, for checking the optimum with a solver of your own."""
        by_station = {name: self.stations[name].copy() for name in self.stations.dtype.names or ()}
        day = {"wholesale_price": self.day_ahead_prices(), "utility": self.scenario.utility}
        return day | by_station

    def panels(self) -> list[Panel]:
        entries = self._ledger[1 : self._hour + 1].copy()
        wholesale_price, energy = self._wholesale_price[: self._hour], entries["energy"]
        profit = entries["payment"].sum(axis=1) - wholesale_price * energy.sum(axis=1)
        prices = {"Posted": entries["posted_price"], "Wholesale": wholesale_price}
        charts = [
            ("Price", f"{self.currency}/MWh", prices),
            ("Power bought", "MW", {"Stations": energy, "Wholesale bid": energy.sum(axis=1)}),
            ("Charge", "%", {"Stations": 100 * entries["stored"] / self.stations["capacity"]}),
            ("Profit so far", self.currency, {"Profit": profit.cumsum()}),
        ]
        return [Panel(title, unit, lines, 1.0, HOURS) for title, unit, lines in charts]


@compiled
def _post(stations: Stations, action: Floats, ledger: Ledger, hour: int) -> bool:
    """Write the action's prices into the ledger. False if the action is not finite."""
    for index in range(len(stations)):
        if not np.isfinite(action[index]):
            return False
        low, high = stations[index]["min_price"], stations[index]["max_price"]
        share = (min(max(action[index], -1.0), 1.0) + 1) / 2
        ledger[hour + 1, index]["posted_price"] = low + share * (high - low)
    return True


@compiled
def _fill(
    observation: Observation, price_features: Floats, stations: Stations, ledger: Ledger, hour: int
) -> None:
    observation[0] = 1 - hour / HOURS
    for index in range(1 + HOURS):
        feature = price_features[index + hour if index else 0]
        observation[1 + index] = min(max(feature, -PRICE_FEATURE_LIMIT), PRICE_FEATURE_LIMIT)
    count = len(stations)
    for index in range(count):
        station, entry = stations[index], ledger[hour, index]
        observation[MARKET_FEATURES + index] = entry["stored"] / station["capacity"]
        if len(observation) > MARKET_FEATURES + count:
            price = station["utility_linear"] - 2 * station["utility_quadratic"] * entry["quantity"]
            share = (price - station["min_price"]) / (station["max_price"] - station["min_price"])
            observation[MARKET_FEATURES + count + index] = min(max(2 * share - 1, -1.0), 1.0)

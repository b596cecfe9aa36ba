"""An episode of the coupled traffic, energy and charging model, an hour at a time."""

from typing import NamedTuple

import numpy as np

from chargemarket.envs.compiled import Floats
from chargemarket.envs.corridor.layout import (
    NONE,
    Constants,
    Roads,
    State,
    build_constants,
    build_roads,
    empty_state,
)
from chargemarket.envs.corridor.scenario import CorridorScenario
from chargemarket.envs.corridor.stations import (
    POWER,
    STATION,
    admit_vehicles,
    charge_vehicles,
    count_vehicles,
    set_rates,
)
from chargemarket.envs.corridor.traffic import (
    cross_interchanges,
    kernel,
    measure_links,
    move_traffic,
)

UP, DOWN = 0, 1
MAX_SETTLING_HOURS = 96
WARM_UP_HOURS = 2
# A random start's ranges: density as a share of the critical density, and state of charge.
RANDOM_DENSITY = (0.4, 0.9)
RANDOM_CHARGE = (0.4, 0.6)

OUTCOME = np.dtype(
    [
        (name, np.float64)
        for name in ("profit", "violation", "shortfall", "energy", "vehicles", "price", "penalty")
    ]
)
"""A station's hour. `violation`, `shortfall` and `energy` are in MWh."""


class Day(NamedTuple):
    """What chance decides about an episode."""

    wholesale_price: Floats
    """(hours + 2,) known a day ahead. The last observation looks two hours past the end."""
    commitments: Floats
    """(hours + 2, stations, 2) in MW, `UP` and `DOWN`, known a day ahead. None after the end."""
    activation: Floats
    """(hours, steps, stations) from -1, the whole upward reserve, to 1. Not known ahead."""


@kernel
def post_prices(constants: Constants, links: np.ndarray, flows: np.ndarray, prices: Floats) -> None:
    """Show drivers on each link its station's price. Without one, they expect the usual price."""
    for index in range(len(links)):
        station = links[index]["station"]
        flows[index]["price"] = constants.constant_price if station == NONE else prices[station]


@kernel
def simulate(
    constants: Constants,
    roads: Roads,
    state: State,
    stations: np.ndarray,
    prices: Floats,
    commitments: Floats,
    activation: Floats,
    power: np.ndarray,
) -> None:
    """Advance by one step for each row of `activation`, and write each step's `power`."""
    links = roads.links
    post_prices(constants, links, state.flows, prices)
    for step in range(len(activation)):
        for index in range(len(stations)):
            depth = activation[step, index]
            called = depth * commitments[index, UP if depth < 0 else DOWN]
            set_rates(constants, stations[index], called, power[step, index])
        charge_vehicles(constants, links, state, stations)
        admit_vehicles(constants, links, state, stations)
        cross_interchanges(constants, roads, state)
        move_traffic(constants, links, state)
        measure_links(constants, links, state)
        count_vehicles(constants, links, state.population, stations)


@kernel
def _settle_accounts(
    constants: Constants,
    power: np.ndarray,
    commitments: Floats,
    prices: Floats,
    wholesale_price: float,
    violation_penalty: float,
    outcomes: np.ndarray,
) -> None:
    for index in range(len(outcomes)):
        energy = violation = shortfall = 0.0
        for step in range(len(power)):
            now = power[step, index]
            energy += now["nominal"]
            violation += max(now["lowest"] - now["reference"], now["reference"] - now["highest"], 0)
            shortfall += max(commitments[index, UP] - (now["nominal"] - now["lowest"]), 0)
            shortfall += max(commitments[index, DOWN] - (now["highest"] - now["nominal"]), 0)
        outcome = outcomes[index]
        outcome["price"] = prices[index]
        outcome["energy"] = energy * constants.step_hours
        outcome["violation"] = violation * constants.step_hours
        outcome["shortfall"] = shortfall * constants.step_hours
        outcome["penalty"] = violation_penalty * outcome["violation"]
        batteries = outcome["energy"] / constants.battery_mwh
        outcome["profit"] = (prices[index] - wholesale_price) * batteries
        outcome["vehicles"] = batteries / constants.nominal_rate


def draw_day(scenario: CorridorScenario, committed: Floats, rng: np.random.Generator) -> Day:
    """The draws depend on neither the grid nor the size of commitments, so runs can be paired."""
    hours, steps, stations = scenario.hours, scenario.steps_per_hour, len(committed)
    wholesale = rng.uniform(scenario.min_wholesale_price, scenario.max_wholesale_price, hours)
    commitments = np.zeros((hours + 2, stations, 2))
    commitments[:hours] = rng.random((hours, stations, 2)) * scenario.max_commitment
    commitments *= committed[:, None]

    calls = rng.poisson(scenario.activation_rate * hours * stations)
    begin = np.sort(rng.uniform(0, hours, calls))
    end = begin + scenario.activation_minutes / 60
    activation = np.zeros((hours * steps, stations))
    for first, last, station, depth in zip(
        np.rint(begin * steps).astype(int).tolist(),
        np.rint(end * steps).astype(int).tolist(),
        rng.integers(stations, size=calls).tolist(),
        rng.uniform(-1, 1, calls).tolist(),
        strict=True,
    ):
        activation[first:last, station] = depth
    wholesale = np.append(wholesale, [wholesale[-1]] * 2)
    return Day(wholesale, commitments, activation.reshape(hours, steps, stations))


class Simulator:
    """The roads and all stations. `committed` is 1 for a station that sells reserve, else 0."""

    day: Day
    hour: int
    power: np.ndarray
    """(hours, steps, stations) of `POWER`."""
    outcomes: np.ndarray
    """(hours, stations) of `OUTCOME`."""

    def __init__(self, scenario: CorridorScenario, committed: Floats | None = None) -> None:
        self.scenario = scenario
        self.constants = build_constants(scenario)
        self.roads = build_roads(scenario)
        self.stations = np.zeros(len(scenario.station_names), STATION)
        self.committed = np.ones(len(self.stations)) if committed is None else committed
        self.prices = np.full(len(self.stations), scenario.constant_price)
        """Those of the last hour."""
        self.restore(empty_state(self.roads, self.constants))
        self.settle()
        self.steady_state = self.state.copy()

    @property
    def is_over(self) -> bool:
        return self.hour == self.scenario.hours

    def restore(self, state: State) -> None:
        """Go on from a copy of these densities, charges and station populations."""
        self.state = state.copy()
        measure_links(self.constants, self.roads.links, self.state)
        count_vehicles(self.constants, self.roads.links, self.state.population, self.stations)
        self.last_flows = self.state.flows.copy()
        """Travel times and prices as the last hour began."""

    def settle(self) -> None:
        """Hold the last prices, with no reserve called, until the state stops changing."""
        for _ in range(MAX_SETTLING_HOURS):
            before = self.state.copy()
            self._idle_hour()
            now, then = self.state.cells.view(np.float64), before.cells.view(np.float64)
            moved = max(abs(now - then).max(), abs(self.state.population - before.population).max())
            if moved < 1e-9:
                break

    def reset(self, rng: np.random.Generator) -> None:
        scenario = self.scenario
        self.day = draw_day(scenario, self.committed, rng)
        self.hour = 0
        self.power = np.zeros(self.day.activation.shape, POWER)
        self.outcomes = np.zeros((scenario.hours, len(self.stations)), OUTCOME)
        self.prices = np.full(len(self.stations), scenario.constant_price)
        if scenario.start == "steady":
            self.restore(self.steady_state)
            return
        state = empty_state(self.roads, self.constants)
        cells = state.cells
        cells["density"] = rng.uniform(*RANDOM_DENSITY, len(cells)) * scenario.critical_density
        cells["charge"] = rng.uniform(*RANDOM_CHARGE, len(cells))
        self.restore(state)
        for _ in range(WARM_UP_HOURS):
            self._idle_hour()

    def advance(self, prices: Floats) -> np.ndarray:
        """Play the next hour at these prices, and return each station's `OUTCOME`."""
        hour, day = self.hour, self.day
        commitments, power, outcomes = day.commitments[hour], self.power[hour], self.outcomes[hour]
        self.prices = prices
        self._run(commitments, day.activation[hour], power)
        wholesale, penalty = day.wholesale_price[hour], self.scenario.violation_penalty
        _settle_accounts(self.constants, power, commitments, prices, wholesale, penalty, outcomes)
        self.hour += 1
        return outcomes

    def _idle_hour(self) -> None:
        shape = (self.scenario.steps_per_hour, len(self.stations))
        self._run(np.zeros((len(self.stations), 2)), np.zeros(shape), np.zeros(shape, POWER))

    def _run(self, commitments: Floats, activation: Floats, power: np.ndarray) -> None:
        self.last_flows = self.state.flows.copy()
        model = self.constants, self.roads, self.state, self.stations
        simulate(*model, self.prices, commitments, activation, power)
        self.last_flows["price"] = self.state.flows["price"]

"""What a station's agent sees, does and is told, alike in both of the corridor's interfaces."""

import gymnasium as gym
import numpy as np

from chargemarket.envs.base import Panel
from chargemarket.envs.compiled import Observation
from chargemarket.envs.corridor.scenario import CorridorScenario
from chargemarket.envs.corridor.simulator import DOWN, OUTCOME, UP, Simulator
from chargemarket.envs.prices import to_action

CURRENCY = "EUR"
OBSERVATION_LIMIT = 10.0
OWN_VALUES = 9
VALUES_PER_STATION = 3


def observation_space(scenario: CorridorScenario) -> gym.spaces.Box:
    size = OWN_VALUES + VALUES_PER_STATION * len(scenario.station_names)
    return gym.spaces.Box(-OBSERVATION_LIMIT, OBSERVATION_LIMIT, (size,))


def reward_and_info(outcome: np.void) -> tuple[float, dict[str, float]]:
    info = dict(zip(OUTCOME.names or (), outcome.item(), strict=True))
    return info["profit"] - info["penalty"], info


class Seat:
    """One station's view of a simulator. `CorridorEnv` lists the observation."""

    def __init__(self, simulator: Simulator, station: int) -> None:
        self._simulator, self.station = simulator, station
        scenario, links = simulator.scenario, simulator.roads.links
        count = len(simulator.stations)
        self._order = np.array([station, *(other for other in range(count) if other != station)])
        # Multiplying by this averages a quantity over the links that lead to each station.
        leads_to = links["station"] == self._order[:, None]
        self._averaging = leads_to / leads_to.sum(axis=1, keepdims=True)
        lengths = (links["last_cell"] - links["first_cell"] + 1) * links["cell_length"]
        self._delay_averaging = self._averaging * scenario.free_speed / lengths

    def observe(self) -> Observation:
        simulator, scenario = self._simulator, self._simulator.scenario
        hour, day, flows = simulator.hour, simulator.day, simulator.state.flows
        low, high = simulator.stations[self.station].item()[:2]
        wholesale = day.wholesale_price[hour : hour + 2].tolist()
        commitments = day.commitments[hour : hour + 2, self.station].ravel().tolist()
        reserve_capacity, price_range = scenario.reserve_capacity, scenario.price_range
        own = [
            1 - hour / scenario.hours,
            low / scenario.station_capacity,
            high / scenario.station_capacity,
            *(to_action(price, *price_range) for price in wholesale),
            *(commitment / reserve_capacity for commitment in commitments),
        ]
        seen = np.concatenate(
            [
                own,
                to_action(simulator.prices[self._order], *price_range),
                self._delay_averaging @ flows["travel_time"] - 1,
                self._averaging @ flows["exit_charge"],
            ]
        )
        return np.minimum(np.maximum(seen, -OBSERVATION_LIMIT), OBSERVATION_LIMIT).astype("float32")

    def panels(self) -> list[Panel]:
        simulator, hours = self._simulator, self._simulator.scenario.hours
        played = simulator.outcomes[: simulator.hour]
        power = simulator.power[: simulator.hour, :, self.station].ravel()
        steps = simulator.scenario.steps_per_hour
        committed = simulator.day.commitments[: simulator.hour, self.station].repeat(steps, axis=0)
        band = power["nominal"][:, None] + committed[:, [UP, DOWN]] * [-1, 1]

        def by_station(field: str) -> dict[str, np.ndarray]:
            rivals = {"Rivals": played[field][:, self._order[1:]]} if len(self._order) > 1 else {}
            return {"This station": played[field][:, self.station], **rivals}

        prices = by_station("price") | {"Electricity": simulator.day.wholesale_price[:hours]}
        limits = np.stack([power["lowest"], power["highest"]], axis=1)
        powers = {"Drawn": power["actual"], "Achievable": limits, "Committed": band}
        return [
            Panel("Price", f"{CURRENCY}/battery", prices, 1.0, hours),
            Panel("Vehicles", "mean", by_station("vehicles"), 1.0, hours),
            Panel("Power", "MW", powers, 1 / steps, hours),
        ]

"""A scenario and a simulation's state as flat arrays, the form that the kernels take."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from chargemarket.envs.compiled import Floats
from chargemarket.envs.corridor.graph import directions
from chargemarket.envs.corridor.scenario import CorridorScenario

Indices = NDArray[np.int64]
NONE = -1

# The records below are structured arrays, because numba pays for every array that it passes.
LINK = np.dtype(
    [
        ("first_cell", np.int64),
        ("last_cell", np.int64),
        ("cell_length", np.float64),  # km
        ("first_link", np.int64),  # Of its route, in its direction.
        ("origin", np.int64),  # The interchange where that route starts.
        ("station", np.int64),  # At its end, or NONE. Traffic goes on to the next link.
        ("destination", np.int64),  # The interchange at its end, or NONE.
    ]
)
INTERCHANGE = np.dtype(
    [
        ("inflow", np.float64),
        ("inflow_charge", np.float64),
        ("exit_share", np.float64),
        ("first_exit", np.int64),  # `Roads.exits[first_exit:end_exit]` start here.
        ("end_exit", np.int64),
    ]
)
CELL = np.dtype([("density", np.float64), ("charge", np.float64), ("speed", np.float64)])
LINK_FLOW = np.dtype(
    [
        ("travel_time", np.float64),  # hours
        ("demand", np.float64),  # Vehicles an hour that could leave.
        ("supply", np.float64),  # Vehicles an hour that could enter.
        ("exit_charge", np.float64),
        ("inflow", np.float64),  # vehicles an hour
        ("energy_inflow", np.float64),  # batteries an hour
        ("outflow", np.float64),
        ("price", np.float64),  # At the station at its end.
        ("stopping", np.float64),  # The share of the outflow that wants to charge.
        ("admitted", np.float64),  # The share of the traffic choosing it that has room.
    ]
)
LEDGER = np.dtype(
    [
        (name, np.float64)  # Running totals, with energy in batteries.
        for name in (
            "vehicles_in",
            "vehicles_out",
            "energy_in",
            "energy_out",
            "energy_driven",
            "energy_charged",
        )
    ]
)


class Constants(NamedTuple):
    """The scenario's fields of the same names, and a few that follow from them."""

    free_speed: float
    critical_density: float
    road_capacity: float
    discharge: tuple[float, float, float]
    entry_threshold: float
    entry_price_slope: float
    entry_scale: float
    time_weight: float
    price_weight: float
    constant_price: float
    station_capacity: float
    min_rate: float
    nominal_rate: float
    max_rate: float
    charge_levels: int
    first_high_level: int
    battery_mwh: float
    step_hours: float


class Roads(NamedTuple):
    links: np.ndarray
    interchanges: np.ndarray
    exits: Indices
    """The first link of each route and direction, grouped by the interchange that it leaves."""


class State(NamedTuple):
    cells: np.ndarray
    flows: np.ndarray
    population: Floats
    """(links, charge_levels + 1) vehicles that entered a station from each link, by charge."""
    shares: Floats
    """(links + 1, exits) the choice of route of each link's traffic, then of the on-ramps'."""
    ledger: np.ndarray

    def copy(self) -> "State":
        return State(*(array.copy() for array in self))


def build_constants(scenario: CorridorScenario) -> Constants:
    derived: dict[str, Any] = {
        "first_high_level": round(scenario.guaranteed_charge * scenario.charge_levels),
        "battery_mwh": scenario.battery_capacity / 1000,
        "step_hours": 1 / scenario.steps_per_hour,
    }
    given = {name: getattr(scenario, name) for name in Constants._fields if name not in derived}
    return Constants(**given, **derived)


def build_roads(scenario: CorridorScenario) -> Roads:
    node_index = {node.name: index for index, node in enumerate(scenario.interchanges)}
    station_index = {name: index for index, name in enumerate(scenario.station_names)}
    links: list[tuple[float, ...]] = []
    exits: list[list[int]] = [[] for _ in node_index]
    cell = 0
    for way in directions(scenario.routes):
        first_link, origin = len(links), node_index[way.start]
        exits[origin].append(first_link)
        ends = [(station_index[name], NONE) for name in way.stations]
        for length, end in zip(way.lengths, [*ends, (NONE, node_index[way.end])], strict=True):
            count = scenario.cells_in(length)
            links.append((cell, cell + count - 1, length / count, first_link, origin, *end))
            cell += count
    bounds = np.cumsum([0, *map(len, exits)])
    interchanges = [
        (node.inflow, node.inflow_charge, node.exit_share, bounds[index], bounds[index + 1])
        for index, node in enumerate(scenario.interchanges)
    ]
    return Roads(
        np.array(links, LINK),
        np.array(interchanges, INTERCHANGE),
        np.array([link for group in exits for link in group], np.int64),
    )


def empty_state(roads: Roads, constants: Constants) -> State:
    return State(
        np.zeros(roads.links["last_cell"][-1] + 1, CELL),
        np.zeros(len(roads.links), LINK_FLOW),
        np.zeros((len(roads.links), constants.charge_levels + 1)),
        np.zeros((len(roads.links) + 1, len(roads.exits))),
        np.zeros(1, LEDGER),
    )

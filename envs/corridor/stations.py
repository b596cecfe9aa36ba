"""Stations: who stops, how fast they charge, and when they leave.

Vehicles sit on evenly spaced levels of charge and hop between neighbours. That is the upwind
scheme for the station's transport equation, and it conserves vehicles and energy exactly.
"""

import math

import numpy as np

from chargemarket.envs.compiled import Floats
from chargemarket.envs.corridor.layout import NONE, Constants, State
from chargemarket.envs.corridor.traffic import kernel

STATION = np.dtype(
    [
        ("low", np.float64),  # Vehicles below the guaranteed charge.
        ("high", np.float64),
        ("low_rate", np.float64),  # batteries an hour
        ("high_rate", np.float64),
        ("room", np.float64),  # Free places, in vehicles.
        ("wanting", np.float64),  # Vehicles that want one in this step.
    ]
)
POWER = np.dtype(
    [(name, np.float64) for name in ("actual", "reference", "nominal", "lowest", "highest")]
)
"""A station's power in MW: drawn, asked for, at the nominal rate, and its limits."""


@kernel
def stopping_share(constants: Constants, charge: float, price: float) -> float:
    threshold = constants.entry_threshold + constants.entry_price_slope * price
    return 1 / (1 + math.exp((charge - threshold) / constants.entry_scale))


@kernel
def count_vehicles(
    constants: Constants, links: np.ndarray, population: Floats, stations: np.ndarray
) -> None:
    """Count each station's low and high groups, over both directions."""
    for station in stations:
        station["low"] = station["high"] = 0.0
    for index in range(len(links)):
        if links[index]["station"] == NONE:
            continue
        low = high = 0.0
        for level in range(constants.first_high_level):
            low += population[index, level]
        for level in range(constants.first_high_level, constants.charge_levels):
            high += population[index, level]
        stations[links[index]["station"]]["low"] += low
        stations[links[index]["station"]]["high"] += high


@kernel
def set_rates(constants: Constants, station: np.void, called: float, power: np.void) -> None:
    """Set the groups' rates so that power moves from nominal by `called` MW, or as far as it can.

    The low group is the first to be sped up, and is never slowed down.
    """
    low, high, nominal = station["low"], station["high"], constants.nominal_rate
    extra = called / constants.battery_mwh
    low_rate = high_rate = nominal
    if extra > 0 and low > 0:
        low_rate = min(nominal + extra / low, constants.max_rate)
    if high > 0:
        high_rate += (extra - low * (low_rate - nominal)) / high
        high_rate = min(max(high_rate, constants.min_rate), constants.max_rate)
    station["low_rate"], station["high_rate"] = low_rate, high_rate
    power["actual"] = constants.battery_mwh * (low * low_rate + high * high_rate)
    power["nominal"] = constants.battery_mwh * (low * nominal + high * nominal)
    power["reference"] = power["nominal"] + called
    power["lowest"] = constants.battery_mwh * (low * nominal + high * constants.min_rate)
    power["highest"] = constants.battery_mwh * (low + high) * constants.max_rate


@kernel
def charge_vehicles(
    constants: Constants, links: np.ndarray, state: State, stations: np.ndarray
) -> None:
    """Move vehicles between levels, and send the full ones on in the direction that they came."""
    population, top = state.population, constants.charge_levels
    for station in stations:
        station["room"] = constants.station_capacity - station["low"] - station["high"]
        charged = station["low"] * station["low_rate"] + station["high"] * station["high_rate"]
        state.ledger[0]["energy_charged"] += charged * constants.step_hours
    for index in range(len(links)):
        if links[index]["station"] == NONE:
            continue
        station, rising = stations[links[index]["station"]], 0.0
        for level in range(top):
            is_low = level < constants.first_high_level
            rate = station["low_rate"] if is_low else station["high_rate"]
            hopping = population[index, level] * min(abs(rate) * constants.step_hours * top, 1.0)
            population[index, level] += rising - hopping
            if rate < 0:
                population[index, level - 1] += hopping
            rising = 0.0 if rate < 0 else hopping
        station["room"] += rising
        onward = state.flows[index + 1]
        onward["inflow"] = (rising + population[index, top]) / constants.step_hours
        onward["energy_inflow"] = onward["inflow"]
        population[index, top] = 0.0


@kernel
def admit_vehicles(
    constants: Constants, links: np.ndarray, state: State, stations: np.ndarray
) -> None:
    """Split the traffic that reaches each station into those who stop and those who drive on."""
    for station in stations:
        station["wanting"] = 0.0
    for index in range(len(links)):
        if links[index]["station"] != NONE:
            flow = state.flows[index]
            flow["stopping"] = stopping_share(constants, flow["exit_charge"], flow["price"])
            wanting = flow["demand"] * flow["stopping"] * constants.step_hours
            stations[links[index]["station"]]["wanting"] += wanting
    for index in range(len(links)):
        if links[index]["station"] == NONE:
            continue
        station = stations[links[index]["station"]]
        flow, onward = state.flows[index], state.flows[index + 1]
        stopping, room = flow["stopping"], max(station["room"], 0.0)
        if station["wanting"] > room:
            stopping *= room / station["wanting"]
        # Vehicles leaving the station merge first.
        supply = max(onward["supply"] - onward["inflow"], 0.0)
        blocked = flow["demand"] * (1 - stopping) > supply
        flow["outflow"] = supply / (1 - stopping) if blocked else flow["demand"]
        passing = flow["outflow"] * (1 - stopping)
        onward["inflow"] += passing
        onward["energy_inflow"] += passing * flow["exit_charge"]
        # Sharing arrivals between the two nearest levels keeps their energy.
        entering = flow["outflow"] * stopping * constants.step_hours
        position = flow["exit_charge"] * constants.charge_levels
        level = min(int(position), constants.charge_levels - 1)
        state.population[index, level] += entering * (level + 1 - position)
        state.population[index, level + 1] += entering * (position - level)

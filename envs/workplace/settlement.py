"""From the cars' schedules to the energy that drivers and the grid pay for. All in kWh."""

import numpy as np
from numpy.typing import NDArray

from chargemarket.envs.compiled import Floats, compiled

# Rows of what `settle` returns.
CHARGED, DISCHARGED, TURN_DOWN, TURN_UP, BILLED = range(5)


@compiled
def settle(
    schedules: Floats,
    presence: Floats,
    solar: Floats,
    turn_down: NDArray[np.bool_],
    turn_up: NDArray[np.bool_],
    metered: bool,
    export_share: float,
) -> Floats:
    """(5, hours) charging, discharging, both services, and energy billed at the grid price.

    A meter sees the site's net flow. The paper counts each car's own, and credits all solar at
    the grid price in hours when any car is there.
    """
    cars, hours = schedules.shape
    flows, parked = np.zeros((5, hours)), np.zeros(hours)
    for car in range(cars):
        for hour in range(hours):
            flows[CHARGED, hour] += max(schedules[car, hour], 0.0)
            flows[DISCHARGED, hour] += max(-schedules[car, hour], 0.0)
            parked[hour] += presence[car, hour]
    for hour in range(hours):
        load = flows[CHARGED, hour] - flows[DISCHARGED, hour]
        if metered:
            flows[TURN_DOWN, hour] = -load if turn_down[hour] else 0.0
            flows[TURN_UP, hour] = load if turn_up[hour] else 0.0
            imported = load - solar[hour]
            flows[BILLED, hour] = imported if imported > 0 else export_share * imported
        else:
            flows[TURN_DOWN, hour] = flows[DISCHARGED, hour] if turn_down[hour] else 0.0
            flows[TURN_UP, hour] = max(load, 0.0) if turn_up[hour] else 0.0
            flows[BILLED, hour] = flows[CHARGED, hour] - (solar[hour] if parked[hour] else 0.0)
    _cancel_wrong_way(flows[TURN_DOWN])
    _cancel_wrong_way(flows[TURN_UP])
    return flows


@compiled
def _cancel_wrong_way(service: Floats) -> None:
    """Negative hours cancel the others in proportion, so cycling within a window earns nothing."""
    net = wanted = 0.0
    for energy in service:
        net += energy
        wanted += max(energy, 0.0)
    for hour in range(len(service)):
        service[hour] = service[hour] * (net / wanted) if net > 0 and service[hour] > 0 else 0.0

"""How drivers respond to prices.

The kernels work in place on row 0 of a scratch matrix: the intercept goes in, demand comes out.
"""

import numpy as np

from chargemarket.envs.compiled import Floats, compiled, compiled_with
from chargemarket.envs.network.model import NetworkModel
from chargemarket.envs.network.rows import padded, padded_length, subtract_rows


@compiled
def new_scratch(stations: int) -> tuple[Floats, Floats, Floats]:
    """The matrix and the two vectors that `respond_linearly` works in."""
    matrix = np.zeros((stations + 1, padded_length(stations)))
    return matrix, np.empty(stations), np.empty(stations)


@compiled_with(inline="always", error_model="numpy")
def respond_linearly(
    slope: Floats, prices: Floats, scratch: Floats, weights: Floats, pivots: Floats
) -> None:
    """The drivers' own optimum: `intercept - slope @ prices` while every station sells.

    A station's price counts only up to the level at which its demand ends. Clipping demand at zero
    instead would let an absurd price push customers to the other stations without limit.

    Each priced-out station is removed by one step of Gaussian elimination. That only lowers the
    others' demand, because `slope` (padded) is an M-matrix, so no step is ever undone.
    """
    stations = len(prices)
    subtract_rows(scratch, 0, scratch, 0, prices, slope, 0, stations)
    for removed in range(stations):
        station, lowest = -1, 0.0
        for candidate in range(stations):
            if scratch[0, candidate] < lowest:
                station, lowest = candidate, scratch[0, candidate]
        if station < 0:
            break
        for earlier in range(removed):
            weights[earlier] = scratch[1 + earlier, station] * pivots[earlier]
        subtract_rows(scratch, 1 + removed, slope, station, weights, scratch, 1, removed)
        pivots[removed] = 1.0 / scratch[1 + removed, station]
        weights[0] = lowest * pivots[removed]
        subtract_rows(scratch, 0, scratch, 0, weights, scratch, 1 + removed, 1)
        scratch[0, station] = np.inf  # Marks it as removed, out of reach of rounding.
    for station in range(stations):
        if scratch[0, station] == np.inf:
            scratch[0, station] = 0.0


@compiled_with(inline="always", error_model="numpy")
def respond_by_logit(choke_prices: Floats, scale: float, prices: Floats, scratch: Floats) -> None:
    """The intercept's total chooses among stations. At half the choke prices, half stay away."""
    market, attraction = 0.0, 0.0
    for station in range(len(prices)):
        market += scratch[0, station]
        advantage = (choke_prices[station] / 2 - prices[station]) / scale
        scratch[0, station] *= np.exp(min(advantage, 500.0))
        attraction += scratch[0, station]
    share = market / (market + attraction) if market > 0 else 0.0
    for station in range(len(prices)):
        scratch[0, station] *= share


@compiled
def linear_demand(slope: Floats, intercept: Floats, prices: Floats) -> Floats:
    """Demand for each row of `intercept` and `prices`, both (cases, stations)."""
    stations = len(slope)
    wide_slope = padded(slope)
    scratch, weights, pivots = new_scratch(stations)
    demand, posted = np.empty(intercept.shape), np.empty(stations)
    for case in range(len(intercept)):
        for station in range(stations):
            scratch[0, station], posted[station] = intercept[case, station], prices[case, station]
        respond_linearly(wide_slope, posted, scratch, weights, pivots)
        for station in range(stations):
            demand[case, station] = scratch[0, station]
    return demand


@compiled
def drift_slope(slope: Floats, factors: Floats, out: Floats) -> None:
    """Scale each station's row sum by its factor, and the cross terms by the last factor."""
    for row in range(len(slope)):
        row_sum = 0.0
        for column in range(len(slope)):
            out[row, column] = factors[-1] * slope[row, column]
            row_sum += slope[row, column]
        out[row, row] += (factors[row] - factors[-1]) * row_sum


@compiled
def logit_demand(choke_prices: Floats, scale: float, intercept: Floats, prices: Floats) -> Floats:
    """Demand for each row of `choke_prices`, `intercept` and `prices`, all (cases, stations)."""
    demand = intercept.copy()
    for case in range(len(demand)):
        respond_by_logit(choke_prices[case], scale, prices[case], demand[case : case + 1])
    return demand


def expected_demand(model: NetworkModel, prices: Floats) -> Floats:
    """Demand without noise, drift or capacity, at (steps, stations) prices."""
    if model.rules.logit_scale > 0:
        return logit_demand(model.choke_prices(), model.rules.logit_scale, model.intercept, prices)
    return linear_demand(model.slope, model.intercept, prices)

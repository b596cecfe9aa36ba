"""The best prices of one step, for every marginal cost of energy at once.

With cost m, the prices p maximise (p - m)(g - Bp) within the price limits, with each station's
demand between zero and its capacity. Unconstrained, p = (choke + m) / 2. In general p is piecewise
linear in m, and its knots are found by parametric pivoting on the optimality conditions.
"""

import numpy as np

from chargemarket.envs.compiled import Floats, compiled, compiled_with

_TINY = 1e-10
_PIVOTS_PER_ROW = 50  # Far more than a path takes. It only guards against cycling.


def price_path(
    slope: Floats,
    inverse: Floats,
    intercept: Floats,
    floor: Floats,
    ceiling: float,
    capacity: Floats,
) -> tuple[Floats, Floats]:
    """Rising costs (knots,) and the best prices at them (knots, stations), level beyond the ends.

    A priced-out station gets the price at which its demand ends. Where the ceiling is too low to
    hold demand within capacity, it is ignored.
    """
    choke = inverse @ intercept
    limited = np.isfinite(capacity)
    capped = np.flatnonzero(choke > ceiling)
    identity = np.eye(len(slope))
    # Each row states `normals @ p <= limits`. The floors come first: their slacks give the prices.
    normals = np.vstack([-identity, slope, -slope[limited], identity[capped]])
    limits = np.concatenate(
        [-floor, intercept, (capacity - intercept)[limited], np.full(len(capped), ceiling)]
    )
    coupling = normals @ inverse @ normals.T / 2
    scale = np.sqrt(np.diag(coupling))
    unit = scale[: len(slope)].mean()  # Makes the tolerances independent of the units.
    start_cost = choke.mean() / 3
    tableau = np.column_stack(
        [
            coupling / np.outer(scale, scale),
            (limits - normals @ (choke + start_cost) / 2) * unit / scale,
            -normals.sum(axis=1) / 2 * unit / scale,
            np.ones(len(scale)),
        ]
    )
    knots = _trace(tableau, len(slope))
    if len(knots):
        return start_cost + knots[:, 0], floor + knots[:, 1:] * scale[: len(slope)] / unit
    if len(capped):
        return price_path(slope, inverse, intercept, floor, np.inf, capacity)
    raise ArithmeticError("No prices satisfy the limits.")


@compiled
def _trace(tableau: Floats, stations: int) -> Floats:
    """Knots (change of cost, floor slacks) of the whole path, or none if it is infeasible.

    The tableau gives each basic variable in the others, then its level, its rate of change with
    cost, and its rate with a loosening of all limits. Row i holds the multiplier of constraint i
    while it binds and its slack otherwise, and column i holds the other of the two.
    """
    rows = len(tableau)
    level, by_cost, by_loosening = rows, rows + 1, rows + 2
    binds = np.zeros(rows, np.bool_)
    loosening = 0.0
    for row in range(rows):
        loosening = max(loosening, -tableau[row, level])
    for row in range(rows):
        tableau[row, level] += loosening
    if not len(_follow(tableau, binds, by_loosening, -1.0, loosening, stations)):
        return np.empty((0, stations + 1))
    falling = _follow(tableau.copy(), binds.copy(), by_cost, -1.0, np.inf, stations)
    rising = _follow(tableau, binds, by_cost, 1.0, np.inf, stations)
    if not len(falling) or not len(rising):
        return np.empty((0, stations + 1))
    return np.concatenate((falling[::-1], rising))


@compiled_with(error_model="numpy")
def _follow(
    tableau: Floats, binds: np.ndarray, column: int, sign: float, distance: float, stations: int
) -> Floats:
    """Move a parameter by `distance`, pivoting whenever a basic variable reaches zero."""
    rows = len(tableau)
    knots, moved = np.empty((rows + 2, stations + 1)), 0.0
    for count in range(_PIVOTS_PER_ROW * rows):
        if count == len(knots):
            knots = np.concatenate((knots, knots))
        knots[count, 0] = sign * moved
        for station in range(stations):
            knots[count, 1 + station] = 0.0 if binds[station] else tableau[station, rows]
        leaving, stride = _first_to_zero(tableau, column, sign)
        # A limit that is met exactly at the end is met, whatever rounding says.
        is_last = leaving < 0 or moved + stride >= distance * (1 - _TINY)
        if is_last and distance == np.inf:
            return knots[: count + 1]
        stride = distance - moved if is_last else stride
        for row in range(rows):
            tableau[row, rows] += sign * stride * tableau[row, column]
        moved += stride
        if is_last:
            return knots[: count + 1]
        if not _switch(tableau, binds, leaving):
            break
    return knots[:0]


@compiled_with(error_model="numpy")
def _first_to_zero(tableau: Floats, column: int, sign: float) -> tuple[int, float]:
    first, stride = -1, np.inf
    for row in range(len(tableau)):
        rate = sign * tableau[row, column]
        if rate < -_TINY:
            room = max(tableau[row, len(tableau)], 0.0) / -rate
            if room < stride:
                first, stride = row, room
    return first, stride


@compiled
def _switch(tableau: Floats, binds: np.ndarray, row: int) -> bool:
    """Make a constraint bind or release it. False if it cannot hold together with the others."""
    binds[row] = not binds[row]
    if tableau[row, row] > _TINY:
        _pivot(tableau, row, row)
        return True
    # It depends linearly on the binding constraints, so it has to take the place of one of them.
    other, _ = _first_to_zero(tableau, row, 1.0)
    if other < 0:
        return False
    binds[other] = not binds[other]
    _pivot(tableau, other, row)
    _pivot(tableau, row, other)
    for index in range(tableau.shape[1]):
        tableau[row, index], tableau[other, index] = tableau[other, index], tableau[row, index]
    for index in range(len(tableau)):
        tableau[index, row], tableau[index, other] = tableau[index, other], tableau[index, row]
    return True


@compiled_with(error_model="numpy")
def _pivot(tableau: Floats, row: int, column: int) -> None:
    """Exchange a row's basic variable with a column's non-basic one."""
    width, reciprocal = tableau.shape[1], 1.0 / tableau[row, column]
    solved = np.empty(width)
    for index in range(width):
        solved[index] = -tableau[row, index] * reciprocal
    solved[column] = reciprocal
    for other in range(len(tableau)):
        weight = tableau[other, column]
        tableau[other, column] = 0.0
        for index in range(width):
            tableau[other, index] += weight * solved[index]
    for index in range(width):
        tableau[row, index] = solved[index]

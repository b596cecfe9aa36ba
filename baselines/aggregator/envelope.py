"""The upper envelope of quadratic pieces.

A piece is a row (left, right, c0, c1, c2): the function c0 + c1 x + c2 x^2 from left to right.
Arguments and values are expected to be of order 1.
"""

import numpy as np

from chargemarket.envs.compiled import Floats, compiled

LEFT, RIGHT, CONSTANT, LINEAR, SQUARE = range(5)
# Neighbours that agree this closely are one piece, or rounding would breed slivers without end.
TOLERANCE = 1e-12
_NOBODY = -1


@compiled
def value_at(pieces: Floats, row: int, point: float) -> float:
    return pieces[row, CONSTANT] + point * (pieces[row, LINEAR] + point * pieces[row, SQUARE])


@compiled
def upper_envelope(pieces: Floats) -> Floats:
    """The maximum of pieces that together cover an interval, as pieces from left to right."""
    # Cell i ends at cells[i, 0], and starts where the one before ends. cells[i, 1] is its best row.
    cells, spare, count = np.empty((16, 2)), np.empty((16, 2)), 1
    cells[0, 0], cells[0, 1] = np.inf, _NOBODY
    for row in range(len(pieces)):
        if len(spare) < 3 * count + 2:
            spare = np.empty((6 * count, 2))
        count = _insert(pieces, row, cells, count, spare)
        cells, spare = spare, cells
    return _join(pieces, cells, count)


@compiled
def _insert(pieces: Floats, row: int, cells: Floats, count: int, updated: Floats) -> int:
    """Write the cells to `updated`, with `row` wherever it is higher. Returns their number."""
    written, start = np.int64(0), -np.inf
    for cell in range(count):
        end, holder = cells[cell, 0], int(cells[cell, 1])
        left, right = max(start, pieces[row, LEFT]), min(end, pieces[row, RIGHT])
        if left < right:
            if start < left:
                written = _append(updated, written, left, holder)
            first, second = (left, left) if holder == _NOBODY else _crossings(pieces, row, holder)
            for crossing in (first, second, right):
                if left < crossing <= right:
                    middle = (left + crossing) / 2
                    higher = holder == _NOBODY or (
                        value_at(pieces, row, middle) > value_at(pieces, holder, middle)
                    )
                    written = _append(updated, written, crossing, row if higher else holder)
                    left = crossing
            start = right
        if start < end:
            written = _append(updated, written, end, holder)
        start = end
    return int(written)


@compiled
def _append(cells: Floats, count: np.int64, end: float, row: int) -> np.int64:
    if count and cells[count - 1, 1] == row:
        count -= 1
    cells[count, 0], cells[count, 1] = end, row
    return count + 1


@compiled
def _crossings(pieces: Floats, row: int, other: int) -> tuple[float, float]:
    """Where two quadratics meet, in order. Infinity stands for a root that does not exist."""
    constant = pieces[row, CONSTANT] - pieces[other, CONSTANT]
    linear = pieces[row, LINEAR] - pieces[other, LINEAR]
    square = pieces[row, SQUARE] - pieces[other, SQUARE]
    discriminant = linear * linear - 4 * square * constant
    if discriminant < 0:
        return np.inf, np.inf
    # This form of the roots stays accurate as the difference becomes linear.
    half = -(linear + np.copysign(np.sqrt(discriminant), linear)) / 2
    first = half / square if square else np.inf
    second = constant / half if half else np.inf
    return min(first, second), max(first, second)


@compiled
def _join(pieces: Floats, cells: Floats, count: int) -> Floats:
    """The held cells as pieces. Each goes on over the following cells that it matches."""
    joined, kept, last = np.empty((count, 5)), 0, _NOBODY
    for cell in range(1, count - 1):
        left, right, row = cells[cell - 1, 0], cells[cell, 0], int(cells[cell, 1])
        # A cell of no width can be a gap that rounding left between two pieces.
        if row == _NOBODY or right - left < TOLERANCE:
            continue
        differs = not kept
        for point in (left, (left + right) / 2, right):
            differs = differs or (
                abs(value_at(pieces, row, point) - value_at(pieces, last, point)) > TOLERANCE
            )
        if differs:
            for column in (CONSTANT, LINEAR, SQUARE):
                joined[kept, column] = pieces[row, column]
            joined[kept, LEFT] = joined[kept - 1, RIGHT] if kept else cells[0, 0]
            kept, last = kept + 1, row
        joined[kept - 1, RIGHT] = right
    return joined[:kept]

"""The one vector operation that demand is built from, written with explicit SIMD.

LLVM leaves loops as short as a network's stations almost scalar, and this is most of a step's time.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from chargemarket.envs.compiled import Floats, compiled

WIDTH = 20  # Values in one pass: five AVX2 registers, enough to hide the latency of an addition.


@compiled
def padded_length(length: int) -> int:
    return -(-length // WIDTH) * WIDTH


@compiled
def padded(matrix: Floats) -> Floats:
    """The matrix with columns of zeros added up to a multiple of `WIDTH`."""
    wide = np.zeros((matrix.shape[0], padded_length(matrix.shape[1])))
    for row in range(matrix.shape[0]):
        for column in range(matrix.shape[1]):
            wide[row, column] = matrix[row, column]
    return wide


@intrinsic
def subtract_rows(
    _typing: Any, out: Any, out_row: Any, start: Any, start_row: Any, weights: Any, rows: Any,
    first: Any, count: Any,
) -> Any:  # fmt: skip
    """`out[out_row] = start[start_row] - weights[:count] @ rows[first : first + count]`.

    The matrices are C-contiguous, with one width that is a multiple of `WIDTH`. Nothing is checked.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        out, start, weights, rows = (
            context.make_array(signature.args[index])(context, builder, arguments[index])
            for index in (0, 2, 4, 5)
        )
        out_row, start_row, first, count = (arguments[index] for index in (1, 3, 6, 7))
        vector = ir.VectorType(ir.DoubleType(), WIDTH)
        all_first = ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), None)
        width = builder.extract_value(out.shape, 1)
        total = cgutils.alloca_once(builder, vector)

        with cgutils.for_range_slice(builder, width.type(0), width, width.type(WIDTH)) as (at, _):

            def chunk(matrix: Any, row: Any) -> Any:
                offset = builder.add(builder.mul(row, width), at)
                return builder.bitcast(builder.gep(matrix.data, [offset]), vector.as_pointer())

            builder.store(builder.load(chunk(start, start_row), align=8, typ=vector), total)
            with cgutils.for_range(builder, count) as loop:
                weight = builder.load(builder.gep(weights.data, [loop.index]))
                single = builder.insert_element(vector(None), weight, ir.IntType(32)(0))
                spread = builder.shuffle_vector(single, single, all_first)
                row = builder.load(chunk(rows, builder.add(first, loop.index)), align=8, typ=vector)
                builder.store(builder.fsub(builder.load(total), builder.fmul(spread, row)), total)
            builder.store(builder.load(total), chunk(out, out_row), align=8)

    index = types.intp
    return types.void(out, index, start, index, weights, rows, index, index), generate

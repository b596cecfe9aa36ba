"""Explicit SIMD for the kernels: a value that holds `WIDTH` floats, one for each of some stations.

LLVM leaves loops as short as a network's stations almost scalar. Arrays that these functions touch
are C-contiguous and padded to a multiple of `WIDTH`, and nothing checks their bounds.
"""

from collections.abc import Callable
from functools import partial, reduce
from math import prod
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from chargemarket.envs.compiled import Floats

# Five AVX2 registers: enough independent work to hide the latency of an addition. They are kept
# apart, because LLVM breaks a vector whose length is no power of two into single floats.
_PARTS, _PART_WIDTH = 5, 4
WIDTH = _PARTS * _PART_WIDTH
_PART = ir.VectorType(ir.DoubleType(), _PART_WIDTH)
_ALL_PARTS = ir.ArrayType(_PART, _PARTS)
_LANE = ir.IntType(32)
_LINE_BYTES = 64


def padded(array: Floats) -> Floats:
    """A copy with zeros added along the last axis, up to a multiple of `WIDTH`.

    It starts on a cache line, since a register that straddles two takes twice as long to load.
    """
    shape = (*array.shape[:-1], -(-array.shape[-1] // WIDTH) * WIDTH)
    room = np.zeros(prod(shape) + _LINE_BYTES // 8)
    wide = room[-room.ctypes.data % _LINE_BYTES // 8 :][: prod(shape)].reshape(shape)
    wide[..., : array.shape[-1]] = array
    return wide


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _ALL_PARTS)


def item_address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    """Emits a pointer to `array[index]`, where the index is a tuple or one integer."""
    is_tuple = isinstance(index.type, ir.Aggregate)
    indices = cgutils.unpack_tuple(builder, index) if is_tuple else [index]
    array = context.make_array(kind)(context, builder, array)
    return cgutils.get_item_pointer(context, builder, kind, array, indices)


def _addresses(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    first = item_address(context, builder, signature.args[0], *arguments[:2])
    starts = [builder.gep(first, [_LANE(lane)]) for lane in range(0, WIDTH, _PART_WIDTH)]
    return [builder.bitcast(start, _PART.as_pointer()) for start in starts]


def _parts(builder: Any, value: Any) -> list[Any]:
    """The registers of lanes, or of a float put in every lane."""
    if value.type == _ALL_PARTS:
        return cgutils.unpack_tuple(builder, value)
    first = builder.insert_element(_PART(None), value, _LANE(0))
    return [builder.shuffle_vector(first, first, ir.VectorType(_LANE, _PART_WIDTH)(None))] * _PARTS


@intrinsic
def load(_typing: Any, array: Any, index: Any) -> Any:
    """The lanes that start at `array[index]`."""

    def generate(context: Any, builder: Any, *call: Any) -> Any:
        places = _addresses(context, builder, *call)
        return cgutils.pack_array(builder, [builder.load(at, align=8, typ=_PART) for at in places])

    return _LANES(array, types.UniTuple(types.intp, array.ndim)), generate


@intrinsic
def store(_typing: Any, array: Any, index: Any, lanes: Any) -> Any:
    """Write lanes, or one float in every lane, from `array[index]` on."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        places = _addresses(context, builder, signature, arguments)
        for part, at in zip(_parts(builder, arguments[2]), places, strict=True):
            builder.store(part, at, align=8)

    return types.void(array, types.UniTuple(types.intp, array.ndim), _operand(lanes)), generate


@intrinsic
def copy(_typing: Any, source: Any, start: Any, target: Any, place: Any, count: Any) -> Any:
    """Copy `count` values from `source[start]` on, to `target[place]` on. They need no padding."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        read = item_address(context, builder, source, *arguments[:2])
        written = item_address(context, builder, target, *arguments[2:4])
        cgutils.raw_memcpy(builder, written, read, arguments[4], source.dtype.bitwidth // 8)

    start, place = (types.UniTuple(types.intp, array.ndim) for array in (source, target))
    return types.void(source, start, target, place, types.intp), generate


@intrinsic
def total(_typing: Any, lanes: Any) -> Any:
    """The sum of the lanes, in an order that is the same on every processor."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        sums = reduce(builder.fadd, _parts(builder, arguments[0]))
        values = [builder.extract_element(sums, _LANE(lane)) for lane in range(_PART_WIDTH)]
        return reduce(builder.fadd, values)

    return types.float64(_LANES), generate


@intrinsic
def negative_lanes(_typing: Any, lanes: Any) -> Any:
    """A bit for each lane, set where it is below zero."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        bits = ir.IntType(64)(0)
        for index, part in enumerate(_parts(builder, arguments[0])):
            signs = builder.fcmp_ordered("<", part, _PART(None))
            own = builder.zext(builder.bitcast(signs, ir.IntType(_PART_WIDTH)), bits.type)
            bits = builder.or_(bits, builder.shl(own, bits.type(index * _PART_WIDTH)))
        return bits

    return types.int64(_LANES), generate


def _operand(kind: Any) -> Any:
    return kind if kind == _LANES else types.float64


def _lanewise(emit: Callable[[Any, Any, Any], Any]) -> Any:
    """A function of two operands, each of them lanes or a float."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        pairs = zip(*(_parts(builder, value) for value in arguments), strict=True)
        return cgutils.pack_array(builder, [emit(builder, *pair) for pair in pairs])

    @intrinsic
    def function(_typing: Any, left: Any, right: Any) -> Any:
        return _LANES(_operand(left), _operand(right)), generate

    return function


lesser = _lanewise(lambda builder, *pair: builder.select(builder.fcmp_ordered("<", *pair), *pair))
greater = _lanewise(lambda builder, *pair: builder.select(builder.fcmp_ordered(">", *pair), *pair))
plus, minus, times = (
    _lanewise(partial(operation, flags=["contract"]))  # Lets a product and a sum fuse.
    for operation in (ir.IRBuilder.fadd, ir.IRBuilder.fsub, ir.IRBuilder.fmul)
)

"""What compiled threads need to share memory: atomic operations on an int64 `array[index]`."""

from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from chargemarket.envs.network.lanes import item_address


@intrinsic
def read(_typing: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.load_atomic(item_address(context, builder, array, *arguments), "seq_cst", 8)

    return types.int64(array, types.intp), generate


def _update(operation: str) -> Any:
    """A function that combines a value with the one stored, and returns the one from before."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = item_address(context, builder, signature.args[0], *arguments[:2])
        return builder.atomic_rmw(operation, address, arguments[2], "seq_cst")

    @intrinsic
    def function(_typing: Any, array: Any, index: Any, value: Any) -> Any:
        return types.int64(array, types.intp, types.int64), generate

    return function


add, raise_to = _update("add"), _update("max")


@intrinsic
def pointer(_typing: Any, address: Any, kind: Any) -> Any:
    """The numbers of this kind at an address, to be indexed as a flat array is."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(signature.return_type))

    return types.CPointer(kind.dtype)(types.int64, kind), generate


@intrinsic
def pause(_typing: Any) -> Any:
    """Tell an x86 core that this thread is only waiting, so that its sibling can use the core."""

    def generate(_context: Any, builder: Any, _signature: Any, _arguments: Any) -> None:
        if binding.get_process_triple().startswith("x86_64"):
            kind = ir.FunctionType(ir.VoidType(), [])
            hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.x86.sse2.pause")
            builder.call(hint, [])

    return types.void(), generate

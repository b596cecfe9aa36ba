"""Compilation of numerical kernels, and the array types that they pass around."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from inspect import getfile
from pathlib import Path
from typing import Any, TypeVar
from zlib import crc32

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Observation = NDArray[np.float32]

Function = TypeVar("Function", bound=Callable[..., Any])


@cache
def _stamp(folder: Path) -> int:
    """A checksum of the source that kernels in this folder can call: its own, and envs/."""
    sources = sorted({*folder.glob("*.py"), *Path(__file__).parent.rglob("*.py")})
    return crc32(b"".join(source.read_bytes() for source in sources))


def compiled_with(**options: Any) -> Callable[[Function], Function]:
    """`numba.njit` with these options, cached on disk wherever a cache can be written."""

    def decorate(function: Function) -> Function:
        try:
            kernel: Any = numba.njit(cache=True, **options)(function)
        except RuntimeError:  # Neither the package's folder nor the user's cache is writable.
            return numba.njit(**options)(function)
        # numba checks only a kernel's own file, and would go on running a callee's old code.
        with suppress(AttributeError):
            kernel._cache._cache_file._source_stamp = _stamp(Path(getfile(function)).parent)
        return kernel

    return decorate


def compiled(function: Function) -> Function:
    """Compile with numba's default options."""
    return compiled_with()(function)


def bound(kernel: Any, fixed: tuple, later: tuple) -> Callable[..., Any]:
    """A kernel with its first arguments fixed, and later ones that must have the types of `later`.

    This spares numba from working out the types on every call.
    """
    return partial(kernel.compile(tuple(map(numba.typeof, (*fixed, *later)))), *fixed)

"""Compilation of numerical kernels, and the array types that they pass around."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Observation = NDArray[np.float32]

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled_with(**options: Any) -> Callable[[Function], Function]:
    """`numba.njit` with these options, cached on disk wherever a cache can be written."""

    def decorate(function: Function) -> Function:
        try:
            return numba.njit(cache=True, **options)(function)
        except RuntimeError:  # Neither the package's folder nor the user's cache is writable.
            return numba.njit(**options)(function)

    return decorate


def compiled(function: Function) -> Function:
    """Compile with numba's default options."""
    return compiled_with()(function)

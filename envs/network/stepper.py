"""Calls the step kernel as cheaply as possible, on several threads where a batch is large."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial

import numba
import numpy as np

from chargemarket.envs.network import kernel
from chargemarket.envs.network.demand import new_scratch

MIN_STATIONS_PER_THREAD = (
    8000  # With less work than this, handing it over costs more than it saves.
)


def default_threads(envs: int, stations: int) -> int:
    most = min(numba.config.NUMBA_NUM_THREADS, envs)
    return max(min(envs * stations // MIN_STATIONS_PER_THREAD, most), 1)


@cache
def _pool(process_id: int) -> ThreadPoolExecutor:
    """One pool for each process, since a forked child inherits none of its parent's threads."""
    return ThreadPoolExecutor(thread_name_prefix="chargemarket")


def bind_kernel(
    slope: np.ndarray, shared: Sequence[np.ndarray], by_env: Sequence[np.ndarray], threads: int
) -> Callable[[int], bool]:
    """`kernel.advance` as a function of the step alone. `by_env` starts with the actions.

    Environments share nothing, so how they are divided among threads changes no result.
    """
    parts = [
        (slope, *shared, *own, new_scratch(len(slope)), slope.copy())
        for own in zip(*(np.array_split(array, threads) for array in by_env), strict=True)
    ]
    # The arguments never change type, so numba need not work out their types on every call.
    compiled = kernel.advance.compile(tuple(map(numba.typeof, (*parts[0], 0))))  # type: ignore[attr-defined]
    own_part, *other_parts = (partial(compiled, *part) for part in parts)
    if not other_parts:
        return own_part

    def advance(step: int) -> bool:
        if not np.isfinite(by_env[0]).all():  # Checked first, so that no part moves alone.
            return False
        pending = [_pool(os.getpid()).submit(part, step) for part in other_parts]
        return own_part(step) and all(future.result() for future in pending)

    return advance

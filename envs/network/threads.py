"""Steps a large batch on several threads. Networks share nothing, so no result depends on how.

Waking a thread can take longer than a step, so assistants stay awake for a moment after each one.
The caller plays every share that no assistant has claimed, and never waits for one to wake.
numba's own parallel loops are not used, since their OpenMP layer aborts a process that forks.
"""

import os
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from typing import Any

import numba
import numpy as np

from chargemarket.envs.compiled import Floats, Observation, bound, compiled_with
from chargemarket.envs.network import atomics, kernel

MIN_STATIONS_PER_THREAD = 8000  # With less work, sharing it costs more than it saves.
_SHARES_PER_THREAD = 16
_IDLE_SPINS = 20_000  # Under a millisecond.
# Places on the board through which the threads talk, spread over cache lines. A round is one step.
# Three hold the addresses of its arrays, and a share's claim is the last round that took it.
_ROUND, _STEP, _ACTIONS, _OBSERVATIONS, _TERMS = range(5)
_UNFINISHED, _CLAIMS = 16, 32


def default_threads(envs: int, stations: int) -> int:
    most = min(numba.config.NUMBA_NUM_THREADS, envs)
    return max(min(envs * stations // MIN_STATIONS_PER_THREAD, most), 1)


@cache
def _pool(process_id: int) -> ThreadPoolExecutor:
    """One pool for each process, since a forked child inherits none of its parent's threads."""
    return ThreadPoolExecutor(thread_name_prefix="chargemarket")


class Team:
    """Takes `kernel.advance`'s arguments, with a workspace for each thread."""

    def __init__(self, shared: tuple, by_env: tuple, workspaces: Sequence[tuple]) -> None:
        self._actions, *_, self._observations, self._terms = by_env
        board = np.zeros(_CLAIMS + len(workspaces) * _SHARES_PER_THREAD, np.int64)
        own, *others = ((board, shared, by_env, workspace) for workspace in workspaces)
        self._none = np.empty((0, 0), np.float32)
        later = (self._none, self._observations, self._terms, 0)
        self._lead = bound(_lead, own, later)
        self._assistants = [bound(_assist, (*each, n + 1), ()) for n, each in enumerate(others)]
        self._awake: dict[int, Future] = {}

    def play(self, actions: np.ndarray, step: int) -> tuple[Observation, Floats] | None:
        """New observations and terms, or None, with nothing changed, if an action is not finite."""
        for index, assist in enumerate(self._assistants):
            if index not in self._awake or self._awake[index].done():
                with suppress(RuntimeError):  # No thread can start, so the caller plays alone.
                    self._awake[index] = _pool(os.getpid()).submit(assist)
        if actions.dtype != np.float32 or not actions.flags.c_contiguous:
            self._actions[...], actions = actions, self._none
        outcome = np.empty_like(self._observations), np.empty(self._terms.shape[::-1])
        return outcome if self._lead(actions, *outcome, step) else None


@compiled_with(nogil=True, _nrt=False)
def _lead(
    board: np.ndarray,
    shared: Any,
    by_env: Any,
    workspace: Any,
    actions: Observation,
    observations: Observation,
    terms: Floats,
    step: int,
) -> bool:
    """Start a round and see it finished. With no `actions`, they are in `by_env` already."""
    if not (kernel.all_finite(actions) if actions.size else kernel.all_finite(by_env[0])):
        return False
    board[_STEP], board[_ACTIONS] = step, actions.ctypes.data if actions.size else 0
    board[_OBSERVATIONS], board[_TERMS] = observations.ctypes.data, terms.ctypes.data
    atomics.add(board, _UNFINISHED, len(board) - _CLAIMS)
    thread = np.int64(0)  # A plain 0 would compile `_join` a second time.
    _join(board, shared, by_env, workspace, thread, atomics.add(board, _ROUND, 1) + 1)
    while atomics.read(board, _UNFINISHED):
        atomics.pause()
    return True


@compiled_with(nogil=True, _nrt=False)
def _assist(board: np.ndarray, shared: Any, by_env: Any, workspace: Any, thread: int) -> None:
    last_round, idle = 0, 0
    while idle < _IDLE_SPINS:
        this_round, idle = atomics.read(board, _ROUND), idle + 1
        if this_round > last_round:
            _join(board, shared, by_env, workspace, thread, this_round)
            last_round, idle = this_round, 0
        atomics.pause()


@compiled_with(_nrt=False)
def _join(
    board: np.ndarray, shared: Any, by_env: Any, workspace: Any, thread: Any, this_round: int
) -> None:
    """Own shares first, which are in this core's cache, and then the others' from the far end."""
    shares, envs = len(board) - _CLAIMS, len(by_env[0])
    for turn in range(shares):
        offset = turn if turn < _SHARES_PER_THREAD else _SHARES_PER_THREAD - 1 - turn
        share = (thread * _SHARES_PER_THREAD + offset) % shares
        if atomics.raise_to(board, _CLAIMS + share, this_round) < this_round:
            first, end = share * envs // shares, (share + 1) * envs // shares
            _play_share(board, shared, by_env, workspace, first, end)
            atomics.add(board, _UNFINISHED, -1)


@compiled_with(inline="always")
def _play_share(
    board: np.ndarray, shared: Any, by_env: Any, workspace: Any, first: int, end: int
) -> None:
    """The round's arrays stay alive meanwhile, since the caller waits for every claimed share."""
    actions, drift, state, sales, observations, terms = by_env
    own = slice(first, end)
    if board[_ACTIONS]:
        given, own_actions = atomics.pointer(board[_ACTIONS], np.float32), actions[own].flat
        for index in range(len(own_actions)):
            own_actions[index] = given[first * actions.shape[1] + index]
    parts = (actions[own], drift[own], state[own], sales[own], observations[own], terms[own])
    kernel.advance(*(shared + parts + workspace + (board[_STEP],)))
    seen, own_seen = atomics.pointer(board[_OBSERVATIONS], np.float32), observations[own].flat
    for index in range(len(own_seen)):
        seen[first * observations.shape[1] + index] = own_seen[index]
    by_term, own_terms = atomics.pointer(board[_TERMS], np.float64), terms[own]
    for term in range(terms.shape[1]):
        for env in range(len(own_terms)):
            by_term[term * len(terms) + first + env] = own_terms[env, term]

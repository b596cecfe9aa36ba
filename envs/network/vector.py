"""`ChargeMarket/Network-v0` as a native Gymnasium vector environment."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.utils.seeding import np_random
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from chargemarket.envs.base import check_options
from chargemarket.envs.compiled import Floats, Observation
from chargemarket.envs.network.batch import Batch, load_network
from chargemarket.envs.network.kernel import TERMS
from chargemarket.envs.scenario import ScenarioSource
from chargemarket.inputs.errors import InputError


class NetworkVectorEnv(VectorEnv):
    """Many networks in one call. Spaces, keywords and `info` are `NetworkEnv`'s.

    After `reset(seed=s)`, environment i plays exactly what a single one plays after
    `reset(seed=s + i)`, later episodes included. All episodes end on the same step. The step after
    that resets them, with zero reward, unless `reset()` is called first.

    Large batches use the machine's cores, or `threads` of them. Results do not depend on that.
    """

    metadata: dict[str, Any] = {  # noqa: RUF012
        "autoreset_mode": AutoresetMode.NEXT_STEP,
        "render_modes": [],
    }

    def __init__(
        self,
        num_envs: int = 1,
        scenario: ScenarioSource = "default",
        *,
        threads: int | None = None,
        render_mode: str | None = None,
        **options: Any,
    ) -> None:
        if render_mode is not None:
            raise InputError('The native batch does not render. Pass vectorization_mode="sync".')
        self.scenario, self.market = load_network(scenario, **options)
        self._batch = Batch(self.scenario, self.market, num_envs, threads=threads)
        self.model = self._batch.model
        self.num_envs = num_envs
        self.single_observation_space, self.single_action_space = self._batch.spaces()
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)
        self._is_seeded = False

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Observation, dict[str, Any]]:
        given = check_options(options, "day", "reset_mask")
        if not np.all(given.get("reset_mask", True)):
            raise InputError(
                "The native batch resets all its environments together. For a partial "
                'reset_mask, pass vectorization_mode="sync".'
            )
        is_next = seed is None and self._is_seeded
        if not is_next:
            self._seed(seed)
        observations = self._batch.begin(is_next=is_next, day=given.get("day"))
        days = self.market.dates[self._batch.state["day"]]
        return observations, {"day": days, "_day": np.ones(self.num_envs, bool)}

    def step(
        self, actions: Any
    ) -> tuple[Observation, Floats, np.ndarray, np.ndarray, dict[str, Any]]:
        batch, count = self._batch, self.num_envs
        truncated = np.zeros(count, bool)
        if batch.step_index == batch.steps and self._is_seeded:
            observations, info = self.reset()
            return observations, np.zeros(count), np.zeros(count, bool), truncated, info
        observations, terms = batch.step(actions)
        info = dict(zip(TERMS, terms, strict=True))
        info.update(zip(_MASKS, np.ones((len(TERMS), count), bool), strict=True))
        terminated = np.full(count, batch.step_index == batch.steps)
        return observations, info["reward"].copy(), terminated, truncated, info

    def _seed(self, seed: int | Sequence[int | None] | None) -> None:
        if isinstance(seed, int):
            super().reset(seed=seed)
            seed = range(seed, seed + self.num_envs)
        seeds = [None] * self.num_envs if seed is None else seed
        if len(seeds) != self.num_envs:
            raise InputError(f"Got {len(seeds)} seeds. Give one, or {self.num_envs}.")
        for env, own_seed in enumerate(seeds):
            generator = self.np_random if own_seed is None else np_random(own_seed)[0]
            self._batch.seed(env, generator, own_seed)
        self._is_seeded = True


_MASKS = tuple(f"_{term}" for term in TERMS)

"""A Gymnasium vector environment as a Stable-Baselines3 `VecEnv`."""

import time
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from chargemarket.inputs.errors import InputError


class VecEnvAdapter(VecEnv):
    """`PPO("MlpPolicy", VecEnvAdapter(gym.make_vec("ChargeMarket/Network-v0", 256)))`.

    An episode that ends is reset within the step, as Stable-Baselines3 expects. Splitting the
    batch's `info` by environment would cost more than the step, so it stays whole, in `last_info`.
    """

    def __init__(self, envs: VectorEnv) -> None:
        if envs.metadata.get("autoreset_mode") == AutoresetMode.SAME_STEP:
            raise InputError("The adapter does the resets. Use Gymnasium's default autoreset mode.")
        self.envs = envs
        self.last_info: dict[str, Any] = {}
        self.step_seconds = 0.0
        """Wall time spent stepping the environments so far."""
        super().__init__(envs.num_envs, envs.single_observation_space, envs.single_action_space)

    def reset(self) -> np.ndarray:
        observations, _ = self.envs.reset(seed=self._seeds[0], options=self._options[0] or None)
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        start = time.perf_counter()
        observations, rewards, terminated, truncated, self.last_info = self.envs.step(self._actions)
        done = terminated | truncated
        infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        if done.any():
            cut_short = (truncated & ~terminated).tolist()
            for env in np.flatnonzero(done).tolist():
                infos[env]["terminal_observation"] = observations[env]
                infos[env]["TimeLimit.truncated"] = cut_short[env]
            observations, _ = self.envs.reset(options={"reset_mask": done})
        self.step_seconds += time.perf_counter() - start
        return observations, rewards.astype(np.float32), done, infos

    def close(self) -> None:
        self.envs.close()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        """The batch's own attribute, once for each environment."""
        return [getattr(self.envs, attr_name) for _ in self._get_indices(indices)]

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise NotImplementedError("A batch has no single environments. Use `envs` itself.")

    def env_method(self, method_name: str, *args: Any, **kwargs: Any) -> list[Any]:
        raise NotImplementedError("A batch has no single environments. Use `envs` itself.")

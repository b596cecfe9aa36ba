"""What the one training path needs to know of a Stable-Baselines3 algorithm."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from pydantic import Field
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.vec_env import VecEnv
from torch import nn

from chargemarket.inputs.errors import InputError
from chargemarket.train.hyperparameters import Count, Hyperparameters, Share

ACTIVATIONS = {"tanh": nn.Tanh, "relu": nn.ReLU}
MAX_BUFFER_BYTES = 3_000_000_000


@dataclass(frozen=True)
class Algorithm:
    """`chargemarket.train.<name>.ALGORITHM` is one of these."""

    hyperparameters: type[Hyperparameters]
    build: Callable[[VecEnv, Any, int], BaseAlgorithm]
    """A new model, from environments, hyperparameters and each environment's rollout steps."""
    actor_layers: Callable[[Any], Iterable[nn.Module]]
    """The model's layers that lead from an observation to its most likely action."""


class ReplayHyperparameters(Hyperparameters):
    """What the algorithms with a replay buffer have in common."""

    buffer_size: int = Field(ge=1, le=10**8)
    learning_starts: int = Field(ge=0)
    """Steps of random actions before the first update."""
    gradient_steps: Count
    """Updates after each step of all environments."""
    tau: Share


def shared_arguments(envs: VecEnv, settings: Hyperparameters, **policy: Any) -> dict[str, Any]:
    """The constructor arguments that every algorithm takes. `policy` adds to `policy_kwargs`."""
    return {
        "policy": "MlpPolicy",
        "env": envs,
        "learning_rate": settings.learning_rate,
        "batch_size": settings.batch_size,
        "gamma": settings.gamma,
        "device": "cpu",  # Networks this small train faster here than on a GPU.
        "policy_kwargs": {
            "net_arch": list(settings.layers),
            "activation_fn": ACTIVATIONS[settings.activation],
            "optimizer_kwargs": {"fused": True},
            **policy,
        },
    }


def replay_arguments(envs: VecEnv, settings: ReplayHyperparameters) -> dict[str, Any]:
    check_buffer(envs, settings.buffer_size, "buffer_size")
    own = set(ReplayHyperparameters.model_fields) - set(Hyperparameters.model_fields)
    return shared_arguments(envs, settings) | settings.model_dump(include=own)


def check_buffer(envs: VecEnv, steps: int, hyperparameter: str) -> None:
    """Refuse a buffer of this many steps before its memory is taken, if it is too large."""
    (features,), (choices,) = envs.observation_space.shape or (), envs.action_space.shape or ()
    size = 4 * steps * (2 * features + choices + 4)
    if size > MAX_BUFFER_BYTES:
        raise InputError(
            f"Holding {steps:,} steps of this scenario takes {size / 1e9:.1f} GB, and the limit is "
            f"{MAX_BUFFER_BYTES // 10**9} GB. Lower {hyperparameter} (--hyper {hyperparameter}=N)."
        )

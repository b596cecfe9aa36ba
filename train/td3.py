"""Train TD3. `python train/td3.py` is the same as `chargemarket train td3`."""

import numpy as np
from stable_baselines3 import TD3
from stable_baselines3.common.noise import NormalActionNoise
from stable_baselines3.common.preprocessing import get_action_dim
from stable_baselines3.common.vec_env import VecEnv
from torch import nn

from chargemarket.train.algorithm import Algorithm, ReplayHyperparameters, replay_arguments
from chargemarket.train.command import run_training_command
from chargemarket.train.hyperparameters import Share


class TD3Hyperparameters(ReplayHyperparameters):
    action_noise: Share
    """Standard deviation of the noise that explores."""
    target_policy_noise: Share


def build(envs: VecEnv, settings: TD3Hyperparameters, _n_steps: int) -> TD3:
    zeros = np.zeros(get_action_dim(envs.action_space))
    return TD3(
        **replay_arguments(envs, settings),
        action_noise=NormalActionNoise(zeros, zeros + settings.action_noise),
        target_policy_noise=settings.target_policy_noise,
    )


def actor_layers(model: TD3) -> list[nn.Module]:
    return list(model.actor.mu)


ALGORITHM = Algorithm(TD3Hyperparameters, build, actor_layers)

if __name__ == "__main__":
    run_training_command("td3")

"""Train SAC. `python train/sac.py` is the same as `chargemarket train sac`."""

from pydantic import Field
from stable_baselines3 import SAC
from stable_baselines3.common.preprocessing import get_action_dim
from stable_baselines3.common.vec_env import VecEnv
from torch import nn

from chargemarket.train.algorithm import Algorithm, ReplayHyperparameters, replay_arguments
from chargemarket.train.command import run_training_command


class SACHyperparameters(ReplayHyperparameters):
    initial_ent_coef: float = Field(gt=0, le=100)
    """The weight of entropy at the start. SAC then tunes it."""
    entropy_per_action: float = Field(ge=-20, le=1)
    """The entropy that SAC aims for, per value of the action."""


def build(envs: VecEnv, settings: SACHyperparameters, _n_steps: int) -> SAC:
    return SAC(
        **replay_arguments(envs, settings),
        ent_coef=f"auto_{settings.initial_ent_coef}",
        target_entropy=settings.entropy_per_action * get_action_dim(envs.action_space),
    )


def actor_layers(model: SAC) -> list[nn.Module]:
    return [*model.actor.latent_pi, model.actor.mu, nn.Tanh()]


ALGORITHM = Algorithm(SACHyperparameters, build, actor_layers)

if __name__ == "__main__":
    run_training_command("sac")

"""Train PPO. `python train/ppo.py` is the same as `chargemarket train ppo`."""

from pydantic import Field
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecEnv
from torch import nn

from chargemarket.train.algorithm import Algorithm, check_buffer, shared_arguments
from chargemarket.train.command import run_training_command
from chargemarket.train.hyperparameters import Hyperparameters, Share


class PPOHyperparameters(Hyperparameters):
    n_epochs: int = Field(ge=1, le=1000)
    gae_lambda: Share
    clip_range: float = Field(gt=0, le=1)
    ent_coef: Share
    log_std_init: float = Field(ge=-10, le=2)


def build(envs: VecEnv, settings: PPOHyperparameters, n_steps: int) -> PPO:
    rollout = envs.num_envs * n_steps
    check_buffer(envs, rollout, "envs")
    arguments = shared_arguments(envs, settings, log_std_init=settings.log_std_init)
    # Minibatches of equal size, since a small last one would make a noisy update.
    minibatches = max(rollout // settings.batch_size, 1)
    while rollout % minibatches:
        minibatches -= 1
    arguments["batch_size"] = rollout // minibatches
    return PPO(
        **arguments,
        n_steps=n_steps,
        n_epochs=settings.n_epochs,
        gae_lambda=settings.gae_lambda,
        clip_range=settings.clip_range,
        ent_coef=settings.ent_coef,
    )


def actor_layers(model: PPO) -> list[nn.Module]:
    return [*model.policy.mlp_extractor.policy_net, model.policy.action_net, nn.Hardtanh()]


ALGORITHM = Algorithm(PPOHyperparameters, build, actor_layers)

if __name__ == "__main__":
    run_training_command("ppo")

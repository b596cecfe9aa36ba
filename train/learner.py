"""A Stable-Baselines3 model with its environments: it trains, and its state is plain arrays."""

import math
import random
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from importlib import import_module

import numpy as np
import torch
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.utils import set_random_seed
from torch import nn

from chargemarket.baselines.agents.actor import Actor
from chargemarket.baselines.agents.arrays import Arrays, group, prefixed
from chargemarket.baselines.agents.run import Run
from chargemarket.inputs.errors import InputError, unknown_choice
from chargemarket.train import ALGORITHMS
from chargemarket.train.adapter import VecEnvAdapter
from chargemarket.train.algorithm import Algorithm
from chargemarket.train.experience import Scaling, Standardised, wrapped_batch
from chargemarket.train.model_state import model_arrays, restore_model, take
from chargemarket.train.splits import TRAINING_SEEDS, Splits

FEWEST_CHECKPOINTS = 10
_FUNCTIONS = {nn.Tanh: "tanh", nn.ReLU: "relu", nn.Hardtanh: "clip"}
_global_state = threading.Lock()


def load_algorithm(name: str) -> Algorithm:
    if name not in ALGORITHMS:
        raise unknown_choice("algorithm", name, ALGORITHMS)
    return import_module(f"chargemarket.train.{name}").ALGORITHM


@contextmanager
def reproducible_torch() -> Iterator[None]:
    """One thread, so that results do not depend on the cores, and one run at a time.

    Stable-Baselines3 draws from the global generators. The caller gets theirs back as they were.
    """
    with _global_state, torch.random.fork_rng(devices=[]):
        threads = torch.get_num_threads()
        states = random.getstate(), np.random.get_state()  # noqa: NPY002
        torch.set_num_threads(1)
        try:
            yield
        finally:
            torch.set_num_threads(threads)
            random.setstate(states[0])
            np.random.set_state(states[1])  # noqa: NPY002


class Learner:
    """Trains in stages. Each starts from fresh episodes and from generators seeded by the run's
    seed and step, so a resumed run is exactly the run that was never stopped.
    """

    def __init__(self, run: Run, splits: Splits) -> None:
        self._algorithm, self._seed, self._budget = (
            load_algorithm(run.algorithm),
            run.seed,
            run.steps,
        )
        self.settings = settings = self._algorithm.hyperparameters.checked(run.hyperparameters)
        episode_steps = _episode_steps(splits)
        size, n_steps = settings.rollout_shape(episode_steps)
        self._rollout = size * n_steps
        batch = wrapped_batch(splits, run.wrappers, size, run.seed)
        self._batch = Standardised(batch, Scaling.probe(batch, episode_steps, self._seed_at(0)))
        self._envs = VecEnvAdapter(self._batch)
        set_random_seed(self._seed_at(0))
        self.model = self._algorithm.build(self._envs, settings, n_steps)
        self.model.set_logger(Logger(None, []))
        # The progress that Stable-Baselines3 passes is that of the stage, not of the run.
        self.model.lr_schedule = lambda _: self._learning_rate()

    @property
    def steps(self) -> int:
        return self.model.num_timesteps

    def learn(
        self, report_steps: Callable[[int], None], *, from_scratch: bool
    ) -> Iterator[dict[str, float]]:
        """Train to the budget, in whole rollouts, and yield figures for the log after each stage.

        From scratch it also yields before any training, to show what the wrappers give alone.
        """
        if from_scratch:
            yield {}
        longest = min(self.settings.checkpoint_steps, self._budget // FEWEST_CHECKPOINTS)
        while self.steps < self._budget:
            rollouts_left = math.ceil((self._budget - self.steps) / self._rollout)
            rollouts = min(max(longest // self._rollout, 1), rollouts_left)
            yield self._learn_stage(rollouts * self._rollout, _Reporter(report_steps))

    def _learn_stage(self, steps: int, callback: BaseCallback) -> dict[str, float]:
        self.model.set_random_seed(self._seed_at(self.steps + 1))
        self.model.set_env(self._envs, force_reset=True)
        start, self._envs.step_seconds = time.perf_counter(), 0.0
        try:
            self.model.learn(steps, callback, log_interval=None, reset_num_timesteps=False)  # type: ignore[arg-type]
        except ValueError:  # From torch or the environment, if the weights have become NaN.
            self._check_weights()
            raise
        self._check_weights()
        seconds = time.perf_counter() - start
        return {name: float(value) for name, value in self.model.logger.name_to_value.items()} | {
            "time/steps_per_second": steps / seconds,
            "time/environment_share": self._envs.step_seconds / seconds,
        }

    def actor(self) -> Actor:
        """A copy of the policy as it stands, with the features' scaling in its first layer."""
        layers = list(self._algorithm.actor_layers(self.model))
        weights = [layer.weight.detach().numpy().T.copy() for layer in layers[::2]]  # type: ignore[operator]
        biases = [layer.bias.detach().numpy().copy() for layer in layers[::2]]  # type: ignore[operator]
        scaling = self._batch.scaling
        weights[0] /= scaling.feature_scale[:, None]
        biases[0] -= scaling.feature_mean @ weights[0]
        functions = tuple(_FUNCTIONS[type(layer)] for layer in layers[1::2])
        return Actor(tuple(weights), tuple(biases), functions)

    def state(self) -> Arrays:
        return model_arrays(self.model) | prefixed("scaling", asdict(self._batch.scaling))

    def restore(self, arrays: Arrays) -> None:
        """Take back a `state`. Raises `ValueError`, with the cause, if it does not fit."""
        restore_model(self.model, arrays)
        saved, probed = group("scaling", arrays), asdict(self._batch.scaling)
        self._batch.scaling = Scaling(**{name: take(saved, name, probed[name]) for name in probed})

    def _learning_rate(self) -> float:
        # Counted from before the rollout, so that a run of a single rollout still learns.
        progress = max(self.steps - self._rollout, 0) / self._budget
        return self.settings.learning_rate * max(1 - progress, 0.0)

    def _seed_at(self, step: int) -> int:
        # Environment i gets this plus i, so consecutive run seeds must land far apart.
        drawn = np.random.SeedSequence([self._seed, step]).generate_state(1, np.uint64)[0]
        return TRAINING_SEEDS[int(drawn) % len(TRAINING_SEEDS)]

    def _check_weights(self) -> None:
        if not all(weight.isfinite().all() for weight in self.model.policy.parameters()):
            raise InputError(
                f"Training diverged by step {self.steps:,}. The last checkpoint is intact. "
                "Start a new run with a lower rate (--hyper learning_rate=RATE)."
            )


class _Reporter(BaseCallback):
    def __init__(self, report_steps: Callable[[int], None]) -> None:
        super().__init__()
        self._report_steps = report_steps

    def _on_step(self) -> bool:
        return True

    def _on_rollout_end(self) -> None:
        self._report_steps(self.num_timesteps)


def _episode_steps(splits: Splits) -> int:
    env = splits.train
    env.reset(seed=TRAINING_SEEDS[0])
    action, steps = np.zeros(env.action_space.shape), 1
    while not any(env.step(action)[2:4]):
        steps += 1
    return steps

"""Dynamic programming as a policy, and the greedy policy that looks one step ahead."""

import numpy as np

from chargemarket.baselines.network.belief import operator_pricing
from chargemarket.baselines.network.problem import Problem, to_action
from chargemarket.baselines.network.solver import best_step, kept_at_end, solve_backward
from chargemarket.baselines.policy import Policy
from chargemarket.envs.compiled import Floats, Observation
from chargemarket.envs.network.env import NetworkEnv


class DynamicProgramming(Policy):
    """Solves the episode backward on forecasts, then acts on the storage that it finds."""

    def __init__(self, env: NetworkEnv) -> None:
        self.env = env
        self.pricing = operator_pricing(env)

    def reset(self) -> None:
        self.problem = self._problem()
        self._kept = self._storage_to_keep()

    def __call__(self, observation: Observation) -> np.ndarray:
        step = self.env.step_index
        decision = best_step(self.problem, step, self._kept[step], self.env.storage)
        return to_action(self.problem, step, *decision[:3])

    def _problem(self) -> Problem:
        return Problem(self.pricing, *self.env.forecast())

    def _storage_to_keep(self) -> dict[int, Floats]:
        return solve_backward(self.problem)


class Greedy(DynamicProgramming):
    """The best single step, with no thought for later ones (the paper's eq. 10)."""

    def _storage_to_keep(self) -> dict[int, Floats]:
        model = self.pricing.model
        kept = dict.fromkeys(range(model.steps), kept_at_end(self.pricing, 0.0))
        return kept | {model.steps - 1: kept_at_end(self.pricing, model.rules.salvage_value)}

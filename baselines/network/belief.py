"""The linear demand model that the model-based baselines plan with."""

from weakref import WeakKeyDictionary

import numpy as np

from chargemarket.baselines.network.problem import Pricing, Problem, to_action
from chargemarket.baselines.network.solver import best_step, solve_backward
from chargemarket.baselines.network.tuning import TrainingDays
from chargemarket.envs.compiled import Floats
from chargemarket.envs.network.demand import expected_demand
from chargemarket.envs.network.env import NetworkEnv
from chargemarket.envs.network.model import NetworkModel

FITTING_DAYS = 48
FITTING_ROUNDS = 6

_known: WeakKeyDictionary[NetworkEnv, Pricing] = WeakKeyDictionary()


def operator_pricing(env: NetworkEnv) -> Pricing:
    """The scenario's own model, which drift makes stale. With logit demand, its best linear fit."""
    if env not in _known:
        is_linear = env.scenario.demand_model == "linear"
        _known[env] = Pricing(env.model) if is_linear else _fit_to_logit(env)
    return _known[env]


def _fit_to_logit(env: NetworkEnv) -> Pricing:
    """Fit at the prices that the DP posts, plan with that fit, and repeat. Keep the best round."""
    days, pricing = TrainingDays(env, FITTING_DAYS), Pricing(env.model)
    rounds = [(_play_dp(days, pricing), pricing)]
    for _ in range(FITTING_ROUNDS):
        pricing = pricing.with_demand(*_linearise(env.model, days.posted_prices))
        rounds.append((_play_dp(days, pricing), pricing))
    return max(rounds, key=lambda played: played[0])[1]


def _play_dp(days: TrainingDays, pricing: Pricing) -> float:
    problems = [Problem(pricing, *forecast) for forecast in days.forecasts]
    kept = [solve_backward(problem) for problem in problems]

    def actions(step: int, storage: Floats) -> Floats:
        return np.array(
            [
                to_action(problem, step, *best_step(problem, step, curves[step], stored)[:3])
                for problem, curves, stored in zip(problems, kept, storage, strict=True)
            ]
        )

    return days.play(actions)


def _linearise(model: NetworkModel, prices: Floats) -> tuple[Floats, Floats]:
    """The mean tangent of logit demand at these prices, and intercepts with no mean error.

    This is what least squares would find with endless small experiments around those prices.
    """
    demand = np.array([expected_demand(model, day) for day in prices])
    market = np.maximum(model.intercept.sum(axis=1, keepdims=True), 1e-300)
    weighted = (demand / np.sqrt(market)).reshape(-1, model.stations)
    slope = np.diag(demand.mean(axis=(0, 1))) - weighted.T @ weighted / len(weighted)
    # A station that sells nothing has no tangent, so a trace of the scenario's slope stays in.
    slope = slope / model.rules.logit_scale + 1e-4 * model.slope
    return slope, np.maximum((demand + prices @ slope).mean(axis=0), 0.0)

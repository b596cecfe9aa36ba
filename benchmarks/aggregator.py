"""The aggregator's speed, each figure beside its bar: python benchmarks/aggregator.py"""

import time

import gymnasium as gym
import numpy as np

import chargemarket
from chargemarket.baselines import aggregator_plan

ENV_ID = "ChargeMarket/Aggregator-v0"
STEPS = 10_000
ROUNDS = 5


def steps_per_second(env: gym.Env) -> float:
    """Random actions, resets included."""
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(100)]
    env.reset(seed=0)
    start = time.perf_counter()
    for step in range(STEPS):
        _, _, terminated, truncated, _ = env.step(actions[step % len(actions)])
        if terminated or truncated:
            env.reset()
    return STEPS / (time.perf_counter() - start)


def report_steps() -> None:
    envs = {
        "Pendulum-v1": gym.make("Pendulum-v1"),
        "10 stations": gym.make(ENV_ID),
        "200 stations": gym.make(ENV_ID, stations=200),
    }
    # Taking turns spreads any other load evenly, and the best round leaves out compilation.
    best = np.max([[steps_per_second(env) for env in envs.values()] for _ in range(ROUNDS)], axis=0)
    for name, rate, bar in zip(envs, best, ("", " (bar: 1x)", ""), strict=True):
        print(f"Steps, {name}: {rate:,.0f} a second, {rate / best[0]:.2f}x Pendulum-v1{bar}")


def report_solves() -> None:
    days = gym.make(ENV_ID, split="test").unwrapped.market.wholesale_price[::200]
    for utility, solver in (("hourly", "auto"), ("hourly", "scip"), ("total", "auto")):
        aggregator_plan(days[0], utility, solver=solver)  # Compiles and imports.
        seconds, plans = [], []
        for day in days:
            start = time.perf_counter()
            plans.append(
                aggregator_plan(day, utility, scenario="default", stations=20, solver=solver)
            )
            seconds.append(time.perf_counter() - start)
        print(
            f"20-station MIQP day, {utility} utility, solver {solver}: slowest of {len(days)} "
            f"{max(seconds):.3f} s (bar: 30 s), largest gap {max(plan.gap for plan in plans):.1e}, "
            f"mean profit {np.mean([plan.profit for plan in plans]):.4f}"
        )


def report_evaluation() -> None:
    env = gym.make(ENV_ID, split="test")
    start = time.perf_counter()
    chargemarket.evaluate(env, ["flat", "bilevel", "oracle"], episodes=200)
    print(f"All baselines and regret on 200 default days: {time.perf_counter() - start:.1f} s")


if __name__ == "__main__":
    report_steps()
    report_solves()
    report_evaluation()

"""The aggregator's speed, each figure beside its bar: python benchmarks/aggregator.py"""

import time

import gymnasium as gym
import numpy as np
from timing import seconds_each, stepping

import chargemarket
from chargemarket.baselines import aggregator_plan

ENV_ID = "ChargeMarket/Aggregator-v0"


def report_steps() -> None:
    envs = {
        "Pendulum-v1": gym.make("Pendulum-v1"),
        "10 stations (bar 1x)": gym.make(ENV_ID),
        "200 stations": gym.make(ENV_ID, stations=200),
    }
    seconds = seconds_each({name: stepping(env, 2400) for name, env in envs.items()})
    for name, each in seconds.items():
        print(f"{name}: {1 / each:,.0f} steps a second, {seconds['Pendulum-v1'] / each:.3g}x")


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

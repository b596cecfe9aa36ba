"""The corridor's speed, and how much its results depend on the grid."""

import time

import gymnasium as gym
import numpy as np

import chargemarket
from chargemarket.eval.studies import StudyInputs, corridor

DAYS = 100


def main() -> None:
    env = gym.make("ChargeMarket/Corridor-v0")
    chargemarket.evaluate(env, ["optimal"], episodes=1)  # Compiles, or loads the cache.
    start = time.perf_counter()
    coarse = chargemarket.evaluate(env, ["optimal"], episodes=DAYS)["profit"]
    day = (time.perf_counter() - start) / DAYS
    print(f"A simulated day, three controllers included: {day * 1000:.1f} ms (bar: 50 ms)")

    halved = gym.make("ChargeMarket/Corridor-v0", cell_length=1.25, charge_levels=40)
    fine = chargemarket.evaluate(halved, ["optimal"], episodes=DAYS)["profit"]
    print(
        f"Halving the cells moves mean daily profit by {abs(fine.mean() / coarse.mean() - 1):.2%}"
        f" (bar: 2%), and the median day's by {np.median(abs(fine / coarse - 1)):.2%}"
    )

    start = time.perf_counter()
    corridor.run(StudyInputs())
    print(f"The whole study, on one core: {time.perf_counter() - start:.1f} s (bar: 120 s)")


if __name__ == "__main__":
    main()

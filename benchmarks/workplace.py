"""The cost of a workplace day, against one HiGHS solve for each driver."""

import time
from collections.abc import Callable

import gymnasium as gym

import chargemarket  # noqa: F401
from chargemarket.baselines.resolve import make_policy
from chargemarket.baselines.workplace.highs import highs_costs

ROUNDS = 5


def best_seconds(work: Callable[[], object], repeats: int) -> float:
    """The time of one call, in the best of a few rounds after a warm-up."""
    work()
    rounds = []
    for _ in range(ROUNDS):
        start = time.perf_counter()
        for _ in range(repeats):
            work()
        rounds.append((time.perf_counter() - start) / repeats)
    return min(rounds)


def day_seconds(env: gym.Env, repeats: int) -> float:
    """One whole step under the monopoly tariff, with its share of the resets."""
    observation, _ = env.reset(seed=0)
    action = make_policy("monopoly", env.unwrapped)(observation)

    def play_day() -> None:
        if env.step(action)[2]:
            env.reset()

    return best_seconds(play_day, repeats)


def highs_seconds(env: gym.Env) -> float:
    """The schedules alone, for the cars of one such day."""
    core, (observation, _) = env.unwrapped, env.reset(seed=0)
    env.step(make_policy("monopoly", core)(observation))
    day = core.customers, core.days[-1].tariff, core.outlook.turn_down
    losses = core.scenario.efficiency, core.scenario.battery_wear_cost
    return best_seconds(lambda: highs_costs(*day, *losses), repeats=3)


def main() -> None:
    small, large = (gym.make("ChargeMarket/Workplace-v0", drivers=count) for count in (35, 1000))
    highs, small_day, large_day = (
        highs_seconds(small),
        day_seconds(small, 1000),
        day_seconds(large, 100),
    )
    print(f"35 HiGHS solves: {highs * 1e3:.1f} ms")
    print(f"35-EV day: {small_day * 1e3:.3f} ms, {highs / small_day:.0f}x faster (bar: 20x)")
    per_ev = (large_day / 1000) / (small_day / 35)
    print(f"1000-EV day: {large_day * 1e3:.3f} ms, {per_ev:.2f}x the cost per EV (bar: 1x or less)")


if __name__ == "__main__":
    main()

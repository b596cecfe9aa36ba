"""The time to compare greedy, dp, the oracle and an agent on 1000 episodes of the network."""

import sys
import time

import gymnasium as gym

import chargemarket  # noqa: F401
from chargemarket.eval.comparison import compare

EPISODES = 1000
BAR_SECONDS = 10


def main() -> None:
    agent = sys.argv[1] if len(sys.argv) > 1 else "pretrained"
    policies = ["greedy", "dp", "oracle", agent]
    env = gym.make("ChargeMarket/Network-v0", split="test")
    compare(env, policies, episodes=5).table()  # Start-up: imports and compiled kernels.

    wall, cpu = time.perf_counter(), time.process_time()
    compare(env, policies, episodes=EPISODES).table()
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    print(f"{EPISODES} episodes of {', '.join(policies)}, with regret and intervals")
    print(f"{wall:.1f} s ({cpu:.1f} s of CPU). Bar: under {BAR_SECONDS} s")


if __name__ == "__main__":
    main()

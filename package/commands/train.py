"""`chargemarket train ALGORITHM`: the same as `python train/ALGORITHM.py`."""

import argparse

from chargemarket.train import ALGORITHMS


def main(argv: list[str]) -> None:
    parser = argparse.ArgumentParser(
        prog="chargemarket train",
        description="Train an agent, then compare it with the baselines on unseen test days.",
        epilog="Run `chargemarket train ppo --help` for the options, which all three share.",
    )
    parser.add_argument("algorithm", choices=ALGORITHMS)
    algorithm = parser.parse_args(argv[:1]).algorithm

    from chargemarket.train.command import run_training_command

    run_training_command(algorithm, argv[1:])

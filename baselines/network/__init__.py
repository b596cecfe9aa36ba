"""Baselines for `ChargeMarket/Network-v0`. docs/network.md says what each knows and does."""

from chargemarket.baselines.network.bilevel import Bilevel, ModelPredictive
from chargemarket.baselines.network.dp import DynamicProgramming, Greedy
from chargemarket.baselines.network.learning import LearningDynamicProgramming
from chargemarket.baselines.network.oracle import Oracle, oracle_utility
from chargemarket.baselines.network.tariffs import Flat, Monopoly
from chargemarket.baselines.policy import Baselines

BASELINES = Baselines(
    policies={
        "flat": Flat,
        "monopoly": Monopoly,
        "greedy": Greedy,
        "dp-rls": LearningDynamicProgramming,
        "bilevel": Bilevel,
        "mpc": ModelPredictive,
        "dp": DynamicProgramming,
        "oracle": Oracle,
    },
    floor="greedy",
    reference="dp",
    bound=oracle_utility,
    slow=("mpc",),
)

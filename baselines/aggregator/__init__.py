"""The aggregator's baselines: the best flat tariff, and the exact bi-level optimum."""

from chargemarket.baselines.aggregator.plan import AggregatorPlan, aggregator_plan
from chargemarket.baselines.aggregator.policies import Bilevel, FlatTariff, profit_bound
from chargemarket.baselines.policy import Baselines

__all__ = ["BASELINES", "AggregatorPlan", "aggregator_plan"]

BASELINES = Baselines(
    policies={"flat": FlatTariff, "bilevel": Bilevel, "oracle": Bilevel},
    floor="flat",
    reference="bilevel",
    bound=profit_bound,
)

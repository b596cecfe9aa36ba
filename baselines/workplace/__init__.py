"""The workplace's baselines, and the papers' pricing module for use on its own."""

from chargemarket.baselines.policy import Baselines
from chargemarket.baselines.workplace.bids import bid_sheet
from chargemarket.baselines.workplace.tariffs import Flat, Monopoly, profitable_range
from chargemarket.envs.workplace.demand import DemandCurve, fit_demand

__all__ = ["BASELINES", "DemandCurve", "bid_sheet", "fit_demand", "profitable_range"]

BASELINES = Baselines({"flat": Flat, "monopoly": Monopoly}, floor="flat", reference="monopoly")

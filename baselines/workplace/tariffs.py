"""The flat tariff, and the papers' monopoly tariff."""

import math
import warnings
from numbers import Real

import numpy as np

from chargemarket.baselines.policy import Policy
from chargemarket.envs.compiled import Floats, Observation
from chargemarket.envs.workplace.balancing import Outlook
from chargemarket.envs.workplace.demand import DemandCurve
from chargemarket.envs.workplace.env import WorkplaceEnv
from chargemarket.envs.workplace.scenario import HOURS
from chargemarket.inputs.errors import InputError, InputWarning

FLAT_PRICE = 30.0


def profitable_range(
    intercept: float, slope: float, cost: float, solar: float
) -> tuple[float, float, float]:
    """The least, the best and the greatest quantity that make no loss, in kWh per EV.

    Drivers pay price = `intercept` + `slope` × quantity. Grid energy costs `cost` a kWh, in the
    same money, and `solar` kWh per EV are free. A negative quantity is discharge.
    """
    given = {"intercept": intercept, "slope": slope, "cost": cost, "solar": solar}
    for name, value in given.items():
        if not isinstance(value, Real) or not math.isfinite(value):
            raise InputError(f"{name} is {value!r:.60}. Give a finite number.")
    if cost < 0 or solar < 0:
        raise InputError(f"cost is {cost:g} and solar is {solar:g}. Give 0 or more for both.")
    demand = DemandCurve(intercept, slope)
    minimum, maximum = demand.break_even(cost, np.array(solar))
    return float(minimum), float(demand.best_quantity(cost)), float(maximum)


def monopoly_tariff(outlook: Outlook, cost: float) -> Floats:
    """The best retail price, except in the service windows, where retail just breaks even."""
    demand = outlook.demand
    minimum, maximum = demand.break_even(cost, outlook.solar_per_ev)
    quantity = np.where(outlook.turn_up, maximum, demand.best_quantity(cost))
    return demand.price(np.where(outlook.turn_down, minimum, quantity))


class Flat(Policy):
    """30 pence per kWh at all hours."""

    def __init__(self, env: WorkplaceEnv) -> None:
        self._action = env.action_for(np.full(HOURS, FLAT_PRICE))
        if not env.scenario.min_price <= FLAT_PRICE <= env.scenario.max_price:
            warnings.warn(
                f"The flat tariff of {FLAT_PRICE:g} is outside min_price to max_price, so `flat` "
                f"charges {env.tariff_for(self._action)[0]:g}.",
                InputWarning,
                stacklevel=2,
            )

    def __call__(self, observation: Observation) -> np.ndarray:
        return self._action.copy()


class Monopoly(Policy):
    """The papers' pricing module, on the demand curve fitted to the station's history."""

    def __init__(self, env: WorkplaceEnv) -> None:
        self._env = env

    def __call__(self, observation: Observation) -> np.ndarray:
        env = self._env
        return env.action_for(monopoly_tariff(env.outlook, env.scenario.grid_price))

"""Rules of thumb that set prices by formula and buy what they expect to need."""

import numpy as np

from chargemarket.baselines.network.belief import operator_pricing
from chargemarket.baselines.network.tuning import TrainingDays
from chargemarket.baselines.policy import Policy
from chargemarket.envs.compiled import Floats, Observation
from chargemarket.envs.network.demand import expected_demand
from chargemarket.envs.network.env import NetworkEnv
from chargemarket.envs.network.model import NetworkModel

TUNING_DAYS = 256


def _expected_sales(model: NetworkModel, prices: Floats) -> Floats:
    """(steps,) MWh at these (steps, stations) prices."""
    return np.minimum(expected_demand(model, prices), model.station_capacity).sum(axis=1)


def _purchase(model: NetworkModel, need: Floats, storage: Floats | float) -> Floats:
    rules = model.rules
    return need - np.minimum(storage * rules.discharge_efficiency, rules.max_storage_flow)


class _Tariff(Policy):
    def __init__(self, env: NetworkEnv) -> None:
        self.env = env

    def _prices(self, wholesale_price: Floats) -> Floats:
        raise NotImplementedError

    def reset(self) -> None:
        wholesale_price, solar = self.env.forecast()
        rules = self.env.model.rules
        self._posted = self._prices(wholesale_price).clip(rules.min_price, rules.max_price)
        self._need = _expected_sales(self.env.model, self._posted) - solar

    def __call__(self, observation: Observation) -> np.ndarray:
        step, model = self.env.step_index, self.env.model
        purchase = _purchase(model, self._need[step], self.env.storage)
        return model.action(self._posted[step], purchase)


class Monopoly(_Tariff):
    """Marginal revenue equals the wholesale price: each price is halfway to its choke price."""

    def __init__(self, env: NetworkEnv) -> None:
        super().__init__(env)
        self._choke_prices = operator_pricing(env).choke_prices

    def _prices(self, wholesale_price: Floats) -> Floats:
        return (self._choke_prices + wholesale_price[:, None]) / 2


class Flat(_Tariff):
    """One price for all stations and hours: the one with the most utility on training days."""

    def __init__(self, env: NetworkEnv) -> None:
        super().__init__(env)
        model, days = env.model, TrainingDays(env, TUNING_DAYS)
        solar = np.array([solar for _, solar in days.forecasts])

        def utility(price: float) -> float:
            need = _expected_sales(model, np.full(model.intercept.shape, price)) - solar
            posted = np.full((len(solar), model.stations), price)
            return days.play(
                lambda step, storage: model.action(posted, _purchase(model, need[:, step], storage))
            )

        # Utility is level above the choke prices, where a local search could lose its way.
        lowest, highest = model.rules.min_price, model.rules.max_price
        for _ in range(4):
            grid = np.linspace(lowest, highest, 13)
            best = int(np.argmax([utility(price) for price in grid]))
            lowest, highest = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
        self.price = float(grid[best])
        """Money per MWh."""

    def _prices(self, wholesale_price: Floats) -> Floats:
        return np.full(self.env.model.intercept.shape, self.price)

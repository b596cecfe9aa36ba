"""Who parks each day: drawn from the paper's distributions, or from a log of real sessions."""

from abc import ABC, abstractmethod
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chargemarket.envs.compiled import Floats, compiled
from chargemarket.envs.workplace.drivers import Fleet
from chargemarket.envs.workplace.scenario import HOURS, WorkplaceScenario

TRIP_SHAPE = 4.0  # Of the gamma distribution: a standard deviation of half the mean.
CHARGE_CONCENTRATION = 6.0  # Of the beta distribution: a standard deviation of about 0.19.
QUANTILES = (np.arange(100) + 0.5) / 100

Pair = tuple[float, float]


class Visits(NamedTuple):
    """Logged sessions. Times are in hours from the local midnight before arrival."""

    arrival: Floats
    departure: Floats
    energy_kwh: Floats
    """As metered at the charger."""


@compiled
def presence(arrival: Floats, departure: Floats) -> Floats:
    """(cars, hours) the share of each hour between arrival and departure."""
    shares = np.zeros((len(arrival), HOURS))
    for car in range(len(arrival)):
        for hour in range(HOURS):
            shares[car, hour] = max(min(departure[car], hour + 1) - max(arrival[car], hour), 0.0)
    return shares


@compiled
def _drawn_presence(
    normal: Floats, logistic: Floats, arrivals: Pair, stays: Pair, stay_limits: Pair
) -> Floats:
    """`presence` from standard draws. `arrivals` and `stays` are each a centre and a scale."""
    shortest, longest = stay_limits
    arrival, departure = np.empty(len(normal)), np.empty(len(normal))
    for car in range(len(normal)):
        arrival[car] = min(max(arrivals[0] + arrivals[1] * normal[car], 0.0), HOURS - 1.0)
        position = min(max(stays[0] + stays[1] * logistic[car], 0.0), 1.0)
        departure[car] = arrival[car] + (shortest + position * (longest - shortest))
    return presence(arrival, departure)


class FleetSource(ABC):
    """Draws each day's cars. They depend on the generator alone, and never on the tariff."""

    def __init__(self, scenario: WorkplaceScenario) -> None:
        self._scenario = scenario
        self._shares = np.array([car.share for car in scenario.cars])
        self._battery_kwh = np.array([car.battery_kwh for car in scenario.cars])
        self._rate_kw = np.array([car.rate_kw(scenario.charger_kw) for car in scenario.cars])

    @abstractmethod
    def occupancy(self) -> Floats:
        """The expected number of cars plugged in, in each hour, if no driver stays away."""

    @abstractmethod
    def draw(self, rng: np.random.Generator) -> Fleet: ...

    def _draw_cars(
        self, model: NDArray[np.int64], parked: Floats, rng: np.random.Generator
    ) -> Fleet:
        """Cars of these models that want a full battery."""
        scenario, count = self._scenario, len(parked)
        battery, rate = self._battery_kwh[model], self._rate_kw[model]
        lowest = scenario.min_charge * battery
        mean = scenario.initial_charge
        share = rng.beta(mean * CHARGE_CONCENTRATION, (1 - mean) * CHARGE_CONCENTRATION, count)
        initial = lowest + share * (battery - lowest)
        return Fleet(parked, rate, rate * scenario.v2g, lowest, battery, initial, battery - initial)


class SyntheticFleet(FleetSource):
    def __init__(self, scenario: WorkplaceScenario) -> None:
        super().__init__(scenario)
        self._model_bounds = self._shares.cumsum()

    def occupancy(self) -> Floats:
        normal = np.array([NormalDist().inv_cdf(quantile) for quantile in QUANTILES])
        normals, logistics = np.meshgrid(normal, np.log(QUANTILES / (1 - QUANTILES)))
        parked = self._presence(normals.ravel(), logistics.ravel())
        return self._scenario.drivers * parked.mean(axis=0)

    def draw(self, rng: np.random.Generator) -> Fleet:
        count = self._scenario.drivers
        parked = self._presence(rng.standard_normal(count), rng.logistic(size=count))
        bounds = self._model_bounds
        model = bounds[:-1].searchsorted(rng.random(count) * bounds[-1], side="right")
        fleet = self._draw_cars(model, parked, rng)
        trip = rng.gamma(TRIP_SHAPE, self._scenario.trip_kwh / TRIP_SHAPE, count)
        return fleet._replace(need_kwh=np.minimum(trip, fleet.need_kwh))

    def _presence(self, normal: Floats, logistic: Floats) -> Floats:
        scenario = self._scenario
        return _drawn_presence(
            normal,
            logistic,
            (scenario.arrival_hour, scenario.arrival_spread),
            (scenario.stay_location, scenario.stay_scale),
            (scenario.min_stay, scenario.max_stay),
        )


class LoggedFleet(FleetSource):
    """Sessions drawn with replacement from `visits`. The station's outlook rests on `known`."""

    def __init__(self, scenario: WorkplaceScenario, visits: Visits, known: Visits) -> None:
        super().__init__(scenario)
        self._visits, self._known = visits, known

    def occupancy(self) -> Floats:
        parked = presence(self._known.arrival, self._known.departure)
        return self._scenario.drivers * parked.mean(axis=0)

    def draw(self, rng: np.random.Generator) -> Fleet:
        chosen = rng.integers(len(self._visits.arrival), size=self._scenario.drivers)
        parked = presence(self._visits.arrival[chosen], self._visits.departure[chosen])
        energy = self._visits.energy_kwh[chosen]
        bounds = (self._shares * self._plausible_models(energy, parked.sum(axis=1))).cumsum(axis=1)
        model = (bounds[:, :-1] <= rng.random((len(chosen), 1)) * bounds[:, -1:]).sum(axis=1)
        fleet = self._draw_cars(model, parked, rng)
        need = energy * self._scenario.efficiency
        # The car did take this energy, so it arrived with room for it.
        initial = (fleet.battery_kwh - need).clip(fleet.lowest_kwh, fleet.initial_kwh)
        return fleet._replace(initial_kwh=initial, need_kwh=need)

    def _plausible_models(self, energy_kwh: Floats, stay: Floats) -> NDArray[np.bool_]:
        """(cars, models) those that could have taken the energy, or else come closest."""
        room = self._battery_kwh * (1 - self._scenario.min_charge) / self._scenario.efficiency
        most = np.minimum(room, self._rate_kw * stay[:, None])
        return most >= np.minimum(energy_kwh, most.max(axis=1))[:, None]

import numpy as np
import pytest


@pytest.fixture
def random_case():
    """A function from a seed to wholesale prices and a feasible station, often at its limits."""

    def draw(seed, hours):
        random = np.random.default_rng(seed)
        capacity, reserve = 10 ** random.uniform(-1.5, 1.5), random.choice([0, 0.2, 0.6])
        prices = [
            np.full(hours, 30.0),
            random.normal(50, 80, hours),
            random.choice([-100.0, 50, 320], hours),
            random.normal(50, 10, hours) * random.choice([1, 1, 100, -5], hours),
        ][seed % 4]
        return prices, {
            "capacity": capacity,
            "min_charge": reserve,
            "initial_charge": random.choice([reserve, 1, random.uniform(reserve, 1)]),
            "final_charge": random.choice([0, 0.5, 1]),
            "hosting_capacity": capacity * random.uniform(1.7 / hours, 1),
            "charge_rate": capacity,
            "discharge_rate": capacity * random.choice([0, 0.25, 1]),
            "charge_efficiency": random.choice([1, 0.95, 0.6]),
            "discharge_efficiency": random.choice([1, 0.95, 0.6]),
            "utility_linear": random.choice([0, 60, 320, 320]),
            "utility_quadratic": 10 ** random.uniform(0, 3) / capacity,
        }

    return draw

import numpy as np
import pytest

from chargemarket import InputError, InputWarning
from chargemarket.envs.network.env import NetworkEnv


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"capcity": 3}, "Did you mean 'capacity'"),
        ({"capacity": -1}, "capacity = -1.*Storage capacity, MWh"),
        ({"capacity": True}, "capacity"),
        ({"stations": 10**9}, "1000"),
        ({"episode_days": 400}, "31"),
        ({"step_minutes": 20}, "15, 30 or 60"),
        ({"storage_cost": float("nan")}, "storage_cost"),
        ({"min_price": 300}, "below max_price"),
        ({"initial_storage": 300}, "exceeds capacity"),
        ({"slope": [[1, -0.2], [-0.3, 1]]}, "symmetric"),
        ({"slope": [[1, 0.2], [0.2, 1]]}, r"slope\[0\]\[1\] = 0.2 is positive"),
        ({"slope": [[1, -1], [-1, 1]]}, "dominant"),
        ({"slope": [[0]]}, "not positive"),
        ({"slope": [[1, 0], [0]]}, "2 rows of 2"),
        ({"slope": [[1]], "stations": 3}, "3 rows of 3"),
        ({"intercept": [[1] * 20]}, "24 rows"),
        ({"station_capacity": [1, 2]}, "2 entries for 20"),
        ({"stations": 2, "station_names": ["a", "a"]}, "twice"),
        ({"cross_share": 0.99}, "negative demand"),
        ({"scenario": "defualt"}, "Did you mean 'default'"),
        ({"scenario": "missing.toml"}, "Cannot read"),
        ({"split": "tset"}, "Did you mean 'test'"),
        ({"solar": "sun.csv"}, "Give `prices` too"),
    ],
)
def test_bad_settings_name_their_cause(overrides, message):
    with pytest.raises(InputError, match=message):
        NetworkEnv(**overrides)


@pytest.mark.parametrize("stations", [1, 2, 20, 200])
def test_a_generated_network_keeps_its_total_size(stations):
    model = NetworkEnv(stations=stations).model
    assert model.slope.sum() == pytest.approx(0.7)
    assert 110 * 0.8 <= model.choke_prices().min() < model.choke_prices().max() <= 140 * 1.2
    if stations > 1:
        assert model.slope.sum(axis=1) == pytest.approx(0.7 * np.diag(model.slope))


def test_prices_that_drivers_will_not_pay_are_pointed_out(network_on):
    with pytest.warns(InputWarning, match="above what drivers will pay"):
        network_on([900] * 24)

"""The reference prices against plain searches that know only the demand function."""

import numpy as np
import pytest
from scipy.optimize import minimize

from chargemarket import InputError, parallel_env
from chargemarket.envs.network.competition import monopoly_prices, nash_prices
from chargemarket.envs.network.demand import linear_demand


def profits(slope, intercept, cost, prices):
    prices = np.atleast_2d(prices)
    return (prices - cost) * linear_demand(slope, np.tile(intercept, (len(prices), 1)), prices)


def random_market(seed):
    """Costs and limits range widely enough to price stations out, and to bind at both ends."""
    rng = np.random.default_rng(seed)
    count = rng.integers(2, 6)
    cross = np.triu(rng.random((count, count)), 1)
    cross += cross.T
    slope = np.diag(cross.sum(axis=1) + rng.uniform(0.1, 2, count)) - cross
    intercept = slope.sum(axis=1) * rng.uniform(20, 200, count)
    return slope, intercept, rng.uniform(-120, 160), rng.choice([0.0, 15]), rng.choice([90.0, 250])


def test_two_equal_stations_match_the_textbook():
    market = np.array([[2.0, -1], [-1, 2]]), np.array([100.0, 100]), 10.0, 0.0, 200.0
    assert nash_prices(*market) == pytest.approx([40, 40])
    assert monopoly_prices(*market) == pytest.approx([55, 55])


def test_a_strong_station_prices_just_low_enough_to_keep_a_weak_one_out():
    # At its cost of 40, the second station sells 10 - 2 x 40 + the first's price.
    market = np.array([[2.0, -1], [-1, 2]]), np.array([150.0, 10]), 40.0, 0.0, 200.0
    assert nash_prices(*market) == pytest.approx([70, 40], abs=1e-4)


def test_no_station_gains_by_leaving_the_nash_prices():
    met = set()
    for seed in range(200):
        slope, intercept, cost, lowest, highest = market = random_market(seed)
        prices = nash_prices(*market)
        earned = profits(slope, intercept, cost, prices)[0]
        assert lowest <= prices.min() and prices.max() <= highest
        for station in range(len(prices)):
            trials = np.tile(prices, (501, 1))
            trials[:, station] = np.linspace(lowest, highest, 501)
            best = profits(slope, intercept, cost, trials)[:, station].max()
            assert best <= earned[station] + 1e-5 * (abs(best) + 1), seed
        kinds = {
            "priced out": (earned == 0).any() and (earned > 0).any(),
            "floor": np.isclose(prices, lowest, atol=1e-4).any(),
            "ceiling": np.isclose(prices, highest).any(),
        }
        met |= {kind for kind, found in kinds.items() if found}
    assert len(met) == 3


@pytest.mark.parametrize("seed", range(40))
def test_no_search_beats_the_monopoly_prices(seed):
    slope, intercept, cost, lowest, highest = market = random_market(seed)
    prices = monopoly_prices(*market)
    assert lowest <= prices.min() and prices.max() <= highest

    def loss(trial):
        return -profits(slope, intercept, cost, trial).sum()

    starts = np.random.default_rng(seed).uniform(lowest, highest, (3, len(prices)))
    bounds = [(lowest, highest)] * len(prices)
    best = min(minimize(loss, start, bounds=bounds).fun for start in [prices, *starts])
    assert loss(prices) <= best + 1e-6 * abs(best) + 1e-3


def test_a_floor_that_hides_the_joint_optimum_is_refused():
    with pytest.raises(InputError, match="Lower min_price"):
        monopoly_prices(np.array([[2.0, -1], [-1, 2]]), np.array([200.0, 10]), 0.0, 60.0, 200.0)


@pytest.mark.parametrize("scenario", ["default", "drift", "volatile"])
@pytest.mark.parametrize(("reference", "index"), [("nash", 0), ("monopoly", 1)])
def test_playing_a_reference_earns_its_profit_and_its_index(scenario, reference, index):
    env = parallel_env("network", scenario=scenario, stations=5)
    env.reset(seed=2)
    assert np.isnan(env.collusion_index())
    earned = 0
    for prices in env.reference_prices()[reference]:
        earned += sum(
            env.step(dict(zip(env.agents, env.action_for(prices), strict=True)))[1].values()
        )
    assert earned == pytest.approx(env.total_profits()[reference])
    assert env.collusion_index() == pytest.approx(index, abs=1e-9)


def test_each_agent_sees_its_own_price_first_and_no_shared_limit_rations_it():
    env = parallel_env("network", stations=3, total_slope=70)
    env.reset(seed=0)
    observations, _, _, _, infos = env.step(
        dict(zip(env.agents, [[-0.5], [-0.4], [-0.3]], strict=True))
    )
    assert observations["station_3"][4:] == pytest.approx([-0.3, -0.5, -0.4])
    assert sum(info["sold"] for info in infos.values()) > 1000


@pytest.mark.parametrize("fields", [{"demand_model": "logit"}, {"station_capacity": 1.0}])
def test_references_are_refused_where_they_do_not_hold(fields):
    env = parallel_env("network", **fields)
    env.reset(seed=0)
    with pytest.raises(InputError, match="only for linear demand"):
        env.collusion_index()

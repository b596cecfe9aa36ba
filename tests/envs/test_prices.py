import numpy as np
import pytest

from chargemarket import InputError, parallel_env
from chargemarket.envs.options import make_env


@pytest.mark.parametrize("name", ["workplace", "aggregator", "corridor"])
def test_one_price_gives_a_whole_action_and_a_wrong_count_is_refused(name):
    env = make_env(name)
    for price, end in ((-1e6, -1), (1e6, 1)):
        assert np.array_equal(env.action_for(price), np.full(env.action_space.shape, end))
    with pytest.raises(InputError, match="3 prices"):
        env.action_for([10, 20, 30])
    with pytest.raises(InputError, match="not numbers"):
        env.action_for("cheap")


@pytest.mark.parametrize(
    ("name", "fields", "prices"),
    [("corridor", {}, [6, 7.5, 9]), ("network", {"stations": 3}, [60, 75, 90])],
)
def test_agents_post_the_prices_that_their_actions_were_made_for(name, fields, prices):
    env = parallel_env(name, **fields)
    env.reset(seed=0)
    infos = env.step(dict(zip(env.agents, env.action_for(prices), strict=True)))[4]
    assert [info["price"] for info in infos.values()] == pytest.approx(prices)

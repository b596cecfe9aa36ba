import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from gymnasium.vector import SyncVectorEnv
from stable_baselines3.common.vec_env import DummyVecEnv

from chargemarket.train.adapter import VecEnvAdapter
from chargemarket.train.experience import wrapped_batch
from chargemarket.train.splits import Splits

VIEW = "features-and-offsets"


def assert_same_steps(ours, theirs, steps):
    ours.seed(3), theirs.seed(3)
    np.testing.assert_array_equal(ours.reset(), theirs.reset())
    ends, generator = 0, np.random.default_rng(0)
    for _ in range(steps):
        actions = generator.uniform(-1, 1, (ours.num_envs, *ours.action_space.shape))
        (*got, infos), (*expected, their_infos) = ours.step(actions), theirs.step(actions)
        for one, other in zip(got, expected, strict=True):
            np.testing.assert_array_equal(one, other)
        for env in np.flatnonzero(got[2]):
            ends += 1
            for key in ("terminal_observation", "TimeLimit.truncated"):
                np.testing.assert_array_equal(infos[env][key], their_infos[env][key])
    assert ends >= 2 * ours.num_envs


def test_the_adapter_on_the_native_batch_equals_stable_baselines_own_loop():
    name = "ChargeMarket/Network-v0"
    ours = VecEnvAdapter(gym.make_vec(name, num_envs=2, stations=3))
    assert_same_steps(ours, DummyVecEnv([lambda: gym.make(name, stations=3)] * 2), steps=50)


def test_the_adapter_handles_episodes_that_are_cut_short_at_different_steps():
    makers = [lambda n=limit: gym.make("Pendulum-v1", max_episode_steps=n) for limit in (3, 5)]
    assert_same_steps(VecEnvAdapter(SyncVectorEnv(makers)), DummyVecEnv(makers), steps=12)


@pytest.fixture(scope="module")
def splits():
    return Splits.make("network", {"stations": 3, "initial_storage": 50, "salvage_value": 20})


def rewards(splits, wrappers, policy_seed, spread=0.3):
    """(episodes, steps, environments) under random choices."""
    envs = VecEnvAdapter(wrapped_batch(splits, wrappers, 16, seed=0))
    envs.seed(7), envs.reset()
    shape = (48, 16, *envs.action_space.shape)
    choices = np.random.default_rng(policy_seed).uniform(-spread, spread, shape)
    return np.array([envs.step(step)[1] for step in choices], float).reshape(2, 24, 16)


@pytest.mark.parametrize("shaping", ["storage-potential", "paired-reward"])
def test_shaping_moves_every_policys_return_by_the_same_amount(splits, shaping):
    shifts = [
        (rewards(splits, [VIEW, shaping], seed) - rewards(splits, [VIEW], seed)).sum(axis=1)
        for seed in (0, 1)
    ]
    np.testing.assert_allclose(*shifts, atol=0.02)
    assert np.abs(shifts).min() > 1


def test_the_twin_shares_the_agents_luck_in_every_episode(splits):
    assert not rewards(splits, [VIEW, "paired-reward"], 0, spread=0).any()


def test_augmented_days_come_from_the_training_days_alone():
    hours = pd.date_range("2023-05-01", periods=24 * 20, freq="h", tz="Europe/Berlin")
    prices = pd.Series(30.0 + np.arange(len(hours)) % 24, hours)
    later_changed = prices.where(hours < "2023-05-15", 70.0)
    first, second = (
        wrapped_batch(
            Splits.make("network", {"prices": given, "solar_capacity": 0}), ["augmented-days"], 1, 0
        ).unwrapped.market.wholesale_price
        for given in (prices, later_changed)
    )
    np.testing.assert_array_equal(first, second)
    assert len(np.unique(first[:, 0])) > 1000

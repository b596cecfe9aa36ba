import copy
import multiprocessing
import os

import gymnasium as gym
import numpy as np
import pytest

from chargemarket import InputError

ID = "ChargeMarket/Network-v0"


def play(envs, steps, seed=7, convert=np.asarray):
    envs.reset(seed=seed)
    actions = np.random.default_rng(0).uniform(-1, 1, (steps, *envs.action_space.shape))
    return [envs.step(convert(action)) for action in actions]


@pytest.mark.parametrize("scenario", ["default", "drift", "congested"])
def test_a_batch_equals_single_environments_across_resets(scenario):
    native = gym.make_vec(ID, 3, scenario=scenario)
    singles = gym.make_vec(ID, 3, vectorization_mode="sync", scenario=scenario)
    assert type(native).__name__ == "NetworkVectorEnv"
    for ours, theirs in zip(play(native, 60), play(singles, 60), strict=True):
        for index in range(4):
            np.testing.assert_array_equal(ours[index], theirs[index])
        assert ours[4].keys() == theirs[4].keys()
        for key, values in ours[4].items():
            np.testing.assert_array_equal(values.astype(str), theirs[4][key].astype(str))


@pytest.mark.parametrize(
    ("size", "threads", "scenario", "convert"),
    [
        (1024, 2, "default", np.float32),
        (301, 3, "drift", np.float64),
        (37, 5, "congested", lambda action: np.asfortranarray(action, np.float32)),
        (2, 2, "default", lambda action: action.astype(">f4")),
    ],
)
def test_the_thread_count_changes_nothing(size, threads, scenario, convert):
    alone, shared = (
        play(gym.make_vec(ID, size, threads=count, scenario=scenario), 100, convert=convert)
        for count in (1, threads)
    )
    for one, other in zip(alone, shared, strict=True):
        assert all(map(np.array_equal, one[:4], other[:4]))
        assert all(np.array_equal(values, other[4][key]) for key, values in one[4].items())


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_child_steps_without_its_parents_threads():
    envs = gym.make_vec(ID, 64, threads=2)
    rewards = play(envs, 3)[-1][1]
    child = multiprocessing.get_context("fork").Process(
        target=lambda: np.testing.assert_array_equal(play(envs, 3)[-1][1], rewards), daemon=True
    )
    child.start()
    child.join(120)
    assert child.exitcode == 0


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("threads", [1, 2])
def test_one_bad_action_moves_no_environment(threads, dtype):
    envs = gym.make_vec(ID, 4, threads=threads)
    envs.reset(seed=0)
    untouched, actions = copy.deepcopy(envs), np.full((4, 22), 0.5)
    with pytest.raises(InputError, match="NaN"):
        envs.step(np.vstack([actions[:3], np.full(22, np.nan)], dtype=dtype))
    np.testing.assert_array_equal(envs.step(actions)[0], untouched.step(actions)[0])


@pytest.mark.parametrize(
    ("options", "message"),
    [({"num_envs": 10**9}, "num_envs"), ({"num_envs": 0}, "num_envs"), ({"threads": 0}, "threads")],
)
def test_impossible_sizes_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        gym.make_vec(ID, **options)


def test_a_partial_reset_is_refused():
    with pytest.raises(InputError, match="together"):
        gym.make_vec(ID, 2).reset(options={"reset_mask": np.array([True, False])})

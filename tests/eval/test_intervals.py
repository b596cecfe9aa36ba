import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from chargemarket import InputError
from chargemarket.eval.intervals import gap_closed, mean_estimates, paired_difference, why_no_gap


def table(days=None, **utilities):
    parts = [
        pd.DataFrame({"policy": name, "episode": range(len(values)), "utility": values})
        for name, values in utilities.items()
    ]
    return pd.concat([part if days is None else part.assign(day=days) for part in parts])


@pytest.fixture
def random():
    return np.random.default_rng(7)


def test_paired_interval_agrees_with_students_t(random):
    day = random.normal(1000, 300, 400)
    better = day + random.normal(5, 2, 400)
    value, low, high = paired_difference(table(a=better, b=day), "a", "b")
    expected = stats.ttest_rel(better, day).confidence_interval()
    assert value == pytest.approx((better - day).mean())
    assert (low, high) == pytest.approx(expected, abs=0.05 * (expected.high - expected.low))


def test_pairs_are_matched_by_episode_and_not_by_row(random):
    episodes = table(a=random.normal(size=50), b=random.normal(size=50))
    shuffled = episodes.sample(frac=1, random_state=0)
    assert paired_difference(shuffled, "a", "b") == paired_difference(episodes, "a", "b")


def test_repeating_days_does_not_narrow_the_interval(random):
    utility, days = random.normal(size=20), np.arange(20)
    once = mean_estimates(table(days, a=utility), "utility")["a"]
    tenfold = mean_estimates(table(np.tile(days, 10), a=np.tile(utility, 10)), "utility")["a"]
    assert tenfold == pytest.approx(once)


def test_gap_closed_agrees_with_the_delta_method(random):
    floor = random.normal(1000, 300, 500)
    whole = random.normal(50, 10, 500)
    part = 0.8 * whole + random.normal(0, 5, 500)
    episodes = table(floor=floor, agent=floor + part, best=floor + whole)
    gaps = gap_closed(episodes, "floor", "best")
    ratio = part.mean() / whole.mean()
    half = 1.96 * stats.sem(part - ratio * whole) / whole.mean()
    assert gaps["agent"] == pytest.approx((ratio, ratio - half, ratio + half), abs=0.1 * half)
    assert (gaps["floor"], gaps["best"]) == ((0, 0, 0), (1, 1, 1))
    assert why_no_gap(episodes, "floor", "best") is None


@pytest.mark.parametrize(
    ("gain", "reason"),
    [([-1.0] * 10, "not beat"), ([1e-9] * 10, "not beat"), ([5.0, -4.9] * 5, "not clearly")],
)
def test_gap_closed_needs_a_reference_that_beats_the_floor(gain, reason):
    floor = np.arange(100.0, 110.0)
    assert reason in why_no_gap(table(floor=floor, best=floor + gain), "floor", "best")


def test_missing_values_are_skipped_and_too_few_give_no_interval():
    found = mean_estimates(table(few=[1, 3, *[math.nan] * 8], full=np.arange(10.0)), "utility")
    assert found["few"].value == 2
    assert math.isnan(found["few"].low)
    assert found["full"].low < 4.5 < found["full"].high


def test_bad_requests_are_refused():
    episodes = table(a=[1.0], b=[2.0])
    with pytest.raises(InputError, match="Unknown policy 'c'"):
        paired_difference(episodes, "a", "c")
    with pytest.raises(InputError, match="Did you mean 'utility'"):
        paired_difference(episodes, "a", "b", "utilty")
    with pytest.raises(InputError, match="twice"):
        paired_difference(pd.concat([episodes, episodes]), "a", "b")

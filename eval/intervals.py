"""Paired bootstrap intervals over the episodes of one `evaluate` table."""

import math
import warnings
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from chargemarket.envs.compiled import Floats
from chargemarket.inputs.errors import InputError, unknown_choice

RESAMPLES = 2000
MIN_DRAWS = 5
"""Fewer days or seeds than this give no interval: it would cover far less than it claims."""
TIE = 1e-6
"""Mean utilities this close, relatively, differ only by a solver's tolerance."""


class Estimate(NamedTuple):
    """A value and its 95% interval. Whatever is missing is NaN."""

    value: float
    low: float = math.nan
    high: float = math.nan


def bootstrap(
    samples: Sequence[np.ndarray], statistic: Callable[..., Floats]
) -> tuple[Floats, Floats]:
    """The ends of a seeded 95% percentile interval. Each sample is resampled on its own."""
    with warnings.catch_warnings():
        # A missing value gives a missing interval, which callers explain in their own words.
        warnings.simplefilter("ignore", RuntimeWarning)
        return stats.bootstrap(
            samples,
            statistic,
            n_resamples=RESAMPLES,
            batch=100,
            vectorized=True,
            method="percentile",
            rng=np.random.default_rng(0),
        ).confidence_interval


def paired_difference(
    episodes: pd.DataFrame, policy: str, other: str, column: str = "utility"
) -> Estimate:
    """The mean of `policy` less `other` on the same episodes of an `evaluate` table."""
    values = by_policy(episodes, column)
    for name in (policy, other):
        if name not in values:
            raise unknown_choice("policy", name, values.columns)
    difference = (values[policy] - values[other]).to_frame()
    return _estimates(difference, day_labels(episodes))[0]


def mean_estimates(
    episodes: pd.DataFrame, column: str, less: str | None = None
) -> dict[str, Estimate]:
    """Each policy's mean of a column, or its mean difference from the policy `less`."""
    values = by_policy(episodes, column)
    if less is not None:
        values = values.sub(values[less], axis="index")
    return dict(zip(values.columns, _estimates(values, day_labels(episodes)), strict=True))


def gap_closed(episodes: pd.DataFrame, floor: str, reference: str) -> dict[str, Estimate]:
    """(policy - floor) / (reference - floor), on mean utility. See `why_no_gap` first."""
    utility = by_policy(episodes, "utility")
    gains = utility.sub(utility[floor], axis="index")
    whole = gains.columns.get_loc(reference)
    estimates = _estimates(gains, day_labels(episodes), lambda means: means / means[whole])
    return dict(zip(gains.columns, estimates, strict=True))


def why_no_gap(episodes: pd.DataFrame, floor: str, reference: str) -> str | None:
    """Why gap closed means nothing here: its denominator is not clearly positive."""
    gain = paired_difference(episodes, reference, floor)
    tie = TIE * abs(by_policy(episodes, "utility")[floor].mean())
    if not gain.value > tie:
        return f"{reference} does not beat {floor} on these episodes."
    if gain.low <= 0:
        return f"{reference} does not clearly beat {floor}: the interval of its gain includes 0."
    return None


def by_policy(episodes: pd.DataFrame, column: str) -> pd.DataFrame:
    """One column of an `evaluate` table, as episodes by policies."""
    numeric = episodes.select_dtypes("number").columns.drop("episode")
    if column not in numeric:
        raise unknown_choice("column", column, numeric)
    if episodes.duplicated(["policy", "episode"]).any():
        raise InputError(
            "The table holds an episode twice for one policy, so its rows cannot be paired. "
            "Pass the table of a single `evaluate`."
        )
    values = episodes.pivot(index="episode", columns="policy", values=column)
    return values[episodes["policy"].unique()]


def day_labels(episodes: pd.DataFrame) -> pd.Series:
    """By episode, what is resampled: its day, since a repeat of a day is no new evidence."""
    first = episodes.drop_duplicates("episode").set_index("episode", drop=False)
    return first["day" if "day" in first else "episode"]


def _estimates(
    values: pd.DataFrame,
    days: pd.Series,
    transform: Callable[[Floats], Floats] = lambda means: means,
) -> list[Estimate]:
    """A function of the columns' means, which skip NaN. All columns share each resample."""
    by_day = values.groupby(days)
    totals, counts = by_day.sum().to_numpy(), by_day.count().to_numpy(dtype=float)

    def statistic(drawn: np.ndarray, axis: int = -1) -> Floats:
        weights = np.apply_along_axis(np.bincount, axis, drawn, minlength=len(totals))
        with np.errstate(invalid="ignore", divide="ignore"):
            return transform(((weights @ totals) / (weights @ counts)).T)

    every_day = np.arange(len(totals))
    enough = (counts > 0).sum(axis=0) >= MIN_DRAWS
    ends = np.full((2, values.shape[1]), math.nan)
    if enough.any():
        ends = np.where(enough, bootstrap([every_day], statistic), math.nan)
    return [Estimate(*row) for row in np.vstack([statistic(every_day), ends]).T.tolist()]

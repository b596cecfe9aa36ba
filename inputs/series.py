"""Checking a pandas Series that a user gives in place of a file."""

from datetime import tzinfo
from typing import Any

import numpy as np
import pandas as pd

from chargemarket.inputs.errors import InputError
from chargemarket.inputs.intervals import join
from chargemarket.inputs.table import Table
from chargemarket.inputs.table.stamps import has_date
from chargemarket.inputs.time_columns import TimeHabits, find_timeline
from chargemarket.inputs.timeline import NoTimeZoneError
from chargemarket.inputs.timezones import localize


def checked_series(series: Any, zone: tzinfo | None, what: str) -> pd.Series:
    """A sorted copy with float values and no missing ones, in `zone` if one is given."""
    if isinstance(series, pd.DataFrame):
        if series.shape[1] != 1:
            raise InputError(f"`{what}` is a DataFrame. Give one column of it, indexed by time.")
        series = series.iloc[:, 0]
    index = (
        series.index.to_timestamp() if isinstance(series.index, pd.PeriodIndex) else series.index
    )
    if not isinstance(index, pd.DatetimeIndex) and len(index) and has_date(str(index[0])):
        # pandas leaves stamps as text where their offset from UTC changes.
        table = Table(f"The `{what}` Series", pd.DataFrame({"time": index.map(str)}), [], None)
        rows = np.arange(len(index), dtype=np.float64)
        index = find_timeline(table, TimeHabits(), None).series(rows, zone).index
    if not isinstance(index, pd.DatetimeIndex) or index.hasnans:
        raise InputError(
            f"The `{what}` Series needs a time for every value. Give it a DatetimeIndex of "
            "interval starts, for example with pd.to_datetime."
        )
    try:
        values = series.to_numpy(dtype=np.float64, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"The `{what}` Series must hold numbers: {error}. Convert it.") from error
    if np.isinf(values).any():
        when = index[np.isinf(values)][0]
        raise InputError(f"The `{what}` Series is infinite at {when}. Correct or drop that value.")
    if index.tz is None:
        if zone is None:
            raise NoTimeZoneError(
                f"The `{what}` Series has no time zone. Give `timezone`, such as Europe/Berlin or "
                "UTC, or call tz_localize on it."
            )
        index = localize(index, zone, values)
    checked = pd.Series(values, index.tz_convert(zone or index.tz))
    return join([checked], f"The `{what}` Series").rename(series.name)

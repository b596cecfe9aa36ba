"""Time zones: naming them, and turning wall-clock stamps into instants across clock changes."""

import re
import warnings
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from difflib import get_close_matches
from functools import cache
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from chargemarket.inputs.errors import InputError, InputWarning
from chargemarket.inputs.table.stamps import parse_offset

# What headers call the clocks of markets. CET there means CET with its summer time.
CLOCK_NAMES = {
    "utc|gmt": "UTC",
    "ces?t|mes?z": "Europe/Berlin",
    "ees?t": "Europe/Helsinki",
    "wet": "Europe/Lisbon",
    "ept|edt": "America/New_York",
    "cpt|cdt": "America/Chicago",
    "mpt|mdt": "America/Denver",
    "ppt|pdt": "America/Los_Angeles",
    "aest": "Australia/Brisbane",
}
# Tried in turn on a file whose offsets from UTC change with the season.
SEASONAL_ZONES = (
    "Europe/Berlin", "Europe/London", "Europe/Helsinki", "America/New_York", "America/Chicago",
    "America/Denver", "America/Los_Angeles", "America/Halifax", "America/Santiago",
    "Australia/Sydney", "Australia/Adelaide", "Pacific/Auckland",
)  # fmt: skip


class SkippedTimeError(InputError):
    """A value is stamped with a time that the clocks jumped over."""


def parse_timezone(name: str | tzinfo) -> tzinfo:
    """A zone from its name, such as Europe/Berlin, or from a fixed offset, such as UTC+01:00."""
    if isinstance(name, tzinfo):
        return name
    text = str(name).strip()
    if text.lower() in _zone_names():
        return ZoneInfo(_zone_names()[text.lower()])
    with suppress(ValueError):
        if (seconds := parse_offset(text)) is not None:
            return fixed_offset(seconds / 3600)
    cities = [full for key, full in _zone_names().items() if key.endswith(f"/{text.lower()}")]
    closest = cities or get_close_matches(text, _zone_names().values(), n=1)
    hint = f" Did you mean {closest[0]!r}?" if closest else ""
    raise InputError(
        f"Unknown timezone {name!r}.{hint} Give a name such as Europe/Berlin or "
        "America/New_York, or a fixed offset such as UTC+01:00."
    )


@cache
def _zone_names() -> dict[str, str]:
    return {name.lower(): name for name in sorted(available_timezones())}


def fixed_offset(hours: float) -> tzinfo:
    return timezone(timedelta(hours=hours)) if hours else UTC


def standard_time(zone: tzinfo, year: int) -> tzinfo:
    """The zone's clock without summer time."""
    offsets = (pd.Timestamp(datetime(year, month, 15), tz=zone).utcoffset() for month in (1, 7))
    return fixed_offset(min(offsets).total_seconds() / 3600)


def zone_named_in(text: str) -> tzinfo | None:
    """The zone that a header such as "MTU (CET/CEST)" or "HourUTC" names."""
    for name in re.findall(r"[A-Za-z]+(?:/[\w+-]+)+", text):
        if name.lower() in _zone_names():
            return parse_timezone(name)
    if offset := re.search(r"(UTC|GMT) ?[+-]\d\d?(:?\d\d)?", text, re.I):
        return parse_timezone(offset[0])
    words = re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])|(?=[A-Z][a-z])", " ", text).lower())
    for word in words:
        for pattern, name in CLOCK_NAMES.items():
            if re.fullmatch(f"(?:date|time|stamp|hour)*(?:{pattern})", word):
                return ZoneInfo(name)
        if word in ("est", "mst", "pst"):
            return parse_timezone(word)
    return None


def zone_with_offsets(
    instants: pd.DatetimeIndex, offsets: NDArray[np.timedelta64]
) -> tzinfo | None:
    """A zone whose clock has these offsets from UTC at these instants."""
    if (offsets == offsets[0]).all():
        hours = offsets[0] / np.timedelta64(1, "h")
        return fixed_offset(hours) if abs(hours) <= 14 and hours * 4 % 1 == 0 else None
    wall = instants.tz_convert(None) + offsets
    for name in SEASONAL_ZONES:
        if (instants.tz_convert(name).tz_localize(None) == wall).all():
            return ZoneInfo(name)
    return None


def localize(
    wall: Any, zone: tzinfo, values: NDArray[np.float64], repeated: NDArray[np.bool_] | None = None
) -> pd.DatetimeIndex:
    """The instants of one series' wall-clock stamps, in the order of the file's rows.

    `repeated` marks the second pass through the autumn hour. Without it, the order of rows tells.
    The spring hour that does not exist becomes NaT, and is refused if it has a value.
    """
    wall = pd.DatetimeIndex(wall)
    first, second = both_passes(wall, zone)
    skipped = first.isna() & wall.notna() & ~np.isnan(values)
    if skipped.any():
        stamp = wall[skipped][0]
        raise SkippedTimeError(
            f"There is a value for {stamp:%Y-%m-%d %H:%M}, a time that the clocks of {zone} "
            "skipped. If the stamps ignore summer time, give a fixed offset as the timezone, "
            f"such as {standard_time(zone, stamp.year)}. Otherwise remove that row."
        )
    twice = (first != second) & first.notna()
    if repeated is None:
        repeated = np.zeros(len(wall), dtype=bool)
        if twice.any():
            repeated[twice] = _second_pass(wall, twice, values)
    return first.where(~repeated, second)


def both_passes(wall: pd.DatetimeIndex, zone: tzinfo) -> tuple[pd.DatetimeIndex, pd.DatetimeIndex]:
    """The first and last instant at which the clock shows each stamp, or NaT if it never does."""
    first, second = (
        wall.tz_localize(zone, ambiguous=np.full(len(wall), summer), nonexistent="NaT")
        for summer in (True, False)
    )
    return first, second


def _second_pass(
    wall: pd.DatetimeIndex, twice: NDArray[np.bool_], values: NDArray[np.float64]
) -> NDArray[np.bool_]:
    moves = np.sign(np.diff(wall.asi8))
    forward, backward = (moves > 0).sum(), (moves < 0).sum()
    if min(forward, backward) > 0.2 * len(wall) and wall[twice].has_duplicates:
        warnings.warn(
            "The rows are in no order, and the hour that repeats in autumn is not marked, so its "
            "two values may be swapped. Episodes use their mean, which is not affected.",
            InputWarning,
            stacklevel=2,
        )
    order = slice(None, None, -1 if backward > forward else 1)
    rows = pd.Series(np.nan_to_num(values[twice], nan=np.inf), wall[twice]).iloc[order]
    by_stamp = rows.groupby(level=0)
    # Comparing values keeps a row that was merely pasted twice from passing for the second hour.
    differs = rows.to_numpy() != by_stamp.transform("first").to_numpy()
    all_equal = by_stamp.transform("nunique").to_numpy() == 1
    return (differs | (all_equal & rows.index.duplicated()))[order]

"""Finding when each row of a table begins, however its columns spell that."""

import re
import warnings
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, tzinfo
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from chargemarket.inputs.errors import InputError, InputWarning
from chargemarket.inputs.intervals import HOUR, durations, seconds_of
from chargemarket.inputs.table import Stamps, Table, name_key
from chargemarket.inputs.table.stamps import (
    DAY,
    FIRST_YEAR,
    LAST_YEAR,
    NO_OFFSET,
    has_clock,
    has_date,
    parse_offset,
)
from chargemarket.inputs.timezones import (
    SkippedTimeError,
    localize,
    standard_time,
    zone_named_in,
    zone_with_offsets,
)

TYPICAL_YEAR = 1990  # The year given to data that have none. It is not a leap year.
END = re.compile(r".*(?<!cal)(?<!week)end(e|ing)?(time|date|stamp|utc|gmt|local|[ecmp]pt)*|.*(bis|until)|(date|time|valid)?to|he|end.*")  # fmt: skip
START = re.compile(r".*(start|begin|anfang).*|hb")
BOOKKEEPING = re.compile(r".*(updat|publish|creat|modif|export|retriev|correct|issue).*")
HOUR_COLUMN = r"(delivery|opr)?(hours?|hr|stunde|hora|heure|ora)(ending|end|beginning|start|ofday)?(utc|gmt|local|ces?t|[ecmp][sp]t)?|h[eb]?"  # fmt: skip
REPEAT_COLUMN = "repeatedhour(flag)?|dstflag"
ZONE_COLUMN = "timezone|tz|utcoffset"


class NoTimeZoneError(InputError):
    """Neither the stamps nor the user say which clock is meant."""


@dataclass(frozen=True)
class TimeHabits:
    """What a publisher's files do not say about their stamps."""

    zone: str | None = None
    """The market's local time, in which stamps are unless their column says otherwise."""
    column: str = ".*"
    """A pattern for the columns that may hold the stamps."""
    day_first: bool | None = None
    ends: Literal["never", "always", "below an hour"] = "never"
    """When a stamp marks the end of its interval, though its column's name does not say so."""


@dataclass(frozen=True)
class Timeline:
    """The rows' stamps, before they are tied to a time zone."""

    table: Table
    columns: list[str]
    stamps: Stamps
    ends: bool
    """Whether the stamps mark the ends of their intervals."""
    local_wall: NDArray[np.datetime64] | None = None
    """Local time, where a table gives it beside UTC."""

    def stated_zone(self) -> tzinfo | None:
        titles = "\n".join(" ".join(row) for row in self.table.preamble)
        notes = re.findall(r"(?i)(?:time ?zone|zeitzone|times?(?: are)? in)[ :=]+(\S+)", titles)
        return next(filter(None, map(zone_named_in, self.columns + notes)), None)

    def series(
        self, values: NDArray[np.float64], zone: tzinfo | None, local_zone: tzinfo | None = None
    ) -> pd.Series:
        """The values by interval start, in local time.

        `zone` is the clock of stamps that state none. `local_zone` is that of the result.
        """
        undated = np.isnat(self.stamps.wall) & ~np.isnan(values)
        if undated.any():
            problem = "is no time, but the row has a value. Correct the cell, or remove the row."
            raise self.table.error(int(undated.argmax()), self.columns[0], problem)
        wall, offsets = pd.DatetimeIndex(self.stamps.wall), self.stamps.offset
        marked = ~np.isnat(offsets)
        instants = (wall - offsets).tz_localize(UTC)
        stated = self.stated_zone()
        if (marked | wall.isna()).all():
            instants = _interval_starts(instants) if self.ends else instants
        else:
            local = self._on_clock(wall, values, stated, zone)
            instants = local if self.ends else local.where(~marked, instants.tz_convert(local.tz))
        if not (local_zone := local_zone or self._local_zone(instants, stated)):
            local_zone = instants.tz
        return pd.Series(values, instants.tz_convert(local_zone))

    def _on_clock(
        self,
        wall: pd.DatetimeIndex,
        values: NDArray[np.float64],
        stated: tzinfo | None,
        given: tzinfo | None,
    ) -> pd.DatetimeIndex:
        zone = stated or given
        if zone is None:
            raise NoTimeZoneError(
                f"{self.table.source} does not say which time zone its stamps are in. Give "
                "`timezone` (--timezone): a name such as Europe/Berlin or America/New_York if "
                "they follow summer time, or else UTC or a fixed offset such as UTC+01:00."
            )
        try:
            return self._localize(wall, values, zone)
        except SkippedTimeError as error:
            if stated is None:
                raise SkippedTimeError(f"{self.table.source}: {error}") from None
        standard = standard_time(zone, wall.min().year)
        warnings.warn(
            f"{self.table.source} has values in the hour that {zone} skips in spring, so its "
            f"stamps were read as standard time, {standard}.",
            InputWarning,
            stacklevel=2,
        )
        return self._localize(wall, values, standard).tz_convert(zone)

    def _localize(
        self, wall: pd.DatetimeIndex, values: NDArray[np.float64], zone: tzinfo
    ) -> pd.DatetimeIndex:
        repeated = None
        if flag := self.table.find(REPEAT_COLUMN):
            marks = pd.Series(self.table.text(flag)).str.lower()
            repeated = marks.str.match("y|t|1|wahr").to_numpy(dtype=bool)
        if not self.ends:
            return localize(wall, zone, values, repeated)
        # At a clock change, an end is written on the clock of its interval or on the next one's.
        with suppress(SkippedTimeError):
            starts = localize(_interval_starts(wall), zone, values, repeated)
            if starts.nunique() > wall.nunique() or not wall.dropna().has_duplicates:
                return starts
        return _interval_starts(localize(wall, zone, values, repeated))

    def _local_zone(self, instants: pd.DatetimeIndex, stated: tzinfo | None) -> tzinfo | None:
        if stated is not None and str(stated) != "UTC":
            return stated
        offsets = self.stamps.offset
        if self.local_wall is not None:
            offsets = self.local_wall - self.stamps.wall
        known = ~np.isnat(offsets) & instants.notna()
        if known.sum() < instants.notna().sum() or not known.any():
            return None
        stamped = pd.DatetimeIndex(self.stamps.wall - offsets).tz_localize(UTC)
        moments = instants if self.local_wall is not None else stamped
        return zone_with_offsets(moments[known], offsets[known])


def _interval_starts(ends: pd.DatetimeIndex) -> pd.DatetimeIndex:
    distinct, positions = np.unique(seconds_of(ends.fillna(ends.min())), return_inverse=True)
    lengths = durations(-distinct[::-1])[::-1]
    return ends - lengths[positions].astype("timedelta64[s]")


def time_columns(table: Table) -> list[str]:
    """Every column that is about time, and so holds no values or names."""
    names = (
        rf"{HOUR_COLUMN}|{REPEAT_COLUMN}|{ZONE_COLUMN}|year|month|day|minute|(delivery)?interval"
    )
    return [*_dated(table), *table.find_all(names), *_clock_columns(table)]


def find_timeline(table: Table, habits: TimeHabits, day_first: bool | None) -> Timeline:
    dated = [name for name in _dated(table) if re.fullmatch(habits.column, name_key(name))]
    timed = [name for name in dated if any(map(_has_time, table.sample(name)))]
    has_hours = table.find(HOUR_COLUMN) or _clock_columns(table)
    if timed or (dated and not has_hours):
        column = min(timed or dated, key=lambda name: _rank(table, name))
        stamps = table.stamps(column, day_first, habits.day_first)
        if not has_hours or len(np.unique(stamps.wall - stamps.wall.astype("M8[D]"))) > 1:
            return _whole_stamps(table, column, stamps, timed, habits, day_first)
    if dated:
        column = min(dated, key=lambda name: _rank(table, name))
        days = table.stamps(column, day_first, habits.day_first).wall
    else:
        column, days = _days_from_parts(table)
    hour_column, since_midnight, ends = _time_of_day(table)
    stamps = Stamps(days + since_midnight, _offset_column(table))
    return Timeline(table, [column, hour_column], stamps, ends)


def _whole_stamps(
    table: Table,
    column: str,
    stamps: Stamps,
    timed: list[str],
    habits: TimeHabits,
    day_first: bool | None,
) -> Timeline:
    steps = np.diff(np.unique(stamps.wall[~np.isnat(stamps.wall)]).astype(np.int64))
    below_an_hour = bool(steps.size) and np.median(steps) < HOUR
    ends = (
        _is_end(column)
        or stamps.has_hour_24
        or habits.ends == "always"
        or (habits.ends == "below an hour" and below_an_hour)
    )
    if np.isnat(stamps.offset).all():
        stamps = Stamps(stamps.wall, _offset_column(table))
    others = [name for name in timed if name != column and _is_end(name) == _is_end(column)]
    local_wall = None
    if others and habits.zone is None and _is_utc(column):
        with suppress(InputError):  # It only names the zone, so a fault in it does no harm.
            local_wall = table.stamps(others[0], day_first, habits.day_first).wall
    return Timeline(table, [column], stamps, bool(ends), local_wall)


def _dated(table: Table) -> list[str]:
    counted = table.find_all("(unix|epoch).*|.*(time|stamp|date|datum|zeit)(utc|gmt|m?s)?|ts")
    return table.columns_of(has_date) + [
        name for name in table.columns_of(_is_count) if name in counted
    ]


def _is_count(text: str) -> bool:
    return re.fullmatch(r"\d{5}([.,]\d+)?|\d{9,13}(\.\d+)?", text) is not None


def _has_time(text: str) -> bool:
    return has_clock(text) or (_is_count(text) and len(text) > 5)


def _clock_columns(table: Table) -> list[str]:
    return table.columns_of(lambda text: has_clock(text) and not has_date(text))


def _is_end(column: str) -> bool:
    bare = name_key(re.sub(r"[(\[].*", "", column)) or name_key(column)
    says_end = END.fullmatch(bare) or re.search(r"(?i)\bend(ing)?\b", column)
    return bool(says_end) and not START.fullmatch(name_key(column))


def _is_utc(column: str) -> bool:
    return str(zone_named_in(column)) == "UTC"


def _rank(table: Table, column: str) -> tuple[bool, ...]:
    """Lowest for the best column: one that varies, starts its intervals, and is in UTC."""
    constant = len(set(table.sample(column))) == 1
    return (
        bool(BOOKKEEPING.fullmatch(name_key(column))),
        constant,
        _is_end(column),
        not _is_utc(column),
    )


def _offset_column(table: Table) -> NDArray[np.timedelta64]:
    if column := table.find(ZONE_COLUMN):
        codes, names = pd.factorize(table.text(column))
        with suppress(ValueError):  # Names of zones are left to the `timezone` option.
            return np.array(list(map(parse_offset, names)), dtype="timedelta64[s]")[codes]
    return np.full(len(table), NO_OFFSET)


def _whole_numbers(table: Table, column: str, low: int, high: int) -> NDArray[np.int64]:
    values = table.numbers(column)
    wrong = ~((values >= low) & (values <= high) & (values % 1 == 0))
    if wrong.any():
        problem = f"is not a whole number from {low} to {high}. Correct it, or use full stamps."
        raise table.error(int(wrong.argmax()), column, problem)
    return values.astype(np.int64)


def _days_from_parts(table: Table) -> tuple[str, NDArray[np.datetime64]]:
    year, month, day = table.find("year|jahr"), table.find("month|monat"), table.find("day|tag")
    if not (month and day):
        raise InputError(
            f"{table.source} has no column of dates among {', '.join(table.columns[:20])}. "
            "Add one, with stamps like 2024-01-31 13:00."
        )
    parts = {
        "year": _whole_numbers(table, year, FIRST_YEAR, LAST_YEAR) if year else TYPICAL_YEAR,
        "month": _whole_numbers(table, month, 1, 12),
        "day": _whole_numbers(table, day, 1, 31),
    }
    days = pd.to_datetime(pd.DataFrame(parts), errors="coerce").to_numpy("datetime64[s]")
    if np.isnat(days).any():
        raise table.error(int(np.isnat(days).argmax()), day, "is no day of that month. Correct it.")
    return day, days


def _time_of_day(table: Table) -> tuple[str, NDArray[np.timedelta64], bool]:
    """The column, each row's time since midnight, and whether that ends the row's interval."""
    if clocks := _clock_columns(table):
        column = min(clocks, key=_is_end)
        times = table.clock_times(column)
        if _is_end(column) and not (times == DAY).any():
            times[times == np.timedelta64(0, "s")] = DAY  # A day's last hour ends at 00:00.
        return column, times, _is_end(column) or bool((times == DAY).any())
    hour_column = table.find(HOUR_COLUMN)
    if hour_column is None:
        raise InputError(f"{table.source} has dates but no time of day. Add a column of hours.")
    hours = _whole_numbers(table, hour_column, 0, 24)
    minutes = np.zeros_like(hours)
    if minute := table.find("minutes?"):
        minutes = _whole_numbers(table, minute, 0, 59)
    elif quarter := table.find("deliveryinterval"):
        minutes = 15 * (_whole_numbers(table, quarter, 1, 4) - 1)
    starts = hours - _first_hour(table, hour_column, hours)
    return hour_column, (starts * HOUR + minutes * 60).astype("timedelta64[s]"), False


def _first_hour(table: Table, column: str, hours: NDArray[np.int64]) -> int:
    """Whether the hour after midnight is numbered 0 or 1."""
    if _is_end(column) or (name_key(column) == "deliveryhour" and hours.min() > 0):
        return 1
    if START.fullmatch(name_key(column)) or (hours.min() == 0 and hours.max() < 24):
        return 0
    if hours.min() > 0 and hours.max() == 24:
        return 1
    raise InputError(
        f"{table.source}: column {column!r} could number the hours from 0 or from 1. Rename it "
        "'hour beginning' or 'hour ending'."
    )

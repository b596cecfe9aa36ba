"""Charging sessions in the JSON layout of Caltech's ACN-Data."""

import json
import math
import os
import warnings
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import pandas as pd

from chargemarket.inputs.errors import InputError, InputWarning

MAX_BYTES = 500_000_000
MAX_SESSION_KWH = 2000.0
YEARS = range(1990, 2200)
STATION, START, END, ENERGY = "stationID", "connectionTime", "disconnectTime", "kWhDelivered"


def read_sessions(path: str | os.PathLike[str], timezone: str | None = None) -> pd.DataFrame:
    """One row per session, by start: `station`, `start`, `end` and `energy_kwh`.

    `start` and `end` are when the car was plugged in and unplugged, in the site's own time zone.
    The log names that zone, and `timezone` takes its place. Unfinished and repeated sessions are
    left out, with a warning.
    """
    path = Path(path)
    records = _records(path)
    rows = [
        _session(record, f"{path}, session {number}") for number, record in enumerate(records, 1)
    ]
    zone = _zone(records, timezone, path)
    table = pd.DataFrame(rows, columns=["station", "start", "end", "energy_kwh"])
    for column in ("start", "end"):
        table[column] = pd.to_datetime(table[column], utc=True).dt.tz_convert(zone)
    table = _without(table, table.isna().any(axis=1), "lack a time or their energy", path)
    table = _without(table, table["end"] <= table["start"], "do not end after they start", path)
    table = _without(table, table.duplicated(), "repeat another", path)
    return table.sort_values(["start", "station"], ignore_index=True)


def _records(path: Path) -> list[Any]:
    try:
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path} is over {MAX_BYTES // 10**6} MB. Export a shorter period.")
        document = json.loads(path.read_bytes())  # Given bytes, it detects UTF-16 and a BOM.
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    except UnicodeDecodeError as error:
        raise InputError(f"{path} is not UTF-8 text. Save it as UTF-8.") from error
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(
            f"{path} is not valid JSON: {error}. If the download was cut short, fetch it again."
        ) from error
    records = document.get("_items") if isinstance(document, dict) else document
    if not isinstance(records, list) or not records:
        raise InputError(
            f"{path} holds no sessions. Give an ACN-Data export, which lists them under `_items`."
        )
    return records


def _session(record: Any, where: str) -> tuple[str, datetime | None, datetime | None, float]:
    fields = record if isinstance(record, dict) else {}
    for key in (STATION, START):
        if key not in fields:
            raise InputError(
                f"{where} has no {key}. Give an ACN-Data export, whose sessions have "
                f"{STATION}, {START}, {END} and {ENERGY}."
            )
    station = str(fields[STATION]).strip() if fields[STATION] is not None else ""
    return (
        station or "unknown",
        _instant(fields[START], f"{where}: {START}"),
        _instant(fields.get(END), f"{where}: {END}"),
        _energy(fields.get(ENERGY), f"{where}: {ENERGY}"),
    )


def _instant(value: Any, where: str) -> datetime | None:
    if value in (None, ""):
        return None
    for parse in (datetime.fromisoformat, parsedate_to_datetime):
        try:
            instant = parse(str(value).strip())
        except (ValueError, OverflowError):
            continue
        if instant.tzinfo is not None and instant.year in YEARS:
            return instant.astimezone(UTC)
    raise InputError(
        f"{where} is {value!r:.60}, which is not a time with its zone. Write it as "
        "'Mon, 06 Jan 2020 16:30:00 GMT' or '2020-01-06T08:30:00-08:00'."
    )


def _energy(value: Any, where: str) -> float:
    if value in (None, ""):
        return math.nan
    try:
        energy = float(str(value))
    except ValueError:
        energy = math.nan
    if not 0 <= energy <= MAX_SESSION_KWH:
        raise InputError(
            f"{where} is {value!r:.60}. Give a number of kWh from 0 to {MAX_SESSION_KWH:g}, "
            "with a decimal point."
        )
    return energy


def _zone(records: list[dict[str, Any]], given: str | None, path: Path) -> ZoneInfo:
    stated = {str(record.get("timezone") or "").strip() for record in records} - {""}
    names = [given] if given else sorted(stated)
    if len(names) != 1:
        found = f"several time zones ({', '.join(names):.200})" if names else "no time zone"
        raise InputError(f"{path} names {found}. Give the site's (--timezone Europe/London).")
    try:
        return ZoneInfo(names[0])
    except (KeyError, ValueError, OSError):
        raise InputError(
            f"Unknown time zone {names[0]!r:.60} for {path}. Give the site's by its IANA name "
            "(--timezone Europe/London)."
        ) from None


def _without(table: pd.DataFrame, faulty: pd.Series, fault: str, path: Path) -> pd.DataFrame:
    if faulty.all():
        raise InputError(f"All sessions in {path} {fault}. Export finished sessions.")
    if faulty.any():
        note = f"{path.name}: left out {faulty.sum()} session(s) that {fault}."
        warnings.warn(note, InputWarning, stacklevel=3)
    return table[~faulty]

"""Tells a history's files and layouts apart, and reads them."""

import os
import re
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from chargemarket.inputs.errors import InputError, InputWarning
from chargemarket.inputs.history.columns import Columns
from chargemarket.inputs.history.distance import distances
from chargemarket.inputs.history.intervals import long_history, wide_energy, wide_prices
from chargemarket.inputs.history.options import HistoryOptions
from chargemarket.inputs.history.record import History
from chargemarket.inputs.history.sessions import history_of, sessions_of
from chargemarket.inputs.sessions import read_sessions
from chargemarket.inputs.table import name_key, read_table
from chargemarket.inputs.table.grids import SUFFIXES

# What a file's name says it holds. The first that matches counts.
FILE_ROLES = {
    "distance": "dist(ance|$)",
    "price": "price|tariff|fee",
    "energy": "volume|energy|kwh|demand|load|consum|session",
}


def read_history(
    source: str | os.PathLike[str] | Sequence[Path],
    options: HistoryOptions | None = None,
    *,
    tariffs: Sequence[Path] = (),
    distance: Path | None = None,
) -> History:
    """A session log, a long table or a wide table of energy, or a folder or list of such files.

    `tariffs` are wide tables of prices, which add up. Among several files, names tell which are
    energy, prices and distances.
    """
    options = options or HistoryOptions()
    sources = [Path(source)] if isinstance(source, str | os.PathLike) else list(source)
    energy, found_tariffs, found_distance = _sort_files(sources, bool(tariffs))
    tariffs, distance = tariffs or found_tariffs, distance or found_distance
    if len({path.resolve() for path in tariffs}) < len(tariffs):
        raise InputError("A price table is given twice, and would count twice. Give each once.")
    history = _read_energy(energy, options)
    beside = replace(options, columns=())
    if tariffs:
        parts = [Columns(read_table(path), beside) for path in tariffs]
        price, currency = wide_prices(parts, history.energy)
        history = History(history.energy, price, currency)
    if distance is not None:
        table = Columns(read_table(distance), beside)
        history = replace(history, distance=distances(table, history.energy.columns))
    return history


def _sort_files(
    sources: list[Path], has_tariffs: bool
) -> tuple[list[Path], list[Path], Path | None]:
    """The files of energy, of prices and of distances."""
    files = [file for source in sources for file in _files(source.expanduser())]
    if len(files) == 1:
        return files, [], None
    roles: dict[str | None, list[Path]] = {role: [] for role in (*FILE_ROLES, None)}
    for file in files:
        name = name_key(file.name.partition(".")[0])
        role = next((role for role, words in FILE_ROLES.items() if re.search(words, name)), None)
        roles[role].append(file)
    energy = roles["energy"] or roles[None]
    tariffs = [] if has_tariffs else roles["price"]
    has_total = any(re.fullmatch("prices?|.*total.*", name_key(file.stem)) for file in tariffs)
    if (
        not energy
        or len(roles["distance"]) > 1
        or (len(tariffs) > 1 and has_total)
        or (len(energy) > 1 and (tariffs or len({file.suffix for file in energy}) > 1))
    ):
        raise InputError(
            f"It is not clear which of {_names(files)} to use. Give the file of energy or "
            "sessions alone, with --tariffs for the price tables and --distance for distances."
        )
    if roles["energy"] and roles[None]:
        warnings.warn(f"Not used: {_names(roles[None])}.", InputWarning, stacklevel=3)
    return energy, tariffs, next(iter(roles["distance"]), None)


def _files(source: Path) -> list[Path]:
    if not source.is_dir():
        return [source]
    files = [
        file
        for file in sorted(source.iterdir())
        if file.suffix.lower() in (*SUFFIXES, ".json") and not file.name.startswith((".", "~$"))
    ]
    if not files:
        inside = [file for file in sorted(source.iterdir()) if file.is_dir()]
        hint = f", such as one of its folders: {_names(inside)}" if inside else ""
        raise InputError(f"{source} holds no tables. Give a history's file or folder{hint}.")
    return files


def _names(files: list[Path]) -> str:
    return f"{', '.join(file.name for file in files):.300}"


def _read_energy(files: list[Path], options: HistoryOptions) -> History:
    if all(file.suffix.lower() == ".json" for file in files):
        logs = [read_sessions(file, options.timezone) for file in files]
        if len({str(log["start"].dt.tz) for log in logs}) > 1:
            raise InputError(f"{_names(files)} are in different time zones. Fit each alone.")
        return history_of(pd.concat(logs).drop_duplicates(ignore_index=True))
    columns = Columns(read_table(files), options)
    if _is_session_log(columns):
        return history_of(sessions_of(columns))
    if columns.candidates("station") or columns.candidates("price"):
        return long_history(columns)
    name = name_key(files[0].stem)
    if re.search(f"{FILE_ROLES['distance']}|{FILE_ROLES['price']}", name):
        raise InputError(
            f"By its name, {files[0]} holds prices or distances, not energy. Give its folder, or "
            "the table of energy with --tariffs and --distance."
        )
    return History(wide_energy(columns))


def _is_session_log(columns: Columns) -> bool:
    """Sessions begin at any moment and differ in length. Intervals do neither."""
    if not (starts := columns.candidates("start")):
        return False
    start = pd.DatetimeIndex(columns.stamps(starts[0]).wall)
    if (start.dropna() == start.dropna().normalize()).all():
        return False  # The hours are in a column of their own.
    if (end := columns.find("end")) is not None:
        lengths = (pd.DatetimeIndex(columns.stamps(end).wall) - start).dropna().value_counts()
        if len(lengths) and lengths.iloc[0] < 0.99 * lengths.sum():
            return True
    distinct = start.dropna().unique().sort_values()
    has_energy, off_grid = bool(columns.candidates("energy")), (distinct.minute % 5 > 0).sum()
    if has_energy and off_grid > len(distinct) / 2:
        return True
    gaps = distinct.diff().dropna().value_counts()
    has_length = bool(columns.candidates("duration") or columns.candidates("charging"))
    return has_energy and has_length and gaps.max() < 0.8 * gaps.sum()

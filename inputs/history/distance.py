"""A square table of the distances between stations."""

import numpy as np
import pandas as pd

from chargemarket.inputs.errors import InputError
from chargemarket.inputs.history.columns import Columns
from chargemarket.inputs.history.intervals import matching


def distances(columns: Columns, stations: pd.Index) -> pd.DataFrame:
    """Rows are named by a first column, or else stand in the header's order."""
    table, names = columns.table, columns.table.columns
    row_names = names
    if len(names) == len(table) + 1:
        row_names, names = list(table.text(names[0])), names[1:]
    if len(names) != len(table) or len(set(row_names)) != len(table):
        raise InputError(
            f"{table.source} is not a square table of distances. Give it a column and a row for "
            "each station, with their names in the header."
        )
    square = pd.DataFrame({name: columns.amounts(name) for name in names}, row_names)
    rows, wanted = (matching(each, stations, table.source) for each in (row_names, names))
    distance = square.loc[rows, wanted].to_numpy()
    distance = np.fmin(distance, distance.T)
    if (
        np.nan_to_num(np.diag(distance)).any()
        or np.isnan(distance[~np.eye(len(rows), dtype=bool)]).any()
    ):
        raise InputError(
            f"{table.source} must have a distance for each pair of stations, and zero from a "
            "station to itself. Fill it in, and put its rows in the header's order."
        )
    return pd.DataFrame(np.nan_to_num(distance), stations, stations)

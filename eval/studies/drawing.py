"""The set-up that the studies' figures share."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from chargemarket.envs.viewer import COLOURS, tidy


def new_figure(
    inches: tuple[float, float], rows: int = 1, columns: int = 1, **sharing: Any
) -> tuple[Figure, list[Axes]]:
    """A figure and its axes, row by row. Lines take the project's colours in turn."""
    figure = Figure(figsize=inches, layout="constrained")
    grid = list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)
    for axes in grid:
        axes.set_prop_cycle(color=COLOURS)
        tidy(axes)
    return figure, grid


def with_legend(figure: Figure) -> Figure:
    """The figure, with its first axes' legend in a row below it."""
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=len(labels), frameon=False)
    return figure

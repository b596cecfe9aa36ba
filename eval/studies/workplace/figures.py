"""The two papers' figures, redrawn from the study's tables."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from chargemarket.envs.viewer import COLOURS
from chargemarket.envs.workplace.demand import paper_demand
from chargemarket.envs.workplace.env import WorkplaceEnv
from chargemarket.eval.studies.drawing import new_figure, with_legend
from chargemarket.eval.studies.workplace.cases import CHARGERS, COSTS, DEMANDS, REVENUES, select
from chargemarket.eval.studies.workplace.pricing import (
    CARS,
    FIXED_CASE,
    TURN_DOWN_HOURS,
    TURN_UP_HOURS,
)

SWEEP_LABELS = {"panels": "Solar panels", "evs": "EVs", "rate": "Multiple of the measured rate"}
PROFILES = {
    "V2G, original demand": ("monopoly", "V2G", "original"),
    "G2V, original demand": ("monopoly", "G2V", "original"),
    "V2G, flat tariff": ("flat", "V2G", "original"),
    "V2G, elastic demand": ("monopoly", "V2G", "elastic"),
    "V2G, inelastic demand": ("monopoly", "V2G", "inelastic"),
}


def bid_ranges(ranges: pd.DataFrame) -> Figure:
    figure, row = _figure("The profitable range about the best quantity", 3, "kWh per EV", False)
    for axes, (varied, label) in zip(row, SWEEP_LABELS.items(), strict=True):
        sweep = ranges[ranges["varied"] == varied]
        reach = [sweep["optimum"] - sweep["minimum"], sweep["maximum"] - sweep["optimum"]]
        axes.errorbar(sweep["value"], sweep["optimum"], reach, fmt="*", capsize=3)
        axes.set_xlabel(label)
    return figure


def car_responses(responses: pd.DataFrame) -> Figure:
    names = [*CARS, FIXED_CASE]
    figure, row = _figure("Single cars' schedules", len(names), "kWh bought")
    for axes, name in zip(row, names, strict=True):
        _hours(axes, responses[name])
        _shade_windows(axes, list(TURN_DOWN_HOURS), list(TURN_UP_HOURS))
        axes.set_title(name)
    return with_legend(figure)


def occupancy(hourly: pd.DataFrame) -> Figure:
    figure, (cars, solar) = _figure("Occupancy and solar output", 2, "Expected EVs", False)
    for demand, (_, drivers) in DEMANDS.items():
        day = select(hourly, "monopoly", "V2G", demand, CHARGERS[0])
        _hours(cars, day["occupancy"], f"{drivers} drivers")
    _hours(solar, day["solar_kwh"])
    solar.set_ylabel("Solar output (kW)")
    return with_legend(figure)


def demand_curves() -> Figure:
    figure, row = _figure("One EV's hour in the service windows", 3, "Pence", False)
    station = WorkplaceEnv("paper").station
    cost = station.scenario.grid_price
    for axes, charger_kw in zip(row, CHARGERS, strict=True):
        demand = paper_demand(charger_kw)
        outlook = station.outlook(demand, sunshine=1.0)
        solar = outlook.solar_per_ev[outlook.turn_down | outlook.turn_up].mean()
        quantity = np.linspace(*demand.break_even(cost, solar), 100)
        revenue, outlay = demand.price(quantity) * quantity, cost * (quantity - solar)
        axes.plot(quantity, demand.price(quantity), label="Price per kWh")
        axes.plot(quantity, revenue, label="Revenue")
        axes.plot(quantity, outlay, label="Cost")
        axes.plot(quantity, revenue - outlay, label="Profit")
        axes.set(title=f"{charger_kw} kW", xlabel="kWh")
    return with_legend(figure)


def tariffs(hourly: pd.DataFrame) -> Figure:
    cases = {f"{demand.capitalize()} demand": ("monopoly", "V2G", demand) for demand in DEMANDS}
    return _by_charger(hourly, cases, "tariff", "The monopoly tariff", "Pence per kWh")


def charging_profiles(hourly: pd.DataFrame) -> Figure:
    return _by_charger(hourly, PROFILES, "load_kwh", "The fleet's mean load", "kW")


def revenues_and_costs(totals: pd.DataFrame) -> Figure:
    figure, row = _figure("Revenues (above 0) and costs (below 0) with V2G", 3, "% of all flows")
    for axes, demand in zip(row, DEMANDS, strict=True):
        cases = select(totals, "monopoly", "V2G", demand)
        flows = pd.concat([cases[REVENUES], -cases[COSTS]], axis=1)
        shares = 100 * flows.div(flows.abs().sum(axis=1), axis=0)
        above, below = np.zeros(len(cases)), np.zeros(len(cases))
        for name, share in shares.items():
            label = name.replace("_", " ").capitalize()
            axes.bar(_charger_names(), share, bottom=np.where(share > 0, above, below), label=label)
            above, below = above + share.clip(lower=0), below + share.clip(upper=0)
        axes.use_sticky_edges = False
        axes.set_title(f"{demand.capitalize()} demand")
    return with_legend(figure)


def profits(totals: pd.DataFrame) -> Figure:
    figure, row = _figure("Profit in the 18 cases", 3, "Pounds a day")
    places = np.arange(len(CHARGERS))
    for axes, demand in zip(row, DEMANDS, strict=True):
        for offset, technology in ((-0.2, "V2G"), (0.2, "G2V")):
            profit = select(totals, "monopoly", technology, demand)["profit"]
            axes.bar_label(axes.bar(places + offset, profit, 0.4, label=technology), fmt="%.0f")
        axes.set_xticks(places, _charger_names())
        axes.set_title(f"{demand.capitalize()} demand")
    return with_legend(figure)


def _by_charger(
    hourly: pd.DataFrame, cases: dict[str, tuple[str, str, str]], column: str, title: str, unit: str
) -> Figure:
    figure, row = _figure(title, len(cases), unit)
    for axes, (name, keys) in zip(row, cases.items(), strict=True):
        for charger_kw, label in zip(CHARGERS, _charger_names(), strict=True):
            day = select(hourly, *keys, charger_kw)
            _hours(axes, day[column], label)
        _shade_windows(axes, list(day["hour"][day["turn_down"]]), list(day["hour"][day["turn_up"]]))
        axes.set_title(name)
    return with_legend(figure)


def _figure(title: str, columns: int, unit: str, sharey: bool = True) -> tuple[Figure, list[Axes]]:
    figure, row = new_figure((1.0 + 3.1 * columns, 3.8), columns=columns, sharey=sharey)
    figure.suptitle(title)
    row[0].set_ylabel(unit)
    return figure, row


def _hours(axes: Axes, values: pd.Series, label: str | None = None) -> None:
    axes.step(range(len(values) + 1), [*values, values.iloc[-1]], where="post", label=label)
    axes.set(xlabel="Hour", xlim=(0, len(values)), xticks=range(0, len(values) + 1, 4))


def _shade_windows(axes: Axes, down: list[int], up: list[int]) -> None:
    for hours, label, colour in ((down, "Turn-down", COLOURS[4]), (up, "Turn-up", COLOURS[5])):
        axes.axvspan(hours[0], hours[-1] + 1, color=colour, alpha=0.2, linewidth=0, label=label)


def _charger_names() -> list[str]:
    return [f"{charger_kw} kW" for charger_kw in CHARGERS]

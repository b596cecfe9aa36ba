"""The shorter paper: how the profitable range depends on the station, and single cars' answers."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from chargemarket.baselines.workplace.tariffs import monopoly_tariff, profitable_range
from chargemarket.envs.workplace.balancing import Outlook
from chargemarket.envs.workplace.demand import paper_demand
from chargemarket.envs.workplace.drivers import Fleet, cheapest_schedules
from chargemarket.envs.workplace.fleet import presence
from chargemarket.envs.workplace.scenario import HOURS
from chargemarket.eval.studies import Claim

GRID_PRICE = 11.66
FIXED_PRICE = 31.0
PANEL_KW = 0.3987
BASE = {"panels": 5000, "evs": 1000, "rate": 2}
SWEEPS = {"panels": range(0, 10_001, 1000), "evs": range(100, 1001, 100), "rate": range(2, 41, 2)}
TURN_DOWN_HOURS, TURN_UP_HOURS = (10, 11), (14, 15)
# A case, its point in the sweeps, and the printed maximum and minimum in kWh per EV.
PRINTED_RANGES = (
    ("no panels", "panels", 0, 4.17, -0.660),
    ("base case, fitted", "panels", 5000, 4.659, -0.489),
    ("10000 panels", "panels", 10_000, 5.069, -0.898),
    ("100 EVs", "evs", 100, 7.292, -0.672),
    ("20 times the base rate", "rate", 40, 83.951, -0.542),
)
RANGE_TOLERANCE = 0.002


@dataclass(frozen=True)
class Car:
    """The base case. Its need is not printed, so 15 kWh is ours."""

    battery_kwh: float = 40.0
    rate_kw: float = 6.6
    first_hour: int = 8
    last_hour: int = 18
    need_kwh: float = 15.0


CARS = {
    "Nissan Leaf": Car(),
    "Tesla Model X": Car(battery_kwh=100.0, rate_kw=16.5),
    "Short stay, long trip": Car(first_hour=10, last_hour=14, need_kwh=27.0),
}
FIXED_CASE = "Leaf at a fixed price"


def _range(panels: int, evs: int, rate: int) -> tuple[float, float, float]:
    demand = paper_demand(7).scaled(quantity=rate)
    return profitable_range(demand.intercept, demand.slope, GRID_PRICE, panels * PANEL_KW / evs)


def bid_ranges() -> pd.DataFrame:
    rows = [
        (varied, value, *_range(**BASE | {varied: value}))
        for varied, values in SWEEPS.items()
        for value in values
    ]
    return pd.DataFrame(rows, columns=["varied", "value", "minimum", "optimum", "maximum"])


def range_claims(ranges: pd.DataFrame) -> list[Claim]:
    points = ranges.set_index(["varied", "value"])
    claims = []
    for case, varied, value, *printed in PRINTED_RANGES:
        for end, paper in zip(("maximum", "minimum"), printed, strict=True):
            ours = points.loc[(varied, value), end]
            close = math.isclose(ours, paper, rel_tol=RANGE_TOLERANCE)
            claims.append(Claim(f"Range {end}, {case} (kWh)", f"{paper:g}", f"{ours:.3f}", close))
    per_ev = points.loc["evs", "maximum"]
    total = per_ev * per_ev.index / 1000
    return [
        *claims,
        Claim(
            "More EVs bid less each, and more in all",
            "0.729 to 4.659 MWh",
            f"{total.iloc[0]:.3f} to {total.iloc[-1]:.3f} MWh",
            per_ev.is_monotonic_decreasing and total.is_monotonic_increasing,
        ),
    ]


def car_responses() -> pd.DataFrame:
    """By hour: the base case's tariff, and the kWh that each car buys."""
    hours = np.arange(HOURS)
    outlook = Outlook(
        paper_demand(7).scaled(quantity=BASE["rate"]),
        np.full(HOURS, BASE["panels"] * PANEL_KW),
        np.full(HOURS, float(BASE["evs"])),
        np.isin(hours, TURN_DOWN_HOURS),
        np.isin(hours, TURN_UP_HOURS),
    )
    tariff = monopoly_tariff(outlook, GRID_PRICE)
    fleet = _fleet(list(CARS.values()))
    schedules, _ = cheapest_schedules(fleet, tariff, outlook.turn_down, efficiency=1.0)
    fixed, _ = cheapest_schedules(
        fleet, np.full(HOURS, FIXED_PRICE), outlook.turn_down, efficiency=1.0
    )
    by_car = dict(zip(CARS, schedules, strict=True))
    return pd.DataFrame({"hour": hours, "tariff": tariff, **by_car, FIXED_CASE: fixed[0]})


def _fleet(cars: list[Car]) -> Fleet:
    """Cars that start 20% full. This paper also holds their rates to the profitable range."""
    table = pd.DataFrame(cars).astype(float)
    battery, rate, first, last, need = (table[column].to_numpy(copy=True) for column in table)
    minimum, _, maximum = _range(**BASE)
    rates = np.minimum(rate, maximum), np.minimum(rate, -minimum)
    return Fleet(presence(first, last + 1), *rates, 0.01 * battery, battery, 0.2 * battery, need)


def response_claims(responses: pd.DataFrame) -> list[Claim]:
    leaf, tesla, hurried = CARS
    sold = -responses.loc[list(TURN_DOWN_HOURS)].clip(upper=0).sum() + 0.0
    bought = responses.loc[list(TURN_UP_HOURS)].sum()
    difference = (responses[leaf] - responses[tesla]).abs().max()
    return [
        Claim(
            "A Leaf and a Model X answer alike",
            "alike",
            f"differ by {difference:.2f} kWh",
            bool(difference < 0.1),
        ),
        Claim(
            "A short stay with a long trip rules out V2G",
            "no discharge",
            f"{sold[hurried]:.2f} kWh, against {sold[leaf]:.2f}",
            bool(sold[hurried] == 0 < sold[leaf]),
        ),
        Claim(
            "The tariff draws charging into turn-up",
            "a fixed price does not",
            f"{bought[leaf]:.1f} kWh, against {bought[FIXED_CASE]:.1f}",
            bool(bought[leaf] > bought[FIXED_CASE]),
        ),
    ]

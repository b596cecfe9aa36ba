"""How long price files take to read, and how time and memory grow: python benchmarks/reading.py"""

import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd

from chargemarket import read_prices

YEAR_STEPS = 365 * 96


def write_entsoe(path: Path, starts: pd.DatetimeIndex, prices: np.ndarray) -> None:
    """Local stamps with unmarked clock changes, which are the most work."""
    stamps = starts.tz_convert("Europe/Berlin").tz_localize(None).strftime("%d.%m.%Y %H:%M")
    columns = {
        "MTU (CET/CEST)": stamps[:-1] + " - " + stamps[1:],
        "Day-ahead Price [EUR/MWh]": prices[:-1],
        "Currency": "EUR",
    }
    pd.DataFrame(columns).to_csv(path, index=False)


def write_plain(path: Path, starts: pd.DatetimeIndex, prices: np.ndarray) -> None:
    columns = {"time (UTC)": starts.tz_localize(None)[:-1], "price (EUR/MWh)": prices[:-1]}
    pd.DataFrame(columns).to_csv(path, index=False, sep=";", decimal=",")


def seconds_to_read(path: Path) -> float:
    start = time.process_time()
    read_prices(path)
    return time.process_time() - start


def peak_megabytes(path: Path) -> float:
    tracemalloc.start()
    read_prices(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main() -> None:
    starts = pd.date_range("2015-01-01", periods=10 * YEAR_STEPS + 1, freq="15min", tz="UTC")
    prices = np.random.default_rng(0).normal(80, 50, len(starts)).round(2)
    for name, write in (("ENTSO-E", write_entsoe), ("plain, decimal commas", write_plain)):
        with tempfile.TemporaryDirectory() as folder:
            year, decade = Path(folder, "year.csv"), Path(folder, "decade.csv")
            write(year, starts[: YEAR_STEPS + 1], prices[: YEAR_STEPS + 1])
            write(decade, starts, prices)
            assert np.array_equal(read_prices(year), prices[:YEAR_STEPS])
            short, long = (min(map(seconds_to_read, [path] * 2)) for path in (year, decade))
            small, large = peak_megabytes(year), peak_megabytes(decade)
        print(f"{name}, 15-minute prices")
        print(f"  one year: {short:.2f} CPU-seconds (bar: under 2), {small:.0f} MB traced")
        print(f"  ten years: time x{long / short:.1f}, memory x{large / small:.1f} (bar: 12 each)")


if __name__ == "__main__":
    main()

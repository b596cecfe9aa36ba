"""The rule that turns series into local days."""

import numpy as np
import pandas as pd
import pytest

from chargemarket import read_prices
from chargemarket.inputs.days import local_days
from chargemarket.inputs.errors import InputError


def counting(start, periods, step="h", zone="Europe/Berlin"):
    index = pd.date_range(start, periods=periods, freq=step, tz=zone)
    return read_prices(pd.Series(np.arange(periods, dtype=float), index))


def sunshine(year, zone):
    """From 06:00 to 18:00, the month and day as MMDD / 10000."""
    index = pd.date_range(f"{year}", f"{year + 1}", freq="h", tz=zone, inclusive="left")
    lit = (index.hour >= 6) & (index.hour < 18)
    return pd.Series(lit * (index.month * 100 + index.day) / 1e4, index)


def test_autumn_hour_is_averaged_and_spring_hour_interpolated():
    autumn = local_days(counting("2023-10-29", 25), None, 60)
    assert autumn.wholesale_price.tolist() == [[0, 1, 2.5, *range(4, 25)]]
    assert "1 day (2023-10-29)" in autumn.notes[0]
    spring = local_days(counting("2023-03-26", 23), None, 60)
    assert spring.wholesale_price.tolist() == [[0, 1, 1.5, *range(2, 23)]]


def test_days_with_gaps_are_left_out_and_counted():
    prices = counting("2024-01-01", 4 * 96, "15min")
    days = local_days(prices.drop(prices.index[[100, *range(192, 288)]]), None, 60)
    assert days.dates.astype(str).tolist() == ["2024-01-01", "2024-01-04"]
    assert "Left out 2 days" in days.notes[0]
    with pytest.raises(InputError, match="no complete day"):
        local_days(prices[:95], None, 60)
    with pytest.raises(InputError, match="once a day"):
        local_days(prices[::96], None, 60)


def test_finer_prices_are_averaged_and_coarser_ones_held_within_one_file():
    prices = read_prices(
        pd.concat([counting("2025-09-30", 24), counting("2025-10-01", 96, "15min")])
    )
    hourly, quarters = (local_days(prices, None, step).wholesale_price for step in (60, 15))
    np.testing.assert_allclose(hourly, [np.arange(24), np.arange(24) * 4 + 1.5])
    np.testing.assert_array_equal(quarters, [np.arange(24).repeat(4), np.arange(96)])


def test_solar_in_utc_lands_on_the_markets_summer_time():
    solar = sunshine(2023, "-05:00").tz_convert("UTC")
    days = local_days(counting("2023-07-04", 24, zone="America/New_York"), solar, 60)
    assert np.flatnonzero(days.solar[0]).tolist() == list(range(7, 19))
    assert days.notes == ()


@pytest.mark.parametrize(
    ("year", "first_day", "expected"),
    [(2019, "2024-02-28", [228, 228, 301]), (2020, "2023-02-28", [228, 301, 302])],
)
def test_another_year_is_matched_by_calendar_date(year, first_day, expected):
    days = local_days(counting(first_day, 72), sunshine(year, "+01:00"), 60)
    np.testing.assert_allclose(days.solar[:, 12] * 1e4, expected)
    assert "another year, matched by calendar date, on 3 days" in days.notes[0]


def test_distant_site_keeps_its_noon_and_the_ends_of_its_year():
    days = local_days(counting("2023-12-31", 48), sunshine(2019, "-07:00"), 60)
    assert np.flatnonzero(days.solar[0]).tolist() == list(range(6, 18))
    np.testing.assert_allclose(days.solar[:, 12] * 1e4, [1231, 101])
    assert "8 hours earlier" in days.notes[0]


def test_solar_without_a_zone_or_summer_time_is_on_the_markets_standard_time():
    days = local_days(counting("2023-07-04", 24), sunshine(2023, None), 60)
    assert np.flatnonzero(days.solar[0]).tolist() == list(range(7, 19))
    assert "UTC+01:00" in days.notes[0]


def test_days_without_solar_data_are_left_out():
    solar = sunshine(2023, "+01:00")[:"2023-01-02"]
    days = local_days(counting("2023-01-01", 72), solar, 30)
    assert days.solar.shape == days.wholesale_price.shape == (2, 48)
    assert "1 day (2023-01-03) without complete solar data" in days.notes[-1]
    with pytest.raises(InputError, match="cover none"):
        local_days(counting("2023-06-01", 24), solar, 60)

import numpy as np
import pytest

from chargemarket.inputs.synthetic import synthetic_prices, synthetic_solar

DATES = np.datetime64("2001-01-01") + np.arange(4000)
SERIES = {
    "pjm": lambda dates, step: synthetic_prices(dates, step, "pjm"),
    "volatile": lambda dates, step: synthetic_prices(dates, step, "volatile"),
    "solar": synthetic_solar,
}


@pytest.mark.parametrize("name", SERIES)
def test_a_day_depends_on_its_date_alone_and_finer_steps_keep_its_hourly_means(name):
    hourly = SERIES[name](DATES, 60)
    for step in (15, 30):
        finer = SERIES[name](DATES[5::97], step).reshape(-1, 24, 60 // step)
        np.testing.assert_allclose(finer.mean(axis=2), hourly[5::97], atol=1e-9)


def test_pjm_days_match_the_western_hub_in_2023():
    prices, percentiles = SERIES["pjm"](DATES, 60), [5, 50, 95]
    assert np.percentile(prices.mean(axis=1), percentiles) == pytest.approx([23, 31, 47], rel=0.05)
    assert np.percentile(np.ptp(prices, axis=1), percentiles) == pytest.approx(
        [13, 31, 77], rel=0.2
    )


def test_volatile_days_have_spikes_and_negative_prices():
    prices = SERIES["volatile"](DATES, 60)
    assert 0.05 < (prices < 0).mean() < 0.1
    assert 0.001 < (prices > 300).mean() < 0.01


def test_sunshine_is_per_unit_and_dark_at_night():
    solar = synthetic_solar(DATES, 15)
    assert solar.min() == 0 and 0.7 < solar.max() < 1
    assert not solar[:, :16].any() and not solar[:, -12:].any()

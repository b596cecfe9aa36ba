import pandas as pd
import pytest

from chargemarket import read_prices, read_solar
from chargemarket.cli import main


def test_ambiguous_prices_are_settled_once_in_a_clean_copy(tmp_path, capsys):
    rows = [f"01/02/2024 {hour:02}:00,{hour - 2.5}\n" for hour in range(24) if hour not in (7, 8)]
    source, copy = tmp_path / "prices.csv", tmp_path / "clean.csv"
    source.write_text("time,price (EUR ct/kWh)\n" + "".join(rows), encoding="utf-8")
    command = ["inspect", str(source), "--timezone", "Europe/Paris", "--out", str(copy)]
    with pytest.raises(SystemExit, match="2"):
        main(command)
    assert "--day-first True" in capsys.readouterr().err

    main([*command, "--day-first", "True"])
    printed = capsys.readouterr().out
    for fact in ("EUR/MWh, converted", "2 h from 2024-02-01 07:00", "-25.00 to 205.00"):
        assert fact in printed
    expected = read_prices(source, timezone="Europe/Paris", day_first=True)
    pd.testing.assert_series_equal(read_prices(copy), expected)
    assert read_prices(copy).attrs["currency"] == "EUR"

    with pytest.raises(SystemExit, match="2"):
        main([*command, "--day-first", "False"])
    assert "already exists" in capsys.readouterr().err


def test_solar_file_is_told_from_prices(tmp_path, capsys):
    rows = [f"2024-06-01T{hour:02}:00+05:30,{2 * (6 <= hour < 18)}\n" for hour in range(24)]
    source, copy = tmp_path / "roof.csv", tmp_path / "clean.csv"
    source.write_text("time,PV (kW)\n" + "".join(rows), encoding="utf-8")
    main(["inspect", str(source), "--capacity", "4", "--out", str(copy)])
    main(["inspect", str(copy)])
    assert capsys.readouterr().out.count("6 kWh per kW") == 2
    pd.testing.assert_series_equal(read_solar(copy), read_solar(source, capacity=4))

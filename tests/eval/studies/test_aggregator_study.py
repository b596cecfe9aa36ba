import numpy as np
import pandas as pd
import pytest

from chargemarket.commands.reproduce import main


def test_reproduce_aggregator(tmp_path, capsys):
    main(["aggregator", "--out", str(tmp_path)])
    folder = tmp_path / "aggregator"
    assert "Reproduced" in capsys.readouterr().out
    assert {path.stem for path in folder.glob("*.png")} == {"inputs", "schedules", "price_sweep"}

    claims = pd.read_csv(folder / "claims.csv", index_col="claim")
    relaxation = claims.loc["The binary variables can be dropped"]
    assert relaxation.ours == "12.6 MWh overlap: 415.937 USD, not 131.552"
    assert not relaxation.reproduced
    assert claims.reproduced["Hourly: hours of discharging"]

    sweep = pd.read_csv(folder / "price_sweep.csv")
    assert np.allclose(sweep.profit, sweep.wholesale_profit + sweep.retail_profit)
    profit = sweep.pivot(index="factor", columns="utility", values="profit")
    assert list(profit.index) == list(range(1, 31))
    assert list(profit.loc[1]) == pytest.approx([131.552, 114.856], abs=1e-3)
    # The best of profits that are each linear in the factor is convex in it.
    assert np.diff(profit, n=2, axis=0).min() > -1e-5

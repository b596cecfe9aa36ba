import pandas as pd
import pytest

from chargemarket.cli import main


def test_it_writes_a_sheet_and_overwrites_nothing(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    main(["bids", "--set", "drivers=1000", "v2g=false"])
    (path,) = tmp_path.glob("runs/bids-*/bids.csv")
    sheet = pd.read_csv(path)
    assert list(sheet) == ["hour", "direction", "kwh", "price", "tariff"]
    assert set(sheet["direction"]) == {"turn_up"} and sheet["price"].between(1, 20).all()
    assert "12:00" in capsys.readouterr().out
    main(["bids", "--set", "drivers=1000", "v2g=false", "--out", "new/folder/bids.csv"])
    assert pd.read_csv("new/folder/bids.csv").equals(sheet)

    with pytest.raises(SystemExit) as stop:
        main(["bids", "--out", str(path)])
    assert stop.value.code == 2 and pd.read_csv(path).equals(sheet)


def test_an_empty_sheet_is_explained(tmp_path, capsys):
    hours = ["drivers=1000", "turn_down_hours=[]", "turn_up_hours=[]"]
    with pytest.raises(SystemExit):
        main(["bids", "--set", *hours, "--out", str(tmp_path / "bids.csv")])
    assert "nothing to bid" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())

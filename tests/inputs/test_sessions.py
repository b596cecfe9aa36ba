import json
import warnings

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from chargemarket.inputs.errors import InputError, InputWarning
from chargemarket.inputs.sessions import read_sessions

WINTER = {
    "stationID": "bay-1",
    "connectionTime": "Mon, 08 Jan 2024 16:30:00 GMT",
    "disconnectTime": "Tue, 09 Jan 2024 01:00:00 GMT",
    "kWhDelivered": 12.5,
    "timezone": "America/Los_Angeles",
}
SUMMER = WINTER | {
    "connectionTime": "2024-07-01T16:30:00Z",
    "disconnectTime": "2024-07-01T11:00:00-07:00",
    "kWhDelivered": "4",
}


def write(folder, document, encoding="utf-8"):
    path = folder / "log.json"
    path.write_text(json.dumps(document), encoding=encoding)
    return path


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_sessions_are_sorted_and_local(tmp_path, encoding):
    table = read_sessions(write(tmp_path, {"_items": [SUMMER, WINTER]}, encoding))
    assert table["start"].dt.strftime("%d %H:%M").tolist() == ["08 08:30", "01 09:30"]
    assert table["end"].dt.strftime("%d %H:%M").tolist() == ["08 17:00", "01 11:00"]
    assert table[["station", "energy_kwh"]].to_numpy().tolist() == [["bay-1", 12.5], ["bay-1", 4]]


def test_a_given_time_zone_takes_the_logs_place(tmp_path):
    assert read_sessions(write(tmp_path, [WINTER]), "Europe/Berlin")["start"][0].hour == 17


@pytest.mark.parametrize(
    ("change", "note"),
    [
        ({}, "repeat another"),
        ({"disconnectTime": None}, "lack a time"),
        ({"kWhDelivered": None}, "lack a time or their energy"),
        ({"disconnectTime": WINTER["connectionTime"]}, "do not end after"),
    ],
)
def test_unusable_sessions_are_left_out_with_a_note(tmp_path, change, note):
    with pytest.warns(InputWarning, match=f"1 session.* {note}"):
        assert len(read_sessions(write(tmp_path, [WINTER, WINTER | change]))) == 1


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        ({"_items": []}, "holds no sessions"),
        ([WINTER, {"price": 3}], "session 2 has no stationID"),
        ([WINTER | {"connectionTime": "2024-01-08 08:30"}], "not a time with its zone"),
        ([WINTER | {"kWhDelivered": "12,5"}], "decimal point"),
        ([WINTER | {"kWhDelivered": -1}], "kWh from 0"),
        ([WINTER | {"timezone": None}], "no time zone"),
        ([WINTER | {"timezone": "Pacific"}], "Unknown time zone"),
        ([WINTER, SUMMER | {"timezone": "UTC"}], "several time zones"),
        ([WINTER | {"disconnectTime": None}], "Export finished sessions"),
    ],
)
def test_a_faulty_log_names_its_cause(tmp_path, document, cause):
    with pytest.raises(InputError, match=cause):
        read_sessions(write(tmp_path, document))


def test_a_download_cut_short_is_refused(tmp_path):
    path = write(tmp_path, {"_items": [WINTER]})
    path.write_bytes(path.read_bytes()[:-2])
    with pytest.raises(InputError, match="cut short"):
        read_sessions(path)


@given(
    st.sampled_from(list(WINTER)),
    st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.lists(st.integers()),
)
def test_any_value_gives_sessions_or_an_input_error(tmp_path_factory, key, value):
    path = write(tmp_path_factory.getbasetemp(), [WINTER | {key: value}, SUMMER])
    try:
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            table = read_sessions(path)
    except InputError:
        return
    assert table.notna().all(axis=None) and (table["end"] > table["start"]).all()


def test_the_real_log(real_data):
    table = read_sessions(real_data / "sessions" / "acn_office001.json")
    assert (len(table), table["station"].nunique()) == (1481, 8)
    assert table["energy_kwh"].mean() == pytest.approx(16.948, abs=1e-3)
    assert table["start"][0].utcoffset() == pd.Timedelta(hours=-7)

"""Filters, against the same conditions in pandas."""

import pandas as pd
import pytest
from layers import layer, street
from maps import at, site

import georoute as gr
from georoute.inputs.formats import TableFormat
from georoute.inputs.geodata import read_sites, read_weights
from georoute.inputs.tables.filters import without_dates
from georoute.inputs.tables.reading import read_table

TIMES = pd.date_range("2024-03-12 05:00", periods=24, freq="5h")
LOG = pd.DataFrame(
    {"time": TIMES, "priority": [1, 2, 3, 10] * 6, "age>65": ["yes", "no", "no"] * 8}
).assign(band=["<5", ">=5"] * 12, lon=10.0, lat=[50 + i / 1000 for i in range(24)])
DAY, CLOCK = LOG["time"].dt.strftime("%Y-%m-%d"), LOG["time"].dt.strftime("%H:%M")


@pytest.fixture(params=["typed", "%Y-%m-%d %H:%M", "%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M %p"])
def log(request, tmp_path):
    if request.param == "typed":
        return LOG
    LOG.to_csv(tmp_path / "log.csv", index=False, date_format=request.param)
    return tmp_path / "log.csv"


def test_filters_keep_what_pandas_keeps(log):
    for where, kept in [
        ("priority<=2", LOG["priority"] <= 2),
        ("priority > 2", LOG["priority"] > 2),
        ("priority≥3", LOG["priority"] >= 3),
        ("priority<2,5", LOG["priority"] < 2.5),
        ("priority<>10", LOG["priority"] != 10),
        ("priority=2.0|3", LOG["priority"].isin([2, 3])),
        (["priority>1", "priority<10"], LOG["priority"].between(2, 3)),
        ({"priority": "<=2"}, LOG["priority"] <= 2),
        ({"priority>=": 3}, LOG["priority"] >= 3),
        ("time<=2024-03-14", DAY <= "2024-03-14"),
        ("time>2024-03-14", DAY > "2024-03-14"),
        ("time=2024-03-14", DAY == "2024-03-14"),
        ("time>=14.03.2024", DAY >= "2024-03-14"),
        ("time<2024-03-13 11:00", LOG["time"] < "2024-03-13 11:00"),
        ("time>=07:00", CLOCK >= "07:00"),
        ("age>65=yes", LOG["age>65"] == "yes"),
        ("band=<5", LOG["band"] == "<5"),
        ({"band": ">=5"}, LOG["band"] == ">=5"),
    ]:
        assert gr.read_calls(log, where=where)["lat"].tolist() == LOG["lat"][kept].tolist(), where


def test_a_date_is_one_of_the_local_clock():
    log = LOG.assign(time=TIMES.tz_localize("UTC"))
    local = TIMES.tz_localize("UTC").tz_convert("Pacific/Auckland")
    calls = gr.read_calls(log, where="time<=2024-03-13", timezone="Pacific/Auckland")
    assert len(calls) == (local.day <= 13).sum() != (TIMES.day <= 13).sum()
    assert len(gr.read_calls(log, where="time<2024-03-12T12:00+02:00")) == 1


@pytest.mark.parametrize(
    ("where", "words"),
    [
        ("priority~=2", "not understood"),
        ("priority=<2", "not understood"),
        ("priority=>2", "not understood"),
        ("1<=priority<=2", "not understood"),
        ("priority!=1 and band=a", "not understood"),
        ("priority<1|2", "not understood"),
        ("priority in (1,2)", "not understood"),
        ("priority<high", "neither a number nor a date"),
        ("priority<1,000", "thousands or decimals"),
        ("band>2", "no number in 'band'"),
        ("time>2024", "no number in 'time'"),
        ("priority>2024-01-01", "no date or time in 'priority'"),
        ("time>01/02/2024", "not plain"),
    ],
)
def test_what_is_not_understood_is_refused(where, words):
    with pytest.raises(gr.GeorouteError, match=words):
        gr.read_calls(LOG, where=where)


def test_rows_and_values_that_a_filter_cannot_use_are_named():
    log = LOG.assign(priority=["1", "E", "", "3"] * 6)
    with pytest.warns(gr.GeorouteWarning, match="12 of 24 rows have no number.*E, blank"):
        assert len(gr.read_calls(log, where="priority<=2")) == 6
    with pytest.warns(gr.GeorouteWarning, match="no row has 7"):
        assert len(gr.read_calls(log, where="priority=1|7")) == 6


def test_every_kind_of_file_compares():
    places = pd.DataFrame([site(100 * i, 0, name=f"S{i}", population=10**i) for i in range(4)])
    assert read_sites({"file": places, "where": "population>=100"}, "s")["name"].tolist() == [
        "S2",
        "S3",
    ]
    assert read_weights({"file": places, "where": "population<100"})["weight"].sum() == 11
    roads = layer(street((0, 0), (900, 0), rank=2), street((0, 0), (0, 500), rank=10))
    city = gr.build_city({"file": roads, "where": "rank<9"})
    assert city.info()["road_km"] == pytest.approx(
        city.route(at(0, 0), at(900, 0)).metres / 1000, abs=0.05
    )


def test_a_fit_keeps_for_later_logs_only_the_filters_without_dates():
    rows = pd.DataFrame({"time": ["2024-03-08 10:00"], "priority": [1]})
    table = read_table(rows, "log", TableFormat(), bool)
    assert without_dates(["time>=2024-03-01", "priority<=2"], table) == ["priority<=2"]

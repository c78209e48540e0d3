"""Names, lists and days reach georoute as their owners wrote them, or are refused."""

import geopandas as gpd
import pandas as pd
import pytest

import georoute as gr
from georoute.fleet.roster_file import read_roster
from georoute.inputs.formats import RosterFormat
from georoute.inputs.geodata import read_sites
from georoute.inputs.labelled_points import labelled_points, names_of
from georoute.inputs.values.numbers import as_label
from georoute.inputs.values.week import weekdays
from georoute.inputs.writing import write_table


def sites(**columns):
    table = pd.DataFrame(columns)
    return table.assign(lon=-71.25 + table.index / 100, lat=-29.9)


def saved(table, path):
    if path.suffix == ".json":
        table.to_json(path, orient="records")
    else:
        points = gpd.points_from_xy(table["lon"], table["lat"], crs=4326)
        write_table(gpd.GeoDataFrame(table, geometry=points), path)
    return path


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "json", "parquet", "geojson"])
def test_a_site_may_be_called_na(tmp_path, suffix):
    names = ["NA", "None", "null", "nan"]
    file = saved(sites(name=names), tmp_path / f"sites.{suffix}")
    assert read_sites(file, "stations")["name"].tolist() == names
    assert names_of(labelled_points(file, "points")).tolist() == names


def test_na_is_an_id_but_no_name_where_it_fills_a_column_or_stands_for_a_number():
    found = read_sites(sites(code=["NA", "NB"], name=["NULL", "NULL"]), "stations")
    assert found["id"].tolist() == found["name"].tolist() == ["NA", "NB"]
    assert read_sites(sites(beds=["NA"]), "stations")["name"].tolist() == ["1"]


def test_the_index_of_a_parquet_file_is_a_column(tmp_path):
    sites(name=["North", "South"]).set_index("name").to_parquet(file := tmp_path / "s.parquet")
    assert read_sites(file, "stations")["name"].tolist() == ["North", "South"]


@pytest.mark.parametrize("suffix", ["json", "parquet", None])
def test_capabilities_may_be_lists(tmp_path, suffix):
    table = sites(capabilities=[["Stroke", "major trauma"], [], ["burns"]])
    found = read_sites(saved(table, tmp_path / f"h.{suffix}") if suffix else table, "hospitals")
    assert found["capabilities"].tolist() == ["stroke,major trauma", "", "burns"]


def test_a_label_keeps_the_quotes_that_are_part_of_it():
    own = ["St Thomas'", 'Base "A"', "'s-Hertogenbosch"]
    written = pd.Series([*own, ' "North" ', "'007", "'-West", None])
    assert as_label(written).to_pylist() == [*own, "North", "007", "-West", ""]


def test_a_roster_keeps_its_names(tmp_path):
    (file := tmp_path / "r.csv").write_text("start,end,unit,station\n07:00,19:00,NA,St Thomas'\n")
    roster = read_roster(file, RosterFormat())
    assert ([crew.name for crew in roster.crews], roster.stations) == (["NA"], ["St Thomas'"])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("start,end,days\n07:00,19:00,mon\n07:00,19:00,sat,sun\n", "row 3: 4 values under 3"),
        ("start,end,ambulances\n07:00,19:00,\n07:00,19:00,3 units\n", "row 3.*be a number"),
    ],
)
def test_a_roster_loses_no_shift_in_silence(tmp_path, text, cause):
    (file := tmp_path / "r.csv").write_text(text)
    with pytest.raises(gr.GeorouteError, match=cause):
        read_roster(file, RosterFormat())


def test_a_layer_loses_no_road_in_silence(tmp_path):
    line = '"LINESTRING (-71.25 -29.9, -71.24 -29.9)"'
    (file := tmp_path / "r.csv").write_text(f"wkt,name\n{line},High St\n{line},Low St, North\n")
    with pytest.raises(gr.GeorouteError, match="row 3: 3 values under 2"):
        gr.build_city(file, cache=False)


def test_no_day_is_dropped_or_made_up():
    assert weekdays("Sat & Sun", "") == weekdays("sat+sun", "") == [5, 6]
    assert weekdays("Tues.-Thurs, Sundays", "") == [1, 2, 3, 6]
    for text in ("Mon-Wed-Fri", "SatSun", "sat.sun", "monthly", "mon-"):
        with pytest.raises(gr.GeorouteError, match="should be days"):
            weekdays(text, "")

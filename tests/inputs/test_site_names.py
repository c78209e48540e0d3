"""Users' names and ids are never replaced by row numbers."""

import re

import geopandas as gpd
import pandas as pd
import pytest
import shapely
from maps import at, site, town_osm

import georoute as gr
from georoute.inputs.geodata import read_districts, read_sites
from georoute.inputs.site_codes import site_codes
from georoute.inputs.writing import write_table


def sites(**columns):
    count = len(next(iter(columns.values())))
    return pd.DataFrame([site(1200 * i, 800) for i in range(count)]).assign(**columns)


@pytest.mark.parametrize(
    ("names", "ids", "codes"),
    [
        (["Station 42", "Station 3A", "M7"], ["1", "2", "3"], ["42", "3A", "M7"]),
        (["Northgate", "East Hospital"], ["12", "9"], ["12", "9"]),
        (["North", "Northgate", "East Hospital"], None, ["No", "Nor", "EH"]),
        (["Station 1", "New 1 Oak Road", "Post 1"], None, ["1", "N1", "P1"]),
        (["10,50", "10.1,50"], None, ["1", "2"]),
    ],
)
def test_codes_come_from_a_sites_own_name_or_id(names, ids, codes):
    assert site_codes(names, ids) == codes


def test_codes_differ_even_if_names_do_not():
    assert len(set(site_codes(["Unnamed road"] * 70 + [""] * 3))) == 73


@pytest.mark.parametrize(
    ("columns", "names"),
    [
        ({"centre": [2, 7, 1], "count": [40, 55, 61]}, ["2", "7", "1"]),
        ({"ENGINE": ["Engine 2", "Engine 1"]}, ["Engine 2", "Engine 1"]),
        ({"x1": ["Depot 1984", "Depot 2001"]}, ["Depot 1984", "Depot 2001"]),
        ({"name": ["2", "", "1"]}, ["2", "row 2", "1"]),
        ({"population": [5, 9]}, ["1", "2"]),
    ],
)
def test_what_tells_the_rows_apart_names_them(columns, names):
    table = sites(**columns)
    assert read_sites(table, "sites")["name"].tolist() == names
    boxes = [shapely.box(*at(i, 0), *at(i + 1, 9)) for i in range(len(table))]
    assert (
        read_districts(gpd.GeoDataFrame(columns, geometry=boxes, crs=4326))["name"].tolist()
        == names
    )


def test_a_site_is_closed_and_marked_by_its_own_number(cli, town_file):
    sites(name=["Station 3", "Station 42", "Station 1"]).to_csv("s.csv", index=False)
    reach = ["reach", town_file, "--sites", "s.csv", "--minutes", 1, "--json", "--close"]
    assert cli(*reach, 1).json["closed"] == ["Station 1"]
    assert cli(*reach, 2).refused("no site '2'")
    told = cli("cells", town_file, "--sites", "s.csv").out
    assert re.findall(r"(\d+) +Station (\d+)", told) == [("3", "3"), ("42", "42"), ("1", "1")]
    city = gr.build_city(town_file)
    written = gr.plot(city, gr.network_voronoi(city, "s.csv")).axes[0].texts
    assert [text.get_text() for text in written][:3] == ["Station 3", "Station 42", "Station 1"]
    points = ["--sites", "10.001,50.002", "--sites", "10.02,50.01", "--json"]
    assert [c["name"] for c in cli("cells", town_file, *points).json["cells"]] == points[1:4:2]


@pytest.mark.parametrize("name", ["=A1", "-North", "@home", "+x'", '"Base"'])
def test_a_name_like_a_formula_comes_back_from_our_own_files(scenario, tmp_path, name):

    write_table(sites(name=[name, "B"]), tmp_path / "stations.csv")
    roster = pd.DataFrame({"unit": ["M1"], "start": "00:00", "hours": 24, "station": name})
    write_table(roster, tmp_path / "roster.csv")
    files = {"stations": str(tmp_path / "stations.csv"), "roster": str(tmp_path / "roster.csv")}
    assert gr.coordinator(scenario | {"fleet": files}).area.stations[0].name == name


def test_closed_hospitals_are_left_out_and_the_others_told_apart(cli, tmp_path):
    osm = town_osm()
    osm.node((2000, 30), amenity="hospital", name="Church Home (historical)")
    osm.node((30, 2000), healthcare="hospital", disused__amenity="hospital", name="Old Infirmary")
    osm.node((3000, 30), amenity="hospital", emergency="no", name="Day Surgery")
    cells = ["cells", osm.write(tmp_path / "map.osm"), "--sites", "hospitals"]
    told = cli(*cells)
    assert "Church" not in told.out + told.err
    assert "Infirmary" not in told.out + told.err
    said = " ".join(told.err.split())
    assert "1 with an emergency department: East Hospital; 1 without one: Day Surgery" in said
    chosen = cli(*cells, "--read", "sites.where=emergency=true").out
    assert re.findall(r"\w+ (?:Hospital|Surgery)", chosen) == ["East Hospital"]

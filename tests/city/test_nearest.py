"""The nearest sites of many points, their ids, and the points that are set aside."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from maps import Osm, at

import georoute as gr

TRACTS = "GEOID,lon,lat\n06075010100,{},{}\n06075010200,{},{}\n".format(*at(0, 0), *at(900, 800))


@pytest.fixture(scope="module")
def points():
    return np.array([at(*xy) for xy in np.random.default_rng(0).uniform(0, 3600, (150, 2))])


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr("georoute.routing.pairs._BLOCK_CELLS", 1)


def table(lonlat, **columns):
    return pd.DataFrame(columns | dict(zip(("lon", "lat"), np.transpose(lonlat), strict=True)))


def text(path):
    return pd.read_csv(path, dtype=str, keep_default_na=False)


@pytest.mark.parametrize("direction", ["to", "from"])
@pytest.mark.parametrize("site_count", [7, 50])
@pytest.mark.parametrize(("k", "within_s"), [(1, None), (3, None), (99, None), (None, 90), (2, 90)])
def test_nearest_is_the_sorted_matrix(town, points, direction, site_count, k, within_s):
    sites = np.vstack([points[: site_count - 1] + 1e-4, points[:1] + 1e-4])  # two are at one place
    seconds, metres = (
        measure(points, sites) if direction == "to" else measure(sites, points).T
        for measure in (town.travel_times, town.travel_distances)
    )
    expected = [
        (point, rank, site)
        for point, row in enumerate(seconds)
        for rank, site in enumerate(np.argsort(row, kind="stable")[:k], 1)
        if row[site] <= (within_s or np.inf)
    ]
    found = town.nearest(points, sites, k, within_s=within_s, direction=direction, metres=True)
    assert list(found) == ["point", "rank", "site", "seconds", "metres"]
    assert list(found[["point", "rank", "site"]].itertuples(index=False)) == expected
    point, _, site = np.transpose(expected)
    assert found["seconds"].to_numpy() == pytest.approx(seconds[point, site], abs=1e-3)
    assert found["metres"].to_numpy() == pytest.approx(metres[point, site], abs=0.02)


def test_the_direction_decides_on_a_one_way_ring(build, cli):
    osm = Osm()
    osm.road((0, 0), (1000, 0), (1000, 500), (0, 500), (0, 0), oneway="yes")
    city, home = build(osm), table([at(500, 0)], name=["home"])
    sites = table([at(400, 0), at(700, 0)], name=["behind", "ahead"])
    for direction, site, seconds in (("to", "ahead", 20), ("from", "behind", 10)):
        (row,) = city.nearest(home, sites, direction=direction).itertuples()
        assert (row.site_name, row.seconds) == (site, pytest.approx(seconds, abs=0.05))
    city.save("ring.city"), home.to_csv("home.csv", index=False), sites.to_csv("s.csv", index=False)
    common = "matrix", "ring.city", "--nearest", 1, "--out", "near.csv"
    cli(*common, "--sources", "home.csv", "--targets", "s.csv")
    assert text("near.csv")[["source", "target", "rank"]].values.tolist() == [
        ["home", "ahead", "1"]
    ]
    cli(*common, "--sources", "s.csv", "--targets", "home.csv", "--per", "target")
    assert text("near.csv")[["source", "target"]].values.tolist() == [["behind", "home"]]
    facts = cli(
        *common, "--sources", "home.csv", "--targets", "s.csv", "--within-min", 0.3, "--json"
    )
    assert (facts.json["pairs"], facts.json["alone"], len(text("near.csv"))) == (0, 1, 0)


def test_a_site_with_no_way_is_nobodys_nearest(build, tmp_path):
    osm = Osm()
    osm.road((0, 0), (2000, 0))
    city = build(osm).close_roads(shapely.Point(at(1200, 0)))
    homes, sites = [at(100, 0), at(1900, 0)], table([at(0, 0)], id=[7])
    with pytest.warns(gr.GeorouteWarning, match="1 of 2 points have no way to any site"):
        found = city.nearest(homes, sites, metres=True)
    assert found["site"].tolist() == [0, pd.NA] and found["site_id"].tolist() == [7, pd.NA]
    assert np.isinf(found[["seconds", "metres"]]).values.tolist() == [[False] * 2, [True] * 2]
    assert city.nearest(homes, sites, within_s=np.inf)["point"].tolist() == [0]
    assert city.write_matrix(homes, sites, tmp_path / "near.csv", nearest=1) == 1
    assert text(tmp_path / "near.csv")["target"].tolist() == ["7", ""]


@pytest.mark.parametrize("column", ["GEOID", "id", "TRACTCE", "zip", "station_id"])
@pytest.mark.parametrize("form", ["frame", "index", "geodata", "file"])
def test_ids_survive_into_every_result(town, tmp_path, column, form):
    ids = ["00501", "06075"]
    given = table([at(0, 0), at(900, 800)], **{column: ids})
    if form == "file":
        given.to_csv(given := tmp_path / "points.csv", index=False)
    elif form == "index":
        given = given.set_index(column)
    elif form == "geodata":
        shapes = gpd.points_from_xy(given.pop("lon"), given.pop("lat"), crs=4326)
        given = gpd.GeoDataFrame(given, geometry=shapes).to_crs(25832)
    found = town.nearest(given, given, 2)
    assert found["point_id"].tolist() == [ids[0], ids[0], ids[1], ids[1]]
    assert found["site_id"].tolist() == [*ids, *ids[::-1]]
    town.write_matrix(given, None, tmp_path / "times.parquet")
    assert pd.read_parquet(tmp_path / "times.parquet")["target"].tolist() == ids * 2
    assert gr.network_voronoi(town, given, roads=True)["id"].tolist() == ids
    if form != "file":
        assert town.snap(given)["id"].tolist() == ids


def test_the_command_keeps_ids_beside_names_or_in_their_place(cli, town_file):
    Path("tracts.csv").write_text(TRACTS)
    table([at(0, 0)], name=["=Hall"], code=["007"], mine=["a"]).to_csv("s.csv", index=False)
    common = "matrix", town_file, "--sources", "tracts.csv", "--targets", "s.csv", "--out", "m.csv"
    cli(*common)
    assert text("m.csv").drop(columns="seconds").to_dict("list") == {
        "source": ["06075010100", "06075010200"],
        "target": ["'=Hall"] * 2,
        "target_id": ["007"] * 2,
    }
    cli(*common, "--id", "mine")
    assert text("m.csv").drop(columns="seconds").values.tolist()[0] == ["06075010100", "a"]
    assert cli(*common, "--id", "GEOD").refused("No file", "Did you mean 'GEOID'")


def test_bad_points_are_set_aside_and_listed(cli, town, town_file):
    rows = ["x,,", "far,11,50", "wide,1,2,3", "z,{},{}".format(*at(400, 0)), "last,,"]
    Path("p.csv").write_text(TRACTS + "\n".join(rows))
    common = "matrix", town_file, "--sources", "p.csv", "--targets", "hospitals"
    assert cli(*common, "--out", "m.csv").refused("row 6", "--rejected")
    facts = cli(*common, "--out", "m.csv", "--rejected", "bad.csv", "--json").json
    assert (facts["sources"], facts["set_aside"]) == (3, 4)
    assert text("m.csv")["source"][::2].tolist() == ["06075010100", "06075010200", "z"]
    none, far = "no usable coordinates", "more than 5,000 m from a road"
    assert text("bad.csv")[["row", "id", "reason"]].values.tolist() == [
        ["4", "x", none],
        ["5", "far", far],
        ["6", "", none],
        ["8", "last", none],
    ]
    cli(*common, "--out", "m.npy", "--rejected", "bad.csv")
    array = np.load("m.npy")
    assert np.isnan(array).all(axis=1).tolist() == [0, 0, 1, 1, 1, 0, 1]
    expected = town.travel_times([at(0, 0), at(900, 800), at(400, 0)], town.hospitals)
    assert array[[0, 1, 5]] == pytest.approx(expected)
    assert text("m.csv")["seconds"].astype(float).tolist() == pytest.approx(expected.ravel())
    assert cli(*common, "--out", "m.csv", "--rejected", "p.csv").refused("is an input")


def test_setting_aside_keeps_the_positions_of_the_others(town):
    good = [at(0, 0), at(900, 800)]
    given = [(np.nan, 50), good[0], (500000, 5e6), good[1], (0, 0)]
    for measure in (town.travel_times, town.travel_distances):
        with pytest.warns(gr.GeorouteWarning, match=r"3 of 5 .*coordinates: 1, 3; .*road: 5"):
            matrix = measure(given, set_aside=True)
        assert matrix[1::2, 1::2] == pytest.approx(measure(good))
        assert np.isnan(matrix).sum() == 21
    found = town.nearest(given, given[::-1], set_aside=True)
    assert found[["point", "site"]].values.tolist() == [[1, 3], [3, 1]]
    with pytest.raises(gr.GeorouteError, match="swapped"):
        town.travel_times(np.fliplr(good), set_aside=True)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"k": 0}, "1 or more"),
        ({"k": 1.5}, "whole"),
        ({"within_s": np.nan}, "number of seconds"),
        ({"direction": "up"}, "direction"),
        ({"sites": []}, "no sites"),
        ({"mode": "fly"}, "travel mode"),
        ({"set_aside": "bad.txt"}, "Name the file"),
    ],
)
def test_mistakes_are_named(town, arguments, cause):
    with pytest.raises(gr.GeorouteError, match=cause):
        town.nearest([at(0, 0)], **{"sites": [at(0, 0)]} | arguments)


def test_no_points_give_no_rows_and_an_input_is_never_written_over(town, tmp_path):
    assert town.nearest([], [at(0, 0)]).shape == (0, 4)
    (file := tmp_path / "tracts.csv").write_text(TRACTS)
    with pytest.raises(gr.GeorouteError, match="is an input"):
        town.write_matrix(file, None, file)
    with pytest.raises(gr.GeorouteError, match="holds all pairs"):
        town.write_matrix(file, None, tmp_path / "near.npy", nearest=1)
    assert file.read_text() == TRACTS

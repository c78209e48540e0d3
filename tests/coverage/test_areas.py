"""Reachability bands and network Voronoi cells."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from maps import Osm, at, metres, plain_profile

import georoute as gr

SITES = [at(400, 400), at(3200, 2800), at(800, 3000)]


@pytest.fixture(scope="module")
def points():
    rng = np.random.default_rng(0)
    return np.array(
        [
            at(400 * i, y)
            for i, y in zip(rng.integers(10, size=1500), rng.uniform(0, 3600, 1500), strict=True)
        ]
    )


@pytest.fixture
def one_road(tmp_path):
    osm = Osm()
    osm.road((0, 0), (6000, 0))
    return gr.build_city(osm.write(tmp_path / "map.osm"), plain_profile(tmp_path))


def times(town, points, direction):
    return (
        town.travel_times(SITES, points)
        if direction == "from"
        else town.travel_times(points, SITES).T
    )


@pytest.mark.parametrize("direction", ["from", "to"])
def test_bands_are_valid_nested_and_agree_with_routing(town, points, direction):
    bands = gr.isochrones(town, SITES, [3, 1, 2], direction=direction, at_least=[1, 2])
    ranked = np.sort(times(town, points, direction), axis=0)
    assert (
        bands["minutes"].tolist() == [1, 2, 3] * 2
        and bands.is_valid.all()
        and bands.crs == "EPSG:4326"
    )
    assert bands.geometry[2].contains(bands.geometry[1]) and bands.geometry[1].contains(
        bands.geometry[0]
    )
    for band in bands.itertuples():
        inside = shapely.contains_xy(band.geometry, points)
        assert (inside == (ranked[band.at_least - 1] <= 60 * band.minutes)).mean() > 0.99


def test_a_band_ends_mid_edge_and_counts_the_people_within(one_road):
    people = pd.DataFrame(
        [(*at(x, 0), 10) for x in (2500, 3590, 3610)], columns=["lon", "lat", "population"]
    )
    band = gr.isochrones(one_road, [at(3000, 0)], 1, weights=people).iloc[0]
    assert metres(np.reshape(band.geometry.bounds, (2, 2)))[:, 0] == pytest.approx(
        [2400, 3600], abs=15
    )
    assert (band["road_km"], band["population"]) == (
        pytest.approx(1.2, abs=0.02),
        pytest.approx(20),
    )


def test_bands_keep_holes_and_do_not_cross_the_river(town):
    band = gr.isochrones(town, [at(2000, 1600)], 30).geometry[0]
    assert shapely.contains_xy(
        band, [at(600, 600), at(2200, 1600), at(2200, 0), at(650, 450)]
    ).tolist() == [False, False, True, True]


@pytest.mark.parametrize("direction", ["from", "to"])
def test_cells_tile_the_land_and_agree_with_routing(town, points, direction):
    weights = pd.DataFrame(points, columns=["lon", "lat"])
    cells = gr.network_voronoi(town, SITES, direction=direction, weights=weights)
    seconds = times(town, points, direction)
    owner = seconds.argmin(axis=0)
    assert cells.is_valid.all() and shapely.coverage_is_valid(cells.geometry.to_numpy())
    assert not cells.union_all().interiors
    assert shapely.contains_xy(cells.geometry.to_numpy()[owner], points).mean() > 0.99
    expected = pd.Series(seconds.min(axis=0)).groupby(owner).agg(["size", "mean", "max"])
    assert cells[["demand", "mean_s", "worst_s"]].to_numpy() == pytest.approx(
        expected.to_numpy(), rel=1e-5
    )


def test_a_road_is_split_where_two_sites_tie(one_road):
    cells = gr.network_voronoi(one_road, [at(1000, 0), at(4123, 0)], roads=True)
    ends = [metres(shapely.get_coordinates(line))[[0, -1], 0] for line in cells.geometry]
    assert np.sort(ends) == pytest.approx(np.array([[0, 2561.5], [2561.5, 6000]]), abs=0.5)


def test_one_site_and_duplicate_sites(town):
    assert gr.network_voronoi(town, SITES[:1])["demand_share"].tolist() == [pytest.approx(1)]
    with pytest.warns(gr.GeorouteWarning, match="where an earlier one does"):
        cells = gr.network_voronoi(town, [SITES[0], SITES[0]])
    assert cells.is_empty.tolist() == [False, True]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [({"sites": []}, "no sites"), ({"minutes": [0]}, "above 0"), ({"direction": "up"}, "from")],
)
def test_mistakes_are_named(town, arguments, cause):
    with pytest.raises(gr.GeorouteError, match=cause):
        gr.isochrones(town, **{"sites": SITES} | arguments)


def test_before_and_after_closing_a_site(cli, town_file, tmp_path):
    outputs = [
        part for suffix in ("gpkg", "geojson", "png", "svg") for part in ("--out", f"map.{suffix}")
    ]
    found = cli(
        "reach",
        town_file,
        "--sites",
        "hospitals",
        "--minutes",
        2,
        "--close",
        "East Hospital",
        "--add",
        "{},{}".format(*at(400, 3200)),
        *outputs,
        "--json",
    ).json
    change = gpd.read_file(tmp_path / "map.gpkg", layer="change").set_index("change").geometry
    assert change["lost"].contains(shapely.Point(at(3200, 2600))) and change["gained"].contains(
        shapely.Point(at(400, 3400))
    )
    before, after = (band["area_km2"] for band in found["bands"])
    kept, gained, lost = (part["area_km2"] for part in found["change"])
    assert (kept + lost, kept + gained) == pytest.approx((before, after), rel=0.02)
    assert all(
        text in (tmp_path / "map.svg").read_text() for text in ("OpenStreetMap", "gained", "km")
    )


@pytest.mark.parametrize("tags", [{"tunnel": "yes"}, {"highway": "motorway", "oneway": "no"}])
def test_no_area_lies_along_a_road_that_nothing_snaps_to(build, tags):
    osm = Osm()
    osm.road((-1000, 0), (0, 0))
    osm.road((0, 0), (2000, 0), **tags)
    osm.road((2000, 0), (3000, 0))
    city, sites = build(osm), [at(-500, 0)]
    (band,) = gr.isochrones(city, sites, 20).geometry
    (cell,) = gr.network_voronoi(city, sites).geometry
    points = [at(x, 0) for x in (80, 200, 400, 1000, 1950)]
    assert shapely.contains_xy(band, points).tolist() == [True, False, False, False, True]
    assert shapely.contains_xy(cell, points).tolist() == [True, True, False, False, True]


def test_no_area_crosses_the_sea_to_an_island(build):
    osm = Osm()
    osm.road((0, 0), (9000, 0))
    osm.road((3000, 400), (6000, 400))
    city, sites = build(osm), [at(4000, 0), at(4000, 400)]
    shores = [at(4500, 150), at(4500, 250), at(4500, 400)]
    alone = gr.isochrones(city, sites[:1], 60, margin_m=1000).geometry[0]
    assert shapely.contains_xy(alone, shores).tolist() == [True, False, False]
    for areas in (
        gr.isochrones(city, sites, 60, margin_m=1000, each=True),
        gr.network_voronoi(city, sites, margin_m=1000),
    ):
        inside = [shapely.contains_xy(area, shores).tolist() for area in areas.geometry]
        assert inside == [[True, False, False], [False, True, True]]
        assert areas["road_km"].tolist() == pytest.approx([9, 3], abs=0.01)


@pytest.mark.parametrize("direction", ["from", "to"])
def test_each_sites_bands_are_those_that_it_has_alone(town, points, direction):
    sites = pd.DataFrame(SITES, columns=["lon", "lat"]).assign(code=["01", "02", "07"])
    options = {"direction": direction, "weights": pd.DataFrame(points, columns=["lon", "lat"])}
    bands = gr.isochrones(town, sites, [1, 3], each=True, **options)
    assert bands["id"].tolist() == ["01", "01", "02", "02", "07", "07"]
    counts = [(row <= limit).sum() for row in times(town, points, direction) for limit in (60, 180)]
    assert bands["population"].tolist() == pytest.approx(counts)
    alone = gr.isochrones(town, SITES[1], [1, 3], **options)
    assert bands[bands["site"] == 1].geom_equals_exact(alone.geometry, 1e-7, align=False).all()


def box(west, south, east, north):
    return shapely.Polygon([at(west, south), at(east, south), at(east, north), at(west, north)])


def test_coverage_by_district(one_road):
    shapes = [box(-10, -500, 3000, 500), box(3000, -500, 6010, 500), box(0, 900, 500, 1500)]
    names = {"GEOID": ["001", "002", "003"], "NAME": ["West", "East", "Moor"]}
    districts = gpd.GeoDataFrame(names, geometry=shapes, crs=4326).to_crs(25832)
    people = pd.DataFrame(
        [(*at(x, 0), n) for x, n in ((100, 30), (2900, 10), (3100, 5), (5000, 45))],
        columns=["lon", "lat", "population"],
    )
    with pytest.warns(gr.GeorouteWarning, match="none of the map's roads: Moor"):
        rows = gr.isochrones(one_road, [at(2700, 0)], 1, weights=people, districts=districts)
    assert rows[["district", "district_id"]].T.values.tolist() == [names["NAME"], names["GEOID"]]
    expected = [[0.9, 0.3, 10, 0.25], [0.3, 0.1, 5, 0.1], [0, np.nan, 0, np.nan]]
    figures = rows[["road_km", "road_share", "population", "population_share"]].to_numpy()
    assert figures == pytest.approx(np.array(expected), abs=0.011, nan_ok=True)
    whole = gr.isochrones(one_road, [at(2700, 0)], 1)
    assert rows["area_km2"].sum() == pytest.approx(whole["area_km2"][0], rel=1e-3)


def test_people_on_either_side_of_a_border_road_stay_in_their_own_district(one_road):
    shapes = [box(0, 2, 6000, 500), box(0, -500, 6000, 2)]
    districts = gpd.GeoDataFrame({"name": ["North", "South"]}, geometry=shapes, crs=4326)
    people = pd.DataFrame(
        [(*at(1000, 40), 7), (*at(1000, -40), 3)], columns=["lon", "lat", "population"]
    )
    rows = gr.isochrones(one_road, [at(900, 0)], 1, weights=people, districts=districts)
    assert rows["population"].tolist() == pytest.approx([7, 3])


def test_the_command_maps_each_site_and_each_district(cli, town_file, tmp_path):
    shapes = [box(-99, -99, 1800, 3700), box(1800, -99, 3700, 3700)]
    gpd.GeoDataFrame({"name": ["W", "E"]}, geometry=shapes, crs=4326).to_file("wards.geojson")
    pd.DataFrame(SITES, columns=["lon", "lat"]).assign(mine=["01", "02", "x"]).to_csv("s.csv")
    common = "reach", town_file, "--sites", "s.csv", "--id", "mine", "--minutes", 2
    apart = cli(*common, "--each", "--out", "each.svg", "--json").json["bands"]
    assert [band["id"] for band in apart] == ["01", "02", "x"]
    assert "from each site" in (tmp_path / "each.svg").read_text()
    (whole,) = cli(*common, "--json").json["bands"]
    wards = "--districts", "wards.geojson"
    west, east = cli(*common, *wards, "--out", "wards.svg", "--json").json["bands"]
    assert west["road_km"] + east["road_km"] == pytest.approx(whole["road_km"])
    assert "by district" in (tmp_path / "wards.svg").read_text()
    closing = cli(*common, *wards, "--close", "02", "--json").json["bands"]
    assert closing[:2] == [west | {"when": "before"}, east | {"when": "before"}]
    assert closing[3]["road_km"] < east["road_km"] / 2
    assert cli(*common, "--each", "--at-least", 2).refused("Choose one")


def test_roads_have_no_margin(town):
    with pytest.warns(gr.GeorouteWarning, match="margin_m has no effect with roads=True"):
        gr.network_voronoi(town, [at(0, 0)], roads=True, margin_m=50)

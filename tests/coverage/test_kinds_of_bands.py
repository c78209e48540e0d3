"""Delays, distances, rings, rasters and caps, against routed times and SciPy."""

import sqlite3
from contextlib import closing
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from maps import Osm, at, site
from scipy.optimize import linear_sum_assignment

import georoute as gr
from georoute.city.model import router_of
from georoute.routing.flood import Flood, FloodCosts

SITES = pd.DataFrame(
    [site(130, 30, name="Paid"), site(2800, 2900, name="Volunteers", delay_min=1.5)]
)
HOMES = np.array([at(*xy) for xy in np.random.default_rng(0).uniform(0, 3600, (400, 2))])
PEOPLE = pd.DataFrame(HOMES, columns=["lon", "lat"]).assign(population=1)


@pytest.mark.parametrize("inbound", [False, True])
def test_a_flood_equals_the_matrix_within_its_limit(inbound):
    city, rng = gr.example_city(), np.random.default_rng(0)
    router = router_of(city)
    lonlat = rng.choice(city.node_lonlat, 3000) + rng.normal(0, 3e-4, (3000, 2)) * (
        rng.random((3000, 1)) < 0.8
    )
    places, delays = router.snapper.nearest(lonlat), np.array([0, 30, 0, 200, 5.5])
    times = router.times(places, places[:5]).T if inbound else router.times(places[:5], places)
    expected = (times + delays[:, None]).min(axis=0)
    found = Flood(FloodCosts.of(router.network, 0, inbound, False), places[:5], delays, 400).at(
        places
    )
    assert found[expected <= 400] == pytest.approx(expected[expected <= 400], abs=0.01)
    assert (found[expected > 400] > 399.99).all()


def test_delays_count_in_bands_and_cells_and_are_named_elsewhere(town):
    times = town.travel_times(SITES, HOMES) + np.array([[0], [90]])
    bands = gr.isochrones(town, SITES, [1, 3, 5], weights=PEOPLE, at_least=[1, 2])
    expected = [((times <= 60 * m).sum(axis=0) >= n).sum() for n in (1, 2) for m in (1, 3, 5)]
    assert bands["population"].tolist() == pytest.approx(expected)
    cells = gr.network_voronoi(town, SITES, weights=PEOPLE)
    assert cells["demand"].tolist() == pytest.approx(np.bincount(times.argmin(axis=0)))
    with pytest.warns(gr.GeorouteWarning, match="delays count in bands and cells alone"):
        gr.choose_sites(town, keep=SITES, add=0)
    with pytest.raises(gr.GeorouteError, match="A delay is a time"):
        gr.isochrones(town, SITES, metres=500)


def test_bands_by_distance_take_the_shortest_legal_way(tmp_path):
    osm = Osm()
    osm.road((0, 0), (1000, 0), maxspeed=5, oneway="yes")
    osm.road((0, 0), (0, 500), (1000, 500), (1000, 0), maxspeed=100)
    osm.road((1000, 0), (3000, 0))
    city = gr.build_city(osm.write(tmp_path / "map.osm"))
    for direction, last in (("from", 2500), ("to", 1500)):
        band = gr.isochrones(city, [at(0, 0)], metres=2500, direction=direction).iloc[0]
        assert band.metres == 2500
        assert shapely.contains_xy(
            band.geometry, [at(last - 20, 0), at(last + 20, 0)]
        ).tolist() == [True, False]
    with pytest.raises(gr.GeorouteError, match="by minutes or by metres"):
        gr.isochrones(city, [at(0, 0)], [4, 8, 12], metres=5)


def test_rings_add_up_to_the_bands_whatever_was_asked_before(town):
    bands = gr.isochrones(town, SITES, [2, 4], weights=PEOPLE)
    gr.isochrones(town, [at(3600, 0)], 9, margin_m=300)
    rings = gr.isochrones(town, SITES, [2, 4], weights=PEOPLE, rings=True)
    assert rings["from_minutes"].tolist() == [0, 2]
    for column in ("area_km2", "road_km", "population"):
        assert rings[column].cumsum().tolist() == pytest.approx(bands[column], rel=1e-3)
    assert rings.geometry[0].equals(bands.geometry[0])
    assert (rings.geometry[0] & rings.geometry[1]).area < 1e-12


def test_equal_cells_are_the_best_assignment(town):
    sites, homes = SITES[["lon", "lat"]], PEOPLE[:60]
    cost = np.repeat(town.travel_times(sites, homes), 30, axis=0)
    cells = gr.network_voronoi(town, sites, weights=homes, max_demand="equal")
    assert cells["demand"].tolist() == pytest.approx([30, 30])
    assert cells["mean_s"].mean() == pytest.approx(
        cost[linear_sum_assignment(cost)].mean(), rel=1e-5
    )
    with pytest.raises(gr.GeorouteError, match="Raise max_demand"):
        gr.network_voronoi(town, sites, weights=homes, max_demand=29)


def test_a_geotiff_has_the_routed_times_and_a_geopackage_its_styles(cli, town, town_file):
    SITES.to_csv("s.csv", index=False)
    reach = ["reach", town_file, "--sites", "s.csv", "--out", "r.gpkg"]
    cli(*reach, "--minutes", "1,2")
    cli(*reach, "--minutes", "2,3.5", "--out", "t.tif")
    off_road = town.snap(HOMES)["off_road_m"].to_numpy()
    with rasterio.open("t.tif") as raster:
        found = np.ravel(list(raster.sample(HOMES)))
    times = (town.travel_times(SITES, HOMES) + np.array([[0], [90]])).min(axis=0)
    assert np.median(np.abs(found - times)[off_road < 90]) < 1
    assert (found[off_road > 110] == -9999).all()
    with closing(sqlite3.connect("r.gpkg")) as file:
        styles = file.execute("SELECT f_table_name, styleQML FROM layer_styles").fetchall()
    assert [name for name, _ in styles] == ["bands", "sites"]
    bands = ElementTree.fromstring(styles[0][1])
    assert [c.get("label") for c in bands.iter("category")] == ["within 2 min", "within 3.5 min"]
    assert [layer.get("pass") for layer in bands.iter("layer")] == ["2", "1"]
    assert cli(*reach, "--each", "--out", "t.tif").refused("one time for each place")


def test_a_figure_says_what_it_shows(town):
    def texts(result, city=town, **more):
        figure = gr.plot(city, result, **more)
        return " | ".join(
            text.get_text() for text in figure.findobj(lambda a: hasattr(a, "get_text"))
        )

    speeds = {"file": town.to_geodataframes()[1][["geometry"]][:20].assign(kmh=9), "speed": "kmh"}
    rush = town.with_speeds(speeds, "mon-fri 07:00-09:00", name="rush").during("rush")
    said = texts(gr.isochrones(rush, SITES, 4, mode="normal"), rush, title="$1 <b>$")
    for words in (
        "$1 <b>$",
        "2 sites, with their delays",
        "normal",
        "rush (mon-fri",
        "within 4 min",
        "Volunteers",
    ):
        assert words in " ".join(said.split())
    assert len(gr.plot(town, gr.isochrones(town, SITES, [2, 4], each=True)).axes) == 2
    assert "2 sites by p-median" in texts(gr.choose_sites(town, k=2))
    assert "demand capped" in texts(gr.network_voronoi(town, SITES, max_demand="equal"))
    assert "Paid" in texts(gr.network_voronoi(town, SITES, roads=True))
    with pytest.raises(gr.GeorouteError, match="A map is made of"):
        gr.plot(town, town.hospitals)

"""Measured speeds, on a map with a direct road of 1,000 m and a way round of 1,600 m."""

import json

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import shapely
from maps import Osm, at, site
from scipy.sparse.csgraph import dijkstra

import georoute as gr
from georoute.inputs.values.week import Period

WEST, MIDDLE, EAST = (0, 0), (400, 0), (1000, 0)
RUSH = "mon-fri 07:00-09:00"


@pytest.fixture
def osm():
    osm = Osm()
    osm.road(WEST, MIDDLE, EAST)
    osm.road(WEST, (0, 300), (1000, 300), EAST)
    osm.road((-100, 0), WEST)
    osm.road(EAST, (1100, 0))
    return osm


@pytest.fixture
def city(osm, build):
    return build(osm)


@pytest.fixture
def pairs(osm, tmp_path):
    def written(*rows, heading=""):
        lines = [f"{osm.node(a)},{osm.node(b)},{kmh}\n" for a, b, kmh in rows]
        (tmp_path / "speeds.csv").write_text(heading + "".join(lines))
        return tmp_path / "speeds.csv"

    return written


@pytest.fixture
def jammed(city, pairs):
    """Eastward, the direct road takes 400 s at rush hour."""
    return city.with_speeds(pairs((WEST, MIDDLE, 9), (MIDDLE, EAST, 9)), RUSH, name="rush")


def both_ways(city, **how):
    times = city.travel_times([at(*WEST), at(*EAST)], **how)
    return pytest.approx([times[0, 1], times[1, 0]], abs=0.2)


def test_a_pair_of_nodes_sets_its_own_stretch_and_direction(city, pairs):
    assert both_ways(city.with_speeds(pairs((WEST, MIDDLE, 18)))) == [80 + 60, 100]
    assert both_ways(city.with_speeds(pairs((EAST, WEST, 72)))) == [100, 50]
    in_mph = pairs((EAST, WEST, 50), heading="from,to,speed_mph\n")
    assert both_ways(city.with_speeds(in_mph)) == [100, 1000 / (50 * 0.44704)]


def test_routes_change_in_the_period_and_only_then(jammed):
    assert both_ways(jammed) == [100, 100]
    for period in ("rush", "Tue 08:59"):
        assert both_ways(jammed.during(period)) == [160, 100]
        assert jammed.during(period).route(at(*WEST), at(*EAST)).metres == pytest.approx(1600, 1e-3)
    for moment in ("tue 09:00", "sat 08:00"):
        assert both_ways(jammed.during(moment)) == [100, 100]
    rush = jammed.during("rush")
    assert np.array_equal(dijkstra(rush.to_scipy()), rush.node_times(None))


def test_periods_outlast_saving_closures_and_further_speeds(jammed, pairs, tmp_path):
    closed = jammed.close_roads(shapely.Point(at(500, 300)))
    closed = closed.with_speeds(pairs((EAST, MIDDLE, 18)))
    closed.save(tmp_path / "closed.city")
    opened = gr.load_city(tmp_path / "closed.city")
    assert opened.info()["periods"] == {"rush": RUSH}
    assert both_ways(opened) == [100, 120 + 40]
    assert both_ways(opened.during("rush")) == [400, 120 + 40]


def test_other_modes_keep_their_lead_over_the_measured_one(osm, pairs, tmp_path):
    city, ends = gr.build_city(osm.write(tmp_path / "map.osm")), (at(*WEST), at(*EAST))
    file = pairs((WEST, EAST, 30))
    before = city.route(*ends).seconds / city.route(*ends, mode="normal").seconds
    assert city.with_speeds(file).route(*ends).seconds == pytest.approx(120, abs=0.1)
    measured = city.with_speeds(file, mode="normal")
    assert measured.route(*ends, mode="normal").seconds == pytest.approx(120, abs=0.1)
    assert measured.route(*ends).seconds == pytest.approx(120 * before, abs=0.1)


@pytest.mark.parametrize("workers", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_a_simulation_drives_each_call_at_the_speeds_of_its_hour(jammed, workers):
    scenario = {
        "city": jammed,
        "days": 7,
        "replications": 2,
        "demand": {"calls_per_day": 40, "weights": pd.DataFrame([site(*EAST, population=1)])},
        "fleet": {"ambulances": 4, "stations": [site(*WEST)]},
        "service": {"on_scene_min": 0.1, "transport_share": 1, "handover_min": 0.1},
        "hospitals": {"sites": [site(*WEST)]},
    }
    calls = gr.run(scenario, workers=workers).calls
    in_rush = (calls["weekday"] < 5) & calls["hour"].isin([7, 8])
    assert in_rush.sum() > 10
    ends = calls[["lon", "lat"]].to_numpy()
    usual, slow = (c.travel_times([at(*WEST)], ends)[0] for c in (jammed, jammed.during("rush")))
    assert (slow > usual + 30).mean() > 0.5
    assert calls["driving_s"].to_numpy() == pytest.approx(np.where(in_rush, slow, usual), abs=0.1)


def test_a_period_may_run_over_midnight_and_the_weeks_end():
    hours = [(a / 3600, b / 3600) for a, b in Period.of("sun 22-02; mon 01:00-03:30; wed").spans]
    assert hours == [(0, 3.5), (48, 72), (166, 168)]


@pytest.mark.parametrize(
    ("period", "name", "words"),
    [
        ("fri 08:30-10:00", None, "already has the period 'rush'"),
        ("sat", "rush", "already has the period 'rush'"),
        ("mon 25:00-26:00", None, "between 00:00 and 24:00"),
        ("mornings", None, "should be days"),
        ("mon 7", None, "days and hours"),
        (None, "peak", "Give its hours"),
    ],
)
def test_a_period_that_cannot_be_is_refused(jammed, pairs, period, name, words):
    with pytest.raises(gr.GeorouteError, match=words):
        jammed.with_speeds(pairs((WEST, EAST, 9)), period, name=name)


def test_rows_that_cannot_be_used_are_named(city, jammed, pairs):
    with pytest.raises(gr.GeorouteError, match="line 2 is not readable"):
        city.with_speeds(pairs((WEST, EAST, 9), (EAST, WEST, "fast")))
    with pytest.raises(gr.GeorouteError, match="none of its 1 pairs"):
        city.with_speeds(pairs(((-100, 0), (1100, 0), 9)))
    with pytest.warns(gr.GeorouteWarning, match="1 of 2 pairs"):
        city.with_speeds(pairs((WEST, EAST, 9), ((-100, 0), (1100, 0), 9)))
    with pytest.warns(gr.GeorouteWarning, match="driven at 1 km/h"):
        assert both_ways(city.with_speeds(pairs((WEST, EAST, 0)))) == [160, 100]
    with pytest.raises(gr.GeorouteError, match="same speeds all week"):
        city.during("rush")
    with pytest.raises(gr.GeorouteError, match="It has rush"):
        jammed.during("peak")


def layer(*lines, **columns):
    shapes = [shapely.LineString([at(*xy) for xy in line]) for line in lines]
    return gpd.GeoDataFrame(columns, geometry=shapes, crs=4326)


BESIDE = [(2, 6), (500, -4), (997, 5)]  # the direct road, as another map draws it


@pytest.mark.parametrize(
    ("speeds", "seconds"),
    [
        (layer(BESIDE, speed_kmh=[30]).to_crs(25832), [120, 120]),
        (layer(BESIDE, speed_mph=[50 / 1.609344], oneway=["yes"]), [72, 100]),
        (layer(BESIDE, kmh=[50], oneway=["-1"]), [100, 72]),
        (layer(BESIDE, BESIDE[::-1], kmh=[30, 50]), [120, 72]),
        (layer([WEST, EAST], travel_time=[130], speed_kph=[99]), [130, 130]),
        (layer([WEST, MIDDLE], kmh=[18]), [140, 140]),
        (layer(BESIDE, [(500, -50), (500, 50)], kmh=[30, 5]), [120, 120]),  # one crosses it
        ({"file": layer(BESIDE, a=[30], b=[50]), "speed": "a", "speed_back": "b"}, [120, 72]),
    ],
)
def test_a_layers_lines_find_their_roads_and_directions(city, speeds, seconds):
    assert both_ways(city.with_speeds(speeds)) == seconds


def test_a_line_measures_the_carriageway_of_its_own_direction(build):
    osm = Osm()
    osm.road(WEST, (20, -5), (980, -5), EAST, oneway="yes")
    osm.road(EAST, (980, 5), (20, 5), WEST, oneway="yes")
    osm.road((-100, 0), WEST)
    osm.road(EAST, (1100, 0))
    nearer_the_other = layer([(0, 3), (1000, 3)], kmh=[18], oneway=["yes"])
    times = build(osm).with_speeds(nearer_the_other).travel_times([at(*WEST), at(*EAST)])
    assert [times[0, 1], times[1, 0]] == pytest.approx([200, 100], abs=0.5)


def test_a_graphs_own_times_are_taken_over(town, tmp_path):
    slower = town.change_speeds(shapely.box(9, 49, 11, 51), factor=0.5)
    points = town.node_lonlat[::5]
    graph = slower.to_networkx()
    for *_, data in graph.edges(data=True):
        data["geometry"] = data["geometry"].wkt
    nx.write_graphml(graph, tmp_path / "times.graphml")
    for source in (slower.to_networkx(), tmp_path / "times.graphml"):
        measured = town.with_speeds(source, "sat").during("sat")
        assert measured.travel_times(points) == pytest.approx(slower.travel_times(points), rel=0.01)


@pytest.mark.parametrize(
    ("speeds", "words"),
    [
        (layer(BESIDE, maxspeed=[30]), "no column that is known"),
        (layer([(0, 100), (1000, 100)], kmh=[30]), "within 15 m of a road"),
        (layer(BESIDE, kmh=["slow"]), "which is no number"),
        ({"file": layer(BESIDE, kmh=[30]), "name": "kmh"}, "no use for name"),
    ],
)
def test_a_layer_that_says_nothing_of_the_roads_is_refused(city, speeds, words):
    with pytest.raises(gr.GeorouteError, match=words):
        city.with_speeds(speeds)


def test_calibration_leaves_a_periods_measured_roads_alone(town):
    rush = town.with_speeds(layer([(400, 400), (800, 400)], kmh=[30]), RUSH)
    ends = np.random.default_rng(0).choice(town.node_lonlat, (2, 60))
    trips = pd.DataFrame(np.hstack(ends), columns=["from_lon", "from_lat", "to_lon", "to_lat"])
    calibrated = gr.calibrate(rush, trips.assign(seconds=2 * town.travel_times(*ends).diagonal()))
    during, far = calibrated.city.during(RUSH), [at(2000, 2000), at(2400, 2000)]
    assert during.travel_times(far) == pytest.approx(2 * town.travel_times(far), rel=0.05)
    assert during.route(at(400, 400), at(800, 400)).seconds == pytest.approx(48, abs=3)


def test_the_commands_add_and_take_a_period(cli, city, tmp_path):
    city.save("plain.city")
    layer(BESIDE, am=[9]).to_file("speeds.gpkg")
    added = ["speeds", "plain.city", "speeds.gpkg", "--period", RUSH, "--out", "rush.city"]
    assert cli(*added).refused("--speed")
    assert cli(*added, "--speed", "am", "--name", "rush").status == 0
    ends = ["--from={},{}".format(*at(*WEST)), "--to={},{}".format(*at(*EAST)), "--json"]
    found = cli("route", "rush.city", *ends, "--period", "rush")
    assert json.loads(found.out)["seconds"] == pytest.approx(160, abs=0.2)
    assert cli("route", "plain.city", *ends, "--period", "rush").refused("same speeds all week")

"""A city that is exported as lines comes back with the same times."""

import numpy as np
import pandas as pd
import pytest
import shapely
from islands import streets
from layers import layer, street
from maps import at, town_osm

import georoute as gr

POINTS = [at(x, y) for x, y in np.random.default_rng(0).uniform(-600, 4600, (60, 2)).clip(max=4000)]
TURN = [at(3800, 0), at(4000, 200)]


@pytest.fixture(scope="module")
def map_file(tmp_path_factory):
    """With a banned turn, a signal, a bollard, a tunnel, a road for residents and an island."""
    osm = streets(town_osm(), -1000, 0)
    before, after = osm.road((3600, 0), (4000, 0)), osm.road((4000, 0), (4000, 400), (3600, 400))
    osm.road((4000, 0), (4300, 0))
    osm.restriction("no_left_turn", before, (4000, 0), after)
    osm.road((0, 0), (1200, 1200), tunnel="yes")
    osm.node((400, 800), highway="traffic_signals")
    osm.node((1200, 2000), barrier="bollard")
    osm.road((2000, 1600), (2400, 1600), access="destination")
    return osm.write(tmp_path_factory.mktemp("map") / "map.osm")


@pytest.fixture(scope="module")
def city(map_file):
    return gr.build_city(map_file)


def assert_same_times(back, city):
    for mode in city.modes:
        times = [each.travel_times(POINTS + TURN, mode=mode) for each in (back, city)]
        np.testing.assert_allclose(*times, atol=0.01)


@pytest.mark.parametrize("mode", ["siren", "normal"])
def test_in_memory_with_turn_restrictions_and_both_modes(city, mode):
    back = gr.build_city(city.to_geodataframes(mode=mode))
    assert np.array_equal(back.node_times(None), city.node_times(None))
    assert_same_times(back, city)
    assert back.route(*TURN).metres > 600
    assert back.info()["junctions"] == city.info()["junctions"]


@pytest.mark.parametrize("kind", ["gpkg", "shp", "geojson", "parquet"])
@pytest.mark.filterwarnings("ignore:Column names longer", "ignore:Normalized/laundered")
def test_through_a_file_in_another_crs_and_order(city, tmp_path, kind):
    edges, file = city.to_geodataframes()[1].to_crs(25832), tmp_path / f"roads.{kind}"
    edges = edges.sample(frac=1, random_state=0)
    edges.to_parquet(file) if kind == "parquet" else edges.to_file(file)
    assert_same_times(gr.build_city(file), city)


@pytest.mark.parametrize(
    "keys", ['base = "car"', "[modes.siren]\nignores_turn_bans = true\nwrong_way_kmh = 20"]
)
def test_with_roads_closed_to_through_traffic_and_with_exemptions(map_file, tmp_path, keys):
    (profile := tmp_path / "own.toml").write_text(keys)
    city = gr.build_city(map_file, profile)
    assert_same_times(gr.build_city(city.to_geodataframes(), profile), city)


def test_with_closures(city):
    closed = city.close_roads(shapely.LineString([at(2200, -50), at(2200, 50)]))
    back = gr.build_city(closed.to_geodataframes()[1], time="travel_time")
    assert_same_times(back, closed)


def test_edited_times_are_taken(city):
    edges = city.to_geodataframes()[1]
    back = gr.build_city(edges.assign(travel_time=2 * edges["travel_time"]))
    ends = at(0, 3600), at(1600, 3600)
    assert back.route(*ends).seconds == pytest.approx(2 * city.route(*ends).seconds)
    assert back.route(*ends, mode="normal").seconds == city.route(*ends, mode="normal").seconds


def test_the_lines_and_times_alone_give_the_same_times_in_each_direction(town):
    edges = town.to_geodataframes()[1].reset_index()[["oneway", "travel_time", "geometry"]]
    back = gr.build_city(edges, time="travel_time")
    np.testing.assert_allclose(back.travel_times(POINTS), town.travel_times(POINTS), atol=0.02)


def test_an_export_with_a_new_line_is_joined_by_position_and_says_so(town):
    bridge = layer(street((2000, 1600), (2400, 1600)))
    with pytest.warns(gr.GeorouteWarning, match="turn restrictions are lost"):
        back = gr.build_city(pd.concat([town.to_geodataframes()[1], bridge]))
    assert back.route(at(2000, 1600), at(2400, 1600)).seconds == pytest.approx(41.5, abs=0.1)
    ends = at(0, 3600), at(1600, 3600)
    assert back.route(*ends).seconds == pytest.approx(town.route(*ends).seconds, abs=0.02)

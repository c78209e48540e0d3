"""Where the lines of a layer meet, and where they only cross."""

import geopandas as gpd
import numpy as np
import pytest
import shapely
from layers import layer, line, street
from maps import at, metres, plain_profile

import georoute as gr

ACROSS, UP = [(-1000, 0), (0, 0), (1000, 0)], [(0, -1000), (0, 0), (0, 1000)]
ROUND = [(1000, 0), (1000, 1000), (0, 1000)]
JOINED, APART = 1000, 4000  # metres from (-500, 0) to (0, 500)


@pytest.fixture
def built(tmp_path):
    profile = plain_profile(tmp_path)
    return lambda *rows, **keys: gr.build_city({"file": layer(*rows), **keys}, profile)


def turn_m(city):
    return pytest.approx(city.route(at(-500, 0), at(0, 500), any_road=True).metres, abs=2)


def halves(points, **columns):
    return [street(*points[:2], **columns), street(*points[1:], **columns)]


def at_height(points, *heights):
    return [(*point, z) for point, z in zip(points, heights, strict=True)]


@pytest.mark.parametrize(
    ("crossing", "expected"),
    [
        ([street(*UP)], JOINED),
        ([street(UP[0], (0.4, 0.4), UP[2])], JOINED),
        ([street(UP[0], UP[2])], APART),
        ([street(*UP, bridge="yes")], APART),
        ([street(*UP, bridge="T", layer=0)], APART),
        ([street(*UP, bridge="F", layer=0)], JOINED),
        ([street(*UP, tunnel=True)], APART),
        ([street(*UP, layer=-1)], APART),
        ([street(*UP, layer="Drawing 1")], JOINED),
        (halves(UP, layer=1), APART),
        ([street(*UP[1:], bridge="yes")], JOINED),  # a bridge that lands there
        ([street(*UP[1:], layer=1), street((0, 0), (20, 1000), layer=1)], JOINED),  # or two
        ([street(*at_height(UP, 0, 6.5, 0))], APART),
        ([street(*at_height(UP, 0, 1, 0))], APART),  # a Z that counts levels
        ([street(*at_height(UP, 0, 0.3, 0))], JOINED),
    ],
)
def test_lines_join_at_shared_points_but_not_under_a_bridge(built, crossing, expected):
    assert turn_m(built(street(*ACROSS), street(*ROUND), *crossing)) == expected


def test_ends_with_levels_of_their_own_join_only_on_one_level(built):
    def ends(points, first, last):
        return street(*points, F_ZLEV=first, T_ZLEV=last)

    ground = [ends(ACROSS[:2], 0, 0), ends(ACROSS[1:], 0, 0), ends(ROUND, 0, 0)]
    assert turn_m(built(*ground, ends(UP[1:], 1, 0))) == APART
    assert turn_m(built(*ground, ends(UP[1:], 0, 0))) == JOINED


def test_a_tiger_street_passes_a_motorway_and_a_ramp_joins_it(built):
    rows = [line(*ACROSS, MTFCC="S1100"), line(*UP, MTFCC="S1400"), line(*ROUND, MTFCC="S1630")]
    assert turn_m(built(*rows)) == APART


@pytest.mark.parametrize("foot", [(0, 0), (0, 0.6), (0, -0.6)])
def test_an_end_joins_a_line_that_has_no_point_there(built, foot):
    city = built(street(ACROSS[0], ACROSS[2]), street(*ROUND), street(foot, (0, 1000)))
    assert turn_m(city) == JOINED


def test_a_street_that_ends_under_a_bridge_does_not_climb_it(built):
    bridge = street(ACROSS[0], ACROSS[2], bridge="yes")
    assert turn_m(built(bridge, street(*ROUND), street((0, 0), (0, 1000)))) == APART


def test_a_gap_is_a_loose_end_until_the_tolerance_closes_it(built):
    rows = [
        street(*ACROSS),
        street(*ROUND),
        street((0, 4), (0, 1000)),
        street((1000, 0), (1008, 0)),
    ]
    with pytest.warns(gr.GeorouteWarning, match="Loose ends .* 1. The nearest is 4 m short"):
        city = built(*rows)
    report = city.info()["layer"]
    (miss,) = report["near_misses"]
    assert (turn_m(city), report["loose_ends"]) == (APART, 3)
    assert metres([miss["lon"], miss["lat"]])[0] == pytest.approx([0, 4], abs=0.02)
    mended = built(*rows, tolerance_m=5)
    assert mended.route(at(-500, 0), at(0, 500)).metres == pytest.approx(JOINED, abs=3)
    assert [mended.info()["layer"][key] for key in ("gaps_closed", "near_misses")] == [1, []]


def test_a_finely_drawn_line_keeps_its_length(built):
    fine = [(x / 4, 0) for x in range(401)]
    city = built(street(*fine), street(*fine[::-1]), street((100, 0), (100, 50)))
    assert city.info()["road_km"] == pytest.approx(0.15, abs=0.001)


def test_a_road_that_is_drawn_twice_counts_once_and_has_no_junctions_along_it():
    points = [(100 * i, 30 * (i % 2)) for i in range(8)]
    once = gr.build_city(layer(line(*points, MTFCC="S1200", FULLNAME="Main St")))
    twice = gr.build_city(
        layer(
            line(*points[5:1:-1], MTFCC="S1400", FULLNAME="State Rte 1"),
            line(*points, MTFCC="S1200", FULLNAME="Main St"),
        )
    )
    assert np.array_equal(twice.node_times(None), once.node_times(None))
    assert twice.info()["road_km_by_class"] == once.info()["road_km_by_class"]


def test_the_order_of_rows_the_crs_and_multi_lines_change_no_time(town):
    edges = town.to_geodataframes()[1]
    rows = edges[~edges["reversed"]][["highway", "oneway", "geometry"]].reset_index(drop=True)
    merged = rows.dissolve(["highway", "oneway"]).reset_index()
    merged.geometry = [
        shapely.MultiLineString(list(group.geometry))
        for _, group in rows.groupby(["highway", "oneway"])
    ]
    points = [at(100, 0), at(3600, 3000), at(800, 1900), at(2800, 500)]
    expected = gr.build_city(rows).travel_times(points)
    in_feet = gpd.GeoDataFrame(
        rows, geometry=rows.to_crs("+proj=utm +zone=32 +units=ft").force_3d(9)
    )
    for other in (rows.sample(frac=1, random_state=0), merged, in_feet):
        assert gr.build_city(other).travel_times(points) == pytest.approx(expected, abs=0.02)

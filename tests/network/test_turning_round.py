"""Turning round takes time, and no route does it to get past a restriction."""

import numpy as np
import pandas as pd
import pytest
import shapely
from arc_search import ArcSearch
from maps import Osm, at
from scipy.sparse.csgraph import dijkstra

import georoute as gr
from georoute.city.model import router_of
from georoute.network.snapping import Places


@pytest.mark.parametrize("side_street", [False, True])
@pytest.mark.parametrize("gap", [{}, {"oneway": "yes"}])
def test_a_banned_u_turn_is_not_made_by_turning_in_the_gap(build, side_street, gap):
    osm = Osm()
    east = osm.road((0, 0), (200, 0), oneway="yes")
    osm.road((200, 0), (1200, 0), (1200, 15), (200, 15), oneway="yes")
    west = osm.road((200, 15), (0, 15), (0, 0), oneway="yes")
    osm.restriction("no_u_turn", east, [osm.road((200, 0), (200, 15), **gap)], west)
    if side_street:
        osm.road((200, 15), (200, 40))
    assert build(osm).route(at(100, 0), at(100, 15)).seconds == pytest.approx(221.5, abs=0.1)


def no_left_turn(with_loop):
    """Northward at (0, 0), with a junction and a dead end just past it."""
    osm = Osm()
    south, west = osm.road((0, -300), (0, 0)), osm.road((0, 0), (-300, 0))
    osm.road((0, 0), (0, 30), (0, 400))
    osm.road((0, 30), (10, 30))
    if with_loop:
        osm.road((0, 400), (-300, 400), (-300, 0))
    osm.restriction("no_left_turn", south, (0, 0), west)
    return osm


def test_a_banned_turn_is_made_by_the_legal_way_however_long(build):
    route = build(no_left_turn(with_loop=True)).route(at(0, -100), at(-100, 0))
    assert (route.seconds, route.metres) == pytest.approx((140, 1400), abs=0.1)


def test_a_banned_one_way_road_is_no_short_cut_by_way_of_a_dead_end(build):
    osm = Osm()
    south, west = osm.road((0, -300), (0, 0)), osm.road((0, 0), (-300, 0), oneway="yes")
    osm.road((0, 0), (0, 30))
    osm.road((0, -300), (0, -900), (-300, -900), (-300, 0))
    osm.road((-300, 0), (-600, 0))
    osm.restriction("no_left_turn", south, (0, 0), west)
    assert build(osm).route(at(0, -100), at(-400, 0)).metres == pytest.approx(2100, abs=0.1)


def test_without_another_way_a_vehicle_turns_in_the_time_of_its_mode(tmp_path):
    (profile := tmp_path / "slow.toml").write_text(
        "[modes.siren]\njunction_s = 0\nu_turn_s = 12\n"
        "[modes.normal]\njunction_s = 0\nlimit_share = 1\nu_turn_s = 200\n"
    )
    city = gr.build_city(no_left_turn(with_loop=False).write(tmp_path / "map.osm"), profile)
    for mode, turn_s in (("siren", 12), ("normal", 200)):
        route = city.route(at(0, -100), at(-100, 0), mode=mode)
        assert (route.seconds, route.metres) == pytest.approx((26 + turn_s, 260), abs=0.1)
        assert np.array_equal(city.node_times(None, mode=mode), dijkstra(city.to_scipy(mode=mode)))
        assert np.isfinite(city.node_times(None, mode=mode)).all()
        # A parked vehicle sets off either way, also from the end of a dead end.
        ends = [at(10, 30), at(0, 400), at(0, 20)]
        assert city.travel_times(ends, [at(-100, 0)], mode=mode)[:, 0] == pytest.approx(
            [14, 50, 12], abs=0.1
        )


def test_closures_and_new_speeds_change_what_the_legal_way_is(build, tmp_path):
    city, ends = build(no_left_turn(with_loop=True)), (at(0, -100), at(-100, 0))
    loop = shapely.box(*at(-250, 350), *at(-50, 450))
    slowed = city.change_speeds(loop, factor=0.1)
    assert slowed.route(*ends).seconds == pytest.approx(140 + 9 * 20, abs=0.2)
    city.close_roads(loop).save(tmp_path / "closed.city")
    closed = gr.load_city(tmp_path / "closed.city")
    assert closed.route(*ends).seconds == pytest.approx(26 + 20, abs=0.1)
    halved = closed.change_speeds(shapely.box(*at(-900, -900), *at(900, 900)), factor=0.5)
    assert halved.route(*ends).seconds == pytest.approx(2 * 26 + 20, abs=0.1)


def test_calibration_scales_the_driving_and_not_the_turn(build):
    city, rng = build(no_left_turn(with_loop=False)), np.random.default_rng(0)
    south, west = rng.uniform(10, 290, (2, 60))
    rows = [
        (*at(0, -y), *at(-x, 0), 2 * (x + y + 60) / 10 + 20)
        for x, y in zip(west, south, strict=True)
    ]
    trips = pd.DataFrame(rows, columns=["from_lon", "from_lat", "to_lon", "to_lat", "seconds"])
    fitted = gr.calibrate(city, trips).city
    assert fitted.route(at(0, -100), at(-100, 0)).seconds == pytest.approx(72, abs=0.5)
    assert fitted.route(at(0, 100), at(0, 300)).seconds == pytest.approx(40, abs=0.5)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::georoute.GeorouteWarning")
def test_moscow_against_a_search_that_never_turns_round(data):
    city, rng = gr.build_city(data / "moscow/map.osm.gz"), np.random.default_rng(0)
    router = router_of(city)
    segments = rng.choice(router.network.segment_count, 150)
    places = Places.on_road(segments, rng.uniform(0.05, 0.95, len(segments)))
    search = ArcSearch(router.network)
    legal = np.array([search.times(place, places.tolist()) for place in places])
    has_way = np.isfinite(legal)
    assert has_way.mean() > 0.9
    assert router.times(places, places)[has_way] == pytest.approx(legal[has_way], abs=0.01)
    assert len(city.node_lonlat) < 1.2 * router.network.plain().node_count

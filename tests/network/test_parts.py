"""Which parts of a map a city keeps, and the times between them."""

import warnings

import numpy as np
import pytest
import shapely
from islands import streets
from maps import Osm, at, town_osm
from scipy.sparse.csgraph import dijkstra

import georoute as gr
from georoute.city.model import router_of


def part_km(city):
    return pytest.approx(city.info()["road_km_by_part"], abs=0.01)


def test_an_island_is_kept_with_no_way_across_the_water(build):
    osm = Osm()
    osm.road(*[(x, 0) for x in range(0, 21_000, 1000)])
    osm.road((9000, 450), (11_000, 450))
    with pytest.warns(gr.GeorouteWarning, match="2 parts, of 20.0, 2.0 km"):
        city = build(osm)
    seconds = city.travel_times([at(9000, 0), at(9000, 450)], [at(10_000, 0), at(10_500, 450)])
    assert seconds == pytest.approx(np.array([[100, np.inf], [np.inf, 150]]), abs=2)
    assert np.array_equal(city.node_times(None), dijkstra(city.to_scipy()))
    assert city.route(at(9000, 0), at(9000, 450)).seconds == np.inf


def test_parts_that_are_joined_one_way_keep_that_way(build):
    osm = streets(streets(Osm(), 0, 0), 2000, 0)
    osm.road((600, 0), (2000, 0), oneway="yes")
    osm.road((2600, 0), (3500, 0), oneway="yes")
    city = build(osm)
    seconds = city.travel_times([at(600, 0), at(2000, 0)])
    assert (seconds[0, 1], seconds[1, 0]) == pytest.approx((140, np.inf), abs=0.1)
    assert part_km(city) == [4.8, 4.8] and city.info()["cut_off_km"] == pytest.approx(0.9, abs=0.01)


@pytest.mark.parametrize(
    ("west", "link", "kept"),
    [(4000, None, True), (3640, None, False), (4000, "yes", False), (4000, "-1", False)],
)
def test_streets_beside_a_town_are_an_island_only_if_they_stand_apart(build, west, link, kept):
    osm = streets(town_osm(), west, 0, block=100)
    if link:
        osm.road((3600, 0), (west, 0), oneway=link)
    assert part_km(build(osm)) == ([68.8, 2.4] if kept else [68.8])


def test_what_the_edge_of_the_map_cuts_off_is_no_island(tmp_path):
    osm = streets(town_osm(), 4000, 0, block=100)
    osm.road((4300, 300), (4500, 300), (4500, 5000), (3600, 5000), (3600, 4100), (3600, 3600))
    box = (*at(-50, -50), *at(4400, 4000))
    city = gr.build_city(osm.write(tmp_path / "map.osm"), bbox=box, buffer_m=0)
    assert part_km(city) == [69.3]
    with pytest.warns(gr.GeorouteWarning, match="0 m from a road that was dropped.* 400 m away"):
        assert np.isfinite(city.travel_times([at(4000, 0)], [at(0, 0)])).all()


def test_a_short_road_with_a_hospital_is_kept(build):
    osm = town_osm()
    osm.road((4000, 0), (5100, 0))
    assert part_km(build(osm)) == [68.8]
    osm.node((4500, 20), amenity="hospital")
    assert part_km(build(osm)) == [68.8, 1.1]


def test_a_saved_and_changed_city_still_knows_its_dropped_roads(build, tmp_path):
    osm = Osm()
    osm.road((0, 0), (4000, 0))
    osm.road((1900, 300), (2100, 300))
    osm.road((1900, 9000), (2100, 9000))
    build(osm).change_speeds(shapely.Point(at(100, 0)), factor=2).save(tmp_path / "town.city")
    city = gr.load_city(tmp_path / "town.city")
    with pytest.warns(gr.GeorouteWarning, match=r"point 2 at .* is 20 m from a road .* 280 m away"):
        city.snap([at(0, 0), at(2000, 280)])
    with pytest.raises(gr.GeorouteError, match="A nearer road was dropped"):
        city.route(at(0, 0), at(2000, 9000))
    with warnings.catch_warnings(action="error"):
        city.travel_times([at(2000, 160), at(500, 280)])


def test_closures_cut_off_only_what_they_cut_from_its_own_part(build):
    city = build(streets(town_osm(), 5000, 0))
    with pytest.warns(gr.GeorouteWarning, match=r"cut off 1\.\d+ km"):
        closed = city.close_roads(shapely.LineString([at(5100, -50), at(5100, 700)]))
    router = router_of(closed)
    places = router.places([at(100, 0), at(5500, 0), at(5000, 100)], "points")
    assert router.parts[places.segment].tolist() == [0, 1, -1]
    assert router.within([1]).connected[places.segment].tolist() == [False, True, False]

"""Water and the names of places, as a city keeps them."""

import numpy as np
import pytest
import shapely
from maps import at, metres, town_osm

import georoute as gr
from georoute.city.model import facts_of
from georoute.network.osm.scenery import NO_SCENERY


def square(x, y, side):
    return [(x, y), (x + side, y), (x + side, y + side), (x, y + side), (x, y)]


def water_of(city):
    return shapely.transform(shapely.from_wkb(facts_of(city).scenery.water), metres)


def is_wet(city, *points):
    return shapely.intersects_xy(water_of(city), np.array(points, float)).tolist()


def test_lakes_have_their_areas_and_their_islands(build):
    osm = town_osm()
    osm.way(*square(50, 50, 300), natural="water")
    osm.way(*square(450, 50, 300), natural="water", covered="yes")
    osm.way(*square(850, 50, 300), natural="wood")
    outline = square(1250, 50, 300)
    halves = [osm.way(*outline[:3]), osm.way(*outline[2:][::-1])]
    island = osm.way(*square(1350, 150, 100))
    members = [*(("way", half, "outer") for half in halves), ("way", island, "inner")]
    osm.relation(members, type="multipolygon", natural="water")
    city = build(osm)
    assert water_of(city).area == pytest.approx(2 * 300**2 - 100**2, rel=1e-3)
    points = (200, 200), (600, 200), (1000, 200), (1300, 100), (1400, 200)
    assert is_wet(city, *points) == [True, False, False, True, False]


@pytest.mark.parametrize("reach", [100, 20_000])
def test_the_sea_lies_to_the_right_of_the_coast_however_far_that_goes(build, reach):
    osm = town_osm()
    osm.way((-200, 3600 + reach), (-300, 1800), natural="coastline")
    osm.way((-300, 1800), (-200, -reach), natural="coastline")
    osm.way(*square(-900, 1000, 200), natural="coastline")
    points = (-600, 1800), (-600, 3500), (-800, 1100), (-100, 1800), (2000, 2000)
    assert is_wet(build(osm), *points) == [True, True, False, False, False]


def test_a_coast_that_is_drawn_backward_floods_no_town(build):
    osm = town_osm()
    osm.way((-200, -100), (-200, 3700), natural="coastline")
    scenery = facts_of(build(osm)).scenery
    assert not scenery.water and scenery.banks


def test_rivers_and_the_shores_of_clipped_lakes_are_lines(build):
    osm = town_osm()
    osm.way((2200, 0), (2200, 1000), waterway="river")
    osm.way((2200, 1000), (2200, 3000), waterway="river", tunnel="culvert")
    shore = osm.way((50, 50), (350, 50))
    osm.relation(
        [("way", shore, "outer"), ("way", 999, "outer")], type="multipolygon", natural="water"
    )
    scenery = facts_of(build(osm)).scenery
    banks = shapely.transform(shapely.from_wkb(scenery.banks), metres)
    assert not scenery.water and banks.length == pytest.approx(1300, rel=1e-3)


def test_places_come_by_size_and_last_through_saving_and_closures(build, tmp_path):
    osm = town_osm()
    osm.node((100, 100), place="hamlet", name="Little")
    osm.node((900, 100), place="town", name="Smaller", population=900)
    osm.node((1900, 100), place="town", name="Zürich, 100%", population=9000)
    osm.node((90_000, 100), place="city", name="Far away")
    osm.node((1300, 100), place="town")
    build(osm).close_roads(shapely.Point(at(200, 0))).save(tmp_path / "town.city")
    places = facts_of(gr.load_city(tmp_path / "town.city")).scenery.places
    assert [place.name for place in places] == ["Zürich, 100%", "Smaller", "Little"]
    assert (places[2].lon, places[2].lat) == at(100, 100)


def test_scenery_changes_no_road(build):
    osm = town_osm()
    plain = build(osm)
    osm.way((0, 0), (400, 0), (400, 400), (0, 0), natural="water")
    osm.node((400, 400), place="town", name="Corner")
    assert facts_of(plain).scenery == NO_SCENERY
    assert np.array_equal(plain.node_times(None), build(osm).node_times(None))

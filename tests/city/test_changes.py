"""Closing roads, and changing their speed."""

import numpy as np
import pytest
import shapely
from maps import Osm, at

import georoute as gr


def test_closing_a_bridge_sends_routes_over_the_other(town):
    ends = at(2000, 0), at(2400, 0)
    closed = town.close_roads(shapely.LineString([at(2200, -50), at(2200, 50)]))
    assert [city.route(*ends).metres for city in (town, closed)] == pytest.approx(
        [400, 7600], abs=5
    )
    assert closed.route(at(2000, 0), at(2150, 0)).metres == pytest.approx(150, abs=1)


def test_closing_every_bridge_makes_the_other_bank_unreachable(town):
    with pytest.warns(gr.GeorouteWarning, match="cut off"):
        closed = town.close_roads(shapely.LineString([at(2200, -50), at(2200, 3700)]))
    assert closed.travel_times([at(0, 0)], [at(3600, 0)])[0, 0] == np.inf
    assert closed.route(at(0, 0), at(3600, 0)).geometry.is_empty


def test_a_speed_change_applies_only_inside_its_area(build):
    osm = Osm()
    osm.road((0, 0), (1000, 0))
    city, area = build(osm), shapely.box(*at(200, -50), *at(600, 50))
    slowed = city.change_speeds(area, factor=0.5), city.change_speeds(area, kmh=72)
    assert [c.route(at(0, 0), at(1000, 0)).seconds for c in slowed] == pytest.approx(
        [140, 80], abs=0.1
    )


def test_a_polygon_is_not_widened(town):
    with pytest.warns(gr.GeorouteWarning, match="buffer_m has no effect"):
        town.close_roads(shapely.box(*at(1500, 1500), *at(1700, 1700)), buffer_m=500)

"""Where demand lies when no weights are given."""

import geopandas as gpd
import numpy as np
import pytest
import shapely
from maps import Osm, at, metres

from georoute.city.model import router_of
from georoute.demand.spread import demand_of


@pytest.mark.parametrize("zoned", [False, True])
def test_no_call_arises_above_a_tunnel_or_on_a_motorway(build, zoned):
    osm = Osm()
    osm.road((0, 0), (1000, 0))
    osm.road((1000, 0), (3000, 0), tunnel="yes")
    osm.road((3000, 0), (4000, 0), highway="motorway", oneway="no")
    osm.road((4000, 0), (5000, 0))
    city, zone = build(osm), shapely.box(*at(-100, -100), *at(5100, 100))
    weights = gpd.GeoDataFrame({"population": [9]}, geometry=[zone], crs=4326) if zoned else None
    places = demand_of(city, weights).sample_places(np.random.default_rng(0), 2000)
    counts, _ = np.histogram(metres(router_of(city).lonlat(places))[:, 0], [-1, 1001, 3999, 5001])
    assert counts[1] == 0 and counts[0] == pytest.approx(1000, abs=70)


def test_a_part_without_residential_streets_has_demand_along_its_other_roads(build):
    osm = Osm()
    osm.road((0, 0), (4000, 0))
    osm.road((4000, 0), (6000, 0), highway="tertiary")
    osm.road((0, 900), (2000, 900), highway="tertiary")
    city = build(osm)
    by_part = demand_of(city).by_part(router_of(city).parts)
    assert [own.weights.sum() for own in by_part.values()] == pytest.approx([4, 0.5], abs=0.001)

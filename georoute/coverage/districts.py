"""The roads and people of each district, so that coverage can be told for each."""

from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from georoute.arrays import Floats, Ints, Shapes
from georoute.demand.model import Demand
from georoute.errors import listed, note
from georoute.inputs.formats import TableSource
from georoute.inputs.geodata import read_districts
from georoute.inputs.labelled_points import with_index_as_id
from georoute.routing.router import Router


class District(NamedTuple):
    """Or the whole city, which has no labels and no shape."""

    labels: dict[str, object]  # its columns in a result
    shape: shapely.Geometry | None
    roads: Ints | slice  # which of the points of road lie in it
    homes: Ints | slice  # and which of the spots of demand


WHOLE_CITY = District({}, None, slice(None), slice(None))


def divided(source: TableSource, roads: Floats, homes: Floats) -> list[District]:
    """The districts of a file or table, with their shares of two sets of points in degrees."""
    table = read_districts(with_index_as_id(source) if isinstance(source, pd.DataFrame) else source)
    shapes = shapely.make_valid(table.geometry.to_numpy(), method="structure", keep_collapsed=False)
    labels = table[["name", "id"] if (table["id"] != "").any() else ["name"]]
    labels = labels.rename(columns={"name": "district", "id": "district_id"}).to_dict("records")
    parts = zip(labels, shapes, _members(shapes, roads), _members(shapes, homes), strict=True)
    districts = [District(*part) for part in parts]
    if empty := [each.labels["district"] for each in districts if not len(roads[each.roads])]:
        note(f"These districts have none of the map's roads: {listed(empty)}.")
    return districts


def home_lonlat(router: Router, demand: Demand, weights: gpd.GeoDataFrame) -> Floats:
    """Where the spots are that were made of `weights`.

    A point is where it was given, and not on its road: borders often run along roads.
    """
    lonlat, beside = router.lonlat(demand.spots), np.flatnonzero(demand.span == 0)
    shapes = shapely.make_valid(weights.geometry[weights["weight"] > 0].to_numpy())
    given = shapely.get_coordinates(shapely.point_on_surface(shapes))

    def keyed(places: Floats) -> pd.MultiIndex:
        """Two points that face each other across a road have one place, and keep their order."""
        table = pd.DataFrame(places)
        return pd.MultiIndex.from_frame(table.assign(n=table.groupby(list(table)).cumcount()))

    found = keyed(router.snapper.nearest(given).rows).get_indexer(keyed(demand.spots.rows[beside]))
    lonlat[beside[found >= 0]] = given[found[found >= 0]]
    return lonlat


def _members(shapes: Shapes, lonlat: Floats) -> list[Ints]:
    """The points in each shape. One on a border between shapes goes to the first of them."""
    (x, y), members = lonlat.T, []
    shapely.prepare(shapes)
    by_x, taken = np.argsort(x), np.zeros(len(x), bool)
    ascending = x[by_x]
    for shape, (west, south, east, north) in zip(shapes, shapely.bounds(shapes), strict=True):
        near = by_x[np.searchsorted(ascending, west) : np.searchsorted(ascending, east, "right")]
        near = near[(south <= y[near]) & (y[near] <= north)]
        near = near[shapely.intersects_xy(shape, lonlat[near])]
        shared = near[taken[near]]
        members.append(np.setdiff1d(near, shared[~shapely.contains_xy(shape, lonlat[shared])]))
        taken[near] = True
    return members

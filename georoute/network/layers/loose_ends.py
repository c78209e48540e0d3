"""Ends of lines that join nothing, and those of them that look like a slip of the pen."""

import numpy as np
import shapely

from georoute.arrays import Floats, Ints, owners
from georoute.network.build_report import NEAR_MISS_M, NearMiss
from georoute.network.geometry import Plane
from georoute.network.layers.overlaps import LayerWays


def loose_ends(
    ways: LayerWays, lonlat: Floats, region: shapely.Geometry | None
) -> tuple[int, list[NearMiss]]:
    """How many there are in the region, and those that lie near another road, the nearest first.

    The road that a short dead end branches off does not count as another.
    """
    points, way = lonlat[ways.vertex], owners(ways.start)
    is_shared = np.bincount(ways.vertex)[ways.vertex] > 1
    ends = np.concatenate([ways.start[:-1], ways.start[1:] - 1])
    ends = ends[~is_shared[ends]]
    if region is not None:
        ends = ends[shapely.intersects_xy(region, points[ends])]
    xy = Plane(points).xy(points)
    lines = shapely.linestrings(xy, indices=way)
    end, line = shapely.STRtree(lines).query(shapely.points(xy[ends]), "dwithin", NEAR_MISS_M)
    other = line != way[ends[end]]
    end, line = end[other], line[other]
    gap = np.full(len(ends), np.inf)
    np.minimum.at(gap, end, shapely.distance(shapely.points(xy[ends[end]]), lines[line]))
    near = np.flatnonzero(gap < _to_own_junction(ends, np.flatnonzero(is_shared), way, xy) / 2)
    misses = sorted(zip(gap[near].round(1).tolist(), points[ends[near]].tolist(), strict=True))
    return len(ends), [NearMiss(lon=lon, lat=lat, gap_m=metres) for metres, (lon, lat) in misses]


def _to_own_junction(ends: Ints, shared: Ints, way: Ints, xy: Floats) -> Floats:
    """Metres from each end to the first point at which its way meets another; inf if none."""
    metres = np.full(len(ends), np.inf)
    after = np.searchsorted(shared, ends)
    for side in (after - 1, after) if len(shared) else ():
        point = shared[side.clip(0, len(shared) - 1)]
        same_way = way[point] == way[ends]
        metres[same_way] = np.minimum(metres, np.hypot(*(xy[point] - xy[ends]).T))[same_way]
    return metres

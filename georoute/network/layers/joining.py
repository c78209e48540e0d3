"""Finds where lines meet: at shared points or within a tolerance, and on one level."""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from georoute.arrays import Bools, Floats, Ints, group_starts, owners
from georoute.network.geometry import Plane
from georoute.network.layers.levels import STEP, RoadLevels
from georoute.network.parts import components

_STRAIGHT_ON = -0.5  # the cosine between two ends that are one road: 120° or more


class Joined(NamedTuple):
    """Line i runs through the vertices `vertex[start[i]:start[i + 1]]`."""

    start: Ints
    vertex: Ints
    lonlat: Floats  # of each vertex
    gaps_closed: int  # places where lines that did not touch were joined


class _Points(NamedTuple):
    line: Ints  # ascending
    lonlat: Floats
    xy: Floats
    height: Floats

    @property
    def is_first(self) -> Bools:
        return np.not_equal(np.diff(self.line, prepend=-1), 0)

    @property
    def is_end(self) -> Bools:
        return self.is_first | np.not_equal(np.diff(self.line, append=-1), 0)


def join_lines(start: Ints, lonlat: Floats, levels: RoadLevels, tolerance_m: float) -> Joined:
    """Lines that only cross, with no point there, do not join."""
    line = owners(start)
    kept = np.append(True, (np.diff(line) != 0) | np.diff(lonlat, axis=0).any(axis=1))
    xy = Plane(lonlat).xy(lonlat[kept])
    points = _Points(line[kept], lonlat[kept], xy, levels.height[kept])
    points = _with_feet_of_ends(points, tolerance_m)
    _, one, spot = np.unique(points.lonlat, axis=0, return_index=True, return_inverse=True)
    a, b = _near_pairs(points, tolerance_m)
    meeting = components(len(one), spot.ravel()[a], spot.ravel()[b], "weak")[spot.ravel()]
    vertex = _split_by_level(points, meeting, levels.of_ends)
    sums = np.column_stack([np.bincount(vertex, axis) for axis in points.lonlat.T])
    middle = (sums / np.bincount(vertex)[:, None]).round(7)
    moved = np.unique(vertex[(middle[vertex] != points.lonlat).any(axis=1)])
    return Joined(group_starts(points.line, len(start) - 1), vertex, middle, len(moved))


def _with_feet_of_ends(points: _Points, tolerance_m: float) -> _Points:
    """A line gets a point where another ends on it or just beside it, unless it passes overhead."""
    line, xy, height = points.line, points.xy, points.height
    ends, pieces = np.flatnonzero(points.is_end), np.flatnonzero(np.diff(line) == 0)
    tree = shapely.STRtree(shapely.linestrings(np.stack([xy[pieces], xy[pieces + 1]], axis=1)))
    end, piece = tree.query(shapely.points(xy[ends]), "dwithin", tolerance_m)
    end, piece = ends[end], pieces[piece]
    offset, along = xy[end] - xy[piece], xy[piece + 1] - xy[piece]
    share = ((offset * along).sum(axis=1) / (along**2).sum(axis=1)).clip(0, 1)
    to_a_point = np.minimum(np.hypot(*offset.T), np.hypot(*(offset - along).T))
    there = height[piece] + share * (height[piece + 1] - height[piece])
    overhead = (np.abs(there - height[end]) > STEP) & (np.abs(there) >= np.abs(height[end]))
    wanted = (to_a_point > tolerance_m) & ~overhead
    order = np.lexsort((share[wanted], piece[wanted]))
    piece, share, there = piece[wanted][order], share[wanted][order, None], there[wanted][order]

    def with_feet(values: Floats) -> Floats:
        feet = values[piece] + share * (values[piece + 1] - values[piece])
        return np.insert(values, piece + 1, feet, axis=0)

    return _Points(
        np.insert(line, piece + 1, line[piece]),
        with_feet(points.lonlat).round(7),
        with_feet(xy),
        np.insert(height, piece + 1, there),
    )


def _near_pairs(points: _Points, tolerance_m: float) -> tuple[Ints, Ints]:
    """Points within the tolerance, each of which is its line's nearest to the other.

    So a finely drawn line does not shrink to a point. A line joins itself only by an end, and only
    after it has been well away.
    """
    a, b = KDTree(points.xy).query_pairs(tolerance_m, output_type="ndarray").T
    driven = np.append(0, np.hypot(*np.diff(points.xy, axis=0).T).cumsum())
    is_loop = (points.is_end[a] | points.is_end[b]) & (driven[b] - driven[a] > 4 * tolerance_m)
    possible = (points.line[a] != points.line[b]) | is_loop
    a, b = a[possible], b[possible]
    one, other = np.concatenate([a, b]), np.concatenate([b, a])
    metres = np.hypot(*(points.xy[one] - points.xy[other]).T)
    _, group = np.unique(one * (points.line[-1] + 1) + points.line[other], return_inverse=True)
    least = np.full(len(one), np.inf)
    np.minimum.at(least, group, metres)
    mutual = (metres == least[group]).reshape(2, -1).all(axis=0)
    return a[mutual], b[mutual]


def _split_by_level(points: _Points, meeting: Ints, strictly: bool) -> Ints:
    """Each point's vertex. Where roads pass on different levels, each level has its own."""
    count = int(meeting.max()) + 1
    low, high = np.full(count, np.inf), np.full(count, -np.inf)
    np.fmin.at(low, meeting, points.height)
    np.fmax.at(high, meeting, points.height)
    order, start = np.argsort(meeting, kind="stable"), group_starts(meeting, count)
    inward = np.where(points.is_first, 1, -1) + np.arange(len(meeting))
    heading = points.xy[inward] - points.xy
    heading /= np.maximum(np.hypot(*heading.T), 1e-9)[:, None]
    vertex, is_end = meeting.astype(np.int64), points.is_end
    for place in np.flatnonzero(high - low > STEP).tolist():
        here = order[start[place] : start[place + 1]]
        vertex[here] += count * _tiers(points.height[here], is_end[here], heading[here], strictly)
    return np.unique(vertex, return_inverse=True)[1]


def _tiers(height: Floats, is_end: Bools, heading: Floats, strictly: bool) -> Ints:
    """The level on which each of the points at one place joins, from 0 for the lowest.

    A road that ends there, as a bridge does where it lands, joins the nearest one that passes.
    """
    height = np.where(np.isnan(height), np.nanmax(height), height)
    rungs = np.unique(height)
    tier: Ints = np.searchsorted(rungs[1:][np.diff(rungs) > STEP], height, "right")
    if strictly:
        return tier
    goes_on = ((heading @ heading.T < _STRAIGHT_ON) & (tier[:, None] == tier)).any(axis=1)
    if not len(passing := np.flatnonzero(~is_end | goes_on)):
        return np.zeros_like(tier)
    nearest = tier[passing[np.abs(height[:, None] - height[passing]).argmin(axis=1)]]
    return np.where(np.isin(tier, tier[passing]), tier, nearest)

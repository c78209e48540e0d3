"""ALT pruning: which of many vehicles could be first at some places, without routing them all.

Times to and from a few far nodes, the landmarks of Goldberg and Harrelson (2005), bound every
vehicle's time from below. Only those are routed whose bound beats the best time that is known.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from georoute.arrays import Floats, Ints
from georoute.jit import helper, lean
from georoute.routing.anchors import Spot, spot_at
from georoute.routing.batch import clear_lanes, meet_lanes, spread_lane
from georoute.routing.hierarchy.graph import IN, OUT
from georoute.routing.hierarchy.model import Hierarchy
from georoute.routing.hierarchy.rphast import Anchors
from georoute.routing.hierarchy.scan import scan
from georoute.routing.meeting import LabelTables
from georoute.routing.small_matrix import seconds_to_lane
from georoute.routing.trip import HEADING, PARKED

_LANDMARKS = 8
_READINGS = 2 * _LANDMARKS
_LONGEST_S = 30_000  # longer times read as this, which fits an int16
_ROUNDING_S = 0.5  # more than float32 can have added to a bound


class Bounds(NamedTuple):
    """A reading is a time from a landmark, or minus that to one. No way between two segments is
    shorter than the second's `lowest` reading less the first's `highest`.
    """

    tables: LabelTables
    lowest: Ints  # [segment, reading], of the nodes at its ends
    highest: Ints

    @classmethod
    def of(cls, tables: LabelTables) -> "Bounds":
        roads = tables.roads
        lowest, highest = np.empty((2, len(roads.segment_junctions), _READINGS), np.int16)
        for i, readings in enumerate(_readings(tables.hierarchy)):
            by_junction = readings[roads.nodes_by_junction], roads.junction_nodes[:-1]
            low = np.minimum.reduceat(*by_junction)[roads.segment_junctions].min(axis=1)
            high = np.maximum.reduceat(*by_junction)[roads.segment_junctions].max(axis=1)
            lowest[:, i], highest[:, i] = np.floor(low - _ROUNDING_S), np.ceil(high)
        return cls(tables, lowest, highest)

    @classmethod
    def without_landmarks(cls, tables: LabelTables) -> "Bounds":
        return cls(tables, *np.empty((2, 0, _READINGS), np.int16))


def _readings(hierarchy: Hierarchy) -> Iterator[Floats]:
    """Each landmark is the node furthest from the earlier ones, among those joined to the top."""

    def both_ways(node: int) -> Floats:
        origin = Anchors.at_nodes(np.array([node]))
        return np.vstack([scan(way, origin, None) for way in (hierarchy, hierarchy.reversed())])

    apart = np.nan_to_num(both_ways(int(hierarchy.position.argmin())).sum(axis=0), posinf=-1)
    for _ in range(_LANDMARKS):
        out, back = both_ways(int(apart.argmax()))
        apart = np.minimum(apart, out + back)
        yield from (np.minimum(out, _LONGEST_S), -np.minimum(back, _LONGEST_S))


@helper
def fill_least_times(
    bounds: Bounds, positions: Floats, vehicles: Ints, ends: Floats, margin_s: float, out: Floats
) -> None:
    """`fill_times`, in which those over `margin_s` above the least of a column are infinite."""
    tables, rows = bounds.tables, len(vehicles)
    highest, at_least = np.empty((_READINGS, rows), np.int16), np.empty(rows, np.int16)
    for row in range(rows):
        at_vehicle = bounds.highest[spot_at(positions, vehicles[row])[0]]
        for i in range(_READINGS):
            highest[i, row] = at_vehicle[i]
    for column in range(len(ends)):
        end = spot_at(ends, column)
        likeliest = _bound(highest, bounds.lowest[end[0]], at_least)
        spread_lane(tables, IN, 0, end[0], end[1])
        out[likeliest, column] = _route(tables, positions, vehicles[likeliest], end)
        limit = out[likeliest, column] + margin_s
        for row in range(rows):
            if at_least[row] > limit:
                out[row, column] = np.inf
            elif row != likeliest:
                out[row, column] = _route(tables, positions, vehicles[row], end)
                limit = min(limit, out[row, column] + margin_s)
        for row in range(rows):
            if out[row, column] > limit:
                out[row, column] = np.inf
        clear_lanes(tables.batch)


@lean
def _bound(highest: Ints, lowest: Ints, at_least: Ints) -> int:
    """Fill in each vehicle's bound. Returns the row of the least."""
    for row in range(len(at_least)):
        at_least[row] = 0
    for i in range(_READINGS):
        here, there = highest[i], lowest[i]
        for row in range(len(at_least)):
            at_least[row] = max(at_least[row], np.int16(there - here[row]))
    least, first = at_least[0], 0
    for row in range(len(at_least)):
        if at_least[row] < least:
            least, first = at_least[row], row
    return first


@lean
def _route(tables: LabelTables, positions: Floats, vehicle: int, end: Spot) -> float:
    """Seconds to the place in the first lane."""
    origin, heading = spot_at(positions, vehicle), positions[vehicle, HEADING]
    if heading == PARKED:
        meet_lanes(tables, OUT, origin[0], origin[1])
    return seconds_to_lane(tables, origin, heading, 0, end)

"""The time between two places, from where their hub labels meet."""

from typing import NamedTuple

import numpy as np

from georoute.arrays import Floats, Ints
from georoute.kernels import inlined, lean
from georoute.network.snapping import FRACTION, OFF_ROAD_M, PLACE_SIZE, SEGMENT
from georoute.routing.anchors import Roads, anchor, anchor_range, seconds_along
from georoute.routing.hierarchy.contraction import IN, OUT
from georoute.routing.hierarchy.labels import Labels, label
from georoute.routing.hierarchy.model import Hierarchy


class LabelTables(NamedTuple):
    """All that a query reads, and its scratch space."""

    roads: Roads
    hierarchy: Hierarchy
    labels: Labels
    scratch: Ints  # [STACK or ARCS, slot]
    shortcut_metres: Floats
    exit_start: Ints  # node n is left by the arcs `exits[exit_start[n]:exit_start[n + 1]]`
    exits: Ints
    walk: Floats  # scratch for a vehicle that is under way


STACK, ARCS = 0, 1  # hubs or links that wait; the arcs of a trip


@inlined
def spread(tables: LabelTables, side: int, segment: int, fraction: float) -> int:
    """Put the time between a place and each of its hubs in `at_hub`, and list those hubs."""
    roads, hierarchy, labels = tables.roads, tables.hierarchy, tables.labels
    count = 0
    first, end = anchor_range(roads, segment, fraction)
    for i in range(first, end):
        node, offset = anchor(roads, i, fraction, side == OUT)
        low, high = label(hierarchy, labels, side, node)
        for entry in range(np.uint32(low), np.uint32(high)):
            hub = np.uint32(labels.hub[entry])
            tables.scratch[STACK, count] = hub
            count += labels.at_hub[hub] == np.inf
            labels.at_hub[hub] = min(labels.at_hub[hub], labels.seconds[entry] + offset)
    return count


@inlined
def clear(tables: LabelTables, count: int) -> None:
    for i in range(count):
        tables.labels.at_hub[tables.scratch[STACK, i]] = np.inf


@inlined
def meet(tables: LabelTables, side: int, segment: int, fraction: float) -> tuple[float, int, int]:
    """The least time between a place and the one that is spread, with its anchor and hub."""
    roads, hierarchy, labels = tables.roads, tables.hierarchy, tables.labels
    best, best_anchor, best_hub = np.inf, -1, -1
    first, end = anchor_range(roads, segment, fraction)
    for i in range(first, end):
        node, offset = anchor(roads, i, fraction, side == OUT)
        low, high = label(hierarchy, labels, side, node)
        for entry in range(np.uint32(low), np.uint32(high)):
            time = offset + labels.seconds[entry] + labels.at_hub[np.uint32(labels.hub[entry])]
            if time < best:
                best, best_anchor, best_hub = time, i, labels.hub[entry]
    return best, best_anchor, best_hub


@lean
def fill_times(tables: LabelTables, places: Floats, out: Floats) -> None:
    """Spread each place of the shorter list, and meet it from each of the longer."""
    origins, destinations = out.shape
    side = OUT if origins < destinations else IN
    for few in range(min(origins, destinations)):
        at = PLACE_SIZE * (few if side == OUT else origins + few)
        count = spread(tables, side, int(places[at + SEGMENT]), places[at + FRACTION])
        for many in range(max(origins, destinations)):
            row, column = (few, many) if side == OUT else (many, few)
            o, d = PLACE_SIZE * row, PLACE_SIZE * (origins + column)
            at = d if side == OUT else o
            time, _, _ = meet(tables, 1 - side, int(places[at + SEGMENT]), places[at + FRACTION])
            first_leg_m, last_leg_m = places[o + OFF_ROAD_M], places[d + OFF_ROAD_M]
            off_road = first_leg_m + last_leg_m
            if places[o + SEGMENT] == places[d + SEGMENT]:
                start, end = places[o + FRACTION], places[d + FRACTION]
                time = min(time, seconds_along(tables.roads, int(places[o + SEGMENT]), start, end))
                if start == end and first_leg_m == last_leg_m:
                    off_road = 0.0
            out[row, column] = time + off_road / tables.roads.off_road_m_per_s
        clear(tables, count)

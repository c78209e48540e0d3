"""The time between two places, from where their hub labels meet."""

from typing import NamedTuple

import numpy as np

from georoute.arrays import Floats, Ints
from georoute.jit import inlined
from georoute.routing.anchors import Roads, anchor, anchor_range
from georoute.routing.batch import Batch
from georoute.routing.hierarchy.graph import OUT
from georoute.routing.hierarchy.labels import Labels, label
from georoute.routing.hierarchy.model import Hierarchy


class LabelTables(NamedTuple):
    """All that a query reads, and its scratch space."""

    roads: Roads
    hierarchy: Hierarchy
    labels: Labels
    batch: Batch
    scratch: Ints  # [STACK or ARCS, slot]
    shortcut_metres: Floats
    exit_start: Ints  # node n is left by the arcs `exits[exit_start[n]:exit_start[n + 1]]`
    exits: Ints
    walk: Floats  # scratch for a vehicle that is under way
    legs: Floats  # of the latest trip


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

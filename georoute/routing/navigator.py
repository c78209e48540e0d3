"""Single trips and small matrices in microseconds: what a simulation asks for all the time."""

from collections.abc import Sequence
from itertools import chain

import numpy as np

from georoute.arrays import Floats, Ints
from georoute.kernels import exclusive_kernel, inlined
from georoute.network.snapping import Place
from georoute.routing.anchors import Roads, anchor, anchor_range, seconds_along
from georoute.routing.hierarchy import IN, OUT, Hierarchy
from georoute.routing.labels import Labels, label
from georoute.routing.trip import Trip


class Navigator:
    """Answers for one network and travel mode. Threads may share it."""

    def __init__(self, roads: Roads, hierarchy: Hierarchy, labels: Labels | None = None) -> None:
        nodes = len(hierarchy.position)
        scratch = np.empty((2, 2 * nodes + len(roads.arc_tail) + 2), np.int32)
        self._tables = roads, hierarchy, labels or Labels.empty(nodes), scratch
        self._off_road_m_per_s = roads.off_road_m_per_s

    def times(self, origins: Sequence[Place], destinations: Sequence[Place]) -> Floats:
        """Seconds as [origin, destination]."""
        places = np.fromiter(chain(*origins, *destinations), np.float64)
        return _times(*self._tables, places, len(origins))

    def trip(self, origin: Place, destination: Place) -> Trip | None:
        """The fastest trip, or None if there is no way."""
        legs = _legs(*self._tables, origin[0], origin[1], destination[0], destination[1])
        return Trip(origin, destination, legs, self._off_road_m_per_s) if len(legs) else None


@inlined
def _spread(
    roads: Roads, hierarchy: Hierarchy, labels: Labels, marked: Ints, segment: int, fraction: float
) -> int:
    """Put the time from each hub to a destination in `at_hub`; list those hubs in `marked`."""
    at_hub, count = labels.at_hub, 0
    first, end = anchor_range(roads, segment, fraction)
    for i in range(first, end):
        node, offset = anchor(roads, i, fraction, False)
        low, high = label(hierarchy, labels, IN, node)
        for entry in range(low, high):
            hub = labels.hub[entry]
            marked[count] = hub
            count += at_hub[hub] == np.inf
            at_hub[hub] = min(at_hub[hub], labels.seconds[entry] + offset)
    return count


@inlined
def _meet(
    roads: Roads, hierarchy: Hierarchy, labels: Labels, segment: int, fraction: float
) -> tuple[float, int, int]:
    """The least time from an origin to the destination that is spread, its anchor and its hub."""
    best, best_anchor, best_hub = np.inf, -1, -1
    first, end = anchor_range(roads, segment, fraction)
    for i in range(first, end):
        node, offset = anchor(roads, i, fraction, True)
        low, high = label(hierarchy, labels, OUT, node)
        for entry in range(np.uint32(low), np.uint32(high)):
            time = offset + labels.seconds[entry] + labels.at_hub[np.uint32(labels.hub[entry])]
            if time < best:
                best, best_anchor, best_hub = time, i, labels.hub[entry]
    return best, best_anchor, best_hub


@exclusive_kernel
def _times(
    roads: Roads, hierarchy: Hierarchy, labels: Labels, scratch: Ints, places: Floats, origins: int
) -> Floats:
    """`places` holds the origins and then the destinations, three numbers each."""
    rows = places.reshape(-1, 3)
    out = np.empty((origins, len(rows) - origins))
    marked = scratch[0]
    for d in range(origins, len(rows)):
        count = _spread(roads, hierarchy, labels, marked, int(rows[d, 0]), rows[d, 1])
        for o in range(origins):
            segment, fraction = int(rows[o, 0]), rows[o, 1]
            time = _meet(roads, hierarchy, labels, segment, fraction)[0]
            off_road = rows[o, 2] + rows[d, 2]
            if segment == rows[d, 0]:
                time = min(time, seconds_along(roads, segment, fraction, rows[d, 1]))
                if fraction == rows[d, 1] and rows[o, 2] == rows[d, 2]:
                    off_road = 0.0
            out[o, d - origins] = time + off_road / roads.off_road_m_per_s
        for i in range(count):
            labels.at_hub[marked[i]] = np.inf
    return out


@inlined
def _entry_of(hierarchy: Hierarchy, labels: Labels, side: int, node: int, hub: int) -> int:
    """Where `hub` is in a node's label, or -1."""
    low, high = label(hierarchy, labels, side, node)
    found = -1
    for entry in range(low, high):
        if labels.hub[entry] == hub:
            found = entry
    return found


@inlined
def _unpack(halves: Ints, stack: Ints, size: int, arcs: Ints, count: int) -> int:
    """Append the roads that the links on `stack` stand for, from its top down, to `arcs`."""
    while size:
        size -= 1
        link = stack[size]
        while link >= 0:
            stack[size], link = halves[link, 1], halves[link, 0]
            size += 1
        arcs[count] = ~link
        count += 1
    return count


@exclusive_kernel
def _legs(
    roads: Roads,
    hierarchy: Hierarchy,
    labels: Labels,
    scratch: Ints,
    segment: int,
    start: float,
    last_segment: int,
    end: float,
) -> Floats:
    """The legs of the fastest trip, as `Trip` describes them. None at all if there is no way."""
    stack, arcs = scratch[0], scratch[1]
    count = _spread(roads, hierarchy, labels, stack, last_segment, end)
    time, leaving, hub = _meet(roads, hierarchy, labels, segment, start)
    for i in range(count):
        labels.at_hub[stack[i]] = np.inf
    direct = seconds_along(roads, segment, start, end) if segment == last_segment else np.inf
    if min(direct, time) == np.inf:
        return np.empty((0, 5))
    if direct <= time or time == 0:
        legs = np.empty((1, 5))
        legs[0, 0], legs[0, 1], legs[0, 2] = segment, start, end if direct <= time else start
        legs[0, 3] = min(direct, time)
        legs[0, 4] = abs(legs[0, 2] - start) * roads.segment_metres[segment]
        return legs

    arriving, best = -1, np.inf
    first, stop = anchor_range(roads, last_segment, end)
    for i in range(first, stop):
        node, offset = anchor(roads, i, end, False)
        entry = _entry_of(hierarchy, labels, IN, node, hub)
        if entry >= 0 and labels.seconds[entry] + offset < best:
            arriving, best = i, labels.seconds[entry] + offset

    arcs[0], count = leaving, int(0 < start < 1)
    entry = _entry_of(hierarchy, labels, OUT, anchor(roads, leaving, start, True)[0], hub)
    size = 0
    while labels.step[entry, 0] >= 0:
        entry, stack[size] = labels.step[entry, 0], labels.step[entry, 1]
        size += 1
    count = _unpack(hierarchy.halves, stack, size, arcs, count)
    entry = _entry_of(hierarchy, labels, IN, anchor(roads, arriving, end, False)[0], hub)
    while labels.step[entry, 0] >= 0:
        entry, stack[0] = labels.step[entry, 0], labels.step[entry, 1]
        count = _unpack(hierarchy.halves, stack, 1, arcs, count)
    arcs[count] = arriving
    count += 0 < end < 1

    legs = np.empty((count, 5))
    seconds = metres = 0.0
    for i in range(count):
        arc = arcs[i]
        a = start if i == 0 and 0 < start < 1 else 1.0 - roads.arc_forward[arc]
        b = end if i == count - 1 and 0 < end < 1 else 1.0 * roads.arc_forward[arc]
        seconds += abs(b - a) * roads.arc_seconds[arc]
        metres += abs(b - a) * roads.segment_metres[roads.arc_segment[arc]]
        legs[i, 0], legs[i, 1], legs[i, 2] = roads.arc_segment[arc], a, b
        legs[i, 3], legs[i, 4] = seconds, metres
    return legs

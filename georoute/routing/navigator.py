"""Single trips and small matrices in microseconds: what a simulation asks for all the time.

Times here leave out the start-up time, which a vehicle that is already under way does not need.
"""

import struct
from collections.abc import Sequence
from functools import lru_cache
from itertools import chain

import numpy as np

from georoute.arrays import Floats, Ints
from georoute.kernels import Box, bound, boxed, exclusive_kernel, inlined, lean
from georoute.network.snapping import Place, Places
from georoute.routing.anchors import Roads, anchor, anchor_range, seconds_along
from georoute.routing.hierarchy import IN, OUT, Hierarchy
from georoute.routing.labels import Labels, label
from georoute.routing.trip import Trip

Tables = tuple[Roads, Hierarchy, Labels, Ints]  # the last is scratch space
_PACKERS = [struct.Struct(f"{3 * count}d").pack for count in range(32)]
_KEPT_TRIPS = 4000


class Navigator:
    """Answers for one network and travel mode. Threads may share it."""

    def __init__(self, roads: Roads, hierarchy: Hierarchy, labels: Labels | None = None) -> None:
        nodes = len(hierarchy.position)
        scratch = np.empty((2, 2 * nodes + len(roads.arc_tail) + 2), np.int32)
        box = boxed((roads, hierarchy, labels or Labels.empty(nodes), scratch))
        self._times = bound(_times, box, b"", 0)
        self._nearest = bound(_nearest, box, b"")
        self._legs = bound(_legs, box, 0, 0.0, 0, 0.0)
        self._off_road_m_per_s = roads.off_road_m_per_s
        self.usual_trip = lru_cache(_KEPT_TRIPS)(self.trip)  # between places that come up often

    def times(self, origins: Sequence[Place], destinations: Sequence[Place]) -> Floats:
        """Seconds as [origin, destination]."""
        return self._times(_packed(origins, destinations), len(origins))

    def nearest(self, origins: Sequence[Place], destination: Place) -> int:
        """Which origin is soonest there; of equals, the first."""
        return self._nearest(_packed(origins, (destination,)))

    def matrix(self, origins: Places, destinations: Places) -> Floats:
        """`times`, for places that are already in arrays."""
        rows = np.concatenate([origins.rows, destinations.rows], dtype=float)
        return self._times(rows.tobytes(), len(origins))

    def trip(self, origin: Place, destination: Place) -> Trip | None:
        """The fastest trip, or None if there is no way."""
        legs = self._legs(origin[0], origin[1], destination[0], destination[1])
        return Trip(origin, destination, legs, self._off_road_m_per_s) if len(legs) else None


def _packed(origins: Sequence[Place], destinations: Sequence[Place]) -> bytes:
    if (count := len(origins) + len(destinations)) < len(_PACKERS):
        return _PACKERS[count](*sum(destinations, sum(origins, ())))  # fastest while they are few
    return np.fromiter(chain(*origins, *destinations), float).tobytes()


@exclusive_kernel
def _nearest(box: Box[Tables], packed: bytes) -> int:
    seconds, best = _times(box, packed, len(packed) // 24 - 1), 0
    for origin in range(len(seconds)):
        best = origin if seconds[origin, 0] < seconds[best, 0] else best
    return best


@exclusive_kernel
def _times(box: Box[Tables], packed: bytes, origins: int) -> Floats:
    """`packed` holds the origins and then the destinations, three doubles each."""
    places = np.frombuffer(packed, np.float64)
    out = np.empty((origins, len(places) // 3 - origins))
    _fill_times(box.content, places, out)
    return out


@exclusive_kernel
def _legs(box: Box[Tables], segment: int, start: float, last_segment: int, end: float) -> Floats:
    """The legs of the fastest trip, as `Trip` describes them. None at all if there is no way."""
    tables = box.content
    count = _find_arcs(tables, segment, start, last_segment, end)
    legs = np.empty((max(count, 1) if count >= 0 else 0, 5))
    _fill_legs(tables[0], tables[3], count, segment, start, last_segment, end, legs)
    return legs


@inlined
def _spread(tables: Tables, side: int, segment: int, fraction: float) -> int:
    """Put the time between a place and each of its hubs in `at_hub`, and list those hubs."""
    roads, hierarchy, labels, scratch = tables
    count = 0
    first, end = anchor_range(roads, segment, fraction)
    for i in range(first, end):
        node, offset = anchor(roads, i, fraction, side == OUT)
        low, high = label(hierarchy, labels, side, node)
        for entry in range(np.uint32(low), np.uint32(high)):
            hub = np.uint32(labels.hub[entry])
            scratch[0, count] = hub
            count += labels.at_hub[hub] == np.inf
            labels.at_hub[hub] = min(labels.at_hub[hub], labels.seconds[entry] + offset)
    return count


@inlined
def _clear(tables: Tables, count: int) -> None:
    for i in range(count):
        tables[2].at_hub[tables[3][0, i]] = np.inf


@inlined
def _meet(tables: Tables, side: int, segment: int, fraction: float) -> tuple[float, int, int]:
    """The least time between a place and the one that is spread, with its anchor and hub."""
    roads, hierarchy, labels, _ = tables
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
def _fill_times(tables: Tables, places: Floats, out: Floats) -> None:
    """Spread each place of the shorter list, and meet it from each of the longer."""
    origins, destinations = out.shape
    side = OUT if origins < destinations else IN
    for few in range(min(origins, destinations)):
        at = 3 * (few if side == OUT else origins + few)
        count = _spread(tables, side, int(places[at]), places[at + 1])
        for many in range(max(origins, destinations)):
            row, column = (few, many) if side == OUT else (many, few)
            o, d = 3 * row, 3 * (origins + column)
            at = d if side == OUT else o
            time = _meet(tables, 1 - side, int(places[at]), places[at + 1])[0]
            off_road = places[o + 2] + places[d + 2]
            if places[o] == places[d]:
                along = seconds_along(tables[0], int(places[o]), places[o + 1], places[d + 1])
                time = min(time, along)
                if places[o + 1] == places[d + 1] and places[o + 2] == places[d + 2]:
                    off_road = 0.0
            out[row, column] = time + off_road / tables[0].off_road_m_per_s
        _clear(tables, count)


@lean
def _entry_of(hierarchy: Hierarchy, labels: Labels, side: int, node: int, hub: int) -> int:
    """Where `hub` is in a node's label, or -1."""
    low, high = label(hierarchy, labels, side, node)
    for entry in range(low, high):
        if labels.hub[entry] == hub:
            return entry
    return -1


@inlined
def _unpack(halves: Ints, scratch: Ints, size: int, count: int) -> int:
    """Append the roads that the links stacked in row 0 stand for, from the top down, to row 1."""
    while size:
        size -= 1
        link = scratch[0, size]
        while link >= 0:
            scratch[0, size], link = halves[link, 1], halves[link, 0]
            size += 1
        scratch[1, count] = ~link
        count += 1
    return count


@lean
def _find_arcs(tables: Tables, segment: int, start: float, last_segment: int, end: float) -> int:
    """List the trip's arcs in scratch row 1 and count them: 0 if it is direct, -1 if no way."""
    roads, hierarchy, labels, scratch = tables
    count = _spread(tables, IN, last_segment, end)
    time, leaving, hub = _meet(tables, OUT, segment, start)
    _clear(tables, count)
    direct = seconds_along(roads, segment, start, end) if segment == last_segment else np.inf
    if direct <= time or time == 0:
        return 0 if min(direct, time) < np.inf else -1

    arriving, best = -1, np.inf
    first, stop = anchor_range(roads, last_segment, end)
    for i in range(first, stop):
        node, offset = anchor(roads, i, end, False)
        entry = _entry_of(hierarchy, labels, IN, node, hub)
        if entry >= 0 and labels.seconds[entry] + offset < best:
            arriving, best = i, labels.seconds[entry] + offset

    scratch[1, 0], count = leaving, int(0 < start < 1)
    entry = _entry_of(hierarchy, labels, OUT, anchor(roads, leaving, start, True)[0], hub)
    size = 0
    while labels.step[entry, 0] >= 0:
        entry, scratch[0, size] = labels.step[entry, 0], labels.step[entry, 1]
        size += 1
    count = _unpack(hierarchy.halves, scratch, size, count)
    entry = _entry_of(hierarchy, labels, IN, anchor(roads, arriving, end, False)[0], hub)
    while labels.step[entry, 0] >= 0:
        entry, scratch[0, 0] = labels.step[entry, 0], labels.step[entry, 1]
        count = _unpack(hierarchy.halves, scratch, 1, count)
    scratch[1, count] = arriving
    return count + (0 < end < 1)


@lean
def _fill_legs(
    roads: Roads,
    scratch: Ints,
    count: int,
    segment: int,
    start: float,
    last_segment: int,
    end: float,
    legs: Floats,
) -> None:
    if count == 0:
        ends = roads.segment_junctions
        at_junctions = start % 1 == 0 and end % 1 == 0
        if at_junctions and ends[segment, int(start)] == ends[last_segment, int(end)]:
            end = start
        legs[0, 0], legs[0, 1], legs[0, 2] = segment, start, end
        legs[0, 3] = seconds_along(roads, segment, start, end)
        legs[0, 4] = abs(end - start) * roads.segment_metres[segment]
    seconds = metres = 0.0
    for i in range(count):
        arc = np.uint32(scratch[1, i])
        a = start if i == 0 and 0 < start < 1 else 1.0 - roads.arc_forward[arc]
        b = end if i == count - 1 and 0 < end < 1 else 1.0 * roads.arc_forward[arc]
        seconds += abs(b - a) * roads.arc_seconds[arc]
        metres += abs(b - a) * roads.segment_metres[np.uint32(roads.arc_segment[arc])]
        legs[i, 0], legs[i, 1], legs[i, 2] = roads.arc_segment[arc], a, b
        legs[i, 3], legs[i, 4] = seconds, metres

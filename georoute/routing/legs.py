"""The way between two places: its links in the hierarchy, their length, and the roads in them."""

import numpy as np

from georoute.arrays import Floats, Ints
from georoute.jit import inlined, lean, lean_kernel
from georoute.routing.anchors import Roads, anchor, anchor_range, seconds_along
from georoute.routing.hierarchy.graph import IN, OUT
from georoute.routing.hierarchy.labels import BEFORE, LINK, Labels, label
from georoute.routing.hierarchy.model import Hierarchy
from georoute.routing.meeting import ARCS, STACK, LabelTables, clear, meet, spread
from georoute.routing.trip import (
    LEG_ARC,
    LEG_END,
    LEG_HEADING,
    LEG_METRES,
    LEG_SECONDS,
    LEG_SEGMENT,
    LEG_START,
    PARKED,
)


@lean
def find_links(
    tables: LabelTables, segment: int, start: float, last_segment: int, end: float
) -> tuple[int, float]:
    """Stack the trip's links in the row STACK, the first on top. Returns their number, which is 0
    if the trip is direct and -1 if there is no way, and the seconds that they take.
    """
    roads = tables.roads
    count = spread(tables, IN, last_segment, end)
    time, leaving, hub = meet(tables, OUT, segment, start)
    clear(tables, count)
    direct = seconds_along(roads, segment, start, end) if segment == last_segment else np.inf
    if direct <= time or time == 0:
        return 0 if min(direct, time) < np.inf else -1, time
    first_node, _ = anchor(roads, leaving, start, True)
    size = stack_links(tables, first_node, hub, last_segment, end)
    tables.scratch[STACK, size] = ~leaving
    return size + (0 < start < 1), time


@lean
def stack_links(
    tables: LabelTables, first_node: int, hub: int, last_segment: int, end: float
) -> int:
    """Stack the links from a node by way of `hub` to a place, and return their number."""
    roads, hierarchy, labels = tables.roads, tables.hierarchy, tables.labels
    scratch = tables.scratch
    arriving, best = -1, np.inf
    first, stop = anchor_range(roads, last_segment, end)
    for i in range(first, stop):
        node, offset = anchor(roads, i, end, False)
        entry = _entry_of(hierarchy, labels, IN, node, hub)
        if entry >= 0 and labels.seconds[entry] + offset < best:
            arriving, best = i, labels.seconds[entry] + offset

    last_node, _ = anchor(roads, arriving, end, False)
    arrival = _entry_of(hierarchy, labels, IN, last_node, hub)
    size = _stack_steps(labels, arrival, scratch, 0)
    scratch[STACK, size] = ~arriving
    size += 0 < end < 1
    for i in range(size // 2):
        j = size - 1 - i
        scratch[STACK, i], scratch[STACK, j] = scratch[STACK, j], scratch[STACK, i]
    departure = _entry_of(hierarchy, labels, OUT, first_node, hub)
    return _stack_steps(labels, departure, scratch, size)


@lean
def _entry_of(hierarchy: Hierarchy, labels: Labels, side: int, node: int, hub: int) -> int:
    """Where `hub` is in a node's label, or -1."""
    low, high = label(hierarchy, labels, side, node)
    for entry in range(low, high):
        if labels.hub[entry] == hub:
            return entry
    return -1


@inlined
def _stack_steps(labels: Labels, entry: int, scratch: Ints, size: int) -> int:
    """Push the links between a label's hub and its node, starting at the hub."""
    while labels.step[entry, BEFORE] >= 0:
        entry, scratch[STACK, size] = labels.step[entry, BEFORE], labels.step[entry, LINK]
        size += 1
    return size


@lean
def measure(
    tables: LabelTables, segment: int, start: float, last_segment: int, end: float
) -> tuple[float, float]:
    """The seconds and metres on roads, from the links alone. Without links, the seconds are -1."""
    roads, scratch, shortcut_metres = tables.roads, tables.scratch, tables.shortcut_metres
    size, seconds = find_links(tables, segment, start, last_segment, end)
    metres = 0.0
    for i in range(size):
        link, share = scratch[STACK, i], 1.0
        if i == size - 1 and 0 < start < 1:
            share = 1 - start if roads.arc_forward[~link] else start
        elif i == 0 and 0 < end < 1:
            share = end if roads.arc_forward[~link] else 1 - end
        metres += share * _metres_of(roads, shortcut_metres, link)
    return seconds if size > 0 else -1.0, metres


@lean
def legs_from_rest(
    tables: LabelTables, segment: int, start: float, last_segment: int, end: float
) -> int:
    """Leave the fastest trip in `tables.legs`, and count its legs: none if there is no way."""
    size, _ = find_links(tables, segment, start, last_segment, end)
    if size < 0:
        return 0
    count = unpack(tables.hierarchy.halves, tables.scratch, size)
    fill_legs(tables.roads, tables.scratch, count, segment, start, last_segment, end, tables.legs)
    return max(count, 1)


def measure_shortcuts(roads: Roads, halves: Ints) -> Floats:
    """The metres of each."""
    # The link ~arc is negative, and so counts from the end.
    metres = np.concatenate([np.empty(len(halves)), roads.segment_metres[roads.arc_segment[::-1]]])
    _add_halves(halves, metres)
    return metres[: len(halves)].copy()


@lean_kernel
def _add_halves(halves: Ints, metres: Floats) -> None:
    """A shortcut's halves are always made before it."""
    for i in range(len(halves)):
        metres[i] = metres[halves[i, 0]] + metres[halves[i, 1]]


@inlined
def _metres_of(roads: Roads, shortcut_metres: Floats, link: int) -> float:
    metres: float = (
        shortcut_metres[link] if link >= 0 else roads.segment_metres[roads.arc_segment[~link]]
    )
    return metres


@lean
def unpack(halves: Ints, scratch: Ints, size: int) -> int:
    """List in the row ARCS the arcs that the stacked links stand for, and count them."""
    count = 0
    while size:
        size -= 1
        link = scratch[STACK, size]
        while link >= 0:
            scratch[STACK, size], link = halves[link, 1], halves[link, 0]
            size += 1
        scratch[ARCS, count] = ~link
        count += 1
    return count


@lean
def fill_legs(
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
        legs[0, LEG_SEGMENT], legs[0, LEG_START], legs[0, LEG_END] = segment, start, end
        legs[0, LEG_SECONDS] = seconds_along(roads, segment, start, end)
        legs[0, LEG_METRES] = abs(end - start) * roads.segment_metres[segment]
        only = fastest_arc(roads, segment, end > start)
        legs[0, LEG_ARC] = only
        legs[0, LEG_HEADING] = heading_of(roads, only) if only >= 0 else PARKED
    seconds = metres = 0.0
    for i in range(count):
        arc = np.uint32(scratch[ARCS, i])
        a = start if i == 0 and 0 < start < 1 else 1.0 - roads.arc_forward[arc]
        b = end if i == count - 1 and 0 < end < 1 else 1.0 * roads.arc_forward[arc]
        seconds += abs(b - a) * roads.arc_seconds[arc]
        metres += abs(b - a) * roads.segment_metres[np.uint32(roads.arc_segment[arc])]
        legs[i, LEG_SEGMENT], legs[i, LEG_START], legs[i, LEG_END] = roads.arc_segment[arc], a, b
        legs[i, LEG_SECONDS], legs[i, LEG_METRES], legs[i, LEG_ARC] = seconds, metres, arc
        legs[i, LEG_HEADING] = heading_of(roads, scratch[ARCS, i])


@inlined
def heading_of(roads: Roads, arc: int) -> int:
    """As `Moving` has it."""
    heading: int = 2 * roads.plain_node[roads.arc_head[arc]] + roads.arc_forward[arc]
    return heading


@lean
def fastest_arc(roads: Roads, segment: int, forward: bool) -> int:
    """Of a segment's arcs in one direction; -1 if none is open."""
    best, seconds = -1, np.inf
    for arc in range(roads.segment_arcs[segment], roads.segment_arcs[segment + 1]):
        if roads.arc_forward[arc] == forward and roads.arc_seconds[arc] < seconds:
            best, seconds = arc, roads.arc_seconds[arc]
    return best

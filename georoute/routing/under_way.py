"""The way on for a vehicle that is driving, and so needs time to turn round.

The graph lets it turn for nothing at most junctions. So where the fastest way from the junction
ahead leads back past the vehicle, the other roads from there are tried, for as long as they could
beat turning on the spot.
"""

import numpy as np

from georoute.arrays import Floats
from georoute.kernels import lean
from georoute.network.snapping import FRACTION, OFF_ROAD_M, PLACE_SIZE, SEGMENT
from georoute.routing.anchors import part_seconds, seconds_along
from georoute.routing.hierarchy.contraction import IN, OUT
from georoute.routing.hierarchy.labels import label
from georoute.routing.legs import fastest_arc, heading_of, stack_links
from georoute.routing.meeting import STACK, LabelTables, clear, spread

MOST_STEPS = 64  # roads that are looked ahead
WALK_ROWS = 5  # of `LabelTables.walk`, which has a column for each step:
_ARC, _NEXT_EXIT, _THERE_S, _BACK_S, _BEST_ARC = range(WALK_ROWS)
_TIE_S = 1e-3
_NO_HUB = -1


@lean
def _from_node(tables: LabelTables, node: int) -> tuple[float, int]:
    """The least time from a node to the place that is spread, and its hub."""
    labels, best, best_hub = tables.labels, np.inf, _NO_HUB
    low, high = label(tables.hierarchy, labels, OUT, node)
    for entry in range(np.uint32(low), np.uint32(high)):
        time = labels.seconds[entry] + labels.at_hub[np.uint32(labels.hub[entry])]
        if time < best:
            best, best_hub = time, labels.hub[entry]
    return best, best_hub


@lean
def _along(
    tables: LabelTables, arc: int, start: float, last_segment: int, end: float
) -> tuple[float, float, int]:
    """From the fraction `start` of an arc: seconds to its head, seconds to the place that is
    spread, and the hub on the way, which is none if the place lies ahead on this arc.
    """
    roads = tables.roads
    forward = roads.arc_forward[arc]
    to_head = part_seconds(roads, arc, 1 - start if forward else start)
    if roads.arc_segment[arc] == last_segment and 0 < end < 1 and forward == (end > start):
        return to_head, part_seconds(roads, arc, abs(end - start)), _NO_HUB
    onward, hub = _from_node(tables, roads.arc_head[arc])
    return to_head, to_head + onward, hub


@lean
def _way_on(
    tables: LabelTables, heading: float, segment: int, start: float, last_segment: int, end: float
) -> tuple[float, float, int, int]:
    """The fastest way to the place that is spread: its seconds, those of them spent turning, its
    number of first arcs, which are left in the row _BEST_ARC, and the hub after those.
    """
    roads = tables.roads
    own = int(heading)
    if segment == last_segment and start == end:
        return 0.0, 0.0, 0, _NO_HUB
    finish_s = (heading - own) * roads.u_turn_s
    if finish_s > roads.u_turn_s / 2:  # it still faces the other way
        facing = fastest_arc(roads, segment, own % 2 == 0)
        if facing >= 0:
            own, finish_s = heading_of(roads, facing), roads.u_turn_s - finish_s
    forward = own % 2 == 1
    first, stop = roads.segment_arcs[segment], roads.segment_arcs[segment + 1]

    behind, steps, best_hub = np.inf, 1, _NO_HUB
    for arc in range(first, stop):
        if roads.arc_forward[arc] != forward and roads.arc_seconds[arc] == roads.arc_driving_s[arc]:
            _, time, hub = _along(tables, arc, start, last_segment, end)
            if time < behind:
                behind, best_hub, tables.walk[_BEST_ARC, 0] = time, hub, arc
    wait = roads.u_turn_s - finish_s
    best = behind + wait

    # A restriction that it has entered still binds it. Which copy of the node ahead it was making
    # for depended on its old destination, and does not; nor does an arc of another mode.
    is_bound = False
    for arc in range(first, stop):
        is_bound |= heading_of(roads, arc) == own and roads.arc_seconds[arc] < np.inf
    for arc in range(first, stop):
        if roads.arc_forward[arc] != forward or roads.arc_seconds[arc] != roads.arc_driving_s[arc]:
            continue
        if heading_of(roads, arc) == own or not is_bound:
            time, count, hub = _ahead(
                tables, arc, start, last_segment, end, behind, best - finish_s
            )
            if count:
                best, wait, steps, best_hub = time + finish_s, finish_s, count, hub
    return best, wait, steps, best_hub


@lean
def _ahead(
    tables: LabelTables,
    arc: int,
    start: float,
    last_segment: int,
    end: float,
    behind: float,
    best: float,
) -> tuple[float, int, int]:
    """The seconds, first arcs and hub of the fastest way that does not turn; no arcs unless it
    beats `best`. A way that takes less than driving back to `start`, and `behind` from there,
    cannot be that.
    """
    roads, walk = tables.roads, tables.walk
    steps, best_hub, depth, there, back = 0, _NO_HUB, 0, 0.0, 0.0
    while True:
        to_head, time, hub = _along(tables, arc, start, last_segment, end)
        back += seconds_along(roads, roads.arc_segment[arc], 1.0 * roads.arc_forward[arc], start)
        time, there = time + there, there + to_head
        walk[_ARC, depth], walk[_THERE_S, depth], walk[_BACK_S, depth] = arc, there, back
        walk[_NEXT_EXIT, depth] = tables.exit_start[roads.arc_head[arc]]
        if time >= best:
            depth -= 1
        elif hub == _NO_HUB or time < there + back + behind - _TIE_S:
            best, steps, best_hub = time, depth + 1, hub
            for step in range(steps):
                walk[_BEST_ARC, step] = walk[_ARC, step]
            depth -= 1
        elif depth == MOST_STEPS - 1:
            depth -= 1
        depth, arc = _next_arc(tables, depth)
        if depth < 0:
            return best, steps, best_hub
        start = 1.0 - roads.arc_forward[arc]
        there, back = walk[_THERE_S, depth], walk[_BACK_S, depth]
        depth += 1


@lean
def _next_arc(tables: LabelTables, depth: int) -> tuple[int, int]:
    """The last step up to `depth` that has an untried way on, and that arc. Turning is none."""
    roads, walk = tables.roads, tables.walk
    while depth >= 0:
        came_by, slot = int(walk[_ARC, depth]), int(walk[_NEXT_EXIT, depth])
        if slot == tables.exit_start[roads.arc_head[came_by] + 1]:
            depth -= 1
            continue
        walk[_NEXT_EXIT, depth] += 1
        arc = tables.exits[slot]
        if roads.arc_segment[arc] != roads.arc_segment[came_by]:
            return depth, arc
        if roads.arc_forward[arc] == roads.arc_forward[came_by]:  # once more round a ring
            return depth, arc
    return -1, 0


@lean
def mend_times(tables: LabelTables, places: Floats, headings: Floats, out: Floats) -> None:
    """Work out again those rows of `fill_times` whose origin has a heading of 0 or more."""
    origins, destinations = out.shape
    for column in range(destinations):
        at = PLACE_SIZE * (origins + column)
        segment, end = int(places[at + SEGMENT]), places[at + FRACTION]
        count = spread(tables, IN, segment, end)
        for row in range(origins):
            if headings[row] >= 0:
                origin = PLACE_SIZE * row
                on, start = int(places[origin + SEGMENT]), places[origin + FRACTION]
                time, _, _, _ = _way_on(tables, headings[row], on, start, segment, end)
                out[row, column] = time + places[at + OFF_ROAD_M] / tables.roads.off_road_m_per_s
        clear(tables, count)


@lean
def find_links_on(
    tables: LabelTables, heading: float, segment: int, start: float, last_segment: int, end: float
) -> tuple[int, float]:
    """Like `find_links`, but beside their number it returns the seconds spent turning."""
    count = spread(tables, IN, last_segment, end)
    time, wait, steps, hub = _way_on(tables, heading, segment, start, last_segment, end)
    clear(tables, count)
    if time == np.inf:
        return -1, 0.0
    size = 0
    if hub != _NO_HUB:
        node = tables.roads.arc_head[int(tables.walk[_BEST_ARC, steps - 1])]
        size = stack_links(tables, node, hub, last_segment, end)
    for step in range(steps):
        tables.scratch[STACK, size + steps - 1 - step] = ~int(tables.walk[_BEST_ARC, step])
    return size + steps, wait

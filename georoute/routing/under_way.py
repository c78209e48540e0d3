"""The way on for a vehicle that is driving, and so needs time to turn round.

The graph lets it turn for nothing at most junctions. So where the fastest way from the junction
ahead leads back past the vehicle, the other roads from there are tried, for as long as they could
beat turning on the spot.
"""

import numpy as np

from georoute.jit import lean
from georoute.routing.anchors import part_seconds, seconds_along
from georoute.routing.batch import clear_lanes, from_node, hub_from, spread_lane
from georoute.routing.hierarchy.graph import IN
from georoute.routing.legs import fastest_arc, fill_legs, heading_of, stack_links, unpack
from georoute.routing.meeting import STACK, LabelTables
from georoute.routing.trip import LEG_COLUMNS, LEG_END, LEG_METRES, LEG_SECONDS

MOST_STEPS = 64  # roads that are looked ahead
WALK_ROWS = 5  # of `LabelTables.walk`, which has a column for each step:
_ARC, _NEXT_EXIT, _THERE_S, _BACK_S, _BEST_ARC = range(WALK_ROWS)
_TIE_S = 1e-3


@lean
def _along(
    tables: LabelTables, arc: int, start: float, lane: int, last_segment: int, end: float
) -> tuple[float, float, bool]:
    """From the fraction `start` of an arc: seconds to its head, seconds to the place in a
    lane, and whether that place lies ahead on this arc.
    """
    roads = tables.roads
    forward = roads.arc_forward[arc]
    to_head = part_seconds(roads, arc, 1 - start if forward else start)
    if roads.arc_segment[arc] == last_segment and 0 < end < 1 and forward == (end > start):
        return to_head, part_seconds(roads, arc, abs(end - start)), True
    return to_head, to_head + from_node(tables, roads.arc_head[arc], lane), False


@lean
def way_on(
    tables: LabelTables,
    heading: float,
    segment: int,
    start: float,
    lane: int,
    last_segment: int,
    end: float,
) -> tuple[float, float, int, bool]:
    """The fastest way to the place in a lane: its seconds, those of them spent turning, its number
    of first arcs, which are left in the row _BEST_ARC, and whether those are all.
    """
    roads = tables.roads
    driven = int(heading)
    if segment == last_segment and start == end:
        return 0.0, 0.0, 0, True
    finish_s = (heading - driven) * roads.u_turn_s
    if finish_s > roads.u_turn_s / 2:  # it still faces the other way
        facing = fastest_arc(roads, segment, driven % 2 == 0)
        if facing >= 0:
            driven, finish_s = heading_of(roads, facing), roads.u_turn_s - finish_s
    forward = driven % 2 == 1
    first, stop = roads.segment_arcs[segment], roads.segment_arcs[segment + 1]

    behind, steps, is_all = np.inf, 1, True
    for arc in range(first, stop):
        if roads.arc_forward[arc] != forward and roads.arc_seconds[arc] == roads.arc_driving_s[arc]:
            _, time, is_there = _along(tables, arc, start, lane, last_segment, end)
            if time < behind:
                behind, is_all, tables.walk[_BEST_ARC, 0] = time, is_there, arc
    wait = roads.u_turn_s - finish_s
    best = behind + wait

    # A restriction that it has entered still binds it. Which copy of the node ahead it was making
    # for depended on its old destination, and does not; nor does an arc of another mode.
    is_bound = False
    for arc in range(first, stop):
        is_bound |= heading_of(roads, arc) == driven and roads.arc_seconds[arc] < np.inf
    for arc in range(first, stop):
        if roads.arc_forward[arc] != forward or roads.arc_seconds[arc] != roads.arc_driving_s[arc]:
            continue
        if heading_of(roads, arc) == driven or not is_bound:
            time, count, is_there = _ahead(
                tables, arc, start, lane, last_segment, end, behind, best - finish_s
            )
            if count:
                best, wait, steps, is_all = time + finish_s, finish_s, count, is_there
    return best, wait, steps, is_all


@lean
def _ahead(
    tables: LabelTables,
    arc: int,
    start: float,
    lane: int,
    last_segment: int,
    end: float,
    behind: float,
    best: float,
) -> tuple[float, int, bool]:
    """The seconds and first arcs of the fastest way that does not turn, and whether those are all;
    no arcs unless it beats `best`. A way that takes less than driving back to `start`, and
    `behind` from there, cannot be that.
    """
    roads, walk = tables.roads, tables.walk
    steps, is_all, depth, there, back = 0, True, 0, 0.0, 0.0
    while True:
        to_head, time, is_there = _along(tables, arc, start, lane, last_segment, end)
        back += seconds_along(roads, roads.arc_segment[arc], 1.0 * roads.arc_forward[arc], start)
        time, there = time + there, there + to_head
        walk[_ARC, depth], walk[_THERE_S, depth], walk[_BACK_S, depth] = arc, there, back
        walk[_NEXT_EXIT, depth] = tables.exit_start[roads.arc_head[arc]]
        if time >= best:
            depth -= 1
        elif is_there or time < there + back + behind - _TIE_S:
            best, steps, is_all = time, depth + 1, is_there
            for step in range(steps):
                walk[_BEST_ARC, step] = walk[_ARC, step]
            depth -= 1
        elif depth == MOST_STEPS - 1:
            depth -= 1
        depth, arc = _next_arc(tables, depth)
        if depth < 0:
            return best, steps, is_all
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
def find_links_on(
    tables: LabelTables, heading: float, segment: int, start: float, last_segment: int, end: float
) -> tuple[int, float]:
    """Like `find_links`, but beside their number it returns the seconds spent turning."""
    spread_lane(tables, IN, 0, last_segment, end)
    time, wait, steps, is_all = way_on(tables, heading, segment, start, 0, last_segment, end)
    node = hub = -1
    if time < np.inf and not is_all:
        node = tables.roads.arc_head[int(tables.walk[_BEST_ARC, steps - 1])]
        hub = hub_from(tables, node, 0)
    clear_lanes(tables.batch)
    if time == np.inf:
        return -1, 0.0
    size = 0 if is_all else stack_links(tables, node, hub, last_segment, end)
    for step in range(steps):
        tables.scratch[STACK, size + steps - 1 - step] = ~int(tables.walk[_BEST_ARC, step])
    return size + steps, wait


@lean
def legs_under_way(
    tables: LabelTables, heading: float, segment: int, start: float, last_segment: int, end: float
) -> int:
    """`legs_from_rest` for a vehicle that is driving. If it turns round, that is the first leg."""
    size, turning_s = find_links_on(tables, heading, segment, start, last_segment, end)
    if size < 0:
        return 0
    count, turns = unpack(tables.hierarchy.halves, tables.scratch, size), int(turning_s > 0)
    legs = tables.legs
    fill_legs(tables.roads, tables.scratch, count, segment, start, last_segment, end, legs[turns:])
    count = turns + max(count, 1)
    if turns:
        for column in range(LEG_COLUMNS):
            legs[0, column] = legs[1, column]
        legs[0, LEG_END], legs[0, LEG_SECONDS], legs[0, LEG_METRES] = start, 0.0, 0.0
        for leg in range(count):
            legs[leg, LEG_SECONDS] += turning_s
    return count

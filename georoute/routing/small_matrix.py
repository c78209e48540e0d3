"""Times between a few places and some others, from hub labels."""

from collections.abc import Sequence

import numpy as np

from georoute.arrays import Floats, Ints
from georoute.kernels import Box, exclusive_kernel, inlined
from georoute.network.snapping import FRACTION, OFF_ROAD_M, PLACE_SIZE, SEGMENT
from georoute.routing.anchors import Spot, off_road_metres, seconds_direct
from georoute.routing.batch import WIDTH, clear_lanes, meet_lanes, spread_lane
from georoute.routing.hierarchy.graph import IN, OUT
from georoute.routing.meeting import LabelTables
from georoute.routing.trip import PARKED
from georoute.routing.under_way import way_on

Numbers = Sequence[float] | Floats


@exclusive_kernel
def fill_times(
    box: Box[LabelTables],
    origins: Sequence[float],
    headings: Sequence[float],
    numbers: bytes,
    packed: bytes,
    out: Floats,
) -> int:
    """Fill `out`, unless it is empty. Returns the row of the least time; of equals, the first.

    `origins` and the `packed` destinations are rows of `Places`. Without `headings` all origins
    are parked, and without int32 `numbers` all are used. The shorter list goes into lanes, but a
    vehicle under way can only meet destinations there.
    """
    tables, ends = box.content, np.frombuffer(packed, np.float64)
    picked = np.frombuffer(numbers, np.int32)
    rows, columns = len(picked) or len(origins) // PLACE_SIZE, len(ends) // PLACE_SIZE
    side = OUT if rows < columns else IN
    for row in range(rows if len(headings) and side == OUT else 0):
        side = side if headings[_pick(picked, row)] == PARKED else IN
    few, many = (rows, columns) if side == OUT else (columns, rows)
    least, soonest = np.inf, 0
    for first in range(0, few, WIDTH):
        lanes = min(WIDTH, few - first)
        for lane in range(lanes):
            at = first + lane
            place = spot(origins, _pick(picked, at)) if side == OUT else spot(ends, at)
            spread_lane(tables, side, lane, place[0], place[1])
        for other in range(many):
            heading = headings[_pick(picked, other)] if side == IN and len(headings) else PARKED
            place = spot(ends, other) if side == OUT else spot(origins, _pick(picked, other))
            if heading == PARKED:
                meet_lanes(tables, 1 - side, place[0], place[1])
            for lane in range(lanes):
                row, column = (first + lane, other) if side == OUT else (other, first + lane)
                origin, end = spot(origins, _pick(picked, row)), spot(ends, column)
                time = seconds_to_lane(tables, origin, heading, lane, end)
                if len(out):
                    out[row, column] = time
                if time < least:
                    least, soonest = time, row
        clear_lanes(tables.batch)
    return soonest


@inlined
def seconds_to_lane(
    tables: LabelTables, origin: Spot, heading: float, lane: int, end: Spot
) -> float:
    """One of the two places is in the lane. If the origin is parked, the other was met last."""
    roads = tables.roads
    if heading == PARKED:
        by_hubs: float = (
            tables.batch.met[lane] + off_road_metres(origin, end) / roads.off_road_m_per_s
        )
        return min(by_hubs, seconds_direct(roads, origin, end))
    on_roads = way_on(tables, heading, origin[0], origin[1], lane, end[0], end[1])[0]
    return on_roads + end[2] / roads.off_road_m_per_s


@inlined
def _pick(picked: Ints, row: int) -> int:
    return int(picked[row]) if len(picked) else row


@inlined
def spot(places: Numbers, index: int) -> Spot:
    at = PLACE_SIZE * index
    return int(places[at + SEGMENT]), places[at + FRACTION], places[at + OFF_ROAD_M]

"""Times between a few places and some others, from hub labels."""

from georoute.arrays import Floats, Ints
from georoute.jit import inlined, lean
from georoute.jit.simd_hubs import WIDTH
from georoute.routing.anchors import Spot, off_road_metres, seconds_direct, spot_at
from georoute.routing.batch import clear_lanes, meet_lanes, spread_lane
from georoute.routing.hierarchy.graph import IN, OUT
from georoute.routing.meeting import LabelTables
from georoute.routing.trip import HEADING, PARKED
from georoute.routing.under_way import way_on


@lean
def fill_times(
    tables: LabelTables, positions: Floats, vehicles: Ints, ends: Floats, out: Floats
) -> None:
    """Seconds as [vehicle, end], from some rows of `positions` to the places in the rows of `ends`.

    The shorter list goes into lanes, but a vehicle under way can only meet destinations there.
    """
    rows, columns = len(vehicles), len(ends)
    side = OUT if rows < columns else IN
    for row in range(rows if side == OUT else 0):
        side = side if positions[vehicles[row], HEADING] == PARKED else IN
    few, many = (rows, columns) if side == OUT else (columns, rows)
    for first in range(0, few, WIDTH):
        lanes = min(WIDTH, few - first)
        for lane in range(lanes):
            at = first + lane
            place = spot_at(positions, vehicles[at]) if side == OUT else spot_at(ends, at)
            spread_lane(tables, side, lane, place[0], place[1])
        for other in range(many):
            heading = positions[vehicles[other], HEADING] if side == IN else PARKED
            place = spot_at(ends, other) if side == OUT else spot_at(positions, vehicles[other])
            if heading == PARKED:
                meet_lanes(tables, 1 - side, place[0], place[1])
            for lane in range(lanes):
                row, column = (first + lane, other) if side == OUT else (other, first + lane)
                origin, end = spot_at(positions, vehicles[row]), spot_at(ends, column)
                out[row, column] = seconds_to_lane(tables, origin, heading, lane, end)
        clear_lanes(tables.batch)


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

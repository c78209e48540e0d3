"""How a place on a road joins the graph.

A place at a junction is at all of its nodes. A place between junctions leaves by the head, and is
reached from the tail, of each arc of its segment, so a parked vehicle may leave either way on a
two-way road. `under_way.py` has the vehicle that is driving.
"""

from typing import NamedTuple

import numpy as np

from georoute.arrays import Bools, Floats, Ints
from georoute.jit import inlined
from georoute.network.model import Network
from georoute.network.snapping import FRACTION, OFF_ROAD_M, SEGMENT

Spot = tuple[int, float, float]  # a `Place`


class Roads(NamedTuple):
    """The arrays of a network that kernels need, for one travel mode."""

    segment_arcs: Ints
    segment_junctions: Ints
    segment_metres: Floats
    junction_nodes: Ints
    nodes_by_junction: Ints
    arc_segment: Ints
    arc_forward: Bools
    arc_tail: Ints
    arc_head: Ints
    arc_seconds: Floats
    arc_driving_s: Floats
    plain_node: Ints
    off_road_m_per_s: float
    u_turn_s: float

    @classmethod
    def of(cls, network: Network, mode: int) -> "Roads":
        shared = cls(*(getattr(network, name) for name in cls._fields))
        return shared._replace(
            arc_seconds=network.arc_seconds[mode],
            arc_driving_s=network.arc_driving_s[mode],
            off_road_m_per_s=network.off_road_speed(mode),
            u_turn_s=network.turn_s(mode),
        )


@inlined
def anchor_range(roads: Roads, segment: int, fraction: float) -> tuple[int, int]:
    """A place's anchors: a range of `nodes_by_junction` at a junction, otherwise of arcs."""
    if 0 < fraction < 1:
        return roads.segment_arcs[segment], roads.segment_arcs[segment + 1]
    junction = roads.segment_junctions[segment, int(fraction)]
    return roads.junction_nodes[junction], roads.junction_nodes[junction + 1]


@inlined
def part_seconds(roads: Roads, arc: int, share: float) -> float:
    """Seconds on a share of an arc. What it costs beyond the driving is due in full."""
    whole, driving = roads.arc_seconds[arc], roads.arc_driving_s[arc]
    seconds: float = whole * share if whole == driving else whole - driving * (1 - share)
    return seconds


@inlined
def anchor(roads: Roads, i: int, fraction: float, leaving: bool) -> tuple[int, float]:
    """The node of anchor `i`, and the seconds to it when `leaving` the place, or else from it."""
    if 0 < fraction < 1:
        node = roads.arc_head[i] if leaving else roads.arc_tail[i]
        share = 1 - fraction if roads.arc_forward[i] == leaving else fraction
        seconds = part_seconds(roads, i, share)
    else:
        node, seconds = roads.nodes_by_junction[i], 0.0
    return node, seconds


@inlined
def seconds_along(roads: Roads, segment: int, start: float, end: float) -> float:
    """Seconds between two fractions of a segment without leaving it; infinite against one-way."""
    seconds = 0.0 if start == end else np.inf
    for arc in range(roads.segment_arcs[segment], roads.segment_arcs[segment + 1]):
        if start != end and roads.arc_forward[arc] == (end > start):
            seconds = min(seconds, roads.arc_seconds[arc] * abs(end - start))
    return seconds


@inlined
def spot_at(places: Floats, row: int) -> Spot:
    """From the rows of `Places`."""
    return int(places[row, SEGMENT]), places[row, FRACTION], places[row, OFF_ROAD_M]


@inlined
def door_anchor(roads: Roads, i: int, place: Spot, leaving: bool) -> tuple[int, np.float32]:
    """`anchor`, with the leg off the road."""
    _, fraction, off_road_m = place
    node, on_road = anchor(roads, i, fraction, leaving)
    return node, np.float32(on_road + off_road_m / roads.off_road_m_per_s)


@inlined
def off_road_metres(origin: Spot, destination: Spot) -> float:
    """Of both legs. From a place to itself there are none."""
    (_, _, first_leg_m), (_, _, last_leg_m) = origin, destination
    return 0.0 if origin == destination else first_leg_m + last_leg_m


@inlined
def seconds_direct(roads: Roads, origin: Spot, destination: Spot) -> float:
    """From door to door within one segment; infinite if the places are on two."""
    (segment, start, _), (last_segment, end, _) = origin, destination
    if segment != last_segment:
        return np.inf
    off_road_s = off_road_metres(origin, destination) / roads.off_road_m_per_s
    return seconds_along(roads, segment, start, end) + off_road_s

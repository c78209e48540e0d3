"""The cost from the nearest of some sites to everything within a limit: Dijkstra's search.

It starts at all sites at once, each after its own delay, and looks no further than they reach.
"""

from typing import NamedTuple, Self

import numpy as np

from georoute.arrays import Bools, Floats, Ints, group_starts
from georoute.jit import Box, lean_kernel
from georoute.jit.heap import pop, push
from georoute.network.model import Network
from georoute.network.snapping import SEGMENT, Places
from georoute.routing.anchors import Roads, anchor_range, door_anchor, seconds_direct, spot_at

# What an arc costs beyond its driving time keeps trips from breaking a rule. At this speed, it is
# longer than the legal way too.
_TOP_M_PER_S = 40.0


class FloodCosts(NamedTuple):
    """A network whose "seconds" may be metres, with each node's arcs in the search's direction."""

    roads: Roads
    inbound: bool
    start: Ints  # node i has the entries `start[i]:start[i + 1]`
    other: Ints
    cost: Floats
    segment: Ints

    @classmethod
    def of(cls, network: Network, mode: int, inbound: bool, in_metres: bool) -> Self:
        roads = Roads.of(network, mode)
        if in_metres:
            is_open = np.isfinite(roads.arc_seconds)
            metres = np.where(is_open, network.segment_metres[network.arc_segment], np.inf)
            extra = np.zeros(len(metres))
            extra[is_open] = roads.arc_seconds[is_open] - roads.arc_driving_s[is_open]
            roads = roads._replace(
                arc_seconds=(metres + _TOP_M_PER_S * extra).astype(np.float32),
                arc_driving_s=metres.astype(np.float32),
                off_road_m_per_s=1.0,
            )
        near, far = (
            (roads.arc_head, roads.arc_tail) if inbound else (roads.arc_tail, roads.arc_head)
        )
        order = np.argsort(near, kind="stable")
        start = group_starts(near, network.node_count)
        return cls(
            roads, inbound, start, far[order], roads.arc_seconds[order], roads.arc_segment[order]
        )


class _Search(NamedTuple):
    costs: FloodCosts
    sites: Floats
    delays: Floats
    limit: float
    at_node: Floats  # infinite beyond the limit
    is_near: Bools  # of each segment: it may have a place within the limit
    first_site: Ints  # on each segment, or -1; `next_site` leads to the others
    next_site: Ints


class Flood:
    """A finished search. `delays` are in the unit of the costs."""

    def __init__(self, costs: FloodCosts, sites: Places, delays: Floats, limit: float) -> None:
        nodes, segments = len(costs.start) - 1, len(costs.roads.segment_metres)
        search = _Search(
            costs,
            np.ascontiguousarray(sites.rows, float),
            np.ascontiguousarray(delays, float),
            float(limit),
            np.full(nodes, np.inf, np.float32),
            np.zeros(segments, bool),
            np.full(segments, -1, np.int32),
            np.empty(len(sites), np.int32),
        )
        self._search, room = Box(search), len(costs.other) + nodes
        _spread(self._search, np.empty(room, np.float32), np.empty(room, np.int32))

    def at(self, places: Places) -> Floats:
        """Float32 costs. Those beyond the limit may be too high, or infinite."""
        found = np.empty(len(places), np.float32)
        _read_off(self._search, np.ascontiguousarray(places.rows, float), found)
        return found


@lean_kernel
def _spread(box: Box[_Search], keys: Floats, items: Ints) -> None:
    """`keys` and `items` are a heap, with room for each node and each arc."""
    search = box.content
    costs, at_node, is_near, limit = search.costs, search.at_node, search.is_near, search.limit
    roads, start, other, cost = costs.roads, costs.start, costs.other, costs.cost
    for site in range(len(search.sites)):
        segment, fraction, _ = place = spot_at(search.sites, site)
        search.next_site[site], search.first_site[segment] = search.first_site[segment], site
        is_near[segment] = True
        first, end = anchor_range(roads, segment, fraction)
        for i in range(first, end):
            node, away = door_anchor(roads, i, place, not costs.inbound)
            at_node[node] = min(at_node[node], search.delays[site] + away)
    size = 0
    for node in range(len(at_node)):
        if at_node[node] <= limit:
            size = push(keys, items, size, at_node[node], node)
    while size:
        so_far, node = keys[0], items[0]
        size = pop(keys, items, size)
        if so_far > at_node[node]:
            continue
        for entry in range(start[node], start[node + 1]):
            there, later = other[entry], so_far + cost[entry]
            is_near[costs.segment[entry]] = True
            if later <= limit and later < at_node[there]:
                at_node[there] = later
                size = push(keys, items, size, later, there)


@lean_kernel
def _read_off(box: Box[_Search], places: Floats, found: Floats) -> None:
    """By way of a node, or straight from a site on the same segment."""
    search = box.content
    roads, inbound, at_node = search.costs.roads, search.costs.inbound, search.at_node
    for row in range(len(places)):
        best = np.inf
        segment, fraction, _ = place = spot_at(places, row)
        if search.is_near[int(places[row, SEGMENT])] or not 0 < fraction < 1:
            first, end = anchor_range(roads, segment, fraction)
            for i in range(first, end):
                node, away = door_anchor(roads, i, place, inbound)
                best = min(best, at_node[node] + away)
            site = search.first_site[segment]
            while site >= 0:
                at_site = spot_at(search.sites, site)
                origin, destination = (place, at_site) if inbound else (at_site, place)
                best = min(best, search.delays[site] + seconds_direct(roads, origin, destination))
                site = search.next_site[site]
        found[row] = best

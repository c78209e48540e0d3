"""The ways out of each node, and the time that a vehicle needs if it does not turn round."""

import heapq
from typing import NamedTuple

import numpy as np

from georoute.arrays import Floats, Ints, group_starts
from georoute.kernels import kernel
from georoute.network.model import Network

MARGIN_S = 1.0  # by which breaking a rule loses to the legal way
NO_ROAD = -2
MOST_ARCS = 50_000  # a way that takes a wider search than this counts as none


class Exits(NamedTuple):
    """The arcs that are open in one row of a network's times. `road ^ 1` is a road driven back."""

    start: Ints  # node n is left by `arcs[start[n]:start[n + 1]]`
    arcs: Ints
    entry_start: Ints  # and entered by `entries[entry_start[n]:entry_start[n + 1]]`
    entries: Ints
    road: Ints  # of each arc: its segment and direction
    head: Ints
    seconds: Floats
    settled: Ints  # scratch: the number of the search that last reached each arc, then their count

    @classmethod
    def of(cls, network: Network, seconds: Floats) -> "Exits":
        arcs = np.flatnonzero(np.isfinite(seconds))
        tails, heads = network.arc_tail[arcs], network.arc_head[arcs]
        return cls(
            group_starts(tails, network.node_count),
            arcs[np.argsort(tails, kind="stable")],
            group_starts(heads, network.node_count),
            arcs[np.argsort(heads, kind="stable")],
            network.arc_road,
            network.arc_head.astype(np.int64),
            seconds.astype(float),
            np.zeros(len(seconds) + 1, np.int64),
        )

    def leaving(self, node: int) -> list[int]:
        return list(self.arcs[self.start[node] : self.start[node + 1]].tolist())

    def entering(self, node: int) -> list[int]:
        return list(self.entries[self.entry_start[node] : self.entry_start[node + 1]].tolist())


class Way(NamedTuple):
    seconds: float
    turns: bool  # the vehicle must turn round, or there is no way at all
    open_arcs: int  # how many the search reached without turning


@kernel
def way_until(
    exits: Exits, node: int, came_by: int, goals: Ints, groups: Ints, turn_s: float, most_arcs: int
) -> Way:
    """From `node`, reached by the road `came_by`, until one of the arcs `goals` from each of their
    `groups` was entered, or else until the last that could be.

    Dijkstra's search over arcs. Turning round takes `turn_s`, and is tried only when the arcs
    that need no turn have run out, or `most_arcs` of them were reached.
    """
    is_wanted = np.ones(len(goals), np.bool_)
    exits.settled[-1] += 1
    search, time, turns, found_s = exits.settled[-1], 0.0, 0, np.inf
    reached = np.zeros(3, np.int64)  # arcs, by the number of turns on the way
    waiting = [(0, 0.0, 0) for _ in range(0)]  # turns and seconds on entering an arc, and the arc
    while True:
        for arc in exits.arcs[exits.start[node] : exits.start[node + 1]]:
            turn = int(exits.road[arc] == came_by ^ 1)
            if exits.settled[arc] != search and turns + turn < len(reached):
                heapq.heappush(waiting, (turns + turn, time + turn * turn_s, arc))
        while waiting and (
            exits.settled[waiting[0][2]] == search or reached[waiting[0][0]] == most_arcs
        ):
            heapq.heappop(waiting)
        if not waiting:
            return Way(found_s, True, reached[0])
        turns, time, arc = heapq.heappop(waiting)
        for goal in range(len(goals)):
            if goals[goal] == arc and is_wanted[goal]:
                found_s = time if found_s == np.inf else max(found_s, time)
                left = 0
                for other in range(len(goals)):
                    is_wanted[other] &= groups[other] != groups[goal]
                    left += is_wanted[other]
                if not left:
                    return Way(found_s, turns > 0, reached[0])
        exits.settled[arc] = search
        reached[turns] += 1
        node, came_by, time = exits.head[arc], exits.road[arc], time + exits.seconds[arc]

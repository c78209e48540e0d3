"""The ways out of each node, and the time that a vehicle needs if it does not turn round."""

import heapq
from typing import NamedTuple

import numpy as np

from georoute.arrays import Floats, Ints, group_starts
from georoute.kernels import kernel
from georoute.network.model import Network

# A legal way that takes this much longer than breaking a rule counts as no way at all.
LAST_RESORT_S = 1800.0


class Exits(NamedTuple):
    """The arcs that are open in one row of a network's times. `road ^ 1` is a road driven back."""

    start: Ints  # node n is left by `arcs[start[n]:start[n + 1]]`
    arcs: Ints
    road: Ints  # of each arc: its segment and direction
    head: Ints
    seconds: Floats
    settled: Ints  # scratch: the number of the search that last reached each arc, then their count

    @classmethod
    def of(cls, network: Network, seconds: Floats) -> "Exits":
        arcs = np.flatnonzero(np.isfinite(seconds))
        tails = network.arc_tail[arcs]
        return cls(
            group_starts(tails, network.node_count),
            arcs[np.argsort(tails, kind="stable")],
            network.arc_road,
            network.arc_head.astype(np.int64),
            seconds.astype(float),
            np.zeros(len(seconds) + 1, np.int64),
        )

    def leaving(self, node: int) -> list[int]:
        return list(self.arcs[self.start[node] : self.start[node + 1]].tolist())


class Way(NamedTuple):
    seconds: float
    turns: bool  # the vehicle must turn round, or there is no way at all
    open_arcs: int  # how many the search reached without turning


@kernel
def way_until(exits: Exits, node: int, came_by: int, goals: Ints, turn_s: float) -> Way:
    """From `node`, reached by the road `came_by`, until one of the arcs `goals` is entered.

    Dijkstra's search over arcs, in which turning round takes `turn_s` and is a last resort.
    """
    exits.settled[-1] += 1
    search, time, turns, open_arcs = exits.settled[-1], 0.0, 0, 0
    waiting = [(0.0, 0, 0) for _ in range(0)]  # (rank, turns, arc), on entering the arc
    while True:
        for arc in exits.arcs[exits.start[node] : exits.start[node + 1]]:
            if exits.settled[arc] != search:
                count = turns + int(exits.road[arc] == came_by ^ 1)
                heapq.heappush(waiting, (time + count * (turn_s + LAST_RESORT_S), count, arc))
        while waiting and exits.settled[waiting[0][2]] == search:
            heapq.heappop(waiting)
        if not waiting:
            return Way(np.inf, True, open_arcs)
        rank, turns, arc = heapq.heappop(waiting)
        if arc in goals:
            return Way(rank - turns * LAST_RESORT_S, turns > 0, open_arcs)
        exits.settled[arc] = search
        open_arcs += turns == 0
        time = rank - turns * (turn_s + LAST_RESORT_S) + exits.seconds[arc]
        node, came_by = exits.head[arc], exits.road[arc]

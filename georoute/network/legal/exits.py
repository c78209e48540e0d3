"""The ways out of each node, and the time that a vehicle needs if it does not turn round."""

from typing import NamedTuple

import numpy as np

from georoute.arrays import Floats, Ints, group_starts
from georoute.jit import Box, bound, lean_kernel
from georoute.jit.heap import pop, push
from georoute.network.model import Network

MARGIN_S = 1.0  # by which breaking a rule loses to the legal way
NO_ROAD = -2
MOST_ARCS = 50_000  # a way that takes a wider search than this counts as none
_MOST_TURNS = 2


class Way(NamedTuple):
    seconds: float
    turns: bool  # the vehicle must turn round, or there is no way at all
    open_arcs: int  # how many the search reached without turning


class _Search(NamedTuple):
    """Arrays of `Exits`, and scratch space."""

    start: Ints
    arcs: Ints
    road: Ints
    head: Ints
    seconds: Floats
    settled: Ints  # the number of the search that last reached each arc, then their count
    times: Floats  # [turns, slot]: a heap of the seconds on entering an arc, for each number
    waiting: Ints  # those arcs
    sizes: Ints  # of the heaps


class Exits:
    """The arcs that are open in one row of a network's times. `road ^ 1` is a road driven back."""

    def __init__(self, network: Network, seconds: Floats) -> None:
        arcs = np.flatnonzero(np.isfinite(seconds))
        tails, heads = network.arc_tail[arcs], network.arc_head[arcs]
        # Node n is left by `arcs[start[n]:start[n + 1]]`, and entered by `entries` likewise.
        self.start = group_starts(tails, network.node_count)
        self.arcs = arcs[np.argsort(tails, kind="stable")]
        self.entry_start = group_starts(heads, network.node_count)
        self.entries = arcs[np.argsort(heads, kind="stable")]
        self.road = network.arc_road  # of each arc: its segment and direction
        self.head, self.seconds = network.arc_head.astype(np.int64), seconds.astype(float)
        heaps = _MOST_TURNS + 1, int(np.diff(self.start)[heads].sum()) + len(arcs)
        search = _Search(
            self.start,
            self.arcs,
            self.road,
            self.head,
            self.seconds,
            np.zeros(len(seconds) + 1, np.int64),
            np.empty(heaps),
            np.empty(heaps, np.int64),
            np.zeros(_MOST_TURNS + 1, np.int64),
        )
        self._way = bound(_way_until, Box(search), 0, 0, self.arcs, self.arcs, 0.0, 0)

    def leaving(self, node: int) -> list[int]:
        return list(self.arcs[self.start[node] : self.start[node + 1]].tolist())

    def entering(self, node: int) -> list[int]:
        return list(self.entries[self.entry_start[node] : self.entry_start[node + 1]].tolist())

    def way_until(
        self, node: int, came_by: int, goals: Ints, groups: Ints, turn_s: float, most_arcs: int
    ) -> Way:
        """From `node`, reached by the road `came_by`, until one of the arcs `goals` from each of
        their `groups` was entered, or else until the last that could be.

        Turning round takes `turn_s`, and is tried only when the arcs that need no turn have run
        out, or `most_arcs` of them were reached.
        """
        arcs, wanted = np.array(goals, np.int64), np.array(groups, np.int64)
        return Way(*self._way(node, came_by, arcs, wanted, turn_s, most_arcs))


@lean_kernel
def _way_until(
    box: Box[_Search],
    node: int,
    came_by: int,
    goals: Ints,
    groups: Ints,
    turn_s: float,
    most_arcs: int,
) -> tuple[float, bool, int]:
    """Dijkstra's search over arcs, fewest turns first. A group that is reached becomes -1."""
    exits = box.content
    settled, times, waiting, sizes = exits.settled, exits.times, exits.waiting, exits.sizes
    settled[-1] += 1
    search, time, found_s = settled[-1], 0.0, np.inf
    turns = reached = open_arcs = 0
    for heap in range(_MOST_TURNS + 1):
        sizes[heap] = 0
    while True:
        for slot in range(exits.start[node], exits.start[node + 1]):
            arc = exits.arcs[slot]
            heap = turns + (exits.road[arc] == came_by ^ 1)
            if settled[arc] != search and heap <= _MOST_TURNS:
                later = time + (heap - turns) * turn_s
                sizes[heap] = push(times[heap], waiting[heap], sizes[heap], later, arc)
        entered = -1
        while entered < 0 or settled[entered] == search:
            if sizes[turns] and reached < most_arcs:
                time, entered = times[turns, 0], waiting[turns, 0]
                sizes[turns] = pop(times[turns], waiting[turns], sizes[turns])
            elif turns < _MOST_TURNS:
                turns, reached = turns + 1, 0
            else:
                return found_s, True, open_arcs
        for goal in range(len(goals)):
            group = groups[goal]
            if goals[goal] == entered and group >= 0:
                found_s = time if found_s == np.inf or time > found_s else found_s
                left = 0
                for other in range(len(goals)):
                    groups[other] = -1 if groups[other] == group else groups[other]
                    left += groups[other] >= 0
                if not left:
                    return found_s, turns > 0, open_arcs
        settled[entered] = search
        reached, open_arcs = reached + 1, open_arcs + (turns == 0)
        node, came_by = exits.head[entered], exits.road[entered]
        time += exits.seconds[entered]

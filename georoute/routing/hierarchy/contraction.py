"""Removes nodes one by one, least important first, adding the shortcuts that keep all times."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from georoute.arrays import Floats, Ints
from georoute.jit import Box, lean_kernel
from georoute.jit.heap import pop, push
from georoute.routing.hierarchy.graph import (
    ARCS,
    ENTRIES,
    IN,
    OUT,
    PAIRS,
    SHORTCUTS,
    Graph,
    connect,
    empty_graph,
    unlink,
    with_room,
)
from georoute.routing.hierarchy.witnesses import (
    FIRST_HALF,
    HEAD,
    HOPS,
    SECOND_HALF,
    TAIL,
    Scratch,
    find_shortcuts,
    is_crowded,
    new_scratch,
)

_LEFT_AFTER_A_ROUND = 0.8
_NEAR_ENOUGH = 1.0  # to the least rating, for a node that takes long to rate again


class _Work(NamedTuple):
    graph: Graph
    scratch: Scratch
    tail: Ints  # this and the next two are the arcs
    head: Ints
    seconds: Floats
    priority: Floats  # with `queue`, a heap of the nodes that are left
    queue: Ints
    rank: Ints


def contract(
    nodes: int,
    tail: Ints,
    head: Ints,
    seconds: Floats,
    ranking: Ints | None = None,
    progress: Callable[[int], object] | None = None,
) -> tuple[Graph, Ints]:
    """The contracted graph, and when each node was removed. A given `ranking` is followed.

    `progress` is told now and then how many nodes are left.
    """
    work = _Work(
        empty_graph(nodes, tail, head),
        new_scratch(nodes),
        np.ascontiguousarray(tail, np.int32),
        np.ascontiguousarray(head, np.int32),
        np.ascontiguousarray(seconds, np.float32),
        # Unrated nodes have priority 0, so each is rated before any is removed.
        np.zeros(nodes) if ranking is None else np.arange(nodes, dtype=float),
        np.arange(nodes) if ranking is None else np.argsort(ranking),
        np.arange(nodes, dtype=np.int32),
    )
    left = nodes
    while len(tail) and left:
        until = int(_LEFT_AFTER_A_ROUND * left) if progress else 0
        if (left := _remove_nodes(Box(work), left, until, ranking is None)) == until:
            if progress:
                progress(left)
        elif (pairs := work.graph.used[PAIRS]) > len(work.scratch.needed):
            work = work._replace(scratch=work.scratch.with_room(2 * pairs))
        else:
            work = work._replace(graph=with_room(work.graph))
    return work.graph, work.rank


@lean_kernel
def _remove_nodes(box: Box[_Work], left: int, until: int, rate: bool) -> int:
    """Add the arcs, then contract nodes while more than `until` are left and there is room.

    Priorities are updated lazily: a node is rated when it comes up, and goes back if it is no
    longer the least important. Returns how many nodes are left.
    """
    work = box.content
    graph, priority, queue, rank = work.graph, work.priority, work.queue, work.rank
    first, length, level, other = graph.first, graph.length, graph.level, graph.other
    hops, halves, used = graph.hops, graph.halves, graph.used
    needed, needed_seconds = work.scratch.needed, work.scratch.needed_seconds
    for arc in range(used[ARCS], len(work.tail)):
        tail, head, seconds = work.tail[arc], work.head[arc], np.float64(work.seconds[arc])
        if tail != head and seconds < np.inf:
            connect(graph, tail, head, seconds, ~arc, 1)
    used[ARCS] = len(work.tail)
    while left > until:
        node = queue[0]
        outs, ins = length[OUT, node], length[IN, node]
        used[PAIRS] = outs * ins
        if used[PAIRS] > len(needed):
            return left
        count = find_shortcuts(graph, work.scratch, node, rate)
        roads = room = 0
        for side in range(2):
            for entry in range(first[side, node], first[side, node] + length[side, node]):
                roads += hops[entry]
                room += 4 * (length[1 - side, other[entry]] + outs + ins)
        if used[ENTRIES] + room > len(other) or used[SHORTCUTS] + count > len(halves):
            return left
        left = pop(priority, queue, left)
        if rate:
            added_roads = 0
            for i in range(count):
                added_roads += needed[i, HOPS]
            rating = (
                1 + level[node] + 2 * count / max(outs + ins, 1) + 2 * added_roads / max(roads, 1)
            )
            if left and rating > priority[0] + _NEAR_ENOUGH * is_crowded(graph, node):
                left = push(priority, queue, left, rating, node)
                continue
            if is_crowded(graph, node):
                count = find_shortcuts(graph, work.scratch, node, False)
        rank[node] = len(rank) - left
        unlink(graph, node)
        for i in range(count):
            new = used[SHORTCUTS]
            halves[new, 0], halves[new, 1] = needed[i, FIRST_HALF], needed[i, SECOND_HALF]
            tail, head = needed[i, TAIL], needed[i, HEAD]
            connect(graph, tail, head, needed_seconds[i], new, needed[i, HOPS])
            used[SHORTCUTS] += 1
    return left

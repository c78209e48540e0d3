"""The graph that contraction works on, which loses nodes and gains links."""

from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from georoute.arrays import Floats, Ints, starts_of
from georoute.jit import lean

N = TypeVar("N", bound=np.generic)

OUT, IN = 0, 1  # the sides of a node
ENTRIES, SHORTCUTS, ARCS, PAIRS = range(4)  # in `Graph.used`


class Graph(NamedTuple):
    """Lists of outgoing (side OUT) and incoming (side IN) links that can grow.

    A removed node leaves its neighbours' lists, so its own lists end up holding exactly its links
    to nodes that are removed later.
    """

    first: Ints  # [side, node]: where its list starts among the entries
    length: Ints
    capacity: Ints
    level: Ints  # one more than that of any neighbour removed before it
    other: Ints  # this and the next three are the entries
    seconds: Floats
    link: Ints
    hops: Ints  # how many roads the link stands for
    halves: Ints
    used: Ints  # entries, shortcuts and arcs so far, and the pairs of links that a node has


def with_room(graph: Graph) -> Graph:
    return graph._replace(
        other=_doubled(graph.other),
        seconds=_doubled(graph.seconds),
        link=_doubled(graph.link),
        hops=_doubled(graph.hops),
        halves=_doubled(graph.halves),
    )


def _doubled(array: NDArray[N]) -> NDArray[N]:
    larger = np.empty((2 * len(array), *array.shape[1:]), array.dtype)
    larger[: len(array)] = array
    return larger


def empty_graph(nodes: int, tail: Ints, head: Ints) -> Graph:
    capacity = np.array([np.bincount(end, minlength=nodes) + 1 for end in (tail, head)], np.int32)
    first = starts_of(capacity.ravel())
    room = 2 * int(first[-1]) + 64
    return Graph(
        first[:-1].reshape(2, nodes),
        np.zeros((2, nodes), np.int32),
        capacity,
        np.zeros(nodes, np.int32),
        np.empty(room, np.int32),
        np.empty(room, np.float32),
        np.empty(room, np.int32),
        np.empty(room, np.int32),
        np.empty((room // 2, 2), np.int32),
        np.array([first[-1], 0, 0, 0]),
    )


@lean
def connect(graph: Graph, tail: int, head: int, time: float, via: int, roads: int) -> None:
    """Add a link. Two nodes keep only their fastest link in each direction."""
    first, length, capacity, other = graph.first, graph.length, graph.capacity, graph.other
    seconds, link, hops, used = graph.seconds, graph.link, graph.hops, graph.used
    for side in range(2):
        node, far = (head, tail) if side else (tail, head)
        start, count = first[side, node], length[side, node]
        entry = start
        while entry < start + count and other[entry] != far:
            entry += 1
        if entry < start + count:
            if seconds[entry] <= time:
                return
        else:
            if count == capacity[side, node]:
                moved = used[ENTRIES]
                for i in range(count):
                    other[moved + i], seconds[moved + i] = other[start + i], seconds[start + i]
                    link[moved + i], hops[moved + i] = link[start + i], hops[start + i]
                first[side, node], capacity[side, node] = moved, 2 * count
                used[ENTRIES] += 2 * count
                entry = moved + count
            length[side, node] += 1
        other[entry], seconds[entry], link[entry], hops[entry] = far, time, via, roads


@lean
def unlink(graph: Graph, node: int) -> None:
    first, length, level, other = graph.first, graph.length, graph.level, graph.other
    seconds, link, hops = graph.seconds, graph.link, graph.hops
    for side in range(2):
        for entry in range(first[side, node], first[side, node] + length[side, node]):
            neighbour = other[entry]
            level[neighbour] = max(level[neighbour], level[node] + 1)
            length[1 - side, neighbour] -= 1
            gap = first[1 - side, neighbour]
            last = gap + length[1 - side, neighbour]
            while other[gap] != node:
                gap += 1
            other[gap], seconds[gap] = other[last], seconds[last]
            link[gap], hops[gap] = link[last], hops[last]

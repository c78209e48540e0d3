"""Removes nodes one by one, least important first, adding the shortcuts that keep all times."""

from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from georoute.arrays import Floats, Ints, starts_of
from georoute.kernels import Box, lean, lean_kernel
from georoute.kernels.heap import pop, push

N = TypeVar("N", bound=np.generic)

# A search for a path around a node gives up after this many steps. Giving up is safe: it only
# adds a shortcut that was not needed.
_WITNESS_STEPS = 250
_WITNESS_HEAP = 8192

OUT, IN = 0, 1  # the sides of a node
ENTRIES, SHORTCUTS, _ARCS, _PAIRS = range(4)  # in `Graph.used`
_COLUMNS = 5  # of the shortcuts that are needed:
_TAIL, _HEAD, _FIRST_HALF, _SECOND_HALF, _HOPS = range(_COLUMNS)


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


class _Scratch(NamedTuple):
    """Between searches, `reached` is infinite and `wanted` is -1 everywhere."""

    reached: Floats
    wanted: Floats
    keys: Floats  # with `items`, a heap
    items: Ints
    touched: Ints
    needed: Ints  # a row for each shortcut
    needed_seconds: Floats


class _Work(NamedTuple):
    graph: Graph
    scratch: _Scratch
    tail: Ints  # this and the next two are the arcs
    head: Ints
    seconds: Floats
    priority: Floats  # with `queue`, a heap of the nodes that are left
    queue: Ints
    rank: Ints


def contract(
    nodes: int, tail: Ints, head: Ints, seconds: Floats, ranking: Ints | None = None
) -> tuple[Graph, Ints]:
    """The contracted graph, and when each node was removed. A given `ranking` is followed."""
    work = _Work(
        _empty_graph(nodes, tail, head),
        _scratch(nodes, 1024),
        np.ascontiguousarray(tail, np.int32),
        np.ascontiguousarray(head, np.int32),
        np.ascontiguousarray(seconds, np.float32),
        # Unrated nodes have priority 0, so each is rated before any is removed.
        np.zeros(nodes) if ranking is None else np.arange(nodes, dtype=float),
        np.arange(nodes) if ranking is None else np.argsort(ranking),
        np.arange(nodes, dtype=np.int32),
    )
    left = nodes
    while len(tail) and (left := _remove_nodes(Box(work), left, ranking is None)):
        if (pairs := work.graph.used[_PAIRS]) > len(work.scratch.needed):
            work = work._replace(scratch=_scratch(nodes, 2 * pairs))
        else:
            work = work._replace(graph=_with_room(work.graph))
    return work.graph, work.rank


def _with_room(graph: Graph) -> Graph:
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


def _empty_graph(nodes: int, tail: Ints, head: Ints) -> Graph:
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


def _scratch(nodes: int, shortcuts: int) -> _Scratch:
    return _Scratch(
        np.full(nodes, np.inf, np.float32),
        np.full(nodes, -1.0, np.float32),
        np.empty(_WITNESS_HEAP, np.float32),
        np.empty(_WITNESS_HEAP, np.int32),
        np.empty(_WITNESS_HEAP, np.int32),
        np.empty((shortcuts, _COLUMNS), np.int64),
        np.empty(shortcuts),
    )


@lean
def _connect(graph: Graph, tail: int, head: int, time: float, via: int, roads: int) -> None:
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


@lean_kernel
def _remove_nodes(box: Box[_Work], left: int, rate: bool) -> int:
    """Add the arcs, then contract nodes off the heap until none is left or more room is needed.

    Priorities are updated lazily: a node is rated when it comes up, and goes back if it is no
    longer the least important. Returns how many nodes are left.
    """
    work = box.content
    graph, priority, queue, rank = work.graph, work.priority, work.queue, work.rank
    first, length, level, other = graph.first, graph.length, graph.level, graph.other
    hops, halves, used = graph.hops, graph.halves, graph.used
    needed, needed_seconds = work.scratch.needed, work.scratch.needed_seconds
    for arc in range(used[_ARCS], len(work.tail)):
        tail, head, seconds = work.tail[arc], work.head[arc], np.float64(work.seconds[arc])
        if tail != head and seconds < np.inf:
            _connect(graph, tail, head, seconds, ~arc, 1)
    used[_ARCS] = len(work.tail)
    while left:
        node = queue[0]
        outs, ins = length[OUT, node], length[IN, node]
        used[_PAIRS] = outs * ins
        if used[_PAIRS] > len(needed):
            return left
        count = _shortcuts(graph, work.scratch, node)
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
                added_roads += needed[i, _HOPS]
            rating = (
                1 + level[node] + 2 * count / max(outs + ins, 1) + 2 * added_roads / max(roads, 1)
            )
            if left and rating > priority[0]:
                left = push(priority, queue, left, rating, node)
                continue
        rank[node] = len(rank) - left
        _unlink(graph, node)
        for i in range(count):
            new = used[SHORTCUTS]
            halves[new, 0], halves[new, 1] = needed[i, _FIRST_HALF], needed[i, _SECOND_HALF]
            tail, head = needed[i, _TAIL], needed[i, _HEAD]
            _connect(graph, tail, head, needed_seconds[i], new, needed[i, _HOPS])
            used[SHORTCUTS] += 1
    return 0


@lean
def _unlink(graph: Graph, node: int) -> None:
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


@lean
def _shortcuts(graph: Graph, scratch: _Scratch, node: int) -> int:
    """List the paths through `node` for which no path around it is found that is as fast.

    Meanwhile, `wanted` holds the time through `node` for each neighbour that lacks a way round.
    """
    reached, wanted, keys, items = scratch.reached, scratch.wanted, scratch.keys, scratch.items
    touched, needed, needed_seconds = scratch.touched, scratch.needed, scratch.needed_seconds
    first, length, other, seconds = graph.first, graph.length, graph.other, graph.seconds
    link, hops = graph.link, graph.hops
    out_first, out_end = first[OUT, node], first[OUT, node] + length[OUT, node]
    count = 0
    for into in range(first[IN, node], first[IN, node] + length[IN, node]):
        source = other[into]
        limit, missing = -1.0, 0
        for out in range(out_first, out_end):
            if other[out] != source:
                wanted[other[out]] = seconds[into] + seconds[out]
                limit = max(limit, wanted[other[out]])
                missing += 1
        reached[source], touched[0], seen = 0, source, 1
        size = push(keys, items, 0, 0.0, source)
        for _ in range(_WITNESS_STEPS):
            if not size or not missing or keys[0] > limit:
                break
            time, here = keys[0], items[0]
            size = pop(keys, items, size)
            if time > reached[here]:
                continue
            for entry in range(first[OUT, here], first[OUT, here] + length[OUT, here]):
                there, later = other[entry], time + seconds[entry]
                if later <= limit and later < reached[there] and there != node and seen < len(keys):
                    reached[there], touched[seen] = later, there
                    seen += 1
                    size = push(keys, items, size, later, there)
                    if later <= wanted[there]:
                        wanted[there] = -1
                        missing -= 1
                        limit = -1.0
                        for out in range(out_first, out_end):
                            limit = max(limit, wanted[other[out]])
        for i in range(seen):
            reached[touched[i]] = np.inf
        for out in range(out_first, out_end):
            target = other[out]
            if wanted[target] >= 0:
                needed[count, _TAIL], needed[count, _HEAD] = source, target
                needed[count, _FIRST_HALF], needed[count, _SECOND_HALF] = link[into], link[out]
                needed[count, _HOPS] = hops[into] + hops[out]
                needed_seconds[count] = wanted[target]
                wanted[target] = -1
                count += 1
    return count

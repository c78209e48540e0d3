"""Witness searches: whether a path through a node is needed, or another is as fast.

On streets of one speed no road stands out, and the last nodes have dozens of links each. Dijkstra's
search from each of their neighbours would take nearly all the time. So at such a node only the
paths of a few links are tried (hop-limited search: Geisberger and others, 2008).
"""

from typing import NamedTuple, Self

import numpy as np

from georoute.arrays import Floats, Ints
from georoute.jit import lean
from georoute.jit.heap import pop, push
from georoute.routing.hierarchy.graph import IN, OUT, Graph

# A search for a path around a node gives up after this many steps. Giving up is safe: it only
# adds a shortcut that was not needed.
_STEPS = 250
_HEAP = 8192
_CROWDED = 100  # pairs of links at a node
_UNWANTED = -1.0

_COLUMNS = 5  # of the shortcuts that are needed:
TAIL, HEAD, FIRST_HALF, SECOND_HALF, HOPS = range(_COLUMNS)


class Scratch(NamedTuple):
    """Between searches, `reached` is infinite and `wanted` is `_UNWANTED` everywhere."""

    reached: Floats
    wanted: Floats
    keys: Floats  # with `items`, a heap
    items: Ints
    touched: Ints
    needed: Ints  # a row for each shortcut
    needed_seconds: Floats

    def with_room(self, shortcuts: int) -> Self:
        needed = np.empty((shortcuts, _COLUMNS), np.int64)
        return self._replace(needed=needed, needed_seconds=np.empty(shortcuts))


def new_scratch(nodes: int) -> Scratch:
    return Scratch(
        np.full(nodes, np.inf, np.float32),
        np.full(nodes, _UNWANTED, np.float32),
        np.empty(_HEAP, np.float32),
        np.empty(_HEAP, np.int32),
        np.empty(_HEAP, np.int32),
        np.empty((1024, _COLUMNS), np.int64),
        np.empty(1024),
    )


@lean
def is_crowded(graph: Graph, node: int) -> bool:
    return bool(graph.length[OUT, node] * graph.length[IN, node] > _CROWDED)


@lean
def find_shortcuts(graph: Graph, scratch: Scratch, node: int, roughly: bool) -> int:
    """List the paths through `node` for which no other path is found that is as fast.

    With `roughly`, a crowded node may get more than it needs.
    Meanwhile, `wanted` holds the time through `node` for each neighbour that is still in doubt.
    """
    wanted, needed, needed_seconds = scratch.wanted, scratch.needed, scratch.needed_seconds
    first, length, other, seconds = graph.first, graph.length, graph.other, graph.seconds
    link, hops = graph.link, graph.hops
    outs = range(first[OUT, node], first[OUT, node] + length[OUT, node])
    crowded, count = is_crowded(graph, node), 0
    for into in range(first[IN, node], first[IN, node] + length[IN, node]):
        source = other[into]
        for out in outs:
            if other[out] != source:
                wanted[other[out]] = seconds[into] + seconds[out]
        if crowded:
            _scan_around(graph, scratch, source, node, roughly)
        else:
            _search_around(graph, scratch, source, node)
        for out in outs:
            target = other[out]
            if wanted[target] != _UNWANTED:
                needed[count, TAIL], needed[count, HEAD] = source, target
                needed[count, FIRST_HALF], needed[count, SECOND_HALF] = link[into], link[out]
                needed[count, HOPS] = hops[into] + hops[out]
                needed_seconds[count] = seconds[into] + seconds[out]
                wanted[target] = _UNWANTED
                count += 1
    return count


@lean
def _longest_wanted(graph: Graph, wanted: Floats, node: int) -> float:
    """Negative if no neighbour is in doubt."""
    first, other, longest = graph.first[OUT, node], graph.other, _UNWANTED
    for out in range(first, first + graph.length[OUT, node]):
        longest = max(longest, wanted[other[out]])
    return longest


@lean
def _search_around(graph: Graph, scratch: Scratch, source: int, node: int) -> None:
    """Dijkstra's search without `node`, which strikes off neighbours that it reaches in time."""
    reached, wanted, keys, items = scratch.reached, scratch.wanted, scratch.keys, scratch.items
    first, length, other, seconds = graph.first, graph.length, graph.other, graph.seconds
    touched, limit = scratch.touched, _longest_wanted(graph, wanted, node)
    reached[source], touched[0], seen = 0, source, 1
    size = push(keys, items, 0, 0.0, source)
    for _ in range(_STEPS):
        if not size or keys[0] > limit:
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
                    wanted[there] = _UNWANTED
                    limit = _longest_wanted(graph, wanted, node)
    for i in range(seen):
        reached[touched[i]] = np.inf


@lean
def _scan_around(graph: Graph, scratch: Scratch, source: int, node: int, roughly: bool) -> None:
    """Strike off the neighbours that four links reach in time, or `roughly` three."""
    reached, wanted = scratch.reached, scratch.wanted
    first, length, other, seconds = graph.first, graph.length, graph.other, graph.seconds
    near = range(first[OUT, source], first[OUT, source] + length[OUT, source])
    for entry in near:
        here, time = other[entry], seconds[entry]
        if here != node:
            reached[here] = min(reached[here], time)
            for on in range(first[OUT, here], first[OUT, here] + length[OUT, here]):
                there = np.uint32(other[np.uint64(on)])
                reached[there] = min(reached[there], time + seconds[np.uint64(on)])
    reached[node] = np.inf
    for out in range(first[OUT, node], first[OUT, node] + length[OUT, node]):
        target = other[out]
        limit, best = wanted[target], _soonest(graph, reached, target)
        for last in range(first[IN, target], first[IN, target] + length[IN, target]):
            if roughly or best <= limit or limit < 0:
                break
            if other[last] != node:
                best = seconds[last] + _soonest(graph, reached, other[last])
        if best <= limit:
            wanted[target] = _UNWANTED
    for entry in near:
        here = other[entry]
        reached[here] = np.inf
        for on in range(first[OUT, here], first[OUT, here] + length[OUT, here]):
            reached[np.uint32(other[np.uint64(on)])] = np.inf


@lean
def _soonest(graph: Graph, reached: Floats, node: int) -> float:
    """At a node, by one more link at most."""
    first, other, seconds, best = graph.first[IN, node], graph.other, graph.seconds, reached[node]
    for entry in range(np.uint64(first), np.uint64(first + graph.length[IN, node])):
        best = min(best, reached[np.uint32(other[entry])] + seconds[entry])
    return float(best)

"""Hub labels, worked out when a node is first asked about and then kept.

A node's label lists the nodes above it that it reaches (side OUT) or is reached from (side IN),
with the time. The shortest time between two nodes is the least sum over hubs in both labels.
"""

from typing import NamedTuple

import numpy as np

from georoute.arrays import Floats, Ints
from georoute.jit import inlined, lean
from georoute.jit.heap import pop, push
from georoute.routing.hierarchy.model import Hierarchy

_KEPT_ENTRIES = 4_000_000  # 64 MB when full; then all labels are forgotten
_FIRST, _END = 0, 1  # of a span
BEFORE, LINK = 0, 1  # of a step


class Labels(NamedTuple):
    """Kept labels and scratch space. Between queries `at_hub` and `reached` are all infinite."""

    span: Ints  # [side, position]: first and end entry; the end is 0 if not known
    hub: Ints  # this and the next two are the entries
    seconds: Floats
    step: Ints  # the entry before on the way to the hub, and the link from it
    used: Ints
    at_hub: Floats
    reached: Floats
    came: Ints  # [position]: like `step`, during a search
    waiting: Ints

    @classmethod
    def empty(cls, nodes: int, kept_entries: int = _KEPT_ENTRIES) -> "Labels":
        entries = kept_entries + nodes
        return cls(
            np.zeros((2, nodes, 2), np.int32),
            np.empty(entries, np.int32),
            np.empty(entries, np.float32),
            np.empty((entries, 2), np.int32),
            np.zeros(1, np.int64),
            np.full(nodes, np.inf),
            np.full(nodes, np.inf, np.float32),
            np.empty((nodes, 2), np.int32),
            np.empty((2, nodes), np.int32),
        )


@inlined
def label(hierarchy: Hierarchy, labels: Labels, side: int, node: int) -> tuple[int, int]:
    """The range of a node's entries, its own first. Valid until the next call."""
    position = hierarchy.position[node]
    if labels.span[side, position, _END] == 0:
        _climb(hierarchy, labels, side, position)
    return labels.span[side, position, _FIRST], labels.span[side, position, _END]


@lean
def _climb(hierarchy: Hierarchy, labels: Labels, side: int, origin: int) -> None:
    """Visit the nodes above `origin` from the lowest up, so each has its final time when visited.

    A node that is sooner reached by coming down from above lies on no shortest climb, and is
    neither listed nor searched from.
    """
    start, above = hierarchy.start, hierarchy.above
    link, link_seconds = hierarchy.link, hierarchy.seconds
    span, hub, seconds, step = labels.span, labels.hub, labels.seconds, labels.step
    used, reached, came, waiting = labels.used, labels.reached, labels.came, labels.waiting
    if used[0] + len(reached) > len(hub):
        for position in range(len(reached)):
            span[0, position, _END] = span[1, position, _END] = 0
        used[0] = 0
    first = entry = used[0]
    keys, nodes = waiting[0], waiting[1]
    reached[origin], came[origin, BEFORE] = 0, -1
    size = push(keys, nodes, 0, -origin, origin)
    while size:
        node = nodes[0]
        size = pop(keys, nodes, size)
        time, reached[node] = reached[node], np.inf
        for i in range(start[1 - side, node], start[1 - side, node + 1]):
            if reached[above[i]] + link_seconds[i] < time:
                break
        else:
            hub[entry], seconds[entry] = node, time
            step[entry, BEFORE], step[entry, LINK] = came[node, BEFORE], came[node, LINK]
            for i in range(start[side, node], start[side, node + 1]):
                upper, later = above[i], time + link_seconds[i]
                if later < reached[upper]:
                    if reached[upper] == np.inf:
                        size = push(keys, nodes, size, -upper, upper)
                    reached[upper], came[upper, BEFORE], came[upper, LINK] = later, entry, link[i]
            entry += 1
    span[side, origin, _FIRST], span[side, origin, _END], used[0] = first, entry, entry

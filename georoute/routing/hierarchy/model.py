"""A contraction hierarchy (Geisberger, Sanders, Schultes and Delling, 2008).

Nodes are ranked, and shortcuts are added so that between any two nodes some shortest path first
only climbs and then only descends.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from georoute.arrays import Floats, Ints, starts_of
from georoute.routing.hierarchy.contraction import contract
from georoute.routing.hierarchy.graph import IN, SHORTCUTS


class Hierarchy(NamedTuple):
    """Nodes are known by their position, 0 at the top.

    `start[OUT, p]:start[OUT, p + 1]` are the links from p up to a node nearer the top, and
    `start[IN, p]:start[IN, p + 1]` those down to p from one.
    """

    position: Ints  # of each node
    start: Ints
    above: Ints  # the position at the link's upper end
    seconds: Floats
    link: Ints  # ~arc for a road, else the shortcut's row in `halves`
    halves: Ints  # the two links that a shortcut stands for, in driving order

    def paced(self, pace: float) -> "Hierarchy":
        """The hierarchy of the graph with every time multiplied by `pace`."""
        return self if pace == 1 else self._replace(seconds=self.seconds * np.float32(pace))

    def reversed(self) -> "Hierarchy":
        """The hierarchy of the graph with every arc turned round, for times only."""
        return self._replace(start=np.ascontiguousarray(self.start[::-1]))


def build_hierarchies(
    nodes: int,
    tail: Ints,
    head: Ints,
    seconds: Floats,
    progress: Callable[[int, int], object] | None = None,
) -> list[Hierarchy]:
    """One hierarchy for each row of `seconds`. Later rows reuse the ranking of the first.

    `progress` is told of the row, and of how many nodes are left in it.
    """
    hierarchies = []
    ranking = None
    for i, row in enumerate(seconds):
        graph, ranking = contract(
            nodes, tail, head, row, ranking, progress and partial(progress, i)
        )
        # By level, so that a scan finds everything above a node already done; then by number
        # of links, so that the processor predicts the scan's inner loop.
        order = np.lexsort((np.minimum(graph.length[IN], 6), -graph.level))
        position = np.argsort(order).astype(np.int32)
        counts = graph.length[:, order].ravel()
        start = starts_of(counts)
        entries = np.repeat(graph.first[:, order].ravel() - start[:-1], counts) + np.arange(
            start[-1]
        )
        hierarchies.append(
            Hierarchy(
                position,
                np.array([start[: nodes + 1], start[nodes:]], np.int32),
                position[graph.other[entries]],
                graph.seconds[entries],
                graph.link[entries],
                graph.halves[: graph.used[SHORTCUTS]].copy(),
            )
        )
    return hierarchies

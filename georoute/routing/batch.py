"""The hubs of several places side by side, so that one pass over a label meets them all."""

from typing import NamedTuple, Protocol

import numpy as np

from georoute.arrays import Floats, Ints
from georoute.jit import inlined, lean
from georoute.jit.simd_hubs import WIDTH, lower
from georoute.routing.anchors import Roads, anchor, anchor_range
from georoute.routing.hierarchy.graph import OUT
from georoute.routing.hierarchy.labels import Labels, label
from georoute.routing.hierarchy.model import Hierarchy

_KEPT_NODES = 64


class Batch(NamedTuple):
    """Between queries no hub has a row, and no node is kept."""

    row: Ints  # of each hub in `at_hub`. Row 0 is all infinite, and is that of the other hubs
    hub: Ints  # of each row; at 0, the number of rows in use
    at_hub: Floats  # [row, SIMD lane]: seconds between the hub and the lane's place
    met: Floats  # [lane]
    kept_node: Ints  # [slot]: the nodes lately asked about,
    from_kept: Floats  # and [slot, lane] their seconds to the places

    @classmethod
    def empty(cls, nodes: int) -> "Batch":
        at_hub = np.empty((nodes + 1, WIDTH))
        at_hub[0] = np.inf
        rows, hubs = np.zeros(nodes, np.int32), np.zeros(nodes + 1, np.int32)
        kept = np.full(_KEPT_NODES, -1), np.empty((_KEPT_NODES, WIDTH))
        return cls(rows, hubs, at_hub, np.empty(WIDTH), *kept)


class BatchGraph(Protocol):
    """What a batch is searched on."""

    @property
    def roads(self) -> Roads: ...
    @property
    def hierarchy(self) -> Hierarchy: ...
    @property
    def labels(self) -> Labels: ...
    @property
    def batch(self) -> Batch: ...


@lean
def spread_lane(graph: BatchGraph, side: int, lane: int, segment: int, fraction: float) -> None:
    """Put a place in a lane."""
    roads, labels, batch = graph.roads, graph.labels, graph.batch
    row_of, at_hub, used = batch.row, batch.at_hub, batch.hub[0]
    first, end = anchor_range(roads, segment, fraction)
    for i in range(first, end):
        node, offset = anchor(roads, i, fraction, side == OUT)
        low, high = label(graph.hierarchy, labels, side, node)
        for entry in range(np.uint32(low), np.uint32(high)):
            hub, seconds = np.uint32(labels.hub[entry]), labels.seconds[entry] + offset
            row = np.uint32(row_of[hub])
            if row == 0:
                used += 1
                row = np.uint32(used)
                row_of[hub], batch.hub[row] = row, hub
                for other in range(WIDTH):
                    at_hub[row, other] = np.inf
            at_hub[row, lane] = min(at_hub[row, lane], seconds)
    batch.hub[0] = used


@lean
def clear_lanes(batch: Batch) -> None:
    for row in range(1, batch.hub[0] + 1):
        batch.row[np.uint32(batch.hub[row])] = 0
    batch.hub[0] = 0
    for slot in range(_KEPT_NODES):
        batch.kept_node[slot] = -1


@lean
def meet_lanes(graph: BatchGraph, side: int, segment: int, fraction: float) -> None:
    """Leave in `met` the least time between a place and that of each lane."""
    met = graph.batch.met
    for lane in range(WIDTH):
        met[lane] = np.inf
    first, end = anchor_range(graph.roads, segment, fraction)
    for i in range(first, end):
        node, offset = anchor(graph.roads, i, fraction, side == OUT)
        _meet_node(graph, side, node, offset, met)


@inlined
def from_node(graph: BatchGraph, node: int, lane: int) -> float:
    """The least time from a node to a lane's place. All lanes are worked out at once, and kept."""
    batch, slot = graph.batch, node % _KEPT_NODES
    if batch.kept_node[slot] != node:
        batch.kept_node[slot] = node
        for other in range(WIDTH):
            batch.from_kept[slot, other] = np.inf
        _meet_node(graph, OUT, node, 0.0, batch.from_kept[slot])
    seconds: float = batch.from_kept[slot, lane]
    return seconds


@lean
def hub_from(graph: BatchGraph, node: int, lane: int) -> int:
    """The hub by way of which `from_node` goes."""
    labels, batch, best, best_hub = graph.labels, graph.batch, np.inf, -1
    low, high = label(graph.hierarchy, labels, OUT, node)
    for entry in range(low, high):
        time = labels.seconds[entry] + batch.at_hub[batch.row[labels.hub[entry]], lane]
        if time < best:
            best, best_hub = time, labels.hub[entry]
    return best_hub


@lean
def _meet_node(graph: BatchGraph, side: int, node: int, offset: float, best: Floats) -> None:
    labels, batch = graph.labels, graph.batch
    low, high = label(graph.hierarchy, labels, side, node)
    lower(best, batch.at_hub, batch.row, labels.hub[low:high], labels.seconds[low:high], offset)

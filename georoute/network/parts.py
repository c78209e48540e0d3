"""The parts of a network within which a vehicle can drive there and back."""

import numpy as np

from georoute.arrays import Bools, Floats, Ints
from georoute.network.model import Network

NO_PART = -1


def segment_parts(network: Network) -> Ints:
    """Each segment's part, from 0 for the longest; `NO_PART` if it cannot be reached and left.

    Where closures have cut a part into pieces, the longest piece is what is left of the part.
    """
    part = np.full(network.segment_count, np.iinfo(np.int32).max)
    of_arc = arc_parts(network)
    np.minimum.at(part, network.arc_segment[of_arc >= 0], of_arc[of_arc >= 0])
    part[part > of_arc.max()] = NO_PART
    closed = np.diff(network.segment_arcs) == 0
    if not closed.any():
        return part
    ends = network.segment_junctions[closed]
    tail = np.concatenate([network.node_junction[network.arc_tail], ends[:, 0], ends[:, 1]])
    head = np.concatenate([network.node_junction[network.arc_head], ends[:, 1], ends[:, 0]])
    reopened = components(len(network.junction_osm), tail, head)[network.segment_junctions[:, 0]]
    pieces, one_segment = np.unique(part, return_index=True)
    pieces, whole = pieces[pieces >= 0], reopened[one_segment[pieces >= 0]]
    left = np.sort(pieces[np.unique(whole, return_index=True)[1]])
    return np.where(np.isin(part, left), np.searchsorted(left, part), NO_PART)


def has_closures(network: Network) -> bool:
    return not np.diff(network.segment_arcs).all()


def arc_parts(network: Network) -> Ints:
    """Each arc's strongly connected part, from 0 for the longest; `NO_PART` if it is on no loop."""
    open_ = network.arc_is_legal
    component = components(network.node_count, network.arc_tail[open_], network.arc_head[open_])
    tail = component[network.arc_tail]
    inside = tail == component[network.arc_head]
    length = np.bincount(tail, inside * (arc_metres(network) + 1e-9))
    rank = np.argsort(np.argsort(-length, kind="stable"))
    return np.where(inside, rank[tail], NO_PART)


def arc_metres(network: Network) -> Floats:
    """Each arc's share of its segment's length, so that a road counts once."""
    shares = network.segment_metres / np.maximum(np.diff(network.segment_arcs), 1)
    return shares[network.arc_segment]


def components(count: int, tail: Ints, head: Ints, connection: str = "strong") -> Ints:
    """The component of each of `count` nodes."""
    from scipy.sparse import csr_array  # slow to import
    from scipy.sparse.csgraph import connected_components

    graph = csr_array((np.ones(len(tail), bool), (tail, head)), shape=(count, count))
    graph.sum_duplicates()  # SciPy 1.13 keeps parallel arcs apart, and then searches for ever
    component: Ints = connected_components(graph, connection=connection)[1]
    return component


def main_part(network: Network) -> Bools:
    """The arcs of the segments that belong to a part."""
    inside: Bools = segment_parts(network)[network.arc_segment] != NO_PART
    return inside

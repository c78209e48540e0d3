"""Cuts ways into straight pieces and joins the pieces into chains that run junction to junction."""

from typing import NamedTuple

import numpy as np

from georoute.arrays import Bools, Floats, Ints, among, members, owners, runs
from georoute.jit import lean_kernel
from georoute.network.building.extract import Extract, Lines
from georoute.network.geometry import RUN, distance_m, spatial_order
from georoute.network.osm.tag_rules import WayRule


class Chains(NamedTuple):
    """Chain i is the steps `start[i]:start[i + 1]`, each from vertex `tail` to vertex `head`."""

    start: Ints
    tail: Ints
    head: Ints
    line: Ints  # the step's way, as an index into Lines
    along: Bools  # the step runs in its way's direction
    metres: Floats
    vertex_osm: Ints
    vertex_lonlat: Floats
    vertex_degree: Ints

    @property
    def first(self) -> Ints:
        return self.start[:-1]

    @property
    def last(self) -> Ints:
        return self.start[1:] - 1


def find_chains(lines: Lines, extract: Extract) -> Chains | None:
    """Chains end where roads meet, change, are barred or are named by a turn restriction."""
    line, rows = _pieces(lines)
    if not len(line):
        return None
    vertex, vertex_row = _vertices(lines.refs[rows], extract)
    vertex_osm, vertex_lonlat = lines.refs[rows[vertex_row]], lines.lonlat[rows[vertex_row]]
    del rows, vertex_row
    degree = np.bincount(vertex).astype(np.int32)
    passable = (degree == 2) & ~among(vertex_osm, _restricted_nodes(lines, extract))
    entered, start = _walked(_partners(vertex, passable, lines.rule[line], extract))

    steps, start = members(start, spatial_order(vertex_lonlat[vertex[entered[start[:-1]]]]))
    entered = entered[steps]
    tail, head = vertex[entered], vertex[entered ^ 1]
    del steps, vertex
    ends = ((vertex_lonlat[tail[run]], vertex_lonlat[head[run]]) for run in runs(len(tail), RUN))
    metres = np.concatenate([distance_m(*pair) for pair in ends])
    along = entered % 2 == 0
    return Chains(
        start, tail, head, line[entered // 2], along, metres, vertex_osm, vertex_lonlat, degree
    )


def _pieces(lines: Lines) -> tuple[Ints, Ints]:
    """The way of each straight piece, and the row in `lines` of each end.

    Piece p has end 2p, where its way enters it, and end 2p + 1.
    """
    line = owners(lines.start).astype(np.int32)
    located = ~np.isnan(lines.lonlat[:, 0])
    joined = (line[:-1] == line[1:]) & (lines.refs[:-1] != lines.refs[1:])
    pieces = np.flatnonzero(joined & located[:-1] & located[1:]).astype(np.int32)
    return line[pieces], np.column_stack([pieces, pieces + 1]).ravel()


def _vertices(refs: Ints, extract: Extract) -> tuple[Ints, Ints]:
    """The vertex of each end, and one end of each vertex. Ends at a barrier share no vertex.

    It overwrites `refs`, and needs half the memory of `numpy.unique`.
    """
    barred = among(refs, [node for node, rule in extract.node_rules.items() if rule.blocks])
    refs[barred] = refs.max() + 1 + np.arange(barred.sum())
    order = np.argsort(refs, kind="stable")
    refs.sort()
    is_first = np.append(True, refs[1:] != refs[:-1])
    vertex = np.empty(len(refs), np.int32)
    vertex[order] = np.cumsum(is_first, dtype=np.int32) - 1
    return vertex, order[is_first]


def _restricted_nodes(lines: Lines, extract: Extract) -> Ints:
    nodes = [r.via_node for r in extract.restrictions if r.via_node is not None]
    via = np.flatnonzero(np.isin(lines.way, [w for r in extract.restrictions for w in r.via_ways]))
    ends = lines.refs[np.concatenate([lines.start[via], lines.start[via + 1] - 1])]
    return np.concatenate([np.array(nodes, np.int64), ends])


def _partners(vertex: Ints, passable: Bools, piece_rule: Ints, extract: Extract) -> Ints:
    """For each end, the end that continues the same kind of road, or -1."""
    rules = [rule._replace(is_tagged=False) for rule in extract.rules]
    kinds: dict[WayRule, int] = {}
    along = np.array([kinds.setdefault(rule, len(kinds)) for rule in rules])
    mirrored = np.array([kinds.setdefault(rule.reversed(), len(kinds)) for rule in rules])
    ends = np.flatnonzero(passable[vertex])
    a, b = ends[np.argsort(vertex[ends], kind="stable")].reshape(-1, 2).T
    arriving = np.where(a % 2 == 1, along[piece_rule[a // 2]], mirrored[piece_rule[a // 2]])
    leaving = np.where(b % 2 == 0, along[piece_rule[b // 2]], mirrored[piece_rule[b // 2]])
    a, b = a[arriving == leaving], b[arriving == leaving]
    partner = np.full(len(vertex), -1)
    partner[a], partner[b] = b, a
    return partner


def _walked(partner: Ints) -> tuple[Ints, Ints]:
    """The end at which each step is entered, and chain offsets. Every piece is walked once.

    Chains start at ends without a partner; what remains are rings, which start anywhere.
    """
    pieces = len(partner) // 2
    entered, start = np.empty(pieces, np.int64), np.zeros(pieces + 1, np.int64)
    chains = _walk(partner, np.zeros(pieces, np.bool_), entered, start)
    return entered, start[: chains + 1]


@lean_kernel
def _walk(partner: Ints, walked: Bools, entered: Ints, start: Ints) -> int:
    steps = chains = 0
    for rings in range(2):
        for first in range(len(partner)):
            if walked[first // 2] or (partner[first] >= 0 and not rings):
                continue
            end = first
            while end >= 0 and not walked[end // 2]:
                walked[end // 2] = True
                entered[steps] = end
                steps += 1
                end = partner[end ^ 1]
            chains += 1
            start[chains] = steps
    return chains

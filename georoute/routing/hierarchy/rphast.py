"""The selection phase of RPHAST (Delling, Goldberg and Werneck, 2011): the part of a hierarchy that
lies above some sources and targets, which is all that a matrix between them needs.

Finding it takes time by its own size, and hardly by that of the hierarchy.
"""

from typing import NamedTuple

import numpy as np

from georoute.arrays import Floats, Ints
from georoute.jit import lean_kernel
from georoute.routing.hierarchy.graph import IN, OUT
from georoute.routing.hierarchy.model import Hierarchy

_MARKS_IN_WORD = 8


class Anchors(NamedTuple):
    """Point i joins the graph at the nodes `start[i]:start[i + 1]`, each `seconds` away."""

    start: Ints
    node: Ints
    seconds: Floats

    @classmethod
    def at_nodes(cls, nodes: Ints) -> "Anchors":
        return cls(
            np.arange(len(nodes) + 1), nodes.astype(np.int32), np.zeros(len(nodes), np.float32)
        )


class Selection(NamedTuple):
    """Links as in a `Hierarchy`, between rows that are in the order of its positions."""

    start: Ints
    above: Ints
    seconds: Floats
    source_rows: Ints  # of each anchor of the sources
    target_rows: Ints  # of each target


def select(hierarchy: Hierarchy, sources: Anchors, targets: Anchors | None) -> Selection:
    """The links that climb from a source or descend to a target, with a new row for each target.

    Without `targets`, every node is one.
    """
    position, start, above, seconds = hierarchy[:4]
    source_rows = position.take(sources.node)
    if targets is None:
        return Selection(start, above, seconds, source_rows, position)
    ends, columns = position.take(targets.node), len(targets.start) - 1
    words = np.zeros(len(position) // _MARKS_IN_WORD + 1, np.uint64)
    marks, kept = words.view(np.uint8), np.empty(len(position), np.int32)
    rows, links = _mark(start, above, source_rows, ends, marks, words, kept)
    part = Selection(
        np.empty((2, rows + columns + 1), np.int32),
        np.empty(links, np.int32),
        np.empty(links, seconds.dtype),
        source_rows,
        np.arange(rows, rows + columns, dtype=np.int32),
    )
    given = start, above, seconds, marks, kept[:rows], np.empty(len(position), np.int32)
    to_fill = part.start, part.above, part.seconds, source_rows
    _copy_links(*given, targets.start, ends, targets.seconds, *to_fill)
    return part


@lean_kernel
def _mark(
    start: Ints, above: Ints, sources: Ints, targets: Ints, marks: Ints, words: Ints, kept: Ints
) -> tuple[int, int]:
    """Set the bit of each side in `marks` for the positions above the sources and the targets.

    `words` are the same marks, several at a time. The marked positions are listed in `kept`, from
    the lowest up. Returns their number, and that of the links, with one for each target's anchor.
    """
    for i in range(len(sources)):
        marks[sources[i]] |= 1 << OUT
    for i in range(len(targets)):
        marks[targets[i]] |= 1 << IN
    rows, links = 0, len(targets)
    for word in range(len(words) - 1, -1, -1):
        node = (word + 1) * _MARKS_IN_WORD
        while words[word] and node > word * _MARKS_IN_WORD:
            node -= 1
            mark = marks[node]
            if mark:
                kept[rows] = node
                rows += 1
                for side in range(2):
                    if mark & (1 << side):
                        first, end = np.uint32(start[side, node]), np.uint32(start[side, node + 1])
                        links += start[side, node + 1] - start[side, node]
                        for link in range(first, end):
                            marks[np.uint32(above[link])] |= 1 << side
    return rows, links


@lean_kernel
def _copy_links(
    start: Ints,
    above: Ints,
    seconds: Floats,
    marks: Ints,
    kept: Ints,
    row_of: Ints,
    target_start: Ints,
    targets: Ints,
    target_seconds: Floats,
    new_start: Ints,
    new_above: Ints,
    new_seconds: Floats,
    sources: Ints,
) -> None:
    """Also turns the positions in `sources` into rows. `row_of` is scratch."""
    rows, links = len(kept), 0
    for side in range(2):
        for row in range(rows):
            node = kept[rows - 1 - row]
            row_of[node], new_start[side, row] = row, links
            if marks[node] & (1 << side):
                for link in range(np.uint32(start[side, node]), np.uint32(start[side, node + 1])):
                    new_above[np.uint32(links)] = row_of[np.uint32(above[link])]
                    new_seconds[np.uint32(links)] = seconds[link]
                    links += 1
        for column in range(len(target_start)):
            new_start[side, rows + column] = links + (target_start[column] if side == IN else 0)
    for i in range(len(targets)):
        new_above[links + i], new_seconds[links + i] = row_of[targets[i]], target_seconds[i]
    for i in range(len(sources)):
        sources[i] = row_of[sources[i]]

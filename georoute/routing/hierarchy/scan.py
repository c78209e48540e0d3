"""Matrices of seconds and metres, by scanning the hierarchy for 32 sources at once.

This is PHAST (Delling, Goldberg, Nowatzyk and Werneck, 2011), restricted to the part of the
hierarchy that lies above the sources and targets.
"""

from typing import NamedTuple, cast

import numpy as np

from georoute.arrays import Floats, Ints
from georoute.kernels import in_threads, inlined, kernel, thread_count
from georoute.routing.hierarchy.contraction import IN, OUT
from georoute.routing.hierarchy.lanes import (
    LANES,
    TILE,
    load,
    relax,
    start_in,
    store,
    transpose_tile,
)
from georoute.routing.hierarchy.model import Hierarchy

_STRIP = 512  # columns transposed together; their rows of the table stay in the cache
_SHARES = 6  # for each thread, so that one that is held up leaves its work to the others
_WORK_PER_THREAD = 20_000  # table rows; a thread is not worth starting for fewer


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


class _Links(NamedTuple):
    """Those of a `Hierarchy`, or some of them."""

    start: Ints
    above: Ints
    seconds: Floats


def with_metres(seconds: Floats, metres: Floats) -> Floats:
    """Costs that stand in for the `seconds` of a hierarchy and of anchors, and carry both."""
    both = np.column_stack([seconds, metres]).astype(np.float32)
    return cast(Floats, both.view(np.complex64).ravel())


def scan(hierarchy: Hierarchy, sources: Anchors, targets: Anchors | None) -> Floats:
    """Float32 seconds as [source, target]. Without `targets`, to every node."""
    return scan_costs(hierarchy, sources, targets)[0]


def scan_costs(
    hierarchy: Hierarchy, sources: Anchors, targets: Anchors | None, any_order: bool = False
) -> tuple[Floats, ...]:
    """The seconds of `scan`, and then the metres if the costs were made `with_metres`.

    Metres are NaN where equally fast ways differ in length, and mean nothing with no way.
    With `any_order`, the matrices lie in memory by rows or by columns, whichever is quicker.
    """
    count = len(sources.start) - 1
    if targets is not None and len(targets.start) <= (count if any_order else min(count // 8, 256)):
        turned = scan_costs(hierarchy.reversed(), targets, sources)
        return tuple(each.T if any_order else np.ascontiguousarray(each.T) for each in turned)
    sources = sources._replace(node=hierarchy.position[sources.node])
    links = _Links(hierarchy.start, hierarchy.above, hierarchy.seconds)
    columns = hierarchy.position
    if targets is not None:
        targets = targets._replace(node=hierarchy.position[targets.node])
        links, row_of, columns = _restrict(*links, sources.node, targets)
        sources = sources._replace(node=row_of[sources.node])

    kind = hierarchy.seconds.dtype
    outs = tuple(np.empty((count, len(columns)), np.float32) for _ in range(kind.itemsize // 4))
    rows = links.start.shape[1] - 1
    blocks = -(-count // LANES)
    threads = max(min(thread_count(), blocks, blocks * rows // _WORK_PER_THREAD), 1)

    step = max(blocks // (threads * _SHARES), 1) * LANES if threads > 1 else max(count, 1)
    firsts = iter(range(0, count, step))

    def scan_shares() -> None:
        table = _aligned_table(rows, len(outs))
        for first in firsts:
            share = sources._replace(start=sources.start[first : first + step + 1])
            parts = tuple(out[first : first + step] for out in outs)
            _scan(*links, share, columns, table.view(kind), table, parts)

    in_threads(scan_shares, threads)
    return outs


def _aligned_table(rows: int, planes: int) -> Floats:
    """Rows that start on cache lines."""
    width = planes * LANES
    memory = np.empty(rows * width + LANES, np.float32)
    skip = -memory.ctypes.data % (4 * LANES) // 4
    return memory[skip : skip + rows * width].reshape(rows, width)


@kernel
def _restrict(
    start: Ints, above: Ints, seconds: Floats, sources: Ints, targets: Anchors
) -> tuple[_Links, Ints, Ints]:
    """The links that climb from a source or descend to a target, with a new row for each target.

    Returns them with the row of each position and of each target. Rows keep their order.
    """
    nodes, columns = start.shape[1] - 1, len(targets.start) - 1
    needed = np.zeros((2, nodes), np.bool_)
    for node in sources:
        needed[OUT, node] = True
    for node in targets.node:
        needed[IN, node] = True
    links = len(targets.node)
    for side in range(2):
        for node in range(nodes - 1, -1, -1):
            if needed[side, node]:
                for link in range(start[side, node], start[side, node + 1]):
                    needed[side, above[link]] = True
                    links += 1
    row_of, kept = np.empty(nodes, np.int32), np.empty(nodes, np.int32)
    rows = 0
    for node in range(nodes):
        row_of[node], kept[rows] = rows, node
        rows += needed[OUT, node] | needed[IN, node]

    new_start = np.empty((2, rows + columns + 1), np.int32)
    new_above, new_seconds = np.empty(links, np.int32), np.empty(links, seconds.dtype)
    links = 0
    for side in range(2):
        for row in range(rows + columns):
            new_start[side, row] = links
            if row < rows and needed[side, kept[row]]:
                for link in range(start[side, kept[row]], start[side, kept[row] + 1]):
                    new_above[links], new_seconds[links] = row_of[above[link]], seconds[link]
                    links += 1
            elif row >= rows and side == IN:
                for i in range(targets.start[row - rows], targets.start[row - rows + 1]):
                    new_above[links], new_seconds[links] = (
                        row_of[targets.node[i]],
                        targets.seconds[i],
                    )
                    links += 1
        new_start[side, rows + columns] = links
    return (
        _Links(new_start, new_above, new_seconds),
        row_of,
        np.arange(rows, rows + columns, 1, dtype=np.int32),
    )


@kernel
def _scan(
    start: Ints,
    above: Ints,
    seconds: Floats,
    sources: Anchors,
    columns: Ints,
    table: Floats,
    planes: Floats,
    outs: tuple[Floats, ...],
) -> None:
    """Fill `outs`, LANES sources at a time: climb from them, then descend through every row.

    While climbing, only rows marked `visited` hold times. The descent goes from the top, so all
    rows above the current one are final. `planes` is the table as plain float32.
    """
    visited = np.zeros(len(table), np.bool_)
    far = start_in(table, -1)
    for first in range(0, len(outs[0]), LANES):
        for lane in range(min(LANES, len(outs[0]) - first)):
            for i in range(sources.start[first + lane], sources.start[first + lane + 1]):
                row = sources.node[i]
                best = load(table, row) if visited[row] else far
                store(table, row, relax(best, start_in(table, lane), sources.seconds[i]))
                visited[row] = True
        for row in range(len(table) - 1, -1, -1):
            if visited[row]:
                here = load(table, row)
                for link in range(start[OUT, row], start[OUT, row + 1]):
                    upper = above[link]
                    best = load(table, upper) if visited[upper] else far
                    store(table, upper, relax(best, here, seconds[link]))
                    visited[upper] = True
        for row in range(len(table)):
            best = load(table, row) if visited[row] else far
            visited[row] = False
            for link in range(np.uint32(start[IN, row]), np.uint32(start[IN, row + 1])):
                best = relax(best, load(table, above[link]), seconds[link])
            store(table, row, best)
        for plane, out in enumerate(outs):
            _write(planes[:, plane * LANES :], columns, out[first : first + LANES])


@inlined
def _write(table: Floats, columns: Ints, block: Floats) -> None:
    """`block[lane, j] = table[columns[j], lane]`, in tiles as far as they fit."""
    lanes, width = len(block) // TILE * TILE, len(columns) // TILE * TILE
    for strip in range(0, width, _STRIP):
        for lane in range(0, lanes, TILE):
            for column in range(strip, min(strip + _STRIP, width), TILE):
                transpose_tile(table, columns, column, lane, block)
    for column in range(0 if lanes < len(block) else width, len(columns)):
        for lane in range(lanes if column < width else 0, len(block)):
            block[lane, column] = table[columns[column], lane]

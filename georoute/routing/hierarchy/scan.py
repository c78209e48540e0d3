"""Matrices of seconds and metres, by scanning the hierarchy for 32 sources at once.

This is PHAST (Delling, Goldberg, Nowatzyk and Werneck, 2011), restricted to the part of the
hierarchy that lies above the sources and targets.
"""

from typing import cast

import numpy as np

from georoute.arrays import Bools, Floats, Ints
from georoute.jit import in_threads, inlined, lean_kernel, thread_count
from georoute.jit.hints import short_loop
from georoute.jit.simd import (
    LANES,
    TILE,
    aligned_table,
    load,
    relax,
    start_in,
    store,
    transpose_tile,
)
from georoute.routing.hierarchy.graph import IN, OUT
from georoute.routing.hierarchy.model import Hierarchy
from georoute.routing.hierarchy.rphast import Anchors, Selection, select
from georoute.routing.hierarchy.stages import stages_of

_NEXT = np.uint32(1)  # keeps an index unsigned
_STRIP = 512  # columns transposed together; their rows of the table stay in the cache
_SHARES = 6  # for each thread, so that one that is held up leaves its work to the others
_WORK_PER_THREAD = 20_000  # table rows; a thread is not worth starting for fewer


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
    # Every 32 sources pass over the rows of all, so very many are worth a transposition too.
    few = count if any_order else min(count // 8, max(count // 256, 256))
    if targets is not None and len(targets.start) <= few:
        turned = scan_costs(hierarchy.reversed(), targets, sources)
        return tuple(each.T if any_order else np.ascontiguousarray(each.T) for each in turned)
    return scan_sources(select(hierarchy, sources, targets), sources.start, sources.seconds)


def scan_sources(part: Selection, start: Ints, seconds: Floats) -> tuple[Floats, ...]:
    """`scan_costs` for a run of the sources of `part`, by their anchors' `start` and `seconds`."""
    count, rows, planes = len(start) - 1, part.start.shape[1] - 1, seconds.itemsize // 4
    outs = [np.empty((count, len(part.target_rows)), np.float32) for _ in range(planes)]
    blocks = -(-count // LANES)
    threads = max(min(thread_count(), blocks, blocks * rows // _WORK_PER_THREAD), 1)
    step = max(blocks // (threads * _SHARES), 1) * LANES if threads > 1 else max(count, 1)
    firsts, stages = iter(range(0, count, step)), stages_of(part, count)

    def scan_shares() -> None:
        table, visited = aligned_table(rows, planes * LANES), np.zeros(rows, np.bool_)
        for first in firsts:
            share = first, min(first + step, count)
            _scan(
                *part,
                *stages,
                start,
                seconds,
                *share,
                table.view(seconds.dtype),
                table,
                visited,
                outs[0],
                outs[-1],
            )

    in_threads(scan_shares, threads)
    return tuple(outs)


@lean_kernel
def _scan(
    start: Ints,
    above: Ints,
    seconds: Floats,
    source_rows: Ints,
    columns: Ints,
    order: Ints,
    stage_start: Ints,
    stage_width: int,
    source_start: Ints,
    source_seconds: Floats,
    begin: int,
    end: int,
    table: Floats,
    planes: Floats,
    visited: Bools,
    out: Floats,
    out_metres: Floats,
) -> None:
    """Fill `out[begin:end]`, LANES sources at a time: climb, then descend through every row.

    While climbing, only rows marked `visited` hold times. The descent is in the `order` of the
    `Stages`, so all rows above the current one are final. `planes` is the table as plain
    float32, and `out_metres` is filled only if that has metres.
    """
    far = start_in(table, -1)
    for first in range(begin, end, LANES):
        lanes = min(LANES, end - first)
        for lane in range(lanes):
            for i in range(source_start[first + lane], source_start[first + lane + 1]):
                row = source_rows[i]
                best = load(table, row) if visited[row] else far
                store(table, row, relax(best, start_in(table, lane), source_seconds[i]))
                visited[row] = True
        for row in range(len(table) - 1, -1, -1):
            if visited[row]:
                here = load(table, row)
                for link in range(np.uint32(start[OUT, row]), np.uint32(start[OUT, row + 1])):
                    short_loop()
                    upper = np.uint32(above[link])
                    best = load(table, upper) if visited[upper] else far
                    store(table, upper, relax(best, here, seconds[link]))
                    visited[upper] = True
        for stage in range(len(stage_start) - 1):
            for turn in range(np.uint32(stage_start[stage]), np.uint32(stage_start[stage + 1])):
                source = order[turn]
                best = load(table, source) if visited[source] else far
                visited[source] = False
                for link in range(
                    np.uint32(start[IN, source]), np.uint32(start[IN, source + _NEXT])
                ):
                    short_loop()
                    best = relax(best, load(table, above[link]), seconds[link])
                store(table, source, best)
            left, right = stage * stage_width, (stage + 1) * stage_width
            for plane in range(planes.shape[1] // LANES):
                block = (out_metres if plane else out)[first : first + lanes, left:right]
                _write(planes[:, plane * LANES :], columns[left:right], block)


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

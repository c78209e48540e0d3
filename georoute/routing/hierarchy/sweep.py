"""The scan for a few sources and targets, straight on the hierarchy.

With one block of sources, a restricted copy would take longer to make than to scan. The sums are
those of `scan.py`, in the same order, and so are equal to the last bit.
"""

from typing import NamedTuple

import numpy as np

from georoute.arrays import Floats, Ints, Records
from georoute.jit import inlined, lean
from georoute.jit.hints import fetch, leading_zeros, short_loop
from georoute.jit.simd import (
    FEW_LANES,
    NARROW_ROW,
    aligned_table,
    load,
    relax,
    start_in,
    store,
)
from georoute.routing.hierarchy.graph import IN, OUT
from georoute.routing.hierarchy.model import Hierarchy

Index = int | np.uint32 | np.uint64  # an unsigned one spares the test for a negative index
_ONE, _BITS = np.uint64(1), np.uint64(64)
_TOP = 128  # positions that most targets need, descended to without asking; whole words of marks
_FAR = 0  # the row of every position that has no times yet


class Sweep(NamedTuple):
    """Scratch space. Between queries no position has a row or a mark."""

    hierarchy: Hierarchy
    table: Records  # of NARROW_ROW,
    seconds: Floats  # and the same as [row, lane]
    row: Ints  # of each position
    position: Ints  # of each row
    used: Ints  # one number: the last row in use
    marks: Ints  # a bit for each position that is still to be visited
    below: Ints  # the positions above a target, the lowest first

    @classmethod
    def empty(cls, hierarchy: Hierarchy) -> "Sweep":
        nodes = len(hierarchy.position)
        seconds = aligned_table(nodes + 1, FEW_LANES)
        seconds[_FAR], table = np.inf, seconds.view(NARROW_ROW)[:, 0]
        row, position, below = np.zeros((3, nodes + 1), np.uint32)
        used, marks = np.zeros(1, np.int64), np.zeros(nodes // 64 + 1, np.uint64)
        return cls(hierarchy, table, seconds, row, position, used, marks, below)


@inlined
def mark(sweep: Sweep, position: Index) -> None:
    node = np.uint64(position)
    sweep.marks[node // _BITS] |= _ONE << (node % _BITS)


@inlined
def _mark_next(sweep: Sweep, start: Ints, position: Index) -> None:
    """`mark` a position whose links are soon to be followed."""
    mark(sweep, position)
    fetch(sweep.hierarchy.above, start[position])
    fetch(sweep.hierarchy.seconds, start[position])


@inlined
def _row_for(sweep: Sweep, position: Index, used: int) -> tuple[Index, int]:
    """The position's row, which is a new one if it had none, and the number then in use."""
    held = sweep.row[position]
    used += held == _FAR
    row = np.uint32(used if held == _FAR else held)
    sweep.row[position], sweep.position[row] = row, position
    return row, used


@lean
def set_out(sweep: Sweep, lane: int, position: int, seconds: np.float32) -> None:
    """The source in a lane reaches a position in that time."""
    table = sweep.table
    best = relax(load(table, sweep.row[position]), start_in(table, lane), seconds)
    row, sweep.used[0] = _row_for(sweep, position, sweep.used[0])
    store(table, row, best)
    mark(sweep, position)


@lean
def climb(sweep: Sweep) -> None:
    """From all that `set_out` was told. It leaves no mark."""
    hierarchy = sweep.hierarchy
    start, above, seconds = hierarchy.start[OUT], hierarchy.above, hierarchy.seconds
    table, marks, used = sweep.table, sweep.marks, sweep.used[0]
    for word in range(len(marks) - 1, -1, -1):
        while marks[np.uint32(word)]:
            position = _take(marks, word)
            here = load(table, sweep.row[position])
            for link in range(np.uint32(start[position]), np.uint32(start[position + _ONE])):
                short_loop()
                upper = np.uint32(above[link])
                best = relax(load(table, sweep.row[upper]), here, seconds[link])
                row, used = _row_for(sweep, upper, used)
                store(table, row, best)
                _mark_next(sweep, start, upper)
    sweep.used[0] = used


@lean
def descend(sweep: Sweep) -> None:
    """To the marked positions, whose rows then have their final times."""
    hierarchy = sweep.hierarchy
    start, above, seconds = hierarchy.start[IN], hierarchy.above, hierarchy.seconds
    table, marks, used, count = sweep.table, sweep.marks, sweep.used[0], 0
    for word in range(len(marks) - 1, _TOP // 64 - 1, -1):
        while marks[np.uint32(word)]:
            position = sweep.below[np.uint32(count)] = _take(marks, word)
            count += 1
            for link in range(np.uint32(start[position]), np.uint32(start[position + _ONE])):
                short_loop()
                _mark_next(sweep, start, np.uint32(above[link]))
    for top in range(min(_TOP, len(hierarchy.position)) - 1, -1, -1):
        sweep.below[count], marks[top // 64] = top, 0
        count += 1
    for i in range(count - 1, -1, -1):
        position = sweep.below[np.uint32(i)]
        best = load(table, sweep.row[position])
        for link in range(np.uint32(start[position]), np.uint32(start[position + _ONE])):
            short_loop()
            best = relax(best, load(table, sweep.row[np.uint32(above[link])]), seconds[link])
        row, used = _row_for(sweep, position, used)
        store(table, row, best)
    sweep.used[0] = used


@lean
def clear(sweep: Sweep) -> None:
    for row in range(1, sweep.used[0] + 1):
        sweep.row[sweep.position[row]] = _FAR
    sweep.used[0] = 0


@inlined
def _take(marks: Ints, word: int) -> np.uint64:
    """The lowest in the hierarchy of those that are marked in a word. It loses its mark."""
    bit: np.uint64 = _BITS - _ONE - leading_zeros(marks[np.uint32(word)])
    marks[np.uint32(word)] ^= _ONE << bit
    return np.uint64(word) * _BITS + bit

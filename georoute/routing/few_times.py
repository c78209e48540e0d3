"""A matrix of a few places by a few, in one call of one kernel."""

from typing import NamedTuple

import numpy as np

from georoute.arrays import Floats
from georoute.jit import Box, exclusive_kernel
from georoute.routing.anchors import Roads, anchor_range, door_anchor, seconds_direct, spot_at
from georoute.routing.hierarchy.sweep import Sweep, clear, climb, descend, mark, set_out


class FewTables(NamedTuple):
    roads: Roads
    sweep: Sweep
    start_up_s: np.float32


@exclusive_kernel
def fill_few(box: Box[FewTables], sources: Floats, targets: Floats, out: Floats) -> None:
    """Seconds as [source, target], between rows of `Places`. Each source needs a SIMD lane."""
    roads, sweep, start_up_s = box.content.roads, box.content.sweep, box.content.start_up_s
    position = sweep.hierarchy.position
    for lane in range(len(sources)):
        origin = spot_at(sources, lane)
        first, stop = anchor_range(roads, origin[0], origin[1])
        for i in range(first, stop):
            node, seconds = door_anchor(roads, i, origin, True)
            set_out(sweep, lane, position[node], seconds)
    climb(sweep)
    for column in range(len(targets)):
        end = spot_at(targets, column)
        first, stop = anchor_range(roads, end[0], end[1])
        for i in range(first, stop):
            mark(sweep, position[door_anchor(roads, i, end, False)[0]])
    descend(sweep)
    for column in range(len(targets)):
        end = spot_at(targets, column)
        for lane in range(len(sources)):
            out[lane, column] = seconds_direct(roads, spot_at(sources, lane), end)
        first, stop = anchor_range(roads, end[0], end[1])
        for i in range(first, stop):
            node, seconds = door_anchor(roads, i, end, False)
            row = sweep.row[position[node]]
            for lane in range(len(sources)):
                out[lane, column] = min(out[lane, column], sweep.seconds[row, lane] + seconds)
        for lane in range(len(sources)):
            if out[lane, column] > 0:
                out[lane, column] += start_up_s
    clear(sweep)

"""The order in which a scan descends, so that it writes rows out while they are in the cache."""

from typing import NamedTuple

import numpy as np

from georoute.arrays import Ints, starts_of
from georoute.jit import lean_kernel
from georoute.jit.simd import LANES
from georoute.routing.hierarchy.graph import IN
from georoute.routing.hierarchy.rphast import Selection

_COLUMNS = 4096  # of a stage


class Stages(NamedTuple):
    """Stage i descends to `rows[start[i]:start[i + 1]]`. Its `width` columns are then final."""

    rows: Ints
    start: Ints
    width: int


def stages_of(part: Selection, sources: int) -> Stages:
    """Each row goes with the first columns that need it. A few blocks are not worth the sorting."""
    rows, columns = part.start.shape[1] - 1, len(part.target_rows)
    if columns <= _COLUMNS or sources <= 4 * LANES:
        return Stages(np.arange(rows, dtype=np.uint32), np.array([0, rows]), columns)
    last = (columns - 1) // _COLUMNS
    stage = np.full(rows, last, np.uint16)  # which sorts in linear time
    stage[part.target_rows] = np.arange(columns) // _COLUMNS
    _hand_up(part.start[IN], part.above, stage)
    order = stage.argsort(kind="stable").astype(np.uint32)
    return Stages(order, starts_of(np.bincount(stage, minlength=last + 1)), _COLUMNS)


@lean_kernel
def _hand_up(start: Ints, above: Ints, stage: Ints) -> None:
    """No row comes later than one below it."""
    for row in range(len(stage) - 1, -1, -1):
        for link in range(start[row], start[row + 1]):
            stage[above[link]] = min(stage[above[link]], stage[row])

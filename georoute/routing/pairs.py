"""A matrix as a list of pairs, a block at a time: all of them, or only the near ones."""

from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Integral, Real
from typing import NamedTuple

import numpy as np

from georoute.arrays import Floats, Ints, group_starts
from georoute.errors import InputError
from georoute.network.snapping import Places
from georoute.routing.router import Router

NOBODY = -1  # in place of a partner that has no way
_BLOCK_CELLS = 1 << 22
_FEWEST_POINTS = 32  # in a block


class Pairs(NamedTuple):
    """Those of a run of points. Each point's partners are together."""

    points: range
    point: Ints
    partner: Ints
    seconds: Floats
    metres: Floats | None

    @property
    def rank(self) -> Ints:
        """From 1 for each point's first partner."""
        within = self.point - self.points.start
        rank: Ints = np.arange(len(within)) - group_starts(within, len(self.points))[within] + 1
        return rank


@dataclass(frozen=True)
class Wanted:
    """Which of each point's partners are listed."""

    k: int | None = None
    within_s: float | None = None
    outbound: bool = True  # whether the way leads from the point to the partner
    metres: bool = False

    def __post_init__(self) -> None:
        k, limit = self.k, self.within_s
        if k is not None and (isinstance(k, bool) or not isinstance(k, Integral) or k < 1):
            raise InputError(f"The number of nearest should be whole and 1 or more, not {k!r}.")
        if limit is not None and not (isinstance(limit, Real) and limit >= 0):
            raise InputError(f"within_s should be a number of seconds, 0 or more, not {limit!r}.")

    @property
    def is_all(self) -> bool:
        return self.k is None and self.within_s is None

    def least_each(self, partners: int) -> int:
        """How many pairs each point is sure to have."""
        return 0 if self.within_s is not None else min(self.k or partners, partners)


def pairs_between(
    router: Router, points: Places, partners: Places, wanted: Wanted, mode: str | None
) -> Iterator[Pairs]:
    """Near partners come soonest first, and of equals the earlier; all come in their own order.

    Without a time limit, a point that has a way to fewer than k partners makes up the number with
    NOBODY, infinitely far.
    """
    router.network.mode_index(mode)
    step = max(_BLOCK_CELLS // max(len(partners), 1), _FEWEST_POINTS)
    for first in range(0, max(len(points), 1), step):
        block = points[first : first + step]
        ends = (block, partners) if wanted.outbound else (partners, block)
        matrix = router.matrix(*ends, mode, wanted.metres, any_order=not wanted.is_all)
        seconds = matrix.seconds if wanted.outbound else matrix.seconds.T
        point, partner = _chosen(seconds, wanted)
        source, target = (point, partner) if wanted.outbound else (partner, point)
        times = matrix.seconds[source, target]
        metres = None
        if matrix.metres is not None:
            metres = np.where(times < np.inf, matrix.metres[source, target], np.inf)
            tied = np.isnan(metres)
            metres[tied] = router.route_metres(ends[0][source[tied]], ends[1][target[tied]], mode)
        if not wanted.is_all:
            partner = np.where(times < np.inf, partner, NOBODY)
        yield Pairs(range(first, first + len(block)), first + point, partner, times, metres)


def _chosen(seconds: Floats, wanted: Wanted) -> tuple[Ints, Ints]:
    """The rows and columns of the wanted cells, in the order of `pairs_between`."""
    rows, columns = seconds.shape
    if wanted.is_all or not seconds.size:
        return np.repeat(np.arange(rows), columns), np.tile(np.arange(columns), rows)
    k = min(wanted.k or columns, columns)
    limit = np.full(rows, _at_most(wanted.within_s))
    if k < columns:
        # Deal the columns into k hands. Each hand has a cell that is no later than this bound.
        bound = np.max([seconds[:, hand::k].min(axis=1) for hand in range(k)], axis=0)
        limit = np.minimum(limit, bound)
    near = seconds <= limit[:, None]
    if near.flags.c_contiguous:
        row, column = np.divmod(np.flatnonzero(near), columns)
    else:
        column, row = np.divmod(np.flatnonzero(near.T), rows)
    # One key sorts ten times as fast as three. A time's bits rise with it.
    keys = np.sort(((row << 31) + seconds[row, column].view(np.int32)) * columns + column)
    rest, column = np.divmod(keys, columns)
    row = rest >> 31
    kept = np.arange(len(row)) - group_starts(row, rows)[row] < k
    return row[kept], column[kept]


def _at_most(within_s: float | None) -> np.float32:
    """A limit, even an infinite one, leaves out the pairs that have no way."""
    return np.float32(np.inf if within_s is None else min(within_s, float(np.finfo("f4").max)))

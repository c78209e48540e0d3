"""The values of `expected_time.move_values` for two ranks, kept up to date as units come and go.

Moving unit u to post c changes the expected time by `added[c] + loss[u] + extra[u, c]`. A cell of
demand adds to these only at posts that are nearer than its third unit, and a unit matters only to
the cells that have it among their three nearest. So a change costs the same in a fleet of any size.
"""

from typing import NamedTuple

import numpy as np

from georoute.arrays import Bools, Floats, Ints
from georoute.jit import inlined, lean

ABSENT = -1


class Nearby(NamedTuple):
    """The times from rows, where units may stand, to cells. There is a layer for each group of
    calls, and a unit with a skill of n serves the first n groups.
    """

    seconds: Floats  # [group, row, cell]
    order: Ints  # [group, cell, rank]: the rows, the nearest first,
    ordered: Floats  # and their seconds
    post: Ints  # of each row; for a row that is none, the spare last column of the tables

    @classmethod
    def of(cls, seconds: Floats, post: Ints) -> "Nearby":
        by_cell = np.ascontiguousarray(seconds.transpose(0, 2, 1))
        order = np.argsort(by_cell, kind="stable")
        ordered = np.take_along_axis(by_cell, order, 2)
        return cls(seconds, order.astype(np.uint32), ordered, post.astype(np.uint32))


class KeptValues(NamedTuple):
    nearby: Nearby
    shares: Floats  # [group, cell, rank]: of all calls, those that its nearest and next unit take
    skill: Ints  # [unit]
    row: Ints  # [unit], or ABSENT
    handicap: Floats  # [unit]: seconds that are added to its times
    first_at: Ints  # [row]: a unit that stands there,
    next_at: Ints  # [unit]: and the next one
    ranked: Floats  # [group, rank, cell]: the three least times,
    whose: Ints  # and the first two's units; for none, the spare last row of the tables
    stale: Bools  # [group, cell]
    added: Floats  # [group, post]
    loss: Floats  # [unit]
    extra: Floats  # [unit, post]

    @classmethod
    def empty(cls, nearby: Nearby, shares: Floats, skill: Ints, posts: int) -> "KeptValues":
        """Without units. Every cell is stale, and ranked so that it has added nothing yet."""
        (groups, rows, cells), units = nearby.seconds.shape, len(skill)
        return cls(
            nearby,
            shares,
            skill,
            np.full(units, ABSENT),
            np.zeros(units, np.float32),
            np.full(rows, ABSENT, np.int32),
            np.full(units, ABSENT, np.int32),
            np.full((groups, 3, cells), np.finfo(np.float32).min),
            np.full((groups, 2, cells), units, np.uint32),
            np.ones((groups, cells), bool),
            np.zeros((groups, posts + 1), np.float32),
            np.zeros(units + 1, np.float32),
            np.zeros((units + 1, posts + 1), np.float32),
        )


@lean
def stand(kept: KeptValues, unit: int, row: int, handicap: float) -> None:
    """Put a unit at a row, or take it away. The tables are right again after `refresh`."""
    first_at, next_at, before = kept.first_at, kept.next_at, kept.row[unit]
    if before != ABSENT:
        _mark(kept, unit)
        other = first_at[before]
        if other == unit:
            first_at[before] = next_at[unit]
        else:
            while next_at[other] != unit:
                other = next_at[other]
            next_at[other] = next_at[unit]
    kept.row[unit], kept.handicap[unit] = row, handicap
    if row != ABSENT:
        next_at[unit], first_at[row] = first_at[row], unit
        _mark(kept, unit)


@lean
def refresh(kept: KeptValues) -> None:
    stale = kept.stale
    for group in range(len(stale)):
        for cell in range(stale.shape[1]):
            if stale[group, cell]:
                stale[group, cell] = False
                _enter(kept, group, cell, np.float32(-1))
                _rank(kept, group, cell)
                _enter(kept, group, cell, np.float32(1))


@lean
def _mark(kept: KeptValues, unit: int) -> None:
    """The cells that have this unit among their three nearest, or should have, are stale."""
    handicap = kept.handicap[unit]
    for group in range(kept.skill[unit]):
        here, third = kept.nearby.seconds[group, kept.row[unit]], kept.ranked[group, 2]
        stale = kept.stale[group]
        for cell in range(len(here)):
            stale[cell] |= here[cell] + handicap <= third[cell]


@inlined
def _rank(kept: KeptValues, group: int, cell: int) -> None:
    """Look outwards for three units. The time from the furthest row stands in for missing ones."""
    order, ordered = kept.nearby.order[group, cell], kept.nearby.ordered[group, cell]
    t1 = t2 = t3 = ordered[len(ordered) - 1]
    first = second = len(kept.skill)
    for i in range(len(order)):
        if ordered[i] >= t3:
            break
        unit = kept.first_at[order[i]]
        while unit != ABSENT:
            time = ordered[i] + kept.handicap[unit]
            if time < t3 and group < kept.skill[unit]:
                if time < t1:
                    t1, t2, t3, first, second = time, t1, t2, unit, first
                elif time < t2:
                    t2, t3, second = time, t2, unit
                else:
                    t3 = time
            unit = kept.next_at[unit]
    ranked, whose = kept.ranked, kept.whose
    ranked[group, 0, cell], ranked[group, 1, cell], ranked[group, 2, cell] = t1, t2, t3
    whose[group, 0, cell], whose[group, 1, cell] = first, second


@lean
def _enter(kept: KeptValues, group: int, cell: int, sign: np.float32) -> None:
    """Add one cell's terms to the tables, or with `sign` -1 take them out."""
    order, ordered = kept.nearby.order[group, cell], kept.nearby.ordered[group, cell]
    ranked, whose, extra = kept.ranked, kept.whose, kept.extra
    t1, t2, t3 = ranked[group, 0, cell], ranked[group, 1, cell], ranked[group, 2, cell]
    a1, a2 = sign * kept.shares[group, cell, 0], sign * kept.shares[group, cell, 1]
    first, second = whose[group, 0, cell], whose[group, 1, cell]
    kept.loss[first] += a1 * (t2 - t1) + a2 * (t3 - t2)
    kept.loss[second] += a2 * (t3 - t2)
    for i in range(len(order)):
        x, post = ordered[i], kept.nearby.post[order[i]]
        if x >= t3:
            break
        c1, c2, c3 = min(x, t1), min(max(x, t1), t2), max(x, t2)
        kept.added[group, post] += a1 * (c1 - t1) + a2 * (c2 - t2)
        extra[first, post] += (a1 - a2) * (c2 - t2) + a2 * (c3 - t3)
        extra[second, post] += a2 * (c3 - t3)

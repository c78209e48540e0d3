"""Expected response time when the nearest unit may be busy.

Each unit is taken to be busy with the same probability, whatever the others do, as in Daskin's
MEXCLP. A call is then answered by its nearest, second or third nearest unit with known chances;
the third also stands for all that are further.
"""

import numpy as np

from georoute.arrays import Floats, Ints
from georoute.jit import kernel, lean


def rank_chances(busy: float, ranks: int = 3) -> Floats:
    """The chances that the nearest, second and third nearest unit answers."""
    third = busy**2 * (ranks > 2)
    return np.array([1 - busy, busy - third, third], np.float32)


@kernel
def move_values(
    table: Floats, worst: Floats, units: Floats, weights: Floats, chances: Floats
) -> Floats:
    """The change in weighted expected time, as [unit, post], if that unit stood at that post.

    `table` is [demand, post] and `units` is [unit, demand], in float32; no time exceeds `worst`,
    which also stands in for missing units. An extra last row is for adding a unit.
    """
    values = np.zeros((len(units) + 2, table.shape[1]), np.float32)
    ranked, whose = np.empty((4, len(worst)), np.float32), np.empty((4, len(worst)), np.int32)
    _rank(worst, units, ranked, whose)
    _fill_values(table, ranked, whose, weights, chances, values)
    return values[:-1]


@lean
def _rank(worst: Floats, units: Floats, ranked: Floats, whose: Ints) -> None:
    """The four least times to each demand, and their units; of equals, the first.

    Each unit is inserted from the last rank up, without a branch, so that it runs in vector lanes.
    """
    for rank in range(4):
        for d in range(len(worst)):
            ranked[rank, d], whose[rank, d] = worst[d], len(units) + 1
    for u in range(len(units)):
        ranks, unit = units[u], np.int32(u)
        for rank in range(3, 0, -1):
            times, who = ranked[rank], whose[rank]
            sooner, who_sooner = ranked[rank - 1], whose[rank - 1]
            for d in range(len(ranks)):
                t, here, before, holder, pushed = (
                    ranks[d],
                    times[d],
                    sooner[d],
                    who[d],
                    who_sooner[d],
                )
                who[d] = pushed if t < before else unit if t < here else holder
                times[d] = _least(_most(t, before), here)
        times, who = ranked[0], whose[0]
        for d in range(len(ranks)):
            t, here, holder = ranks[d], times[d], who[d]
            who[d], times[d] = unit if t < here else holder, _least(t, here)


@lean
def _fill_values(
    table: Floats, ranked: Floats, whose: Ints, weights: Floats, chances: Floats, values: Floats
) -> None:
    """A unit's row is that for a new unit, plus what its leaving adds. The last row is a sink."""
    count = len(values) - 2
    for d in range(len(table)):
        t1, t2, t3, t4 = ranked[0, d], ranked[1, d], ranked[2, d], ranked[3, d]
        a1, a2, a3 = weights[d] * chances[0], weights[d] * chances[1], weights[d] * chances[2]
        row, added = table[d], values[count]
        first, second, third = values[whose[0, d]], values[whose[1, d]], values[whose[2, d]]
        # With a unit at time x added, rank j takes x clamped between the old ranks j - 1 and j.
        for c in range(len(row)):
            x = row[c]
            c1, c2, c3 = _least(x, t1), _least(_most(x, t1), t2), _least(_most(x, t2), t3)
            added[c] += a1 * (c1 - t1) + a2 * (c2 - t2)
            first[c] += a1 * (c2 - t1) + a2 * (c3 - c2)
            second[c] += a2 * (c3 - t2)
        for c in range(len(row) if a3 else 0):
            c3, c4 = _least(_most(row[c], t2), t3), _least(_most(row[c], t3), t4)
            added[c] += a3 * (c3 - t3)
            first[c] += a3 * (c4 - c3)
            second[c] += a3 * (c4 - c3)
            third[c] += a3 * (c4 - t3)
    for u in range(count):
        present, added = values[u], values[count]
        for c in range(len(present)):
            present[c] += added[c]


@lean
def _least(a: float, b: float) -> float:
    return a if a < b else b


@lean
def _most(a: float, b: float) -> float:
    return a if a > b else b


def station_units(
    seconds: Floats,
    weights: Floats,
    count: int,
    capacity: Floats,
    busy: float,
    start: Ints | None = None,
    improve: bool = True,
) -> Ints:
    """A post for each of `count` units, by [post, demand] times. A post may get several.

    Units are added to `start` where each helps most; with `improve`, they are then moved one at
    a time while that helps.
    """
    seconds = seconds.astype(np.float32)
    table, worst = np.ascontiguousarray(seconds.T), seconds.max(axis=0)
    shares, chances = (weights / weights.sum()).astype(np.float32), rank_chances(busy)
    posts = [] if start is None else start.tolist()
    while len(posts) < count or improve:
        values = move_values(table, worst, seconds[posts], shares, chances)
        held = np.bincount(posts, minlength=len(seconds))
        values[:, held >= capacity] = np.inf
        if len(posts) < count:
            posts.append(int(np.lexsort((held, values[-1]))[0]))
            continue
        unit, post = divmod(int(values[:-1].argmin()), len(seconds))
        if not values[unit, post] < -1e-5 * worst.mean():
            break
        posts[unit] = post
    return np.array(posts, np.int64)

"""The search of the `balanced` rule: the moves that save more waiting than their driving costs."""

from typing import NamedTuple

import numpy as np

from georoute.arrays import Floats, Ints, Records
from georoute.kernels import Box, kernel, lean
from georoute.siting.solvers.fleet.expected_time import move_values

_SETTING_OFF_S = 60.0  # of driving: what disturbing a parked crew counts as; a third if under way
_CHAIN_S = 500.0  # a drive this long counts double when units are matched to posts
_MOVES = 2  # sought at each event, besides placing the freed units


NO_POST = -1
# An idle unit: the row at which it is, the post that it has, whether it may be moved, and the
# number of groups of calls that it can take.
IDLE = np.dtype([("row", np.int64), ("post", np.int64), ("free", np.int64), ("skill", np.int64)])
# A busy unit: the row at which it will be free, the seconds that are added to its costs, its skill.
COMING = np.dtype([("row", np.int64), ("handicap", np.float64), ("skill", np.int64)])


class MoveTables(NamedTuple):
    """What stays the same from event to event. Units may stand at any row, and wait at posts."""

    table: Floats  # [group, cell, post]: the cost of a call, in seconds
    seconds: Floats  # the same as [group, row, cell]
    worst: Floats  # [group, cell]
    driving: Floats  # [row, post], unhurried
    rows: Ints  # of the posts
    room: Floats  # [post]
    pull: Floats  # [group, post]
    chances: Floats  # [group, rank]: the group's weight, shared among its three nearest units


@kernel
def choose(
    box: Box[MoveTables],
    weights: Floats,
    idle: Records,
    coming: Records,
    price: float,
    freed_price: float,
) -> tuple[Ints, Floats]:
    """The posts to fill, and the cost of each unit's going to each; empty if nothing changes.

    Units without a post are placed first, one at a time. Then the best move of a `free` unit is
    made, while one saves more than its price. A unit only ever takes a post that has room. For
    each group, the first able unit at a post is credited with its `pull`, in seconds of driving.
    """
    fixed = box.content
    table, seconds, worst, driving = fixed.table, fixed.seconds, fixed.worst, fixed.driving
    rows, room, pull, chances = fixed.rows, fixed.room, fixed.pull, fixed.chances
    count, groups = len(idle), len(table)
    here, post, free, skill = np.empty((4, count), np.int64)
    times = np.empty((groups, count + len(coming), table.shape[1]), np.float32)
    for u in range(count):
        unit_is = idle[u]
        here[u], post[u], free[u] = unit_is["row"], unit_is["post"], unit_is["free"]
        skill[u] = unit_is["skill"]
        _stand(times, u, skill[u], seconds, here[u] if post[u] == NO_POST else rows[post[u]], 0.0)
    for u in range(len(coming)):
        busy = coming[u]
        _stand(times, count + u, busy["skill"], seconds, busy["row"], busy["handicap"])
    chosen, held, bother, unplaced = post.copy(), np.zeros((groups, len(rows))), np.zeros(count), 0
    for u in range(count):
        bother[u] = _SETTING_OFF_S * (post[u] >= 0) / (1 if rows[post[u]] == here[u] else 3)
        unplaced += post[u] < 0
        _hold(held, skill[u], post[u], 1)
    changed, entry, worth = False, np.empty((groups, len(rows))), np.empty(len(rows))
    for _ in range(max(_MOVES, 2 * unplaced)):
        values = move_values(table[0], worst[0], times[0], weights, chances[0])
        for c in range(len(rows)):
            full = held[0, c] + 1 > room[c]
            entry[0, c] = np.inf if full else -price * pull[0, c] * (held[0, c] == 0)
        for g in range(1, groups):
            more = move_values(table[g], worst[g], times[g], weights, chances[g])
            for u in range(count):
                for c in range(len(rows) if skill[u] > g else 0):
                    values[u, c] += more[u, c]
            for c in range(len(rows)):
                entry[g, c] = entry[g - 1, c] - price * pull[g, c] * (held[g, c] == 0)
        best, unit, target = np.inf if unplaced else -1e-3, -1, -1
        for u in range(count):
            if not free[u] or (unplaced and chosen[u] >= 0):
                continue
            rate, start = freed_price if post[u] < 0 else price, np.uint32(here[u])
            fee = rate * (
                bother[u] * (chosen[u] == post[u]) - driving[here[u], chosen[u]] * (chosen[u] >= 0)
            )
            for g in range(skill[u] if chosen[u] >= 0 else 0):
                fee += price * pull[g, chosen[u]] * (held[g, chosen[u]] == 1)
            entering = entry[skill[u] - 1]
            for c in range(len(rows)):
                worth[c] = values[u, c] + rate * driving[start, c] + entering[c] + fee
            if chosen[u] >= 0:
                worth[chosen[u]] = np.inf
            if _any_below(worth, best):
                for c in range(len(rows)):
                    if worth[c] < best:
                        best, unit, target = worth[c], u, c
        if unit < 0:
            break
        unplaced -= chosen[unit] < 0
        _hold(held, skill[unit], chosen[unit], -1)
        _hold(held, skill[unit], target, 1)
        chosen[unit], changed = target, True
        _stand(times, unit, skill[unit], seconds, rows[target], 0.0)

    # Long drives count extra, so a far gap is filled by a chain of short moves of like units.
    cost = np.empty((count * changed, count))
    for u in range(len(cost)):
        for slot in range(count):
            drive = driving[here[u], chosen[slot]]
            cost[u, slot] = drive * (1 + drive / _CHAIN_S) if skill[u] == skill[slot] else np.inf
            if chosen[slot] != post[u]:
                cost[u, slot] += 1 + 1.5 * bother[u] if free[u] else np.inf
    return chosen, cost


@lean
def _stand(
    times: Floats, unit: int, skill: int, seconds: Floats, row: int, handicap: float
) -> None:
    for g in range(len(times)):
        own, there = times[g, unit], seconds[g, row]
        added = np.float32(handicap if g < skill else np.inf)
        for d in range(len(own)):
            own[d] = there[d] + added


@lean
def _hold(held: Floats, skill: int, post: int, change: int) -> None:
    for g in range(skill if post >= 0 else 0):
        held[g, post] += change


@lean
def _any_below(values: Floats, limit: float) -> bool:
    """Counting runs in vector lanes, and seeking the least does not."""
    count = 0
    for i in range(len(values)):
        count += values[i] < limit
    return count > 0

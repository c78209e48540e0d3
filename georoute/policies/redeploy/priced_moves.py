"""The search of the `balanced` rule: the moves that save more waiting than their driving costs."""

from typing import NamedTuple

import numpy as np

from georoute.arrays import Floats, Ints, Records, record
from georoute.jit import helper, inlined, lean
from georoute.policies.assignment.hungarian import augmenting_paths
from georoute.siting.solvers.fleet.expected_time import move_values

_SETTING_OFF_S = 60.0  # of driving: what disturbing a parked crew counts as; a third if under way
CHAIN_S = 500.0  # a drive this long counts double when units are matched to posts
MOVES = 2  # sought at each event, besides placing the freed units
LEAST_SAVING = 1e-3  # seconds

# A busy unit: its number, the row at which it will be free, and the seconds added to its costs.
COMING = record(unit=int, row=int, handicap=float)


class Terms(NamedTuple):
    """What moves cost, and who may make them. Units may stand at any row, and wait at posts."""

    driving: Floats  # [row, post], unhurried
    rows: Ints  # of the posts
    room: Floats  # [post]
    pull: Floats  # [group, post]
    skill: Ints  # [unit]: the number of groups of calls that it can take
    may_move: Floats  # [unit]: after this time


class MoveTables(NamedTuple):
    terms: Terms
    table: Floats  # [group, cell, post]: the cost of a call, in seconds
    seconds: Floats  # the same as [group, row, cell]
    worst: Floats  # [group, cell]
    chances: Floats  # [group, rank]: the group's weight, shared among its three nearest units


@helper
def choose(
    fixed: MoveTables,
    weights: Floats,
    idle: Records,
    coming: Records,
    now: float,
    price: float,
    freed_price: float,
) -> Ints:
    """The post of each idle unit.

    Units without a post are placed first, one at a time. Then the best move of a free unit is
    made, while one saves more than its price. A unit only ever takes a post that has room. For
    each group, the first able unit at a post is credited with its `pull`, in seconds of driving.
    """
    terms, table, seconds = fixed.terms, fixed.table, fixed.seconds
    worst, chances, driving, rows = fixed.worst, fixed.chances, terms.driving, terms.rows
    count, groups = len(idle), len(table)
    here, post, skill, chosen = np.empty((4, count), np.int64)
    times = np.empty((groups, count + len(coming), table.shape[1]), np.float32)
    held, unplaced = np.zeros((groups, len(rows))), 0
    for u in range(count):
        here[u], post[u], skill[u] = idle[u].row, idle[u].post, terms.skill[idle[u].unit]
        chosen[u], unplaced = post[u], unplaced + (post[u] < 0)
        hold(held, skill[u], post[u], 1)
        _stand(times, u, skill[u], seconds, here[u] if post[u] < 0 else rows[post[u]], 0.0)
    for u in range(len(coming)):
        busy = coming[u]
        _stand(times, count + u, terms.skill[busy.unit], seconds, busy.row, busy.handicap)
    changed, entry, worth = False, np.empty((groups, len(rows))), np.empty(len(rows))
    for _ in range(max(MOVES, 2 * unplaced)):
        values = move_values(table[0], worst[0], times[0], weights, chances[0])
        for g in range(1, groups):
            more = move_values(table[g], worst[g], times[g], weights, chances[g])
            for u in range(count):
                for c in range(len(rows) if skill[u] > g else 0):
                    values[u, c] += more[u, c]
        entry_costs(terms, held, price, entry)
        best, unit, target = np.inf if unplaced else -LEAST_SAVING, -1, -1
        for u in range(count):
            if not is_free(terms, idle, u, now) or (unplaced and chosen[u] >= 0):
                continue
            rate, start = freed_price if post[u] < 0 else price, np.uint32(here[u])
            fee, entering = (
                fee_of(terms, idle, u, chosen[u], held, rate, price),
                entry[skill[u] - 1],
            )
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
        unplaced, changed = unplaced - repost(held, skill, chosen, unit, target), True
        _stand(times, unit, skill[unit], seconds, rows[target], 0.0)

    if not changed:
        return post
    # Long drives count extra, so a far gap is filled by a chain of short moves of like units.
    cost = np.empty((count, count))
    for u in range(count):
        penalty = penalty_of(terms, idle, u, now)
        for slot in range(count):
            drive = driving[here[u], chosen[slot]]
            cost[u, slot] = drive * (1 + drive / CHAIN_S) if skill[u] == skill[slot] else np.inf
            if chosen[slot] != post[u]:
                cost[u, slot] += penalty
    slots = augmenting_paths(cost)
    for u in range(count):
        post[u] = chosen[slots[u]]
    return post


@inlined
def is_free(terms: Terms, idle: Records, u: int, now: float) -> bool:
    """Whether an idle unit may be given another post."""
    free: bool = idle[u].freed or now > terms.may_move[idle[u].unit]
    return free


@inlined
def _bother(terms: Terms, idle: Records, u: int) -> float:
    post = idle[u].post
    if post < 0:
        return 0.0
    return _SETTING_OFF_S if terms.rows[post] == idle[u].row else _SETTING_OFF_S / 3


@inlined
def penalty_of(terms: Terms, idle: Records, u: int, now: float) -> float:
    """For being matched to any other post than its own, in seconds of driving."""
    return 1 + 1.5 * _bother(terms, idle, u) if is_free(terms, idle, u, now) else np.inf


@inlined
def fee_of(
    terms: Terms, idle: Records, u: int, chosen: int, held: Floats, rate: float, price: float
) -> float:
    """What it costs to take a unit from the post that is `chosen` for it so far."""
    if chosen < 0:
        return 0.0
    bother = _bother(terms, idle, u) if chosen == idle[u].post else 0.0
    fee: float = rate * (bother - terms.driving[idle[u].row, chosen])
    for g in range(terms.skill[idle[u].unit]):
        fee += price * terms.pull[g, chosen] * (held[g, chosen] == 1)
    return fee


@lean
def entry_costs(terms: Terms, held: Floats, price: float, entry: Floats) -> None:
    """What it costs to take each post, as [skill - 1, post]."""
    room, pull = terms.room, terms.pull
    for c in range(len(room)):
        credit = -price * pull[0, c] * (held[0, c] == 0)
        entry[0, c] = np.inf if held[0, c] + 1 > room[c] else credit
    for g in range(1, len(entry)):
        for c in range(len(room)):
            entry[g, c] = entry[g - 1, c] - price * pull[g, c] * (held[g, c] == 0)


@lean
def hold(held: Floats, skill: int, post: int, change: int) -> None:
    """Count a unit in or out of those at a post, as [group, post]."""
    for g in range(skill if post >= 0 else 0):
        held[g, post] += change


@lean
def repost(held: Floats, skill: Ints, chosen: Ints, u: int, post: int) -> bool:
    """Choose another post for an idle unit. Returns whether it had none."""
    before: int = chosen[u]
    hold(held, skill[u], before, -1)
    hold(held, skill[u], post, 1)
    chosen[u] = post
    return before < 0


@lean
def _stand(
    times: Floats, unit: int, skill: int, seconds: Floats, row: int, handicap: float
) -> None:
    for g in range(len(times)):
        here, there = times[g, unit], seconds[g, row]
        added = np.float32(handicap if g < skill else np.inf)
        for d in range(len(here)):
            here[d] = there[d] + added


@lean
def _any_below(values: Floats, limit: float) -> bool:
    """Counting runs in vector lanes, and seeking the least does not."""
    count = 0
    for i in range(len(values)):
        count += values[i] < limit
    return count > 0

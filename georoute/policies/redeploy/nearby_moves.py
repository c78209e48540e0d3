"""The search of `priced_moves.py` for a large fleet: it keeps its tables from event to event."""

from typing import NamedTuple

import numpy as np

from georoute.arrays import Bools, Floats, Ints, Records
from georoute.jit import helper, lean
from georoute.policies.redeploy.priced_moves import (
    CHAIN_S,
    LEAST_SAVING,
    MOVES,
    Terms,
    entry_costs,
    fee_of,
    hold,
    is_free,
    penalty_of,
    repost,
)
from georoute.policies.redeploy.rematch import rematch
from georoute.siting.solvers.fleet.kept_values import ABSENT, KeptValues, refresh, stand


class NearbyTables(NamedTuple):
    terms: Terms
    kept: KeptValues


@helper
def choose_nearby(
    tables: NearbyTables,
    idle: Records,
    coming: Records,
    now: float,
    price: float,
    freed_price: float,
) -> Ints:
    """The post of each idle unit, by the moves and the matching of `choose`."""
    terms, kept = tables.terms, tables.kept
    count, groups, posts = len(idle), len(terms.pull), len(terms.rows)
    here, post, skill, chosen = np.empty((4, count), np.int64)
    held, entry, unplaced = np.zeros((groups, posts)), np.empty((groups, posts)), 0
    for u in range(count):
        here[u], post[u], skill[u] = idle[u].row, idle[u].post, terms.skill[idle[u].unit]
        chosen[u], unplaced = post[u], unplaced + (post[u] < 0)
        hold(held, skill[u], post[u], 1)
    _catch_up(terms, kept, idle, coming, np.zeros(len(terms.skill), np.bool_))
    changed, joining = False, np.empty((groups, posts), np.float32)
    for _ in range(max(MOVES, 2 * unplaced)):
        refresh(kept)
        entry_costs(terms, held, price, entry)
        _add_worth(kept, entry, joining)
        best, unit, target = np.inf if unplaced else -LEAST_SAVING, -1, -1
        for u in range(count):
            if not is_free(terms, idle, u, now) or (unplaced and chosen[u] >= 0):
                continue
            rate, number = freed_price if post[u] < 0 else price, idle[u].unit
            fee = fee_of(terms, idle, u, chosen[u], held, rate, price) + kept.loss[number]
            rows = kept.extra[number], terms.driving[here[u]], joining[skill[u] - 1]
            worth, c = _best_post(*rows, np.float32(rate), np.float32(best - fee), chosen[u])
            if c >= 0:
                best, unit, target = fee + float(worth), u, c
        if unit < 0:
            break
        unplaced, changed = unplaced - repost(held, skill, chosen, unit, target), True
        stand(kept, idle[unit].unit, terms.rows[target], 0.0)
    if not changed:
        return post
    penalty = np.empty(count)
    for u in range(count):
        penalty[u] = penalty_of(terms, idle, u, now)
    return rematch(terms.driving, here, post, penalty, skill, chosen, CHAIN_S)


@lean
def _catch_up(terms: Terms, kept: KeptValues, idle: Records, coming: Records, seen: Bools) -> None:
    """Enter what has changed since the last search. A `coming` unit may be idle by now."""
    for u in range(len(idle)):
        unit, post = idle[u].unit, idle[u].post
        row, seen[unit] = idle[u].row if post < 0 else terms.rows[post], True
        if kept.row[unit] != row or kept.handicap[unit] != 0:
            stand(kept, unit, row, 0.0)
    for u in range(len(coming)):
        unit, row, handicap = coming[u].unit, coming[u].row, coming[u].handicap
        is_known = kept.row[unit] == row and kept.handicap[unit] == np.float32(handicap)
        if not (seen[unit] or is_known):
            stand(kept, unit, row, handicap)
        seen[unit] = True
    for unit in range(len(seen)):
        if not seen[unit] and kept.row[unit] != ABSENT:
            stand(kept, unit, ABSENT, 0.0)


@lean
def _add_worth(kept: KeptValues, entry: Floats, joining: Floats) -> None:
    """What a further unit at each post would change in all, as [skill - 1, post]."""
    for skill in range(len(entry)):
        joins, costs = joining[skill], entry[skill]
        for c in range(len(joins)):
            joins[c] = costs[c]
        for group in range(skill + 1):
            added = kept.added[group]
            for c in range(len(joins)):
                joins[c] += added[c]


@lean
def _best_post(
    extra: Floats,
    driving: Floats,
    joining: Floats,
    rate: np.float32,
    limit: np.float32,
    present: int,
) -> tuple[np.float32, int]:
    """The least worth below `limit` and its post, which is -1 for none and never one's `own`.

    Counting runs in vector lanes, and seeking the least does not. Most units have no post that
    would be worth even a free drive.
    """
    hopeful, payable, post = np.int32(0), np.int32(0), -1
    for c in range(len(joining)):
        hopeful = np.int32(hopeful + (extra[c] + joining[c] < limit))
    for c in range(len(joining) if hopeful else 0):
        payable = np.int32(payable + (extra[c] + joining[c] + rate * driving[c] < limit))
    for c in range(len(joining) if payable else 0):
        worth = extra[c] + joining[c] + rate * driving[c]
        if worth < limit and c != present:
            limit, post = worth, c
    return limit, post

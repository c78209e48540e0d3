"""Mends the matching of many units to posts after a few of either have changed.

Units keep the posts that are still to be filled. Each of the others is fitted in by the cheapest
chain of units that take one another's posts: the shortest augmenting path of Jonker and Volgenant
(1987). A unit's costs are looked up only once a chain reaches it.

The result is the cheapest of all if the units that kept their posts stand at them. One that is
still on its way is not offered a swap unless a chain leads through it.
"""

import numpy as np

from georoute.arrays import Floats, Ints
from georoute.jit import kernel, lean

_NONE = -1


@kernel
def rematch(
    driving: Floats,
    here: Ints,
    post: Ints,
    penalty: Floats,
    kind: Ints,
    slots: Ints,
    chain_s: float,
) -> Ints:
    """Each unit's new post. `slots` has a post for each unit, and `driving` is [row, post].

    A unit goes from its row `here`, and pays its `penalty` for any other than its `post`. A drive
    of `chain_s` counts double. Slot i is only for units of the same `kind` as unit i. The penalty
    may be infinite for a unit whose post is among the slots.
    """
    count = len(here)
    slot_of, unit_in, before, settled = np.full((4, count), _NONE)
    price, distance, shut, barred, cost = np.zeros((5, count))
    waiting, behind = np.full(driving.shape[1], _NONE), np.empty(count, np.int64)
    for s in range(count):
        if slots[s] == post[s]:
            slot_of[s] = unit_in[s] = s
        else:
            behind[s], waiting[slots[s]] = waiting[slots[s]], s
    for u in range(count):
        s = waiting[post[u]] if slot_of[u] == _NONE and post[u] >= 0 else _NONE
        if s != _NONE and kind[s] == kind[u]:
            slot_of[u], unit_in[s], waiting[post[u]] = s, u, behind[s]
        if slot_of[u] != _NONE:  # whoever takes its slot spares it the rest of its drive
            drive = driving[here[u], post[u]]
            price[slot_of[u]] = drive * (1 + drive / chain_s)
            if drive == 0 and chain_s == np.inf:  # no chain through it beats the direct drive
                shut[slot_of[u]] = np.inf
    for newcomer in range(count):
        if slot_of[newcomer] != _NONE:
            continue
        for s in range(count):
            distance[s], barred[s] = np.inf, shut[s]
        u, slot, reached, steps = newcomer, _NONE, 0.0, 0
        while u != _NONE:
            _look_up(driving[here[u]], post[u], penalty[u], kind[u], kind, slots, chain_s, cost)
            so_far = reached - (cost[slot] - price[slot] if steps else 0.0)
            slot = _relax(u, so_far, cost, price, barred, distance, before)
            reached, barred[slot], settled[steps] = distance[slot], np.inf, slot
            u, steps = unit_in[slot], steps + 1
        for step in range(steps):
            price[settled[step]] += distance[settled[step]] - reached
        while slot != _NONE:
            u = unit_in[slot] = before[slot]
            slot, slot_of[u] = slot_of[u], slot
    posts = np.empty(count, np.int64)
    for u in range(count):
        posts[u] = slots[slot_of[u]]
    return posts


@lean
def _look_up(
    driving: Floats,
    post: int,
    penalty: float,
    kind: int,
    kinds: Ints,
    slots: Ints,
    chain_s: float,
    cost: Floats,
) -> None:
    """One unit's cost for each slot."""
    for s in range(len(slots)):
        cost[s] = driving[slots[s]]
    growth = 1 / chain_s
    for s in range(len(slots)):
        price = cost[s] * (1 + cost[s] * growth) + (0.0 if slots[s] == post else penalty)
        cost[s] = price if kinds[s] == kind else np.inf


@lean
def _relax(
    unit: int,
    so_far: float,
    cost: Floats,
    price: Floats,
    barred: Floats,
    distance: Floats,
    before: Ints,
) -> int:
    """Shorten the paths to slots by way of a unit. Returns the nearest slot that is not barred."""
    for s in range(len(cost)):
        new, old, holder = so_far + cost[s] - price[s] + barred[s], distance[s], before[s]
        distance[s], before[s] = new if new < old else old, unit if new < old else holder
    least, nearest = np.inf, 0
    for s in range(len(cost)):
        if distance[s] + barred[s] < least:
            least, nearest = distance[s], s
    return nearest

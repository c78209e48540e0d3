"""Local search for k-medoids that keeps the value of every swap up to date.

The tables are those of Resende and Werneck (2007). Putting candidate c in slot s saves
`gain[c] - loss[s] + extra[s, c]`, and a swap changes only the terms of the demand it touches.
"""

from typing import NamedTuple

import numpy as np

from georoute.arrays import Floats, Ints
from georoute.jit import kernel, lean

FIRST, SECOND, WORST = range(3)  # the rows of `Swaps.near`; the first two also of `Swaps.slot`


class Swaps(NamedTuple):
    sites: Ints  # the candidate in each slot
    slot: Ints  # [2, demand]: the nearest and second nearest
    near: Floats  # [3, demand]: their costs, and the greatest cost from any candidate
    gain: Floats
    loss: Floats
    extra: Floats
    work: Ints  # table entries touched so far; a measure of time that is the same on any machine

    @classmethod
    def of(cls, cost: Floats, sites: Ints, work: Ints | None = None) -> "Swaps":
        """`cost` is weighted and laid out as [demand, candidate]."""
        demand, candidates = cost.shape
        near = np.zeros((3, demand))
        near[WORST] = cost.max(axis=1)
        tables = np.zeros(candidates), np.zeros(len(sites)), np.zeros((len(sites), candidates))
        slot, work = (
            np.zeros((2, demand), np.int64),
            np.zeros(1, np.int64) if work is None else work,
        )
        swaps = cls(sites.astype(np.int64), slot, near, *tables, work)
        _enter_all(cost, swaps)
        return swaps

    @property
    def total(self) -> float:
        return float(self.near[FIRST].sum())

    def copy(self) -> "Swaps":
        """Its own tables, with the same count of work."""
        self.work[0] += self.extra.size
        return Swaps._make([*(array.copy() for array in self[:-1]), self.work])


@lean
def _rank(cost: Floats, swaps: Swaps, d: int) -> None:
    """Find the two nearest sites of demand `d`. With one site, the second is the worst cost."""
    first, second, best, next_best = 0, -1, np.inf, swaps.near[WORST, d]
    for s in range(len(swaps.sites)):
        value = cost[d, swaps.sites[s]]
        if value < best:
            if s:
                second, next_best = first, best
            first, best = s, value
        elif value < next_best:
            second, next_best = s, value
    swaps.slot[FIRST, d], swaps.slot[SECOND, d] = first, second
    swaps.near[FIRST, d], swaps.near[SECOND, d] = best, next_best


@lean
def _enter(cost: Floats, swaps: Swaps, d: int, sign: float) -> None:
    """Add one demand's terms to the tables, or with `sign` -1 take them out."""
    best, second, slot = swaps.near[FIRST, d], swaps.near[SECOND, d], swaps.slot[FIRST, d]
    swaps.loss[slot] += sign * (second - best)
    row, gain, extra = cost[d], swaps.gain, swaps.extra[slot]
    for c in range(len(row)):
        value = row[c]
        gain[c] += sign * (best - (value if value < best else best))
        value = value if value > best else best
        extra[c] += sign * (second - (value if value < second else second))
    swaps.work[0] += len(row) + len(swaps.sites) + 100


@kernel
def _enter_all(cost: Floats, swaps: Swaps) -> None:
    for d in range(len(cost)):
        _rank(cost, swaps, d)
        _enter(cost, swaps, d, 1.0)


@kernel
def swap(cost: Floats, swaps: Swaps, slot: int, candidate: int) -> None:
    """Put `candidate`, which is not a site yet, in `slot`."""
    swaps.sites[slot] = candidate
    first, second, second_cost = swaps.slot[FIRST], swaps.slot[SECOND], swaps.near[SECOND]
    for d in range(len(cost)):
        if first[d] == slot or second[d] == slot or cost[d, candidate] < second_cost[d]:
            _enter(cost, swaps, d, -1.0)
            _rank(cost, swaps, d)
            _enter(cost, swaps, d, 1.0)
    swaps.work[0] += 8 * len(cost)


@kernel
def descend(cost: Floats, swaps: Swaps, fixed: int) -> None:
    """Make the best swap until none saves anything. The first `fixed` slots stay as they are."""
    gain, loss, extra = swaps.gain, swaps.loss, swaps.extra
    while True:
        # Rounding leaves a trace of each update, which must not pass for a saving.
        before = swaps.near[FIRST].sum()
        best, slot, candidate = 1e-11 * before, -1, -1
        for s in range(fixed, len(loss)):
            bar, hopeful = best + loss[s], 0
            for c in range(len(gain)):
                hopeful += gain[c] + extra[s, c] > bar
            for c in range(len(gain) if hopeful else 0):
                if gain[c] + extra[s, c] - loss[s] > best:
                    best, slot, candidate = gain[c] + extra[s, c] - loss[s], s, c
        swaps.work[0] += extra.size
        if slot < 0:
            return
        removed = swaps.sites[slot]
        swap(cost, swaps, slot, candidate)
        if swaps.near[FIRST].sum() >= before:
            swap(cost, swaps, slot, removed)
            return

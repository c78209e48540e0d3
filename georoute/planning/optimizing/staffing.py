"""How many units work each pattern of shifts, wherever they stand: a linear program, rounded."""

from functools import partial

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from georoute.arrays import Floats, Ints
from georoute.planning.optimizing.choices import SLACK_H, Choices

_ROUNDINGS = 20  # the hours that are still free after these are left to the search


def staffed(
    choices: Choices, curves: Floats, kind_of_slot: Ints, budget: float, duty_h: float
) -> list[tuple[int, bool]]:
    """A pattern for each unit, and whether it is ALS.

    `curves` are an hour's loss as [kind of hour, units]. Each unit is charged `duty_h` hours
    besides its own, which favours few and long shifts.
    """
    worth = np.maximum.accumulate(-np.diff(curves)[:, ::-1], axis=1)[:, ::-1].clip(0)
    room = min(choices.sites.capacity.sum(), choices.keys.most_on_duty or np.inf, worth.shape[1])
    fewest, fewest_als = choices.fewest(budget)
    nobody, share = np.zeros(len(kind_of_slot), int), choices.als_share
    if share in (0, 1):
        counts = _counts(choices, worth, kind_of_slot, nobody, fewest, room, budget, duty_h)
        return [(pattern, share == 1) for pattern in counts]
    # The ALS units get the shape that the whole fleet would have, and the others fill it up.
    among_all = np.minimum((np.arange(worth.shape[1]) + 0.5) / share, worth.shape[1] - 1)
    of_als, hours = worth[:, among_all.astype(int)], choices.als_hours(budget)
    als = _counts(choices, of_als, kind_of_slot, nobody, fewest_als, room, hours, duty_h)
    there = choices.patterns.covers[als].sum(axis=0)
    left = budget - choices.patterns.hours[als].sum()
    bls = _counts(choices, worth, kind_of_slot, there, fewest, room, left, duty_h)
    return [(pattern, True) for pattern in als] + [(pattern, False) for pattern in bls]


def _counts(
    choices: Choices,
    worth: Floats,
    kind_of_slot: Ints,
    there: Ints,
    fewest: int,
    room: float,
    budget: float,
    duty_h: float,
) -> list[int]:
    """The patterns of further units. `worth` is that of the first, second, ... unit in an hour."""
    patterns = choices.patterns
    covers, hours = patterns.covers[patterns.usual], patterns.hours[patterns.usual]
    alike = np.column_stack([kind_of_slot, there, covers.T])
    _, first, group = np.unique(alike, axis=0, return_index=True, return_inverse=True)
    length, there = np.bincount(group.ravel(), patterns.slot_hours), there[first]
    rank = np.arange(worth.shape[1])
    usual = int(min(budget / length.sum() + there.mean(), len(rank) - 1))
    worth = worth[kind_of_slot[first]]
    worth = np.minimum(worth / max(float(worth[:, usual].mean()), 1e-12), 50)  # of a usual hour
    worth = np.where(rank < fewest, 1000, worth) * length[:, None]
    is_open = (rank >= there[:, None]) & (rank < room)

    # The variables are the units on each pattern, and then each rank of each slot that is filled.
    filled = sparse.kron(sparse.eye_array(len(first)), np.ones((1, len(rank))), "csc")
    filled = filled[:, np.flatnonzero(is_open)]
    nothing = np.zeros(filled.shape[1])
    relaxed = partial(
        linprog,
        np.concatenate([np.full(len(hours), duty_h), -worth[is_open]]),
        A_ub=[np.concatenate([hours, nothing])],
        b_ub=[budget + SLACK_H],
        A_eq=sparse.hstack([sparse.csc_array(covers[:, first].T, dtype=float), -filled]),
        b_eq=np.zeros(len(first)),
    )
    most, units = np.concatenate([np.full(len(hours), room), nothing + 1]), np.zeros(len(hours))
    for _ in range(_ROUNDINGS):
        solved = relaxed(bounds=np.column_stack([np.concatenate([units, nothing]), most]))
        if not solved.success:  # the last one that was rounded up has no room
            break
        wanted = solved.x[: len(hours)] + 1e-6
        certain = np.floor(wanted)
        parts = (wanted - certain) * (hours <= budget + SLACK_H - certain @ hours)
        if parts.max() < 0.01:
            break
        units = certain + (np.arange(len(hours)) == parts.argmax())
    return list(np.repeat(patterns.usual, certain.astype(int)).tolist())

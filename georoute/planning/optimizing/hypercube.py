"""Which unit answers a call, when any may be busy: an approximate hypercube queueing model.

It is after Larson (1975), with service times that depend on the unit as in Jarvis (1985).

A call takes the nearest free unit. The number of busy units follows Erlang's delay model. That
tells how much likelier a unit is to be busy once the nearer ones are known to be, and each unit's
own odds are multiplied by that factor. Workloads and chances are then brought into balance.

A *row* is the calls of one cell of the city that the same units can take.
"""

from typing import NamedTuple

import numpy as np

from georoute.arrays import Bools, Floats, Ints
from georoute.jit import helper, kernel, lean

FULL = 0.97  # of their time: units are never taken to be busier, so that a steady state exists
_RANKS = 32  # a call for which so many nearer units are busy counts as waiting


class JobTimes(NamedTuple):
    """The seconds for which one call keeps units from their stations."""

    drive: Floats  # to the scene, as [site, row]
    rest: Floats  # of the job, by row
    way_back: Floats  # from hospital, by site
    back_per_drive: float  # the way back from the scene, for each second of the drive there
    needs_als: Bools  # by row


class Answers(NamedTuple):
    sites: Ints  # of the units, nearest first, as [row, rank]
    chances: Floats  # that each of those answers; in a further column, that the call waits
    busy: Floats  # the share of its time, by unit
    load: float  # the mean number of units that calls and breaks would take up
    wait_s: float  # of a call that waits


@kernel
def answers(
    jobs: JobTimes, sites: Ints, als: Bools, rates: Floats, away: float, rounds: int
) -> Answers:
    """For one or more units. `rates` are calls a second by row; `away` is the share on breaks.

    A row's chances add up to 1.
    """
    units, rows = len(sites), len(rates)
    ranks = min(units, _RANKS)
    order, able = np.zeros((rows, ranks), np.int32), np.zeros(rows, np.int32)
    drives = np.zeros((rows, ranks), np.float32)
    _rank(jobs, sites, als, order, drives, able)
    chances, boost = np.zeros((rows, ranks + 1), np.float32), np.ones(ranks)
    work, driving, taken = np.zeros(units), np.zeros(units), np.zeros(units)
    is_free = np.zeros((units, ranks))  # the chance, once so many nearer units are busy
    on_jobs = (rates * (jobs.rest + drives[:, 0])).sum()
    busy = np.full(units, min(on_jobs / units + away, FULL))
    for _ in range(rounds):
        all_busy = _fill_boost(units, min(max(busy.mean(), 1e-6), FULL), boost)
        for unit in range(units):
            is_free[unit] = 1 / (1 + busy[unit] / (1 - busy[unit]) * boost)
        waiting, waiting_for_als = _answer(
            jobs, rates, order, drives, able, is_free, all_busy, chances, work, driving, taken
        )
        on_jobs = work.sum() + waiting + waiting_for_als
        spare = max(units * (1 - away) - on_jobs, 0.0)
        back = taken * jobs.way_back[sites] + driving * jobs.back_per_drive
        back *= spare / (spare + back.sum() + 1e-12)  # the next call cuts the way back short
        pressure = (work + back) / (1 - busy)
        shared = away + waiting / units + als * (waiting_for_als / max(als.sum(), 1))
        busy = np.minimum((pressure + shared) / (1 + pressure), 0.5 + FULL / 2)
    free = max(units * (1 - away) - on_jobs, units * (1 - FULL))
    wait_s = on_jobs / max(rates.sum(), 1e-12) / free
    nearest = sites[order.ravel()].reshape(order.shape)
    return Answers(nearest, chances, busy, on_jobs + away * units, wait_s)


@helper
def _rank(jobs: JobTimes, sites: Ints, als: Bools, order: Ints, drives: Floats, able: Ints) -> None:
    """Each row's nearest `able` units. A unit's rank is the number that are nearer, or as near
    and before it: counting them takes no branch, and so runs in SIMD lanes.
    """
    units, (rows, ranks) = len(sites), order.shape
    seconds, rank = np.empty((units, rows), np.float32), np.empty(rows, np.int32)
    for unit in range(units):
        for row in range(rows):
            can = als[unit] or not jobs.needs_als[row]
            seconds[unit, row] = jobs.drive[sites[unit], row] if can else np.inf
    for unit in range(units):
        drive = seconds[unit]
        rank[:] = 0
        for other in range(unit):
            for row in range(rows):
                rank[row] += seconds[other, row] <= drive[row]
        for other in range(unit + 1, units):
            for row in range(rows):
                rank[row] += seconds[other, row] < drive[row]
        for row in range(rows):
            if rank[row] < ranks and drive[row] < np.inf:
                order[row, rank[row]], drives[row, rank[row]] = unit, drive[row]
                able[row] += 1


@kernel
def _fill_boost(units: int, busy: float, boost: Floats) -> float:
    """By how much a unit's odds of being busy rise, given that 0, 1, ... others are.

    Returns the chance that all are busy.
    """
    counts = np.arange(units + 1.0)
    logs = np.zeros(units + 1)
    logs[1:] = np.cumsum(np.log(busy * units / counts[1:]))
    chance = np.exp(logs - logs.max())  # of each number of busy units
    chance[-1] /= 1 - busy
    all_busy = float(chance[-1] / chance.sum())
    for rank in range(len(boost)):
        chance /= chance.sum() + 1e-300
        chance *= np.maximum(counts - rank, 0.0) / (units - rank)
        also = chance.sum()
        boost[rank] = also / max(1 - also, 1e-9) * (1 - busy) / busy
    return all_busy


@lean
def _answer(
    jobs: JobTimes,
    rates: Floats,
    order: Ints,
    drives: Floats,
    able: Ints,
    is_free: Floats,
    all_busy: float,
    chances: Floats,
    work: Floats,
    driving: Floats,
    taken: Floats,
) -> tuple[float, float]:
    """Fills the chances and each unit's share of the calls. Returns the work that has to wait:
    for any unit, and for an ALS unit.
    """
    for unit in range(len(work)):
        work[unit] = driving[unit] = taken[unit] = 0.0
    waiting = waiting_for_als = 0.0
    for row in range(len(rates)):
        left, rate, rest = 1.0, rates[row], jobs.rest[row]
        for rank in range(able[row]):
            chance = left * is_free[order[row, rank], rank]
            chances[row, rank], left = chance, left - chance
        scale = 1.0
        if able[row] == len(work):  # then the chance of waiting is the same everywhere
            scale, left = (1 - all_busy) / (1 - left), all_busy
        for rank in range(able[row]):
            unit, chance = order[row, rank], scale * chances[row, rank]
            chances[row, rank] = chance
            taken[unit] += rate * chance
            driving[unit] += rate * chance * drives[row, rank]
            work[unit] += rate * chance * rest
        chances[row, -1] = left
        queued = rate * left * (rest + drives[row, able[row] // 2])
        if jobs.needs_als[row]:
            waiting_for_als += queued
        else:
            waiting += queued
    for unit in range(len(work)):
        work[unit] += driving[unit]
    return waiting, waiting_for_als


@kernel
def expected_loss(found: Answers, losses: Floats, if_waiting: Floats, weights: Floats) -> float:
    """`losses` are those of a call, as [row, site]. `weights` are the rows' calls."""
    total = 0.0
    for row in range(len(weights)):
        loss = found.chances[row, -1] * if_waiting[row]
        for rank in range(found.sites.shape[1]):
            loss += found.chances[row, rank] * losses[row, found.sites[row, rank]]
        total += weights[row] * loss
    return total


@kernel
def savings(found: Answers, losses: Floats, if_waiting: Floats, weights: Floats) -> Floats:
    """For each site, the loss that one more free unit there would save.

    The less likely ranks are taken together, since this only picks the sites to look at.
    """
    saved, ranks = np.zeros(losses.shape[1], np.float32), found.sites.shape[1]
    for row in range(len(weights)):
        by_site, chance, loss = losses[row], 0.0, 0.0
        for rank in range(ranks + 1):
            more = found.chances[row, rank]
            chance += more
            loss += more * (by_site[found.sites[row, rank]] if rank < ranks else if_waiting[row])
            if chance > (0.1 if rank < ranks else 0.0):
                weight, now = np.float32(weights[row] * chance), np.float32(loss / chance)
                for site in range(len(by_site)):
                    saved[site] += weight * max(now - by_site[site], np.float32(0))
                chance = loss = 0.0
    return saved

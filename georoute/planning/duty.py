"""When the units of a log were on duty. A log shows only their jobs.

A free unit gets a steady share of the calls, so a gap in its jobs is measured in the calls that
came in meanwhile, each of which counts for more if few units were free.

It was off duty in a gap that is too long for chance, and at those hours of the
day in which, over all days, it got hardly any of its share. A quiet unit is thus on duty for days
without a job, and a busy one for a few hours.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree
from scipy.special import xlogy

from georoute.arrays import Bools, Floats, Ints
from georoute.demand.model import DAY_S, HOUR_S
from georoute.planning.jobs import Jobs, Spells, running

STEP_S = 300  # to which shifts are rounded
_GAPS_H = (4, 10)  # the least and the most that the shortest time off duty is taken to be
_SLOTS, _FEWEST_SLOTS = 48, 8  # of a day; and of the hours in which a unit never works
_HARDLY_ANY, _EVIDENCE = 0.15, 8.0  # of its share; and the log-likelihood that shows it
_BEYOND_CHANCE = 3.0  # in log-likelihood: one unit in twenty has such a gap on duty
_NEIGHBOURS, _OWN_GROUND = 8, 0.3  # a unit that took this share of the calls around its own
_LEAST_SHARE = 0.5  # of a usual unit's, for one without ground of its own


class _Gaps(NamedTuple):
    """Before each job of a unit, and after its last."""

    start: Floats
    end: Floats


def usual_gap_s(jobs: Jobs) -> float:
    """A gap between a unit's jobs that is shorter than this never ends its duty."""
    gaps = jobs.busy["gap"].dropna()
    hours = 6 * float(gaps.median()) / HOUR_S if len(gaps) else 0
    return HOUR_S * round(float(np.clip(hours, *_GAPS_H)), 1)


def mean_idle_s(jobs: Jobs, gap_s: float) -> float:
    gaps = jobs.busy["gap"]
    return float(np.nan_to_num(gaps[gaps <= gap_s].mean(), nan=HOUR_S))


class LoggedDuty:
    """For each unit and step of time: whether it is surely on duty, and whether it ever is."""

    def __init__(self, jobs: Jobs, gap_s: float) -> None:
        received, chance = jobs.firsts["received"].to_numpy(), 1 / (jobs.free_units(gap_s) + 2)
        order, self._gap_s = np.argsort(received), gap_s
        self._calls, self._weights = received[order], chance[order] / chance.mean()
        first, last = (time // DAY_S * DAY_S for time in self._calls[[0, -1]])
        self._times = np.arange(first, last + DAY_S + 2 * HOUR_S, STEP_S) + STEP_S / 2
        by_unit = {str(unit): rows for unit, rows in jobs.busy.groupby("unit")}
        shares = {unit: self._share(self._gaps(rows)) for unit, rows in by_unit.items()}
        usual = np.median(jobs.busy["unit"].map(shares))
        grounds = _grounds(jobs.busy)
        self._units = {}
        for unit, rows in by_unit.items():
            least = 0 if grounds[unit] >= _OWN_GROUND else _LEAST_SHARE * usual
            self._units[unit] = self._of_unit(rows, max(shares[unit], least), least)

    def shifts(self, margin_s: float) -> Spells:
        """Where only jobs show a shift, it begins `margin_s` before them and ends as long after."""
        steps = round(margin_s / STEP_S)
        units, starts, ends = list[str](), list[float](), list[float]()
        for unit, (on_duty, usual) in self._units.items():
            near = np.convolve(on_duty, np.ones(2 * steps + 1), "same") > 0.5
            edges = np.flatnonzero(np.diff(on_duty | (near & usual), prepend=False, append=False))
            times = (self._times[0] - STEP_S / 2 + STEP_S * edges).tolist()
            units += [unit] * (len(times) // 2)
            starts += times[::2]
            ends += times[1::2]
        return Spells(units, np.array(starts), np.array(ends))

    def _gaps(self, jobs: pd.DataFrame) -> _Gaps:
        start = np.append(self._times[0] - STEP_S, jobs["end"])
        return _Gaps(start, np.append(jobs["start"], self._times[-1] + STEP_S).clip(start))

    def _share(self, gaps: _Gaps) -> float:
        """Of the calls that come in while it is free. The median overlooks the times off duty."""
        return float(np.log(2) / (np.median(_between(self._calls, self._weights, gaps)) + 0.5))

    def _of_unit(self, jobs: pd.DataFrame, share: float, least: float) -> tuple[Bools, Bools]:
        gaps, starts = self._gaps(jobs), jobs["start"].to_numpy()
        weights = self._weights * (running(*gaps, self._calls) > 0)
        got, could = _by_slot(starts, np.ones(len(starts))), _by_slot(self._calls, weights)
        works = _usual_hours(got, got + could)
        missed = _between(self._calls, weights * works[_slot_of(self._calls)], gaps)
        is_off = np.zeros(len(missed), bool)
        for _ in range(3):
            is_off = share * missed > np.log(len(missed)) + _BEYOND_CHANCE
            is_off &= gaps.end - gaps.start > self._gap_s
            share = max((~is_off).sum() / max(missed[~is_off].sum() + (~is_off).sum(), 1), least)
        usual = works[_slot_of(self._times)]
        is_short = gaps.end - gaps.start <= _GAPS_H[0] * HOUR_S
        is_short[[0, -1]] = False
        waiting = running(gaps.start[~is_off], gaps.end[~is_off], self._times) > 0
        between = running(gaps.start[is_short], gaps.end[is_short], self._times) > 0
        busy = running(starts - STEP_S / 2, jobs["end"].to_numpy() + STEP_S / 2, self._times) > 0
        sent = running(starts - STEP_S, starts + STEP_S, self._times) > 0
        # A job that runs on beyond the usual hours is overtime.
        return sent | (usual & (busy | waiting)) | between, usual


def _between(calls: Floats, weights: Floats, gaps: _Gaps) -> Floats:
    """The weight of those that came in during each."""
    first, end = np.append(0, weights.cumsum())[np.searchsorted(calls, gaps)]
    return np.asarray(end - first)


def _by_slot(times: Floats, weights: Floats) -> Floats:
    """As [weekday or weekend, slot]."""
    return np.bincount(_slot_of(times), weights, 2 * _SLOTS).reshape(2, -1).astype(float)


def _slot_of(times: Floats) -> Ints:
    """Half an hour of a weekday, or further on of a day of the weekend."""
    slot: Ints = (times % DAY_S * _SLOTS // DAY_S + _SLOTS * (times // DAY_S % 7 > 4)).astype(int)
    return slot


def _usual_hours(got: Floats, could: Floats) -> Bools:
    """For each slot, whether a unit works then, from its jobs and the calls that found it free."""
    works = np.tile(~_hours_off(got.sum(axis=0), could.sum(axis=0)), (2, 1))
    for kind in (0, 1):
        share = got[1 - kind].sum() / max(could[1 - kind, works[1 - kind]].sum(), 1)
        if _shortfall(got[kind].sum(), share * could[kind, works[kind]].sum()) > _EVIDENCE:
            works[kind] = False
    return works.ravel()


def _hours_off(got: Floats, could: Floats) -> Bools:
    """The run of slots, round the clock, with the clearest lack of jobs: a scan statistic."""
    first, length = np.mgrid[:_SLOTS, _FEWEST_SLOTS : _SLOTS - _FEWEST_SLOTS].reshape(2, -1)
    sums = (np.append(0, np.tile(counts, 2).cumsum()) for counts in (got, could))
    jobs, calls = (total[first + length] - total[first] for total in sums)
    others, other_calls = got.sum() - jobs, (could.sum() - calls).clip(1)
    inside, outside = jobs / calls.clip(1), others / other_calls
    evidence = xlogy(jobs, inside) + xlogy(others, outside)
    evidence -= xlogy(got.sum(), got.sum() / max(could.sum(), 1))
    best = np.where(inside <= _HARDLY_ANY * outside, evidence, 0).argmax()
    is_clear = evidence[best] > _EVIDENCE and inside[best] <= _HARDLY_ANY * outside[best]
    return np.asarray(((np.arange(_SLOTS) - first[best]) % _SLOTS < length[best]) & is_clear)


def _shortfall(jobs: float, expected: float) -> float:
    """The log-likelihood by which so few jobs speak against the expected number."""
    if jobs > _HARDLY_ANY * expected or not expected:
        return 0.0
    return float(expected - jobs + xlogy(jobs, jobs / expected))


def _grounds(jobs: pd.DataFrame) -> pd.Series:
    """For each unit, its share of the jobs that lie nearest to its own."""
    xy = jobs[["lon", "lat"]].to_numpy() * [np.cos(np.radians(jobs["lat"].mean())), 1]
    near = KDTree(xy).query(xy, list(range(2, min(_NEIGHBOURS + 2, len(xy) + 1))))[1]
    unit = jobs["unit"].to_numpy(str)
    return pd.Series((unit[near] == unit[:, None]).mean(axis=1)).groupby(unit).mean()

"""Rosters for a log: from its units' shifts, or to suit its load if it has no unit ids."""

from dataclasses import replace
from itertools import groupby
from operator import itemgetter

import numpy as np
import pandas as pd

from georoute.arrays import Bools, Floats, Ints
from georoute.demand.model import DAY_S, HOUR_S, WEEK_S
from georoute.fleet.crews import Crew
from georoute.fleet.roster import UNHOUSED, Roster
from georoute.fleet.week import ALWAYS, Shifts
from georoute.planning.jobs import Jobs, Spells, running

_STEP_S = 1800  # of a weekly roster
_STEPS_A_DAY = DAY_S // _STEP_S
_NEARLY_ALWAYS = (
    0.9  # of the time: such a unit works round the clock, and is at times out of service
)
_STAYING = 0.4  # how much likelier another unit must be to take the place of one that is on duty


def dated_roster(shifts: Spells, monday: pd.Timestamp, known: Roster) -> Roster:
    """A unit keeps the station and the type that it has in the `known` roster."""
    by_name, crews = {crew.name: crew for crew in known.crews}, []
    for unit, spells in groupby(zip(*shifts, strict=True), itemgetter(0)):
        crew = by_name.get(unit, Crew(unit, UNHOUSED))
        crews.append(replace(crew, shifts=tuple(spell[1:] for spell in spells), weekly=False))
    return Roster(crews, known.stations, monday)


def weekly_roster(dated: Roster, hours: Ints) -> Roster:
    """All weeks pooled, over the `hours` that a log covers.

    At each time of the week it has the mean number of units, and those that are likeliest.
    """
    times = (HOUR_S * hours[:, None] + np.arange(_STEP_S / 2, HOUR_S, _STEP_S)).ravel()
    spans = (np.transpose(crew.shifts) for crew in dated.crews)
    on_duty = np.array([running(starts, ends, times) > 0 for starts, ends in spans])
    always = on_duty.mean(axis=1) >= _NEARLY_ALWAYS
    chosen = _likeliest(_by_step(on_duty, times) * ~always[:, None])
    crews = [
        replace(crew, shifts=ALWAYS if is_always or steps.all() else _as_shifts(steps), weekly=True)
        for crew, is_always, steps in zip(dated.crews, always, chosen, strict=True)
        if is_always or steps.any()
    ]
    return Roster(crews, dated.stations)


def _by_step(on_duty: Bools, times: Floats) -> Floats:
    """Each unit's share of the weeks, as [unit, step]. A step that was not seen is like the same
    on the nearest kind of day.
    """
    step = (times % WEEK_S // _STEP_S).astype(int)
    day, of_day = np.divmod(step, _STEPS_A_DAY)
    shares = np.zeros((len(on_duty), 7 * _STEPS_A_DAY))
    for index in range(shares.shape[1]):
        same_time = of_day == index % _STEPS_A_DAY
        same_kind = same_time & ((day > 4) == (index // _STEPS_A_DAY > 4))
        seen = next(
            (like for like in (step == index, same_kind, same_time) if like.any()), step >= 0
        )
        shares[:, index] = on_duty[:, seen].mean(axis=1)
    return shares


def _likeliest(shares: Floats) -> Bools:
    """Twice round the week, so that its end leads on to its start."""
    chosen, steps = np.zeros(shares.shape, bool), shares.shape[1]
    ahead = np.mean([np.roll(shares, -later, axis=1) for later in range(8)], axis=0)
    for step in (*range(steps), *range(steps)):
        claim = shares[:, step] + ahead[:, step] / 4 + _STAYING * chosen[:, step - 1]
        ranked = np.argsort(-claim * (shares[:, step] > 0), kind="stable")
        chosen[:, step] = np.isin(np.arange(len(shares)), ranked[: round(shares[:, step].sum())])
    return chosen


def _as_shifts(steps: Bools) -> Shifts:
    edges = (_STEP_S * np.flatnonzero(np.diff(steps, prepend=False, append=False))).tolist()
    return tuple(zip(map(float, edges[::2]), map(float, edges[1::2]), strict=True))


def shifts_for_load(jobs: Jobs, busy: float) -> tuple[int, list[dict[str, object]]]:
    """Round-the-clock crews and daily shifts, that keep units about this `busy` at all hours."""
    starts, ends = jobs.busy["start"].to_numpy(), jobs.busy["end"].to_numpy()
    middles = (starts + ends) / 2 % DAY_S // HOUR_S
    load = np.bincount(middles.astype(int), (ends - starts) / HOUR_S, 24) / (len(jobs.hours) / 24)
    smooth: Floats = np.mean([np.roll(load, by) for by in range(-2, 3)], axis=0)
    # Quiet hours need more crews for each job, so crews follow the load less than in proportion.
    crews = smooth**0.8 * smooth.mean() / busy / max(np.mean(smooth**0.8), 1e-9)
    wanted = np.maximum(np.rint(crews), 2).astype(int)
    shifts: list[dict[str, object]] = []
    for level in range(wanted.min() + 1, wanted.max() + 1):
        hours = int((wanted >= level).sum())
        start = int(np.argmax([np.roll(smooth, -first)[:hours].sum() for first in range(24)]))
        shifts.append({"ambulances": 1, "start": f"{start:02}:00", "hours": hours})
    return int(wanted.min()), shifts

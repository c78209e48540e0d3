"""The roster that a log's unit ids show, or one that suits its load if it has none."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import groupby
from operator import itemgetter

import numpy as np
import pandas as pd

from georoute.arrays import Floats
from georoute.demand.model import DAY_S, HOUR_S
from georoute.fleet.crews import Crew
from georoute.fleet.roster import UNHOUSED, Roster
from georoute.planning.jobs import Jobs, Spells, running

_GAPS_H = (4, 10)  # the least and the most that ends a spell
_STEP_S = 300  # to which shifts are rounded
_REGULAR_STEP_S, _FEW_HOLES = 1800, 1.15
_PULL = 10  # idle gaps: how much a unit's own mean is drawn towards the fleet's


def usual_gap_s(jobs: Jobs) -> float:
    """A unit that has no job for so long is taken to have gone off duty."""
    gaps = jobs.busy["gap"].dropna()
    hours = 6 * float(gaps.median()) / HOUR_S if len(gaps) else 0
    return HOUR_S * round(float(np.clip(hours, *_GAPS_H)), 1)


def mean_idle_s(jobs: Jobs, gap_s: float) -> float:
    gaps = jobs.busy["gap"]
    return float(np.nan_to_num(gaps[gaps <= gap_s].mean(), nan=HOUR_S))


def shifts_of(jobs: Jobs, gap_s: float, margin_s: float) -> Spells:
    """A crew is on duty for a while before its first job and after its last: `margin_s` on
    average, and longer for a unit that waits longer between jobs.
    """
    spells, busy, usual = jobs.spells(gap_s), jobs.busy, max(mean_idle_s(jobs, gap_s), 1)
    idle = busy["gap"].where(busy["gap"] <= gap_s).groupby(busy["unit"]).agg(["sum", "count"])
    idle_s = (
        ((idle["sum"] + _PULL * usual) / (idle["count"] + _PULL)).reindex(spells.unit).to_numpy()
    )
    margin = np.minimum(margin_s * idle_s / usual, gap_s / 2)
    start, end = spells.start - margin, spells.end + margin
    # At its two ends, the log cuts through shifts that are under way.
    first, last = jobs.rows["received"].min() // DAY_S * DAY_S, jobs.rows["received"].max()
    start = np.where(start < first + idle_s, np.minimum(start, first), start)
    end = np.where(end > last - idle_s, np.maximum(end, last + HOUR_S), end)
    return Spells(spells.unit, start // _STEP_S * _STEP_S, -(-end // _STEP_S) * _STEP_S)


def made_regular(shifts: Spells, days: list[int]) -> Spells:
    """With each unit also on duty whenever it is so on most such days, weekdays or weekends.

    That fills the hours in which a unit of a regular roster merely had no job.
    """
    steps = (np.arange(DAY_S // _REGULAR_STEP_S) + 0.5) * _REGULAR_STEP_S
    midnights, is_weekend = DAY_S * np.array(days, float), np.array(days) % 7 > 4
    times, units = midnights[:, None] + steps, np.array(shifts.unit)
    names, starts, ends = list(shifts.unit), [shifts.start], [shifts.end]
    for unit in dict.fromkeys(shifts.unit):
        of_unit = units == unit
        on_duty = (
            running(shifts.start[of_unit], shifts.end[of_unit], times.ravel()).reshape(times.shape)
            > 0
        )
        usual = np.zeros(times.shape, bool)
        for kind in set(is_weekend.tolist()):
            usual[is_weekend == kind] = on_duty[is_weekend == kind].mean(axis=0) >= 0.5
        day, edge = np.nonzero(np.diff(usual, prepend=False, append=False))
        marks = midnights[day] + edge * _REGULAR_STEP_S
        names += [unit] * (len(marks) // 2)
        starts.append(marks[::2])
        ends.append(marks[1::2])
    return _joined(zip(names, np.concatenate(starts), np.concatenate(ends), strict=True))


def could_be_regular(shifts: Spells, days: list[int]) -> bool:
    """Whether making the shifts regular would only fill a few holes."""
    return made_regular(shifts, days).seconds < _FEW_HOLES * shifts.seconds


def _joined(pieces: Iterable[tuple[str, float, float]]) -> Spells:
    """Those of one unit that touch or overlap become one."""
    units: list[str] = []
    starts: list[float] = []
    ends: list[float] = []
    for unit, start, end in sorted(pieces):
        if units and units[-1] == unit and start <= ends[-1]:
            ends[-1] = max(ends[-1], end)
        else:
            units.append(unit)
            starts.append(start)
            ends.append(end)
    return Spells(units, np.array(starts), np.array(ends))


def dated_roster(shifts: Spells, monday: pd.Timestamp, known: Roster) -> pd.DataFrame:
    """As a roster file has it. A unit keeps its station and type in the `known` roster."""
    return _roster(shifts, monday, known).table()


def weekly_roster(shifts: Spells, days: list[int], known: Roster) -> pd.DataFrame:
    """The shifts of the log's most typical week. `days` are those that the log covers."""
    pieces: list[tuple[str, float, float]] = []
    for weekday, day in enumerate(_typical_week(shifts, days)):
        midnight, moved = day * DAY_S, (weekday - day) * DAY_S
        start, end = shifts.start.clip(midnight), shifts.end.clip(max=midnight + DAY_S)
        pieces += (
            (shifts.unit[i], start[i] + moved, end[i] + moved) for i in np.flatnonzero(start < end)
        )
    return _roster(_joined(pieces), None, known).table()


def _roster(shifts: Spells, monday: pd.Timestamp | None, known: Roster) -> Roster:
    by_name, crews = {crew.name: crew for crew in known.crews}, []
    for unit, spells in groupby(zip(*shifts, strict=True), itemgetter(0)):
        crew = by_name.get(unit, Crew(unit, UNHOUSED))
        crews.append(replace(crew, shifts=tuple(spell[1:] for spell in spells)))
    return Roster(crews, known.stations, monday)


def _typical_week(shifts: Spells, days: list[int]) -> list[int]:
    """For each weekday, a day of the log: seven in a row if it has them, as near to its mean
    staffing as can be.
    """
    hours = (np.arange(24) + 0.5) * HOUR_S
    on_duty = {day: running(shifts.start, shifts.end, day * DAY_S + hours) for day in days}
    usual = np.mean(list(on_duty.values()), axis=0)

    def unlike(week: list[int]) -> float:
        return float(np.abs(np.mean([on_duty[day] for day in week], axis=0) - usual).sum())

    weeks = [list(range(d, d + 7)) for d in days if on_duty.keys() >= set(range(d, d + 7))]
    if weeks:
        return sorted(min(weeks, key=unlike), key=lambda day: day % 7)

    def stand_in(weekday: int) -> int:
        return min(
            days, key=lambda d: (d % 7 != weekday, (d % 7 > 4) != (weekday > 4), unlike([d]))
        )

    return list(map(stand_in, range(7)))


def shifts_for_load(jobs: Jobs, days: int, busy: float) -> tuple[int, list[dict[str, object]]]:
    """Round-the-clock crews and daily shifts, that keep units about this `busy` at all hours."""
    starts, ends = jobs.busy["start"].to_numpy(), jobs.busy["end"].to_numpy()
    middles = (starts + ends) / 2 % DAY_S // HOUR_S
    load = np.bincount(middles.astype(int), (ends - starts) / HOUR_S, 24) / days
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

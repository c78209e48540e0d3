"""Crews, their shifts, and which of them are on duty together."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from heapq import merge
from itertools import count, takewhile
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from georoute.arrays import Floats, Ints
from georoute.demand.model import HOUR_S, WEEK_HOURS, WEEK_S, hour_of_week
from georoute.fleet.vehicles import ALS, VehicleType
from georoute.fleet.week import Shifts, Window


@dataclass(frozen=True)
class Crew:
    name: str
    station: int
    vehicle: VehicleType = ALS
    shifts: Shifts = ()  # none: always on duty
    weekly: bool = True  # whether the shifts come again every week

    def on_duty(self, time: float) -> bool:
        if not self.weekly:
            return any(start <= time < end for start, end in self.shifts)
        return not self.shifts or any((time - a) % WEEK_S < b - a for a, b in self.shifts)

    def marks(self) -> Iterator[tuple[float, bool]]:
        """When it comes on duty (True) or goes off; within the week, if its shifts are weekly.

        Shifts that touch or overlap are one.
        """
        times = {t % WEEK_S if self.weekly else t for shift in self.shifts for t in shift}
        for time in sorted(times):
            if (now := self.on_duty(time)) != self.on_duty(time - 1e-3):
                yield time, now


class DutyChange(NamedTuple):
    time: float
    starting: tuple[int, ...]
    ending: tuple[int, ...] = ()


class Lineup(NamedTuple):
    """Crews that are on duty together, and when."""

    crews: Ints
    hours: Floats  # the share of each hour of the week in which exactly these are on duty


class Timetable:
    """The moments at which crews come on and go off duty. `window` is the time that is measured."""

    def __init__(self, crews: Sequence[Crew], window: Window | None = None) -> None:
        self._crews, self._window = crews, window
        self.weekly, self.dated = (self._changes_of(weekly) for weekly in (True, False))

    def changes(self, start: float) -> Iterator[DutyChange]:
        """From `start` on, and for ever if any crew works weekly shifts."""
        on_duty = (i for i, crew in enumerate(self._crews) if crew.on_duty(start))
        yield DutyChange(start, tuple(on_duty))
        repeated = (
            DutyChange(week * WEEK_S + change.time, change.starting, change.ending)
            for week in (count(int(start // WEEK_S)) if self.weekly else ())
            for change in self.weekly
        )
        changes = merge(repeated, self.dated, key=attrgetter("time"))
        yield from (change for change in changes if change.time > start)

    def lineups(self) -> list[Lineup]:
        """Every set of crews that is on duty at some time. Dated shifts are folded onto a week."""
        start, end = (self.dated[0].time, self.dated[-1].time) if self.dated else (0, WEEK_S)
        if self.dated and self._window and any(crew.weekly for crew in self._crews):
            start, end = min(start, self._window[0]), max(end, self._window[1])  # those work on
        changes = list(takewhile(lambda change: change.time < end, self.changes(start)))
        ends = [change.time for change in changes[1:]] + [end]
        hours: dict[tuple[int, ...], Floats] = defaultdict(lambda: np.zeros(WEEK_HOURS))
        on_duty, weeks = set[int](), (end - start) / WEEK_S
        for change, until in zip(changes, ends, strict=True):
            on_duty = on_duty.union(change.starting).difference(change.ending)
            time = change.time
            while on_duty and time < until:
                step = min((time // HOUR_S + 1) * HOUR_S, until)
                hours[tuple(sorted(on_duty))][hour_of_week(time)] += (step - time) / HOUR_S / weeks
                time = step
        return [Lineup(np.array(together), share) for together, share in hours.items()]

    def _changes_of(self, weekly: bool) -> list[DutyChange]:
        who: dict[tuple[float, bool], list[int]] = defaultdict(list)
        for index, crew in enumerate(self._crews):
            for mark in crew.marks() if crew.weekly == weekly else ():
                who[mark].append(index)
        times = sorted({time for time, _ in who})
        return [DutyChange(t, tuple(who[t, True]), tuple(who[t, False])) for t in times]

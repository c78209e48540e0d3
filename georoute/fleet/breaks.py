"""Meal breaks and other time out of service: when each falls due, and how long it lasts."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from georoute.demand.calls import Streams
from georoute.demand.durations import Duration
from georoute.demand.model import DAY_S, WEEK_S
from georoute.fleet.crews import Crew


class Break(NamedTuple):
    due: float
    unit: int
    seconds: float


@dataclass(frozen=True)
class BreakRule:
    """Either once in each shift, between two times into it, or at random."""

    length: Duration
    into_shift_s: tuple[float, float] | None = None
    every_s: float | None = None  # on average


def draw_breaks(
    rules: Sequence[BreakRule], crews: Sequence[Crew], start: float, end: float, rng: Streams
) -> list[Break]:
    """In order of time. Each crew has its own stream, so further crews change no other's breaks."""
    breaks: list[Break] = []
    for number, rule in enumerate(rules):
        for unit, crew in enumerate(crews):
            stream = rng(f"break {number} of {crew.name}")
            if rule.into_shift_s is not None:
                starts = np.array(_shift_starts(crew, start - DAY_S, end))
                due = starts + stream.uniform(*rule.into_shift_s, len(starts))
            else:
                due = stream.uniform(
                    start, end, stream.poisson((end - start) / (rule.every_s or np.inf))
                )
            lengths = rule.length.sample(stream, len(due)).tolist()
            drawn = zip(due.tolist(), lengths, strict=True)
            breaks += (Break(time, unit, length) for time, length in drawn if start < time < end)
    return sorted(breaks)


def _shift_starts(crew: Crew, start: float, end: float) -> list[float]:
    """A crew that is always on duty counts a shift from each midnight."""
    if not crew.weekly:
        return [begins for begins, _ in crew.shifts]
    in_week = [begins for begins, _ in crew.shifts] or [day * DAY_S for day in range(7)]
    weeks = range(int(start // WEEK_S), int(end // WEEK_S) + 1)
    return [week * WEEK_S + begins for week in weeks for begins in in_week]

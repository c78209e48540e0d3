"""Shifts in a week."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from georoute.arrays import Bools, Floats
from georoute.demand.model import DAY_S, HOUR_S, WEEK_S
from georoute.inputs.values.week import WEEKDAYS

Window = tuple[float, float]  # a start and an end, in seconds from a Monday at midnight
Shifts = tuple[Window, ...]

ALWAYS: Shifts = tuple((float(day * DAY_S), float((day + 1) * DAY_S)) for day in range(7))


class ShiftRow(NamedTuple):
    """As a row of a roster has it."""

    days: str
    start: str
    hours: float


def on_duty_at(shifts: Shifts, times: Floats) -> Bools:
    start, end = np.reshape(shifts, (-1, 2)).T[:, :, None]
    return np.asarray(((times - start) % WEEK_S < end - start).any(axis=0))


def as_rows(shifts: Shifts) -> list[ShiftRow]:
    """Shifts of one start and length share a row."""
    days: dict[tuple[int, float], list[int]] = {}
    for start, end in sorted(shifts):
        day, seconds = divmod(round(start) % WEEK_S, DAY_S)
        days.setdefault((seconds, round((end - start) / HOUR_S, 4)), []).append(day)
    return [
        ShiftRow(_days(on_days), _clock(start), hours) for (start, hours), on_days in days.items()
    ]


def _days(days: Sequence[int]) -> str:
    """Such as "mon-thu, sat"."""
    runs = groupby(enumerate(sorted(set(days))), lambda pair: pair[1] - pair[0])
    names = ([WEEKDAYS[day] for _, day in run] for _, run in runs)
    return ", ".join(run[0] if len(run) == 1 else f"{run[0]}-{run[-1]}" for run in names)


def _clock(seconds: int) -> str:
    text = f"{seconds // HOUR_S:02}:{seconds % HOUR_S // 60:02}"
    return f"{text}:{seconds % 60:02}" if seconds % 60 else text

"""A week of speeds that stands in columns, each for some minutes of it."""

import re
from typing import NamedTuple

import numpy as np

from georoute.arrays import Floats
from georoute.errors import InputError, note
from georoute.inputs.tables.table import Column, Table
from georoute.inputs.values.week import DAY_S, WEEK_S, WEEKDAYS, Period

_COUNTS = (168, 336, 672, 1008, 2016)  # of hours, and of 30, 15, 10 and 5 minutes
_FIVE_MINUTES = 2016  # Mapbox's typical speeds, which begin on Sunday
_DAY = re.compile(rf"(?<![a-z])({'|'.join(WEEKDAYS)})")
_CLOCK = re.compile(r"(?<!\d)(\d\d?)(?:[:h._]?(\d\d))?(?::00)?\s*(am|pm)?(?!\d)")
_FEWEST = 12  # columns that are named by times, for a table to be of this kind


class Slots(NamedTuple):
    """Column i holds for `length_s` from each of its `starts`, in seconds from Monday at 0:00."""

    columns: list[Column]
    starts: list[list[int]]
    length_s: int

    def seconds_in(self, period: Period | None) -> Floats:
        """How long each column holds within the period, or else within the week."""
        spans = period.spans if period else ((0, WEEK_S),)
        return np.array(
            [
                sum(
                    max(min(start + self.length_s, b) - max(start, a), 0)
                    for start in starts
                    for a, b in spans
                )
                for starts in self.starts
            ],
            float,
        )


def week_slots(table: Table, columns: list[Column], week_starts: str | None) -> Slots | None:
    """By their names, such as "mon 07:00", or else by their number. None if they are no week."""
    named = {column: starts for column in columns if (starts := _starts(str(column)))}
    times = sorted(start for starts in named.values() for start in starts)
    if len(named) >= _FEWEST and len(set(times)) == len(times) and len(columns) - len(named) < 24:
        if week_starts is not None:
            note(f"{table.source} names the time of each column, so week_starts does not apply.")
        return Slots(list(named), list(named.values()), min(int(np.diff(times).min()), 3600))
    if len(columns) not in _COUNTS:
        return None
    if week_starts is None and len(columns) != _FIVE_MINUTES:
        raise InputError(
            f"{table.source} has a week of {len(columns):,} speeds in each row, and does not say "
            "on which day it begins. "
            + table.advice.give({"week_starts": "mon"}, {"week_starts": "sun"})
        )
    if week_starts is None:
        note(
            f"{table.source}: its week is taken to begin on Sunday at 00:00, as Mapbox's does. If "
            f"it begins on Monday, give {table.advice.spell({'week_starts': 'mon'})}"
        )
    first, length_s = WEEKDAYS.index(week_starts or "sun") * DAY_S, WEEK_S // len(columns)
    return Slots(
        columns, [[(first + i * length_s) % WEEK_S] for i in range(len(columns))], length_s
    )


def _starts(name: str) -> list[int]:
    """A time without a day is that of every day."""
    name = name.lower()
    if name.startswith("column ") or not (clock := _CLOCK.search(name)):
        return []
    hour, minute = int(clock[1]), int(clock[2] or 0)
    hour = hour % 12 + 12 * (clock[3] == "pm") if clock[3] else hour
    day = _DAY.search(name)
    days = [WEEKDAYS.index(day[1])] if day else range(7)
    is_a_time = hour < 24 and minute < 60
    return [each * DAY_S + 3600 * hour + 60 * minute for each in days] if is_a_time else []

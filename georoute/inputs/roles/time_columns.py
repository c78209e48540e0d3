"""Finds the columns that hold dates and times of day, and joins those that belong together."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from georoute.arrays import Floats
from georoute.inputs.roles.sample import Sample
from georoute.inputs.roles.words import Name, name_of
from georoute.inputs.tables.table import Column
from georoute.inputs.values.dates import month_number
from georoute.inputs.values.numbers import as_text, decimals, is_blank
from georoute.inputs.values.times import Written, take_apart

DATE_PARTS, CLOCK_PARTS = ("year", "month", "day"), ("hour", "minutes", "seconds")
TIME_WORDS = ("time", "date", *DATE_PARTS, *CLOCK_PARTS, "utc", "local")
STEP_WORDS = (
    *("received", "created", "alarm", "dispatch", "en_route", "arrive", "on_scene", "depart"),
    *("transport", "at_hospital", "free", "close", "back"),
)
_RANGES = {
    "month": (1, 12),
    "day": (1, 31),
    "hour": (0, 24),
    "minutes": (0, 59),
    "seconds": (0, 60),
}
_COMPACT = r"20\d\d[01]\d[0-3]\d[0-2]\d([0-5]\d){1,2}"
_AM_OR_PM = r"[ap]\.? ?m\.?"
_HALF_DAY_S = 12 * 3600
_SHORT_S = 3 * 3600  # most steps take less
_FEWEST_DURATIONS = 10  # so many short times are not the small hours of a log
_FEWEST_DATES = 5  # that share one time of day before it counts as a dummy


@dataclass(frozen=True)
class Stamp:
    """The columns that make one moment."""

    clock: tuple[Column, ...]  # one column; or the hour, the minute and perhaps the second
    date: tuple[Column, ...] = ()  # one column, which may be the clock's; year, month, day; or none
    half_day: tuple[Column, ...] = ()  # a column of AM and PM, if that stands apart

    @property
    def columns(self) -> tuple[Column, ...]:
        return tuple(dict.fromkeys(self.date + self.clock + self.half_day))

    @property
    def name(self) -> Name:
        return name_of(self.clock[0])

    def __str__(self) -> str:
        return " and ".join(map(repr, self.columns))

    def read(self, rows: pd.DataFrame) -> Written:
        written = _clock(rows, self.clock)
        for column in self.half_day:
            is_pm = np.asarray(pc.starts_with(as_text(rows[column]), "p", ignore_case=True))
            on_the_dial = written.seconds % _HALF_DAY_S + _HALF_DAY_S * is_pm
            is_past_dial = written.seconds >= _HALF_DAY_S + 3600
            written = written._replace(seconds=np.where(is_past_dial, written.seconds, on_the_dial))
        if self.date == self.clock:
            return written
        return (
            written.on_dates_of(read_date(rows, self.date))
            if self.date
            else written.without_dates()
        )


class TimeColumns:
    """What a sample's columns hold, as far as that is dates and times."""

    def __init__(self, sample: Sample, others: set[Column]) -> None:
        """`others` have another role already."""
        self.sample = sample
        self.dates: list[tuple[Column, ...]] = []  # without a time of day
        self.stamps: list[Stamp] = []  # those whose column has no date are still without one
        columns = [c for c in sample.columns if c not in others and len(sample.filled(c))]
        parts = self._join_parts(columns)
        for column in columns:
            if column not in parts and self._may_hold_times(column):
                self._classify(column)
        self._add_numbers_like_the_times([column for column in columns if column not in parts])
        self._set_dummies_apart()
        self._join_half_days()
        self.durations = [stamp.clock[0] for stamp in self.stamps if self._is_a_duration(stamp)]
        self.stamps = [stamp for stamp in self.stamps if stamp.clock[0] not in self.durations]

    def named(self, column: Column) -> Stamp | None:
        """The stamp that a user means by a column, if it holds times of day at all."""
        if matching := [stamp for stamp in self.stamps if column in stamp.clock]:
            return matching[0]
        if any(column in date for date in self.dates):
            return None
        written = take_apart(self.sample.rows[column])
        return (
            Stamp((column,), (column,) if written.has_dates else ()) if written.has_clock else None
        )

    def named_date(self, column: Column) -> tuple[Column, ...] | None:
        if matching := [date for date in self.dates if column in date]:
            return matching[0]
        return (column,) if take_apart(self.sample.rows[column]).has_dates else None

    def _may_hold_times(self, column: Column) -> bool:
        """Bare numbers are times only where the name says so, or all are like 202403081109."""
        name = name_of(column)
        if not len(self.sample.numbers(column)):
            return self.sample.share(column, r"(?s).*[\d\x{ff10}-\x{ff19}].*") > 0
        if name.says("id", "code", "count", "duration", "weekday", "minutes", "seconds"):
            return False
        if name.says("time", "date", "hour", "day"):
            return True
        if self.sample.share(column, _COMPACT) > 0.95:
            return True
        return name.says(*STEP_WORDS) and self.sample.share(column, r"\d{3,}([.,]\d+)?") > 0.5

    def _add_numbers_like_the_times(self, columns: list[Column]) -> None:
        """Where one time is a count of days or seconds, so are numbers that lie close to it."""
        dated = [stamp.clock[0] for stamp in self.stamps if stamp.date == stamp.clock]
        known = [column for column in dated if len(self.sample.numbers(column))]
        if not known:
            return
        numbers = decimals(as_text(self.sample.rows[known[0]]))
        for column in columns:
            if column not in dated and len(self.sample.numbers(column)):
                apart = np.abs(decimals(as_text(self.sample.rows[column])) - numbers)
                if (apart < 1e-4 * numbers).sum() > np.isfinite(apart).sum() / 2:
                    self._classify(column)

    def _is_a_duration(self, stamp: Stamp) -> bool:
        """A bare 00:07:30 in every row is no time of day, unless the other times move with it."""
        seconds = stamp.read(self.sample.rows).seconds
        known = seconds[np.isfinite(seconds)]
        if stamp.date or stamp.half_day or not len(known) or (known < _SHORT_S).mean() < 0.9:
            return False
        others = [other.read(self.sample.rows).seconds for other in self.stamps if other != stamp]
        long = [other for other in others if (other >= _SHORT_S).any()]
        if not long:
            return len(known) >= _FEWEST_DURATIONS and bool(np.median(known) < _SHORT_S / 6)
        gaps = [(other - seconds + _HALF_DAY_S) % (2 * _HALF_DAY_S) - _HALF_DAY_S for other in long]
        return not any(
            (np.abs(gap) < _SHORT_S).sum() > 0.9 * np.isfinite(gap).sum() for gap in gaps
        )

    def _classify(self, column: Column) -> None:
        filled, name = self.sample.filled(column), name_of(column)
        # A column that is called a time keeps the role even if most of it is unreadable.
        is_text = not len(self.sample.numbers(column))
        needed = 0 if name.says("time", "date") and is_text else len(filled) / 2
        written = take_apart(self.sample.rows[column])
        has_colon = np.asarray(pc.match_substring(as_text(self.sample.rows[column]), ":"))
        has_dates = written.dated.sum() > needed / 10
        if written.has_clock and np.isfinite(written.seconds).sum() > needed:
            is_bare = ":" not in filled.iloc[0] and not has_dates
            if not is_bare or name.says("time", "hour", *STEP_WORDS):
                self.stamps.append(Stamp((column,), (column,) if has_dates else ()))
        elif (written.dated & (np.isfinite(written.seconds) | ~has_colon)).sum() > needed:
            self.dates.append((column,))

    def _join_parts(self, columns: list[Column]) -> set[Column]:
        """Year, month and day, or hour and minute, whose names are otherwise the same."""
        groups: dict[tuple[str, ...], dict[str, Column]] = defaultdict(dict)
        for column in columns:
            if part := self._part(column):
                groups[name_of(column).besides(*TIME_WORDS, "id", "name")].setdefault(part, column)
        alone = {
            part: [parts[part] for parts in groups.values() if part in parts] for part in DATE_PARTS
        }
        dates = [parts for parts in groups.values() if all(part in parts for part in DATE_PARTS)]
        if not dates and all(len(found) == 1 for found in alone.values()):
            dates = [{part: found[0] for part, found in alone.items()}]
        self.dates += [tuple(parts[part] for part in DATE_PARTS) for parts in dates]
        for parts in groups.values():
            if "hour" in parts and "minutes" in parts:
                self.stamps.append(
                    Stamp(tuple(parts[part] for part in CLOCK_PARTS if part in parts))
                )
        return {
            c for columns in (*self.dates, *(stamp.clock for stamp in self.stamps)) for c in columns
        }

    def _part(self, column: Column) -> str | None:
        name, cells = name_of(column), self.sample.filled(column)
        if name.says("weekday", "duration", "aside") or not name.says(*TIME_WORDS):
            return None
        values = self.sample.numbers(column)
        if name.says("month") and np.isfinite(_month_numbers(cells)).mean() > 0.6:
            return "month"
        if not len(values) or (values % 1).any():
            return None
        if name.says("year") and values.min() > 0 and np.ptp(values) < 60:
            return "year"
        if name.says("day") and values.max() <= 7 and len(values) > 200 and np.ptp(values) == 6:
            return None  # of the week
        for part, (low, high) in _RANGES.items():
            if name.says(part) and ((values >= low) & (values <= high)).mean() > 0.9:
                return part
        return "hour" if name.says("time") and values.max() <= 24 else None  # as in "hora"

    def _join_half_days(self) -> None:
        """A column of AM and PM belongs to the time before it, or to the only time."""
        columns = self.sample.columns
        halves = [column for column in columns if self.sample.share(column, _AM_OR_PM) > 0.9]
        before = {after: column for column, after in pairwise(columns)}
        for i, stamp in enumerate(self.stamps):
            for half in halves:
                if len(self.stamps) == 1 or before.get(half) in stamp.clock:
                    self.stamps[i] = replace(stamp, half_day=(half,))

    def _set_dummies_apart(self) -> None:
        """Programs fill in one date for every time of day, or one time of day for every date."""
        rows = self.sample.rows
        dated = {stamp: stamp.read(rows) for stamp in self.stamps if stamp.date}
        clockless = [stamp for stamp, written in dated.items() if has_dummy_clock(written)]
        dates = [*self.dates, *(stamp.date for stamp in clockless)]
        days = max((_count_dates(read_date(rows, date)) for date in dates), default=0)
        for stamp, written in dated.items():
            if _count_dates(written) == 1 and days > 2:
                self.stamps[self.stamps.index(stamp)] = replace(stamp, date=())
        if any(not stamp.date for stamp in self.stamps):
            self.stamps = [stamp for stamp in self.stamps if stamp not in clockless]
            self.dates = dates


def has_dummy_clock(written: Written) -> bool:
    """Noon on every date, or local midnight written in UTC, in summer and in winter."""
    clocks = np.unique(written.seconds[np.isfinite(written.seconds)])
    on_the_hour = len(clocks) > 0 and np.ptp(clocks) <= 3600 and not (clocks % 3600).any()
    return bool(on_the_hour) and _count_dates(written) >= _FEWEST_DATES


def read_date(rows: pd.DataFrame, columns: tuple[Column, ...]) -> Written:
    if len(columns) == 1:
        return take_apart(rows[columns[0]])
    year, day = (decimals(as_text(rows[columns[i]])) for i in (0, 2))
    month = _month_numbers(rows[columns[1]])
    date, days = pd.factorize(np.nan_to_num(year * 10_000 + month * 100 + day).astype(np.int64))
    dates = [f"{n // 10_000}年{n // 100 % 100}月{n % 100}" for n in days]  # plainly year first
    blank = np.any([is_blank(as_text(rows[column])) for column in columns], axis=0)
    nothing = np.full(len(rows), np.nan)
    return Written(dates, date, nothing, nothing, blank)


def _clock(rows: pd.DataFrame, columns: tuple[Column, ...]) -> Written:
    if len(columns) == 1:
        return take_apart(rows[columns[0]])
    hour, minute, *more = (decimals(as_text(rows[column])) for column in columns)
    second = np.nan_to_num(more[0]) if more else np.zeros(len(rows))
    seconds = hour * 3600 + minute * 60 + second
    seconds[(seconds > 86400) | (minute > 59) | (np.min([hour, minute, second], axis=0) < 0)] = (
        np.nan
    )
    blank = is_blank(as_text(rows[columns[0]]))
    return Written([""], np.zeros(len(rows), int), seconds, np.full(len(rows), np.nan), blank)


def _month_numbers(column: pd.Series) -> Floats:
    """From 3, "March", "03-Mar" or "3月"."""
    coded = pc.dictionary_encode(as_text(column))
    names = coded.dictionary.to_pylist()
    digits = decimals(pa.array([re.sub(r"[^\d.]", "", name) for name in names], pa.string()))
    named = np.array([month_number(name) if len(name) > 2 else None for name in names], float)
    months = np.where(np.isin(digits, range(1, 13)), digits, named)
    numbers: Floats = months[np.asarray(coded.indices)]
    return numbers


def _count_dates(written: Written) -> int:
    return len(np.unique(written.date[written.dated]))

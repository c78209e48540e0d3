"""The times of every row of a log: when its call came in, and the steps of its job after that."""

import numpy as np

from georoute.arrays import Bools, Floats, Ints
from georoute.inputs.call_log.columns import DURATION_STEPS, LogColumns
from georoute.inputs.call_log.status_rows import StatusRows, taken
from georoute.inputs.formats import DateOrder, LogFormat
from georoute.inputs.roles.statuses import Statuses
from georoute.inputs.roles.steps import LONGEST_STEP_S, Elapsed, without_fillers
from georoute.inputs.roles.time_columns import Stamp, has_dummy_clock
from georoute.inputs.tables.ledger import Ledger
from georoute.inputs.tables.table import Table
from georoute.inputs.values.dates import date_order, day_number
from georoute.inputs.values.durations import lengths
from georoute.inputs.values.time_zones import Timeline
from georoute.inputs.values.times import Written
from georoute.inputs.values.week import DAY_S

_CLOCK_SKEW_S = 3600  # a bare time of day up to this much before the call is not on the next day
_ENOUGH_ROWS = 50  # to judge the spread of the hours


class JobTimes:
    """Moments are those of `timeline`. The steps that only units need are read when asked for."""

    def __init__(self, table: Table, columns: LogColumns, form: LogFormat) -> None:
        self._table, self._columns, self._form = table, columns, form
        self.written = self._read(columns.received)
        stamps = {
            step: self._read(timing)
            for step, timing in columns.steps.items()
            if step in DURATION_STEPS and isinstance(timing, Stamp)
        }
        dates = dict.fromkeys(
            text for stamp in (self.written, *stamps.values()) for text in stamp.dates
        )
        self.order: DateOrder = form.date_order or date_order(dates, table.source, table.advice)
        self.order_matters = any(
            day_number(text, "dmy") != day_number(text, "mdy") for text in dates
        )
        self.timeline = Timeline(self.written, self.order, form.timezone)
        self.received = self.timeline.moments(self.written)
        self._repeated = self.timeline.repeated
        self._mended = np.zeros(len(self.received), bool)  # a step was moved to the next day
        self._after = {step: self._since_call(stamps.pop(step)) for step in list(stamps)}

    def of_statuses(self, statuses: Statuses) -> Floats:
        """The moment of each row's status."""
        if statuses.stamp == self._columns.received:
            return self.received
        return self.received + self._since_call(self._read(statuses.stamp))

    def gather(self, rows: StatusRows, at: Floats) -> None:
        """Give each row of a status the time of its call, and the steps of its whole job."""
        job = np.where(rows.call < 0, np.arange(len(at)), rows.call)
        before, self.received = self.received, self.received[job]
        self.written = self.written.take(job)
        self._after = {step: after + before - self.received for step, after in self._after.items()}
        for step in rows.steps.keys() - self._columns.steps.keys():
            self._after[step] = taken(at, rows.steps[step]) - self.received

    def after(self, step: str) -> Floats:
        """Seconds from each row's call to a step; NaN where the log does not have it."""
        timing = self._columns.steps.get(step)
        if step in self._after:
            return self._after[step]
        if timing is None:
            return np.full(len(self.received), np.nan)
        if isinstance(timing, Elapsed):
            seconds = lengths(self._table.rows[timing.column]) * timing.unit_s
            return np.where(seconds > 0, seconds, np.nan)  # 0 stands for "never"
        return self._since_call(self._read(timing))

    def reject_untimed(self, ledger: Ledger) -> None:
        ledger.reject(self.written.blank, "no time")
        ledger.reject(
            np.isnan(self.written.wall_clock(self.order)), "unreadable or impossible time"
        )
        ledger.reject(
            np.isnan(self.received),
            "time skipped by daylight saving" if self._form.timezone else "time without an offset",
        )

    def durations(self, call_of_row: Ints, count: int) -> dict[str, Floats | Bools]:
        """What the steps tell about each call. Impossible durations are missing."""
        known = self._columns.steps.keys() | self._after.keys()
        after = {step: self.after(step) for step in DURATION_STEPS if step in known}

        def between(start: str, end: str, pick: np.ufunc) -> Floats:
            values = np.full(count + 1, np.nan)
            if end in after and (start in after or not start):
                seconds = after[end] - after.get(start, 0)
                possible = (seconds >= 0) & (seconds <= LONGEST_STEP_S)
                pick.at(values, call_of_row, np.where(possible, seconds, np.nan))
            return values[:-1]

        carried = np.zeros(count + 1, bool)
        for step in {"left_scene", "at_hospital"} & after.keys():
            carried[call_of_row[np.isfinite(after[step])]] = True
        # A call holds an ambulance until it leaves with the patient, or the last unit is free.
        leaving, clearing = (
            between("on_scene", end, np.fmax) for end in ("left_scene", "available")
        )
        seconds = {
            "response_s": between("", "on_scene", np.fmin),
            "on_scene_s": np.where(carried[:-1], leaving, clearing),
            "handover_s": between("at_hospital", "available", np.fmax),
        }
        found = {name: values for name, values in seconds.items() if np.isfinite(values).any()}
        return {**found, "transported": carried[:-1]} if carried.any() else {**found}

    def doubts_of_steps(self, good: Bools, response_s: Floats) -> list[str]:
        """What a reader should know about the steps of the `good` rows, and their calls."""
        for step in () if self._after else self._columns.steps:
            self.after(step)
        notes = []
        if mended := int((self._mended & good).sum()):
            notes.append(
                f"{mended:,} rows have steps after midnight that kept the date of their call. They "
                "were moved to the next day."
            )
        if at_once := int((response_s == 0).sum()):
            others = response_s[response_s > 0]
            without = (
                f" Without them the mean is {others.mean() / 60:.1f} min." if len(others) else ""
            )
            notes.append(
                f"{at_once:,} of {np.isfinite(response_s).sum():,} arrivals are logged in the same "
                "second as their call, as booked transfers and calls that a crew opens often are. "
                f"They count as responses of 0 s.{without}"
            )
        return [f"{self._table.source}: {text}" for text in notes]

    def doubts(self, rows: Ints, lon: Floats) -> list[str]:
        """What a reader should know about the times of the calls, which are in `rows`."""
        source, stamp, notes = self._table.source, self._columns.received, []
        seconds = self.written.seconds[rows]
        midnights = int((seconds == 0).sum())
        if self._repeated:
            notes.append(
                f"{self._repeated:,} times fall in the hour that comes twice when clocks go back; "
                "they were read as the first."
            )
        in_utc = self.timeline.offsets.tolist() == [0] or stamp.name.says("utc")
        if in_utc and not self._form.timezone and (np.abs(lon) > 20).any():
            notes.append(
                "times are marked as UTC and their hours are used as written. If they truly are "
                "UTC, name the local zone, so that demand peaks at the right hours: "
                + self._table.advice.spell({"timezone": "ZONE"})
            )
        if has_dummy_clock(self.written):
            notes.append(f"{stamp} has the same time of day on every date, which is hardly real.")
        elif len(rows) >= _ENOUGH_ROWS and not (seconds % 3600).any():
            notes.append(f"{stamp} has only whole hours, so each hour's calls come in at once.")
        elif midnights > max(0.12 * len(rows), 2):
            notes.append(
                f"{midnights:,} of {len(rows):,} calls are at midnight exactly in {stamp}. They "
                "probably have no time of day."
            )
        elif (
            len(rows) >= _ENOUGH_ROWS
            and 3600 <= seconds.min() < 7200 < 12 * 3600 <= seconds.max() < 13 * 3600
        ):
            notes.append(
                f"every hour in {stamp} is from 1 to 12, so AM and PM seem to be lost. Export it "
                "again with them, or on a 24-hour clock."
            )
        return [f"{source}: {text}" for text in notes]

    def _read(self, stamp: Stamp) -> Written:
        written = stamp.read(self._table.rows)
        if self._form.timezone and stamp.name.says("utc"):
            return written._replace(offset=np.nan_to_num(written.offset))
        return written

    def _since_call(self, step: Written) -> Floats:
        """A bare time of day is the next such time. So is one after midnight that was given the
        date of its call.
        """
        if step.has_dates:
            seconds = self.timeline.moments(step) - self.received
            wall, call = (stamp.wall_clock(self.order) // DAY_S for stamp in (step, self.written))
            kept_date = (wall == call) & (seconds <= LONGEST_STEP_S - DAY_S) & (step.seconds > 0)
            if not kept_date.any():
                return seconds
            self._mended |= kept_date
            next_day = step._replace(seconds=step.seconds + DAY_S * kept_date)
            return self.timeline.moments(next_day) - self.received
        gap = without_fillers(step).seconds - self.written.seconds
        return (gap + _CLOCK_SKEW_S) % DAY_S - _CLOCK_SKEW_S

"""The role of each of a log's columns, and what becomes of it in the result."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from georoute.arrays import Ints
from georoute.errors import listed
from georoute.inputs.formats import LogFormat
from georoute.inputs.locating.rows import LocatedRows
from georoute.inputs.roles.call_number import CallNumber, choose_call_number
from georoute.inputs.roles.call_time import choose_call_time
from georoute.inputs.roles.labels import choose_labels
from georoute.inputs.roles.sample import Sample
from georoute.inputs.roles.statuses import RECEIVED, Statuses, find_statuses
from georoute.inputs.roles.step_names import STEPS
from georoute.inputs.roles.steps import StepFinder, Timing
from georoute.inputs.roles.time_columns import STEP_WORDS, TIME_WORDS, Stamp, TimeColumns
from georoute.inputs.roles.words import name_of
from georoute.inputs.tables.table import Column, Table
from georoute.inputs.text import plain
from georoute.inputs.values.numbers import as_label

DURATION_STEPS = ("on_scene", "left_scene", "at_hospital", "available")
_NOT_VALUES = ("7701001", "7701003", "7701005")  # NEMSIS: not applicable, recorded or reported


@dataclass(frozen=True)
class LogColumns:
    received: Stamp
    place: tuple[Column, ...]
    number: CallNumber | None
    steps: dict[str, Timing]
    labels: dict[str, Column]
    unused_times: list[Column]
    sure_priority: bool  # the user named its column, or that is called just "priority"
    statuses: Statuses | None  # if it has a row for each

    def all_used(self) -> set[Column]:
        steps = (column for timing in self.steps.values() for column in timing.columns)
        number = [self.number.column] if self.number else []
        labels = self.labels.values()
        return {*self.received.columns, *self.place, *number, *steps, *labels, *self._of_statuses}

    @property
    def _of_statuses(self) -> tuple[Column, ...]:
        return (self.statuses.column, *self.statuses.stamp.columns) if self.statuses else ()

    def replaced(self, form: LogFormat) -> set[Column]:
        """Those that a call's own columns stand for. One whose name says more is kept as well."""
        gone = {*self.received.columns, *self.place, *self._of_statuses}

        def replace(key: str, column: Column, *meanings: str) -> None:
            if getattr(form, key) or not name_of(column).besides(*meanings):
                gone.add(column)

        if self.number:
            replace("id", self.number.column, "id", "call", "incident")
        if self.sure_priority:
            gone.add(self.labels["priority"])
        for step in self.steps.keys() & DURATION_STEPS:
            for column in self.steps[step].columns:
                replace(step, column, *TIME_WORDS, *STEP_WORDS, "scene", "hospital")
        return gone

    def describe(self) -> dict[str, str]:
        roles: dict[str, object] = {**self.steps}
        if statuses := self.statuses:
            roles["status"] = f"{statuses.column!r}, at {statuses.stamp}"
            for step in (RECEIVED, *STEPS):
                if values := statuses.of(step):
                    roles.setdefault(step, f"the status {' or '.join(values)}")
            if statuses.unused:
                roles["statuses not used"] = listed(statuses.unused, 20)
        roles |= {role: repr(column) for role, column in self.labels.items()}
        return {
            "call": f"rows with the same {self.number.column!r}" if self.number else "each row",
            **{role.replace("_", " "): str(columns) for role, columns in roles.items()},
        }


def find_columns(
    sample: Sample, points: LocatedRows, form: LogFormat, notes: list[str]
) -> LogColumns:
    times = TimeColumns(sample, points.considered)
    received = choose_call_time(times, form, notes)
    found = {
        column
        for columns in (*times.dates, *(s.columns for s in times.stamps))
        for column in columns
    }
    found |= {*received.columns, *times.durations}
    of_steps: list[str] = []
    steps = StepFinder(times, received, form).choose(of_steps)
    timed = {column for timing in (received, *steps.values()) for column in timing.columns}
    free = [c for c in sample.columns if c not in timed | found | points.considered]
    number = choose_call_number(sample, form, free, received, points.lonlat)
    free = [column for column in free if not number or column != number.column]
    labels = choose_labels(sample, form, free, points.lonlat, notes)
    statuses = find_statuses(times, form, free, received, number, labels.get("unit"), notes)
    if statuses is None:
        notes += of_steps
    else:  # its time is no one step
        steps = {s: t for s, t in steps.items() if t.columns != statuses.stamp.columns}
        timed = {
            c for timing in (received, statuses.stamp, *steps.values()) for c in timing.columns
        }
        labels = {role: column for role, column in labels.items() if column != statuses.column}
    unused = [
        column
        for column in sample.columns
        if column not in timed and (column in found or _is_duration(sample, column))
    ]
    sure_priority = "priority" in labels and (
        bool(form.priority) or not name_of(labels["priority"]).besides("priority", "last")
    )
    return LogColumns(
        received, points.columns, number, steps, labels, unused, sure_priority, statuses
    )


def _is_duration(sample: Sample, column: Column) -> bool:
    is_named = name_of(column).says("time", "duration", "seconds", "minutes")
    return is_named and sample.share(column, r"[\d.,:]+") > 0.5


def carried_over(table: Table, used: set[Column], ours: list[str]) -> list[Column]:
    """The columns that follow `own` in a result, as they were."""
    taken = {"geometry", *map(plain, ours)}
    names = table.rows.columns.drop_duplicates(keep=False)
    return [c for c in names if c not in used and str(c).strip() and plain(c) not in taken]


def labels(column: pd.Series | None, rows: Ints) -> pd.api.extensions.ExtensionArray:
    """Trimmed text. Spellings that differ only in case become the commonest of them.

    The row -1 has none.
    """
    if column is None:
        return pd.array(pa.repeat("", len(rows)), "string[pyarrow]")
    coded = pc.dictionary_encode(
        pc.fill_null(as_label(column).take(pa.array(rows, mask=rows < 0)), "")
    )
    spellings: list[str] = coded.dictionary.to_pylist()
    counts = np.bincount(np.asarray(coded.indices), minlength=len(spellings)).tolist()
    # Of equally common spellings, that in lower case sorts last and wins.
    usual = {text.casefold(): text for _, text in sorted(zip(counts, spellings, strict=True))}
    usual |= dict.fromkeys(_NOT_VALUES, "")
    unified = pa.array([usual[text.casefold()] for text in spellings], pa.string())
    return pd.array(unified.take(coded.indices), "string[pyarrow]")

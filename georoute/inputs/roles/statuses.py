"""Tells a log with a row for each change of status, and which step each status is."""

import re
from typing import NamedTuple

import pandas as pd

from georoute.errors import InputError, listed, suggest
from georoute.inputs.formats import LogFormat
from georoute.inputs.roles.call_number import CallNumber
from georoute.inputs.roles.sample import Sample
from georoute.inputs.roles.step_names import PLAIN, POSSIBLE, STEPS, step_merits
from georoute.inputs.roles.time_columns import Stamp, TimeColumns
from georoute.inputs.roles.words import name_of
from georoute.inputs.tables.table import Column
from georoute.inputs.text import plain
from georoute.inputs.values.numbers import as_text

RECEIVED = "received"
_DENIAL = re.compile(r"\b(not?|out|off)\b|un(avail|assign)|indispon", re.IGNORECASE)
_MOST_STATUSES = 60
_MOST_ROWS = 50_000  # on which a column is judged
# As dispatch systems shorten them. Single letters and numbers differ from one to another.
_SHORT = {
    "dispatched": "dp ds dis",
    "en_route": "er en",
    "on_scene": "os ons ar",
    "left_scene": "tr tx",
    "at_hospital": "ah ad",
    "available": "av cl",
}


class Meaning(NamedTuple):
    step: str  # or RECEIVED
    merit: float  # of several statuses for one step, the plainest counts


class Statuses(NamedTuple):
    column: Column
    stamp: Stamp  # at which each was entered
    meanings: dict[str, Meaning]  # of its values as they are written
    unused: list[str]

    def of(self, step: str) -> list[str]:
        return [value for value, meaning in self.meanings.items() if meaning.step == step]


def find_statuses(
    found: TimeColumns,
    form: LogFormat,
    free: list[Column],
    received: Stamp,
    number: CallNumber | None,
    unit: Column | None,
    notes: list[str],
) -> Statuses | None:
    """The status must change, with the time, among the rows of one unit at one call."""
    sample, given = found.sample, _given(form)
    source, advice = sample.table.source, sample.table.advice
    if form.status == "":
        return None
    named = [sample.table.named(form.status)] if form.status else None
    for column in named or [c for c in free if _may_be_statuses(sample, c, given)]:
        values = pd.Series(as_text(sample.table.rows[column][sample.kept])).unique().tolist()
        meanings = {v: sense for v in values if (sense := given.get(plain(v), _meaning(v)))}
        steps = {meaning.step for meaning in meanings.values()}
        if number is None:
            if named or given:
                raise InputError(
                    f"{source}: statuses need a column that numbers the calls. "
                    + advice.give({"id": "COLUMN"})
                )
            if {"on_scene", "available"} < steps:
                notes.append(
                    f"{source}: {sample.shown(column)} seems to give a row to each status, and "
                    "every row counts as a call. If a column numbers the calls, name it: "
                    + advice.spell({"id": "COLUMN"})
                )
            continue
        job = [number.column] if unit is None else [number.column, unit]
        if (stamp := _stamp_that_moves(found, received, job, column, bool(named))) is None:
            continue
        unused = [value for value in values if value and value not in meanings]
        if len(steps) > 1 or given:
            return Statuses(column, stamp, meanings, unused)
        doubt = (
            f"{source} seems to have a row for each status, but those in '{column}' are not known: "
            f"{listed(unused)}. Say which of {listed([RECEIVED, *STEPS])} each is: "
            + advice.spell({"statuses": "VALUE=STEP,VALUE=STEP"})
        )
        if named:
            raise InputError(doubt)
        notes.append(doubt)
    if named or given:
        raise InputError(
            f"{source}: no column of statuses changes with the time among the rows of a call. "
            + advice.give({"status": "COLUMN"}, otherwise="Leave the statuses out.")
        )
    return None


def _given(form: LogFormat) -> dict[str, Meaning | None]:
    written = form.statuses or {}
    if isinstance(written, str):
        written = {v: step for v, _, step in (pair.rpartition("=") for pair in written.split(","))}
    steps = {plain(step): step for step in (RECEIVED, *STEPS, "none")}
    for step in written.values():
        if plain(step) not in steps:
            raise InputError(f"statuses: '{step}' is no step. {suggest(step, steps.values())}")
    return {
        plain(value): None if plain(step) == "none" else Meaning(steps[plain(step)], PLAIN + 1)
        for value, step in written.items()
    }


def _meaning(status: str) -> Meaning | None:
    for step, short in _SHORT.items():
        if plain(status) in short.split():
            return Meaning(step, PLAIN)
    if _DENIAL.search(status):
        return None
    name = name_of(status)
    merits = step_merits(name)
    if name.says(RECEIVED, "created") and not merits and not name.says("aside", "handover"):
        return Meaning(RECEIVED, PLAIN if name.says(RECEIVED) else POSSIBLE)
    likely = (Meaning(step, merit) for step, merit in merits.items() if merit > POSSIBLE)
    return max(likely, key=lambda meaning: meaning.merit, default=None)


def _may_be_statuses(sample: Sample, column: Column, given: dict[str, Meaning | None]) -> bool:
    values = sample.filled(column).unique().tolist()
    if not 1 < len(values) <= _MOST_STATUSES:
        return False
    steps = {
        meaning.step for value in values if (meaning := given.get(plain(value), _meaning(value)))
    }
    return len(steps) > 1 or name_of(column).says("status")


def _stamp_that_moves(
    found: TimeColumns, received: Stamp, job: list[Column], status: Column, is_sure: bool
) -> Stamp | None:
    """The time that differs with the status within most jobs. That of the call may not."""
    sample = found.sample
    numbers = pd.Series(as_text(sample.table.rows[job[0]]), dtype="string[pyarrow]")
    is_sampled = numbers.isin(sample.filled(job[0])).to_numpy(bool) & sample.kept
    rows = sample.table.rows[is_sampled].head(_MOST_ROWS)
    keys = [as_text(rows[column]).to_numpy(False) for column in job]

    def share_that_varies(cells: object) -> float:
        return float((pd.Series(cells).groupby(keys).nunique() > 1).mean())

    least = 0 if is_sure else 0.3
    if share_that_varies(as_text(rows[status]).to_numpy(False)) <= least:
        return None
    stamps = [received, *(stamp for stamp in found.stamps if stamp.clock != received.clock)]
    stamps.sort(key=lambda stamp: stamp.name.says("aside"))
    return next((s for s in stamps if share_that_varies(s.read(rows).seconds) > least), None)

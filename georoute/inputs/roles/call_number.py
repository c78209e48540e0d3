"""Which column of a log numbers its calls."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from georoute.arrays import Floats, Ints
from georoute.inputs.formats import LogFormat
from georoute.inputs.roles.call_time import lags
from georoute.inputs.roles.labels import OTHER_THINGS
from georoute.inputs.roles.sample import Sample
from georoute.inputs.roles.time_columns import Stamp
from georoute.inputs.roles.words import name_of
from georoute.inputs.tables.table import Column
from georoute.inputs.values.numbers import as_text
from georoute.inputs.values.projections import metres_apart

SAME_CALL_S = 6 * 3600  # rows further apart are different calls with a reused number
_SUBJECTS = ("call", "incident", "received", "dispatch", "created", "en_route")
_SAME_SPOT_M = 50
_MOST_ROWS = 20_000  # that are compared


class CallNumber(NamedTuple):
    column: Column
    sure: bool  # otherwise it may number something else, and cannot join rows by itself


def choose_call_number(
    sample: Sample, form: LogFormat, free: list[Column], received: Stamp, lonlat: Floats
) -> CallNumber | None:
    """By its name, or because its values recur in just the rows of one time and place."""
    if form.id is not None:
        return CallNumber(sample.table.named(form.id), True) if form.id else None
    written = received.read(sample.rows)
    facts = np.column_stack([written.date, written.seconds, lonlat[sample.positions]])
    events = np.unique(facts, axis=0, return_inverse=True)[1].ravel()
    binding: set[Column] = set()

    def merit(column: Column) -> tuple[float, bool, int]:
        name, cells = name_of(column), sample.filled(column)
        strange = name.besides("id", "code", *_SUBJECTS)
        has_digits = sample.share(column, r"\S*\d.*") > 0.5
        varies = has_digits and cells.nunique() > 0.15 * len(cells)
        joins = _joins_twins(sample, column, events)
        is_bare = name.says(*_SUBJECTS) and not strange
        if name.says("id") and name.says(*_SUBJECTS) and (varies or not strange):
            score = 4 if name.says("call") else 3 if name.says("incident") else 2.5
        elif is_bare and varies and cells.nunique() > 0.5 * len(set(events)):
            score = 2
        elif (
            has_digits
            and not name.says(*OTHER_THINGS)
            and _binds(sample, column, received, None if is_bare else lonlat)
        ):
            score = 2 + 0.4 * len(strange)
            binding.add(column)
        else:
            score = float((name.says("id") and not strange) or (joins and varies))
        if name.says(*OTHER_THINGS) and not (joins and name.says("id")):
            score = 0
        return score and score + 2 * joins - 0.4 * len(strange), joins, len(cells)

    merits = {column: merit(column) for column in free if len(sample.filled(column))}
    best = max(merits, key=merits.__getitem__, default=None)
    if best is None or merits[best][0] <= 0:
        return None
    is_sure = name_of(best).says("call", "incident") or best in binding
    return CallNumber(best, is_sure or _binds(sample, best, received, lonlat))


def _joins_twins(sample: Sample, column: Column, events: Ints) -> bool:
    """Whether a column is equal in just those rows that share their time and place."""
    count = len(np.unique(events))
    if count > 0.95 * len(events) or sample.share(column, r"\S*\d\S*") < 0.9:
        return False
    codes = pd.factorize(sample.rows[column].astype(str))[0]
    pairs = len(np.unique(np.column_stack([events, codes]), axis=0))
    return pairs <= 1.02 * count + 1 and len(np.unique(codes)) >= 0.9 * count


def _binds(sample: Sample, column: Column, received: Stamp, lonlat: Floats | None) -> bool:
    """Whether the rows that share a value lie within hours of each other, and at one place.

    They are sought in the whole table, which may be sorted by unit or by status.
    """
    cells = sample.filled(column)
    if cells.nunique() < max(2, len(cells) / 100):
        return False
    text = as_text(sample.table.rows[column])
    rows = np.flatnonzero(pc.is_in(text, as_text(cells)).to_numpy(False) & sample.kept)
    if len(rows) > _MOST_ROWS:
        return False
    _, first, value = np.unique(
        text.take(rows).to_numpy(False), return_index=True, return_inverse=True
    )
    later = np.flatnonzero(first[value] != np.arange(len(rows)))
    if len(set(value[later])) < max(2, 0.05 * len(first)):
        return False
    rows, leaders = rows[later], rows[first[value[later]]]
    ends = (received.read(sample.table.rows.iloc[some]) for some in (leaders, rows))
    is_near = ~(np.abs(lags(*ends)) > SAME_CALL_S)
    if lonlat is not None:
        metres = metres_apart(lonlat[rows], lonlat[leaders])
        is_near &= ~(metres > _SAME_SPOT_M)
    return bool(is_near.mean() > 0.9)

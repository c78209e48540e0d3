"""Which rows of a log belong to one call."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from georoute.arrays import Bools, Floats, Ints
from georoute.inputs.roles.call_number import SAME_CALL_S
from georoute.inputs.values.projections import metres_apart

_SAME_CALL_M = 1000
_NO_ID = r"^(|0|-+|\?|n/?a|nan|null|none|unknown|#[a-z/0]+[!?]?)$"
_ROUNDED = r"^\d[.,]\d+[eE]\+\d+$"


class Grouping(NamedTuple):
    call_of_row: Ints  # calls are numbered in order of time; -1 for a row that is not used
    first: Ints  # the earliest row of each call
    shared: int  # numbers that were borne by different calls within hours


def group_rows(
    good: Bools,
    moments: Floats,
    lonlat: Floats,
    ids: pa.Array | None,
    sure: bool,
    agency: pd.Series | None,
) -> Grouping:
    """Unless the `ids` are `sure` to number calls, rows must also share their time and place."""
    rows: Ints = np.flatnonzero(good)
    shared = 0
    starts = np.ones(len(rows), bool)
    if ids is not None:
        coded = pc.dictionary_encode(ids)
        code = np.asarray(coded.indices).astype(np.int64)
        rows = rows[np.lexsort((moments[rows], code[rows]))]
        # A spreadsheet's 2.00984E+08 stands for many numbers.
        if not sure or pc.any(pc.match_substring_regex(coded.dictionary, _ROUNDED)).as_py():
            facts = np.column_stack([code, moments, lonlat])[rows]
            starts[1:] = np.diff(facts, axis=0).any(axis=1)
        else:
            starts[1:] = (np.diff(code[rows]) != 0) | (np.diff(moments[rows]) > SAME_CALL_S)
        starts |= unnumbered(coded.dictionary)[code[rows]]
        rows, starts, shared = _part_namesakes(rows, starts, moments, lonlat, agency)
    first = rows[starts]
    order = np.lexsort((first, moments[first]))
    call_of_row = np.full(len(moments), -1)
    call_of_row[rows] = np.argsort(order)[np.cumsum(starts) - 1]
    return Grouping(call_of_row, first[order], shared)


def unnumbered(ids: pa.Array) -> Bools:
    return np.asarray(pc.match_substring_regex(ids, _NO_ID, ignore_case=True), bool)


def _part_namesakes(
    rows: Ints, starts: Bools, moments: Floats, lonlat: Floats, agency: pd.Series | None
) -> tuple[Ints, Bools, int]:
    """Departments that count for themselves give one number to different calls.

    A row is of another call than its group's first if it lies elsewhere, and either came in at
    another time or is another department's. Such rows form a new group, until none is left.
    """
    group = np.cumsum(starts) - 1
    departments = np.zeros(len(moments), int) if agency is None else pd.factorize(agency)[0]
    pending, shared = np.flatnonzero(~starts | np.append(~starts[1:], False)), 0
    while len(pending):
        is_first = np.append(True, np.diff(group[pending]) != 0)
        follower, leader = rows[pending], rows[pending[is_first]][np.cumsum(is_first) - 1]
        differs = (moments[follower] != moments[leader]) | (
            departments[follower] != departments[leader]
        )
        pending = pending[differs & (metres_apart(lonlat[follower], lonlat[leader]) > _SAME_CALL_M)]
        numbers, inverse = np.unique(group[pending], return_inverse=True)
        group[pending] = group.max() + 1 + inverse
        shared = shared or len(numbers)
    if not shared:
        return rows, starts, 0
    order = np.argsort(group, kind="stable")
    return rows[order], np.append(True, np.diff(group[order]) != 0), shared

"""Gathers a log's row for each status into jobs: one for each unit at each call."""

from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from georoute.arrays import Bools, Floats, Ints
from georoute.inputs.call_log.columns import LogColumns
from georoute.inputs.call_log.grouping import unnumbered
from georoute.inputs.roles.call_number import SAME_CALL_S
from georoute.inputs.roles.statuses import RECEIVED, Statuses
from georoute.inputs.roles.step_names import STEPS
from georoute.inputs.tables.ledger import Ledger
from georoute.inputs.values.numbers import as_text, is_blank
from georoute.inputs.values.projections import metres_apart

_OF_THE_CALL = ("priority", "district")  # the other labels are a job's
_MOVED_M = 200


class StatusRows(NamedTuple):
    """For each row of the table, the rows that speak for it; -1 where there is none."""

    call: Ints  # at which its call came in
    place: Ints  # that has its call's place
    steps: dict[str, Ints]  # at which its job took each step
    labels: dict[str, Ints]  # that has each label
    leads: Bools  # it is the first row of a unit's job
    has_receipts: bool  # whether most calls have a status for coming in
    places_move: bool  # as if they were the units' own

    @classmethod
    def of(
        cls, ledger: Ledger, columns: LogColumns, statuses: Statuses, at: Floats, lonlat: Floats
    ) -> Self:
        """`at` is the moment of each row's status. Rows that belong to no call are set aside."""
        table = ledger.table.rows
        assert columns.number is not None
        ids = as_text(table[columns.number.column])
        ledger.reject(np.isnan(at), "no time")
        ledger.reject(unnumbered(ids), "a status outside any call")
        ledger.require_some()
        texts = {role: as_text(table[column]) for role, column in columns.labels.items()}
        status = pd.Series(as_text(table[statuses.column]), dtype="string[pyarrow]")
        known = pd.DataFrame(statuses.meanings.values(), list(statuses.meanings), ["step", "merit"])
        rows = pd.DataFrame(
            {
                "number": pd.factorize(ids.to_numpy(False))[0],
                "at": at,
                "step": status.map(known["step"]),
                "merit": status.map(known["merit"]),
                "has_place": np.isfinite(lonlat[:, 0]),
                "unit": "" if "unit" not in texts else pd.Series(texts["unit"]).str.casefold(),
            }
        )
        rows = rows[ledger.good].sort_values(["number", "at"], kind="stable")
        rows["call"] = ((rows["number"].diff() != 0) | _is_reused(rows)).cumsum()
        rows["job"] = rows.groupby(["call", "unit"]).ngroup()

        def first(of: str, among: pd.DataFrame) -> Ints:
            leaders = among.reset_index().drop_duplicates(of).set_index(of)["index"]
            found = np.full(len(table), -1)
            found[rows.index] = rows[of].map(leaders).fillna(-1)
            return found

        plainest = rows.sort_values("merit", ascending=False, kind="stable")
        by_step = {step: plainest[plainest["step"] == step] for step in (RECEIVED, *STEPS)}
        placed = pd.concat([by_step[RECEIVED], by_step["on_scene"], rows])
        place = first("call", placed[placed["has_place"]])
        labels = {
            role: first(
                "call" if role in _OF_THE_CALL else "job", rows[~is_blank(text)[rows.index]]
            )
            for role, text in texts.items()
        }
        # The rows without a unit are of the call as a whole, unless it has no others.
        has_units = (rows["unit"] != "").groupby(rows["call"]).transform("any")
        of_jobs = rows[(rows["unit"] != "") | ~has_units]
        return cls(
            call=first("call", pd.concat([by_step[RECEIVED], rows])),
            place=place,
            steps={step: first("job", of_step) for step in STEPS if len(of_step := by_step[step])},
            labels=labels,
            leads=first("job", of_jobs) == np.arange(len(table)),
            has_receipts=2 * by_step[RECEIVED]["call"].nunique() > rows["call"].nunique(),
            places_move=(metres_apart(lonlat, lonlat[place]) > _MOVED_M)[rows.index].mean() > 0.2,
        )


def _is_reused(rows: pd.DataFrame) -> pd.Series:
    """A number starts another call after a long pause, unless that ends a long job."""
    pause = rows["at"].diff()
    starts_anew = rows["step"].isin([RECEIVED, "dispatched"])
    return (pause > 4 * SAME_CALL_S) | ((pause > SAME_CALL_S) & starts_anew)


def taken(values: Floats, rows: Ints) -> Floats:
    """NaN for the row -1."""
    found = values[rows]
    found[rows < 0] = np.nan
    return found

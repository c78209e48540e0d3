"""Keeps account of a table's rows: each is used, or set aside for a reason that is counted."""

from collections import Counter
from typing import Self

import numpy as np
import pandas as pd

from georoute.arrays import Bools, Floats
from georoute.errors import InputError, listed
from georoute.inputs.formats import TableFormat
from georoute.inputs.tables.filters import filters_of, passing
from georoute.inputs.tables.table import Table

FILTERED = "left out by the filter"
_MISSHAPEN = "more cells than columns"


class Ledger:
    def __init__(self, table: Table) -> None:
        self.table = table
        self._reasons = [""]
        self._reason = np.zeros(len(table.rows), np.uint8)
        if not self.total:
            raise InputError(f"{table.source} has a header but no rows.")

    @classmethod
    def filtered(cls, table: Table, form: TableFormat, repeats: bool = True) -> Self:
        """Without the rows that fail a filter, or, unless `repeats`, that an earlier file has."""
        ledger = cls(table)
        for rule in filters_of(form.where, table):
            ledger.reject(~passing(rule, table, form), FILTERED)
        if not repeats:
            ledger._reject_repeats()
        ledger.require_some()
        return ledger

    @property
    def total(self) -> int:
        return len(self._reason) + len(self.table.misshapen)

    @property
    def good(self) -> Bools:
        return np.equal(self._reason, 0)

    def reject(self, rows: Bools, reason: str) -> None:
        """A row keeps the first reason that it is given."""
        self._reason[rows & self.good] = len(self._reasons)
        self._reasons.append(reason)

    def reject_placeless(self, lonlat: Floats, blank: Bools) -> None:
        self.reject(blank, "no coordinates")
        self.reject(np.isnan(lonlat[:, 0]), "unreadable or impossible coordinates")

    def _reject_repeats(self) -> None:
        """Exports often overlap. A row that an earlier file has already is set aside."""
        if self.table.parts:
            rows = pd.DataFrame(self.table.rows)
            content = pd.util.hash_pandas_object(rows.astype("string[pyarrow]"), index=False)
            file = pd.Series(pd.factorize(self.table.origins(rows.index.to_numpy())["file"])[0])
            earliest = file.groupby(content.to_numpy()).transform("min")
            self.reject((file > earliest).to_numpy(), "also in an earlier file")

    def counts(self) -> dict[str, int]:
        counts = Counter({_MISSHAPEN: len(self.table.misshapen)})
        for code, count in enumerate(np.bincount(self._reason).tolist()[1:], 1):
            counts[self._reasons[code]] += count
        return {reason: count for reason, count in counts.most_common() if count}

    def summary(self) -> str | None:
        """One sentence on the bad rows, if there are any."""
        counts = {reason: n for reason, n in self.counts().items() if reason != FILTERED}
        if not counts:
            return None
        reasons = "; ".join(f"{reason}: {count:,}" for reason, count in counts.items())
        return (
            f"{self.table.source}: {sum(counts.values()):,} of {self.total:,} rows were set aside "
            f"({reasons})."
        )

    def require_some(self) -> None:
        if not self.good.any():
            reasons = "; ".join(f"{reason}: {count:,}" for reason, count in self.counts().items())
            first = self.table.rows.head(1).to_dict("records")
            raise InputError(
                f"{self.table.source} has no usable row ({reasons}). The first is {listed(first)}."
            )

    def rejected(self) -> pd.DataFrame:
        """The rows that were set aside as they were written, with their number and the reason."""
        rows = pd.DataFrame(self.table.rows[~self.good]).astype(str)
        reasons = np.array(self._reasons)[self._reason[~self.good]].tolist()
        width = len(rows.columns)
        long = {
            n: [*c[: width - 1], ",".join(c[width - 1 :])] for n, c in self.table.misshapen.items()
        }
        rows = pd.concat(
            [rows, pd.DataFrame.from_dict(long, "index", columns=rows.columns)] if long else [rows]
        )
        rows.insert(0, "reason", reasons + [_MISSHAPEN] * len(long), allow_duplicates=True)
        for name, values in self.table.origins(rows.index.to_numpy()).items():
            rows.insert(0, name, values, allow_duplicates=True)
        return rows.sort_index().reset_index(drop=True)

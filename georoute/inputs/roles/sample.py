"""A few rows of a table, on which the roles of its columns are decided."""

import numpy as np
import pandas as pd

from georoute.arrays import Bools, Floats
from georoute.inputs.tables.table import Column, Table
from georoute.inputs.values.numbers import as_text, decimals, is_blank

_RUNS, _RUN_ROWS = 25, 40  # runs of neighbours, so that the rows of one call stay together
_LONGEST_EXAMPLE = 40


class Sample:
    """Spread evenly over the rows that are `kept`."""

    def __init__(self, table: Table, kept: Bools | None = None) -> None:
        self.table = table
        self.columns: list[Column] = list(table.rows.columns.drop_duplicates(keep=False))
        kept = np.ones(len(table.rows), bool) if kept is None else kept
        self.kept, self.positions = kept, np.flatnonzero(kept)
        if len(self.positions) > _RUNS * _RUN_ROWS:
            starts = np.linspace(0, len(self.positions) - _RUN_ROWS, _RUNS).astype(int)
            self.positions = self.positions[(starts[:, None] + np.arange(_RUN_ROWS)).ravel()]
            self._add_rare_values(kept)
        self.rows: pd.DataFrame = table.rows.iloc[self.positions]
        self._filled: dict[Column, pd.Series] = {}

    def _add_rare_values(self, kept: Bools) -> None:
        """So that a column that is seldom filled is not taken for an empty one."""
        rows = self.table.rows.iloc[self.positions]
        for column in self.columns:
            if is_blank(as_text(rows[column])).all():
                filled = np.flatnonzero(kept & ~is_blank(as_text(self.table.rows[column])))
                self.positions = np.union1d(self.positions, filled[:_RUN_ROWS])

    def filled(self, column: Column) -> pd.Series:
        """The cells that are not blank, as text."""
        if column not in self._filled:
            text = as_text(self.rows[column])
            cells = pd.Series(text, self.rows.index, "string[pyarrow]")
            self._filled[column] = cells[~is_blank(text)]
        return self._filled[column]

    def share(self, column: Column, pattern: str) -> float:
        """Of the filled cells that are all `pattern`, in any case."""
        cells = self.filled(column)
        return float(cells.str.fullmatch(f"(?:{pattern})", case=False).mean()) if len(cells) else 0

    def numbers(self, column: Column) -> Floats:
        """The column's numbers; none unless most of its cells are numbers."""
        values = decimals(as_text(self.filled(column)))
        found: Floats = values[np.isfinite(values)]
        return found if 2 * len(found) > len(values) else found[:0]

    def shown(self, *columns: Column) -> str:
        """Names with examples, for a message."""
        return " with ".join(f"'{column}' ({self._examples(column)})" for column in columns)

    def _examples(self, column: Column) -> str:
        cells = self.filled(column).drop_duplicates().head(2)
        return ", ".join(repr(cell[:_LONGEST_EXAMPLE]) for cell in cells) or "empty"

"""A table as it was read, before any cell is given a meaning."""

from bisect import bisect_left
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from georoute.arrays import Ints
from georoute.errors import InputError, suggest
from georoute.inputs.advice import Advice
from georoute.inputs.text import plain

Column = Hashable  # text, except in a DataFrame
IsHeader = Callable[[list[str]], bool]


class Part(NamedTuple):
    """One of the files that make a table. Its row 1 is the table's row `offset + 1`."""

    source: str
    offset: int


@dataclass
class Table:
    """`rows` is indexed by row number as a spreadsheet shows it. Blank rows are left out."""

    source: str
    rows: pd.DataFrame
    form: str  # such as "text in utf-8, separated by ';'"
    advice: Advice
    misshapen: dict[int, list[str]] = field(default_factory=dict)  # rows with too many cells
    parts: list[Part] = field(default_factory=list)  # if it was joined from several files
    has_header: bool = True  # or else its columns are "column 1" and so on

    def find(self, names: Sequence[str]) -> Column | None:
        return find_column(self.rows.columns, names)

    def named(self, column: str) -> Column:
        """The column that a user named."""
        found = column if column in self.rows.columns else self.find([plain(column)])
        if found is None:
            cure = suggest(column, map(str, self.rows.columns))
            raise InputError(f"{self.source} has no column '{column}'. {cure}")
        return found

    def at(self, row: int, word: str = "row") -> str:
        """The file and number of a row, to begin a message with."""
        parts = self.parts or [Part(self.source, 0)]
        part = parts[bisect_left([part.offset for part in parts], row) - 1]
        return f"{part.source}, {word} {row - part.offset}"

    def refuse_misshapen(self, error: type[InputError] = InputError) -> None:
        """For a reader that cannot do without any row."""
        if self.misshapen:
            row = min(self.misshapen)
            raise error(
                f"{self.at(row)}: {len(self.misshapen[row])} values under {len(self.rows.columns)} "
                "column names. Put quotes around values that hold the separator."
            )

    def origins(self, rows: Ints) -> dict[str, Ints | pd.Categorical]:
        """The columns `row` and, if there are several files, `file`."""
        if not self.parts:
            return {"row": rows}
        sources, offsets = zip(*self.parts, strict=True)
        part = np.searchsorted(offsets, rows) - 1
        return {
            "row": rows - np.array(offsets)[part],
            "file": pd.Categorical.from_codes(part, sources),
        }


def find_column(columns: Iterable[Column], names: Sequence[str]) -> Column | None:
    """The column that bears the earliest of `names`, in any spelling."""
    by_name = {plain(column): column for column in reversed(list(columns))}
    return next((by_name[name] for name in names if name in by_name), None)


def numbered(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.set_axis(pd.RangeIndex(1, len(rows) + 1, name="row"))


def text_frame(header: list[str], columns: Sequence[pa.Array], numbers: Ints) -> pd.DataFrame:
    """Columns of text under their names, without blank rows. A repeated name gets a number."""
    names: list[str] = []
    for name in (name.strip() for name in header):
        names.append(f"{name} ({len(names) + 1})" if name in names else name)
    filled = np.zeros(len(numbers), bool)
    for column in columns:
        if not filled.all():
            filled |= np.asarray(pc.utf8_length(pc.utf8_trim(column, " \t\xa0\x1a"))) > 0
    cells = {n: pd.array(c, "string[pyarrow]") for n, c in zip(names, columns, strict=True)}
    frame = pd.DataFrame(cells, copy=False).set_axis(pd.Index(numbers, name="row"))
    last = len(filled) - int(filled[::-1].argmax()) if filled.any() else 0
    return frame.iloc[:last] if filled[:last].all() else frame[filled]

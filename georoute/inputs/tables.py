"""Delimited text tables: any usual separator, with title rows and blank rows."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from georoute.arrays import Floats
from georoute.errors import InputError
from georoute.inputs.text import read_text

_SEPARATORS = ",;\t|"
_HEADER_SEARCH_ROWS = 30
_GROUPED = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")


def plain(name: object) -> str:
    """A column name without case, accents, spaces or punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", str(name)).casefold())


def find_column(columns: Iterable[Any], names: Sequence[str]) -> Any | None:
    """The column that bears the earliest of `names`, in any spelling."""
    by_name = {plain(column): column for column in reversed(list(columns))}
    return next((by_name[name] for name in names if name in by_name), None)


def read_delimited(path: Path, is_header: Callable[[list[str]], bool], wanted: str) -> pd.DataFrame:
    """Read a table as text, indexed by line number, from the first row that `is_header`."""
    text = read_text(path)
    try:
        for separator in _SEPARATORS:
            reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
            header = next(filter(is_header, islice(reader, _HEADER_SEARCH_ROWS)), None)
            if header is not None:
                rows = {reader.line_num: row for row in reader if any(map(str.strip, row))}
                return _frame(path, header, rows)
    except csv.Error as error:
        raise InputError(f"{path} is not a readable table: {error}. Save it as CSV.") from None
    first = text.lstrip().partition("\n")[0][:80]
    raise InputError(f"{path} has no header row with {wanted}. It starts with {first!r}.")


def _frame(path: Path, header: list[str], rows: dict[int, list[str]]) -> pd.DataFrame:
    width = len(header)
    for line, row in rows.items():
        if any(map(str.strip, row[width:])):
            raise InputError(
                f"{path}, line {line}: {len(row)} values under {width} column names. "
                "Put quotes around values that hold the separator."
            )
    cells = [
        [cell.strip() for cell in row[:width]] + [""] * (width - len(row)) for row in rows.values()
    ]
    table = pd.DataFrame(
        cells, columns=[name.strip() for name in header], index=list(rows), dtype=str
    )
    return table.loc[:, ~table.columns.duplicated()].rename_axis("line")


def numbers(column: pd.Series, path: Path, *, may_be_grouped: bool = False) -> Floats:
    """A column as numbers, written with a decimal point or comma. Anything else is an error.

    With `may_be_grouped`, a column in which every mark could separate thousands is refused.
    """
    written = column
    if not pd.api.types.is_numeric_dtype(column):
        column = column.fillna("").astype(str).str.replace("−", "-")
        marked = column[column.str.contains("[.,]")]
        if may_be_grouped and len(marked) and marked.str.fullmatch(_GROUPED).all():
            raise InputError(
                f"{path}, {marked.index.name} {marked.index[0]}: {marked.iloc[0]!r} in "
                f"'{column.name}' could be thousands or decimals. Save the column without "
                "thousands separators, or with other than three decimals."
            )
        if not marked.str.contains(".", regex=False).any() or not may_be_grouped:
            column = column.str.replace(",", ".")
    values: Floats = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
    bad = np.flatnonzero(~np.isfinite(values))
    if len(bad):
        others = f" ({len(bad) - 1} more like it)" if len(bad) > 1 else ""
        raise InputError(
            f"{path}, {column.index.name} {column.index[bad[0]]}: '{column.name}' should be a "
            f"number, not {written.iloc[bad[0]]!r}{others}. Correct or remove the row."
        )
    return values

"""Which column of a layer tells what, with its cells as text or as numbers."""

import ast
from contextlib import suppress

import numpy as np
import pandas as pd

from georoute.arrays import Floats
from georoute.errors import InputError
from georoute.inputs.tables.table import Column
from georoute.inputs.text import plain
from georoute.network.layers.reading import Layer
from georoute.network.layers.vocabulary import COLUMNS


class Columns:
    """Remembers the columns that were `taken`, and what was `assumed` or deserves a warning."""

    def __init__(self, layer: Layer) -> None:
        self.table, self.form, self.advice = layer.table, layer.form, layer.form.advice
        self.taken: dict[str, str] = {}
        self.assumed: list[str] = []
        self.warnings: list[str] = []

    def __len__(self) -> int:
        return len(self.table.rows)

    def is_given(self, key: str) -> bool:
        return getattr(self.form, key) is not None

    def candidates(self, key: str) -> list[Column]:
        """The column that the user named for a key, or else those with a usual name for it."""
        if self.is_given(key):
            return [self.table.named(getattr(self.form, key))]
        found = (self.table.find([name]) for name in COLUMNS.get(key, "").split())
        return [column for column in found if column is not None]

    def take(self, key: str, column: Column, remark: str = "") -> None:
        self.taken[key] = f"{column} ({remark})" if remark else str(column)

    def text(self, column: Column) -> pd.Series:
        """Blank cells are empty, and the values of a list are joined by semicolons."""
        return pd.Series([_text(cell) for cell in self.table.rows[column].tolist()], dtype=object)

    def numbers(self, column: Column) -> Floats:
        """Blank cells are NaN. Any other cell must be a number."""
        text = self.text(column)
        numbers = as_numbers(text)
        if len(bad := np.flatnonzero(np.isnan(numbers) & (text != ""))):
            raise InputError(
                f"{self.table.at(self.table.rows.index[bad[0]])}: '{column}' is "
                f"{text[bad[0]]!r}, which is no number. Correct it or leave it blank."
            )
        return numbers

    def meanings(self, key: str) -> dict[str, str]:
        """A setting such as `classes`: a mapping, or "value=meaning" joined by commas."""
        given = getattr(self.form, key) or {}
        if isinstance(given, str):
            pairs = [pair.rpartition("=") for pair in given.split(",")]
            if not all(equals for _, equals, _ in pairs):
                raise InputError(f"{key} should be like 'A=primary,B=residential', not {given!r}.")
            given = {value: meaning for value, _, meaning in pairs}
        return {spelling(value): meaning.strip() for value, meaning in given.items()}

    def refuse_without(self, column_key: str, *keys: str) -> None:
        """These settings are about a column that there is not."""
        for key in filter(self.is_given, keys):
            raise InputError(
                f"{self.table.source}: {key} needs a column for {column_key}, and none is used. "
                + self.advice.give({column_key: "COLUMN"})
            )


def as_numbers(text: pd.Series) -> Floats:
    """NaN for what is no number. A comma before one or two digits is a decimal mark."""
    pointed = text.str.replace(r",(?=\d\d?$|\d{4,}$)", ".", regex=True)
    return np.array(pd.to_numeric(pointed, errors="coerce"), float)


def spelling(value: str) -> str:
    """As values are compared. A minus sign counts."""
    return ("-" if value.strip().startswith("-") else "") + plain(value)


def _text(cell: object) -> str:
    if isinstance(cell, str) and cell.startswith("["):  # a list from osmnx, once it is in a file
        with suppress(ValueError, SyntaxError):
            cell = ast.literal_eval(cell)
    if isinstance(cell, str):
        return "" if cell == "nan" else cell.strip()
    if isinstance(cell, list | tuple | set | np.ndarray):
        return ";".join(sorted(map(_text, cell)))
    if isinstance(cell, bool | np.bool_):
        return "yes" if cell else "no"
    if pd.isna(cell):
        return ""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)

"""Which column of a layer tells what, with its cells as text or as numbers."""

import ast
from contextlib import suppress
from functools import cached_property

import numpy as np
import pandas as pd

from georoute.arrays import Floats
from georoute.errors import InputError
from georoute.inputs.tables.table import Column
from georoute.inputs.text import plain
from georoute.inputs.values.numbers import amounts, as_text, decimals, is_blank
from georoute.network.layers.reading import Layer
from georoute.network.layers.schema import (
    Coded,
    Schema,
    plain_words,
    schema_named,
    schemas,
    spelling,
)
from georoute.network.layers.vocabulary import COLUMNS, names_for_the_way_back

FEW = 0.01  # of the rows: so many odd values draw a warning, and more are refused
_CODED: tuple[Coded, ...] = ("road_class", "direction")
_LONGEST_WORD = 10  # letters
_NO_VALUE = ("nan", "NULL", "<Null>")


class Columns:
    """Remembers the columns that were `taken`, and what was `assumed` or deserves a warning."""

    def __init__(self, layer: Layer) -> None:
        self.table, self.form, self.advice = layer.table, layer.form, layer.form.advice
        self.taken: dict[str, str] = {}
        self.assumed: list[str] = []
        self.warnings: list[str] = []
        self.accounted: set[Column] = set()  # taken, or named in a warning
        self._texts: dict[Column, pd.Series] = {}

    def __len__(self) -> int:
        return len(self.table.rows)

    @cached_property
    def schemas(self) -> list[Schema]:
        """The one that the user named, or else those that the columns and their values show."""
        if self.form.road_schema is not None:
            return [schema_named(self.form.road_schema)]
        found = [schema for schema in schemas().values() if self._follows(schema)]
        return sorted(found, key=lambda schema: schema.name != "osm")  # whose tags say the most

    def schema_of(self, key: str, column: Column) -> Schema | None:
        """The schema that says what this column means. One that the user named speaks for all."""
        if self.form.road_schema is not None:
            return self.schemas[0]
        having = [schema for schema in self.schemas if schema.has(key, column)]
        return having[-1] if having else None  # OSM's names are the most widely borrowed

    def is_given(self, key: str) -> bool:
        return getattr(self.form, key) is not None

    def candidates(self, key: str) -> list[Column]:
        """The column that the user named for a key, or else those with a usual name for it."""
        if (named := getattr(self.form, key)) is not None:
            return [self.table.named(named)] if named else []
        usual = [name for schema in self.schemas for name in schema.columns.get(key, ())]
        return self.named(*usual, *COLUMNS.get(key, "").split())

    def named(self, *names: str) -> list[Column]:
        """All the columns with these names, in any spelling."""
        columns = self.table.rows.columns
        return list(dict.fromkeys(c for name in names for c in columns if plain(c) == plain(name)))

    def way_back(self, key: str, column: Column) -> Column | None:
        """The column of `key` against the line, beside that along it."""
        if self.is_given(f"{key}_back"):
            return next(iter(self.candidates(f"{key}_back")), None)
        return self.twin(column)

    def twin(self, column: Column) -> Column | None:
        """The column that is named as the way back of this one."""
        return self.table.find(names_for_the_way_back(column))

    def take(self, key: str, *columns: Column, remark: str = "") -> None:
        self.accounted.update(columns)
        self.taken[key] = ", ".join(map(str, columns)) + (f" ({remark})" if remark else "")

    def text(self, column: Column) -> pd.Series:
        """Blank cells are empty, and the values of a list are joined by semicolons."""
        if column not in self._texts:
            cells = self.table.rows[column]
            try:
                codes, values = pd.factorize(cells)
            except (TypeError, NotImplementedError):  # lists
                codes, values = np.arange(len(cells)), cells
            texts = np.array([*map(_text, values.tolist()), ""], object)
            self._texts[column] = pd.Series(texts[codes], dtype=object)
        return self._texts[column]

    def spelt(self, column: Column) -> pd.Series:
        """As values are compared."""
        text = self.text(column)
        return text.map({cell: spelling(cell) for cell in text.unique()})

    def numbers(self, column: Column) -> Floats:
        """Blank cells are NaN. Any other cell must be a number."""
        text, cells = self.text(column), self.table.rows[column]
        mark = self.form.decimal or (None if text.str.contains(",").any() else ".")
        numbers = amounts(cells, self.table, mark)
        is_infinite = text.str.lower().isin(["inf", "infinity"]).to_numpy()
        numbers[is_infinite] = np.inf
        if len(bad := np.flatnonzero(np.isnan(numbers) & ~is_blank(as_text(text)))):
            raise InputError(
                f"{self.table.at(cells.index[bad[0]])}: '{column}' is {text[bad[0]]!r}, which is "
                "no number. Correct it or leave it blank."
            )
        return numbers

    def meanings(self, key: str) -> dict[str, str]:
        """A setting such as `classes`: a mapping, or "value=meaning" joined by commas."""
        given = getattr(self.form, key) or {}
        if isinstance(given, str):
            pairs = [pair.rpartition("=") for pair in given.split(",")]
            if not all(equals for _, equals, _ in pairs):
                raise InputError(f"{key} should be like 'A=MEANING,B=MEANING', not {given!r}.")
            given = {value: meaning for value, _, meaning in pairs}
        return {spelling(value): meaning.strip() for value, meaning in given.items()}

    def refuse_without(self, column_key: str, *keys: str) -> None:
        """These settings are about a column that there is not."""
        for key in keys:
            if getattr(self.form, key):
                raise InputError(
                    f"{self.table.source}: {key} needs a column for {column_key}, and none is "
                    "used. " + self.advice.give({column_key: "COLUMN"})
                )

    def _follows(self, schema: Schema) -> bool:
        """It has the schema's marks or a word of its own, and its codes are that schema's."""
        names = {str(column).strip().lower() for column in self.table.rows.columns}
        is_marked = any(names.issuperset(marks) for marks in schema.known_by)
        for key in _CODED:
            codes = schema.codes(key)
            for column in self.named(*schema.columns.get(key, ())):
                if key == "road_class" and (schema.other_classes or schema.name == "overture"):
                    continue
                values = self.spelt(column)
                if (~values.isin(["", *codes])).mean() > FEW and schema.name != "osm":
                    return False
                is_marked |= any(_is_only_of(schema, key, value) for value in values.unique())
        return is_marked


def _is_only_of(schema: Schema, key: Coded, value: str) -> bool:
    """Whether it is a phrase, such as "Same direction", that no other schema has."""
    owners = [other for other in schemas().values() if value in other.codes(key)]
    is_a_phrase = value in plain_words(key) and len(value) > _LONGEST_WORD
    return is_a_phrase and owners == [schema] and schema.name != "osm"


def as_numbers(text: pd.Series) -> Floats:
    """NaN for what is no number."""
    return decimals(as_text(text))


def _text(cell: object) -> str:
    if isinstance(cell, str) and cell.startswith("["):  # a list from osmnx, once it is in a file
        with suppress(ValueError, SyntaxError, RecursionError):
            cell = ast.literal_eval(cell)
    if isinstance(cell, str):
        return "" if cell.strip() in _NO_VALUE else cell.strip().removesuffix(".0")
    if isinstance(cell, list | tuple | set | np.ndarray):
        return ";".join(sorted(map(_text, cell)))
    if isinstance(cell, bool | np.bool_):
        return "yes" if cell else "no"
    if pd.isna(cell):
        return ""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)

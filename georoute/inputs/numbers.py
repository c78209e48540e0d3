"""Columns of numbers, written with a decimal point or a decimal comma."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from georoute.arrays import Floats
from georoute.errors import InputError

_NUMBER = r"^[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?$"
_BLANKS = " \t\xa0\u202f\"'"
_COULD_BE_GROUPED = r"-?[1-9]\d{0,2}[.,]\d{3}"


def as_text(column: pd.Series) -> pa.Array:
    """Trimmed text; a missing value is empty."""
    if pd.api.types.is_float_dtype(column) and (column.dropna() % 1 == 0).all():
        column = column.astype("Int64")
    text = pa.array(column.astype("string[pyarrow]").array)
    text = text.combine_chunks() if isinstance(text, pa.ChunkedArray) else text
    return pc.utf8_trim(pc.fill_null(text, ""), _BLANKS)


def decimals(text: pa.Array) -> Floats:
    """Numbers whose only mark is the decimal one; anything else is NaN."""
    text = pc.replace_substring(pc.replace_substring(text, ",", "."), "−", "-")
    valid = pc.if_else(pc.match_substring_regex(text, _NUMBER), text, None)
    values: Floats = np.array(pc.cast(valid, pa.float64()).to_numpy(zero_copy_only=False))
    values[np.isinf(values)] = np.nan
    return values


def amounts(column: pd.Series, source: str) -> Floats:
    """Numbers that may have thousands separators; anything else is NaN.

    Whether a lone mark is decimal follows from the rest of the column. If nothing there tells, the
    column is refused.
    """
    if pd.api.types.is_numeric_dtype(column):
        return np.array(column.to_numpy(float, na_value=np.nan))
    text = pd.Series(as_text(column), column.index, "string[pyarrow]")
    text = text.str.replace("[ \xa0\u202f'’]", "", regex=True)
    marked = text[text.str.contains("[.,]")]
    telling = marked[~marked.str.fullmatch(_COULD_BE_GROUPED)]
    if len(marked) and not len(telling):
        raise InputError(
            f"{source}, row {marked.index[0]}: {marked.iloc[0]!r} in '{column.name}' could be "
            "thousands or decimals. Save the column without thousands separators, or with other "
            "than three decimals."
        )
    marks = re.findall("[.,]", telling.iloc[0]) if len(telling) else ["."]
    last_is_decimal = len(marks) == 1 or marks[-1] != marks[0]
    grouping = {".": ",", ",": "."}[marks[-1]] if last_is_decimal else marks[-1]
    grouped = text.str.fullmatch(rf"-?\d{{1,3}}(\{grouping}\d{{3}})+([.,]\d*)?")
    text = text.mask(grouped, text.str.replace(grouping, "", regex=False))
    return decimals(as_text(text))


def required(values: Floats, column: pd.Series, source: str) -> Floats:
    """`values`, unless some cell of the column they came from was no number."""
    if len(bad := np.flatnonzero(np.isnan(values))):
        others = f" ({len(bad) - 1} more like it)" if len(bad) > 1 else ""
        raise InputError(
            f"{source}, row {column.index[bad[0]]}: '{column.name}' should be a number, not "
            f"{column.iloc[bad[0]]!r}{others}. Correct or remove the row."
        )
    return values

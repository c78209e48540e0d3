"""Columns of numbers, written with a decimal point or a decimal comma."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from georoute.arrays import Bools, Floats
from georoute.errors import InputError
from georoute.inputs.tables.table import Table

COULD_BE_GROUPED = r"[-+]?[1-9]\d{0,2}[.,]\d{3}"
_NUMBER = r"^[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?$"
_SPACES, _QUOTES = " \t\xa0\u202f", "\"'"
_BLANKS = _SPACES + _QUOTES
# Wholly in quotes, or after the apostrophe that makes a spreadsheet keep it as text.
_QUOTED = r"""^(?:"([^"]*)"|'([+=@].*|-\D.*)|'([^']*)'|'([-\d].*))$"""
_NOTHING = ("", "-", "--", ".", "?", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "\\n")
_OTHER_MARK = {".": ",", ",": "."}


def as_text(column: pd.Series) -> pa.Array:
    """Text without spaces or quotes at its ends; a missing value is empty."""
    return pc.utf8_trim(_untrimmed(column), _BLANKS)


def as_label(column: pd.Series) -> pa.Array:
    """As `as_text`, but quotes that belong to a name stay, as in St Thomas' or Base "A"."""
    text = pc.utf8_trim(_untrimmed(column), _SPACES)
    if not any(pc.any(pc.starts_with(text, quote)).as_py() for quote in _QUOTES):
        return text
    return pc.utf8_trim(pc.replace_substring_regex(text, _QUOTED, r"\1\2\3\4"), _SPACES)


def _untrimmed(column: pd.Series) -> pa.Array:
    if pd.api.types.is_float_dtype(column):
        known = column.dropna()
        if ((known % 1 == 0) & (known.abs() < 2**63)).all():
            column = column.astype("Int64")
    elif column.dtype == object:
        column = column.map(str, na_action="ignore")
    text = pa.array(column.astype("string[pyarrow]").array)
    text = text.combine_chunks() if isinstance(text, pa.ChunkedArray) else text
    return pc.fill_null(text, "")


def is_blank(text: pa.Array) -> Bools:
    """Empty, or a word such as NULL that programs write for that."""
    lengths = np.asarray(pc.binary_length(text))
    blank: Bools = lengths == 0
    if (short := ~blank & (lengths <= max(map(len, _NOTHING)))).any():
        words = pc.utf8_lower(text.filter(short))
        blank[short] = np.asarray(pc.is_in(words, pa.array(_NOTHING, text.type)))
    return blank


def narrowed(text: pa.Array) -> pa.Array:
    """With plain digits, marks and spaces for the wide ones of East Asian text."""
    is_ascii = pc.all(pc.string_is_ascii(text)).as_py() is not False
    return text if is_ascii else pc.utf8_normalize(text, "NFKC")


def decimals(text: pa.Array) -> Floats:
    """Numbers whose only mark is the decimal one; anything else is NaN."""
    text = pc.replace_substring(pc.replace_substring(narrowed(text), ",", "."), "−", "-")
    valid = pc.if_else(pc.match_substring_regex(text, _NUMBER), text, None)
    values: Floats = np.array(pc.cast(valid, pa.float64()).to_numpy(zero_copy_only=False))
    values[np.isinf(values)] = np.nan
    return values


def amounts(
    column: pd.Series, table: Table, mark: str | None, elsewhere: str | None = None
) -> Floats:
    """Numbers that may have thousands separators; anything else is NaN.

    The decimal `mark`, if the user did not name it, follows from the rest of the column, or from
    the mark that the table uses `elsewhere`. If nothing tells, the column is refused.
    """
    if pd.api.types.is_numeric_dtype(column):
        return np.array(column.to_numpy(float, na_value=np.nan))
    text = pd.Series(as_text(column), column.index, "string[pyarrow]")
    text = text.str.replace("[ \xa0\u202f'’]", "", regex=True)
    grouping = _OTHER_MARK[mark or _decimal_mark(text, column, table, elsewhere)]
    grouped = text.str.fullmatch(
        rf"[-+]?\d{{1,3}}(\{grouping}\d{{2}})*(\{grouping}\d{{3}})+([.,]\d*)?"
    )
    text = text.mask(grouped, text.str.replace(grouping, "", regex=False))
    return decimals(as_text(text))


def _decimal_mark(text: pd.Series, column: pd.Series, table: Table, elsewhere: str | None) -> str:
    marked = text[text.str.fullmatch(r"[-+\deE]*[.,][-+\d.,eE]+")]
    telling = marked[~marked.str.fullmatch(COULD_BE_GROUPED)]
    if len(telling):
        marks: list[str] = re.findall("[.,]", telling.iloc[0])
        last_is_decimal = len(marks) == 1 or marks[-1] != marks[0]
        return marks[-1] if last_is_decimal else _OTHER_MARK[marks[-1]]
    if not len(marked):
        return "."
    written = marked.iloc[0]
    if elsewhere and elsewhere not in written and not text.str.fullmatch(r"\d{4,}").any():
        return elsewhere
    separator, whole = written[-4], re.sub("[.,]", "", written)
    raise InputError(
        f"{table.at(marked.index[0])}: {written!r} in '{column.name}' could be thousands or "
        "decimals. Choose the decimal mark:"
        + table.advice.menu(
            [
                (f"it is {whole}", {"decimal": _OTHER_MARK[separator]}),
                (f"it is between {whole[:-3]} and {int(whole[:-3]) + 1}", {"decimal": separator}),
            ]
        )
    )


def required(values: Floats, column: pd.Series, table: Table) -> Floats:
    """`values`, unless some cell of the column they came from was no number."""
    if len(bad := np.flatnonzero(np.isnan(values))):
        others = f" ({len(bad) - 1} more like it)" if len(bad) > 1 else ""
        cure = "Correct or remove the row." if len(bad) < len(values) else "Correct the column."
        raise InputError(
            f"{table.at(column.index[bad[0]])}: '{column.name}' should be a number, not "
            f"{column.iloc[bad[0]]!r}{others}. {cure}"
        )
    return values

"""Delimited text in any usual encoding and separator, with title rows and blank rows."""

import csv
import io
from collections.abc import Callable, Sequence
from itertools import count, islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from georoute.errors import InputError
from georoute.inputs.text import file_encoding

HEADER_SEARCH_ROWS = 30
_SEPARATORS = ",;\t|"
_HEAD_CHARACTERS = 100_000


def read_delimited(
    path: Path, is_header: Callable[[list[str]], bool]
) -> tuple[pd.DataFrame, str, dict[int, list[str]]]:
    """The cells as text, a description of the format, and the rows that have too many cells."""
    encoding = file_encoding(path)
    with path.open(encoding=encoding, errors="replace", newline="") as stream:
        head = stream.read(_HEAD_CHARACTERS)
    separator, first, header = _find_header(path, head, is_header)
    odd: dict[int, str] = {}

    def keep_aside(row: Any) -> str:
        odd[row.number] = row.text
        return "skip"

    names = [str(i) for i in range(len(header))]
    try:
        table = pyarrow.csv.read_csv(
            path,
            pyarrow.csv.ReadOptions(
                use_threads=False,  # or rows have no numbers
                block_size=1 << 23,
                column_names=names,
                encoding=encoding.removesuffix("-sig"),
            ),
            pyarrow.csv.ParseOptions(
                delimiter=separator,
                newlines_in_values=True,
                ignore_empty_lines=False,
                invalid_row_handler=keep_aside,
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except (pa.ArrowException, UnicodeError) as error:
        raise InputError(f"{path} is not a readable table ({error}). Save it as CSV.") from None
    numbers = np.delete(np.arange(1, len(table) + len(odd) + 1), np.array(list(odd), int) - 1)
    below = int(np.searchsorted(numbers, first + 1, "right"))
    table, numbers = table.slice(below), numbers[below:]
    if _has_line_ends(table, odd):
        _refuse_open_quotes(path, encoding, separator)

    misshapen, mended = {}, {}
    for number, text in odd.items():
        cells = next(
            csv.reader([text.strip("\x1a\0")], delimiter=separator, skipinitialspace=True), []
        )
        if any(map(str.strip, cells[len(names) :])) and number > first + 1:
            misshapen[number] = cells
        elif number > first + 1:
            mended[number] = (cells + [""] * len(names))[: len(names)]
    if mended:
        more = [
            pa.array(column, pa.large_string()) for column in zip(*mended.values(), strict=True)
        ]
        numbers = np.concatenate([numbers, list(mended)])
        table = pa.concat_tables([table, pa.table(more, names)])
        if (np.diff(numbers) < 0).any():
            table, numbers = table.take(np.argsort(numbers)), np.sort(numbers)
    form = f"text in {encoding.removesuffix('-sig')}, separated by {separator!r}"
    return text_frame(header, table.columns, numbers), form, misshapen


def text_frame(header: list[str], columns: Sequence[Any], numbers: Any) -> pd.DataFrame:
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


def _find_header(
    path: Path, head: str, is_header: Callable[[list[str]], bool]
) -> tuple[str, int, list[str]]:
    """The separator, the number of rows above the header, and the header."""
    options = []
    for separator in _SEPARATORS:
        reader = csv.reader(
            io.StringIO(head, newline=""), delimiter=separator, skipinitialspace=True
        )
        try:
            rows = list(islice(reader, HEADER_SEARCH_ROWS))
        except csv.Error:
            continue
        for i, row in enumerate(rows):
            fits = is_header([cell.strip() for cell in row])
            filled = sum(bool(cell.strip()) for cell in row)
            options.append(((fits, -i * fits, filled, -i), separator, i, row))
    if not options or not max(options)[0][2]:
        raise InputError(f"{path} has no header row. Save it as CSV with column names on top.")
    return max(options)[1:]


def _has_line_ends(table: Any, odd: dict[int, str]) -> bool:
    """Whether any cell may span lines. A look at the bytes is enough to say no."""
    buffers = (chunk.buffers()[2] for column in table.columns for chunk in column.chunks)
    in_cells = any(b and np.frombuffer(b, np.uint8).min() <= ord("\r") for b in buffers)
    return in_cells or any("\n" in text or "\r" in text for text in odd.values())


def _refuse_open_quotes(path: Path, encoding: str, separator: str) -> None:
    """A quote that is never closed would swallow the rows after it without a trace."""
    with path.open(encoding=encoding, errors="replace", newline="") as stream:
        reader = csv.reader(stream, delimiter=separator, skipinitialspace=True, strict=True)
        for row in count(1):
            first_line = reader.line_num + 1
            try:
                if next(reader, None) is None:
                    return
            except csv.Error:
                if reader.line_num > first_line:
                    raise InputError(
                        f"{path}, row {row}: a quote is not closed, so later rows would be lost "
                        "inside it. Close or remove the quote."
                    ) from None

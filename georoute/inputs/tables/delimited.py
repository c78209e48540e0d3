"""Delimited text in any usual encoding and separator, with title rows and blank rows."""

import csv
import io
from contextlib import suppress
from itertools import count, islice
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from georoute.errors import InputError
from georoute.inputs.advice import Advice
from georoute.inputs.tables.headers import HEADER_SEARCH_ROWS, Header, find_header
from georoute.inputs.tables.table import IsHeader, Table, text_frame

_SEPARATORS = ",;\t|"
_HEAD_CHARACTERS = 100_000


def read_delimited(
    path: Path, source: str, encoding: str, is_header: IsHeader, advice: Advice
) -> Table:
    """Every cell as text. Rows with too many cells are kept apart, and short ones filled up."""
    with path.open(encoding=encoding, errors="replace", newline="") as stream:
        head = stream.read(_HEAD_CHARACTERS)
    separator, (_, _, header, above, is_written) = _find_header(source, head, is_header)
    odd: dict[int, str] = {}

    def keep_aside(row: pyarrow.csv.InvalidRow) -> str:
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
        raise InputError(f"{source} is not a readable table ({error}). Save it as CSV.") from None
    numbers = np.delete(np.arange(1, len(table) + len(odd) + 1), np.array(list(odd), int) - 1)
    below = int(np.searchsorted(numbers, above, "right"))
    table, numbers = table.slice(below), numbers[below:]
    if _has_line_ends(table, odd):
        _refuse_open_quotes(path, source, encoding, separator)

    misshapen, mended = {}, {}
    for number, text in odd.items():
        cells = next(
            csv.reader([text.strip("\x1a\0")], delimiter=separator, skipinitialspace=True), []
        )
        if any(map(str.strip, cells[len(names) :])) and number > above:
            misshapen[number] = cells
        elif number > above:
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
    rows = text_frame(header, table.columns, numbers)
    return Table(source, rows, form, advice, misshapen, has_header=is_written)


def _find_header(source: str, head: str, is_header: IsHeader) -> tuple[str, Header]:
    """The separator that gives the best header, and that header."""
    headers = {}
    for separator in _SEPARATORS:
        reader = csv.reader(
            io.StringIO(head, newline=""), delimiter=separator, skipinitialspace=True
        )
        with suppress(csv.Error):
            if header := find_header(list(islice(reader, HEADER_SEARCH_ROWS)), is_header):
                headers[separator] = header
    if not headers:
        raise InputError(f"{source} has no header row. Save it as CSV with column names on top.")

    def merit(separator: str) -> tuple[bool, bool, int]:
        # Decimal commas cut the rows of data into many cells, but leave the header in one.
        header = headers[separator]
        return header.fits, header.filled > 1 and header.is_written, header.filled

    best = max(headers, key=merit)
    return best, headers[best]


def _has_line_ends(table: pa.Table, odd: dict[int, str]) -> bool:
    """Whether any cell may span lines. A look at the bytes is enough to say no."""
    buffers = (chunk.buffers()[2] for column in table.columns for chunk in column.chunks)
    in_cells = any(b and np.frombuffer(b, np.uint8).min() <= ord("\r") for b in buffers)
    return in_cells or any("\n" in text or "\r" in text for text in odd.values())


def _refuse_open_quotes(path: Path, source: str, encoding: str, separator: str) -> None:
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
                        f"{source}, row {row}: a quote is not closed, so later rows would be lost "
                        "inside it. Close or remove the quote."
                    ) from None

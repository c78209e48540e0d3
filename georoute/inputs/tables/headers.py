"""Finds the row of column names among the first rows of a text file or a sheet."""

import re
from typing import NamedTuple

from georoute.inputs.tables.table import IsHeader

HEADER_SEARCH_ROWS = 30
_DATA = re.compile(r"[-+(]?\d+[.,]\d{3,}.*|.*\d:\d\d.*|\d+[-/.]\d+[-/.]\d+", re.DOTALL)
_NUMBERS = re.compile(r"-?\d[-\d.,;|\s\"]*")  # one, or several under another separator


class Header(NamedTuple):
    """Headers compare by how good they are."""

    fits: bool  # it names what the reader wants
    filled: int  # cells
    names: list[str]
    rows_before_data: int
    is_written: bool = True  # or else the names are made up


def find_header(rows: list[list[str]], is_header: IsHeader) -> Header | None:
    """The fullest row that `is_header`, or failing that the names right above the data.

    Data without names gets "column 1" and so on. None if no cell is filled.
    """
    rows = [[cell.strip() for cell in row] for row in rows]
    filled = [sum(map(bool, row)) for row in rows]
    if not any(filled):
        return None
    is_data = list(map(_is_data, rows))
    wide = [i for i, count in enumerate(filled) if 2 * count > max(filled)]
    fitting = [i for i, row in enumerate(rows) if not is_data[i] and is_header(row)]
    if not fitting and wide and is_header([c for c in rows[wide[0]] if not _DATA.fullmatch(c)]):
        fitting = wide[:1]  # some of its names are times or dates
    first_data = next((i for i in wide if is_data[i]), len(rows))
    above = [i for i in wide if i < first_data]
    if not fitting and not above:
        names = [f"column {i}" for i in range(1, len(rows[first_data]) + 1)]
        return Header(False, filled[first_data], names, first_data, False)
    best = max(fitting or above, key=filled.__getitem__)
    return Header(bool(fitting), filled[best], rows[best], best + 1)


def _is_data(row: list[str]) -> bool:
    """It has a time or a coordinate, or is mostly numbers, other than pandas' names 0, 1, 2."""
    cells = [cell for cell in row if cell]
    numbers = sum(bool(_NUMBERS.fullmatch(cell)) for cell in cells)
    is_numbers = cells and _NUMBERS.fullmatch(row[0]) and 2 * numbers > len(cells)
    counts_up = len(row) > 1 and row == [str(i) for i in range(len(row))]
    return any(map(_DATA.fullmatch, row)) or bool(is_numbers and not counts_up)

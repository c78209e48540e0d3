"""Excel and OpenDocument workbooks."""

from datetime import date, datetime, timedelta
from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np
import pyarrow as pa

from georoute.errors import InputError, suggest
from georoute.inputs.formats import TableFormat
from georoute.inputs.tables.headers import HEADER_SEARCH_ROWS, find_header
from georoute.inputs.tables.table import IsHeader, Table, text_frame


def read_workbook(file: Path, source: str, form: TableFormat, is_header: IsHeader) -> list[Table]:
    """The sheets that were named, or else the only one that has the wanted header."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with file.open("rb") as stream:
            book = CalamineWorkbook.from_filelike(stream)
        names = matching(book.sheet_names, form.sheet, source, "sheet")
        sheets = {name: book.get_sheet_by_name(name) for name in names}
    except CalamineError as error:
        raise InputError(f"{source} is not a readable workbook ({error}). Save it again.") from None
    headers = {}
    for name, sheet in sheets.items():
        top = [list(map(_cell_text, row)) for row in sheet.to_python(False, HEADER_SEARCH_ROWS)]
        if header := find_header(top, is_header):
            headers[name] = header
    if not headers:
        raise InputError(f"{source} has no filled cells.")
    chosen = [name for name, header in headers.items() if header.fits]
    if not chosen:
        widest = max(header.filled for header in headers.values())
        chosen = [name for name, header in headers.items() if header.filled == widest]
    if len(chosen) > 1 and form.sheet is None:
        menu = [(repr(name), {"sheet": name}) for name in chosen[:12]]
        raise InputError(
            f"{source} has several such sheets. Choose:"
            + form.advice.menu([*menu, ("all as one table", {"sheet": "*"})])
        )
    tables = []
    for name in chosen:
        _, _, columns, above, is_written = headers[name]
        body = sheets[name].to_python(False)[above:]
        cells = [
            pa.array([_cell_text(row[i]) for row in body], pa.string()) for i in range(len(columns))
        ]
        rows = text_frame(columns, cells, above + 1 + np.arange(len(body)))
        label = source if len(chosen) == 1 else f"{source}, sheet {name}"
        kind = f"workbook, sheet {name!r}"
        tables.append(Table(label, rows, kind, form.advice, has_header=is_written))
    return tables


def matching(names: list[str], wanted: str | None, source: str, kind: str) -> list[str]:
    """The sheets, layers or packed files that a user asked for, by name or by a pattern with *."""
    if wanted is None or wanted in names:
        return names if wanted is None else [wanted]
    if not (found := [name for name in names if fnmatchcase(name, wanted)]):
        raise InputError(f"{source} has no {kind} '{wanted}'. {suggest(wanted, names)}")
    return found


def _cell_text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, date) and not isinstance(cell, datetime):
        return f"{cell} 00:00:00"  # a workbook does not tell a date from its midnight
    if isinstance(cell, timedelta):
        return str(timedelta(seconds=round(cell.total_seconds())))
    return str(cell).strip()

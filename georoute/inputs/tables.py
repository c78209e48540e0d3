"""One reader for users' tables: delimited text, workbooks, Parquet and GIS files."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from pathlib import Path
from typing import Any

import pandas as pd
import psutil
import pyarrow as pa
import pyarrow.parquet

from georoute.errors import InputError, TooLargeError, listed, suggest
from georoute.files import PathLike, existing_file
from georoute.inputs.delimited import HEADER_SEARCH_ROWS, read_delimited, text_frame
from georoute.inputs.text import plain

IsHeader = Callable[[list[str]], bool]

LARGEST_BYTES = 2_000_000_000
LARGEST_PACKED_BYTES = 200_000_000  # workbooks and Parquet, which unpack to ten times their size
_MEMORY_PER_BYTE = 4
_GIS = {".gpkg", ".geojson", ".json", ".shp", ".zip", ".fgb", ".kml", ".gml"}


@dataclass
class Table:
    """`rows` is indexed by row number as a spreadsheet shows it. Blank rows are left out."""

    source: str
    rows: pd.DataFrame
    form: str  # such as "CSV, utf-8, separated by ';'"
    misshapen: dict[int, list[str]] = field(default_factory=dict)  # rows with too many cells

    def find(self, names: Sequence[str]) -> Any | None:
        return find_column(self.rows.columns, names)

    def named(self, column: str, option: str) -> Any:
        """The column that a user named in `option`."""
        found = column if column in self.rows.columns else self.find([plain(column)])
        if found is None:
            cure = suggest(column, map(str, self.rows.columns))
            raise InputError(f"{self.source} has no column '{column}' ({option}). {cure}")
        return found


def find_column(columns: Iterable[Any], names: Sequence[str]) -> Any | None:
    """The column that bears the earliest of `names`, in any spelling."""
    by_name = {plain(column): column for column in reversed(list(columns))}
    return next((by_name[name] for name in names if name in by_name), None)


def read_table(source: Any, what: str, is_header: IsHeader, sheet: str | None = None) -> Table:
    """A file or a DataFrame. In text and workbooks, the header is the first row that `is_header`,
    or failing that the first of the fullest rows.
    """
    if isinstance(source, pd.DataFrame):
        return Table(f"The {what} table", _numbered(source), "DataFrame")
    if not isinstance(source, str) and not hasattr(source, "__fspath__"):
        raise InputError(
            f"The {what} should be a file or a DataFrame, not {type(source).__name__}."
        )
    file = existing_file(source, what)
    with file.open("rb") as stream:
        head = stream.read(8)
    suffix = file.suffix.lower()
    is_workbook = head.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")) and suffix != ".zip"
    is_parquet = head.startswith(b"PAR1") or suffix == ".parquet"
    _check_size(file, packed=is_workbook or is_parquet)
    if is_workbook:
        return _read_workbook(file, is_header, sheet)
    if is_parquet or suffix in _GIS:
        rows = _read_parquet(file) if is_parquet else _read_gis(file, sheet)
        return Table(
            str(file), _numbered(rows), "Parquet" if is_parquet else f"GIS file ({suffix})"
        )
    if head.startswith(b"\x1f\x8b"):
        raise InputError(f"{file} is compressed. Unpack it first.")
    return Table(str(file), *read_delimited(file, is_header))


def _check_size(file: Path, packed: bool) -> None:
    limit = LARGEST_PACKED_BYTES if packed else LARGEST_BYTES
    limit = min(
        limit, limit * psutil.virtual_memory().available // (_MEMORY_PER_BYTE * LARGEST_BYTES)
    )
    if (size := file.stat().st_size) > limit:
        raise TooLargeError(
            f"{file} is {size / 1e6:,.0f} MB; the limit for this kind of file, with the memory "
            f"that is free, is {limit / 1e6:,.0f} MB. Export fewer columns or a shorter period."
        )


def _numbered(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.set_axis(pd.RangeIndex(1, len(rows) + 1, name="row"))


def _read_workbook(file: Path, is_header: IsHeader, sheet: str | None) -> Table:
    """The named sheet, or else the only one that has the wanted header."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with file.open("rb") as stream:
            book = CalamineWorkbook.from_filelike(stream)
        if sheet is not None and sheet not in book.sheet_names:
            raise InputError(f"{file} has no sheet '{sheet}'. {suggest(sheet, book.sheet_names)}")
        sheets = {
            name: book.get_sheet_by_name(name) for name in ([sheet] if sheet else book.sheet_names)
        }
    except CalamineError as error:
        raise InputError(f"{file} is not a readable workbook ({error}). Save it again.") from None
    headers = {}
    for name, cells in sheets.items():
        top = [list(map(_cell_text, row)) for row in cells.to_python(False, HEADER_SEARCH_ROWS)]
        if any(map(any, top)):
            fullest = max(range(len(top)), key=lambda i: sum(map(bool, top[i])))
            found = next((i for i, row in enumerate(top) if is_header(row)), None)
            headers[name] = (found is not None, fullest if found is None else found)
    fitting = [name for name, (fits, _) in headers.items() if fits]
    if len(fitting) > 1:
        raise InputError(
            f"{file} has several such sheets: {listed(fitting)}. Name one with --sheet."
        )
    if not headers:
        raise InputError(f"{file} has no filled cells.")
    name = (fitting or list(headers))[0]
    first = headers[name][1]
    header, *body = sheets[name].to_python(False)[first:]
    columns = [
        pa.array([_cell_text(row[i]) for row in body], pa.string()) for i in range(len(header))
    ]
    numbers = range(first + 2, first + 2 + len(body))
    return Table(
        str(file),
        text_frame(list(map(_cell_text, header)), columns, numbers),
        f"workbook, sheet {name!r}",
    )


def _cell_text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, date) and not isinstance(cell, datetime):
        return f"{cell} 00:00:00"  # a workbook does not tell a date from its midnight
    return str(cell).strip()


def _read_parquet(file: Path) -> pd.DataFrame:
    try:
        if b"geo" in (pyarrow.parquet.read_schema(file).metadata or {}):
            import geopandas as gpd

            return gpd.read_parquet(file)
        return pd.read_parquet(file)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{file} cannot be read as Parquet: {error}") from None


def _read_gis(file: PathLike, layer: str | None) -> pd.DataFrame:
    import pyogrio
    import shapely
    from pyogrio.errors import DataLayerError, DataSourceError

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # GDAL repeats its errors as warnings
            layers = [name for name, kind in pyogrio.list_layers(file) if kind is not None]
            if layer is None and len(layers) > 1:
                raise InputError(
                    f"{file} has several layers: {listed(layers)}. Name one with --sheet."
                )
            return pyogrio.read_dataframe(file, layer=layer or next(iter(layers), None))
    except (DataSourceError, DataLayerError, shapely.errors.GEOSException, UnicodeError) as error:
        raise InputError(f"{file} cannot be read as a GIS file: {error}") from None

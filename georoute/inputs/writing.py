"""Writes tables and geodata by the file's extension. In CSV and workbooks, text stays text."""

import warnings
from pathlib import Path
from typing import Any

import pandas as pd

from georoute.errors import InputError, TooLargeError
from georoute.files import PathLike, check_writable, replacing
from georoute.inputs.text import FORMULA, NUMBER, spreadsheet_text

TABLES = (".csv", ".parquet", ".xlsx", ".gpkg", ".geojson")
PICTURES = (".png", ".svg", ".pdf")
MAPS = (*TABLES, *PICTURES, ".html")
_DRIVERS = {".gpkg": "GPKG", ".geojson": "GeoJSON"}
_SHEET_ROWS = 1_048_575


def check_output(path: PathLike, suffixes: tuple[str, ...]) -> Path:
    target = check_writable(path)
    if target.suffix.lower() not in suffixes:
        raise InputError(f"{target}: this is written as {', '.join(suffixes)}. Name the file so.")
    return target


def write_table(table: pd.DataFrame, path: PathLike) -> None:
    """Geometry goes into GIS files and Parquet; a CSV or workbook gets the other columns."""
    spatial = hasattr(table, "crs")
    suffix = check_output(path, TABLES if spatial else TABLES[:3]).suffix.lower()
    if suffix in _DRIVERS:
        write_layers({Path(path).stem: table}, path)
        return
    with replacing(path) as partial:
        if suffix == ".parquet":
            table.set_axis(_distinct(table.columns), axis=1).to_parquet(partial, index=False)
            return
        plain = pd.DataFrame(table.drop(columns=table.active_geometry_name) if spatial else table)
        if suffix == ".csv":
            _defused(plain).to_csv(partial, index=False)
        else:
            _write_workbook(plain, partial)


def write_layers(layers: dict[str, Any], path: PathLike) -> None:
    """All layers to a GeoPackage, or the first to GeoJSON."""
    suffix = check_output(path, tuple(_DRIVERS)).suffix.lower()
    with replacing(path) as partial, warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # about the temporary name's extension
        for name, frame in list(layers.items())[: None if suffix == ".gpkg" else 1]:
            frame = frame.set_axis(_distinct(frame.columns, reserved=("fid", "geom")), axis=1)
            frame.to_file(partial, layer=name, driver=_DRIVERS[suffix], index=False)


def _distinct(columns: Any, reserved: tuple[str, ...] = ()) -> list[str]:
    names: list[str] = []
    for name in map(str, columns):
        while name.lower() in (*reserved, *map(str.lower, names)):
            name += "_"
        names.append(name)
    return names


def _defused(table: pd.DataFrame) -> pd.DataFrame:
    table = table.copy()
    for i, dtype in enumerate(table.dtypes):
        if dtype.kind in "OU":
            text = table.iloc[:, i].astype("string[pyarrow]")
            risky = (text.str.match(FORMULA) & ~text.str.match(NUMBER)).fillna(False)
            table.isetitem(i, text.mask(risky, "'" + text))
    return table.rename(columns=lambda name: spreadsheet_text(str(name)))


def _write_workbook(table: pd.DataFrame, path: Path) -> None:
    if len(table) > _SHEET_ROWS:
        raise TooLargeError(
            f"A workbook holds {_SHEET_ROWS:,} rows, not {len(table):,}. Write CSV."
        )
    zoned = table.select_dtypes("datetimetz").columns  # a workbook has no time zones
    options = {"strings_to_formulas": False, "strings_to_urls": False}
    with (
        path.open("wb") as out,
        pd.ExcelWriter(out, engine="xlsxwriter", engine_kwargs={"options": options}) as book,
    ):
        sheet = book.book.add_worksheet("Sheet1")
        sheet.add_write_handler(
            str,
            lambda s, row, column, text, *style: (
                s.write_string(row, column, text, *style) if text else None
            ),
        )
        table.astype(dict.fromkeys(zoned, str)).to_excel(book, sheet_name="Sheet1", index=False)

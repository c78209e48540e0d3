"""Zones that a plain table gives as text: outlines in WKT, or the ids of H3 cells."""

import re

import geopandas as gpd
import pandas as pd
import shapely

from georoute.errors import InputError
from georoute.inputs.coordinates import WGS84
from georoute.inputs.extras import extra
from georoute.inputs.formats import Format
from georoute.inputs.roles.place_columns import is_header_of_places
from georoute.inputs.roles.words import name_of
from georoute.inputs.tables.table import Column, Table
from georoute.inputs.values.numbers import as_text

_H3_TEXT = re.compile(r"(0x)?0?8[0-9a-f]{14}", re.IGNORECASE)
_H3_NUMBER = re.compile(r"(5[7-9]|6[0-4])\d{16}")
_H3_NAME = re.compile("h3|hex|cell", re.IGNORECASE)


def has_cells(header: list[str]) -> bool:
    """Whether a row may be the header of a table of H3 cells."""
    names = [cell for cell in header if cell.strip()]
    return len(names) > 1 and any(len(name) < 20 and _H3_NAME.search(name) for name in names)


def with_written_shapes(table: Table) -> pd.DataFrame:
    """Its rows, as a GeoDataFrame if they hold shapes. Columns of coordinates come first."""
    rows = table.rows
    others = [str(column) for column in rows.columns if not name_of(column).says("place")]
    if is_header_of_places(others, Format()):
        return rows
    for column in rows.columns:
        if re.match(r"\s*(MULTI)?(POLYGON|LINESTRING)", str(rows[column].iloc[0]), re.IGNORECASE):
            shapes = shapely.from_wkt(as_text(rows[column]).to_pylist(), on_invalid="ignore")
            return gpd.GeoDataFrame(rows.drop(columns=column), geometry=shapes)
    for column in rows.columns:
        first = str(rows[column].iloc[0]).strip()
        is_text = _H3_TEXT.fullmatch(first) and (
            not first.isdecimal() or _H3_NAME.search(str(column))
        )
        if is_text or (_H3_NUMBER.fullmatch(first) and _H3_NAME.search(str(column))):
            shapes = _hexagons(table, column)
            return gpd.GeoDataFrame(rows.drop(columns=column), geometry=shapes, crs=WGS84)
    return rows


def _hexagons(table: Table, column: Column) -> list[shapely.Geometry]:
    h3 = extra("h3", "h3", f"{table.source} has H3 cells")
    shapes = []
    for row, cell in table.rows[column].items():
        text = str(cell).strip()
        text = h3.int_to_str(int(text)) if _H3_NUMBER.fullmatch(text) else text
        if not (_H3_TEXT.fullmatch(text) and h3.is_valid_cell(text)):
            raise InputError(f"{table.at(row)}: {text!r} is no H3 cell. Correct or remove the row.")
        shapes.append(shapely.Polygon([(lon, lat) for lat, lon in h3.cell_to_boundary(text)]))
    return shapes

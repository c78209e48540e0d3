"""Reads a layer as lines in WGS 84, each with its row of columns."""

import re
import warnings
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pydantic import Field

from georoute.arrays import Floats, Ints, group_starts
from georoute.errors import MapError, listed, note
from georoute.inputs.formats import Format, TableFormat
from georoute.inputs.geodata import read_places
from georoute.inputs.tables.archives import zipped_names
from georoute.inputs.tables.joining import joined
from georoute.inputs.tables.layers import read_layers
from georoute.inputs.tables.ledger import FILTERED, Ledger
from georoute.inputs.tables.reading import read_table
from georoute.inputs.tables.table import Column, IsHeader, Table
from georoute.inputs.text import plain
from georoute.inputs.values.numbers import as_text
from georoute.inputs.values.projections import known_crs

_ROAD_LAYERS = ("road", "edge", "street", "centerline", "centreline")
_GEOMETRY_COLUMNS = ("geometry", "geom", "thegeom", "wkt", "shape", "line")
_LAYERED = (
    ".gpkg",
    ".zip",
    ".kml",
    ".kmz",
    ".gml",
    ".gpx",
    ".topojson",
    ".json",
    ".sqlite",
    ".gdb",
)
_WKT, _WKB = r"\s*(SRID=\d+;)?(MULTI)?LINESTRING", r"0(10[25]|0\w{7}[25])[0-9a-f]{60}"
_LINES = (shapely.GeometryType.LINESTRING, shapely.GeometryType.LINEARRING)
_DECIMALS = 7  # OSM's precision, so that projecting a layer changes nothing


class RoadFormat(TableFormat):
    """What a user can say about a line layer. Most keys name a column."""

    road_schema: str | None = None
    road_class: str | None = None
    classes: dict[str, str] | str | None = None  # what its values mean
    direction: str | None = None
    directions: dict[str, str] | str | None = None
    speed: str | None = None
    speed_back: str | None = None
    speed_unit: Literal["kmh", "mph"] | None = None
    time: str | None = None
    time_back: str | None = None
    time_unit: Literal["s", "min", "h"] | None = None
    name: str | None = None
    level: str | None = None
    from_level: str | None = None
    to_level: str | None = None
    tolerance_m: Annotated[float, Field(ge=0, le=50)] | None = None


@dataclass(frozen=True)
class Layer:
    """Line i has the points `start[i]:start[i + 1]`. A row of the table may have several lines."""

    table: Table  # without geometry
    form: RoadFormat
    row: Ints  # of each line, counted from 0 and ascending
    start: Ints
    lonlat: Floats
    height: Floats  # NaN for a point without Z
    dropped: Counter[str]  # rows, by reason


def read_layer(source: Path | pd.DataFrame | gpd.GeoSeries, form: RoadFormat) -> Layer:
    if isinstance(source, gpd.GeoSeries):
        source = gpd.GeoDataFrame(geometry=source)
    label = source.name if isinstance(source, Path) else "roads"
    return layer_of(road_table(source, "roads", form, names_lines), form, label)


def layer_of(table: Table, form: RoadFormat, label: str) -> Layer:
    if len(twice := table.rows.columns[table.rows.columns.duplicated()]):
        raise MapError(f"{table.source} has two columns named '{twice[0]}'. Rename or drop one.")
    table.refuse_misshapen(MapError)
    note(form.idle(table.source, "a layer of lines", "axis_order"))
    if form.decimal and not any(
        map(_has_decimals, table.rows.select_dtypes(["object", "string"]).items())
    ):
        note(form.idle(table.source, "a layer of lines without numbers as text", "decimal"))
    ledger = Ledger.filtered(table, form)
    frame = _with_geometry(table)[ledger.good]
    parts, row = shapely.get_parts(np.asarray(frame.geometry), return_index=True)
    parts, member = shapely.get_parts(parts, return_index=True)  # of a collection's members
    drawn = np.isin(shapely.get_type_id(parts), _LINES) & (shapely.length(parts) > 0)
    lines, (rows, row) = parts[drawn], np.unique(row[member][drawn], return_inverse=True)
    if not len(lines):
        kinds = listed(sorted(set(frame.geom_type.dropna()))) or "no geometry"
        raise MapError(f"{table.source} has no lines, but {kinds}. Give the roads' centre lines.")
    dropped = Counter({FILTERED: int((~ledger.good).sum()), "not a line": len(frame) - len(rows)})
    table.rows = pd.DataFrame(frame.drop(columns=frame.geometry.name)).iloc[rows]

    shapes = gpd.GeoDataFrame(geometry=lines, crs=frame.crs)
    in_degrees = read_places(shapes, label, Format(crs=form.crs).worded(form.advice.wording)).shapes
    lonlat, line = shapely.get_coordinates(in_degrees, return_index=True)
    if not (np.abs(lonlat) <= (180, 90)).all():
        raise MapError(
            f"{table.source} has points that are not on the globe. Check its CRS, and that "
            "longitude comes before latitude."
        )
    if np.ptp(lonlat[:, 0]) > 180:
        raise MapError(
            f"{table.source} has roads on both sides of the antimeridian, at 180°, which a layer "
            "cannot cross. Build each side apart, or remove lines that have strayed there."
        )
    height = shapely.get_coordinates(lines, include_z=True)[:, 2]
    start = group_starts(line, len(lines))
    return Layer(table, form, row, start, lonlat.round(_DECIMALS), height, +dropped)


def road_table(
    source: Path | pd.DataFrame, what: str, form: RoadFormat, is_header: IsHeader
) -> Table:
    """As `read_table`, but of several layers the one with roads."""
    inner = _zipped_folder(source) if isinstance(source, Path) else None
    if isinstance(source, Path) and form.sheet is None:
        form = form.model_copy(update={"sheet": _layer_of_roads(inner or source)})
    if inner is not None:
        return joined(read_layers(inner, str(source), form))
    return read_table(source, what, form, is_header)


def names_lines(cells: list[str]) -> bool:
    return any(plain(cell) in _GEOMETRY_COLUMNS for cell in cells)


def _zipped_folder(file: Path) -> Path | None:
    """The one folder in a zip that holds shapefiles or a geodatabase, as GDAL names it."""
    names = zipped_names(file, str(file)) if file.suffix.lower() == ".zip" else []
    folders = {n.rpartition("/")[0] for n in names if n.lower().endswith((".shp", ".gdbtable"))}
    if len(folders) != 1 or "" in folders:
        return None
    return Path(f"/vsizip/{{{file.resolve()}}}/{folders.pop()}")


def _layer_of_roads(file: Path) -> str | None:
    """Of several layers, the only one with lines, or the only such one that is named for roads."""
    import pyogrio
    from pyogrio.errors import DataSourceError

    try:
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            layers = pyogrio.list_layers(file).tolist() if file.suffix.lower() in _LAYERED else []
    except DataSourceError:  # reading it will say why
        return None
    lines: list[str] = [name for name, kind in layers if "Line" in (kind or "")]
    named = [name for name in lines if any(word in plain(name) for word in _ROAD_LAYERS)]
    fitting = named or lines
    return fitting[0] if len(layers) > 1 and len(fitting) == 1 else None


def _has_decimals(column: tuple[Column, pd.Series]) -> bool:
    return bool(column[1].astype(str).str.fullmatch(r"-?[\d.,]*[.,]\d+").any())


def has_lines(table: Table) -> bool:
    return _is_spatial(table) or _written_lines(table) is not None


def _is_spatial(table: Table) -> bool:
    return isinstance(table.rows, gpd.GeoDataFrame) and bool(table.rows.active_geometry_name)


def _written_lines(table: Table) -> Column | None:
    """Portals export lines as WKT, and PostGIS as hexadecimal WKB."""
    cells, line = table.rows.head(200).to_numpy(object), re.compile(f"{_WKT}|{_WKB}", re.IGNORECASE)
    for i, column in enumerate(list[Column](table.rows.columns)):
        if any(isinstance(cell, str) and line.match(cell) for cell in cells[:, i]):
            return column
    return None


def _with_geometry(table: Table) -> gpd.GeoDataFrame:
    if _is_spatial(table):
        return table.rows
    if (column := _written_lines(table)) is None:
        raise MapError(
            f"{table.source} has no lines. Give a shapefile, GeoPackage, GeoJSON, GeoParquet or "
            "GeoDataFrame of roads, a table with each line as WKT, or an OSM file."
        )
    text = pd.Series(as_text(table.rows[column]), table.rows.index, "string[pyarrow]")
    text = text.str.replace("\xa0", " ")
    is_wkb = text.str.match(_WKB, case=False).to_numpy(bool)
    written = text.str.replace(r"^SRID=\d+;", "", case=False, regex=True).to_numpy(object)
    shapes = shapely.from_wkt(np.where(is_wkb, None, written), on_invalid="ignore")
    shapes[is_wkb] = shapely.from_wkb(written[is_wkb], on_invalid="ignore")
    if len(bad := np.flatnonzero(shapely.is_missing(shapes) & text.str.match(_WKT, case=False))):
        raise MapError(
            f"{table.at(text.index[bad[0]])}: the line in '{column}' is not readable, and may be "
            "cut short. Export it again as a GIS file."
        )
    if len(other := np.flatnonzero(shapely.is_missing(shapes) & (text != "").to_numpy(bool))):
        note(
            f"{table.at(text.index[other[0]])}: '{column}' holds no shape. Such rows are left "
            f"out: {len(other):,}."
        )
    codes = {
        *shapely.get_srid(shapes[is_wkb]).tolist(),
        *text.str.extract(r"^SRID=(\d+)")[0].dropna(),
    }
    crs = known_crs(max(map(int, codes), default=0) or None)
    lines = gpd.GeoSeries(shapes, table.rows.index, crs=crs)
    return gpd.GeoDataFrame(table.rows.drop(columns=column), geometry=lines)

"""Files of places: stations, hospitals, demand weights, districts, boundaries."""

import re
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from georoute.errors import InputError, note
from georoute.inputs import columns
from georoute.inputs.coordinates import WGS84, to_wgs84
from georoute.inputs.formats import Format, SiteFormat, WeightFormat
from georoute.inputs.numbers import amounts, as_text, required
from georoute.inputs.points import coordinate_columns, read_points
from georoute.inputs.rows import Ledger
from georoute.inputs.tables import Table, read_table
from georoute.inputs.text import plain

_SITE_NUMBERS = {
    "capacity": columns.CAPACITY,
    "ambulances": columns.AMBULANCES,
    "max_demand": columns.MAX_DEMAND,
    "bays": columns.BAYS,
    "labs": columns.LABS,
}


def read_places(source: Any, what: str, form: Format) -> tuple[Table, Any, list[str]]:
    """The table, a WGS 84 geometry for each of its rows, and the columns these came from.

    Every row must have a place, apart from notes below the table.
    """

    def is_header(cells: list[str]) -> bool:
        return form.names_points(cells) or bool(coordinate_columns(cells))

    table = read_table(source, what, is_header, form.sheet)
    ledger = Ledger(table)
    for row, cells in table.misshapen.items():
        raise InputError(
            f"{table.source}, row {row}: {len(cells)} values under {len(table.rows.columns)} "
            "column names. Put quotes around values that hold the separator."
        )
    ledger.keep_where(form.where)
    ledger.require_some()
    table.rows = table.rows[ledger.good]
    if hasattr(table.rows, "crs") and not form.point_columns(table):
        shapes = table.rows.geometry
        shapes = shapes.set_crs(form.crs) if shapes.crs is None and form.crs else shapes
        for row in shapes.index[shapes.isna() | shapes.is_empty]:
            raise InputError(f"{table.source}, row {row} has no geometry. Correct or remove it.")
        return table, to_wgs84(shapes, table.source).force_2d().to_numpy(), [shapes.name]
    points = read_points(table, form.point_columns(table), form.crs)
    placeless = np.isnan(points.lonlat[:, 0]) | np.isnan(points.lonlat[:, 1])
    end = len(placeless) - int(placeless[::-1].argmin())
    for i in np.flatnonzero(placeless):
        cells = [cell for cell in as_text(table.rows.iloc[i].astype(object)).to_pylist() if cell]
        where = f"{table.source}, row {table.rows.index[i]}"
        if i < end or len(cells) > 1:
            written = ", ".join(repr(str(cell)) for cell in table.rows.iloc[i][points.columns])
            raise InputError(f"{where}: ({written}) is no place. Correct or remove the row.")
        note(f"{where} has no place and was taken for a note: {cells}")
    table.rows = table.rows.iloc[:end]
    return table, shapely.points(points.lonlat[:end]), points.columns


def read_sites(source: Any, what: str, form: SiteFormat | None = None) -> gpd.GeoDataFrame:
    """Points with a `name`, `capabilities`, and numbers such as `capacity`, NaN if not given.

    Rows without a name are numbered from 1.
    """
    form = form or SiteFormat()
    table, shapes, _ = read_places(source, what, form)
    sites = {"name": _names(table, form)}
    for key, usual in _SITE_NUMBERS.items():
        values = np.full(len(shapes), np.nan)
        if (found := table.find(usual)) is not None:
            given = np.array(as_text(table.rows[found]).to_pylist()) != ""
            column = table.rows[found][given]
            values[given] = _not_negative(column, table.source, whole=key != "max_demand")
        sites[key] = values
    found = table.find(columns.CAPABILITIES)
    skills = [""] * len(shapes) if found is None else as_text(table.rows[found]).to_pylist()
    sites["capabilities"] = [
        ",".join(re.findall(r"[^\s,;|][^,;|]*", text.lower())) for text in skills
    ]
    return gpd.GeoDataFrame(sites, geometry=shapely.point_on_surface(shapes), crs=WGS84)


def read_districts(source: Any, form: SiteFormat | None = None) -> gpd.GeoDataFrame:
    """Polygons with a `name`."""
    form = form or SiteFormat()
    table, shapes, _ = read_places(source, "districts", form)
    if not (shapely.area(shapes) > 0).all():
        raise InputError(f"{table.source}: districts should be polygons, not points or lines.")
    return gpd.GeoDataFrame({"name": _names(table, form)}, geometry=shapes, crs=WGS84)


def read_weights(source: Any, form: WeightFormat | None = None) -> gpd.GeoDataFrame:
    """Points or zones with a `weight`, from the named column or one with a usual name.

    Places that carry no other column count once each. `attrs["column"]` is the column used.
    """
    form = form or WeightFormat()
    table, shapes, used = read_places(source, "weights", form)
    found = form.find(table, "column", columns.WEIGHT)
    unused = {"", *map(plain, used), *columns.NAME, *columns.SITE_ID}
    others = [str(name) for name in table.rows.columns if plain(name) not in unused]
    if found is None and others and form.column is None:
        raise InputError(
            f"{table.source} has no column named weight or population. Name one of "
            f'{", ".join(others)} with --weight-column (in a scenario, column), or give "" to '
            "count each row once."
        )
    weights = (
        np.ones(len(shapes)) if found is None else _not_negative(table.rows[found], table.source)
    )
    if not weights.any():
        raise InputError(f"{table.source}: '{found}' is 0 in every row, so no call can be placed.")
    frame = gpd.GeoDataFrame({"weight": weights}, geometry=shapes, crs=WGS84)
    frame.attrs["column"] = found
    return frame


def read_shape(shape: object, what: str) -> shapely.Geometry:
    """One valid WGS 84 geometry from a file, a GeoDataFrame or a Shapely geometry."""
    if isinstance(shape, str | Path):
        shape = gpd.GeoSeries(read_places(shape, what, Format())[1])
    elif isinstance(shape, shapely.Geometry):
        shape = gpd.GeoSeries([shape])
    if not isinstance(shape, gpd.GeoDataFrame | gpd.GeoSeries):
        raise InputError(f"The {what} should be a GIS file, a GeoDataFrame or a Shapely geometry.")
    shapes = to_wgs84(shape, f"The {what}").geometry.to_numpy()
    if (whole := shapely.union_all(shapely.make_valid(shapes))).is_empty:
        raise InputError(f"The {what} is empty. Give at least one geometry.")
    return whole


def _names(table: Table, form: SiteFormat) -> Any:
    column = form.find(table, "name", columns.NAME)
    if column is None and form.name is None:
        partly = (c for c in table.rows.columns if re.search("name|nombre|nome", plain(c)))
        column = next(partly, table.find(columns.SITE_ID))
    names = [""] * len(table.rows) if column is None else _whole_text(table.rows[column])
    return [name or str(i) for i, name in enumerate(names, 1)]


def _whole_text(column: pd.Series) -> list[str]:
    if pd.api.types.is_numeric_dtype(column):
        return list(as_text(column).to_pylist())
    return ["" if pd.isna(cell) else str(cell).strip() for cell in column]


def _not_negative(column: pd.Series, source: str, whole: bool = False) -> Any:
    values = required(amounts(column, source), column, source)
    for i in np.flatnonzero((values < 0) | np.isinf(values) | (whole & (values % 1 > 0))):
        wanted = "a whole number, 0 or more" if whole else "0 or more"
        raise InputError(f"{source}, row {column.index[i]}: '{column.name}' should be {wanted}.")
    return values

"""Files of places: stations, hospitals, demand weights, boundaries."""

import warnings
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow
import pyarrow.parquet
import pyogrio.errors
import shapely

from georoute.errors import InputError
from georoute.files import PathLike, existing_file
from georoute.inputs.coordinates import WGS84, as_lonlat, to_wgs84
from georoute.inputs.tables import find_column, numbers, plain, read_delimited

_LON = ("lon", "longitude", "lng", "long", "longitud", "x")
_LAT = ("lat", "latitude", "latitud", "y")
_NAME = ("name", "nombre", "nome", "nom")
_IDENTIFIER = ("id", "station", "hospital", "site")
_WEIGHT = ("weight", "weights", "demand", "calls", "population", "pop", "poblacion", "populacao")
_GEODATA = {".gpkg", ".geojson", ".json", ".shp", ".zip", ".fgb", ".kml", ".gml"}
_WANTED = "coordinate columns (lon and lat, longitude and latitude, or x and y)"


def read_geodata(path: PathLike, what: str) -> gpd.GeoDataFrame:
    """Read a table with coordinate columns, or a GIS file, into WGS 84.

    The index is each row's line or feature number, for messages.
    """
    file = existing_file(path, what)
    suffix = file.suffix.lower()
    if suffix in (".xlsx", ".xls", ".ods"):
        raise InputError(f"{file} is a workbook. Save the sheet as CSV.")
    if suffix in _GEODATA or suffix == ".parquet":
        table = _read_binary(file)
        table.index = pd.RangeIndex(1, len(table) + 1, name="row")
    else:
        table = read_delimited(file, _has_coordinates, _WANTED)
    if table.empty:
        raise InputError(f"{file} has no rows. Add at least one place.")
    if not isinstance(table, gpd.GeoDataFrame):
        table = _with_points(table, file)
    shapeless = table.index[table.geometry.isna() | table.geometry.is_empty]
    if len(shapeless):
        raise InputError(f"{file}, row {shapeless[0]} has no geometry. Correct or remove it.")
    return to_wgs84(table, str(file))


def read_sites(path: PathLike, what: str) -> gpd.GeoDataFrame:
    """Points with a `name`. Rows without a name are numbered from 1."""
    table = read_geodata(path, what)
    named = [column for column in table.columns if "name" in plain(column)]
    column = find_column(table.columns, _NAME) or next(iter(named), None)
    column = column or find_column(table.columns, _IDENTIFIER)
    names = table[column] if column else [None] * len(table)
    return sites_frame(
        [str(i) if pd.isna(name) or name == "" else str(name) for i, name in enumerate(names, 1)],
        as_lonlat(table, str(path)),
    )


def sites_frame(names: list[str], lonlat: object) -> gpd.GeoDataFrame:
    """Named points in WGS 84."""
    points = shapely.points(np.reshape(np.asarray(lonlat, float), (-1, 2)))
    return gpd.GeoDataFrame({"name": names}, geometry=points, crs=WGS84)


def read_weights(path: PathLike, column: str | None = None) -> gpd.GeoDataFrame:
    """Points or zones with a `weight`, from `column` or a column with a usual name.

    Points that carry no other column count once each. `attrs["column"]` is the column used.
    """
    table = read_geodata(path, "weights")
    found = find_column(table.columns, [plain(column)] if column else _WEIGHT)
    unused = {"", "geometry", *_LON, *_LAT, *_NAME, *_IDENTIFIER}
    others = [str(name) for name in table.columns if plain(name) not in unused]
    if found is None and (column or others):
        raise InputError(
            f"{path} has no column named '{column or 'weight'}'{'' if column else ' or population'}. "
            f"Set weight_column to one of: {', '.join(others)}."
        )
    weights = (
        numbers(table[found], Path(path), may_be_grouped=True) if found else np.ones(len(table))
    )
    if (weights < 0).any():
        row = table.index[np.argmax(weights < 0)]
        raise InputError(f"{path}, {table.index.name} {row}: '{found}' is negative. Use 0 or more.")
    if not weights.any():
        raise InputError(f"{path}: '{found}' is 0 in every row, so no call can be placed.")
    frame = gpd.GeoDataFrame({"weight": weights}, geometry=table.geometry.to_numpy(), crs=WGS84)
    frame.attrs["column"] = found
    return frame


def read_shape(shape: object, what: str) -> shapely.Geometry:
    """One valid WGS 84 geometry from a file, a GeoDataFrame or a Shapely geometry."""
    if isinstance(shape, str | Path):
        shape = read_geodata(shape, what)
    elif isinstance(shape, shapely.Geometry):
        shape = gpd.GeoSeries([shape])
    if not isinstance(shape, gpd.GeoDataFrame | gpd.GeoSeries):
        raise InputError(f"The {what} should be a GIS file, a GeoDataFrame or a Shapely geometry.")
    whole = shapely.union_all(
        shapely.make_valid(to_wgs84(shape, f"The {what}").geometry.to_numpy())
    )
    if whole.is_empty:
        raise InputError(f"The {what} is empty. Give at least one geometry.")
    return whole


def _has_coordinates(columns: list[str]) -> bool:
    return all(find_column(columns, names) is not None for names in (_LON, _LAT))


def _with_points(table: pd.DataFrame, file: Path) -> gpd.GeoDataFrame:
    if not _has_coordinates(list(table.columns)):
        raise InputError(f"{file} has no {_WANTED}.")
    lon, lat = (numbers(table[find_column(table.columns, names)], file) for names in (_LON, _LAT))
    return gpd.GeoDataFrame(table, geometry=shapely.points(lon, lat))


def _read_binary(file: Path) -> pd.DataFrame:
    try:
        if file.suffix.lower() == ".parquet":
            spatial = b"geo" in (pyarrow.parquet.read_schema(file).metadata or {})
            return gpd.read_parquet(file) if spatial else pd.read_parquet(file)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # GDAL repeats its errors as warnings
            return gpd.read_file(file)
    except (
        pyogrio.errors.DataSourceError,
        pyogrio.errors.DataLayerError,
        pyarrow.ArrowException,
        shapely.errors.GEOSException,
        UnicodeDecodeError,
    ) as error:
        raise InputError(f"{file} cannot be read as {file.suffix}: {error}") from None

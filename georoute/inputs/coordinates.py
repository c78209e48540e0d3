"""Whatever a caller passes as points, as longitude and latitude in WGS 84."""

from typing import TYPE_CHECKING

import numpy as np
import shapely

from georoute.arrays import Floats
from georoute.errors import InputError

if TYPE_CHECKING:
    import geopandas as gpd
    import pandas as pd

WGS84 = "EPSG:4326"


class BadPointError(InputError):
    """One of many points cannot be used, and could be set aside."""


def as_lonlat(points: object, what: str, gaps: bool = False) -> Floats:
    """An (n, 2) array from pairs, one pair, Shapely geometries, a table or a GeoDataFrame.

    A line or polygon stands for a point inside it. With `gaps`, a point without coordinates is NaN.
    """
    if hasattr(points, "crs") and hasattr(points, "geometry"):
        points = np.asarray(to_wgs84(points, what).geometry)
    elif hasattr(points, "columns"):
        points = _coordinate_columns(points, what)
        points = _as_numbers(points) if gaps else points
    try:
        array = np.asarray(points)
        if array.dtype == object and array.ndim <= 1:
            inside = shapely.point_on_surface(np.atleast_1d(array))
            inside[shapely.is_empty(inside)] = None
            array = np.column_stack([shapely.get_x(inside), shapely.get_y(inside)])
        lonlat = np.array(array, dtype=np.float64, order="C", ndmin=2)
    except (TypeError, ValueError):
        raise InputError(f"{what} should be (longitude, latitude) pairs of numbers.") from None
    if lonlat.size == 0:
        return np.empty((0, 2))
    if lonlat.ndim != 2 or lonlat.shape[1] != 2:
        raise InputError(
            f"{what} should be (longitude, latitude) pairs, shape (n, 2), not {array.shape}."
        )
    if np.count_nonzero(np.isfinite(lonlat)) < lonlat.size:
        missing = ~np.isfinite(lonlat).all(axis=1)
        if not gaps:
            raise BadPointError(
                f"{what}: point {missing.argmax() + 1} has no coordinates. Correct or remove it."
            )
        lonlat[missing] = np.nan
    return lonlat


def to_wgs84(
    frame: "gpd.GeoDataFrame | gpd.GeoSeries", what: str
) -> "gpd.GeoDataFrame | gpd.GeoSeries":
    """A GeoDataFrame or GeoSeries in WGS 84. Without a CRS, it must already look like degrees."""
    frame = frame.set_crs(WGS84) if frame.crs is None else frame.to_crs(WGS84)
    beyond = np.flatnonzero(
        np.abs(shapely.bounds(np.asarray(frame.geometry))).max(axis=1, initial=0) > 180
    )
    if len(beyond):
        x, y = frame.geometry.iloc[beyond[0]].bounds[:2]
        raise InputError(
            f"{what}, {frame.index.name or 'row'} {frame.index[beyond[0]]}: ({x:.10g}, {y:.10g}) "
            "is not in degrees; these look like projected coordinates. Convert them to longitude "
            "and latitude, or use a format that records its CRS, such as GeoPackage."
        )
    return frame


def _as_numbers(columns: "pd.DataFrame") -> "pd.DataFrame":
    """What is no number becomes NaN."""
    from pandas import to_numeric

    return columns.apply(to_numeric, errors="coerce").astype(float)


def _coordinate_columns(table: "pd.DataFrame", what: str) -> "pd.DataFrame":
    names = {str(column).lower(): column for column in table.columns}
    for lon, lat in (("lon", "lat"), ("longitude", "latitude"), ("lng", "lat"), ("x", "y")):
        if lon in names and lat in names:
            return table[[names[lon], names[lat]]]
    if list(table.columns) == [0, 1]:
        return table
    raise InputError(f"{what} should have columns lon and lat, not {list(table.columns)}.")

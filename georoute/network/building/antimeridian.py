"""Longitudes jump from 180° to -180°, and a city must lie on one side of that line."""

import numpy as np

from georoute.errors import MapError
from georoute.network.building.extract import Lines

_NEAR_DEG = 0.5  # roads this close across the line belong together


def on_one_side(lines: Lines, source: str, warnings: list[str]) -> Lines:
    """Refuse roads that span the antimeridian. Leave out distant islands beyond it, and say so."""
    lon, lat = lines.lonlat.T
    east, west = lon > 0, lon < 0
    if not (east.any() and west.any()):
        return lines
    gap = 360 - lon[east].max() + lon[west].min()
    if gap >= lon[east].min() - lon[west].max():  # it is Greenwich that they span
        return lines
    low, high = np.floor(np.nanmin(lat) - 0.01), np.ceil(np.nanmax(lat) + 0.01)
    bbox_east = f"{np.ceil(lon[east].min()) - 1:g},{low:g},180,{high:g}"
    bbox_west = f"-180,{low:g},{np.floor(lon[west].max()) + 1:g},{high:g}"
    if gap < _NEAR_DEG:
        raise MapError(
            f"{source} has roads on both sides of the antimeridian at 180°, and a city cannot "
            f"span it. Build each side apart, with the bbox {bbox_east} or {bbox_west}."
        )
    beyond, bbox = (west, bbox_west) if east.sum() >= west.sum() else (east, bbox_east)
    warnings.append(
        "The roads beyond the antimeridian at 180° were left out, since a city cannot span it. "
        f"Build them apart, with the bbox {bbox}."
    )
    return lines._replace(lonlat=np.where(beyond[:, None], np.nan, lines.lonlat))

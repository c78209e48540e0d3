"""Osmosis's polygon files, by which OSM extracts are cut.

After a title, each ring has a name, a line for each point, and END. A name that begins with ! is
that of a hole. One more END closes the file.
"""

from pathlib import Path

import geopandas as gpd
import shapely

from georoute.errors import InputError
from georoute.inputs.coordinates import WGS84
from georoute.inputs.text import read_text


def read_poly(file: Path, source: str) -> gpd.GeoDataFrame:
    """One row, with the title as its `name`."""
    title, *lines = map(str.strip, read_text(file).split("\n"))
    shape, name, points = shapely.Polygon(), None, list[list[float]]()
    for number, line in enumerate(lines, 2):
        if not line:
            continue
        if name is None and line.upper() == "END":
            break
        if name is None:
            name, points = line, []
        elif line.upper() != "END":
            points.append(_point(line, f"{source}, line {number}"))
        elif len(points) < 3:
            raise InputError(f"{source}, line {number}: a ring needs three points or more.")
        else:
            ring = shapely.make_valid(shapely.Polygon(points))
            shape, name = shape - ring if name.startswith("!") else shape | ring, None
    if name is not None or shape.is_empty:
        raise InputError(f"{source} has no whole ring of points that ends in END. Save it again.")
    return gpd.GeoDataFrame({"name": [title]}, geometry=[shape], crs=WGS84)


def _point(line: str, where: str) -> list[float]:
    try:
        lon, lat = map(float, line.split())
    except ValueError:
        lon = lat = float("nan")
    if not (abs(lon) <= 180 and abs(lat) <= 90):
        raise InputError(f"{where}: {line[:60]!r} should be a longitude and a latitude, or END.")
    return [lon, lat]

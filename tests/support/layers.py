"""Small line layers, drawn in metres like the maps."""

import geopandas as gpd
import shapely
from maps import at


def line(*points, **columns):
    """A row. Its points may have a height."""
    shape = shapely.LineString([(*at(x, y), *z) for x, y, *z in points])
    return {"geometry": shape} | columns


def street(*points, **columns):
    """A row in the style of OSM, at 10 m a second."""
    return line(*points, **{"highway": "residential", "maxspeed": 36} | columns)


def layer(*rows):
    return gpd.GeoDataFrame(list(rows), crs=4326)

"""The kinds of value that public functions take, beside a `formats.TableSource`.

They are written as text, so that naming them imports none of these libraries.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal, TypeAlias

from georoute.errors import InputError

if TYPE_CHECKING:
    import geopandas as gpd
    import pandas as pd
    import shapely
    from numpy.typing import ArrayLike

    from georoute.inputs.formats import TableSource

# One (longitude, latitude) pair or several, Shapely geometries, a table with lon and lat, or
# geodata in any CRS.
Points: TypeAlias = (
    "ArrayLike | shapely.Geometry | Sequence[shapely.Geometry] | pd.DataFrame | gpd.GeoSeries"
)

# Points, which a table may give names and capacities.
Sites: TypeAlias = "Points | TableSource"

# Polygons, lines or points that together mark a part of the map.
Shape: TypeAlias = "TableSource | gpd.GeoSeries | shapely.Geometry"
BUFFER_M = 5.0  # by which its points and lines are widened, unless the user says otherwise

# West, south, east and north in degrees, or the same as "W,S,E,N".
Bbox: TypeAlias = "Sequence[float] | str"

# Whether the drive leads from the sites, as from stations, or to them, as to hospitals.
Direction: TypeAlias = Literal["from", "to"]


def is_inbound(direction: str) -> bool:
    """Whether a `Direction` leads to the sites."""
    if direction not in ("from", "to"):
        raise InputError(f'direction should be "from" or "to" the sites, not {direction!r}.')
    return direction == "to"

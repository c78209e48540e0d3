"""Where on a map people may live: in its homes where those are well mapped, else along streets."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import shapely

from georoute.arrays import Bools, Floats, Ints, Shapes, owners, starts_of
from georoute.network.geometry import Plane, metres_per_degree
from georoute.network.model import RESIDENTIAL
from georoute.network.osm.stream import Ways, decode_tags

WAY_KEYS = ("building", "highway", "landuse")
_STREETS = (*RESIDENTIAL, "unclassified", "tertiary", "secondary", "primary")
# With the floors that are assumed where none are tagged.
_HOMES = {
    "apartments": 4, "dormitory": 4, "residential": 2, "house": 2, "detached": 2, "terrace": 2,
    "semidetached_house": 2, "farm": 2, "yes": 2, "bungalow": 1, "static_caravan": 1,
}  # fmt: skip
_OTHER_USES = ("amenity", "shop", "office", "tourism", "leisure", "man_made", "craft", "power")
_NO_HOMES = (
    "industrial", "commercial", "retail", "railway", "port", "military", "cemetery", "allotments",
    "garages", "quarry", "construction",
)  # fmt: skip
_UNTYPED_M2 = 30, 2500  # the footprint of a building=yes that may be a home
_MOST_FLOORS = 100
_SPACING_M = 25.0
_SQUARE_M = 500.0  # each such square is judged by itself
_BESIDE_M = 60.0  # a street has homes if one is this near
_FEWEST_HOMES = 5
_WELL_MAPPED = 0.7  # of a square's streets have homes


class Homes(NamedTuple):
    """Points, each with a weight that is in proportion to its people."""

    lonlat: Floats
    weight: Floats
    is_building: Bools  # or else it is a piece of street
    street_m: Floats  # of residential street that it stands for


class _Building(NamedTuple):
    lon: float
    lat: float
    footprint_deg2: float
    floors: float
    is_typed: bool  # as a home, and not just as a building


def find_homes(batches: Iterable[Ways], region: shapely.Geometry) -> Homes | None:
    """In the box around a region, of ways with any of `WAY_KEYS`. None if it has no streets."""
    from scipy.spatial import KDTree  # slow to import

    buildings, streets, is_residential, estates, works = _gathered(
        ways.only(ways.near(region)) for ways in batches
    )
    streets, whole = shapely.get_parts(
        shapely.clip_by_rect(streets, *region.bounds), return_index=True
    )
    if not len(streets):
        return None
    plane = Plane(shapely.get_coordinates(streets))
    xy, metres, street = _pieces(shapely.transform(streets, plane.xy))
    lonlat = plane.lonlat(xy)
    lived_on = is_residential[whole[street]] | _inside(estates, lonlat)
    if lived_on.any():
        xy, lonlat, metres = xy[lived_on], lonlat[lived_on], metres[lived_on]
    along_streets = Homes(lonlat, metres, np.zeros(len(xy), bool), metres)
    homes, floor_m2 = _lived_in(buildings, works)
    if not len(homes):
        return along_streets
    homes_xy = plane.xy(homes)
    _, square = np.unique(np.vstack([xy, homes_xy]) // _SQUARE_M, axis=0, return_inverse=True)
    of_street, of_home, count = *np.split(square.ravel(), [len(xy)]), square.max() + 1
    has_homes = KDTree(homes_xy).query(xy)[0] <= _BESIDE_M
    all_m, built_m = (np.bincount(of_street, m, count) for m in (metres, metres * has_homes))
    is_mapped = (built_m >= _WELL_MAPPED * all_m) & (all_m > 0)
    is_mapped &= np.bincount(of_home, minlength=count) >= _FEWEST_HOMES
    if not (compared_m2 := floor_m2[is_mapped[of_home]].sum()):
        return along_streets
    m2_per_m = compared_m2 / all_m[is_mapped].sum()
    if built_m.sum() >= _WELL_MAPPED * all_m.sum():  # then farms away from streets are mapped too
        is_mapped |= all_m == 0
    bare, counted = ~is_mapped[of_street], is_mapped[of_home]
    weight = np.append(metres[bare] * m2_per_m, floor_m2[counted])
    is_building = np.arange(len(weight)) >= bare.sum()
    return Homes(np.vstack([lonlat[bare], homes[counted]]), weight, is_building, weight / m2_per_m)


def _gathered(batches: Iterable[Ways]) -> tuple[list[_Building], Shapes, Bools, Shapes, Shapes]:
    """Buildings; streets, and whether each is residential; land for homes, and for other uses."""
    buildings, streets, is_residential, estates, works = [], [], [], [], []
    for ways in batches:
        for i, text in enumerate(ways.tags):
            tags, points = decode_tags(text), ways.points(i)
            if len(points := points[~np.isnan(points[:, 0])]) < 2:
                continue
            if tags.get("highway") in _STREETS and tags.get("tunnel", "no") == "no":
                streets.append(shapely.linestrings(points))
                is_residential.append(tags["highway"] in RESIDENTIAL)
            elif len(points) < 4:
                continue
            elif tags.get("building") in _HOMES:
                buildings += _as_home(tags, points)
            elif tags.get("landuse") == "residential":
                estates.append(shapely.polygons(points))
            elif tags.get("landuse") in _NO_HOMES:
                works.append(shapely.polygons(points))
    shapes = [np.array(each, object) for each in (streets, estates, works)]
    return buildings, shapes[0], np.array(is_residential, bool), shapes[1], shapes[2]


def _as_home(tags: Mapping[str, str], outline: Floats) -> list[_Building]:
    is_typed, floors = tags["building"] != "yes", float(_HOMES[tags["building"]])
    if not is_typed and any(key in tags for key in _OTHER_USES):
        return []
    with suppress(ValueError):
        tagged = float(tags.get("building:levels", ""))
        floors = tagged if 1 <= tagged <= _MOST_FLOORS else floors
    x, y = (outline - outline[0]).T
    lon, lat = outline[1:].mean(axis=0)
    return [_Building(lon, lat, abs(x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2, floors, is_typed)]


def _lived_in(buildings: list[_Building], works: Shapes) -> tuple[Floats, Floats]:
    """The places of the buildings that may be homes, and their square metres of floor."""
    table = np.reshape(buildings, (-1, len(_Building._fields)))
    lon, lat, footprint, floors, is_typed = table.T
    lonlat, (least, most) = np.column_stack([lon, lat]), _UNTYPED_M2
    footprint = footprint * np.prod(metres_per_degree(lat), axis=0)
    kept = (is_typed > 0) | ((least <= footprint) & (footprint <= most) & ~_inside(works, lonlat))
    return lonlat[kept], (footprint * floors)[kept]


def _pieces(lines: Shapes) -> tuple[Floats, Floats, Ints]:
    """The middles of short pieces of lines in metres, their lengths, and the line of each."""
    length = shapely.length(lines)
    counts = np.ceil(length / _SPACING_M).clip(1).astype(int)
    start = starts_of(counts)
    line = owners(start)
    metres = (length / counts)[line]
    along = (np.arange(len(line)) - start[line] + 0.5) * metres
    return shapely.get_coordinates(shapely.line_interpolate_point(lines[line], along)), metres, line


def _inside(shapes: Shapes, lonlat: Floats) -> Bools:
    inside = np.zeros(len(lonlat), bool)
    inside[shapely.STRtree(shapely.points(lonlat)).query(shapes, "intersects")[1]] = True
    return inside

"""Water and the names of places: no part of the roads, but what people find their way by."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
import shapely

from georoute.arrays import Floats, Shapes
from georoute.network.geometry import metres_per_degree

NODE_KEYS = ("place",)
WAY_KEYS = ("natural", "waterway")
# The largest first.
PLACES = ("city", "town", "borough", "suburb", "village", "quarter", "neighbourhood", "hamlet")
LAKES = {"natural": ("water",), "waterway": ("riverbank", "dock")}
RIVERS = ("river", "canal")

_MARGIN = 0.3  # of the roads' extent, on each side
_DETAIL_M = 4.0
_MOST_POINTS = 60_000  # in the outlines; beyond this they are made coarser
_MOST_PLACES = 3000
_FLOODED = 0.02  # a sea with a greater share of the junctions in it comes from a broken coastline


class PlaceName(NamedTuple):
    name: str
    rank: int  # in PLACES
    lon: float
    lat: float


class Scenery(NamedTuple):
    """Shapes are WKB in hexadecimal, and empty if there are none."""

    water: str = ""  # polygons
    banks: str = ""  # lines: rivers, and shores whose outline the map has only in part
    places: tuple[PlaceName, ...] = ()  # the largest first

    def restored(self) -> "Scenery":
        """After JSON, which has lists in place of named tuples."""
        return self._replace(places=tuple(map(PlaceName._make, self.places)))


NO_SCENERY = Scenery()


def is_lake(tags: Mapping[str, str]) -> bool:
    """Whether it is an area of open water."""
    hidden = tags.get("covered") == "yes" or tags.get("intermittent") == "yes"
    return not hidden and any(tags.get(key) in values for key, values in LAKES.items())


def is_water(tags: Mapping[str, str]) -> bool:
    """Whether a way is a lake, a river or a stretch of coast."""
    flows = tags.get("waterway") in RIVERS and tags.get("tunnel", "no") == "no"
    return flows or tags.get("natural") == "coastline" or is_lake(tags)


class SceneryFinder:
    """Collects what a map has. In a way's points, a node that the map lacks is at NaN."""

    def __init__(self) -> None:
        self._places: dict[PlaceName, float] = {}  # with its population
        self._lakes: list[list[Floats]] = []  # the ways of each
        self._rivers: list[Floats] = []
        self._coast: list[Floats] = []

    def add_node(self, tags: Mapping[str, str], lon: float, lat: float) -> None:
        if tags.get("place") in PLACES and (name := tags.get("name", "").strip()):
            people = tags.get("population", "")
            place = PlaceName(name, PLACES.index(tags["place"]), lon, lat)
            self._places[place] = float(people) if people.isdecimal() else 0.0

    def add_way(self, tags: Mapping[str, str], points: Floats) -> None:
        """One for which `is_water` holds."""
        points = points.copy()  # a view would keep its whole batch in memory
        if tags.get("natural") == "coastline":
            self._coast.append(points)
        elif is_lake(tags):
            self.add_lake([points])
        else:
            self._rivers.append(points)

    def add_lake(self, ways: list[Floats]) -> None:
        """Its outlines and those of its islands, in any order and in any pieces."""
        self._lakes.append(ways)

    def around(self, junctions: Floats) -> Scenery:
        """What lies among the roads, whose junctions these are, or near them."""
        low, high = junctions.min(axis=0), junctions.max(axis=0)
        margin = _MARGIN * max(*(high - low), 0.01)
        frame = np.concatenate([low - margin, high + margin])
        coast = _lines(self._coast)
        lakes, shores = _lakes(self._lakes)
        areas = np.concatenate([lakes, _sea(coast, frame, junctions)])
        lines = np.concatenate([shores, coast, _lines(self._rivers)])
        degree_m = float(metres_per_degree(np.array(low[1]))[1])
        west, south, east, north = frame
        inside = (p for p in self._places if west < p.lon < east and south < p.lat < north)
        places = sorted(inside, key=lambda place: (place.rank, -self._places[place], place))
        return Scenery(
            _stored(areas, frame, _DETAIL_M / degree_m),
            _stored(lines, frame, _DETAIL_M / degree_m),
            tuple(places[:_MOST_PLACES]),
        )


def _shapes(shapes: Iterable[shapely.Geometry]) -> Shapes:
    return np.array(list(shapes), object)


def _lines(ways: list[Floats]) -> Shapes:
    """A way falls into pieces where nodes are missing."""
    if not ways:
        return _shapes([])
    points = np.concatenate(ways)
    absent = np.isnan(points[:, 0])
    piece = np.repeat(np.arange(len(ways)), list(map(len, ways))) + np.cumsum(absent)
    points, piece = points[~absent], piece[~absent]
    kept = np.bincount(piece)[piece] > 1
    indices = np.unique(piece[kept], return_inverse=True)[1]
    return _shapes(shapely.linestrings(points[kept], indices=indices) if kept.any() else [])


def _is_ring(points: Floats) -> bool:
    return len(points) > 3 and bool((points[0] == points[-1]).all() and np.isfinite(points).all())


def _lakes(lakes: list[list[Floats]]) -> tuple[Shapes, Shapes]:
    """Their areas, and the shores of those that are not whole."""
    rings, areas, shores = [], [], []
    for ways in lakes:
        if len(ways) == 1 and _is_ring(ways[0]):
            rings.append(ways[0])
            continue
        outlines = shapely.get_parts(shapely.line_merge(shapely.MultiLineString([*_lines(ways)])))
        if len(outlines) and shapely.is_closed(outlines).all():
            areas.append(shapely.build_area(shapely.node(shapely.multilinestrings(outlines))))
        else:
            shores += list(outlines)
    if rings:
        ring = np.repeat(np.arange(len(rings)), list(map(len, rings)))
        areas += list(shapely.polygons(shapely.linearrings(np.concatenate(rings), indices=ring)))
    return _shapes(areas), _shapes(shores)


def _sea(coast: Shapes, frame: Floats, junctions: Floats) -> Shapes:
    """The parts of the frame that lie to the right of the coastline.

    An extract cuts the coast off. Each loose end is led straight out of the map, and on that side
    the sea ends where the map does.
    """
    coast = shapely.get_parts(shapely.clip_by_rect(coast, *frame))
    if not len(coast):
        return coast
    coast = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(coast), directed=True))
    known = np.vstack([junctions, shapely.get_coordinates(coast)])
    extent, frame = np.concatenate([known.min(axis=0), known.max(axis=0)]), frame.copy()
    ways_out = []
    for end in shapely.get_coordinates(shapely.boundary(coast)):
        side = int(np.abs(np.tile(end, 2) - extent).argmin())
        outward, beyond = (1 if side > 1 else -1), end.copy()
        frame[side], beyond[side % 2] = extent[side] - outward * 1e-6, extent[side] + outward
        ways_out.append(shapely.LineString([end, beyond]))
    box = shapely.box(*frame)
    faces = shapely.get_parts(
        shapely.polygonize([shapely.union_all([*coast, *ways_out, box.exterior])])
    )
    faces = faces[shapely.intersects(box, shapely.point_on_surface(faces))]
    points, line = shapely.get_coordinates(coast, return_index=True)
    step = np.flatnonzero(np.diff(line) == 0)
    along, middle = points[step + 1] - points[step], (points[step + 1] + points[step]) / 2
    right = 1e-3 * along[:, ::-1] * (1, -1)

    def held(lonlat: Floats) -> Floats:
        face, _ = shapely.STRtree(shapely.points(lonlat)).query(faces, "contains")
        return np.bincount(face, minlength=len(faces)).astype(float)

    some = junctions[:: max(len(junctions) // 2000, 1)]
    is_sea = held(middle + right) > 4 * held(middle - right)
    return _shapes(faces[is_sea & (held(some) <= _FLOODED * len(some))])


def _stored(shapes: Shapes, frame: Floats, detail: float) -> str:
    """Those of one dimension within the frame, without what is too small to see."""
    if not len(shapes):
        return ""
    dimension, box = shapely.get_dimensions(shapes).max(), shapely.box(*frame)
    shapes = shapes[shapely.intersects(box, shapely.envelope(shapes))]
    crossing = ~shapely.contains(box, shapely.envelope(shapes))
    shapes[crossing] = shapely.intersection(shapely.make_valid(shapes[crossing]), box)
    parts = shapely.get_parts(shapely.get_parts(shapes))
    parts = parts[shapely.get_dimensions(parts) == dimension]
    while True:
        if dimension == 2:
            parts = parts[shapely.area(parts) > (8 * detail) ** 2]
        else:
            parts = parts[shapely.length(parts) > 8 * detail]
        simple = shapely.simplify(parts, detail, preserve_topology=False)
        if shapely.get_num_coordinates(simple).sum() <= _MOST_POINTS:
            break
        detail *= 2
    simple = shapely.get_parts(simple[~shapely.is_empty(simple)])
    together = shapely.multipolygons if dimension == 2 else shapely.multilinestrings
    return str(together(simple).wkb_hex) if len(simple) else ""

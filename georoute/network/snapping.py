"""Puts points on the nearest usable road, through a packed tree of bounding boxes."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple, Self

import numpy as np

from georoute.arrays import Bools, Floats, Ints, owners, runs, starts_of
from georoute.errors import InputError, note
from georoute.jit import Box, bound, inlined, lean_kernel
from georoute.network.geometry import RUN, metres_per_degree, spatial_order
from georoute.network.model import Network

FAR_M = 500.0  # further from a road than this draws a warning
MAX_OFF_ROAD_M = 5000.0  # and further than this is refused, unless the caller allows it
# Rounded coordinates of a junction must not land just past it on a one-way street.
_AT_JUNCTION_M = 0.5
_FAN = 8
_MUCH_NEARER_M = 50.0  # a dropped road draws a warning if it is this much nearer, and half as far

SEGMENT, FRACTION, OFF_ROAD_M = range(3)  # the columns of `Places.rows`, for kernels
PLACE_SIZE = 3
_WEST, _SOUTH, _EAST, _NORTH = range(4)
_Probe = tuple[float, float, float, float]  # a point, and the metres of a degree east and north


class Place(NamedTuple):
    """A position on a segment, and how far from it the place itself lies.

    Attributes
    ----------
    segment
        The index of a stretch of road between two junctions.
    fraction
        The share of its length that lies before the position, from 0 to 1.
    off_road_m
        Metres from there to the place.
    """

    segment: int
    fraction: float
    off_road_m: float


# Makes a place from a tuple in half the time that calling the class takes.
new_place: Callable[[tuple[int, float, float]], Place] = partial(tuple.__new__, Place)


@dataclass(frozen=True)
class Places:
    """Many places, as rows of (segment, fraction, off_road_m)."""

    rows: Floats

    @classmethod
    def on_road(cls, segment: Ints, fraction: Floats) -> Self:
        return cls(np.column_stack([segment, fraction, np.zeros(len(segment))]))

    @classmethod
    def of(cls, places: Iterable[Place]) -> Self:
        return cls(np.array(list(places), float).reshape(-1, PLACE_SIZE))

    def __add__(self, other: Self) -> Self:
        return type(self)(np.concatenate([self.rows, other.rows]))

    @property
    def segment(self) -> Ints:
        return self.rows[:, SEGMENT].astype(np.int64)

    @property
    def fraction(self) -> Floats:
        return self.rows[:, FRACTION]

    @property
    def off_road_m(self) -> Floats:
        return self.rows[:, OFF_ROAD_M]

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, chosen: Ints | Bools | slice) -> Self:
        return type(self)(self.rows[chosen])

    def __iter__(self) -> Iterator[Place]:
        columns = self.segment.tolist(), self.fraction.tolist(), self.off_road_m.tolist()
        return map(new_place, zip(*columns, strict=True))

    def tolist(self) -> list[Place]:
        return list(self)


class RoadIndex(NamedTuple):
    """Straight pieces of road in Hilbert order, under levels of boxes that each hold eight."""

    piece_point: Ints  # the piece runs from this point to the next
    piece_segment: Ints
    boxes: Floats  # west, south, east, north; the lowest level first
    level_start: Ints

    @property
    def bounds(self) -> list[float]:
        """West, south, east and north of all roads."""
        return list(self.boxes[-1].tolist())


def straight_pieces(network: Network) -> tuple[Ints, Ints]:
    """The point from which each straight piece of road runs to the next, and its segment."""
    segment = owners(network.segment_points).astype(np.int32)
    point = np.flatnonzero(segment[:-1] == segment[1:]).astype(np.int32)
    return point, segment[point]


def index_roads(network: Network) -> RoadIndex:
    return _index_pieces(network.point_lonlat, *straight_pieces(network))


def _index_pieces(lonlat: Floats, point: Ints, segment: Ints) -> RoadIndex:
    order = spatial_order(lonlat[point])
    point, segment = point[order], segment[order]
    pieces = (point[run] for run in runs(len(point), _FAN * RUN))
    levels = [np.vstack([_boxes_around(lonlat[piece], lonlat[piece + 1]) for piece in pieces])]
    while len(levels[-1]) > 1:
        levels.append(_boxes_around(*np.hsplit(levels[-1], 2)))
    level_start = starts_of(np.array([len(level) for level in levels]))
    return RoadIndex(point, segment, np.vstack(levels), level_start)


def _boxes_around(a: Floats, b: Floats) -> Floats:
    """A box for every _FAN pairs of points."""
    low, high, groups = np.minimum(a, b), np.maximum(a, b), np.arange(0, len(a), _FAN)
    return np.hstack([np.minimum.reduceat(low, groups), np.maximum.reduceat(high, groups)])


class _Pieces(NamedTuple):
    tree: RoadIndex
    points: Floats
    fractions: Floats  # of each point
    metres: Floats  # of each segment


class _Finder:
    """Finds the nearest of some straight pieces of road. Threads may share it."""

    def __init__(self, pieces: _Pieces) -> None:
        self._waiting = len(pieces.tree.level_start) - 1, _FAN
        table = np.empty((0, 0))
        self._find = bound(_nearest, Box(pieces), np.empty(0, bool), table, table, table)

    def rows(self, lonlat: Floats, usable: Bools) -> Floats:
        """Of `Places`, on the `usable` segments."""
        rows, waiting = np.empty((len(lonlat), PLACE_SIZE)), np.empty(self._waiting)
        given = np.ascontiguousarray(usable, bool), np.ascontiguousarray(lonlat, float)
        self._find(*given, waiting, rows)
        return rows


class Snapper:
    """Snaps points to one network."""

    def __init__(self, network: Network, index: RoadIndex) -> None:
        self._network, self._index = network, index
        self._open = np.diff(network.segment_arcs) > 0
        addressed = network.segment_has_addresses & self._open
        self.addressed = addressed if addressed.any() else self._open
        shape = network.point_lonlat, network.point_fraction, network.segment_metres
        self._roads = _Finder(_Pieces(index, *shape))

    def nearest(
        self, lonlat: Floats, any_road: bool = False, usable: Bools | None = None
    ) -> Places:
        """The nearest place to each point, however far.

        Tunnels, motorways and ferries have no addresses and are skipped, unless `any_road`.
        Or the `usable` segments can be named.
        """
        if usable is None:
            usable = self._open if any_road else self.addressed
        return Places(self._roads.rows(lonlat, usable))

    def snap(
        self, lonlat: Floats, what: str, max_off_road_m: float, any_road: bool = False
    ) -> Places:
        """`nearest`, with a warning or an error about points that are far from any road."""
        places = self.nearest(lonlat, any_road)
        off_road_m = places.off_road_m
        furthest = off_road_m.item(off_road_m.argmax()) if len(off_road_m) else 0.0
        if furthest > max_off_road_m:
            raise InputError(self.explain_far(lonlat, places, max_off_road_m, what))
        if furthest > FAR_M:
            message = _count_far(lonlat, places, FAR_M, what)
            speed = self._network.off_road_m_per_s * 3.6
            charge = f"The straight line to the road is charged at {speed:g} km/h."
            note(f"{message} {charge}")
        if furthest > _MUCH_NEARER_M:
            self.note_dropped_roads(lonlat, places, what)
        return places

    def note_dropped_roads(
        self, lonlat: Floats, places: Places, what: str, used_within_m: float = np.inf
    ) -> None:
        """Warn of points that lie by a road which the build dropped, and far from their own."""
        dropped_m = self._to_dropped_road(lonlat, places)
        is_used = places.off_road_m <= used_within_m
        if len(beside := np.flatnonzero(np.isfinite(dropped_m) & is_used)):
            first, (lon, lat) = beside[0], lonlat[beside[0]]
            which = f"point {first + 1} at " if len(lonlat) > 1 else ""
            others = f" The same holds for {len(beside) - 1:,} more." if len(beside) > 1 else ""
            note(
                f"{what}: {which}({lon:.6g}, {lat:.6g}) is {dropped_m[first]:,.0f} m from a road "
                "that was dropped because it is cut off from the rest. Its times are those of a "
                f"road {places.off_road_m[first]:,.0f} m away, which may lie across water or a "
                f"fence.{others} Use a map that joins the roads, or move the point."
            )

    def _to_dropped_road(self, lonlat: Floats, places: Places) -> Floats:
        """Metres to the nearest dropped road if that is much nearer than the place, or else inf."""
        metres = np.full(len(places), np.inf)
        far = np.flatnonzero(places.off_road_m > _MUCH_NEARER_M)
        if len(far) and len(self._network.dropped_lonlat):
            found = self._dropped_roads.rows(lonlat[far], np.ones(1, bool))
            dropped_m, kept_m = found[:, OFF_ROAD_M], places.off_road_m[far]
            nearer = dropped_m < np.minimum(kept_m / 2, kept_m - _MUCH_NEARER_M)
            metres[far[nearer]] = dropped_m[nearer]
        return metres

    @cached_property
    def _dropped_roads(self) -> _Finder:
        """As if they were one segment."""
        points = self._network.dropped_lonlat.reshape(-1, 2)
        first = np.arange(0, len(points), 2, dtype=np.int32)
        index = _index_pieces(points, first, np.zeros_like(first))
        return _Finder(_Pieces(index, points, np.zeros(len(points)), np.zeros(1)))

    def explain_far(self, lonlat: Floats, places: Places, limit_m: float, what: str) -> str:
        """Which points lie beyond `limit_m`, and the likeliest reason."""
        point = lonlat[np.argmax(places.off_road_m > limit_m)]
        if np.abs(point).max() > 180:
            return (
                f"{what}: ({point[0]:.10g}, {point[1]:.10g}) is not in degrees; these look like "
                "projected coordinates. Convert them to longitude and latitude, or pass a "
                "GeoDataFrame with its CRS."
            )
        if np.isfinite(self._to_dropped_road(lonlat, places)[places.off_road_m > limit_m][0]):
            cure = (
                "A nearer road was dropped because it is cut off from the rest. Use a map that "
                "joins it, or leave the point out."
            )
        elif self.nearest(np.array([point[::-1]])).off_road_m[0] <= MAX_OFF_ROAD_M:
            cure = "Longitude and latitude look swapped: give longitude first."
        else:
            west, south, east, north = self._index.bounds
            cure = (
                f"The roads span longitude {west:.4f} to {east:.4f} and latitude {south:.4f} to "
                f"{north:.4f}. Correct the point or use a map that covers it."
            )
        return f"{_count_far(lonlat, places, limit_m, what)} {cure}"


def _count_far(lonlat: Floats, places: Places, limit_m: float, what: str) -> str:
    far = np.flatnonzero(places.off_road_m > limit_m)
    (lon, lat), km = lonlat[far[0]], places.off_road_m[far[0]] / 1000
    which = f"point {far[0] + 1} at " if len(lonlat) > 1 else ""
    others = f", and {len(far) - 1} more lie beyond {limit_m / 1000:g} km" if len(far) > 1 else ""
    return f"{what}: {which}({lon:.6g}, {lat:.6g}) is {km:,.1f} km from the nearest road{others}."


_degree_lengths = inlined(metres_per_degree)


@inlined
def _clipped(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@inlined
def _box_distance(boxes: Floats, box: np.uint32, at: _Probe) -> float:
    """Squared metres from a point to a box."""
    lon, lat, east, north = at
    x = (_clipped(lon, boxes[box, _WEST], boxes[box, _EAST]) - lon) * east
    y = (_clipped(lat, boxes[box, _SOUTH], boxes[box, _NORTH]) - lat) * north
    return x * x + y * y


@inlined
def _open_boxes(index: RoadIndex, level: int, first: int, at: _Probe, waiting: Floats) -> None:
    """Note in a level's row of `waiting` the squared metres to the _FAN boxes from `first` on."""
    start, end = index.level_start[level] + first, index.level_start[level + 1]
    for child in range(_FAN):
        squared = _box_distance(index.boxes, np.uint32(min(start + child, end - 1)), at)
        waiting[np.uint32(level), child] = squared if start + child < end else np.inf


@inlined
def _to_piece(points: Floats, point: int, at: _Probe) -> tuple[float, float]:
    """Squared metres to the piece that begins at a point, and the share of it that lies before."""
    (lon, lat, east, north), a, b = at, np.uint32(point), np.uint32(point + 1)
    x, y = (points[a, 0] - lon) * east, (points[a, 1] - lat) * north
    dx, dy = (points[b, 0] - lon) * east - x, (points[b, 1] - lat) * north - y
    share = _clipped(-(x * dx + y * dy) / max(dx * dx + dy * dy, 1e-30), 0.0, 1.0)
    x, y = x + share * dx, y + share * dy
    return x * x + y * y, share


@lean_kernel
def _nearest(
    box: Box[_Pieces], usable: Bools, lonlat: Floats, waiting: Floats, rows: Floats
) -> None:
    """Depth-first search, nearest box first; a box no nearer than the best piece is skipped.

    `waiting` has a row for each level of the tree. Choosing from it takes no branch.
    """
    pieces = box.content
    index, points, fractions, metres = pieces.tree, pieces.points, pieces.fractions, pieces.metres
    piece_point, piece_segment, top = index.piece_point, index.piece_segment, len(waiting) - 1
    for i in range(len(lonlat)):
        east, north = _degree_lengths(_clipped(lonlat[i, 1], -89.0, 89.0))
        at = lonlat[i, 0], lonlat[i, 1], east, north
        best, best_piece, level, first = np.inf, 0, top, 0
        _open_boxes(index, level, first, at, waiting)
        while level <= top:
            least, nearest = np.inf, 0
            for child in range(_FAN):
                squared = waiting[np.uint32(level), child]
                least, nearest = min(least, squared), child if squared <= least else nearest
            if least >= best:
                level, first = level + 1, first // _FAN**2 * _FAN
                continue
            waiting[np.uint32(level), np.uint32(nearest)], inside = np.inf, (first + nearest) * _FAN
            if level:
                level, first = level - 1, inside
                _open_boxes(index, level, first, at, waiting)
                continue
            for piece in range(inside, min(inside + _FAN, len(piece_point))):
                squared = _to_piece(points, piece_point[np.uint32(piece)], at)[0]
                is_better = (squared < best) & usable[np.uint32(piece_segment[np.uint32(piece)])]
                best, best_piece = (
                    squared if is_better else best,
                    piece if is_better else best_piece,
                )
        p, segment = piece_point[best_piece], piece_segment[best_piece]
        fraction = fractions[p] + _to_piece(points, p, at)[1] * (fractions[p + 1] - fractions[p])
        if min(fraction, 1 - fraction) * metres[segment] < _AT_JUNCTION_M:
            fraction = np.rint(fraction)
        rows[i, SEGMENT], rows[i, FRACTION] = segment, fraction
        rows[i, OFF_ROAD_M] = np.sqrt(best) if best > 1e-6 else 0.0

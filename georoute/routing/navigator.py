"""Single trips and small matrices in microseconds: what a simulation asks for all the time.

Times here leave out the start-up time, which a vehicle that is already under way does not need.
From a place that is `Moving`, they include the time to turn round.
"""

import struct
from array import array
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from itertools import chain

import numpy as np

from georoute.arrays import Floats, group_starts
from georoute.kernels import Box, bound, boxed, exclusive_kernel
from georoute.network.snapping import PLACE_SIZE, Place, Places
from georoute.routing.anchors import Roads
from georoute.routing.batch import Batch
from georoute.routing.contenders import Bounds, list_contenders
from georoute.routing.hierarchy.labels import Labels
from georoute.routing.hierarchy.model import Hierarchy
from georoute.routing.legs import fill_legs, find_links, measure, measure_shortcuts, unpack
from georoute.routing.meeting import LabelTables
from georoute.routing.positions import Positions
from georoute.routing.small_matrix import fill_times
from georoute.routing.trip import (
    LEG_COLUMNS,
    LEG_END,
    LEG_METRES,
    LEG_SECONDS,
    PARKED,
    Moving,
    Trip,
)
from georoute.routing.under_way import MOST_STEPS, WALK_ROWS, find_links_on

_PACKERS = [struct.Struct(f"{PLACE_SIZE * count}d").pack for count in range(32)]
_pack_one = _PACKERS[1]
_NO_HEADINGS, _ALL, _NO_TIMES = array("d"), b"", np.empty((0, 0))
_KEPT_TRIPS = 4000
# In the last leg, counted from the end of all legs.
_ALL_SECONDS, _ALL_METRES = LEG_SECONDS - LEG_COLUMNS, LEG_METRES - LEG_COLUMNS


class Navigator:
    """Answers for one network and travel mode. Threads may share it."""

    def __init__(self, roads: Roads, hierarchy: Hierarchy, labels: Labels | None = None) -> None:
        nodes = len(hierarchy.position)
        scratch = np.empty((2, 3 * nodes + len(roads.arc_tail) + MOST_STEPS + 2), np.int32)
        metres = measure_shortcuts(roads, hierarchy.halves)
        exits = group_starts(roads.arc_tail, nodes), np.argsort(roads.arc_tail, kind="stable")
        labels, walk = labels or Labels.empty(nodes), np.empty((WALK_ROWS, MOST_STEPS))
        batch = Batch.empty(nodes)
        self._tables = LabelTables(roads, hierarchy, labels, batch, scratch, metres, *exits, walk)
        box = boxed(self._tables)
        self._times = bound(fill_times, box, _NO_HEADINGS, _NO_HEADINGS, _ALL, b"", _NO_TIMES)
        self._legs_on = bound(_legs_on, box, 0.0, 0, 0.0, 0, 0.0)
        self._legs = bound(_legs, box, 0, 0.0, 0, 0.0)
        self._length = bound(_length, box, 0, 0.0, 0, 0.0)
        self._off_road_m_per_s, self._u_turn_s = roads.off_road_m_per_s, roads.u_turn_s
        self._kept_trip = lru_cache(_KEPT_TRIPS)(self.trip)

    def times(self, origins: Sequence[Place], destinations: Sequence[Place]) -> Floats:
        """Seconds as [origin, destination]."""
        out, rows = np.empty((len(origins), len(destinations))), array("d", _packed(origins))
        self._times(rows, _headings(origins), _ALL, _packed(destinations), out)
        return out

    def times_from(
        self, positions: Positions, vehicles: bytes, destinations: Sequence[Place]
    ) -> Floats:
        """`times`, from where some vehicles are. Their numbers are packed as int32."""
        out = np.empty((len(vehicles) // 4, len(destinations)))
        if vehicles:
            self._times(positions.rows, positions.headings, vehicles, _packed(destinations), out)
        return out

    def nearest(self, positions: Positions, vehicles: bytes, destination: Place) -> int:
        """Which of one or more vehicles is soonest there, by its index; of equals, the first."""
        packed = _pack_one(*destination)
        return self._times(positions.rows, positions.headings, vehicles, packed, _NO_TIMES)

    def contenders(
        self, positions: Positions, vehicles: bytes, destinations: Sequence[Place], margin_s: float
    ) -> tuple[list[int], Floats]:
        """The rows of `times_from` that are within a margin of the least for some destination.

        With their indices come their times, of which those beyond the margin are infinite. Few
        vehicles are routed, which pays from some tens on.
        """
        rows, ends = len(vehicles) // 4, _packed(destinations)
        listed, out = np.empty(rows, np.int64), np.empty((rows, len(destinations)))
        where = positions.rows, positions.headings
        count = self._contenders(*where, vehicles, ends, margin_s, listed, out)
        return listed[:count].tolist(), out[:count]

    @cached_property
    def _contenders(self) -> Callable[..., int]:
        examples = _NO_HEADINGS, _NO_HEADINGS, b"", b"", 0.0, np.empty(0, np.int64), _NO_TIMES
        return bound(list_contenders, boxed(Bounds.of(self._tables)), *examples)

    def matrix(self, origins: Places | Sequence[Place], destinations: Places) -> Floats:
        """`times`, for places that are already in arrays. `Places` are all parked."""
        if isinstance(origins, Places):
            rows, headings = np.asarray(origins.rows, float).tobytes(), _NO_HEADINGS
        else:
            rows, headings = _packed(origins), _headings(origins)
        out, ends = (
            np.empty((len(origins), len(destinations))),
            np.asarray(destinations.rows, float),
        )
        self._times(array("d", rows), headings, _ALL, ends.tobytes(), out)
        return out

    def trip(self, origin: Place, destination: Place) -> Trip | None:
        """The fastest trip, or None if there is no way."""
        (segment, start, _), (last_segment, end, _) = origin, destination
        if type(origin) is Moving and origin.heading != PARKED:
            legs = self._legs_on(origin.heading, segment, start, last_segment, end)
        else:
            legs = self._legs(segment, start, last_segment, end)
        if not len(legs):
            return None
        seconds, metres = legs.item(_ALL_SECONDS), legs.item(_ALL_METRES)
        return Trip(
            origin, destination, seconds, metres, self._off_road_m_per_s, legs, self._u_turn_s
        )

    def usual_trip(self, origin: Place, destination: Place) -> Trip | None:
        """`trip`, between places that come up often."""
        if type(origin) is Moving or type(destination) is Moving:
            return self.trip(origin, destination)
        return self._kept_trip(origin, destination)

    def lazy_trip(self, origin: Place, destination: Place) -> Trip | None:
        """`trip`, for when its legs will seldom be wanted: they are worked out on first use."""
        if type(origin) is Moving:
            return self.trip(origin, destination)
        (segment, start, _), (last_segment, end, _) = origin, destination
        seconds, metres = self._length(segment, start, last_segment, end)
        if seconds < 0:
            return self.trip(origin, destination)
        return Trip(
            origin, destination, seconds, metres, self._off_road_m_per_s, self._legs, self._u_turn_s
        )


def _packed(places: Sequence[Place]) -> bytes:
    if len(places) < len(_PACKERS):
        return _PACKERS[len(places)](*sum(places, ()))  # fastest while they are few
    return np.fromiter(chain(*places), float).tobytes()


def _headings(origins: Sequence[Place]) -> "array[float]":
    """One for each origin, or none if all are parked."""
    if Moving not in map(type, origins):
        return _NO_HEADINGS
    return array("d", [getattr(origin, "heading", PARKED) for origin in origins])


@exclusive_kernel
def _legs(
    box: Box[LabelTables], segment: int, start: float, last_segment: int, end: float
) -> Floats:
    """The legs of the fastest trip, as `Trip` describes them. None at all if there is no way."""
    tables = box.content
    size, _ = find_links(tables, segment, start, last_segment, end)
    count = unpack(tables.hierarchy.halves, tables.scratch, size) if size > 0 else size
    legs = np.empty((max(count, 1) if count >= 0 else 0, LEG_COLUMNS))
    fill_legs(tables.roads, tables.scratch, count, segment, start, last_segment, end, legs)
    return legs


@exclusive_kernel
def _legs_on(
    box: Box[LabelTables], heading: float, segment: int, start: float, last_segment: int, end: float
) -> Floats:
    """`_legs` for a vehicle that is under way. If it turns round, that is the first leg."""
    tables = box.content
    size, turning_s = find_links_on(tables, heading, segment, start, last_segment, end)
    if size < 0:
        return np.empty((0, LEG_COLUMNS))
    count, turns = unpack(tables.hierarchy.halves, tables.scratch, size), int(turning_s > 0)
    legs = np.empty((turns + max(count, 1), LEG_COLUMNS))
    fill_legs(tables.roads, tables.scratch, count, segment, start, last_segment, end, legs[turns:])
    if turns:
        for column in range(LEG_COLUMNS):
            legs[0, column] = legs[1, column]
        legs[0, LEG_END], legs[0, LEG_SECONDS], legs[0, LEG_METRES] = start, 0.0, 0.0
        for leg in range(len(legs)):
            legs[leg, LEG_SECONDS] += turning_s
    return legs


@exclusive_kernel
def _length(
    box: Box[LabelTables], segment: int, start: float, last_segment: int, end: float
) -> tuple[float, float]:
    """The seconds and metres of `_legs`, from the links alone. Seconds are -1 without links."""
    return measure(box.content, segment, start, last_segment, end)

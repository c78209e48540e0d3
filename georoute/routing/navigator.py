"""Single trips and small matrices in microseconds: what a simulation asks for all the time.

Times here leave out the start-up time, which a vehicle that is already under way does not need.
From a place that is `Moving`, they include the time to turn round.
"""

import struct
from array import array
from collections.abc import Sequence
from functools import lru_cache
from itertools import chain

import numpy as np

from georoute.arrays import Floats, group_starts
from georoute.kernels import Box, bound, boxed, exclusive_kernel
from georoute.network.snapping import PLACE_SIZE, Place, Places
from georoute.routing.anchors import Roads
from georoute.routing.hierarchy.labels import Labels
from georoute.routing.hierarchy.model import Hierarchy
from georoute.routing.legs import fill_legs, find_links, measure, measure_shortcuts, unpack
from georoute.routing.meeting import LabelTables, fill_times
from georoute.routing.trip import (
    LEG_COLUMNS,
    LEG_END,
    LEG_METRES,
    LEG_SECONDS,
    PARKED,
    Moving,
    Trip,
)
from georoute.routing.under_way import MOST_STEPS, WALK_ROWS, find_links_on, mend_times

_PACKERS = [struct.Struct(f"{PLACE_SIZE * count}d").pack for count in range(32)]
_PLACE_BYTES = 8 * PLACE_SIZE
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
        box = boxed(LabelTables(roads, hierarchy, labels, scratch, metres, *exits, walk))
        self._times = bound(_times, box, b"", 0, b"")
        self._nearest = bound(_nearest, box, b"", b"")
        self._legs_on = bound(_legs_on, box, 0.0, 0, 0.0, 0, 0.0)
        self._legs = bound(_legs, box, 0, 0.0, 0, 0.0)
        self._length = bound(_length, box, 0, 0.0, 0, 0.0)
        self._off_road_m_per_s, self._u_turn_s = roads.off_road_m_per_s, roads.u_turn_s
        self._kept_trip = lru_cache(_KEPT_TRIPS)(self.trip)

    def times(self, origins: Sequence[Place], destinations: Sequence[Place]) -> Floats:
        """Seconds as [origin, destination]."""
        return self._times(_packed(origins, destinations), len(origins), _headings(origins))

    def nearest(self, origins: Sequence[Place], destination: Place) -> int:
        """Which origin is soonest there; of equals, the first."""
        return self._nearest(_packed(origins, (destination,)), _headings(origins))

    def matrix(self, origins: Places | Sequence[Place], destinations: Places) -> Floats:
        """`times`, for places that are already in arrays. `Places` are all parked."""
        if not isinstance(origins, Places):
            packed = _packed(origins, ()) + np.asarray(destinations.rows, float).tobytes()
            return self._times(packed, len(origins), _headings(origins))
        rows = np.concatenate([origins.rows, destinations.rows], dtype=float)
        return self._times(rows.tobytes(), len(origins), b"")

    def trip(self, origin: Place, destination: Place) -> Trip | None:
        """The fastest trip, or None if there is no way."""
        ends = origin.segment, origin.fraction, destination.segment, destination.fraction
        if isinstance(origin, Moving) and origin.heading != PARKED:
            legs = self._legs_on(origin.heading, *ends)
        else:
            legs = self._legs(*ends)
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
        seconds, metres = self._length(
            origin.segment, origin.fraction, destination.segment, destination.fraction
        )
        if seconds < 0:
            return self.trip(origin, destination)
        return Trip(
            origin, destination, seconds, metres, self._off_road_m_per_s, self._legs, self._u_turn_s
        )


def _packed(origins: Sequence[Place], destinations: Sequence[Place]) -> bytes:
    if (count := len(origins) + len(destinations)) < len(_PACKERS):
        return _PACKERS[count](*sum(destinations, sum(origins, ())))  # fastest while they are few
    return np.fromiter(chain(*origins, *destinations), float).tobytes()


def _headings(origins: Sequence[Place]) -> bytes:
    """One for each origin, or none if all are parked."""
    if Moving not in map(type, origins):
        return b""
    return array("d", [getattr(origin, "heading", PARKED) for origin in origins]).tobytes()


@exclusive_kernel
def _nearest(box: Box[LabelTables], packed: bytes, headings: bytes) -> int:
    seconds, best = _times(box, packed, len(packed) // _PLACE_BYTES - 1, headings), 0
    for origin in range(len(seconds)):
        best = origin if seconds[origin, 0] < seconds[best, 0] else best
    return best


@exclusive_kernel
def _times(box: Box[LabelTables], packed: bytes, origins: int, headings: bytes) -> Floats:
    """`packed` holds the origins and then the destinations, as rows of `Places`."""
    places = np.frombuffer(packed, np.float64)
    out = np.empty((origins, len(places) // PLACE_SIZE - origins))
    fill_times(box.content, places, out)
    if len(headings):
        mend_times(box.content, places, np.frombuffer(headings, np.float64), out)
    return out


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

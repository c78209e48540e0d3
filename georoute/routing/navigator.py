"""Single trips and small matrices in microseconds, from hub labels.

Times here leave out the start-up time, which a vehicle that is already under way does not need.
From a place that is `Moving`, they include the time to turn round.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from georoute.arrays import Floats, group_starts
from georoute.jit import Box, bound, exclusive_kernel, helper
from georoute.network.snapping import Place, Places
from georoute.routing.anchors import Roads
from georoute.routing.batch import Batch
from georoute.routing.hierarchy.labels import Labels
from georoute.routing.hierarchy.model import Hierarchy
from georoute.routing.landmarks import Bounds
from georoute.routing.legs import legs_from_rest, measure_shortcuts
from georoute.routing.meeting import LabelTables
from georoute.routing.small_matrix import fill_times
from georoute.routing.trip import (
    HEADING,
    LEG_COLUMNS,
    LEG_METRES,
    LEG_SECONDS,
    PARKED,
    POSITION_SIZE,
    Moving,
    Trip,
    positions_of,
)
from georoute.routing.under_way import MOST_STEPS, WALK_ROWS, legs_under_way

_MATRIX = np.empty((0, 0))
# In the last leg, counted from the end of all legs.
_ALL_SECONDS, _ALL_METRES = LEG_SECONDS - LEG_COLUMNS, LEG_METRES - LEG_COLUMNS


class Navigator:
    """Answers for one network and travel mode. Threads may share it."""

    def __init__(self, roads: Roads, hierarchy: Hierarchy, labels: Labels | None = None) -> None:
        nodes = len(hierarchy.position)
        scratch = np.empty((2, 3 * nodes + len(roads.arc_tail) + MOST_STEPS + 2), np.int32)
        self._tables = LabelTables(
            roads,
            hierarchy,
            labels or Labels.empty(nodes),
            Batch.empty(nodes),
            scratch,
            measure_shortcuts(roads, hierarchy.halves),
            exit_start=group_starts(roads.arc_tail, nodes),
            exits=np.argsort(roads.arc_tail, kind="stable"),
            walk=np.empty((WALK_ROWS, MOST_STEPS)),
            legs=np.empty((nodes + MOST_STEPS + 4, LEG_COLUMNS)),
        )
        box = Box(self._tables)
        self._times = bound(_times, box, _MATRIX, _MATRIX)
        self._legs_on = bound(_legs_on, box, 0.0, 0, 0.0, 0, 0.0)
        self._legs = bound(_legs, box, 0, 0.0, 0, 0.0)

    @cached_property
    def plain(self) -> Box[Bounds]:
        """Its tables for other kernels, which must hold the GIL."""
        return Box(Bounds.without_landmarks(self._tables))

    @cached_property
    def with_landmarks(self) -> Box[Bounds]:
        """The same, for kernels that choose among some tens of vehicles or more."""
        return Box(Bounds.of(self._tables))

    def times(
        self, origins: Places | Sequence[Place], destinations: Places | Sequence[Place]
    ) -> Floats:
        """Seconds as [origin, destination]."""
        return self._times(_positions(origins), _positions(destinations))

    def times_from(self, positions: Floats, destinations: Sequence[Place]) -> Floats:
        """`times`, from vehicles' positions."""
        return self._times(positions, positions_of(destinations))

    def trip(self, origin: Place, destination: Place) -> Trip | None:
        """The fastest trip, or None if there is no way."""
        (segment, start, _), (last_segment, end, _) = origin, destination
        if type(origin) is Moving and origin.heading != PARKED:
            legs = self._legs_on(origin.heading, segment, start, last_segment, end)
        else:
            legs = self._legs(segment, start, last_segment, end)
        if not len(legs):
            return None
        on_roads, roads = (legs.item(_ALL_SECONDS), legs.item(_ALL_METRES)), self._tables.roads
        return Trip(origin, destination, *on_roads, roads.off_road_m_per_s, legs, roads.u_turn_s)


def _positions(places: Places | Sequence[Place]) -> Floats:
    if not isinstance(places, Places):
        return positions_of(places)
    positions = np.full((len(places), POSITION_SIZE), PARKED)
    positions[:, :HEADING] = places.rows
    return positions


@exclusive_kernel
def _times(box: Box[LabelTables], origins: Floats, ends: Floats) -> Floats:
    seconds, rows = np.empty((len(origins), len(ends))), np.empty(len(origins), np.int64)
    for row in range(len(rows)):
        rows[row] = row
    fill_times(box.content, origins, rows, ends, seconds)
    return seconds


@exclusive_kernel
def _legs(
    box: Box[LabelTables], segment: int, start: float, last_segment: int, end: float
) -> Floats:
    return _copied(box.content.legs, legs_from_rest(box.content, segment, start, last_segment, end))


@exclusive_kernel
def _legs_on(
    box: Box[LabelTables], heading: float, segment: int, start: float, last_segment: int, end: float
) -> Floats:
    count = legs_under_way(box.content, heading, segment, start, last_segment, end)
    return _copied(box.content.legs, count)


@helper
def _copied(legs: Floats, count: int) -> Floats:
    kept = np.empty((count, LEG_COLUMNS))
    for leg in range(count):
        for column in range(LEG_COLUMNS):
            kept[leg, column] = legs[leg, column]
    return kept

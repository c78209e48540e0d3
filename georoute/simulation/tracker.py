"""Keeps the positions of vehicles that are on their way up to date, all in one kernel call."""

from math import inf
from typing import NamedTuple

import numpy as np

from georoute.arrays import Bools, Floats
from georoute.kernels import Box, bound, boxed, exclusive_kernel
from georoute.network.snapping import FRACTION, OFF_ROAD_M, PLACE_SIZE, SEGMENT
from georoute.routing.positions import Positions
from georoute.routing.trip import COURSE_SIZE, LEG_COLUMNS, locate
from georoute.simulation.ambulance import Ambulance
from georoute.simulation.road_clock import RoadClock

NOBODY = -1
_SCHEDULE_SIZE = 5
_DEPARTS, _ARRIVES, _CLOCK_AT_START, _PACE, _LEG_COUNT = range(_SCHEDULE_SIZE)
_FIRST_ROOM = 256  # legs for each vehicle


class _Tracks(NamedTuple):
    followed: Bools
    tracks: Floats  # [vehicle]: its schedule, and then the course of its trip
    legs: Floats  # [vehicle, leg]
    rows: Floats  # of the `Positions`,
    headings: Floats  # as are these


class Tracker:
    """It writes into the `positions` that it is given.

    `advance(now, reading)` brings them up to that time and reading of the road clock. If a vehicle
    has arrived by then, it only stops following that one and returns its number; else NOBODY.
    """

    def __init__(self, positions: Positions, clock: RoadClock | None) -> None:
        self._positions, self._reported, self._clock = positions, positions.reported, clock
        count = len(positions.reported)
        self.followed = bytearray(count)  # set a vehicle's to 0 to leave it where it was last seen
        self._tracks = np.zeros((count, _SCHEDULE_SIZE + COURSE_SIZE))
        self._use(np.empty((count, _FIRST_ROOM, LEG_COLUMNS)))

    def follow(self, unit: Ambulance) -> None:
        """From now on, until it arrives from the trip that it has just been given."""
        trip, number, departs = unit.trip, unit.id, unit.departs
        assert trip is not None
        reading = self._clock.reading(departs) if self._clock else departs
        while not self._load(
            number, departs, unit.arrives, reading, unit.pace, trip.course, trip.legs
        ):
            self._make_room(2 * len(trip.legs))
        self._reported[number] = None

    def cut_short(self, unit: Ambulance) -> None:
        """It has stopped on the way, which counts as arriving."""
        self._tracks[unit.id, _ARRIVES] = -inf

    def _make_room(self, count: int) -> None:
        legs, in_use = (
            np.empty((len(self._legs), count, LEG_COLUMNS)),
            np.flatnonzero(self.followed),
        )
        legs[in_use, : self._legs.shape[1]] = self._legs[in_use]
        self._use(legs)

    def _use(self, legs: Floats) -> None:
        self._legs, seen = legs, self._positions
        shared = np.frombuffer(seen.rows).reshape(-1, PLACE_SIZE), np.frombuffer(seen.headings)
        tracks = _Tracks(np.frombuffer(self.followed, bool), self._tracks, legs, *shared)
        box = boxed(tracks)
        self.advance = bound(_advance, box, 0.0, 0.0)
        self._load = bound(_load, box, 0, 0.0, 0.0, 0.0, 0.0, b"", legs[0])


@exclusive_kernel
def _load(
    box: Box[_Tracks],
    unit: int,
    departs: float,
    arrives: float,
    reading: float,
    pace: float,
    packed: bytes,
    legs: Floats,
) -> bool:
    """False if there is no room for the legs."""
    own, course = box.content, np.frombuffer(packed, np.float64)
    track, room = own.tracks[unit], own.legs[unit]
    if len(legs) > len(room):
        return False
    track[_DEPARTS], track[_ARRIVES], track[_CLOCK_AT_START] = departs, arrives, reading
    track[_PACE], track[_LEG_COUNT], own.followed[unit] = pace, len(legs), True
    for i in range(COURSE_SIZE):
        track[_SCHEDULE_SIZE + i] = course[i]
    for leg in range(len(legs)):
        for column in range(LEG_COLUMNS):
            room[leg, column] = legs[leg, column]
    return True


@exclusive_kernel
def _advance(box: Box[_Tracks], now: float, reading: float) -> int:
    own = box.content
    followed, tracks, rows = own.followed, own.tracks, own.rows
    for unit in range(len(followed)):
        if followed[unit] and now >= tracks[unit, _ARRIVES]:
            followed[unit] = False
            return unit
    for unit in range(len(followed)):
        if followed[unit]:
            track = tracks[unit]
            driven = (reading - track[_CLOCK_AT_START]) / track[_PACE]
            segment, fraction, off_road_m, own.headings[unit], _ = locate(
                track[_SCHEDULE_SIZE:],
                own.legs[unit],
                int(track[_LEG_COUNT]),
                driven if now > track[_DEPARTS] else -np.inf,
            )
            rows[unit, SEGMENT], rows[unit, FRACTION] = segment, fraction
            rows[unit, OFF_ROAD_M] = off_road_m
    return NOBODY

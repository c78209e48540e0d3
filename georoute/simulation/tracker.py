"""Keeps the positions of vehicles that are on their way up to date, all in one kernel call."""

import struct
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
_TRACK = struct.Struct(f"{_SCHEDULE_SIZE}d{8 * COURSE_SIZE}s")
_TRACK_BYTES, _write = _TRACK.size, _TRACK.pack_into
_FIRST_ROOM = 128  # legs for each vehicle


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
        self._bytes = self._tracks.data.cast("B")
        self._use(np.empty((count, _FIRST_ROOM, LEG_COLUMNS)))

    def follow(self, unit: Ambulance) -> None:
        """From now on, until it arrives from the trip that it has just been given."""
        trip, number, departs = unit.trip, unit.id, unit.departs
        assert trip is not None
        legs = trip.legs
        if (count := len(legs)) > self._room:
            self._use(np.pad(self._legs, [(0, 0), (0, count), (0, 0)]))
        self._legs[number, :count] = legs
        reading = self._clock.reading(departs) if self._clock else departs
        at = _TRACK_BYTES * number
        _write(self._bytes, at, departs, unit.arrives, reading, unit.pace, count, trip.course)
        self.followed[number], self._reported[number] = 1, None

    def cut_short(self, unit: Ambulance) -> None:
        """It has stopped on the way, which counts as arriving."""
        self._tracks[unit.id, _ARRIVES] = -inf

    def _use(self, legs: Floats) -> None:
        self._legs, self._room, seen = legs, legs.shape[1], self._positions
        shared = np.frombuffer(seen.rows).reshape(-1, PLACE_SIZE), np.frombuffer(seen.headings)
        tracks = _Tracks(np.frombuffer(self.followed, bool), self._tracks, legs, *shared)
        self.advance = bound(_advance, boxed(tracks), 0.0, 0.0)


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

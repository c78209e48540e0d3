"""A trip between two places, and where a vehicle on it is at any moment."""

from collections.abc import Callable

import numpy as np

from georoute.arrays import Floats, Ints
from georoute.kernels import exclusive_kernel
from georoute.network.model import Network
from georoute.network.snapping import Place, new_place


class Trip:
    """Off-road to the first road, along `legs`, then off-road to the destination.

    Each leg is (segment, from fraction, to fraction, seconds so far, metres so far), counted from
    the first road. In their place, it can be given the kernel that finds them.
    """

    __slots__ = ("_legs", "_pace", "destination", "metres", "off_road_m", "origin", "seconds")

    def __init__(
        self,
        origin: Place,
        destination: Place,
        road_s: float,
        road_m: float,
        off_road_m_per_s: float,
        legs: Floats | Callable[[int, float, int, float], Floats],
    ) -> None:
        self.origin = origin
        self.destination = destination
        self._legs = legs
        self._pace = off_road_m_per_s
        self.off_road_m = off_road_m = 0.0 if origin == destination else origin[2] + destination[2]
        self.seconds = road_s + off_road_m / off_road_m_per_s
        self.metres = road_m + off_road_m

    @property
    def legs(self) -> Floats:
        if callable(self._legs):
            self._legs = self._legs(*self.origin[:2], *self.destination[:2])
        return self._legs

    def after(self, seconds: float) -> tuple[Place, float]:
        """Where the vehicle is this long after setting out, and the metres it has covered."""
        if seconds >= self.seconds:
            return self.destination, self.metres
        segment, fraction, first_leg_m = self.origin
        if (metres := seconds * self._pace) <= first_leg_m:
            return Place(segment, fraction, first_leg_m - metres), metres
        segment, fraction, last_leg_m = self.destination
        if (left := (self.seconds - seconds) * self._pace) <= last_leg_m:
            return Place(segment, fraction, last_leg_m - left), self.metres - left
        segment, fraction, metres = _locate(self.legs, seconds - first_leg_m / self._pace)
        return new_place((segment, fraction, 0.0)), first_leg_m + metres

    def road_lonlat(self, network: Network) -> Floats:
        """The line driven on roads: at least two points."""
        return _trace(
            self.legs, network.segment_points, network.point_fraction, network.point_lonlat
        )


@exclusive_kernel
def _locate(legs: Floats, seconds: float) -> tuple[int, float, float]:
    """Segment, fraction and metres so far. Speed is constant within a leg."""
    leg, before_s, before_m = 0, 0.0, 0.0
    while leg < len(legs) - 1 and legs[leg, 3] <= seconds:
        before_s, before_m = legs[leg, 3], legs[leg, 4]
        leg += 1
    share = min((seconds - before_s) / max(legs[leg, 3] - before_s, 1e-12), 1.0)
    fraction = legs[leg, 1] + share * (legs[leg, 2] - legs[leg, 1])
    return int(legs[leg, 0]), fraction, before_m + share * (legs[leg, 4] - before_m)


@exclusive_kernel
def _trace(legs: Floats, segment_points: Ints, fractions: Floats, lonlat: Floats) -> Floats:
    """The start, then for each leg the bends strictly inside it and its end."""
    room = 1
    for leg in range(len(legs)):
        room += segment_points[int(legs[leg, 0]) + 1] - segment_points[int(legs[leg, 0])] + 1
    line = np.empty((room, 2))
    count = 0
    for leg in range(len(legs)):
        first, last = segment_points[int(legs[leg, 0])], segment_points[int(legs[leg, 0]) + 1] - 1
        start, end = legs[leg, 1], legs[leg, 2]
        for stop in range(1 if leg else 0, 2):
            if stop:
                for i in range(1, last - first):
                    point = first + i if start < end else last - i
                    if min(start, end) < fractions[point] < max(start, end):
                        line[count, 0], line[count, 1] = lonlat[point, 0], lonlat[point, 1]
                        count += 1
            at = end if stop else start
            point = last - 1
            while point > first and fractions[point] > at:
                point -= 1
            share = (at - fractions[point]) / max(fractions[point + 1] - fractions[point], 1e-300)
            for axis in range(2):
                line[count, axis] = (1 - share) * lonlat[point, axis] + share * lonlat[
                    point + 1, axis
                ]
            count += 1
    return line[:count]

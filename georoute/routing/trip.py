"""A trip between two places, and where a vehicle on it is at any moment."""

from collections.abc import Callable

import numpy as np

from georoute.arrays import Floats, Ints
from georoute.kernels import exclusive_kernel
from georoute.network.model import Network
from georoute.network.snapping import Place, new_place

# The columns of a trip's legs: a segment, from which fraction of it to which, the seconds and
# metres from the first road to the leg's end, the arc and its heading. Turning round is a leg of no
# length.
LEG_COLUMNS = 7
LEG_SEGMENT, LEG_START, LEG_END, LEG_SECONDS, LEG_METRES, LEG_ARC, LEG_HEADING = range(LEG_COLUMNS)
PARKED = -1.0  # the heading of a vehicle that may leave either way


class Moving(Place):
    """The place of a vehicle between two junctions. It equals the plain place.

    Its `heading` is twice the plain node ahead, plus 1 if it drives forward along the segment, plus
    the share that is left of turning that way. So it holds in every mode and period of a city.
    """

    heading: float = PARKED


class Trip:
    """Off-road to the first road, along `legs`, then off-road to the destination.

    In place of the legs, it can be given the kernel that finds them.
    """

    __slots__ = (
        "_legs",
        "_pace",
        "_u_turn_s",
        "destination",
        "metres",
        "off_road_m",
        "origin",
        "seconds",
    )

    def __init__(
        self,
        origin: Place,
        destination: Place,
        road_s: float,
        road_m: float,
        off_road_m_per_s: float,
        legs: Floats | Callable[[int, float, int, float], Floats],
        u_turn_s: float = 0.0,
    ) -> None:
        self.origin = origin
        self.destination = destination
        self._legs = legs
        self._pace, self._u_turn_s = off_road_m_per_s, u_turn_s
        off_road_m = 0.0 if origin == destination else origin.off_road_m + destination.off_road_m
        self.off_road_m = off_road_m
        self.seconds = road_s + off_road_m / off_road_m_per_s
        self.metres = road_m + off_road_m

    @property
    def legs(self) -> Floats:
        if callable(self._legs):
            a, b = self.origin, self.destination
            self._legs = self._legs(a.segment, a.fraction, b.segment, b.fraction)
        return self._legs

    @property
    def segments(self) -> Ints:
        """The segment of each leg."""
        return self.legs[:, LEG_SEGMENT].astype(int)

    @property
    def seconds_so_far(self) -> Floats:
        """0 on reaching the first road, then at the end of each leg."""
        return np.append(0, self.legs[:, LEG_SECONDS])

    @property
    def metres_so_far(self) -> Floats:
        """At the same moments as `seconds_so_far`."""
        return np.append(0, self.legs[:, LEG_METRES])

    def after(self, seconds: float) -> tuple[Place, float]:
        """Where the vehicle is this long after setting out, and the metres it has covered."""
        if seconds >= self.seconds:
            return self.destination, self.metres
        if seconds <= 0:
            return self.origin, 0.0
        segment, fraction, first_leg_m = self.origin
        if (metres := seconds * self._pace) <= first_leg_m:
            return Place(segment, fraction, first_leg_m - metres), metres
        segment, fraction, last_leg_m = self.destination
        if (left := (self.seconds - seconds) * self._pace) <= last_leg_m:
            return Place(segment, fraction, last_leg_m - left), self.metres - left
        on_road_s = seconds - first_leg_m / self._pace
        segment, fraction, metres, heading = _locate(self.legs, on_road_s, self._u_turn_s)
        if heading == PARKED:
            return new_place((segment, fraction, 0.0)), first_leg_m + metres
        place = tuple.__new__(Moving, (segment, fraction, 0.0))
        place.heading = heading
        return place, first_leg_m + metres

    def road_lonlat(self, network: Network) -> Floats:
        """The line driven on roads: at least two points."""
        return _trace(
            self.legs, network.segment_points, network.point_fraction, network.point_lonlat
        )


@exclusive_kernel
def _locate(legs: Floats, seconds: float, u_turn_s: float) -> tuple[int, float, float, float]:
    """Segment, fraction, metres so far and heading. Speed is constant within a leg."""
    leg, before_s, before_m = 0, 0.0, 0.0
    while leg < len(legs) - 1 and legs[leg, LEG_SECONDS] <= seconds:
        before_s, before_m = legs[leg, LEG_SECONDS], legs[leg, LEG_METRES]
        leg += 1
    share = min((seconds - before_s) / max(legs[leg, LEG_SECONDS] - before_s, 1e-12), 1.0)
    fraction = legs[leg, LEG_START] + share * (legs[leg, LEG_END] - legs[leg, LEG_START])
    heading = legs[leg, LEG_HEADING] if u_turn_s > 0 and 0 < fraction < 1 else PARKED
    if heading != PARKED and legs[leg, LEG_START] == legs[leg, LEG_END]:
        heading += min(max(legs[leg, LEG_SECONDS] - seconds, 0.0) / u_turn_s, 1 - 1e-6)
    return (
        int(legs[leg, LEG_SEGMENT]),
        fraction,
        before_m + share * (legs[leg, LEG_METRES] - before_m),
        heading,
    )


@exclusive_kernel
def _trace(legs: Floats, segment_points: Ints, fractions: Floats, lonlat: Floats) -> Floats:
    """The start, then for each leg the bends strictly inside it and its end."""
    room = 1
    for leg in range(len(legs)):
        segment = int(legs[leg, LEG_SEGMENT])
        room += segment_points[segment + 1] - segment_points[segment] + 1
    line = np.empty((room, 2))
    count = 0
    for leg in range(len(legs)):
        segment = int(legs[leg, LEG_SEGMENT])
        first, last = segment_points[segment], segment_points[segment + 1] - 1
        start, end = legs[leg, LEG_START], legs[leg, LEG_END]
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
                before, after = lonlat[point, axis], lonlat[point + 1, axis]
                line[count, axis] = (1 - share) * before + share * after
            count += 1
    return line[:count]

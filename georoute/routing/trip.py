"""A trip between two places, and where a vehicle on it is at any moment."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from georoute.arrays import Floats, Ints
from georoute.jit import exclusive_kernel, lean, lean_kernel
from georoute.network.model import Network
from georoute.network.snapping import Place, new_place

# The columns of a trip's legs: a segment, from which fraction of it to which, the seconds and
# metres from the first road to the leg's end, the arc and its heading. Turning round is a leg of no
# length.
LEG_COLUMNS = 7
LEG_SEGMENT, LEG_START, LEG_END, LEG_SECONDS, LEG_METRES, LEG_ARC, LEG_HEADING = range(LEG_COLUMNS)
PARKED = -1.0  # the heading of a vehicle that may leave either way
HEADING, POSITION_SIZE = 3, 4  # a vehicle's *position* is a row of `Places` and then its heading
# A trip's course is all else that tells where a vehicle is: the position at each end, the whole
# seconds and metres, the speed off the roads and the time to turn round.
COURSE_SIZE = 12
ORIGIN, DESTINATION, SECONDS, METRES, OFF_ROAD_M_PER_S, U_TURN_S = 0, 4, 8, 9, 10, 11


class Moving(Place):
    """The place of a vehicle between two junctions. It equals the plain place.

    Its `heading` is twice the plain node ahead, plus 1 if it drives forward along the segment, plus
    the share that is left of turning that way. So it holds in every mode and period of a city.
    """

    heading: float = PARKED


def place_of(segment: float, fraction: float, off_road_m: float, heading: float) -> Place:
    """From the numbers that kernels have."""
    if heading == PARKED:
        return new_place((int(segment), fraction, off_road_m))
    place = tuple.__new__(Moving, (int(segment), fraction, off_road_m))
    place.heading = heading
    return place


def positions_of(places: Sequence[Place]) -> Floats:
    """As kernels take them."""
    numbers: list[float] = []
    for place in places:
        numbers += place
        numbers.append(place.heading if type(place) is Moving else PARKED)
    return np.array(numbers, float).reshape(-1, POSITION_SIZE)


@dataclass(frozen=True, slots=True, eq=False)
class Trip:
    """Off-road to the first road, along `legs`, then off-road to the destination."""

    origin: Place
    destination: Place
    road_s: float
    road_m: float
    off_road_m_per_s: float
    legs: Floats
    u_turn_s: float = 0.0

    @property
    def off_road_m(self) -> float:
        a, b = self.origin, self.destination
        return 0.0 if a == b else a.off_road_m + b.off_road_m

    @property
    def seconds(self) -> float:
        return self.road_s + self.off_road_m / self.off_road_m_per_s

    @property
    def metres(self) -> float:
        return self.road_m + self.off_road_m

    @property
    def first_leg_s(self) -> float:
        """From the origin to its road."""
        return self.origin.off_road_m / self.off_road_m_per_s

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
        whole = self.seconds, self.metres, self.off_road_m_per_s, self.u_turn_s
        course = np.append(positions_of([self.origin, self.destination]), whole)
        segment, fraction, off_road_m, heading, metres = _locate(course, self.legs, seconds)
        return place_of(segment, fraction, off_road_m, heading), metres

    def road_lonlat(self, network: Network) -> Floats:
        """The line driven on roads: at least two points."""
        return _trace(
            self.legs, network.segment_points, network.point_fraction, network.point_lonlat
        )


@lean_kernel
def _locate(
    course: Floats, legs: Floats, seconds: float
) -> tuple[float, float, float, float, float]:
    return locate(course, legs, len(legs), seconds)


@lean
def locate(
    course: Floats, legs: Floats, count: int, seconds: float
) -> tuple[float, float, float, float, float]:
    """A vehicle's place, heading and metres so far, that long into a trip of `count` legs."""
    a, b, speed = ORIGIN, DESTINATION, course[OFF_ROAD_M_PER_S]
    if seconds >= course[SECONDS]:
        return course[b], course[b + 1], course[b + 2], course[b + 3], course[METRES]
    if seconds <= 0:
        return course[a], course[a + 1], course[a + 2], course[a + 3], 0.0
    first_leg_m, last_leg_m = course[a + 2], course[b + 2]
    metres, left = seconds * speed, (course[SECONDS] - seconds) * speed
    if metres <= first_leg_m:
        return course[a], course[a + 1], first_leg_m - metres, PARKED, metres
    if left <= last_leg_m:
        return course[b], course[b + 1], last_leg_m - left, PARKED, course[METRES] - left
    on_road_s = seconds - first_leg_m / speed
    segment, fraction, metres, heading = _on_road(legs, count, on_road_s, course[U_TURN_S])
    return segment, fraction, 0.0, heading, first_leg_m + metres


@lean
def _on_road(
    legs: Floats, count: int, seconds: float, u_turn_s: float
) -> tuple[float, float, float, float]:
    """Segment, fraction, metres so far and heading. Speed is constant within a leg."""
    leg, last = 0, count - 1
    while leg < last:
        middle = (leg + last) // 2
        if legs[middle, LEG_SECONDS] <= seconds:
            leg = middle + 1
        else:
            last = middle
    before_s = legs[leg - 1, LEG_SECONDS] if leg else 0.0
    before_m = legs[leg - 1, LEG_METRES] if leg else 0.0
    share = min((seconds - before_s) / max(legs[leg, LEG_SECONDS] - before_s, 1e-12), 1.0)
    fraction = legs[leg, LEG_START] + share * (legs[leg, LEG_END] - legs[leg, LEG_START])
    heading = legs[leg, LEG_HEADING] if u_turn_s > 0 and 0 < fraction < 1 else PARKED
    if heading != PARKED and legs[leg, LEG_START] == legs[leg, LEG_END]:
        heading += min(max(legs[leg, LEG_SECONDS] - seconds, 0.0) / u_turn_s, 1 - 1e-6)
    return (
        legs[leg, LEG_SEGMENT],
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

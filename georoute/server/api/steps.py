"""A leg as steps. They go by names and angles: a city knows no lanes, signs or roundabouts."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from georoute.arrays import Floats
from georoute.routing.trip import LEG_ARC, LEG_END, LEG_METRES, LEG_START
from georoute.server.api.course import Course
from georoute.server.api.junctions import Exit, Junctions, bearings
from georoute.server.api.legs import Leg
from georoute.server.api.query import Json
from georoute.server.api.waypoints import DECIMALS

# Degrees from straight on.
_STRAIGHT, _SLIGHT, _SHARP = 20, 50, 135
_BESIDE_M = 5.0  # a stop that is further from its road is said to be on one side


@dataclass
class _Step:
    point: int  # of the leg's line
    name: str
    mode: str
    maneuver: Json
    intersections: list[Json]


def steps_of(
    leg: Leg, course: Course, junctions: Junctions, mode: int, shape: Callable[[Floats], object]
) -> list[Json]:
    """`shape` turns a line into the geometry that was asked for."""
    steps = _Guide(leg, course, junctions, mode).steps()
    points = [step.point for step in steps] + [len(leg.line) - 1]
    seconds, metres = (
        np.diff(so_far[points].round(1)).round(1).tolist()
        for so_far in (course.seconds, course.metres)
    )
    return [
        {
            "name": step.name,
            "mode": step.mode,
            "distance": metres[i],
            "duration": seconds[i],
            "weight": seconds[i],
            "geometry": shape(leg.line[first : last + 1] if last > first else leg.line[[-1, -1]]),
            "maneuver": step.maneuver,
            "intersections": step.intersections,
        }
        for i, (step, (first, last)) in enumerate(zip(steps, pairwise(points), strict=True))
    ]


def summary_of(leg: Leg) -> str:
    """The two names that it follows furthest, in the order of driving."""
    metres = Counter[str]()
    lengths = np.diff(leg.trip.legs[:, LEG_METRES], prepend=0).tolist()
    for name, length in zip(_names(leg), lengths, strict=True):
        metres[name] += length
    del metres[""]
    longest = dict(metres.most_common(2))
    return ", ".join(name for name in metres if name in longest)


def _names(leg: Leg) -> list[str]:
    return [leg.network.names[i] for i in leg.network.segment_name[leg.trip.segments]]


class _Guide:
    """Goes along a leg, and starts a step wherever a driver would need telling."""

    def __init__(self, leg: Leg, course: Course, junctions: Junctions, mode: int) -> None:
        network, stretches, segments = leg.network, leg.trip.legs, leg.trip.segments
        self._leg, self._junctions, self._mode = leg, junctions, mode
        self._points: list[int] = course.stretch_points.tolist()
        self._arcs: list[int] = stretches[:, LEG_ARC].astype(int).tolist()
        self._ends_at_junction = (stretches[:, LEG_END] % 1 == 0).tolist()
        self._roads = (2 * segments + (stretches[:, LEG_END] < stretches[:, LEG_START])).tolist()
        self._names = _names(leg)
        classes = [network.classes[i] for i in network.segment_class[segments]]
        self._modes = ["ferry" if name == "ferry" else network.travel for name in classes]
        self._locations = leg.line.round(DECIMALS).tolist()
        self._bearings: list[int] = bearings(leg.line[:-1], leg.line[1:]).tolist()

    def steps(self) -> list[_Step]:
        steps = [self._depart()]
        for stretch in range(1, len(self._roads)):
            exits = self._exits_before(stretch)
            order = [each.road for each in exits]
            back, onward = (
                order.index(self._roads[stretch - 1] ^ 1),
                order.index(self._roads[stretch]),
            )
            point = self._points[stretch]
            crossing: Json = {
                "location": self._locations[point],
                "bearings": [each.bearing for each in exits],
                "entry": [i == onward or (e.is_allowed and i != back) for i, e in enumerate(exits)],
                "in": back,
                "out": onward,
            }
            if words := self._words(stretch, exits, back, onward):
                before, after = _reversed(exits[back].bearing), exits[onward].bearing
                maneuver = self._maneuver(point, before, after, *words)
                name, mode = self._names[stretch], self._modes[stretch]
                steps.append(_Step(point, name, mode, maneuver, [crossing]))
            elif len(exits) > 2:
                steps[-1].intersections.append(crossing)
        return [*steps, self._arrive()]

    def _exits_before(self, stretch: int) -> list[Exit]:
        if self._ends_at_junction[stretch - 1]:
            return self._junctions.ahead_of(self._arcs[stretch - 1], self._mode)
        # At a point that the route was told to pass.
        road, bearing = self._roads[stretch - 1], self._bearings[self._points[stretch] - 1]
        return sorted([Exit(bearing, road, True), Exit(_reversed(bearing), road ^ 1, False)])

    def _words(
        self, stretch: int, exits: list[Exit], back: int, onward: int
    ) -> tuple[str, str] | None:
        """The type and the modifier of the maneuver, if there is one."""
        if onward == back:
            return "continue", "uturn"
        angles = [_angle(_reversed(exits[back].bearing), each.bearing) for each in exits]
        angle, name = angles[onward], self._names[stretch]
        rivals = [
            a for i, a in enumerate(angles) if exits[i].is_allowed and i not in (back, onward)
        ]
        rival = min(rivals, key=abs, default=None)
        is_same_name = name == self._names[stretch - 1]
        if self._modes[stretch] != self._modes[stretch - 1]:
            return "notification", _modifier(angle)
        if rival is not None and max(abs(angle), abs(rival)) <= _STRAIGHT:
            return "fork", "slight right" if angle > rival else "slight left"
        if rival is not None and abs(angle) > max(_STRAIGHT, min(abs(rival), _SLIGHT)):
            return "continue" if name and is_same_name else "turn", _modifier(angle)
        if is_same_name:
            return None
        return "turn" if len(exits) > 2 and abs(angle) > _SLIGHT else "new name", _modifier(angle)

    def _depart(self) -> _Step:
        bearing = self._bearings[self._points[0]]
        is_beside = self._leg.off_road_m[0] > _BESIDE_M
        side = _side(bearing, _reversed(self._bearings[0])) if is_beside else None
        crossing = {"location": self._locations[0], "bearings": [bearing], "entry": [True]}
        maneuver = self._maneuver(0, 0, bearing, "depart", side)
        return _Step(0, self._names[0], self._modes[0], maneuver, [{**crossing, "out": 0}])

    def _arrive(self) -> _Step:
        point, bearing = len(self._locations) - 1, self._bearings[self._points[-1] - 1]
        is_beside = self._leg.off_road_m[1] > _BESIDE_M
        side = _side(bearing, self._bearings[-1]) if is_beside else None
        behind = _reversed(bearing)
        crossing = {"location": self._locations[-1], "bearings": [behind], "entry": [True]}
        maneuver = self._maneuver(point, bearing, 0, "arrive", side)
        return _Step(point, self._names[-1], self._modes[-1], maneuver, [{**crossing, "in": 0}])

    def _maneuver(
        self, point: int, before: int, after: int, kind: str, modifier: str | None
    ) -> Json:
        maneuver = {"type": kind, "location": self._locations[point]}
        maneuver |= {"bearing_before": before, "bearing_after": after}
        return maneuver | {"modifier": modifier} if modifier else maneuver


def _reversed(bearing: int) -> int:
    return (bearing + 180) % 360


def _angle(before: int, after: int) -> int:
    """From -180 to 179, and positive to the right."""
    return (after - before + 180) % 360 - 180


def _side(heading: int, towards_stop: int) -> str | None:
    angle = _angle(heading, towards_stop)
    if not _STRAIGHT < abs(angle) < 180 - _STRAIGHT:
        return None
    return "right" if angle > 0 else "left"


def _modifier(angle: int) -> str:
    side = "right" if angle > 0 else "left"
    if abs(angle) <= _SLIGHT:
        return "straight" if abs(angle) <= _STRAIGHT else f"slight {side}"
    return side if abs(angle) <= _SHARP else f"sharp {side}"

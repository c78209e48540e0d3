"""A vehicle on the roads: where it is, and what happens when it is sent somewhere else."""

from collections.abc import Callable
from typing import NamedTuple

from georoute.network.snapping import Place
from georoute.routing.trip import Trip
from georoute.simulation.road_clock import RoadClock

Route = Callable[[Place, Place], Trip | None]


class Drive(NamedTuple):
    """A trip as it was driven: from `start` to `end`, and `progress` seconds along it."""

    start: float
    end: float
    trip: Trip
    progress: float


class Vehicle:
    __slots__ = ("_clock", "arrives", "departs", "drives", "metres", "pace", "place", "trip")

    def __init__(self, place: Place, clock: RoadClock | None, keep_drives: bool = False) -> None:
        self.place = place  # where it stands, or where its trip began
        self.trip: Trip | None = None
        self.departs = self.arrives = -float("inf")
        self.metres = 0.0  # of the trips that have ended
        self.drives: list[Drive] | None = [] if keep_drives else None
        self._clock, self.pace = clock, 1.0

    def position(self, now: float) -> tuple[Place, float]:
        """Where it is, and the metres it has driven in all."""
        if self.trip is None or now <= self.departs:
            return self.place, self.metres
        place, metres = self.trip.after(self._progress(now))
        return place, self.metres + metres

    def halt(self, now: float) -> None:
        """End the trip where the vehicle is by now."""
        if (trip := self.trip) is None:
            return
        if now >= self.arrives:
            self.place = trip.destination
            self.metres += trip.metres
        else:
            self.place, self.metres = self.position(now)
        if self.drives is not None and now >= self.departs:
            progress = min(self._progress(now), trip.seconds)
            self.drives.append(Drive(self.departs, min(now, self.arrives), trip, progress))
        self.trip = None

    def drive(self, now: float, route: Route, to: Place, wait: float, pace: float) -> float:
        """Set off after `wait` seconds, taking `pace` times the usual time. Returns the arrival."""
        if self.trip is not None:
            self.halt(now)
        trip = route(self.place, to)
        assert trip is not None, "vehicles are only sent within the connected roads"
        self.trip, self.pace, clock = trip, pace, self._clock
        self.departs = departs = now + wait
        if clock is None:
            self.arrives = departs + trip.seconds * pace
        else:
            self.arrives = max(clock.time(clock.reading(departs) + trip.seconds * pace), departs)
        return self.arrives

    def _progress(self, now: float) -> float:
        if now >= self.arrives:
            return float("inf")
        if (clock := self._clock) is None:
            return (now - self.departs) / self.pace
        return (clock.reading(now) - clock.reading(self.departs)) / self.pace

"""Trips in a city whose speeds differ from one period of the week to another."""

from collections.abc import Callable, Sequence

from georoute.arrays import Floats
from georoute.network.snapping import Place, Places
from georoute.routing.navigator import Navigator
from georoute.routing.positions import Positions
from georoute.routing.trip import Trip


class NavigatorInTime(Navigator):
    """Passes each question to the navigator of the moment."""

    def __init__(self, current: Callable[[], Navigator]) -> None:
        self._current = current

    def times(self, origins: Sequence[Place], destinations: Sequence[Place]) -> Floats:
        return self._current().times(origins, destinations)

    def times_from(
        self, positions: Positions, vehicles: bytes, destinations: Sequence[Place]
    ) -> Floats:
        return self._current().times_from(positions, vehicles, destinations)

    def nearest(self, positions: Positions, vehicles: bytes, destination: Place) -> int:
        return self._current().nearest(positions, vehicles, destination)

    def contenders(
        self, positions: Positions, vehicles: bytes, destinations: Sequence[Place], margin_s: float
    ) -> tuple[list[int], Floats]:
        return self._current().contenders(positions, vehicles, destinations, margin_s)

    def matrix(self, origins: Places | Sequence[Place], destinations: Places) -> Floats:
        return self._current().matrix(origins, destinations)

    def trip(self, origin: Place, destination: Place) -> Trip | None:
        return self._current().trip(origin, destination)

    def usual_trip(self, origin: Place, destination: Place) -> Trip | None:
        return self._current().usual_trip(origin, destination)

    def lazy_trip(self, origin: Place, destination: Place) -> Trip | None:
        return self._current().lazy_trip(origin, destination)

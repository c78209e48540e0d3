"""What several redeployment rules need."""

from collections.abc import Sequence

import numpy as np

from georoute.arrays import Floats, Ints
from georoute.engine.area import Area
from georoute.engine.state import State, Unit
from georoute.network.geometry import distance_m
from georoute.network.snapping import Place, Places


def worth_moving(state: State, targets: Places, min_move_m: float) -> list[tuple[Unit, Place]]:
    """Each idle unit to its target, unless that is within `min_move_m` of it or of its post."""
    units, router = state.idle, state.area.router
    known = Places.of([unit.place for unit in units] + [u.post or u.place for u in units])
    here, post, target = router.lonlat(known + targets).reshape(3, -1, 2)
    from_here, from_post = distance_m(np.array([here, post]), target).tolist()
    return [
        (unit, place if from_here[i] >= min_move_m else unit.place)
        for i, (unit, place) in enumerate(zip(units, targets.tolist(), strict=True))
        if from_post[i] >= min_move_m
    ]


class PostSet:
    """Some of the area's posts, with their rows of its grid."""

    def __init__(self, area: Area, rows: Ints) -> None:
        self.places = [area.post_places[row] for row in rows.tolist()]
        self.rows = area.grid.posts[rows]
        self.seconds: Floats = area.grid.seconds[rows]
        self.index = {place: i for i, place in enumerate(self.places)}
        self.capacity = np.zeros(len(rows))
        for station in area.stations:  # stations at one place count as one
            self.capacity[self.index[station.place]] += station.capacity
        self.capacity[self.capacity == 0] = np.inf
        self._area = area
        self._covers: dict[tuple[float, float], Floats] = {}

    def covers(self, radius_s: float, time: float) -> Floats:
        """1 where a post reaches a cell within the radius at the speeds of that time, else 0."""
        speed = self._area.speed(time)
        if (radius_s, speed) not in self._covers:
            within = self._area.at_speed(self.seconds, speed) <= radius_s
            self._covers[radius_s, speed] = within.astype(float)
        return self._covers[radius_s, speed]

    def at(self, indices: Ints) -> list[Place]:
        return [self.places[i] for i in indices.tolist()]

    def held(self, units: Sequence[Unit]) -> Ints:
        """How many of the units have each post as theirs."""
        posts = [self.index[unit.post] for unit in units if unit.post in self.index]
        return np.bincount(posts, minlength=len(self.places))

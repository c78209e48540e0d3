"""Algorithm 3 of Billhardt et al. (2014) with cells and centres by road travel time."""

import numpy as np
from pydantic import NonNegativeFloat, PositiveInt

from georoute.engine.area import Area
from georoute.engine.state import State, Unit
from georoute.network.geometry import Plane
from georoute.network.snapping import Place, Places
from georoute.policies.redeploy.posts import PostSet, worth_moving
from georoute.siting.cvt import network_cvt


class NetworkCvt:
    """Each unit starts from the post nearest to it. With `squared`, long drives weigh more."""

    def __init__(
        self,
        squared: bool = False,
        iterations: PositiveInt = 50,
        min_move_m: NonNegativeFloat = 300,
    ) -> None:
        self._squared, self._iterations, self._min_move_m = squared, iterations, min_move_m

    def prepare(self, area: Area) -> None:
        self._posts = PostSet(area, area.allowed("anywhere"))
        self._table = np.ascontiguousarray(self._posts.seconds.T ** (1 + self._squared))
        lonlat = area.router.lonlat(self._posts.rows)
        self._plane = Plane(lonlat)
        self._x, self._y = self._plane.xy(lonlat).T

    def redeploy(self, state: State) -> list[tuple[Unit, Place]]:
        area, posts = state.area, self._posts
        xy = self._plane.xy(area.router.lonlat(Places.of(unit.place for unit in state.idle)))
        start = ((xy[:, :1] - self._x) ** 2 + (xy[:, 1:] - self._y) ** 2).argmin(axis=1)
        weights = area.weights(area.period(state.now))
        sites = network_cvt(start, self._table, weights, self._iterations)
        return self._with_room(state, worth_moving(state, posts.rows[sites], self._min_move_m))

    def _with_room(self, state: State, moves: list[tuple[Unit, Place]]) -> list[tuple[Unit, Place]]:
        """A unit that would go to a full station takes the nearest post to it that has room."""
        posts = self._posts
        goals = {unit: unit.post or unit.place for unit in state.idle} | dict(moves)
        rows = [posts.index[place] for place in goals.values() if place in posts.index]
        held = np.bincount(rows, minlength=len(posts.places))
        for i, (unit, place) in enumerate(moves):
            row = posts.index.get(place)
            is_new = place != (unit.post or unit.place)
            if is_new and row is not None and held[row] > posts.capacity[row]:
                vacant = np.flatnonzero(held < posts.capacity)
                other = vacant[state.travel([place], posts.at(vacant)).argmin()]
                held[row], held[other] = held[row] - 1, held[other] + 1
                moves[i] = unit, posts.places[other]
        return moves

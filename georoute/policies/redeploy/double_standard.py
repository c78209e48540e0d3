"""Relocation by the double standard model: (3.5) to (3.14) of Sofyan et al."""

from typing import Annotated

import numpy as np
from pydantic import Field, PositiveFloat

from georoute.engine.area import Area, Posts
from georoute.engine.state import State, Unit
from georoute.errors import InputError
from georoute.network.snapping import Place
from georoute.policies.redeploy.posts import PostSet
from georoute.siting.solvers.fleet.relocation import Relocation

_Penalty = Annotated[float, Field(ge=0, le=1e6)]


class DoubleStandard:
    """Cover all demand within `outer_min` and the share `alpha` within `radius_min`; then cover
    as much as possible twice, less the penalties.

    Penalties are in shares of the demand: `move_penalty` for taking a unit from its post, and
    `minute_penalty` for each minute of driving. `exact` solves every event with HiGHS.
    """

    def __init__(
        self,
        radius_min: PositiveFloat | None = None,
        outer_min: PositiveFloat | None = None,
        alpha: Annotated[float, Field(ge=0, le=1)] = 0.9,
        move_penalty: _Penalty = 0.02,
        minute_penalty: _Penalty = 0.005,
        posts: Posts = "stations",
        exact: bool = False,
    ) -> None:
        self._radius_min, self._outer_min, self._alpha = radius_min, outer_min, alpha
        self._move_penalty, self._minute_penalty = move_penalty, minute_penalty
        self._allowed, self._exact = posts, exact

    def prepare(self, area: Area) -> None:
        self._posts = PostSet(area, area.allowed(self._allowed))
        inner = area.radius_s(self._radius_min)
        outer = 60 * self._outer_min if self._outer_min else 2 * inner
        if outer < inner:
            raise InputError(f"outer_min should be at least the inner radius, {inner / 60:g} min.")
        self._radii = inner, outer

    def redeploy(self, state: State) -> list[tuple[Unit, Place]]:
        units, posts = state.idle, self._posts
        penalty = state.travel_of(units, posts.places)
        penalty *= self._minute_penalty / 60
        now = np.array([posts.index.get(unit.post, -1) if unit.post else -1 for unit in units])
        posted = np.flatnonzero(now >= 0)
        penalty[posted] += self._move_penalty
        penalty[posted, now[posted]] = 0
        weights = state.area.weights(state.area.period(state.now))
        inner, outer = (posts.covers(radius, state.now) for radius in self._radii)
        problem = Relocation(inner, outer, weights, self._alpha, penalty, posts.capacity)
        chosen = problem.solve() if self._exact else problem.search(now)
        return list(zip(units, posts.at(chosen), strict=True))

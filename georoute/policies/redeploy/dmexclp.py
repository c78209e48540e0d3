"""Dynamic MEXCLP: Jagtenberg, Bhulai and van der Mei (2015).

A freed unit goes to the post where it adds most expected coverage, given where the other idle
units are heading. The k-th unit to cover a call is worth (1 − q) · q ** (k − 1).
"""

from collections.abc import Iterator
from typing import Annotated

import numpy as np
from pydantic import Field, PositiveFloat

from georoute.arrays import Floats, Ints
from georoute.engine.area import Area, Posts
from georoute.engine.state import State, Unit
from georoute.network.snapping import Place
from georoute.policies.redeploy.posts import PostSet

Busy = Annotated[float, Field(ge=0, lt=1)]


class Dmexclp:
    """`busy` is q, by default estimated; `radius_min` is by default the driving time that the
    response target leaves.
    """

    moves_only_freed_units = sees_only_idle_units = True

    def __init__(
        self,
        radius_min: PositiveFloat | None = None,
        busy: Busy | None = None,
        posts: Posts = "stations",
    ) -> None:
        self._radius_min, self._given_busy, self._allowed = radius_min, busy, posts

    def prepare(self, area: Area) -> None:
        self._posts = PostSet(area, area.allowed(self._allowed))
        self._busy = area.busy_share if self._given_busy is None else self._given_busy
        self._radius_s = area.radius_s(self._radius_min)

    def redeploy(self, state: State) -> Iterator[tuple[Unit, Place]]:
        posts, weights = self._posts, state.area.weights(state.area.period(state.now))
        held, covers = posts.held(state.idle), posts.covers(self._radius_s, state.now)
        for unit in state.freed:
            gain = added_coverage(covers, weights, held, self._busy)
            gain[held >= posts.capacity] = -1
            best = np.flatnonzero(gain >= gain.max() - 1e-12)
            post = best[state.travel([unit.place], posts.at(best)).argmin()]
            held[post] += 1
            yield unit, posts.places[post]


def added_coverage(covers: Floats, weights: Floats, held: Ints, busy: float) -> Floats:
    """The expected coverage that one more unit adds at each post."""
    gain: Floats = covers @ (weights * (1 - busy) * busy ** (held @ covers))
    return gain

"""georoute's own rule: make a move only if the response time it saves is worth the driving.

It lowers the expected time to the next call, counting on the second nearest unit when the nearest
may be gone, and on units that are about to be free. `docs/policies.md` gives the reasoning.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import NonNegativeFloat, NonNegativeInt
from scipy.optimize import linear_sum_assignment
from scipy.spatial import KDTree

from georoute.arrays import Floats
from georoute.demand.model import HOUR_S
from georoute.kernels import bound, boxed
from georoute.network.geometry import Plane
from georoute.network.snapping import Place
from georoute.policies.area import Area, Posts
from georoute.policies.redeploy.priced_moves import Tables, choose
from georoute.policies.redeploy.shared import PostSet
from georoute.policies.state import State, Unit
from georoute.siting.expected import rank_chances
from georoute.siting.medoids import k_medoids

# Tuned by simulation on seed 1000.
_GONE = 0.3  # times the busy share: the chance that the nearest unit is taken first
_NOT_YET = 0.16  # seconds added to a busy unit's times for each second until it is free
_PULL_S = 300.0  # times price / busy share²: the later driving that a post of the layout spares
_AHEAD_S = 900.0  # posts are chosen for the demand this much later
_FEWEST_POSTS, _FEWEST_CELLS = 128, 160  # a finer grid was slower and no better
_LANES = 32  # posts are padded to a multiple of this, which vector loops then cover exactly


class Balanced:
    """`price` is the dial: the seconds of patients' waiting that a minute of driving must save.

    No unit is taken from a post more than `moves_per_hour` times in any hour.
    """

    def __init__(
        self,
        price: NonNegativeFloat = 1.7,
        moves_per_hour: NonNegativeInt = 6,
        posts: Posts = "anywhere",
    ) -> None:
        self._price, self._moves_per_hour, self._allowed = price / 60, moves_per_hour, posts

    def prepare(self, area: Area) -> None:
        self._map = area.once(("balanced", self._allowed), lambda: _Map(area, self._allowed))
        # Where moves are dear or calls are few, gaps would go unmended and the fleet would drift.
        pull = self._map.in_layout * (_PULL_S * self._price / max(area.busy_share, 0.05) ** 2)
        chances = rank_chances(_GONE * area.busy_share, ranks=2)
        box = boxed(Tables(*self._map.tables, pull, chances))
        self._choose = bound(choose, box, np.empty(0, np.float32), np.empty(0), 0, 0.0, 0.0)
        self._moved = [
            deque([-np.inf] * self._moves_per_hour, self._moves_per_hour) for _ in area.crews
        ]
        first_move = -np.inf if self._moves_per_hour else np.inf
        self._may_move = [first_move] * len(area.crews)  # after this time
        self._ends_on_scene = area.service.transport_share < 0.5
        self._weights: dict[int | None, Floats] = {}
        # A move pays off over the calls that come in the time of one job.
        calls = area.demand.rates.sum(axis=1)
        self._load = (area.busy_share * area.mean_fleet * calls / calls.mean()).clip(1e-3).tolist()

    def redeploy(self, state: State) -> list[tuple[Unit, Place]]:
        known, units, now = self._map, state.idle, state.now
        period = state.area.period(now + _AHEAD_S)
        if period not in self._weights:
            self._weights[period] = known.area.weights(period).astype(np.float32)
        facts: list[float] = []
        for u in units:
            free = u.post is None or now > self._may_move[u.id]
            facts += known.row_of(u.place), known.post_of(u.post, -1), free
        held = facts[1::3]
        facts += self._about_to_be_free(state)
        load = self._load[int(now // HOUR_S) % len(self._load)]
        # A freed unit's post also matters for as long as it waits there.
        prices = self._price / load, self._price / max(load, len(units))
        weights = self._weights[period]
        chosen, cost = self._choose(
            weights, np.fromiter(facts, float, len(facts)), len(units), *prices
        )
        if not len(cost):
            return []
        orders = []
        posts = chosen[linear_sum_assignment(cost)[1]].tolist()
        for unit, old, new in zip(units, held, posts, strict=True):
            if new != old:
                orders.append((unit, known.posts.places[new]))
                if unit.post is not None:
                    self._moved[unit.id].append(now)
                    self._may_move[unit.id] = self._moved[unit.id][0] + HOUR_S
        return orders

    def _about_to_be_free(self, state: State) -> list[float]:
        """For each in turn, the row at which it will stand and its handicap in seconds."""
        coming: list[float] = []
        for unit in state.units:
            foreseen = unit.call if self._ends_on_scene else unit.hospital is not None
            if foreseen and not unit.leaving:
                _, wait, place = state.outlook(unit)[0]
                coming += self._map.row_of(place), _NOT_YET * wait
        return coming


class _Map:
    """A *row* is any post of the area's grid; a *post* here is one that is allowed."""

    def __init__(self, area: Area, allowed: Posts) -> None:
        fleet = len(area.crews)
        posts = max(_FEWEST_POSTS - len(area.stations) - len(area.hospitals), 3 * fleet, 60)
        area = self.area = replace(area, grid_size=(posts, max(_FEWEST_CELLS, 4 * fleet)))
        router, grid = area.router, area.grid
        rows = area.allowed(allowed)
        self.posts = PostSet(area, rows)
        padding = (0, -len(rows) % _LANES)
        rows, room = np.pad(rows, padding, "edge"), np.pad(self.posts.capacity, padding)
        driving = router.times(grid.posts, grid.posts[rows], area.normal_mode)
        table, worst = np.ascontiguousarray(grid.seconds[rows].T), grid.seconds.max(axis=0)
        self.tables = table, grid.seconds, worst, driving, rows, room
        k = min(max(round(area.mean_fleet), 1), len(self.posts.places))
        layout = k_medoids(self.posts.seconds, k, area.weights(None), effort=0.3).sites
        self.in_layout = np.isin(np.arange(len(rows)), layout)  # the best posts when all are idle
        self.post_of: Callable[[Any, int], int] = self.posts.index.get
        network, lonlat = router.network, router.lonlat(grid.posts)
        middles = network.lonlat_at(
            np.arange(network.segment_count), np.full(network.segment_count, 0.5)
        )
        plane = Plane(lonlat)
        self._nearest = KDTree(plane.xy(lonlat)).query(plane.xy(middles))[1].tolist()
        self._row = {place: row for row, place in reversed(list(enumerate(area.post_places)))}

    def row_of(self, place: Place) -> int:
        """The row at a place, or the nearest."""
        return self._row.get(place, self._nearest[place[0]])

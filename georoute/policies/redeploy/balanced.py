"""georoute's own rule: make a move only if the response time it saves is worth the driving.

It lowers the expected time to the next call, counting on the second nearest unit when the nearest
may be gone, and on units that are about to be free. `docs/policies.md` gives the reasoning.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
from pydantic import NonNegativeFloat, NonNegativeInt
from scipy.optimize import linear_sum_assignment
from scipy.spatial import KDTree

from georoute.arrays import Floats, Ints
from georoute.demand.model import HOUR_S
from georoute.kernels import kernel
from georoute.network.geometry import Plane
from georoute.network.snapping import Place
from georoute.policies.area import Area, Posts
from georoute.policies.redeploy.shared import PostSet
from georoute.policies.state import State, Unit
from georoute.siting.expected import move_values, rank_chances

# Tuned by simulation of the reference scenario, on seed 1000.
_GONE = 0.3  # times the busy share: the chance that the nearest unit is taken first
_NOT_YET = 0.16  # seconds added to a busy unit's times for each second until it is free
_SETTING_OFF_S = 60.0  # of driving: what disturbing a parked crew counts as; a third if under way
_CHAIN_S = 500.0  # a drive this long counts double when units are matched to posts
_MOVES = 2  # sought at each event, besides placing the freed units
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
        self._chances = rank_chances(_GONE * area.busy_share, ranks=2)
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
        fleet = [
            (
                known.row_of(u.place),
                known.post_of(u.post, -1),
                u.post is None or now > self._may_move[u.id],
            )
            for u in units
        ]
        load = self._load[int(now // HOUR_S) % len(self._load)]
        # A freed unit's post also matters for as long as it waits there.
        prices = self._price / load, self._price / max(load, len(units))
        facts = np.fromiter(chain(*fleet, *self._about_to_be_free(state)), float)
        chosen, cost = _choose(
            *known.tables, self._weights[period], self._chances, facts, len(units), *prices
        )
        if not len(cost):
            return []
        orders = []
        for unit, (_, old, _), new in zip(
            units, fleet, chosen[linear_sum_assignment(cost)[1]].tolist(), strict=True
        ):
            if new != old:
                orders.append((unit, known.posts.places[new]))
                if unit.post is not None:
                    self._moved[unit.id].append(now)
                    self._may_move[unit.id] = self._moved[unit.id][0] + HOUR_S
        return orders

    def _about_to_be_free(self, state: State) -> list[tuple[int, float]]:
        """The row at which each will stand, and its handicap in seconds."""
        coming = []
        for unit in state.units:
            if unit.call and not unit.leaving and (unit.hospital is not None or self._ends_on_scene):
                _, wait, place = state.outlook(unit)[0]
                coming.append((self._map.row_of(place), _NOT_YET * wait))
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


@kernel
def _choose(
    table: Floats, seconds: Floats, worst: Floats, driving: Floats, rows: Ints, room: Floats,
    weights: Floats, chances: Floats, facts: Floats, count: int,
    price: float, freed_price: float,
) -> tuple[Ints, Floats]:  # fmt: skip
    """The posts to fill, and the cost of each unit's going to each; empty if nothing changes.

    `facts` has three numbers for each of `count` idle units: its row, its post, and whether it is
    free to move; then a row and a handicap for each unit that is coming.

    Units at post -1 are placed first, one at a time. Then the best move of a `free` unit is made,
    while one saves more than its price. A unit only ever takes a post that has room.
    """
    here, post, free = np.empty((3, count), np.int64)
    for u in range(count):
        here[u], post[u], free[u] = facts[3 * u], facts[3 * u + 1], facts[3 * u + 2]
    coming = facts[3 * count :].reshape(-1, 2)
    times = np.empty((count + len(coming), len(worst)), np.float32)
    for u in range(len(times)):
        row = int(coming[u - count, 0]) if u >= count else here[u] if post[u] < 0 else rows[post[u]]
        handicap = np.float32(coming[u - count, 1] if u >= count else 0)
        for d in range(len(worst)):
            times[u, d] = seconds[row, d] + handicap
    chosen, left, bother, unplaced = post.copy(), room.copy(), np.zeros(count), 0
    for u in range(count):
        bother[u] = _SETTING_OFF_S * (post[u] >= 0) / (1 if rows[post[u]] == here[u] else 3)
        unplaced += post[u] < 0
        left[post[u]] -= post[u] >= 0
    changed = False
    for _ in range(max(_MOVES, 2 * unplaced)):
        values = move_values(table, worst, times, weights, chances)
        best, unit, target = np.inf if unplaced else -1e-3, -1, -1
        for u in range(count):
            if not free[u] or (unplaced and chosen[u] >= 0):
                continue
            rate = freed_price if post[u] < 0 else price
            fee = rate * (
                bother[u] * (chosen[u] == post[u]) - driving[here[u], chosen[u]] * (chosen[u] >= 0)
            )
            for c in range(len(rows)):
                value = values[u, c] + rate * driving[here[u], c] + fee
                if value < best and left[c] >= 1 and c != chosen[u]:
                    best, unit, target = value, u, c
        if unit < 0:
            break
        unplaced -= chosen[unit] < 0
        left[chosen[unit]] += chosen[unit] >= 0
        left[target] -= 1
        chosen[unit], changed = target, True
        for d in range(len(worst)):
            times[unit, d] = seconds[rows[target], d]

    # Long drives count extra, so a far gap is filled by a chain of short moves.
    cost = np.empty((count * changed, count))
    for u in range(len(cost)):
        for slot in range(count):
            drive = driving[here[u], chosen[slot]]
            cost[u, slot] = drive * (1 + drive / _CHAIN_S)
            if chosen[slot] != post[u]:
                cost[u, slot] += 1 + 1.5 * bother[u] if free[u] else np.inf
    return chosen, cost

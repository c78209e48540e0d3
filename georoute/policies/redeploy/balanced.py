"""georoute's own rule: make a move only if the response time it saves is worth the driving.

It lowers the expected time to the next call, counting on the second nearest unit when the nearest
may be gone, and on units that are about to be free. `docs/policies.md` gives the reasoning.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from pydantic import NonNegativeFloat, NonNegativeInt
from scipy.optimize import linear_sum_assignment
from scipy.spatial import KDTree

from georoute.arrays import Bools, Floats, Ints, Records
from georoute.demand.model import HOUR_S, hour_of_week
from georoute.kernels import bound, boxed
from georoute.network.geometry import Plane
from georoute.network.snapping import Place
from georoute.policies.area import Area, Posts
from georoute.policies.redeploy.goals import Costs, Goal, Traffic
from georoute.policies.redeploy.posts import PostSet
from georoute.policies.redeploy.priced_moves import COMING, IDLE, NO_POST, MoveTables, choose
from georoute.policies.state import State, Unit
from georoute.siting.solvers.fleet.expected_time import rank_chances
from georoute.siting.solvers.medoids.search import k_medoids

Search = Callable[[Floats, Records, Records, float, float], tuple[Ints, Floats]]
Fleet = tuple[int, int]  # the crews on duty, and those of them that alone can take some calls

# Tuned by simulation on seed 1000.
_GONE = 0.3  # times the busy share: the chance that the nearest unit is taken first
_NOT_YET = 0.16  # seconds added to a busy unit's times for each second until it is free
_PULL_S = 300.0  # times price / busy share²: the later driving that a post of the layout spares
_AHEAD_S = 900.0  # posts are chosen for the demand this much later
_FEWEST_POSTS, _FEWEST_CELLS = 128, 160  # a finer grid was slower and no better
_LANES = 32  # posts are padded to a multiple of this, which vector loops then cover exactly


class Balanced:
    """`price` is the dial: the seconds of patients' waiting that a minute of driving must save.

    `goal` says whose waiting counts most, as in `goals.py`. No unit is taken from a post more than
    `moves_per_hour` times in any hour.
    """

    def __init__(
        self,
        price: NonNegativeFloat = 1.7,
        moves_per_hour: NonNegativeInt = 6,
        posts: Posts = "anywhere",
        goal: Goal = "mean",
    ) -> None:
        self._goal = goal
        self._price, self._moves_per_hour, self._allowed = price / 60, moves_per_hour, posts

    def prepare(self, area: Area) -> None:
        self._map = area.once(("balanced", self._allowed), lambda: _Map(area, self._allowed))
        self._costs = self._map.costs(self._goal)
        self._skill = [self._costs.groups if crew.als else 1 for crew in area.crews]
        self._searches: dict[tuple[Fleet, Traffic], Search] = {}
        fleets = {self._fleet(lineup.crews.tolist()) for lineup in area.lineups}
        for fleet in fleets:  # once for all runs
            self._search(area, fleet, self._costs.by_hour[0])
        self._fixed_fleet = fleets.pop() if len(area.lineups) == 1 else None
        self._moved = [
            deque([-np.inf] * self._moves_per_hour, self._moves_per_hour) for _ in area.crews
        ]
        first_move = -np.inf if self._moves_per_hour else np.inf
        self._may_move = [first_move] * len(area.crews)  # after this time
        self._ends_on_scene = area.service.transport_share < 0.5 or not area.hospitals
        self._weights: dict[int | None, Floats] = {}
        # A move pays off over the calls that come in the time of one job.
        calls = area.demand.rates.sum(axis=1)
        self._load = (area.busy_share * area.mean_fleet * calls / calls.mean()).clip(1e-3).tolist()

    def redeploy(self, state: State) -> list[tuple[Unit, Place]]:
        known, units, now = self._map, state.idle, state.now
        period = state.area.period(now + _AHEAD_S)
        if period not in self._weights:
            self._weights[period] = known.area.weights(period).astype(np.float32)
        idle = [
            (
                known.row_of(u.place),
                known.post_of(u.post, NO_POST),
                u.post is None or now > self._may_move[u.id],
                self._skill[u.id],
            )
            for u in units
        ]
        load = self._load[int(now // HOUR_S) % len(self._load)]
        # A freed unit's post also matters for as long as it waits there.
        prices = self._price / load, self._price / max(load, len(units))
        weights = self._weights[period]
        fleet = self._fixed_fleet or self._fleet(
            [u.id for u in state.units if u.status != "off_duty" and not u.leaving]
        )
        traffic = self._costs.by_hour[hour_of_week(now + _AHEAD_S)]
        search = self._search(state.area, fleet, traffic)
        coming = np.array(self._about_to_be_free(state), COMING)
        chosen, cost = search(weights, np.array(idle, IDLE), coming, *prices)
        if not len(cost):
            return []
        orders = []
        posts = chosen[linear_sum_assignment(cost)[1]].tolist()
        for unit, (_, old, _, _), new in zip(units, idle, posts, strict=True):
            if new != old:
                orders.append((unit, known.posts.places[new]))
                if unit.post is not None:
                    self._moved[unit.id].append(now)
                    self._may_move[unit.id] = self._moved[unit.id][0] + HOUR_S
        return orders

    def _fleet(self, crews: list[int]) -> Fleet:
        return len(crews), sum(self._skill[crew] > 1 for crew in crews)

    def _search(self, area: Area, fleet: Fleet, traffic: Traffic) -> Search:
        if (fleet, traffic) not in self._searches:
            # Where moves are dear or calls few, gaps would go unmended and the fleet would drift.
            strength = _PULL_S * self._price / max(area.busy_share, 0.05) ** 2
            shares = self._costs.at(traffic)[1][:, None]
            pull = self._map.in_layout(self._goal, fleet) * shares * strength
            chances = shares.astype(np.float32) * rank_chances(_GONE * area.busy_share, ranks=2)
            box = boxed(MoveTables(*self._map.tables(self._goal, traffic), pull, chances))
            arguments = np.empty(0, np.float32), np.empty(0, IDLE), np.empty(0, COMING), 0.0, 0.0
            self._searches[fleet, traffic] = bound(choose, box, *arguments)
        return self._searches[fleet, traffic]

    def _about_to_be_free(self, state: State) -> list[tuple[int, float, int]]:
        """For each, the row at which it will stand, its handicap in seconds and its skill."""
        coming = []
        for unit in state.units:
            foreseen = unit.call if self._ends_on_scene else unit.hospital is not None
            if foreseen and not unit.leaving:
                _, wait, place = state.outlook(unit)[0]
                coming.append((self._map.row_of(place), _NOT_YET * wait, self._skill[unit.id]))
        return coming


class _Map:
    """A *row* is any post of the area's grid; a *post* here is one that is allowed."""

    def __init__(self, area: Area, allowed: Posts) -> None:
        fleet = area.fleet_size
        posts = max(_FEWEST_POSTS - len(area.stations) - len(area.hospitals), 3 * fleet, 60)
        area = self.area = replace(area, grid_size=(posts, max(_FEWEST_CELLS, 4 * fleet)), _kept={})
        router, grid = area.router, area.grid
        rows = area.allowed(allowed)
        self.posts = PostSet(area, rows)
        padding = (0, -len(rows) % _LANES)
        rows, room = np.pad(rows, padding, "edge"), np.pad(self.posts.capacity, padding)
        normal = area.service.modes[area.normal_mode]
        driving = router.times(grid.posts, grid.posts[rows], normal.roads) * np.float32(normal.pace)
        self._driving, self._rows, self._room = driving, rows, room
        self.post_of: Callable[[Place | None, int], int] = dict[Place | None, int](
            self.posts.index.items()
        ).get
        network, lonlat = router.network, router.lonlat(grid.posts)
        middles = network.lonlat_at(
            np.arange(network.segment_count), np.full(network.segment_count, 0.5)
        )
        plane = Plane(lonlat)
        self._nearest = KDTree(plane.xy(lonlat)).query(plane.xy(middles))[1].tolist()
        self._row = {place: row for row, place in reversed(list(enumerate(area.post_places)))}

    def costs(self, goal: Goal) -> Costs:
        return self.area.once(("costs", goal), lambda: Costs(self.area, goal))

    def tables(
        self, goal: Goal, traffic: Traffic
    ) -> tuple[Floats, Floats, Floats, Floats, Ints, Floats]:
        """The first six of the `MoveTables`."""
        costs = self.costs(goal).at(traffic)[0]
        table = self.area.once(
            ("table", goal, traffic), lambda: costs[:, self._rows].transpose(0, 2, 1).copy()
        )
        return table, costs, costs.max(axis=1), self._driving, self._rows, self._room

    def in_layout(self, goal: Goal, fleet: Fleet) -> Bools:
        """For each group of calls, the best posts for its crews when all of them are idle."""
        return self.area.once(("layout", goal, fleet), lambda: self._layout(goal, fleet))

    def _layout(self, goal: Goal, fleet: Fleet) -> Bools:
        count, weights = len(self.posts.places), self.area.weights(None)
        traffic = self.costs(goal).usual_traffic(self.area.demand.rates.sum(axis=1))
        costs = self.costs(goal).at(traffic)[0][:, self._rows[:count]]
        layout, sites = np.zeros((len(costs), len(self._rows)), bool), None
        for group in reversed(range(len(costs))):
            if k := min(fleet[group], count):
                sites = k_medoids(costs[group], k, weights, fixed=sites, effort=0.3).sites
                layout[group, sites] = True
        return layout

    def row_of(self, place: Place) -> int:
        """The row at a place, or the nearest."""
        return self._row.get(place, self._nearest[place.segment])

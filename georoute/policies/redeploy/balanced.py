"""georoute's own rule: make a move only if the response time it saves is worth the driving.

It lowers the expected time to the next call, counting on the second nearest unit when the nearest
may be gone, and on units that are about to be free. `docs/policies.md` gives the reasoning.
"""

from collections import deque
from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import cache
from operator import attrgetter
from typing import Annotated

import numpy as np
from pydantic import Field, NonNegativeFloat
from scipy.optimize import linear_sum_assignment

from georoute.arrays import Bools, Floats, Ints, Records
from georoute.demand.model import HOUR_S, hour_of_week
from georoute.kernels import bound, boxed
from georoute.network.snapping import Place
from georoute.policies.area import Area, Posts
from georoute.policies.redeploy.coarse_map import IDLE, LARGE_FLEET, CoarseMap, Survey
from georoute.policies.redeploy.goals import Costs, Goal, Traffic
from georoute.policies.redeploy.nearby_moves import NearbyTables, choose_nearby
from georoute.policies.redeploy.priced_moves import MoveTables, Terms, choose, pack_coming
from georoute.policies.state import State, Unit
from georoute.siting.solvers.fleet.expected_time import rank_chances
from georoute.siting.solvers.fleet.kept_values import KeptValues, Nearby
from georoute.siting.solvers.medoids.search import k_medoids

# From the idle and coming units, the time and two prices, to the post of each idle unit.
Search = Callable[[Records, bytes, float, float, float], Ints]
Fleet = tuple[int, int]  # the crews on duty, and those of them that alone can take some calls

# Tuned by simulation on seed 1000.
_GONE = 0.3  # times the busy share: the chance that the nearest unit is taken first
_NOT_YET = 0.16  # seconds added to a busy unit's times for each second until it is free
_PULL_S = 300.0  # times price / busy share²: the later driving that a post of the layout spares
_AHEAD_S = 900.0  # posts are chosen for the demand this much later
_FEWEST_POSTS, _FEWEST_CELLS = 128, 160  # a finer grid was slower and no better

_OUTLOOK_S = 120.0  # in a large fleet, what is expected of busy units is kept for this long
_CALL = attrgetter("call")
_EXAMPLES = np.empty(0, IDLE), b"", 0.0, 0.0, 0.0  # of a search's arguments


class Balanced:
    """`price` is the dial: the seconds of patients' waiting that a minute of driving must save.

    `goal` says whose waiting counts most, as in `goals.py`. No unit is taken from a post more than
    `moves_per_hour` times in any hour.
    """

    def __init__(
        self,
        price: NonNegativeFloat = 1.7,
        moves_per_hour: Annotated[int, Field(ge=0, le=10**5)] = 6,
        posts: Posts = "anywhere",
        goal: Goal = "mean",
    ) -> None:
        self._goal = goal
        self._price, self._moves_per_hour, self._allowed = price / 60, moves_per_hour, posts

    def prepare(self, area: Area) -> None:
        self._map = area.once(("balanced", self._allowed), lambda: _Map(area, self._allowed))
        self._costs = self._map.costs(self._goal)
        self._survey = Survey(self._map, len(area.crews))
        self._is_large = area.peak_fleet > LARGE_FLEET
        self._skill = np.array([self._costs.groups if crew.als else 1 for crew in area.crews])
        self._is_skilled = (self._skill > 1).tolist()
        fleets = {self._fleet(lineup.crews.tolist()) for lineup in area.lineups}
        for fleet in fleets:  # once for all runs
            self._map.in_layout(self._goal, fleet)
        self._fixed_fleet = fleets.pop() if len(area.lineups) == 1 else None
        self._searches: dict[Hashable, Search] = {}
        self._choosers: dict[Hashable, Callable[..., bool]] = {}
        self._answers = cache(_answer)
        self._moved = [
            deque([-np.inf] * self._moves_per_hour, self._moves_per_hour) for _ in area.crews
        ]
        self._may_move = np.full(len(area.crews), -np.inf if self._moves_per_hour else np.inf)
        self._coming, self._outlook_until = b"", -np.inf
        self._ends_on_scene = area.service.transport_share < 0.5 or not area.hospitals
        # A move pays off over the calls that come in the time of one job.
        calls = area.demand.rates.sum(axis=1)
        self._load = (area.busy_share * area.mean_fleet * calls / calls.mean()).clip(1e-3).tolist()

    def redeploy(self, state: State) -> list[tuple[Unit, Place]]:
        now, idle = state.now, self._survey.idle_units(state)
        load = self._load[int(now // HOUR_S) % len(self._load)]
        # A freed unit's post also matters for as long as it waits there.
        prices = self._price / load, self._price / max(load, len(idle))
        if now >= self._outlook_until or not self._is_large:
            self._coming, self._outlook_until = self._about_to_be_free(state), now + _OUTLOOK_S
        posts = self._search(state)(idle, self._coming, now, *prices)
        orders = self._survey.orders(state, posts)
        for unit, _ in orders:
            if unit.post is not None:
                self._moved[unit.id].append(now)
                self._may_move[unit.id] = self._moved[unit.id][0] + HOUR_S
        return orders

    def _fleet(self, crews: list[int]) -> Fleet:
        return len(crews), sum(map(self._is_skilled.__getitem__, crews))

    def _search(self, state: State) -> Search:
        """For the crews on duty, and for the traffic and demand of a little later."""
        area, soon = state.area, state.now + _AHEAD_S
        fleet = self._fixed_fleet or self._fleet(
            [u.id for u in state.units if u.status != "off_duty" and not u.leaving]
        )
        traffic, period = self._costs.by_hour[hour_of_week(soon)], area.period(soon)
        key = fleet, traffic, soon // HOUR_S if self._is_large else period
        if key not in self._searches:
            weights = self._map.area.weights(period).astype(np.float32)
            if self._is_large:  # afresh each hour, so that rounding errors do not pile up
                self._searches = {key: self._nearby_search(area, fleet, traffic, weights)}
            else:
                self._searches[key] = self._whole_search(area, fleet, traffic, weights)
        return self._searches[key]

    def _whole_search(self, area: Area, fleet: Fleet, traffic: Traffic, weights: Floats) -> Search:
        if (fleet, traffic) not in self._choosers:
            terms, chances = self._terms(area, fleet, traffic)
            tables = MoveTables(terms, *self._map.tables(self._goal, traffic), chances)
            self._choosers[fleet, traffic] = bound(
                choose, boxed(tables), weights, *_EXAMPLES, *_answer(0)
            )
        chooser, answer = self._choosers[fleet, traffic], self._answers

        def search(idle: Records, coming: bytes, now: float, price: float, freed: float) -> Ints:
            chosen, cost = answer(len(idle))
            changed = chooser(weights, idle, coming, now, price, freed, chosen, cost)
            return chosen.take(linear_sum_assignment(cost)[1]) if changed else chosen

        return search

    def _nearby_search(self, area: Area, fleet: Fleet, traffic: Traffic, weights: Floats) -> Search:
        terms, chances = self._terms(area, fleet, traffic)
        nearby, shares = self._map.nearby(self._goal, traffic), weights[:, None] * chances[:, None]
        kept = KeptValues.empty(nearby, shares, self._skill, len(terms.rows))
        return bound(choose_nearby, boxed(NearbyTables(terms, kept)), *_EXAMPLES)

    def _terms(self, area: Area, fleet: Fleet, traffic: Traffic) -> tuple[Terms, Floats]:
        """Beside them, the `chances` of the `MoveTables`."""
        known, shares = self._map, self._costs.at(traffic)[1][:, None]
        # Where moves are dear or calls few, gaps would go unmended and the fleet would drift.
        strength = _PULL_S * self._price / max(area.busy_share, 0.05) ** 2
        pull = known.in_layout(self._goal, fleet) * shares * strength
        terms = Terms(known.driving, known.rows, known.room, pull, self._skill, self._may_move)
        return terms, shares.astype(np.float32) * rank_chances(_GONE * area.busy_share, ranks=2)

    def _about_to_be_free(self, state: State) -> bytes:
        """As COMING. If it is to be kept, then as it will be halfway through that time."""
        coming, later = b"", _OUTLOOK_S / 2 if self._is_large else 0.0
        for unit in filter(_CALL, state.units):
            if (self._ends_on_scene or unit.hospital is not None) and not unit.leaving:
                _, wait, place = state.outlook(unit)[0]
                row, handicap = self._map.row_of(place), _NOT_YET * max(wait - later, 0.0)
                coming += pack_coming(unit.id, row, handicap)
        return coming


def _answer(units: int) -> tuple[Ints, Floats]:
    """Room for what `choose` finds."""
    return np.empty(units, np.int64), np.empty((units, units))


class _Map(CoarseMap):
    """On a grid of its own, with the tables that all runs share."""

    def __init__(self, area: Area, allowed: Posts) -> None:
        fleet = area.fleet_size
        posts = max(_FEWEST_POSTS - len(area.stations) - len(area.hospitals), 3 * fleet, 60)
        area = self.area = replace(area, grid_size=(posts, max(_FEWEST_CELLS, 4 * fleet)), _kept={})
        super().__init__(area, allowed)
        self._allowed = allowed

    def costs(self, goal: Goal) -> Costs:
        return self.area.once(("costs", goal), lambda: Costs(self.area, goal, self._allowed))

    def tables(self, goal: Goal, traffic: Traffic) -> tuple[Floats, Floats, Floats]:
        """The table, seconds and worst of the `MoveTables`."""

        def compute() -> tuple[Floats, Floats, Floats]:
            costs = self.costs(goal).at(traffic)[0]
            return costs[:, self.rows].transpose(0, 2, 1).copy(), costs, costs.max(axis=1)

        return self.area.once(("tables", goal, traffic), compute)

    def nearby(self, goal: Goal, traffic: Traffic) -> Nearby:
        def compute() -> Nearby:
            post, count = np.full(len(self.driving), len(self.rows)), len(self.posts.places)
            post[self.rows[:count]] = np.arange(count)
            return Nearby.of(self.costs(goal).at(traffic)[0], post)

        return self.area.once(("nearby", goal, traffic), compute)

    def in_layout(self, goal: Goal, fleet: Fleet) -> Bools:
        """For each group of calls, the best posts for its crews when all of them are idle."""
        return self.area.once(("layout", goal, fleet), lambda: self._layout(goal, fleet))

    def _layout(self, goal: Goal, fleet: Fleet) -> Bools:
        count, weights = len(self.posts.places), self.area.weights(None)
        traffic = self.costs(goal).usual_traffic(self.area.demand.rates.sum(axis=1))
        costs = self.costs(goal).at(traffic)[0][:, self.rows[:count]]
        layout, sites = np.zeros((len(costs), len(self.rows)), bool), None
        for group in reversed(range(len(costs))):
            if k := min(fleet[group], count):
                sites = k_medoids(costs[group], k, weights, fixed=sites, effort=0.3).sites
                layout[group, sites] = True
        return layout

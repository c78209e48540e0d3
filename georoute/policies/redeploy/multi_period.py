"""Homes that change over the day: the multi-period plan in section IV of Sofyan et al."""

import numpy as np
from pydantic import NonNegativeFloat

from georoute.arrays import Ints
from georoute.demand.model import hour_of_week
from georoute.engine.area import Area, Posts
from georoute.engine.state import State, Unit
from georoute.network.snapping import Place
from georoute.policies.redeploy.posts import PostSet
from georoute.siting.solvers.fleet.expected_time import station_units
from georoute.siting.solvers.fleet.periods import plan_periods


class MultiPeriod:
    """The day is split into intervals, each with the best posts for its demand and its crews. A
    change of posts is made only if it saves `change_min` minutes of response time a day.
    """

    def __init__(self, change_min: NonNegativeFloat = 5, posts: Posts = "anywhere") -> None:
        self._change_s, self._allowed = 60 * change_min, posts

    def prepare(self, area: Area) -> None:
        self._posts = PostSet(area, area.allowed(self._allowed))
        self._plans: dict[int, list[Ints]] = area.once(
            ("periods", self._change_s, self._allowed), dict
        )
        for lineup in area.lineups:
            self._plan(area, len(lineup.crews))

    def _plan(self, area: Area, fleet: int) -> list[Ints]:
        """The posts of that many crews, in each hour of the day."""
        if fleet in self._plans:
            return self._plans[fleet]
        posts, hours = self._posts, []
        # A call counts for more in an hour in which driving is slow.
        pace = 1 / np.reshape(area.speed_by_hour or 1.0, (-1, 1))
        daily = (pace * area.grid.cells.hourly).reshape(7, 24, -1).mean(axis=0)
        k = min(fleet, len(posts.places))
        for first, end, sites in plan_periods(posts.seconds, daily, k, self._change_s).intervals:
            weights, busy = daily[first:end].sum(axis=0) + 1e-12, area.busy_share
            sites = station_units(posts.seconds, weights, fleet, posts.capacity, busy, sites, False)
            hours += [sites] * (end - first)
        return self._plans.setdefault(fleet, hours)

    def redeploy(self, state: State) -> list[tuple[Unit, Place]]:
        """Units at a post of this hour keep it; the others take the nearest that is vacant."""
        vacant = self._posts.at(self._plan(state.area, state.on_duty)[hour_of_week(state.now) % 24])
        strays = []
        for unit in state.idle:
            if unit.post in vacant:
                vacant.remove(unit.post)
            else:
                strays.append(unit)
        return [
            (unit, vacant.pop(int(np.argmin(state.travel([unit.place], vacant)))))
            for unit in strays[: len(vacant)]
        ]

"""Homes that change over the day: the multi-period plan in section IV of Sofyan et al."""

import numpy as np
from pydantic import NonNegativeFloat

from georoute.arrays import Ints
from georoute.demand.model import hour_of_week
from georoute.network.snapping import Place
from georoute.policies.area import Area, Posts
from georoute.policies.redeploy.shared import PostSet
from georoute.policies.state import State, Unit
from georoute.siting.expected import station_units
from georoute.siting.periods import plan_periods


class MultiPeriod:
    """The day is split into intervals, each with the best posts for its own demand. A change of
    posts is made only if it saves `change_min` minutes of response time a day, over all calls.
    """

    def __init__(self, change_min: NonNegativeFloat = 5, posts: Posts = "anywhere") -> None:
        self._change_s, self._allowed = 60 * change_min, posts

    def prepare(self, area: Area) -> None:
        posts = self._posts = PostSet(area, area.allowed(self._allowed))

        def plan() -> list[Ints]:
            fleet, hours = area.peak_fleet, []
            daily = area.grid.cells.hourly.reshape(7, 24, -1).mean(axis=0)
            k = min(fleet, len(posts.places))
            for first, end, sites in plan_periods(
                posts.seconds, daily, k, self._change_s
            ).intervals:
                weights, busy = daily[first:end].sum(axis=0) + 1e-12, area.busy_share
                sites = station_units(
                    posts.seconds, weights, fleet, posts.capacity, busy, sites, False
                )
                hours += [sites] * (end - first)
            return hours

        self._hours = area.once(("periods", self._change_s, self._allowed), plan)

    def redeploy(self, state: State) -> list[tuple[Unit, Place]]:
        """Units at a post of this hour keep it; the others take the nearest that is vacant."""
        vacant = self._posts.at(self._hours[hour_of_week(state.now) % 24])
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

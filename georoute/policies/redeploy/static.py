"""Fixed posts that allow for busy units: a stronger baseline than stations at the k-medoids."""

import numpy as np

from georoute.arrays import Ints
from georoute.engine.area import Area, Posts
from georoute.network.snapping import Place
from georoute.policies.redeploy.dmexclp import Busy
from georoute.policies.redeploy.fixed_posts import FixedPosts
from georoute.policies.redeploy.posts import PostSet
from georoute.siting.solvers.fleet.crew_posts import ANYWHERE, OnDuty, post_crews
from georoute.siting.solvers.fleet.expected_time import station_units


class Static(FixedPosts):
    """Daskin's MEXCLP (1983) with expected response time in place of coverage. Each crew keeps one
    post, which suits the crews that it is on duty with. `busy` is by default estimated.
    """

    def __init__(self, busy: Busy | None = None, posts: Posts = "anywhere") -> None:
        self._busy, self._allowed = busy, posts

    def prepare(self, area: Area) -> None:
        self.post_at(area.once(("static", self._busy, self._allowed), lambda: self._deploy(area)))

    def _deploy(self, area: Area) -> list[Place]:
        posts = PostSet(area, area.allowed(self._allowed))
        busy = area.busy_share if self._busy is None else self._busy

        def layout(duty: OnDuty, held: Ints) -> Ints:
            count = len(duty.crews)
            return station_units(
                posts.seconds, duty.calls, count, duty.room, busy, held, improve=not len(held)
            )

        duties = [
            OnDuty(together, area.grid.cells.calls_in(hours), posts.capacity)
            for together, hours in area.lineups
        ]
        given, share = np.full(len(area.crews), ANYWHERE), area.service.skilled_share
        given[list(area.elsewhere)] = 0  # any post will do
        return posts.at(post_crews(posts.seconds, duties, given, layout, busy, area.skilled, share))

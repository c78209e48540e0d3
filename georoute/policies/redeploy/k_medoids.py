"""With k units idle, stand them at the k medoids of the demand: Meinzer (2014)."""

from typing import NamedTuple

import numpy as np

from georoute.arrays import Floats, Ints
from georoute.engine.area import Area, Posts
from georoute.engine.room import Room, propose_post
from georoute.jit import Box, Routine, exclusive_kernel
from georoute.policies.redeploy.coarse_map import LARGE_FLEET, CoarseMap, Lookup, survey
from georoute.policies.redeploy.posts import PostSet
from georoute.policies.redeploy.posts_by_count import PostLists, PostsByCount, match, posts_of
from georoute.policies.redeploy.rematch import rematch
from georoute.siting.solvers.fleet.expected_time import station_units
from georoute.siting.solvers.medoids.search import k_medoids

_LOYALTY_S = 20.0  # that a unit's changing its post must save on the coarse map


class _Tables(NamedTuple):
    lists: PostLists
    lookup: Lookup
    driving: Floats


class AtMedoids(PostsByCount):
    """The medoids for k are searched from those for k + 1, so that few units have to move.

    A large fleet's matching to them is mended at each event, and not made anew.
    """

    def __init__(self, posts: Posts = "anywhere") -> None:
        self._allowed = posts

    def prepare(self, area: Area) -> None:
        self._area, self._posts = area, PostSet(area, area.allowed(self._allowed))
        self._table: dict[tuple[int, int | None], Ints] = area.once(
            ("medoids", self._allowed), dict
        )
        for k in range(area.fleet_size, 0, -1):
            self.posts_for(k, None)
        self._map = None
        if area.peak_fleet > LARGE_FLEET:
            self._map = area.once(("coarse", self._allowed), lambda: CoarseMap(area, self._allowed))
        self.offer(area, self._posts.places, ("medoids", self._allowed), by_hour=True)

    def routine_for(self, lists: PostLists) -> Routine[Room]:
        if self._map is None:
            return super().routine_for(lists)
        return Routine(_mend, _Tables(lists, self._map.lookup, self._map.driving))

    def posts_for(self, count: int, period: int | None) -> Ints:
        if (count, period) not in self._table:
            posts, weights = self._posts, self._area.weights(period)
            start = self._table.get((count + (period is None), None))
            distinct, effort = min(count, len(posts.places)), 0.3 if start is None else 0
            sites = k_medoids(posts.seconds, distinct, weights, start=start, effort=effort).sites
            if distinct < count:
                busy = self._area.busy_share
                sites = station_units(
                    posts.seconds, weights, count, posts.capacity, busy, sites, False
                )
            self._table[count, period] = sites
        return self._table[count, period]


@exclusive_kernel
def _mend(tables: Box[_Tables], box: Box[Room]) -> bool:
    """The coarse map tells which units are concerned, and only those are routed."""
    room, lookup = box.content, tables.content.lookup
    idle = survey(lookup, room)
    sites = posts_of(tables.content.lists, room, len(idle))
    if len(sites) < len(idle):
        return False
    here, post, alike, moved = np.zeros((4, len(idle)), np.int64)
    for u in range(len(idle)):
        here[u], post[u] = idle[u].row, idle[u].post
    loyalty, count = np.full(len(idle), _LOYALTY_S), 0
    posts = rematch(tables.content.driving, here, post, loyalty, alike, sites, np.inf)
    for u in range(len(idle)):
        if posts[u] != post[u]:
            moved[count], posts[count], count = idle[u].unit, posts[u], count + 1
    if count == 1:
        propose_post(room, moved[0], lookup.posts, posts[0])
    elif count:
        match(room, moved[:count], lookup.posts, posts[:count])
    return True

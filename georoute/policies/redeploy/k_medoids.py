"""With k units idle, stand them at the k medoids of the demand: Meinzer (2014)."""

import numpy as np

from georoute.arrays import Floats, Ints, Records
from georoute.kernels import kernel
from georoute.network.snapping import Place
from georoute.policies.area import Area, Posts
from georoute.policies.redeploy.coarse_map import LARGE_FLEET, CoarseMap, Survey
from georoute.policies.redeploy.posts import PostSet, matched
from georoute.policies.redeploy.rematch import rematch
from georoute.policies.state import State, Unit
from georoute.siting.solvers.fleet.expected_time import station_units
from georoute.siting.solvers.medoids.search import k_medoids

_LOYALTY_S = 20.0  # that a unit's changing its post must save on the coarse map


class AtMedoids:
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
            self._sites(k, None)
        self._map = None
        if area.peak_fleet > LARGE_FLEET:
            self._map = area.once(("coarse", self._allowed), lambda: CoarseMap(area, self._allowed))
            self._survey = Survey(self._map, len(area.crews))

    def redeploy(self, state: State) -> list[tuple[Unit, Place]]:
        sites = self._sites(len(state.idle), self._area.period(state.now))
        if self._map is None:
            return matched(state, self._posts.at(sites))
        # The coarse map tells which units are concerned, and only those are routed.
        posts = _mended(self._map.driving, self._survey.idle_units(state), sites)
        orders = self._survey.orders(state, posts)
        if len(orders) < 2:
            return orders
        units, places = zip(*orders, strict=True)
        return matched(state, places, units)

    def _sites(self, k: int, period: int | None) -> Ints:
        if (k, period) not in self._table:
            posts, weights = self._posts, self._area.weights(period)
            start = self._table.get((k + (period is None), None))
            distinct, effort = min(k, len(posts.places)), 0.3 if start is None else 0
            sites = k_medoids(posts.seconds, distinct, weights, start=start, effort=effort).sites
            if distinct < k:
                busy = self._area.busy_share
                sites = station_units(posts.seconds, weights, k, posts.capacity, busy, sites, False)
            self._table[k, period] = sites
        return self._table[k, period]


@kernel
def _mended(driving: Floats, idle: Records, sites: Ints) -> Ints:
    """The post of each of the IDLE units."""
    here, post, alike = np.zeros((3, len(idle)), np.int64)
    for u in range(len(idle)):
        here[u], post[u] = idle[u]["row"], idle[u]["post"]
    return rematch(driving, here, post, np.full(len(idle), _LOYALTY_S), alike, sites, np.inf)

"""With k units idle, stand them at the k medoids of the demand: Meinzer (2014)."""

from georoute.arrays import Ints
from georoute.network.snapping import Place
from georoute.policies.area import Area, Posts
from georoute.policies.redeploy.posts import PostSet, matched
from georoute.policies.state import State, Unit
from georoute.siting.solvers.fleet.expected_time import station_units
from georoute.siting.solvers.medoids.search import k_medoids


class AtMedoids:
    """The medoids for k are searched from those for k + 1, so that few units have to move."""

    def __init__(self, posts: Posts = "anywhere") -> None:
        self._allowed = posts

    def prepare(self, area: Area) -> None:
        self._area, self._posts = area, PostSet(area, area.allowed(self._allowed))
        self._table: dict[tuple[int, int | None], Ints] = area.once(
            ("medoids", self._allowed), dict
        )
        for k in range(area.fleet_size, 0, -1):
            self._sites(k, None)

    def redeploy(self, state: State) -> list[tuple[Unit, Place]]:
        sites = self._sites(len(state.idle), self._area.period(state.now))
        return matched(state, self._posts.at(sites))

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

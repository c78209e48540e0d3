"""Idle units are shared among stations and hospitals by the size of their cells: Meinzer (2014)."""

import numpy as np

from georoute.network.snapping import Place
from georoute.policies.area import Area
from georoute.policies.redeploy.posts import PostSet, matched
from georoute.policies.state import State, Unit


class Voronoi:
    """A cell's size is its demand. Shares are rounded by Sainte-Laguë's rule, under which one
    more idle unit never takes a unit from any site.
    """

    def __init__(self, hospitals: bool = True) -> None:
        self._hospitals = hospitals

    def prepare(self, area: Area) -> None:
        sites = len(area.stations) + self._hospitals * len(area.hospitals)
        self._posts = PostSet(area, area.distinct(np.arange(sites)))
        self._owner = self._posts.seconds.argmin(axis=0)
        self._orders: dict[int | None, list[Place]] = {}

    def redeploy(self, state: State) -> list[tuple[Unit, Place]]:
        area, posts = state.area, self._posts
        if (period := area.period(state.now)) not in self._orders:
            size = np.bincount(self._owner, area.weights(period), len(posts.places))
            nth = np.arange(area.fleet_size)
            claim = np.where(nth < posts.capacity[:, None], size[:, None] / (2 * nth + 1), -1)
            order = np.argsort(-claim, axis=None, kind="stable")[: len(nth)]
            self._orders[period] = posts.at(order // len(nth))
        return matched(state, self._orders[period][: len(state.idle)])

"""Idle units are shared among stations and hospitals by the size of their cells: Meinzer (2014)."""

import numpy as np

from georoute.arrays import Ints
from georoute.engine.area import Area
from georoute.policies.redeploy.posts import PostSet
from georoute.policies.redeploy.posts_by_count import PostsByCount


class Voronoi(PostsByCount):
    """A cell's size is its demand. Shares are rounded by Sainte-Laguë's rule, under which one
    more idle unit never takes a unit from any site.
    """

    def __init__(self, hospitals: bool = True) -> None:
        self._hospitals = hospitals

    def prepare(self, area: Area) -> None:
        sites = len(area.stations) + self._hospitals * len(area.hospitals)
        self._area, self._posts = area, PostSet(area, area.distinct(np.arange(sites)))
        self.offer(area, self._posts.places, ("voronoi", sites), by_hour=True)

    def posts_for(self, count: int, period: int | None) -> Ints:
        posts, nth = self._posts, np.arange(count)
        size = np.bincount(
            posts.seconds.argmin(axis=0), self._area.weights(period), len(posts.places)
        )
        claim = np.where(nth < posts.capacity[:, None], size[:, None] / (2 * nth + 1), -1)
        chosen: Ints = np.argsort(-claim, axis=None, kind="stable")[:count] // count
        return chosen

"""One ranked list of posts for every number of free units: with k free, the first k are staffed.

A unit that leaves or comes back then changes only one post. The list is chosen as a whole, for
the numbers that are likely, and not only from the top down.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from georoute.arrays import Floats, Ints
from georoute.siting.solvers.fleet.expected_time import move_values, rank_chances, station_units

_WORTH_A_CHANGE = 1e-4  # of the cost
_RARE = 1e-4  # a number of free units with a lower chance does not shape the list


@dataclass(frozen=True)
class PostList:
    costs: Floats  # [post, demand]
    weights: Floats  # of the demand
    chances: Floats  # that 1, 2, ... units are free at a call
    room: Floats  # at each post
    gone: float  # the chance that the second nearest unit answers
    fee: Floats  # for staffing each post, as a share of the cost

    def cost(self, posts: Ints) -> float:
        """The expected cost of a call, without fees."""
        first = second = self._worst
        total = 0.0
        for chance, post_costs in zip(self.chances, self._costs[posts], strict=True):
            first, second = (
                np.minimum(first, post_costs),
                np.minimum(second, np.maximum(first, post_costs)),
            )
            total += chance * float(self._shares @ (first + self.gone * (second - first)))
        return total

    def best(self) -> Ints:
        """The best of a few searches, each from a good layout for a likely number of units."""
        sizes = np.searchsorted(np.cumsum(self.chances), self.chances.sum() * np.array([0.25, 0.6]))
        starts = (self._around(size + 1) for size in sorted({0, *sizes.tolist()}))
        likely = min(map(self.improved, starts), key=self.cost)[: self._likely.max()]
        return self._extended(likely)

    def improved(self, start: Ints) -> Ints:
        """Replaces a post, or lets two change places in the list, while that helps."""
        posts, count, scale = start.copy(), len(start), self.cost(start)
        likely = self._likely
        staffed = (likely > np.arange(count)[:, None]) @ self.chances[likely - 1]
        values = np.zeros((len(likely), count, len(self.costs)), np.float32)  # by place and post
        unstaffed, place = likely[:, None, None] <= np.arange(count), 0
        while True:
            for row in np.flatnonzero(likely > place):
                free = likely[row]
                values[row, :free] = self.chances[free - 1] * self._values(posts[:free])[:-1]
            replaced = values.sum(axis=0) + scale * staffed[:, None] * (
                self.fee - self.fee[posts, None]
            )
            replaced[:, np.bincount(posts, minlength=len(self.room)) >= self.room] = np.inf
            # A swap with a later place matters only until that place is staffed too.
            swapped = (values[:, :, posts] * unstaffed).sum(axis=0)
            if not min(replaced.min(), swapped.min()) < -_WORTH_A_CHANGE * scale - 1e-4:
                return posts
            if replaced.min() < swapped.min():
                place, post = divmod(int(replaced.argmin()), len(self.costs))
                posts[place] = post
            else:
                place, later = divmod(int(swapped.argmin()), count)
                posts[[place, later]] = posts[[later, place]]

    def _around(self, size: int) -> Ints:
        """The best layout of that size, ranked from within, and then the posts that add most."""
        costs, shares, room, gone = self._costs, self._shares, self.room, self.gone
        held = np.bincount(station_units(costs, shares, size, room, gone), minlength=len(room))
        ranked = station_units(costs, shares, size, held.astype(float), gone, improve=False)
        return self._extended(ranked)

    def _extended(self, top: Ints) -> Ints:
        count = len(self.chances)
        return station_units(self._costs, self._shares, count, self.room, self.gone, top, False)

    @cached_property
    def _likely(self) -> Ints:
        """The numbers of free units that shape the list."""
        return np.flatnonzero(self.chances > _RARE * self.chances.sum()) + 1

    def _values(self, posts: Ints) -> Floats:
        chances = rank_chances(self.gone, ranks=2)
        return move_values(self._table, self._worst, self._costs[posts], self._shares, chances)

    @cached_property
    def _costs(self) -> Floats:
        return np.ascontiguousarray(self.costs, np.float32)

    @cached_property
    def _table(self) -> Floats:
        return np.ascontiguousarray(self._costs.T)

    @cached_property
    def _worst(self) -> Floats:
        worst: Floats = self._costs.max(axis=0)
        return worst

    @cached_property
    def _shares(self) -> Floats:
        shares: Floats = (self.weights / self.weights.sum()).astype(np.float32)
        return shares

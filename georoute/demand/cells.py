"""Demand gathered into few enough cells for a solver.

A cell is the demand nearest by road to one seed, so it does not straddle a river. The time to a
cell is the mean over its spots: exact for any plan that serves each cell from one site, and an
upper bound otherwise.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from georoute.arrays import Floats, Ints, group_starts
from georoute.demand.model import Demand
from georoute.network.geometry import spatial_order
from georoute.network.snapping import Places
from georoute.routing.first_to_reach import first_to_reach
from georoute.routing.router import Router

_LEAST_SHARE = 1e-30  # so that an infinite time stays infinite


@dataclass(frozen=True)
class Cells:
    seeds: Places
    spots: Places  # by cell: cell i has `start[i]:start[i + 1]`
    start: Ints
    share: Floats  # of each spot in its cell
    hourly: Floats  # weights as [hour of the week, cell]

    @classmethod
    def of(cls, router: Router, demand: Demand, count: int) -> Self:
        """About `count` cells. With no more spots than that, each spot is its own cell."""
        weights = demand.weights
        seeds: Ints = np.arange(len(weights))
        cell = seeds
        if len(weights) > count:
            seeds, cell = _gathered(router, demand, count)
        order = np.argsort(cell, kind="stable")
        of_zone = np.zeros((demand.rates.shape[1], len(seeds)))
        np.add.at(of_zone, (demand.zone, cell), demand.share)
        share = (weights / np.bincount(cell, weights)[cell])[order]
        start = group_starts(cell, len(seeds))
        return cls(demand.spots[seeds], demand.spots[order], start, share, demand.rates @ of_zone)

    def __len__(self) -> int:
        return len(self.seeds)

    @property
    def weights(self) -> Floats:
        weights: Floats = self.hourly.mean(axis=0)
        return weights

    def calls_in(self, hours: Floats) -> Floats:
        """Each cell's calls in these shares of the hours of the week; never none at all."""
        calls: Floats = hours @ self.hourly + 1e-9 * self.weights
        return calls

    def times(
        self, router: Router, sites: Places, mode: str | None = None, worst: bool = False
    ) -> Floats:
        """Float32 seconds as [site, cell]: the mean over each cell's demand, or the `worst`.

        A site serves no other part of the roads, even one that it could drive to and not leave.
        """
        out = np.empty((len(sites), len(self)), np.float32)
        share = self.share.astype(np.float32).clip(_LEAST_SHARE)
        for rows, seconds in router.blocks(sites, self.spots, mode):
            if worst:
                out[rows] = np.maximum.reduceat(seconds, self.start[:-1], axis=1)
            else:
                seconds *= share
                out[rows] = np.add.reduceat(seconds, self.start[:-1], axis=1)
        out[router.parts[sites.segment][:, None] != router.parts[self.seeds.segment]] = np.inf
        return out


def _gathered(router: Router, demand: Demand, count: int) -> tuple[Ints, Ints]:
    """The spots that are seeds, and each spot's cell. No cell spans two parts of the roads."""
    spots, weights = demand.spots, demand.weights
    on_road, part = Places.on_road(spots.segment, spots.fraction), router.parts[spots.segment]
    seeds, cell = np.empty(0, int), np.empty(len(spots), int)
    for in_part in (np.flatnonzero(part == number) for number in np.unique(part)):
        wanted = max(round(count * np.sqrt(weights[in_part]).sum() / np.sqrt(weights).sum()), 1)
        tried = in_part[spread_out(router.lonlat(spots[in_part]), weights[in_part], wanted)]
        nearest, _ = first_to_reach(router, on_road[tried], on_road[in_part])
        used, among_used = np.unique(nearest, return_inverse=True)
        cell[in_part], seeds = len(seeds) + among_used, np.append(seeds, tried[used])
    return seeds, cell


def spread_out(lonlat: Floats, weights: Floats, count: int) -> Ints:
    """Up to `count` points at even steps along a Hilbert curve, closer where weight is dense.

    Steps are even in the square root of the weight, so that thinly settled land keeps some.
    """
    order = spatial_order(lonlat)
    ruler = np.cumsum(np.sqrt(weights[order]))
    steps: Ints = np.searchsorted(ruler, (np.arange(count) + 0.5) * ruler[-1] / count)
    return order[np.unique(steps)]

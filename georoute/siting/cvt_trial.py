"""Sites by both CVTs and k-medoids, fitted to one sample of calls and timed on another."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from georoute.arrays import Floats
from georoute.demand.model import Demand
from georoute.network.geometry import Plane
from georoute.network.snapping import Places
from georoute.routing.first_to_reach import first_to_reach
from georoute.routing.router import Router
from georoute.siting.cvt import euclidean_cvt, network_cvt, square_cells
from georoute.siting.grid import Grid, size_for
from georoute.siting.solvers.medoids.search import k_medoids

EUCLIDEAN, BY_ROAD = "Euclidean CVT", "Euclidean CVT, best by road"
ROAD, MEDOIDS = "road CVT", "k-medoids"
_ITERATIONS = 50


class Fit(NamedTuple):
    sites: dict[str, Places]  # by method
    curve: pd.DataFrame  # each CVT's own measure, for every start and iteration


class Trial:
    """In one part of the roads, with `calls` in each sample and `most` sites at the most."""

    def __init__(
        self,
        router: Router,
        demand: Demand,
        calls: int,
        rng: np.random.Generator,
        most: int,
        cell_m: float,
        squared: bool,
        mode: str | None,
    ) -> None:
        self._router, self._rng, self._cell_m, self._mode = router, rng, float(cell_m), mode
        self._fitting, self._held_out = (demand.sample_places(rng, calls) for _ in range(2))
        self.calls = calls
        lonlat = router.lonlat(self._fitting)
        self._plane = Plane(lonlat)
        self._xy = self._plane.xy(lonlat)
        self._centres, square = square_cells(self._xy, cell_m)
        self._square_weights = np.bincount(square).astype(float)
        rows, repeats = np.unique(self._fitting.rows, axis=0, return_counts=True)
        sample = Demand.steady(Places(rows), np.zeros(len(rows)), repeats.astype(float))
        size = max(size_for(most), 1000)
        self._grid = Grid.of(router, sample, Places.of([]), size, size, mode)
        self._table = np.ascontiguousarray(self._grid.seconds.T ** (2 if squared else 1))
        self._posts = KDTree(self._plane.xy(router.lonlat(self._grid.posts)))

    def fit(self, k: int, starts: int, after_each: Callable[[], None]) -> Fit:
        grid, weights = self._grid, self._grid.cells.weights
        flat, by_road, steps = [], [], []
        for _ in range(starts):
            xy = self._xy[self._rng.choice(len(self._xy), k, replace=False)]
            _, posts = self._posts.query(xy)
            for iteration in range(_ITERATIONS + 1):
                if iteration:
                    xy = euclidean_cvt(xy, self._centres, self._square_weights, self._cell_m, 1)
                    posts = network_cvt(posts, self._table, weights, 1)
                metres = np.average(self._distances(xy), weights=self._square_weights)
                steps.append(
                    (
                        iteration,
                        metres,
                        np.average(grid.seconds[posts].min(axis=0), weights=weights),
                    )
                )
            flat.append(xy)
            by_road.append(posts)
            after_each()
        snapped = [self._router.posts_near(self._plane.lonlat(xy)) for xy in flat]
        inertia = [self._square_weights @ self._distances(xy) ** 2 for xy in flat]
        medoids = k_medoids(
            grid.seconds,
            min(k, len(grid.posts)),
            weights,
            int(self._rng.integers(1 << 31)),
            effort=0.3,
        )
        fitted = {
            EUCLIDEAN: snapped[int(np.argmin(inertia))],
            BY_ROAD: min(snapped, key=lambda places: self._nearest(places, self._fitting).mean()),
            ROAD: grid.posts[
                min(by_road, key=lambda posts: weights @ self._table[:, posts].min(axis=1))
            ],
            MEDOIDS: grid.posts[medoids.sites],
        }
        return Fit(fitted, pd.DataFrame(steps, columns=["iteration", "euclidean_m", "road_s"]))

    def held_out_times(self, sites: Places) -> Floats:
        """Two rows: each call's seconds, and how many more the site nearest in a line takes."""
        router, calls = self._router, self._held_out
        seconds = router.times(sites, calls, self._mode)
        soonest = seconds.min(axis=0)
        _, straight = KDTree(self._plane.xy(router.lonlat(sites))).query(
            self._plane.xy(router.lonlat(calls))
        )
        lost = seconds[straight, np.arange(len(calls))] - soonest
        return np.array([soonest, lost])

    def _distances(self, xy: Floats) -> Floats:
        x, y = self._centres.T
        metres: Floats = np.sqrt(((xy[:, :1] - x) ** 2 + (xy[:, 1:] - y) ** 2).min(axis=0))
        return metres

    def _nearest(self, sites: Places, calls: Places) -> Floats:
        return first_to_reach(self._router, sites, calls, self._mode).seconds

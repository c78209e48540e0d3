"""Euclidean layouts, road-network CVT and k-medoids side by side, all judged by road travel time.

For each seed, sites are fitted to one sample of calls and judged on another. Both CVTs get the
same starts and keep the one that is best by their own measure. Where the roads are in several
parts, every method gets the same number of sites in each part.
"""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property, partial

import geopandas as gpd
import numpy as np
import pandas as pd

from georoute.arrays import Floats
from georoute.city.model import City, router_of
from georoute.coverage.capped_cells import Cap, check_cap
from georoute.demand.model import Demand
from georoute.demand.spread import demand_of
from georoute.errors import InputError
from georoute.inputs.coordinates import WGS84
from georoute.inputs.formats import TableSource
from georoute.inputs.geodata import read_weights
from georoute.network.snapping import Places
from georoute.routing.router import Router
from georoute.siting.cvt_cells import LayoutCells
from georoute.siting.cvt_table import finding, judged, summarised
from georoute.siting.cvt_trial import (
    EUCLIDEAN,
    EUCLIDEANS,
    METHODS,
    ROAD,
    CvtFit,
    CvtTrial,
)
from georoute.siting.grid import refined_grid
from georoute.siting.reach import note_unreachable, parts_to_serve, reachable, within
from georoute.siting.solvers.cost_matrix import check_feasible_size

_CALLS = 10_000  # in each sample


@dataclass(frozen=True)
class CvtComparison:
    """The answer of `compare_cvt`.

    Attributes
    ----------
    table
        A row for each `k` and `method`. `mean_s` is the drive in seconds and `change_share`
        its change from the Euclidean CVT, each with a 95% interval; `p90_s` is the 90th
        percentile. `misassigned_share` is the demand whose nearest site in a straight line
        is not the soonest by road, and `misassigned_cost_s` the seconds that this costs it.
        `against_strongest_share` is the change from the strongest Euclidean layout, with its
        interval. The seconds gained on the Euclidean CVT are split into `objective_gain_s`,
        from medians in place of centroids; `placement_gain_s`, from standing on main roads; and
        `road_times_gain_s`, from knowing travel times.
    sites
        Those of the first seed, with `k`, `method` and `number`. Sites of one number serve much
        the same demand in every method.
    convergence
        Each CVT's own measure by `k` and `iteration`, over all starts: `euclidean_m` in
        metres and `road_s` in seconds, each with its standard deviation.
    iterations
        Where the sites of each CVT's best start stood, in the first seed: `k`, `method`,
        `iteration`, `number`, `lon` and `lat`.
    mode, weights
        As they were given, the latter as a table.
    """

    table: pd.DataFrame
    sites: gpd.GeoDataFrame
    convergence: pd.DataFrame
    iterations: pd.DataFrame
    mode: str | None
    weights: gpd.GeoDataFrame | None
    _layouts: Callable[[], LayoutCells] = field(init=False, repr=False)

    @property
    def strongest_euclidean(self) -> dict[int, str]:
        """For each k, the Euclidean method with the least mean time."""
        rows = self.table[self.table["method"].isin(EUCLIDEANS)]
        best = rows.loc[rows.groupby("k")["mean_s"].idxmin()]
        return dict(zip(best["k"].tolist(), best["method"], strict=True))

    @property
    def findings(self) -> list[str]:
        """For each k, a sentence on what road times add."""
        rows = self.table.set_index(["k", "method"])
        return [finding(k, best, rows.loc[k, ROAD]) for k, best in self.strongest_euclidean.items()]

    @cached_property
    def cells(self) -> gpd.GeoDataFrame:
        """Polygons for `sites`, with their `demand_share` and its `mean_s` by road.

        `nearest` is "by road"; for Euclidean layouts also "in a straight line"; and with
        `max_demand` also "under the cap".
        """
        layouts = self._layouts()
        return self._of_layouts(lambda method, lonlat: layouts.cells(lonlat, method in EUCLIDEANS))

    @cached_property
    def misassigned(self) -> gpd.GeoDataFrame:
        """Points of `demand` that straight cells send to the wrong site, and its `lost_s`."""
        layouts = self._layouts()
        return self._of_layouts(
            lambda method, lonlat: layouts.misassigned(lonlat) if method in EUCLIDEANS else ()
        )

    def _of_layouts(
        self, rows_of: Callable[[str, Floats], Iterable[dict[str, object]]]
    ) -> gpd.GeoDataFrame:
        rows = [
            {"k": k, "method": method} | row
            for (k, method), sites in self.sites.groupby(["k", "method"], sort=False)
            for row in rows_of(method, sites[["lon", "lat"]].to_numpy())
        ]
        return gpd.GeoDataFrame(rows or {"k": [], "method": [], "geometry": []}, crs=WGS84)


def compare_cvt(
    city: City,
    k: int | Iterable[int] = (4, 8, 12),
    *,
    seeds: int = 5,
    starts: int = 20,
    weights: TableSource | None = None,
    cell_m: float = 300.0,
    squared: bool = False,
    mode: str | None = None,
    seed: int = 0,
    progress: Callable[[int, int], object] | None = None,
    max_demand: Cap | None = None,
) -> CvtComparison:
    """Place sites by straight lines, by road CVT and by k-medoids, and judge all by road time.

    Parameters
    ----------
    city
        The roads.
    k
        The number of sites, or several numbers.
    seeds
        The number of samples of calls.
    starts
        The number of random starts in each.
    weights
        Points or zones with a population: a file or a table. By default the city's own, or
        else kilometres of residential street.
    cell_m
        The side of the Euclidean method's cells, in metres.
    squared
        Make the road CVT minimise squared time.
    mode
        One of the city's `modes`; by default the first.
    seed
        The same seed gives the same result.
    progress
        Is called with the number of starts that are done and the number in all.
    max_demand
        Also give `cells` of which none has more demand than this, or with "equal" all the same.

    Returns
    -------
    CvtComparison
        The table, the sites, their cells and the convergence.

    Raises
    ------
    GeorouteError
        If a number is out of range, the weights cannot be used, or the mode does not exist.
    """
    router = router_of(city)
    counts = sorted(set(k if isinstance(k, Iterable) else [k]))
    if not counts or min(counts[0], seeds, starts) < 1 or not 10 <= cell_m < np.inf or seed < 0:
        raise InputError(
            "k, seeds and starts should be 1 or more, seed 0 or more, and cell_m 10 or more."
        )
    if counts[-1] > len(router.junctions):
        raise InputError(
            f"k is {counts[-1]}, but the city has only {len(router.junctions):,} junctions."
        )
    check_feasible_size(counts[-1], "sites")
    check_cap(max_demand)
    people = None if weights is None else read_weights(weights, city=city)
    demand = reachable(router, demand_of(city, people))
    parts = parts_to_serve(router, demand, counts[0])
    reached = np.isin(router.parts[demand.spots.segment], parts)
    note_unreachable(router, demand, reached, "The comparison leaves it out.")
    router, demand = within(router, demand, parts)
    shared_out = {count: _sites_by_part(router, demand, count, mode) for count in counts}
    done, total = itertools.count(1), seeds * len(counts) * starts * len(shared_out[counts[0]])

    def advance() -> None:
        if progress:
            progress(next(done), total)

    rows, sites, curves, moves = [], [], [], list[tuple[object, ...]]()
    for replication in range(seeds):
        rng = np.random.default_rng([seed, replication])
        trials = {}
        for part, in_part in demand.by_part(router.parts).items():
            most = max(by_part[part] for by_part in shared_out.values())
            calls = max(round(_CALLS * in_part.weights.sum() / demand.weights.sum()), most)
            roads = router.within([part])
            trials[part] = CvtTrial(roads, in_part, calls, rng, most, cell_m, squared, mode)
        for count, by_part in shared_out.items():
            fits = {t: t.fit(by_part[part], starts, advance) for part, t in trials.items()}
            curves.append(_mean_curve(fits).assign(k=count))
            for method in METHODS:
                places = {trial: fit.sites[method] for trial, fit in fits.items()}
                rows.append(judged(count, method, places))
                for own_sites in () if replication else places.values():
                    sites += [(count, method, *lonlat) for lonlat in router.lonlat(own_sites)]
            moves += () if replication else _moves(count, list(fits.values()))
    placed = pd.DataFrame(sites, columns=["k", "method", "lon", "lat"])
    placed["number"] = placed.groupby(["k", "method"]).cumcount() + 1
    convergence = pd.concat(curves).groupby(["k", "iteration"]).agg(["mean", "std"])
    convergence.columns = [
        f"{name}_sd" if how == "std" else name for name, how in convergence.columns
    ]
    points = gpd.points_from_xy(placed["lon"], placed["lat"], crs=WGS84)
    compared = CvtComparison(
        summarised(pd.DataFrame(rows)),
        gpd.GeoDataFrame(placed, geometry=points),
        convergence.reset_index(),
        pd.DataFrame(moves, columns=["k", "method", "iteration", "number", "lon", "lat"]),
        mode,
        people,
    )
    object.__setattr__(compared, "_layouts", partial(LayoutCells, router, demand, mode, max_demand))
    return compared


def _moves(k: int, fits: list[CvtFit]) -> Iterator[tuple[object, ...]]:
    for method in (EUCLIDEAN, ROAD):
        path = np.concatenate([fit.paths[method] for fit in fits], axis=1)
        for iteration, site in np.ndindex(path.shape[:2]):
            yield k, method, iteration, site + 1, *path[iteration, site]


def _sites_by_part(router: Router, demand: Demand, k: int, mode: str | None) -> Counter[int]:
    """As many in each part of the roads as the k-medoids of all the demand have there."""
    parts = np.unique(router.parts[demand.spots.segment]).tolist()
    if len(parts) == 1:
        return Counter({parts[0]: k})
    grid, sites = refined_grid(router, demand, k, Places.of([]), mode)
    return Counter(router.parts[grid.posts.segment[sites]].tolist())


def _mean_curve(fits: dict[CvtTrial, CvtFit]) -> pd.DataFrame:
    """Over the parts, each weighted by its calls."""
    curves = [fit.curve for fit in fits.values()]
    mean = np.average(curves, axis=0, weights=[trial.calls for trial in fits])
    return pd.DataFrame(mean, columns=curves[0].columns).assign(iteration=curves[0]["iteration"])

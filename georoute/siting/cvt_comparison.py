"""Euclidean CVT, road-network CVT and k-medoids side by side, all judged by road travel time.

For each seed, sites are fitted to one sample of calls and judged on another. Both CVTs get the
same starts and keep the one that is best by their own measure. Where the roads are in several
parts, every method gets the same number of sites in each part.
"""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd

from georoute import intervals
from georoute.city.model import City, router_of
from georoute.demand.model import Demand
from georoute.demand.spread import demand_of
from georoute.errors import InputError
from georoute.inputs.coordinates import WGS84
from georoute.inputs.formats import TableSource
from georoute.network.snapping import Places
from georoute.routing.router import Router
from georoute.siting.cvt_trial import BY_ROAD, EUCLIDEAN, MEDOIDS, ROAD, Fit, Trial
from georoute.siting.grid import refined_grid
from georoute.siting.reach import note_unreachable, parts_to_serve, reachable, within
from georoute.siting.solvers.cost_matrix import check_feasible_size

__all__ = ["EUCLIDEAN", "MEDOIDS", "ROAD", "CvtComparison", "compare_cvt"]

_CALLS = 10_000  # in each sample


class _Judged(NamedTuple):
    """How one method's sites serve the held-out calls of one seed."""

    k: int
    method: str
    mean_s: float
    p90_s: float
    misassigned_share: float
    misassigned_cost_s: float


class _Row(NamedTuple):
    """Of `CvtComparison.table`."""

    k: int
    method: str
    mean_s: float
    mean_low_s: float
    mean_high_s: float
    change_share: float
    change_low_share: float
    change_high_share: float
    p90_s: float
    misassigned_share: float
    misassigned_cost_s: float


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
    sites
        Those of the first seed, with `k` and `method`.
    convergence
        Each CVT's own measure by `k` and `iteration`, over all starts: `euclidean_m` in
        metres and `road_s` in seconds, each with its standard deviation.
    """

    table: pd.DataFrame
    sites: gpd.GeoDataFrame
    convergence: pd.DataFrame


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
) -> CvtComparison:
    """Place sites by Euclidean CVT, road CVT and k-medoids, and judge all by road travel time.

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

    Returns
    -------
    CvtComparison
        The table, the sites and the convergence.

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
    demand = reachable(router, demand_of(city, weights))
    parts = parts_to_serve(router, demand, counts[0])
    reached = np.isin(router.parts[demand.spots.segment], parts)
    note_unreachable(router, demand, reached, "The comparison leaves it out.")
    router, demand = within(router, demand, parts)
    shared_out = {count: _sites_by_part(router, demand, count, mode) for count in counts}
    done, total = itertools.count(1), seeds * len(counts) * starts * len(shared_out[counts[0]])

    def advance() -> None:
        if progress:
            progress(next(done), total)

    rows, sites, curves = [], [], []
    for replication in range(seeds):
        rng = np.random.default_rng([seed, replication])
        trials = {}
        for part, own in demand.by_part(router.parts).items():
            most = max(by_part[part] for by_part in shared_out.values())
            calls = max(round(_CALLS * own.weights.sum() / demand.weights.sum()), most)
            roads = router.within([part])
            trials[part] = Trial(roads, own, calls, rng, most, cell_m, squared, mode)
        for count, by_part in shared_out.items():
            fits = {t: t.fit(by_part[part], starts, advance) for part, t in trials.items()}
            curves.append(_mean_curve(fits).assign(k=count))
            for method in (EUCLIDEAN, BY_ROAD, ROAD, MEDOIDS):
                places = {trial: fit.sites[method] for trial, fit in fits.items()}
                rows.append(_judged(count, method, places))
                for own_sites in () if replication else places.values():
                    sites += [(count, method, *lonlat) for lonlat in router.lonlat(own_sites)]
    placed = pd.DataFrame(sites, columns=["k", "method", "lon", "lat"])
    convergence = pd.concat(curves).groupby(["k", "iteration"]).agg(["mean", "std"])
    convergence.columns = [
        f"{name}_sd" if how == "std" else name for name, how in convergence.columns
    ]
    points = gpd.points_from_xy(placed["lon"], placed["lat"], crs=WGS84)
    return CvtComparison(
        _summarised(pd.DataFrame(rows)),
        gpd.GeoDataFrame(placed, geometry=points),
        convergence.reset_index(),
    )


def _sites_by_part(router: Router, demand: Demand, k: int, mode: str | None) -> Counter[int]:
    """As many in each part of the roads as the k-medoids of all the demand have there."""
    parts = np.unique(router.parts[demand.spots.segment]).tolist()
    if len(parts) == 1:
        return Counter({parts[0]: k})
    grid, sites = refined_grid(router, demand, k, Places.of([]), mode)
    return Counter(router.parts[grid.posts.segment[sites]].tolist())


def _mean_curve(fits: dict[Trial, Fit]) -> pd.DataFrame:
    """Over the parts, each weighted by its calls."""
    curves = [fit.curve for fit in fits.values()]
    mean = np.average(curves, axis=0, weights=[trial.calls for trial in fits])
    return pd.DataFrame(mean, columns=curves[0].columns).assign(iteration=curves[0]["iteration"])


def _judged(k: int, method: str, sites: dict[Trial, Places]) -> _Judged:
    soonest, lost = np.hstack([trial.held_out_times(own) for trial, own in sites.items()])
    return _Judged(
        k=k,
        method=method,
        mean_s=float(soonest.mean(dtype=float)),
        p90_s=float(np.quantile(soonest, 0.9)),
        misassigned_share=float((lost > 0).mean()),
        misassigned_cost_s=float(lost[lost > 0].mean()) if lost.any() else 0.0,
    )


def _summarised(trials: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for (k, method), group in trials.groupby(["k", "method"], sort=False):
        own = group["mean_s"].to_numpy()
        base = trials["mean_s"][(trials["k"] == k) & (trials["method"] == EUCLIDEAN)].to_numpy()
        mean, change = (
            intervals.mean(own),
            intervals.mean(np.divide(own - base, base, where=base > 0, out=own * 0)),
        )
        rows.append(
            _Row(
                k=k,
                method=method,
                mean_s=mean.value,
                mean_low_s=mean.low,
                mean_high_s=mean.high,
                change_share=change.value,
                change_low_share=change.low,
                change_high_share=change.high,
                p90_s=group["p90_s"].mean(),
                misassigned_share=group["misassigned_share"].mean(),
                misassigned_cost_s=group["misassigned_cost_s"].mean(),
            )
        )
    return pd.DataFrame(rows)

"""The best that can be done without travel times: sites with the least mean straight line.

A CVT minimises the squared distance, and its centres land on any street. These two baselines
take away one handicap after the other, so that what is left is the worth of road times.
"""

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from georoute.arrays import Floats, Ints
from georoute.demand.cells import spread_out
from georoute.network.geometry import Plane
from georoute.network.snapping import Places
from georoute.routing.router import Router
from georoute.siting.solvers.medoids.search import k_medoids

_MAIN_ROADS = ("trunk", "primary", "secondary")
_CANDIDATES_PER_SITE = 5  # with fewer, lesser roads count as main
_MOST_CANDIDATES = 2000
_STEPS, _SETTLED_M = 100, 0.5
_EFFORT = 0.3


def medians(xy: Floats, weights: Floats, k: int, seed: int) -> Floats:
    """The p-median among the points, then moved freely by Weiszfeld's steps (Cooper, 1964)."""
    offered = xy[spread_out(xy, weights, _MOST_CANDIDATES)] if len(xy) > _MOST_CANDIDATES else xy
    sites = offered[_p_median(offered, xy, weights, k, seed)] + 2 * _SETTLED_M  # or none could move
    for _ in range(_STEPS):
        metres, site = KDTree(sites).query(xy)
        pull = weights / np.maximum(metres, 1e-3)
        total = np.bincount(site, pull, len(sites))[:, None]
        sums = np.column_stack([np.bincount(site, pull * axis, len(sites)) for axis in xy.T])
        before, sites = sites, np.divide(sums, total, out=sites.copy(), where=total > 0)
        if np.abs(sites - before).max() < 1e-3:
            break
    return np.resize(sites, (k, 2))


def on_main_roads(
    router: Router, plane: Plane, xy: Floats, weights: Floats, k: int, seed: int
) -> Places:
    """The p-median by straight lines among the junctions of main roads."""
    junctions = _main_junctions(router, _CANDIDATES_PER_SITE * k)
    lonlat = router.lonlat(junctions)
    if len(junctions) > (most := max(_MOST_CANDIDATES, 2 * k)):
        kept = spread_out(lonlat, np.ones(len(lonlat)), most)
        junctions, lonlat = junctions[kept], lonlat[kept]
    return junctions[np.resize(_p_median(plane.xy(lonlat), xy, weights, k, seed), k)]


def _p_median(offered: Floats, xy: Floats, weights: Floats, k: int, seed: int) -> Ints:
    metres = cdist(offered, xy).astype(np.float32)
    return k_medoids(metres, min(k, len(offered)), weights, seed, effort=_EFFORT).sites


def _main_junctions(router: Router, least: int) -> Places:
    """Where three roads or more meet, one of them a main road."""
    network, places = router.network, router.junctions
    ends = network.segment_junctions
    junction = ends[places.segment, places.fraction.astype(int)]
    is_crossing = np.bincount(ends.ravel())[junction] > 2
    for classes in (_MAIN_ROADS, (*_MAIN_ROADS, "tertiary"), network.classes):
        is_main = np.isin(network.classes, classes)[network.segment_class]
        if (chosen := is_crossing & np.isin(junction, ends[is_main])).sum() >= least:
            return places[chosen]
    return places

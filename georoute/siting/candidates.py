"""Picks, from all junctions, those that are worth offering to a solver."""

import numpy as np

from georoute.arrays import Floats, Ints, runs
from georoute.demand.cells import spread_out
from georoute.demand.model import Demand
from georoute.network.geometry import Plane
from georoute.network.snapping import Places
from georoute.routing.router import Router

_FEWEST = 12  # in a part
_AT_ONCE = 100_000  # junctions whose times are in memory together
_PROBES = 256  # points of demand by which a junction is judged
_NEIGHBOURHOOD = 0.12  # the share of them that a typical junction counts as near


def good_posts(router: Router, demand: Demand, count: int, mode: str | None) -> Places:
    """Up to `count` junctions spread like the demand, each the best connected of its patch.

    That favours crossings of fast roads over the side streets next to them. Each part of the roads
    that has demand gets some, even if that exceeds the count.
    """
    posts, total = Places.of([]), np.sqrt(demand.weights).sum()
    for part, in_part in demand.by_part(router.parts).items():
        wanted = max(round(count * np.sqrt(in_part.weights).sum() / total), min(_FEWEST, count))
        posts += _good_posts(router.within([part]), in_part, wanted, mode)
    return posts


def _good_posts(router: Router, demand: Demand, count: int, mode: str | None) -> Places:
    junctions = router.junctions
    if len(junctions) <= count:
        return junctions
    spots, lonlat = router.lonlat(demand.spots), router.lonlat(junctions)
    plane = Plane(lonlat)
    # Even steps in the square root of the squared weights: probes follow the demand itself.
    probes = demand.spots[spread_out(spots, demand.weights**2, _PROBES)]
    score = _remoteness(router, junctions, probes, mode)
    centres = spots[spread_out(spots, demand.weights, count)]
    if len(centres) < count // 2:  # demand is at a few points; junctions between them matter too
        filling = spread_out(lonlat, np.ones(len(lonlat)), count - len(centres))
        centres = np.vstack([centres, lonlat[filling]])
    patch = _nearest(plane.xy(centres), plane.xy(lonlat), 1)
    order = np.lexsort((score, patch))
    return junctions[order[np.unique(patch[order], return_index=True)[1]]]


def _remoteness(router: Router, junctions: Places, probes: Places, mode: str | None) -> Floats:
    """Each junction's seconds to all probes, counting none as further than its neighbourhood."""
    is_large = len(junctions) > _AT_ONCE

    def seconds(rows: slice) -> Floats:
        return router.matrix(junctions[rows], probes, mode, any_order=is_large).seconds

    typical = seconds(slice(None, None, len(junctions) // 1000 + 1))
    horizon = np.quantile(typical[np.isfinite(typical)], _NEIGHBOURHOOD)
    blocks = map(seconds, runs(len(junctions), _AT_ONCE))
    return np.concatenate([np.minimum(each, horizon, out=each).sum(axis=1) for each in blocks])


def junctions_around(router: Router, lonlat: Floats, count: int) -> Places:
    """The `count` junctions nearest to each point in a straight line, each once."""
    junctions = router.junctions
    where = router.lonlat(junctions)
    plane = Plane(where)
    near = _nearest(plane.xy(where), plane.xy(lonlat), min(count, len(junctions)))
    return junctions[np.unique(near)]


def _nearest(among: Floats, xy: Floats, count: int) -> Ints:
    from scipy.spatial import KDTree  # slow to import, and a study's workers never need it

    found: Ints = KDTree(among).query(xy, count)[1]
    return found

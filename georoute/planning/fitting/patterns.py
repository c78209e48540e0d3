"""Slow hours and slow areas: what the log's drives show beyond the simulated ones.

An hour or a zone has few calls, so each is drawn towards its neighbours, and all towards 1, as far
as the scatter warrants.
"""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple, Self

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.cluster.vq import kmeans2
from scipy.special import softmax

from georoute.arrays import Floats, Ints
from georoute.network.geometry import Plane
from georoute.planning.fitting.driving import SimulatedLog
from georoute.planning.jobs import Jobs

_CALLS_PER_ZONE, _MOST_ZONES = 130, 24
_STRENGTHS = (0.0, 0.03, 0.06, 0.1, 0.15, 0.22, 0.33, 0.5)  # of the logarithm of the factors
_EVIDENCE = 1.5  # in log-likelihood, that a pattern needs over none
_USUAL = 0.97  # of a priority's drives; the rest are cut short, as they say little of a place
_FACTORS = (0.5, 2.0)


class Zones(NamedTuple):
    of_call: Ints
    apart_m: Floats  # [zone, zone]
    shapes: NDArray[np.object_]

    @classmethod
    def around(cls, lonlat: Floats) -> Self:
        plane = Plane(lonlat)
        xy = plane.xy(lonlat)
        count = min(len(xy) // _CALLS_PER_ZONE, _MOST_ZONES, len(np.unique(xy, axis=0)) // 3)
        centres, zone = kmeans2(xy, max(count, 1), 20, minit="++", seed=0)
        used, zone = np.unique(zone, return_inverse=True)
        centres = centres[used]
        apart = np.linalg.norm(centres[:, None] - centres, axis=2)
        return cls(zone, apart, cells_of(centres, plane, xy))


def cells_of(points: Floats, plane: Plane, covered: Floats) -> NDArray[np.object_]:
    """The Voronoi cells of distinct points of a plane, in longitude and latitude."""
    frame = shapely.convex_hull(shapely.multipoints(covered)).buffer(1000)
    cells = np.array([frame])
    if len(points) > 1:
        diagram = shapely.voronoi_polygons(
            shapely.multipoints(points), extend_to=frame, ordered=True
        )
        cells = shapely.intersection(shapely.make_valid(shapely.get_parts(diagram)), frame)
    return np.asarray(shapely.transform(cells, plane.lonlat))


def hours_apart() -> Floats:
    steps = np.abs(np.arange(24)[:, None] - np.arange(24))
    return np.asarray(24 / np.pi * np.sin(np.pi * steps / 24))  # along a chord of the clock


def speeds_by_group(
    recorded: Jobs,
    runs: Sequence[SimulatedLog],
    on_the_road: Sequence[Floats],
    group: Ints,
    apart: Floats,
    before: Floats,
) -> Floats:
    """Factors on speed for each `group` of calls, with a mean of about 1.

    The runs were made with the factors `before`, and spent the seconds `on_the_road` that factors
    act on.
    """
    count = len(before)
    seen = np.isfinite(recorded.travel)
    of_call = group[recorded.firsts["call"].to_numpy()][seen]
    extra, variance = _surplus(recorded.travel[seen], recorded, seen, of_call, count)
    simulated, road = np.zeros(count), np.zeros(count)
    for run, seconds in zip(runs, on_the_road, strict=True):
        timed = np.isfinite(run.jobs.travel + seconds)
        theirs = group[run.jobs.firsts["call"].to_numpy()][timed]
        simulated += _surplus(run.jobs.travel[timed], run.jobs, timed, theirs, count)[0] / len(runs)
        road += _means(seconds[timed], theirs, count) / len(runs)
    road = road.clip(1)
    slower = np.log((1 + (extra - simulated) / road).clip(0.3, 3)) - np.log(before)
    weights = np.bincount(of_call, minlength=count)
    slower -= np.average(slower, weights=weights)
    smooth = _smoothed(slower, variance * (1 + 1 / len(runs)) / road**2, apart)
    return np.asarray(np.exp(np.average(smooth, weights=weights) - smooth).clip(*_FACTORS))


def _surplus(
    seconds: Floats, jobs: Jobs, rows: NDArray[np.bool_], group: Ints, count: int
) -> tuple[Floats, Floats]:
    """Each group's mean seconds beyond those usual for the calls' priorities, and its variance."""
    priority = np.unique(jobs.firsts["priority"].to_numpy(str)[rows], return_inverse=True)[1]
    longest = [np.quantile(seconds[priority == rank], _USUAL) for rank in range(priority.max() + 1)]
    seconds = np.minimum(seconds, np.array(longest)[priority])
    beyond = seconds - _means(seconds, priority, priority.max() + 1)[priority]
    calls = np.bincount(group, minlength=count).clip(1e-6)
    return _means(beyond, group, count), beyond.var() / calls


def _means(values: Floats, group: Ints, count: int) -> Floats:
    calls = np.bincount(group, minlength=count).clip(1)
    return np.asarray(np.bincount(group, values, count) / calls)


def _smoothed(values: Floats, variances: Floats, apart: Floats) -> Floats:
    """A Gaussian process's mean, over strengths and reaches as likely as they make `values`."""
    nearest = float(np.median(np.sort(apart, axis=1)[:, min(1, len(apart) - 1)])) or 1.0
    surprises, means = [], []
    for strength, reach in product(_STRENGTHS, (0.7, 1.5, 3.0)):
        prior = strength**2 * np.exp(-0.5 * (apart / (reach * nearest)) ** 2)
        total = prior + np.diag(variances + 1e-9)
        pulled = np.linalg.solve(total, values)
        surprise = 0.5 * (values @ pulled + np.linalg.slogdet(total)[1])
        surprises.append(surprise + (_EVIDENCE if strength else 0))
        means.append(prior @ pulled)
    if not means[int(np.argmin(surprises))].any():
        return np.zeros(len(values))
    return np.asarray(softmax(-np.array(surprises)) @ np.array(means))

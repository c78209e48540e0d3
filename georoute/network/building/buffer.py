"""How wide a buffer must be for the fastest trips within a study area to stay on its roads.

Wherever such a trip leaves the area and comes back, that stretch is a fastest way from one crossing
of the boundary to another. So it is enough to route between the crossings, on a much wider map.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from georoute.arrays import Bools, Floats, Ints, runs
from georoute.network.building.study_area import StudyArea
from georoute.network.cutting import cut_at
from georoute.network.geometry import distance_m, metres_from
from georoute.network.model import Network
from georoute.network.osm.facilities import HOSPITAL, Facility

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_TIMES_WIDER = 5  # than the usual buffer, is the map on which trips are tried
_STEP_M = 250  # the buffer is a multiple of this, and at least as much more than trips need
_MOST_VISITS = 20_000_000  # junctions in all searches; beyond it, the slowest crossings start none
_FEWEST_SEARCHES = 24
_VISITS_AT_ONCE = 2_000_000
_THROUGH_TRAFFIC_S = 3600.0  # on a road that is closed to it


def widest(area: StudyArea) -> StudyArea:
    """The area with the widest buffer that it may get."""
    return replace(area, buffer_m=_TIMES_WIDER * area.buffer_m)


def wide_enough(area: StudyArea, network: Network, facilities: Sequence[Facility]) -> StudyArea:
    """`network` has the plain roads of `widest(area)`.

    The trips include those between the area and the hospitals and stations of its usual buffer, or
    else the nearest hospital.
    """
    network, inside = cut_at(network, area.shape)
    ends = network.segment_junctions
    crossings = np.intersect1d(ends[inside], ends[~inside])
    sites = _sites(area, facilities)
    needed_m = metres_from(area.shape, sites).max(initial=0)
    if len(crossings):
        at_sites = [int(distance_m(network.junction_lonlat, site).argmin()) for site in sites]
        driven = _driven(network, _fastest_first(network, crossings), np.array(at_sites, int))
        points = np.repeat(driven & ~inside, np.diff(network.segment_points))
        needed_m = metres_from(area.shape, network.point_lonlat[points]).max(initial=needed_m)
    buffer_m = max(area.buffer_m, float(np.ceil(needed_m / _STEP_M) + 1) * _STEP_M)
    return replace(area, buffer_m=buffer_m, may_widen=False)


def _sites(area: StudyArea, facilities: Sequence[Facility]) -> Floats:
    lonlat = np.reshape([(f.lon, f.lat) for f in facilities], (-1, 2))
    metres = metres_from(area.shape, lonlat)
    wanted = (metres > 0) & (metres <= area.buffer_m)
    for emergency in (
        (True,),
        (True, None),
    ):  # the nearest that is known to, and that may, take one
        takes = np.array(
            [f.kind == HOSPITAL and f.emergency in emergency for f in facilities], bool
        )
        wanted |= takes & (metres > 0) & (metres == metres[takes].min(initial=np.inf))
    return lonlat[wanted]


def _fastest_first(network: Network, junctions: Ints) -> Ints:
    speed = np.zeros(len(network.junction_osm))
    of_arcs = network.segment_metres[network.arc_segment] / network.arc_seconds[0]
    np.maximum.at(speed, network.node_junction[network.arc_tail], of_arcs)
    return junctions[np.argsort(-speed[junctions], kind="stable")]


def _driven(network: Network, crossings: Ints, sites: Ints) -> Bools:
    """The segments on a fastest way between two crossings, or between a crossing and a site."""
    from scipy.sparse import csr_array  # slow to import

    count, modes = len(network.junction_osm), len(network.modes)
    searches = max(_MOST_VISITS // (count * modes), _FEWEST_SEARCHES)
    ends = network.node_junction[[network.arc_tail, network.arc_head]].astype(np.int64)
    pairs, pair = np.unique(ends[0] * count + ends[1], return_inverse=True)
    tail, head = np.array(np.divmod(pairs, count), np.int32)
    penalty = _THROUGH_TRAFFIC_S * np.isin(network.arc_road, network.local_roads)
    driven = np.zeros(network.segment_count, bool)
    for seconds in network.arc_seconds + penalty:
        least = np.full(len(pairs), np.inf)
        np.minimum.at(least, pair, seconds)
        graph, used = csr_array((least, (tail, head)), (count, count)), np.zeros(len(pairs), bool)
        for sources, targets in ((crossings, np.append(crossings, sites)), (sites, crossings)):
            for before, after in _steps(graph, sources[:searches], targets):
                used[np.searchsorted(pairs, before * count + after)] = True
        driven[network.arc_segment[used[pair] & (seconds == least[pair])]] = True
    return driven


def _steps(graph: "csr_array", sources: Ints, targets: Ints) -> Iterator[tuple[Ints, Ints]]:
    """From and to which junctions the fastest ways go, walked back from all targets at once."""
    from scipy.sparse.csgraph import dijkstra

    count = graph.shape[0]
    for some in runs(len(sources), max(_VISITS_AT_ONCE // count, 1)):
        previous = dijkstra(graph, indices=sources[some], return_predecessors=True)[1].ravel()
        here = (count * np.arange(len(previous) // count)[:, None] + targets).ravel()
        while len(here := here[previous[here] >= 0]):
            before, after = previous[here].astype(np.int64), here % count
            yield before, after
            previous[here] = -1
            here = np.unique(here - after + before)

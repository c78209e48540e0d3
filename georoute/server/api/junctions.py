"""The roads that meet at each junction: which way they point, and which a vehicle may take."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from georoute.arrays import Floats, Ints, group_starts
from georoute.network.geometry import metres_per_degree
from georoute.network.model import Network
from georoute.routing.router import Router

_LOOK_AHEAD_M = 15.0  # a road's bearing is taken over this much of it, which evens out kinks


class Exit(NamedTuple):
    bearing: int
    road: int  # as in `Network.arc_road`
    is_allowed: bool


class Junctions:
    def __init__(self, network: Network) -> None:
        self._network = network
        # A road sets out from the junction at its own index here.
        junction = network.segment_junctions.ravel()
        self._road_start = group_starts(junction, len(network.junction_osm))
        self._roads = np.argsort(junction, kind="stable")
        self._arc_start = group_starts(network.arc_tail, network.node_count)
        self._arcs = np.argsort(network.arc_tail, kind="stable")
        share = np.minimum(_LOOK_AHEAD_M / np.maximum(network.segment_metres, 1e-9), 0.5)
        segments = np.arange(network.segment_count)
        ahead = [network.lonlat_at(segments, at) for at in (share, 1 - share)]
        self._bearings = bearings(
            network.junction_lonlat[junction], np.stack(ahead, axis=1).reshape(-1, 2)
        )

    def ahead_of(self, arc: int, mode: int) -> list[Exit]:
        """Every road from the junction that an arc leads to, clockwise from north."""
        network = self._network
        node = network.arc_head[arc]
        junction = network.node_junction[node]
        arcs = self._arcs[self._arc_start[node] : self._arc_start[node + 1]]
        allowed = network.arc_road[arcs[network.arc_seconds[mode, arcs] < np.inf]].tolist()
        roads = self._roads[self._road_start[junction] : self._road_start[junction + 1]].tolist()
        return sorted(Exit(int(self._bearings[road]), road, road in allowed) for road in roads)


@lru_cache(maxsize=16)
def junctions_of(router: Router) -> Junctions:
    return Junctions(router.network)


def bearings(start: Floats, end: Floats) -> Ints:
    """Whole degrees clockwise from north, from 0 to 359."""
    east, north = metres_per_degree(start[..., 1])
    step = end - start
    degrees = np.degrees(np.arctan2(step[..., 0] * east, step[..., 1] * north))
    return np.asarray(np.rint(degrees).astype(int) % 360)

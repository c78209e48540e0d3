"""JIT warm-up: queries on a town of one closed street, made so that their kernels get compiled.

Its arrays have the types of a real city's. With no arcs, it needs no contraction.
"""

import numpy as np

from georoute.jit.warm_up import compile_ahead
from georoute.network.model import Network
from georoute.network.snapping import Place
from georoute.routing import trip
from georoute.routing.router import Router

SPOT = Place(0, 0.5, 0.0)


def prepare_routes() -> None:
    """On a fresh install, start compiling what a route needs on another core."""
    compile_ahead(warm_up_routes, [trip._trace], finish=True)


def warm_up_routes() -> None:
    router = closed_street()
    found = router.navigator().trip(SPOT, SPOT)
    assert found is not None
    found.road_lonlat(router.network)


def closed_street() -> Router:
    ends, nothing = np.array([[0.0, 0.0], [0.001, 0.0]]), np.empty(0, np.int32)
    network = Network(
        modes=["any"],
        classes=["residential"],
        names=[""],
        off_road_m_per_s=1.0,
        start_up_s=[0.0],
        junction_lonlat=ends,
        junction_osm=np.array([1, 2]),
        node_junction=np.array([0, 1], np.int32),
        segment_junctions=np.array([[0, 1]], np.int32),
        segment_metres=np.array([111.0]),
        segment_class=np.zeros(1, np.int16),
        segment_name=np.zeros(1, np.int32),
        segment_way=np.array([1]),
        segment_has_addresses=np.array([True]),
        segment_points=np.array([0, 2]),
        point_lonlat=ends,
        point_fraction=np.array([0.0, 1.0]),
        arc_segment=nothing,
        arc_forward=np.empty(0, bool),
        arc_tail=nothing,
        arc_head=nothing,
        arc_seconds=np.empty((1, 0), np.float32),
    )
    router = Router(network)
    router.parts = np.zeros(1, int)
    return router

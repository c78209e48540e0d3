"""Destination-only roads carry those who start or end there, and no one else."""

from itertools import product

import networkx as nx
import numpy as np
import pytest
import shapely
from maps import Osm, at
from scipy.sparse.csgraph import dijkstra

from georoute.city.model import router_of


def estate(**more):
    """A short cut from (0, 0) to (1000, 0) with a side street, and 41 km round."""
    osm = Osm()
    osm.road((0, 0), (500, 0), (1000, 0), access="destination", **more)
    osm.road((500, 0), (500, -200))
    osm.road((-500, 0), (0, 0), (0, 20_000), (1000, 20_000), (1000, 0), (1500, 0))
    return osm


def test_through_traffic_goes_round_however_far_and_local_traffic_pays_nothing(build):
    city = build(estate())
    points = [at(-1, 0), at(1001, 0), at(10, 0), at(500, -100)]
    expected = [
        [0, 4100.2, 1.1, 60.1],
        [4100.2, 0, 99.1, 60.1],
        [1.1, 99.1, 0, 59],
        [60.1, 60.1, 59, 0],
    ]
    assert city.travel_times(points) == pytest.approx(np.array(expected), abs=0.1)
    assert city.route(points[0], points[1]).metres == pytest.approx(41_002, abs=1)
    times = city.node_times(None)
    assert np.array_equal(times, dijkstra(city.to_scipy())) and np.isfinite(times).all()


def test_they_are_driven_through_where_no_other_road_leads(build):
    closed = build(estate()).close_roads(shapely.Point(at(500, 20_000)))
    assert closed.route(at(-100, 0), at(1100, 0)).seconds == pytest.approx(120, abs=0.1)


@pytest.mark.filterwarnings("ignore::georoute.GeorouteWarning")
def test_a_one_way_link_to_another_part_costs_only_its_driving(build):
    osm = estate()
    osm.road((1500, 0), (2000, 0), oneway="yes")
    osm.road((2000, 0), (2500, 0), oneway="yes", maxspeed=18)
    osm.road((2500, 0), (2600, 0), (30_000, 0))
    assert build(osm).route(at(1400, 0), at(2600, 0)).seconds == pytest.approx(170, abs=0.1)


def test_they_stay_local_after_a_change_of_speed(build):
    slowed = build(estate()).change_speeds(shapely.box(*at(-100, 5000), *at(100, 6000)), factor=0.5)
    assert slowed.route(at(-100, 0), at(1100, 0)).seconds == pytest.approx(4220, abs=0.5)


def test_a_vehicle_that_is_called_away_inside_may_drive_on_out(build):
    router = router_of(build(estate(oneway="yes")))
    outside, inside, beyond = router.places([at(-100, 0), at(900, 0), at(1100, 0)], "points")
    here, _ = router.navigator().trip(outside, inside).after(30)
    assert router.navigator().trip(here, beyond).seconds == pytest.approx(90, abs=0.1)


@pytest.mark.parametrize("seed", range(6))
def test_a_grid_against_a_search_in_three_stages(build, seed):
    """Local roads, then others, then local roads again. The rim is never local."""
    rng, osm, stages = np.random.default_rng(seed), Osm(), nx.DiGraph()
    blocks = [(a, b) for a, b in nx.grid_2d_graph(6, 6).edges]
    inner = [block for block in blocks if any(set(end) <= {1, 2, 3, 4} for end in block)]
    local = {inner[i] for i in rng.choice(len(inner), 14, replace=False)}
    through = nx.node_connected_component(nx.Graph(set(blocks) - local), (0, 0))
    for a, b in blocks:
        kmh, access = rng.integers(20, 90), "destination" if (a, b) in local else "yes"
        osm.road(np.multiply(a, 200), np.multiply(b, 200), maxspeed=kmh, access=access)
        is_local = (a, b) in local or a not in through
        for end, stage in product((a, b), (0, 2) if is_local else (1,)):
            half = (end, stage), ((a, b), stage)
            stages.add_edges_from([half, half[::-1]], weight=360 / kmh)
    stages.add_edges_from(
        [((end, s), (end, s + 1)) for end in product(range(6), repeat=2) for s in (0, 1)], weight=0
    )
    expected = []
    for block in blocks:
        starts = {(block, s) for s in range(3)}.intersection(stages)
        found = nx.multi_source_dijkstra_path_length(stages, starts)
        expected.append([min(found.get((other, s), np.inf) for s in range(3)) for other in blocks])
    times = build(osm).travel_times([at(*np.mean(block, axis=0) * 200) for block in blocks])
    assert times == pytest.approx(np.array(expected), abs=0.1)

"""The hierarchy, its scans and its labels against Dijkstra's algorithm."""

import igraph
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import georoute as gr
from georoute.city.model import router_of
from georoute.network.snapping import Places
from georoute.routing.anchors import Roads
from georoute.routing.hierarchy import stages
from georoute.routing.hierarchy.labels import Labels
from georoute.routing.hierarchy.model import build_hierarchies
from georoute.routing.hierarchy.rphast import Anchors
from georoute.routing.hierarchy.scan import scan
from georoute.routing.navigator import Navigator


@st.composite
def graphs(draw):
    """With parallel edges, loops, ties, zero lengths and parts that do not connect."""
    nodes = draw(st.integers(1, 45))
    node, time = st.integers(0, nodes - 1), st.sampled_from([0, 0, 1, 1, 2, 3, 7.5, 1000])
    return nodes, np.array(
        draw(st.lists(st.tuples(node, node, time, time), min_size=1, max_size=200))
    )


@settings(max_examples=300)
@given(graphs(), st.randoms())
def test_scans_equal_dijkstra_on_any_directed_graph(graph, random):
    nodes, edges = graph
    tail, head = edges[:, :2].T.astype(np.int32)
    peer = igraph.Graph(n=nodes, edges=list(zip(tail, head, strict=True)), directed=True)
    seconds = np.ascontiguousarray(edges[:, 2:].T, np.float32)
    for row, hierarchy in zip(seconds, build_hierarchies(nodes, tail, head, seconds), strict=True):
        expected = np.array(peer.distances(weights=row.tolist()))
        assert (scan(hierarchy, Anchors.at_nodes(np.arange(nodes)), None) == expected).all()
        sources, targets = (
            np.array(random.choices(range(nodes), k=random.choice([1, 3, 40, 70])))
            for _ in range(2)
        )
        assert (
            scan(hierarchy, Anchors.at_nodes(sources), Anchors.at_nodes(targets))
            == expected[sources][:, targets]
        ).all()


@pytest.mark.parametrize("mode", ["siren", "normal"])
def test_the_example_city_equals_scipy(example, mode):
    sources = np.random.default_rng(0).integers(len(example.node_lonlat), size=333)
    assert (
        example.node_times(sources, mode=mode)
        == dijkstra(example.to_scipy(mode=mode), indices=sources)
    ).all()


@pytest.mark.parametrize("kept_entries", [100, 1_000_000])
def test_labels_trips_and_scans_agree(example, kept_entries):
    router, rng = router_of(example), np.random.default_rng(1)
    network = router.network
    rows = np.column_stack(
        [
            rng.integers(network.segment_count, size=60),
            rng.choice([0, 0.3, 0.8, 1], 60),
            rng.choice([0, 25], 60),
        ]
    )
    rows[:10, 0] = rows[0, 0]
    places = Places(rows)
    navigator = Navigator(
        Roads.of(network, 0), router.hierarchies[0], Labels.empty(network.node_count, kept_entries)
    )
    swept = router.times(places, places)
    assert navigator.times(places, places) == pytest.approx(swept, abs=1e-3)
    assert navigator.times(places[:3], places) == pytest.approx(swept[:3], abs=1e-3)
    trips = [[navigator.trip(a, b).seconds for b in places.tolist()] for a in places.tolist()]
    assert trips == pytest.approx(swept, abs=1e-3)


def test_empty_and_wrong_node_lists(town):
    assert town.node_times([]).shape == (0, len(town.node_lonlat))
    assert town.node_times([0, 1], []).shape == (2, 0)
    for nodes, cause in (
        ([-1], "no node -1"),
        ([10**6], "no node"),
        ([[10.0, 50.0]], "use travel_times"),
    ):
        with pytest.raises(gr.GeorouteError, match=cause):
            town.node_times(nodes)


@pytest.mark.parametrize("mode", ["siren", "normal"])
def test_a_matrix_of_few_places_is_part_of_a_large_one_to_the_last_bit(example, mode):
    router, rng = router_of(example), np.random.default_rng(0)
    segments = np.r_[
        rng.integers(router.network.segment_count, size=150), rng.integers(20, size=50)
    ]
    fractions, off_road_m = rng.choice([0, 1, 0.3, 0.8], 200), rng.choice([0, 0, 35.5], 200)
    places = Places(np.column_stack([segments, fractions, off_road_m]))
    large = router.times(places, places, mode)
    for rows, columns in [(0, 3), (3, 0), (1, 1), (16, 64), *rng.integers(1, 20, (30, 2))]:
        sources, targets = rng.integers(200, size=rows), rng.integers(200, size=columns)
        few = router.times(places[sources], places[targets], mode)
        assert np.array_equal(few, large[sources][:, targets])


def test_descending_in_stages_changes_no_time_or_length(example, monkeypatch):
    router = router_of(example)
    places = router.junctions[::20][:300]
    whole = router.matrix(places, places, metres=True)
    monkeypatch.setattr(stages, "_COLUMNS", 44)
    assert np.array_equal(router.matrix(places, places, metres=True), whole, equal_nan=True)


@pytest.mark.parametrize("jitter", [0, 3, 500])
def test_crowded_nodes_on_streets_of_one_speed_keep_all_times(jitter):
    rng, at = np.random.default_rng(jitter), np.arange(40 * 40).reshape(40, 40)
    pairs = [
        (at[:, :-1], at[:, 1:]),
        (at[:-1], at[1:]),
        (at[:-1, :-1], at[1:, 1:]),
        (at[:-2], at[2:]),
    ]
    a, b = (np.concatenate([pair[side].ravel() for pair in pairs]) for side in (0, 1))
    tail, head = np.r_[a, b], np.r_[b, a]
    length = np.hypot(tail // 40 - head // 40, tail % 40 - head % 40)
    seconds = np.rint(3000 * length + rng.uniform(0, jitter, (2, len(tail)))) / 256
    left = []
    built = build_hierarchies(at.size, tail, head, seconds, lambda *step: left.append(step))
    assert left[-1] == (1, 0)
    for hierarchy, own in zip(built, seconds, strict=True):
        start, above = hierarchy.start, hierarchy.above
        up, down = (
            csr_array(
                (hierarchy.seconds[s[0] : s[-1]], above[s[0] : s[-1]], s - s[0]), (at.size,) * 2
            )
            for s in start
        )
        assert (np.diff(up.indptr) * np.diff(down.indptr)).max() > 100
        some = rng.choice(at.size, 40, replace=False)
        climbs = [dijkstra(side, indices=hierarchy.position[some]) for side in (up, down)]
        expected = dijkstra(csr_array((own, (tail, head))), indices=some)[:, some]
        assert np.array_equal((climbs[0][:, None] + climbs[1][None]).min(axis=2), expected)

"""Networks from and to other libraries' graphs."""

import networkx as nx
import numpy as np
import osmnx
import pytest
from maps import Osm, at

import georoute as gr
from georoute.network.building.assemble import assemble
from georoute.network.exchange.from_osmnx import read_graph
from georoute.network.osm.profile import load_profile

POINTS = [at(100, 0), at(3600, 3000), at(800, 1900), at(2800, 500)]


@pytest.fixture(scope="module")
def graph(town_file):
    return osmnx.graph_from_xml(town_file)


@pytest.mark.parametrize("form", ["graph", "projected", "graphml", "projected graphml"])
def test_an_osmnx_graph_gives_the_same_times_as_its_map(town, graph, tmp_path, form):
    source = osmnx.project_graph(graph) if "projected" in form else graph
    if "graphml" in form:
        osmnx.save_graphml(source, tmp_path / "town.graphml")
        source = tmp_path / "town.graphml"
    assert gr.build_city(source).travel_times(POINTS) == pytest.approx(
        town.travel_times(POINTS), abs=0.5
    )


def tagged_street(folder, **tags):
    """One tagged way between two junctions, which a long and slow road also joins."""
    osm = Osm()
    osm.way((0, 0), (500, 0), (1000, 0), **{"highway": "primary"} | tags)
    osm.road((0, 0), (0, 2000), (1000, 2000), (1000, 0))
    osm.road((0, 0), (-100, 0))
    osm.road((1000, 0), (1100, 0))
    osm.way((0, 0), (500, 10), (1000, 0), waterway="ditch")
    return osm.write(folder / "street.osm")


@pytest.mark.filterwarnings("ignore::georoute.GeorouteWarning", "ignore::UserWarning")
@pytest.mark.parametrize(
    ("tags", "needs_all_oneway"),
    [
        ({}, False),
        ({"oneway": "yes"}, False),
        ({"oneway": "-1"}, False),
        ({"highway": "motorway"}, False),
        ({"highway": "motorway", "oneway": "-1"}, False),
        ({"junction": "circular"}, False),
        ({"junction": "roundabout"}, False),
        ({"maxspeed__forward": 80, "maxspeed__backward": 40}, False),
        ({"oneway": "-1", "maxspeed__backward": 40}, False),
        ({"oneway": "yes", "oneway__emergency": "no"}, False),
        ({"motor_vehicle__backward": "no"}, False),
        ({"access": "destination"}, False),
        ({"maxwidth": 2}, False),
        ({"oneway": "reversible"}, True),
        ({"oneway": "alternating"}, True),
        ({"highway": "motorway", "oneway": "no"}, True),
        ({"oneway": "-1", "maxspeed__forward": 80, "maxspeed__backward": 40}, True),
    ],
)
def test_a_graph_has_the_directions_and_limits_of_its_map(
    tmp_path, monkeypatch, tags, needs_all_oneway
):
    file, ends = tagged_street(tmp_path, **tags), [at(-50, 0), at(1050, 0)]
    expected = gr.build_city(file, cache=False).travel_times(ends)
    kept = [*osmnx.settings.useful_tags_way, *(key.replace("__", ":") for key in tags)]
    monkeypatch.setattr(osmnx.settings, "useful_tags_way", kept)
    for all_oneway in [True] if needs_all_oneway else [True, False]:
        monkeypatch.setattr(osmnx.settings, "all_oneway", all_oneway)
        graph = osmnx.graph_from_xml(file, simplify=not all_oneway)
        osmnx.save_graphml(graph, saved := tmp_path / "street.graphml")
        undirected = [] if all_oneway else [osmnx.convert.to_undirected(graph)]
        for source in (graph, saved, *undirected):
            times = gr.build_city(source, cache=False).travel_times(ends)
            assert times == pytest.approx(expected, abs=0.1)


def test_a_motorway_taken_as_one_way_draws_a_warning(tmp_path):
    graph = osmnx.graph_from_xml(tagged_street(tmp_path, highway="motorway", oneway="no"))
    with pytest.warns(gr.GeorouteWarning, match=r"Motorways .* were taken as one-way"):
        gr.build_city(graph)


def timed_graph(there, back):
    graph = nx.MultiDiGraph(crs="EPSG:4326")
    for node, x in enumerate((0, 1000)):
        graph.add_node(node, x=at(x, 0)[0], y=at(x, 0)[1])
    graph.add_edge(0, 1, highway="primary", travel_time=there)
    graph.add_edge(1, 0, highway="primary", travel_time=back)
    return graph


def built_with_times(graph, time):
    profile = load_profile("ambulance")
    return assemble(read_graph(graph, "graph", profile, None, time), profile, "graph")


def test_a_graph_has_its_own_times_on_request_and_else_a_warning():
    network, report = built_with_times(timed_graph(300, "12.5"), "travel_time")
    assert np.sort(network.arc_seconds).tolist() == [[12.5, 300]] * 2 and not report["warnings"]
    with pytest.warns(gr.GeorouteWarning, match=r"own travel_time was not used.*as its time"):
        city = gr.build_city(timed_graph(300, 300))
    assert city.route(at(0, 0), at(1000, 0)).seconds == pytest.approx(3600 / 65, abs=0.05)


@pytest.mark.parametrize(
    ("back", "time", "words"),
    [
        (300, "traveltime", "no 'traveltime'. Did you mean 'travel_time'"),
        (-1, "travel_time", "from 1 to 0 has travel_time=-1"),
        (float("nan"), "travel_time", "travel_time=nan"),
    ],
)
def test_unusable_times_are_refused(back, time, words):
    with pytest.raises(gr.GeorouteError, match=words):
        built_with_times(timed_graph(300, back), time)


def test_of_list_valued_tags_the_most_limiting_holds():
    graph = nx.MultiDiGraph(crs="EPSG:4326")
    for node, x in enumerate((0, 1000)):
        graph.add_node(node, x=at(x, 0)[0], y=at(x, 0)[1])
    graph.add_edges_from(
        [(0, 1), (1, 0)], highway=["primary", "residential"], maxspeed=["36", "70"], name=["A", "B"]
    )
    assert gr.build_city(graph).route(at(0, 0), at(1000, 0)).seconds == pytest.approx(100, abs=0.05)


def test_exports_hold_the_searched_graph(town):
    expected = town.node_times([3])[0]
    graph = town.to_networkx()
    lengths = nx.single_source_dijkstra_path_length(graph, 3, weight="travel_time")
    assert [lengths[node] for node in range(len(expected))] == expected.tolist()
    assert town.to_igraph().distances(3, weights="travel_time")[0] == expected.tolist()
    nodes, edges = town.to_geodataframes()
    assert np.array_equal(nodes.get_coordinates(), town.node_lonlat) and len(edges) == len(
        graph.edges
    )


def test_osmnx_can_use_the_export(town, tmp_path):
    graph = town.to_networkx()
    path = osmnx.routing.shortest_path(graph, 0, 50, weight="travel_time")
    assert osmnx.routing.route_to_gdf(graph, path, weight="travel_time")[
        "travel_time"
    ].sum() == town.node_times([0], [50])
    osmnx.save_graphml(osmnx.project_graph(graph), tmp_path / "town.graphml")
    assert osmnx.stats.basic_stats(osmnx.load_graphml(tmp_path / "town.graphml"))[
        "street_length_total"
    ] == pytest.approx(1000 * town.info()["road_km"], rel=1e-3)

"""Reads an osmnx graph as an extract. edge_tags.py has what its attributes mean."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import ParseError

import networkx as nx
import numpy as np
import pyproj
import shapely

from georoute.arrays import Floats, starts_of
from georoute.errors import MapError, suggest
from georoute.inputs.coordinates import WGS84
from georoute.network.building.extract import FIRST_MADE_ID, Extract
from georoute.network.exchange.edge_tags import Attributes, Dialect, edge_rule, values_of
from georoute.network.geometry import distance_m
from georoute.network.model import TICK_S
from georoute.network.osm.profile import Profile
from georoute.network.osm.tag_rules import NodeRule, WayRule, node_rule


class _Road(NamedTuple):
    start: Hashable
    end: Hashable
    line: Floats
    rule: WayRule | str  # or why it cannot be used
    data: Attributes


def load_graphml(path: Path) -> nx.MultiGraph:
    """The graph in a GraphML file, with its attributes as they were written."""
    try:
        return nx.read_graphml(path, force_multigraph=True)
    except (ParseError, nx.NetworkXError, ValueError, KeyError, EOFError, OSError) as error:
        raise MapError(f"{path} is not readable GraphML ({error}). Save the graph again.") from None


def read_graph(
    graph: nx.Graph,
    label: str,
    profile: Profile,
    region: shapely.Geometry | None,
    time: str | None = None,
) -> Extract:
    """What `profile` can use of a NetworkX graph whose nodes have `x` and `y`.

    `time` names the attribute that holds each edge's seconds, which then replace the profile's.
    """
    extract = Extract(region)
    ids, xy = _nodes(graph, label)
    for node, data in graph.nodes(data=True):
        tags = {key: value for key, value in data.items() if isinstance(value, str)}
        if (rule := node_rule(tags, profile)) != NodeRule():
            extract.node_rules[ids[node]] = rule

    edges = _edges(graph, xy, profile)
    if not edges:
        return extract
    lonlat = _to_lonlat(np.vstack([edge.line for edge in edges]), graph, label)
    lines = np.split(lonlat, np.cumsum([len(edge.line) for edge in edges[:-1]], dtype=int))
    edges = [edge._replace(line=line) for edge, line in zip(edges, lines, strict=True)]
    extract.warnings += _warnings(edges, time)
    roads = _paired(edges if time is None else [_timed(edge, time, label) for edge in edges])
    start = starts_of(np.array([len(road.line) for road in roads]))
    refs = FIRST_MADE_ID + len(ids) + np.arange(start[-1])
    refs[start[:-1]], refs[start[1:] - 1] = np.array([(ids[r.start], ids[r.end]) for r in roads]).T
    lonlat = np.vstack([road.line for road in roads])
    meanings: list[tuple[WayRule | str | None, str]] = [
        (road.rule, min(values_of(road.data.get("name")), default="")) for road in roads
    ]
    extract.add_ways(list(range(-len(roads), 0)), meanings, start, refs, lonlat)
    return extract


def _nodes(
    graph: nx.Graph, label: str
) -> tuple[dict[Hashable, int], dict[Hashable, tuple[float, float]]]:
    ids, xy = {}, {}
    for i, (node, data) in enumerate(graph.nodes(data=True)):
        ids[node] = (
            int(node) if str(node).isdecimal() and len(str(node)) < 16 else FIRST_MADE_ID + i
        )
        try:
            xy[node] = float(data["x"]), float(data["y"])
        except (KeyError, TypeError, ValueError):
            raise MapError(
                f"{label}: node {node!r} has no x and y. Give every node both."
            ) from None
    return ids, xy


def _edges(
    graph: nx.Graph, xy: dict[Hashable, tuple[float, float]], profile: Profile
) -> list[_Road]:
    """Each direction that the graph has as a road of its own, in the graph's coordinates."""
    dialect, edges = Dialect.of(graph), []
    for u, v, data in graph.to_directed(as_view=True).edges(data=True):
        if not graph.is_directed() and str(data.get("from", u)) != str(u):
            if str(data.get("oneway")) == "True" or dialect.keeps_oneway:
                continue  # osmnx's undirected graphs name the end that an edge started from
            flipped = [str(value != "True") for value in values_of(data.get("reversed"))]
            data = data | {"reversed": flipped}
        if (rule := edge_rule(data, dialect, profile)) is not None:
            edges.append(_Road(u, v, _line(data.get("geometry"), xy[u], xy[v]), rule, data))
    return edges


def _timed(edge: _Road, time: str, label: str) -> _Road:
    """The edge at the speed that takes the seconds of its attribute `time`."""
    if isinstance(rule := edge.rule, str):
        return edge
    written = edge.data.get(time)
    try:
        seconds = float(str(written))
    except ValueError:
        seconds = np.nan
    if not 0 <= seconds < np.inf:
        names = [name for name in edge.data if name != "geometry"]
        fault = f"has no '{time}'. {suggest(time, names)}"
        if time in edge.data:
            fault = f"has {time}={written!r}."
        raise MapError(
            f"{label}: the edge from {edge.start!r} to {edge.end!r} {fault} Give every road its "
            "seconds, as a number of 0 or more."
        )
    metres = float(distance_m(edge.line[:-1], edge.line[1:]).sum())
    kmh = 3.6 * max(metres, 1e-6) / max(seconds, TICK_S)
    forward, backward = (kmh if limit else 0.0 for limit in (rule.forward_kmh, rule.backward_kmh))
    rule = rule._replace(forward_kmh=forward, backward_kmh=backward, crossing_s=0.0, timed=True)
    return edge._replace(rule=rule)


def _paired(edges: list[_Road]) -> list[_Road]:
    """Opposite edges on one line are one road."""
    roads: list[_Road] = []
    unpaired: dict[tuple[Hashable, Hashable, bytes], list[int]] = defaultdict(list)
    for edge in edges:
        if waiting := unpaired[edge.end, edge.start, edge.line[::-1].tobytes()]:
            first = waiting.pop()
            rule, other = edge.rule, roads[first].rule
            if isinstance(other, str):
                other = other if isinstance(rule, str) else rule.reversed()
            elif not isinstance(rule, str):
                other = other._replace(
                    backward_kmh=rule.forward_kmh, local_backward=rule.local_forward
                )
            roads[first] = roads[first]._replace(rule=other)
        else:
            unpaired[edge.start, edge.end, edge.line.tobytes()].append(len(roads))
            roads.append(edge)
    return roads


def _warnings(edges: list[_Road], time: str | None) -> Iterator[str]:
    if time is None and any("travel_time" in edge.data for edge in edges):
        yield (
            "The graph's own travel_time was not used; speeds come from its tags and the profile. "
            'To use it, build the city with "travel_time" as its time.'
        )
    motorways = [edge for edge in edges if edge.data.get("highway") == "motorway"]
    if any(str(e.data.get("reversed")) == "True" and isinstance(e.rule, str) for e in motorways):
        yield (
            "Motorways that the graph has both ways were taken as one-way, since osmnx does not "
            "tell oneway=no from no tag. If some are two-way, build from the OSM file."
        )


def _line(geometry: object, start: tuple[float, float], end: tuple[float, float]) -> Floats:
    shape = (
        shapely.from_wkt(geometry, on_invalid="ignore") if isinstance(geometry, str) else geometry
    )
    line = (
        shapely.get_coordinates(shape)
        if isinstance(shape, shapely.LineString)
        else np.empty((0, 2))
    )
    if len(line) and np.hypot(*(line[0] - start)) > np.hypot(*(line[-1] - start)):
        line = line[::-1]
    return np.vstack([start, line[1:-1], end])


def _to_lonlat(xy: Floats, graph: nx.Graph, label: str) -> Floats:
    try:
        transformer = pyproj.Transformer.from_crs(
            graph.graph.get("crs") or WGS84, WGS84, always_xy=True
        )
    except pyproj.exceptions.ProjError as error:
        raise MapError(f"{label} has a crs that is not understood ({error}).") from None
    lonlat = np.column_stack(transformer.transform(xy[:, 0], xy[:, 1]))
    if not (np.abs(lonlat) <= (180, 90)).all():
        raise MapError(
            f"{label} has coordinates that are not degrees. Set graph.graph['crs'] to their CRS."
        )
    return np.round(lonlat, 7)  # OSM's precision, so that projecting a graph changes nothing

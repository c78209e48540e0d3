"""The searched graph in other libraries' forms. Node i is row i of `node_lonlat` in all of them."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import shapely

from georoute.inputs.coordinates import WGS84
from georoute.network.model import Network

if TYPE_CHECKING:  # each export imports only its own library
    import geopandas as gpd
    import igraph
    import networkx as nx
    from scipy.sparse import csr_array


def to_scipy(network: Network, mode: str | None) -> csr_array:
    """Without loops, and with only the fastest of parallel arcs."""
    from scipy.sparse import csr_array

    network = _open_to(network, mode)
    seconds = network.arc_seconds[network.mode_index(mode)]
    tail, head, nodes = network.arc_tail, network.arc_head, network.node_count
    arcs = np.argsort(seconds, kind="stable")
    arcs = arcs[tail[arcs] != head[arcs]]
    arcs = arcs[np.unique(tail[arcs].astype(np.int64) * nodes + head[arcs], return_index=True)[1]]
    return csr_array((seconds[arcs].astype(float), (tail[arcs], head[arcs])), shape=(nodes, nodes))


def to_igraph(network: Network, mode: str | None) -> igraph.Graph:
    import igraph

    network = _open_to(network, mode)
    return igraph.Graph(
        n=network.node_count,
        edges=np.column_stack([network.arc_tail, network.arc_head]).tolist(),
        directed=True,
        vertex_attrs=_node_columns(network),
        edge_attrs=_edge_columns(network, mode),
    )


def to_geodataframes(
    network: Network, mode: str | None
) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame]:
    """The edges also hold what `layers/exported.py` needs to make the same network of them."""
    nodes, edges = _frames(network, mode)
    arcs, plain = np.isfinite(network.arc_seconds[network.mode_index(mode)]), network.plain()
    ends = np.full((len(network.arc_tail), 2), -1)
    is_plain = ~np.isin(np.arange(len(ends)), network.copied_arcs)
    ends[is_plain] = np.column_stack([plain.arc_tail, plain.arc_head])
    edges["segment"] = network.arc_segment[arcs]
    edges["plain_u"], edges["plain_v"] = ends[arcs].T
    edges["addresses"] = network.segment_has_addresses[network.arc_segment[arcs]]
    edges["local"] = np.isin(network.arc_road[arcs], network.local_roads)
    for row, name in enumerate(network.modes):
        if row != network.mode_index(mode):
            seconds = network.arc_seconds[row, arcs].astype(float)
            edges[time_column(name)] = np.where(np.isfinite(seconds), seconds, np.nan)
        if network.start_up_s[row]:
            edges[start_up_column(name)] = network.start_up_s[row]
    return nodes, edges


def time_column(mode: str) -> str:
    """Of a mode other than that of `travel_time`."""
    return f"{mode}_s"


def start_up_column(mode: str) -> str:
    return f"start_{mode}_s"


def _frames(network: Network, mode: str | None) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame]:
    import geopandas as gpd
    import pandas as pd

    network = _open_to(network, mode)
    columns = _node_columns(network)
    points = gpd.points_from_xy(columns["x"], columns["y"], crs=WGS84)
    nodes = gpd.GeoDataFrame(columns, geometry=points).rename_axis("osmid")
    ends = pd.DataFrame({"u": network.arc_tail, "v": network.arc_head}, dtype=np.int64)
    ends["key"] = ends.groupby(["u", "v"]).cumcount()
    lines = network.lines()[network.arc_segment]
    lines = np.where(network.arc_forward, lines, shapely.reverse(lines))
    index = pd.MultiIndex.from_frame(ends)
    return nodes, gpd.GeoDataFrame(_edge_columns(network, mode), index, geometry=lines, crs=WGS84)


def to_networkx(network: Network, mode: str | None) -> nx.MultiDiGraph:
    import networkx as nx

    nodes, edges = _frames(network, mode)
    graph = nx.MultiDiGraph(crs=WGS84, simplified=True, created_with="georoute")
    graph.add_nodes_from(enumerate(nodes.drop(columns="geometry").to_dict("records")))
    records = zip(edges.index, edges.to_dict("records"), strict=True)
    graph.add_edges_from((int(u), int(v), int(key), data) for (u, v, key), data in records)
    return graph


def _open_to(network: Network, mode: str | None) -> Network:
    """With the same nodes, and only the arcs that the mode may drive."""
    return network.without_arcs(np.isinf(network.arc_seconds[network.mode_index(mode)]))


def _node_columns(network: Network) -> dict[str, list[object]]:
    junction = network.node_junction
    streets = np.bincount(network.segment_junctions.ravel(), minlength=len(network.junction_osm))
    return {
        "x": network.junction_lonlat[junction, 0].tolist(),
        "y": network.junction_lonlat[junction, 1].tolist(),
        "osm_node": network.junction_osm[junction].tolist(),
        "street_count": streets[junction].tolist(),
    }


def _edge_columns(network: Network, mode: str | None) -> dict[str, list[object]]:
    """Of a network that is `_open_to` the mode."""
    segment, forward = network.arc_segment, network.arc_forward
    seconds = network.arc_seconds[network.mode_index(mode)].astype(float)
    metres = network.segment_metres[segment]
    two_way = np.isin(segment, segment[forward]) & np.isin(segment, segment[~forward])
    return {
        "osmid": network.segment_way[segment].tolist(),
        "highway": [network.classes[i] for i in network.segment_class[segment]],
        "name": [network.names[i] for i in network.segment_name[segment]],
        "oneway": (~two_way).tolist(),
        "reversed": (two_way & ~forward).tolist(),
        "length": metres.tolist(),
        "travel_time": seconds.tolist(),
        "speed_kph": (3.6 * metres / seconds).tolist(),
    }

"""Tells which kind of source holds the speeds, and reads it."""

import os
from typing import TypeAlias

import networkx as nx

from georoute.errors import InputError, listed
from georoute.files import existing_file
from georoute.inputs.formats import TableSource, with_settings
from georoute.network.exchange.from_osmnx import load_graphml
from georoute.network.layers.reading import RoadFormat
from georoute.network.measured.applying import Measured
from georoute.network.measured.lines import edges_of, read_speed_lines
from georoute.network.measured.node_pairs import has_node_pairs, read_node_pairs
from georoute.network.model import Network

Speeds: TypeAlias = TableSource | nx.Graph


def measure(network: Network, speeds: Speeds) -> Measured:
    """What `speeds` say of the network's roads."""
    source, form = (
        (speeds, RoadFormat())
        if isinstance(speeds, nx.Graph)
        else with_settings(speeds, RoadFormat(), "speeds")
    )
    if isinstance(source, nx.Graph):
        return read_speed_lines(network, edges_of(source, "The graph"), form)
    if not isinstance(source, str | os.PathLike):
        if not hasattr(source, "iloc"):
            raise InputError(
                f"Speeds are a file, a GeoDataFrame or a graph, not {type(source).__name__}."
            )
        return read_speed_lines(network, source, form)
    file = existing_file(source, "speeds")
    if ".graphml" in file.suffixes:
        return read_speed_lines(network, edges_of(load_graphml(file), str(file)), form)
    if not has_node_pairs(file):
        return read_speed_lines(network, file, form)
    if settings := list(form.model_dump(exclude_none=True)):
        raise InputError(
            f"{file} is read as pairs of OSM nodes with km/h, and only a layer takes "
            f"{listed(settings)}. Leave that out."
        )
    return read_node_pairs(network, file)

"""Tells which kind of source holds the speeds, and reads it."""

import os
from typing import TypeAlias

import networkx as nx

from georoute.errors import InputError, listed
from georoute.files import existing_file
from georoute.inputs.formats import TableSource, with_settings
from georoute.inputs.values.week import Period
from georoute.network.exchange.from_osmnx import load_graphml
from georoute.network.layers.reading import has_lines, names_lines, road_table
from georoute.network.measured.applying import Measured
from georoute.network.measured.lines import edges_of, read_speed_lines
from georoute.network.measured.node_pairs import read_node_pairs
from georoute.network.measured.pair_columns import SpeedFormat, names_nodes
from georoute.network.model import Network

Speeds: TypeAlias = TableSource | nx.Graph
_NOT_FOR_SPEEDS = ("road_class", "classes", "name", "level", "from_level", "to_level")


def measure(network: Network, speeds: Speeds, period: Period | None) -> Measured:
    """What `speeds` say of the network's roads. Of a week of them, those of the `period`."""
    source, form = (
        (speeds, SpeedFormat())
        if isinstance(speeds, nx.Graph)
        else with_settings(speeds, SpeedFormat(), "speeds")
    )
    if idle := [key for key in _NOT_FOR_SPEEDS if getattr(form, key) is not None]:
        raise InputError(f"A table of speeds has no use for {listed(idle)}. Leave that out.")
    if form.time and form.speed:
        raise InputError("Name a column of speeds or one of times, not both.")
    if isinstance(source, nx.Graph):
        source = edges_of(source, "The graph")
    elif isinstance(source, str | os.PathLike):
        source = existing_file(source, "speeds")
        if ".graphml" in source.suffixes:
            source = edges_of(load_graphml(source), str(source))
    elif not hasattr(source, "iloc"):
        raise InputError(f"Speeds are a file, a table or a graph, not {type(source).__name__}.")
    table = road_table(
        source, "speeds", form, lambda cells: names_lines(cells) or names_nodes(cells, form)
    )
    if has_lines(table):
        return read_speed_lines(network, table, form)
    return read_node_pairs(network, table, form, period)

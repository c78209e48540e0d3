"""Speeds from a layer of lines, or from the edges of a graph."""

import geopandas as gpd
import networkx as nx
import numpy as np
import shapely

from georoute.arrays import Floats, owners
from georoute.errors import InputError, listed, note
from georoute.inputs.coordinates import WGS84
from georoute.inputs.tables.table import Column, Table
from georoute.network.geometry import step_metres
from georoute.network.layers.columns import Columns
from georoute.network.layers.directions import BACKWARD, BOTH, row_directions
from georoute.network.layers.limits import speed_unit
from georoute.network.layers.reading import Layer, layer_of
from georoute.network.layers.times import seconds_in
from georoute.network.layers.unused import note_unused
from georoute.network.layers.vocabulary import TIME_COLUMNS
from georoute.network.measured.applying import Measured, check_speeds
from georoute.network.measured.matching import TOLERANCE_M, SpeedLines, match_lines
from georoute.network.measured.pair_columns import SpeedFormat
from georoute.network.model import Network
from georoute.network.osm.tag_values import KMH_PER_MPH

# A speed limit is no measurement, so its usual names are not among these.
_SPEED_COLUMNS = (
    "speedkmh speedkph speedmph kmh kph mph speed avgspeed averagespeed meanspeed medianspeed "
    "speedkphmean speedmphmean"
)
_FOR_PAIRS = ("from_node", "to_node", "week_starts")
_WELL_MATCHED = 0.95


def read_speed_lines(network: Network, table: Table, form: SpeedFormat) -> Measured:
    if idle := [key for key in _FOR_PAIRS if getattr(form, key) is not None]:
        raise InputError(f"A layer of lines has no use for {listed(idle)}. Leave that out.")
    layer = layer_of(table, form, "speeds")
    label = layer.table.source
    tolerance_m = TOLERANCE_M if form.tolerance_m is None else form.tolerance_m
    measured, share = match_lines(network, _speed_lines(layer), tolerance_m)
    wider = form.advice.spell({"tolerance_m": "30"})
    if not measured.km(network):
        raise InputError(
            f"{label}: no line with a speed runs within {tolerance_m:g} m of a road of this city, "
            f"in a direction that can be driven. Check its CRS, or give such as {wider}"
        )
    if share < _WELL_MATCHED:
        note(
            f"{label}: {1 - share:.0%} of the lines' length runs along no road of this city, and "
            f"is not used. If they are drawn over {tolerance_m:g} m off, give such as {wider}"
        )
    return measured


def edges_of(graph: nx.Graph, label: str) -> gpd.GeoDataFrame:
    """As a layer, in which the edges of a directed graph each go one way."""
    rows, lines = [], []
    try:
        for tail, head, data in graph.edges(data=True):
            ends = [[float(graph.nodes[node][axis]) for axis in "xy"] for node in (tail, head)]
            line = data.get("geometry") or shapely.LineString(ends)
            line = shapely.from_wkt(line) if isinstance(line, str) else line
            apart = np.hypot(*(shapely.get_coordinates(line)[[0, -1]] - ends[0]).T)
            lines.append(line.reverse() if apart[1] < apart[0] else line)
            attributes = {key: value for key, value in data.items() if key != "geometry"}
            rows.append(attributes | {"oneway": "yes" if graph.is_directed() else "no"})
    except (KeyError, ValueError, shapely.errors.ShapelyError) as error:
        raise InputError(
            f"{label} needs x and y on its nodes, and lines as its edges' geometry ({error})."
        ) from None
    return gpd.GeoDataFrame(rows, geometry=lines, crs=graph.graph.get("crs") or WGS84)


def _speed_lines(layer: Layer) -> SpeedLines:
    columns = Columns(layer)
    kind = _settle_column(columns)
    (column,) = columns.candidates(kind)
    forward, twin = _kmh(layer, columns, kind, column), columns.way_back(kind, column)
    back = np.nan * forward if twin is None else _kmh(layer, columns, f"{kind}_back", twin)
    way = row_directions(columns).to_numpy()
    is_reversed = way == BACKWARD
    back = np.where(is_reversed & np.isnan(back), forward, back)
    kmh = np.column_stack([np.where(is_reversed, np.nan, forward), back])
    if blank := int(np.isnan(kmh).all(axis=1).sum()):
        note(f"{layer.table.source}: {blank:,} of {len(kmh):,} rows have no {kind}.")
    note_unused(columns, None)
    for warning in columns.warnings:
        note(f"{layer.table.source}: {warning}")
    either_way = np.isin(way, ["", BOTH]) & (twin is None)
    return SpeedLines(layer.start, layer.lonlat, kmh[layer.row], either_way[layer.row])


def _settle_column(columns: Columns) -> str:
    """Whether the layer gives a "time" or a "speed". If unasked, a usual name tells."""
    for kind, usual in (("time", TIME_COLUMNS), ("speed", _SPEED_COLUMNS.split())):
        is_open = not (columns.form.time or columns.form.speed)
        if is_open and (column := columns.table.find(usual)) is not None:
            columns.form = columns.form.model_copy(update={kind: str(column)})
    if not (columns.form.time or columns.form.speed):
        names = listed(list(map(repr, columns.table.rows.columns)), 20)
        raise InputError(
            f"{columns.table.source} has no column that is known to hold measured speeds or times. "
            f"It has {names}. " + columns.advice.give({"speed": "COLUMN"}, {"time": "COLUMN"})
        )
    kind, other = ("time", "speed") if columns.form.time else ("speed", "time")
    columns.refuse_without(other, f"{other}_back", f"{other}_unit")
    return kind


def _kmh(layer: Layer, columns: Columns, key: str, column: Column) -> Floats:
    """Of each row; NaN where it is blank or negative, as exports mark a lack of data."""
    if key.startswith("time"):
        line = owners(layer.start)
        steps = step_metres(layer.lonlat, line)
        metres = np.bincount(layer.row[line[:-1]], steps, len(columns)).astype(float)
        seconds = seconds_in(columns, key, column, metres)
        kmh = 3.6 * metres / seconds
        check_speeds(layer.table, column, 3.6 * metres / (seconds + 1))  # whole seconds are rough
    else:
        in_mph = speed_unit(columns, column, layer.lonlat) == "mph"
        kmh = columns.numbers(column) * (KMH_PER_MPH if in_mph else 1)
        check_speeds(layer.table, column, kmh)
        columns.take(key, column)
    return np.where(kmh >= 0, kmh, np.nan)

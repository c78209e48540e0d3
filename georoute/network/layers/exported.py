"""Reads back the edges of `City.to_geodataframes` as the very graph that they came from.

Their nodes carry the turn restrictions, which lines that are joined by position would lose.
"""

import numpy as np
import pandas as pd
import shapely

from georoute.arrays import Bools, Floats, Ints, members, owners
from georoute.errors import MapError
from georoute.inputs.tables.table import Column
from georoute.network.build_report import BuildReport, LayerReport, empty_report
from georoute.network.building.buffer import wide_enough, widest
from georoute.network.building.study_area import StudyArea
from georoute.network.exchange.export import start_up_column, time_column
from georoute.network.geometry import distance_m, step_metres
from georoute.network.layers.columns import Columns, as_numbers
from georoute.network.layers.reading import Layer
from georoute.network.layers.times import seconds_in
from georoute.network.legal.enforce import enforce_rules
from georoute.network.model import Network, in_ticks
from georoute.network.osm.profile import Profile
from georoute.network.parts import arc_parts, components, segment_parts
from georoute.network.pruning import connected_roads

_NUMBERS = ("segment", "plain_u", "plain_v", "travel_time")
_OTHERS = ("addresses", "local", "reversed", "highway", "name")
_FOR_ANY_LAYER = {"crs", "sheet", "where", "encoding", "decimal", "time", "time_unit"}
_SHAPEFILE_NAME = 10  # letters
_SAME_PLACE_M = 0.5


def is_export(columns: Columns) -> bool:
    return all(_column(columns, name) is not None for name in (*_NUMBERS, *_OTHERS))


def is_intact(layer: Layer, columns: Columns) -> bool:
    """Whether an export's nodes still say how its lines meet, and no setting says otherwise."""
    numbers = {name: as_numbers(columns.text(_column(columns, name))) for name in _NUMBERS}
    is_whole = len(layer.row) == len(columns) and np.isfinite(list(numbers.values())).all()
    return bool(is_whole and not _settings(columns) and _nodes_fit(layer, numbers))


def read_as_plain_lines(columns: Columns) -> None:
    """Keep an export's times, unless others were asked for, and warn of what is lost."""
    settings = _settings(columns)
    cause = f"with the setting {min(settings)}" if settings else "after lines were added or redrawn"
    lost = "its turn restrictions are lost"
    if not (columns.is_given("time") or columns.is_given("speed")):
        columns.form = columns.form.model_copy(update={"time": _column(columns, "travel_time")})
        lost += ", and every mode takes its travel_time"
    columns.warnings.append(f"This export of a city is read as plain lines {cause}, so {lost}.")


def _settings(columns: Columns) -> set[str]:
    return columns.form.model_dump(exclude_none=True).keys() - _FOR_ANY_LAYER


def restored(
    layer: Layer, columns: Columns, profile: Profile, area: StudyArea | None
) -> tuple[Network, BuildReport]:
    """The network: whole, or that of an `area` and its buffer."""
    segment, tail, head = (_numbers(columns, name).astype(int) for name in _NUMBERS[:3])
    seconds = _seconds(layer, columns, profile)

    def within(part: StudyArea | None) -> Network:
        wanted = (tail >= 0) & np.isfinite(seconds).any(axis=0)
        if part is not None:
            lines = shapely.linestrings(layer.lonlat, indices=owners(layer.start))
            wanted &= shapely.intersects(part.region, lines)
        rows = np.flatnonzero(wanted)[np.argsort(segment[wanted], kind="stable")]
        if not len(rows):
            raise MapError(f"{layer.table.source} has no drivable roads in the area given.")
        ends = np.column_stack([tail, head])[rows]
        return _network(layer, columns, profile, rows, segment[rows], ends, seconds[:, rows])

    if area and area.may_widen:
        area = wide_enough(area, within(widest(area)), ())
    network, report = within(area), empty_report()
    report["usable_ways"], report["dropped_ways"] = network.segment_count, dict(layer.dropped)
    if area is not None or arc_parts(network).max() < 0:
        none, source = np.empty((0, 2)), layer.table.source
        network, report = connected_roads(network, report, source, none, none, area)
    elif apart_m := network.segment_metres[segment_parts(network) != 0].sum():
        report["warnings"].append(
            f"{apart_m / 1000:,.1f} km of its roads cannot be both reached and left from the "
            "largest part. They are kept, and where there is no way, times are infinite."
        )
    report["layer"] = LayerReport(
        columns=columns.taken,
        assumed=["It is an export of a city, so its own nodes join its lines."],
        tolerance_m=0.0,
        gaps_closed=0,
        loose_ends=int((np.bincount(network.segment_junctions.ravel()) == 1).sum()),
        near_misses=[],
    )
    return enforce_rules(network), report


def _column(columns: Columns, name: str) -> Column | None:
    names = columns.table.rows.columns
    return next((each for each in (name, name[:_SHAPEFILE_NAME]) if each in names), None)


def _numbers(columns: Columns, name: str) -> Floats:
    return columns.numbers(_column(columns, name))


def _flags(columns: Columns, name: str) -> Bools:
    text = columns.text(_column(columns, name)).str.lower()
    return np.array(text.isin(["yes", "true", "1"]), bool)


def _end_points(layer: Layer) -> Floats:
    """As [line, 2 ends, 2]."""
    ends: Floats = layer.lonlat[np.column_stack([layer.start[:-1], layer.start[1:] - 1])]
    return ends


def _nodes_fit(layer: Layer, numbers: dict[str, Floats]) -> bool:
    """Whether all the lines that name a node end at one place."""
    nodes = np.column_stack([numbers["plain_u"], numbers["plain_v"]]).ravel()
    points = _end_points(layer).reshape(-1, 2)[nodes >= 0]
    _, first, node = np.unique(nodes[nodes >= 0], return_index=True, return_inverse=True)
    return bool((distance_m(points, points[first[node]]) < _SAME_PLACE_M).all())


def _seconds(layer: Layer, columns: Columns, profile: Profile) -> Floats:
    """As [mode, row]; infinite where closed. The column that a user names is the first mode's."""
    seconds = []
    if columns.form.time:
        metres = distance_m(*_end_points(layer).swapaxes(0, 1))
        seconds.append(seconds_in(columns, "time", columns.candidates("time")[0], metres))
    else:
        columns.refuse_without("time", "time_unit")
    for mode in list(profile.modes)[len(seconds) :]:
        column = _column(columns, time_column(mode)) or _column(columns, "travel_time")
        columns.take(f"time ({mode})", column, remark="s")
        seconds.append(columns.numbers(column))
    return np.where(np.array(seconds) > 0, seconds, np.inf)


def _start_ups(columns: Columns, profile: Profile) -> list[float]:
    found = (_column(columns, start_up_column(mode)) for mode in profile.modes)
    return [0.0 if column is None else float(columns.numbers(column)[0]) for column in found]


def _network(
    layer: Layer,
    columns: Columns,
    profile: Profile,
    rows: Ints,
    segment: Ints,
    ends: Ints,
    seconds: Floats,
) -> Network:
    """Each of the `rows` is an arc, along a `segment` and between the nodes at its `ends`."""
    _, first, segment = np.unique(segment, return_index=True, return_inverse=True)
    drawn, is_reversed = rows[first], _flags(columns, "reversed")
    forward = is_reversed[rows] == is_reversed[drawn][segment]
    is_local = _flags(columns, "local")[rows]
    nodes, node = np.unique(ends.ravel(), return_inverse=True)
    tail, head = node.reshape(-1, 2).T.astype(np.int32)
    # Nodes are one junction if they lie at the same end of a segment.
    road_ends = len(nodes) + np.concatenate([2 * segment + ~forward, 2 * segment + forward])
    size = len(nodes) + 2 * len(drawn)
    junction = components(size, np.concatenate([tail, head]), road_ends, "weak").astype(np.int32)
    segment_junctions = junction[len(nodes) :].reshape(-1, 2)
    junction_lonlat = np.empty((junction.max() + 1, 2))
    junction_lonlat[segment_junctions] = _end_points(layer)[drawn]

    points, start = members(layer.start, drawn)
    lonlat, line = layer.lonlat[points], owners(start)
    driven = np.append(0, step_metres(lonlat, line).cumsum())
    driven -= driven[start[:-1]][line]
    metres = driven[start[1:] - 1]
    fraction = driven / metres.clip(1e-9)[line]
    fraction[start[1:] - 1] = 1
    (road_class, classes), (name, names) = (
        pd.factorize(columns.text(column)[drawn]) for column in ("highway", "name")
    )
    ways = as_numbers(columns.text("osmid"))[drawn] if _column(columns, "osmid") else 0 * metres
    return Network(
        modes=list(profile.modes),
        classes=list(classes),
        names=list(names),
        off_road_m_per_s=profile.off_road_kmh / 3.6,
        start_up_s=_start_ups(columns, profile),
        junction_lonlat=junction_lonlat,
        junction_osm=np.zeros(len(junction_lonlat), np.int64),
        node_junction=junction[: len(nodes)],
        segment_junctions=segment_junctions,
        segment_metres=metres,
        segment_class=road_class.astype(np.int16),
        segment_name=name.astype(np.int32),
        segment_way=np.nan_to_num(ways).astype(np.int64),
        segment_has_addresses=_flags(columns, "addresses")[drawn],
        segment_points=start,
        point_lonlat=lonlat,
        point_fraction=fraction,
        arc_segment=segment.astype(np.int32),
        arc_forward=forward,
        arc_tail=tail,
        arc_head=head,
        arc_seconds=in_ticks(seconds),
        local_roads=np.unique((2 * segment + ~forward)[is_local]).astype(np.int32),
        travel=profile.travel,
        u_turn_s=[float(mode.u_turn_s) for mode in profile.modes.values()],
    )

"""From a line layer to a network, and a report of what was taken, assumed and left loose."""

import numpy as np
import shapely

from georoute.arrays import Floats, Ints, members, owners
from georoute.errors import MapError, listed
from georoute.network.build_report import NEAR_MISS_M, BuildReport, LayerReport
from georoute.network.building.assemble import assemble, settled
from georoute.network.building.extract import FIRST_MADE_ID, Extract
from georoute.network.building.study_area import StudyArea
from georoute.network.geometry import step_metres
from georoute.network.layers import exported, overture
from georoute.network.layers.columns import Columns
from georoute.network.layers.joining import Joined, join_lines
from georoute.network.layers.levels import point_levels
from georoute.network.layers.loose_ends import loose_ends
from georoute.network.layers.overlaps import Road, distinct_ways
from georoute.network.layers.reading import Layer
from georoute.network.layers.tagging import row_rules, with_other_tags
from georoute.network.layers.times import with_own_times
from georoute.network.layers.unused import note_unused
from georoute.network.model import Network
from georoute.network.osm.profile import Profile
from georoute.network.osm.tag_rules import WayRule

TOLERANCE_M = 1.0
_A_ROW_EACH_WAY = 0.25  # of the roads; TIGER draws fewer than this twice
_BADLY_JOINED = 0.1  # kilometres cut off, for each that is kept


def layer_network(
    layer: Layer, profile: Profile, area: StudyArea | None
) -> tuple[Network, BuildReport]:
    """What `profile` can use of the layer: with an `area`, in that and its buffer."""
    layer.table.rows = with_other_tags(layer.table.rows)
    columns = Columns(layer)
    if exported.is_export(columns):
        if exported.is_intact(layer, columns):
            return exported.restored(layer, columns, profile, area)
        exported.read_as_plain_lines(columns)
    if overture.is_overture(columns):
        layer, unapplied = overture.as_tagged_lines(layer)
        columns = Columns(layer)
        columns.assumed.append("It is of Overture Maps, whose rules are read as OSM's tags.")
        columns.warnings += unapplied
    tolerance_m = TOLERANCE_M if layer.form.tolerance_m is None else layer.form.tolerance_m
    rules = row_rules(columns, profile, layer.lonlat)
    lines, joined = _joined(layer, columns, rules, tolerance_m)
    rules = with_own_times(rules, columns, _row_metres(layer, lines, joined))
    names = _names(columns)
    note_unused(columns, np.array([isinstance(rule, WayRule) for rule in rules]))

    roads = {
        line: Road(rule, names[row])
        for line, row in enumerate(layer.row[lines].tolist())
        if isinstance(rule := rules[row], WayRule)
    }
    points, start = members(joined.start, np.array(list(roads), int))
    usable = joined._replace(start=start, vertex=joined.vertex[points])
    ways = distinct_ways(usable, list(roads.values()), profile)
    if ways.share_drawn_both_ways > _A_ROW_EACH_WAY and "direction" not in columns.taken:
        columns.warnings.append(
            f"{ways.share_drawn_both_ways:.0%} of the roads are drawn once in each direction, and "
            "the others were taken as two-way too. If each row is one direction of travel, give "
            + columns.advice.spell({"directions": "forward"})
        )

    def within(region: shapely.Geometry | None) -> Extract:
        extract = Extract(region, dropped_ways=layer.dropped.copy())
        extract.dropped_ways.update(rule for rule in rules if isinstance(rule, str))
        extract.add_ways(
            list(range(-len(ways.roads), 0)),
            [(road.rule, road.name) for road in ways.roads],
            ways.start,
            FIRST_MADE_ID + ways.vertex,
            joined.lonlat[ways.vertex],
        )
        return extract

    area = settled(area, within, profile)
    network, report = assemble(within(area and area.region), profile, layer.table.source, area)
    loose, near_misses = loose_ends(ways, joined.lonlat, area and area.shape)
    report["layer"] = LayerReport(
        columns=columns.taken,
        assumed=columns.assumed,
        tolerance_m=tolerance_m,
        gaps_closed=joined.gaps_closed,
        loose_ends=loose,
        near_misses=near_misses,
    )
    report["warnings"] += columns.warnings
    report["warnings"] += _about_joins(columns, report, network.segment_metres.sum() / 1000)
    return network, report


def _joined(
    layer: Layer, columns: Columns, rules: list[WayRule | str], tolerance_m: float
) -> tuple[Ints, Joined]:
    """The lines that the vehicle can use, and how they meet."""
    classes = [rule.road_class if isinstance(rule, WayRule) else "" for rule in rules]
    lines = np.flatnonzero(np.not_equal(classes, "")[layer.row])
    if not len(lines):
        raise MapError(
            f"{layer.table.source} has no drivable roads. Its rows are left out as: "
            f"{listed(sorted(set(map(str, rules))))}. Use another profile, or say what its classes "
            f"mean: {columns.advice.spell({'classes': 'VALUE=CLASS'})}"
        )
    levels = point_levels(layer, columns, classes)
    points, start = members(layer.start, lines)
    levels = levels._replace(height=levels.height[points])
    return lines, join_lines(start, layer.lonlat[points], levels, tolerance_m)


def _row_metres(layer: Layer, lines: Ints, joined: Joined) -> Floats:
    """The length of each row as it is joined; 0 for one that is not used."""
    line, lonlat = owners(joined.start), joined.lonlat[joined.vertex]
    metres = step_metres(lonlat, line)
    return np.bincount(layer.row[lines][line[:-1]], metres, len(layer.table.rows)).astype(float)


def _names(columns: Columns) -> list[str]:
    for column in columns.candidates("name"):
        columns.take("name", column)
        names = columns.text(column).str.partition(";")[0]
        return list(names.mask(names.isin(["None", "Unknown"]), ""))
    return [""] * len(columns)


def _about_joins(columns: Columns, report: BuildReport, kept_km: float) -> list[str]:
    found, warnings = report["layer"], []
    wider = columns.advice.spell({"tolerance_m": f"{min(5 * found['tolerance_m'] or 1, 50):g}"})
    if misses := found["near_misses"]:
        first = misses[0]
        warnings.append(
            f"Loose ends within {NEAR_MISS_M:g} m of another road, which they do not join: "
            f"{len(misses):,}. The nearest is {first['gap_m']:g} m short, at ({first['lon']:.6f}, "
            f"{first['lat']:.6f}); `georoute build --loose-ends FILE` writes them all. If they "
            f"should join, mend the layer or give {wider}"
        )
    if report["cut_off_km"] > _BADLY_JOINED * kept_km:
        warnings.append(
            "Lines that cross join only if both have a point there. If the roads that are cut off "
            "should join the rest, split the lines at their crossings in a GIS."
        )
    return warnings

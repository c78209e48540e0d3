"""What-if changes: closing roads or changing their speed inside a shape."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import shapely

from georoute.arrays import Bools, Floats, Ints, group_starts, members, owners, starts_of
from georoute.errors import InputError, note
from georoute.inputs.arguments import BUFFER_M, Shape
from georoute.network.build_report import RoadChange
from georoute.network.geometry import metres_per_degree
from georoute.network.legal.enforce import enforce_rules
from georoute.network.model import Network, in_ticks
from georoute.network.parts import main_part
from georoute.network.snapping import Places

_SHORTEST_PIECE_M = 0.1


@dataclass(frozen=True)
class Cuts:
    """How changes cut the segments of a network into parts, which keep their order."""

    first_part: Ints  # segment i became the parts `first_part[i]:first_part[i + 1]`
    start: Floats  # of each part, as a fraction of its segment
    share: Floats  # of its segment's length

    @classmethod
    def between(cls, before: Network, after: Network) -> Self:
        """`after` came from `before` by any number of changes."""
        is_first = after.segment_junctions[:, 0] < len(before.junction_osm)
        whole = np.cumsum(is_first) - 1
        first_part = group_starts(whole, before.segment_count)
        metres = after.segment_metres.astype(float).clip(1e-9)
        share = metres / np.bincount(whole, metres)[whole]
        passed = np.cumsum(share) - share
        return cls(first_part, passed - passed[first_part[whole]], share)

    def is_whole(self, places: Places) -> Bools:
        """Whether the segment of each place was left in one piece."""
        whole: Bools = np.diff(self.first_part)[places.segment] == 1
        return whole

    def carry(self, places: Places) -> Places:
        """The same places on the changed network."""
        segment, fraction = places.segment, places.fraction
        part = np.searchsorted(owners(self.first_part) + self.start, segment + fraction, "right")
        part = np.clip(part - 1, self.first_part[segment], self.first_part[segment + 1] - 1)
        along = np.clip((fraction - self.start[part]) / self.share[part], 0, 1)
        along[fraction == 1] = 1
        return Places(np.column_stack([part, along, places.off_road_m]))


def change_roads(
    network: Network,
    where: Shape,
    buffer_m: float,
    factor: float | None,
    kmh: float | None,
) -> tuple[Network, RoadChange]:
    """The changed network and what changed. A `factor` of 0 closes. Plain nodes keep indices."""
    from georoute.inputs.geodata import read_shape  # slow to import, and workers need none of it

    if not 0 < buffer_m < np.inf:
        raise InputError(f"buffer_m should be above 0, not {buffer_m}.")
    shape = read_shape(where, "area to change")
    if buffer_m != BUFFER_M and (shapely.area(shapely.get_parts(shape)) > 0).all():
        note("buffer_m has no effect: it widens points and lines, and the area has only polygons.")
    area = _widened(shape, buffer_m)
    network = _cut(network.plain(), *_crossings(network, area))
    everything = np.arange(network.segment_count)
    inside = shapely.intersects_xy(
        area, network.lonlat_at(everything, np.full(len(everything), 0.5))
    )
    if not inside.any():
        raise InputError(
            "The area to change touches no road. Check that its coordinates are longitude, "
            "latitude, or raise buffer_m."
        )
    km = round(float(network.segment_metres[inside].sum()) / 1000, 3)
    changed = inside[network.arc_segment]
    if factor == 0:
        if changed.all():
            raise InputError("That closes every road of the city. Give a smaller area.")
        network = network.without_arcs(changed)
        change = RoadChange(change="closed", road_km=km, cut_off_km=_cut_off_km(network))
    else:
        seconds = network.arc_seconds.astype(float)
        metres = network.segment_metres[network.arc_segment]
        new = 3.6 * metres / kmh if kmh else seconds / (factor or 1)
        seconds = np.where(changed & np.isfinite(seconds), new, seconds)
        network = replace(network, arc_seconds=in_ticks(seconds))
        change = RoadChange(change=f"{kmh:g} km/h" if kmh else f"speed × {factor:g}", road_km=km)
    return enforce_rules(network), change


def _widened(shape: shapely.Geometry, buffer_m: float) -> shapely.Geometry:
    """Polygons as they are; points and lines with a margin."""
    scale = np.ravel(metres_per_degree(np.array(shape.centroid.y)))
    parts = shapely.transform(shapely.get_parts(shape), lambda xy: xy * scale)
    parts = np.where(shapely.area(parts) > 0, parts, shapely.buffer(parts, buffer_m))
    area = shapely.transform(shapely.union_all(parts), lambda xy: xy / scale)
    shapely.prepare(area)
    return area


def _crossings(network: Network, area: shapely.Geometry) -> tuple[Ints, Floats]:
    """Where roads cross the edge of `area`: segments and fractions, in ascending order."""
    segment = owners(network.segment_points)
    touched = shapely.intersects(area, network.lines())
    point = np.flatnonzero((segment[:-1] == segment[1:]) & touched[segment[:-1]])
    pieces = shapely.linestrings(
        np.stack([network.point_lonlat[point + i] for i in (0, 1)], axis=1)
    )
    crossing = ~shapely.contains_properly(area, pieces) & (shapely.length(pieces) > 0)
    point, pieces = point[crossing], pieces[crossing]
    xy, piece = shapely.get_coordinates(
        shapely.intersection(pieces, area.boundary), return_index=True
    )
    share = shapely.line_locate_point(pieces[piece], shapely.points(xy), normalized=True)
    low, high = network.point_fraction[point[piece]], network.point_fraction[point[piece] + 1]
    segment, fraction = segment[point[piece]], low + share * (high - low)
    order = np.lexsort((fraction, segment))
    segment, fraction = segment[order], fraction[order]
    before = np.where(np.diff(segment, prepend=-1) == 0, np.roll(fraction, 1), 0)
    apart = (
        np.minimum(fraction - before, 1 - fraction) * network.segment_metres[segment]
        > _SHORTEST_PIECE_M
    )
    return segment[apart], fraction[apart]


def _cut(network: Network, cut_segment: Ints, cut_fraction: Floats) -> Network:
    """Put a junction at each cut. Every arc gets its own node there, so no new turn arises."""
    first_cut = group_starts(cut_segment, network.segment_count)
    first_part = first_cut + np.arange(len(first_cut))
    whole = owners(first_part)
    start = np.insert(cut_fraction, first_cut[:-1], 0.0)
    end = np.insert(cut_fraction, first_cut[1:], 1.0)
    added = len(network.junction_osm) + np.arange(len(cut_segment), dtype=np.int32)
    junctions = np.column_stack(
        [
            np.insert(
                added,
                first_cut[side : len(first_cut) - 1 + side],
                network.segment_junctions[:, side],
            )
            for side in (0, 1)
        ]
    )
    junction_lonlat = np.vstack(
        [network.junction_lonlat, network.lonlat_at(cut_segment, cut_fraction)]
    )

    # Each arc becomes a row of parts, in the order of its segment.
    part, first_of_arc = members(first_part, network.arc_segment)
    arc = owners(first_of_arc)
    forward = network.arc_forward[arc]
    low_node = np.where(forward, network.arc_tail[arc], network.arc_head[arc])
    high_node = np.where(forward, network.arc_head[arc], network.arc_tail[arc])
    inner = np.flatnonzero(start[part] > 0)
    inner = inner[np.argsort(part[inner], kind="stable")]
    low_node[inner] = high_node[inner - 1] = network.node_count + np.arange(len(inner))
    order = np.argsort(part, kind="stable")
    segment_points, point_lonlat, point_fraction, point_osm = _part_points(
        network, whole, start, end, junction_lonlat[junctions]
    )
    return replace(
        network,
        junction_lonlat=junction_lonlat,
        junction_osm=np.concatenate([network.junction_osm, np.zeros(len(added), np.int64)]),
        node_junction=np.concatenate([network.node_junction, junctions[part[inner], 0]]),
        segment_junctions=junctions,
        segment_metres=network.segment_metres[whole] * (end - start),
        segment_class=network.segment_class[whole],
        segment_name=network.segment_name[whole],
        segment_way=network.segment_way[whole],
        segment_has_addresses=network.segment_has_addresses[whole],
        local_roads=network.local_roads_of(whole),
        segment_points=segment_points,
        point_lonlat=point_lonlat,
        point_fraction=point_fraction,
        point_osm=point_osm,
        arc_segment=part[order].astype(np.int32),
        arc_forward=forward[order],
        arc_tail=np.where(forward, low_node, high_node)[order],
        arc_head=np.where(forward, high_node, low_node)[order],
        arc_seconds=in_ticks((network.arc_seconds[:, arc] * (end - start)[part])[:, order]),
    )


def _part_points(
    network: Network, whole: Ints, start: Floats, end: Floats, ends_lonlat: Floats
) -> tuple[Ints, Floats, Floats, Ints]:
    """Offsets, coordinates, fractions and OSM nodes of the points of each part of a segment."""
    point, offsets = members(network.segment_points, whole)
    part = owners(offsets)
    fraction = (network.point_fraction[point] - start[part]) / (end - start)[part]
    bend = (fraction > 0) & (fraction < 1)
    offsets = starts_of(np.bincount(part[bend], minlength=len(whole)) + 2)
    lonlat, fractions = np.empty((offsets[-1], 2)), np.empty(offsets[-1])
    inner = np.arange(bend.sum()) + 2 * part[bend] + 1
    lonlat[inner], fractions[inner] = network.point_lonlat[point[bend]], fraction[bend]
    for side, rows in enumerate((offsets[:-1], offsets[1:] - 1)):
        lonlat[rows], fractions[rows] = ends_lonlat[:, side], side
    if not len(nodes := network.point_osm):
        return offsets, lonlat, fractions, nodes
    osm = np.zeros(len(fractions), np.int64)
    osm[inner] = nodes[point[bend]]
    osm[offsets[:-1][start == 0]] = nodes[network.segment_points[:-1]]
    osm[offsets[1:][end == 1] - 1] = nodes[network.segment_points[1:] - 1]
    return offsets, lonlat, fractions, osm


def _cut_off_km(network: Network) -> float:
    """Open roads that can no longer be both reached and left."""
    stranded = np.setdiff1d(network.arc_segment, network.arc_segment[main_part(network)])
    km = round(float(network.segment_metres[stranded].sum()) / 1000, 3)
    if km:
        note(f"The closures cut off {km:g} km of road. Times to or from there are infinite.")
    return km

"""Cuts roads where they cross the edge of an area."""

from dataclasses import replace

import numpy as np
import shapely

from georoute.arrays import Bools, Floats, Ints, group_starts, members, owners, starts_of
from georoute.network.model import Network, in_ticks

_SHORTEST_PIECE_M = 0.1


def cut_at(network: Network, area: shapely.Geometry) -> tuple[Network, Bools]:
    """The plain network with a junction at each crossing, and which of its segments are inside."""
    shapely.prepare(area)
    network = _cut(network.plain(), *_crossings(network, area))
    return network, shapely.intersects_xy(area, network.segment_middles)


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
        segment_tagged=network.tagged_of(whole),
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

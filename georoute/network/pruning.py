"""Which parts of a map a city keeps: the largest and the islands, but no stubs or fragments."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from georoute.arrays import Bools, Floats, Ints, members
from georoute.errors import MapError, listed
from georoute.network.build_report import AreaReport, BuildReport
from georoute.network.building.study_area import StudyArea
from georoute.network.geometry import area_km2, widened
from georoute.network.model import Network
from georoute.network.parts import arc_metres, arc_parts, components
from georoute.network.samples import RoadSamples, metres_in_area
from georoute.network.snapping import Places, Snapper, index_roads, straight_pieces

_LARGE_CUT_OFF_SHARE = 0.1
_STREETS_M, _CROSSINGS = 1000.0, 3  # the least that makes a network of streets
_LONE_ROAD_M, _LONE_ROAD_SHARE = 1500.0, 0.01  # and, of the largest part, a single road
_VILLAGE_M = 5000.0
_TOWN_M, _TOWN_SHARE = 20_000.0, 0.25
_GAP_M, _TYPICAL_GAP_M = 100.0, 500.0  # a part stands apart if all of it, or half, is this far
_PROBE_SPACING_M = 25.0
_FEW_ROADS = 0.02


class _Part(NamedTuple):
    metres: float  # of roads with addresses
    share: float  # of the largest part's
    crossings: int
    is_fragment: bool  # the map's edge cuts it, or a one-way road joins it to a larger part
    has_facility: bool

    @property
    def has_streets(self) -> bool:
        return self.metres >= _STREETS_M and self.crossings >= _CROSSINGS

    @property
    def is_town(self) -> bool:
        """Too large to drop, wherever it lies."""
        if self.share >= _TOWN_SHARE:
            return self.has_streets or self.metres >= _LONE_ROAD_M
        return self.has_streets and self.metres >= _TOWN_M

    @property
    def may_be_island(self) -> bool:
        """Large enough to keep, if it stands apart."""
        if self.is_fragment:
            return self.has_streets and self.metres >= _VILLAGE_M
        is_long = self.metres >= _LONE_ROAD_M and self.share >= _LONE_ROAD_SHARE
        return self.has_streets or is_long or self.has_facility


def connected_roads(
    network: Network,
    report: BuildReport,
    source: str,
    edge: Floats,
    facilities: Floats,
    area: StudyArea | None,
) -> tuple[Network, BuildReport]:
    """The roads that a city keeps, and the report with what that left out.

    `edge` has the points at which roads leave the map, and `facilities` its hospitals and stations.
    With an `area`, only the roads in it count as cut off, and parts that miss it are left out.
    """
    studied_m = network.segment_metres
    if area is not None:
        network = replace(network, area_wkb=area.shape.wkb_hex)
        studied_m = metres_in_area(network)
        if not studied_m.any():
            raise MapError(
                f"{source} has no drivable roads. None lies in the area given; a bbox is west, "
                "south, east, north in degrees."
            )
    part = arc_parts(network)
    if part.max() < 0:
        raise MapError(
            f"{source} has no roads on which a vehicle can drive there and back: all are one-way "
            "dead ends. Use a larger extract."
        )
    chosen = _worth_keeping(network, part, edge, facilities)
    if area is not None:
        in_area = np.bincount(part + 1, studied_m[network.arc_segment])[1:]
        chosen = [number for number in chosen if in_area[number]] or [int(in_area.argmax())]
    arcs = np.isin(part, chosen)
    if len(chosen) > 1:
        arcs = _with_links(network, arcs)
    point, segment = straight_pieces(network)
    point = point[(network.segment_has_addresses & ~_segments_of(network, arcs))[segment]]
    dropped = network.point_lonlat[np.column_stack([point, point + 1])]
    kept = replace(network.with_arcs(np.flatnonzero(arcs)), dropped_lonlat=dropped)
    all_km = studied_m.sum() / 1000
    cut_off_km = studied_m[~_segments_of(network, arcs)].sum() / 1000
    report = report.copy()
    if area is not None:
        kept = replace(kept, extent_wkb=_extent(network, area).wkb_hex)
        report["area"] = AreaReport(
            km2=round(area_km2(area.shape), 3),
            road_km=round(float(all_km - cut_off_km), 3),
            buffer_m=area.buffer_m,
        )
    report["cut_off_km"] = round(float(cut_off_km), 3)
    if cut_off_km > _LARGE_CUT_OFF_SHARE * all_km:
        report["warnings"].append(
            f"{cut_off_km / all_km:.0%} of the roads ({cut_off_km:,.1f} km) are cut off from the "
            "main network and were dropped. Use a wider extract that includes the roads or "
            "bridges joining them."
        )
    if len(chosen) > 1:
        metres = np.bincount(part[part >= 0], arc_metres(network)[part >= 0])
        km = [f"{metres[number] / 1000:,.1f}" for number in chosen]
        report["warnings"].append(
            f"The roads are in {len(chosen)} parts, of {listed(km)} km, between which this vehicle "
            "cannot drive there and back. Where there is no way, times are infinite."
        )
    return kept, report


def _extent(network: Network, area: StudyArea) -> shapely.Geometry:
    """The land whose roads are known. A map that has hardly any beyond the area ends there."""
    beyond = ~shapely.intersects_xy(widened(area.shape, _GAP_M), network.segment_middles)
    if network.segment_metres[beyond].sum() < _FEW_ROADS * network.segment_metres.sum():
        return area.shape
    return area.region if area.mapped is None else (area.region & area.mapped) | area.shape


def _worth_keeping(network: Network, part: Ints, edge: Floats, facilities: Floats) -> list[int]:
    addressed = network.segment_has_addresses[network.arc_segment]
    metres = np.bincount(part[part >= 0], (arc_metres(network) * addressed)[part >= 0])
    chosen, others = [0], np.flatnonzero(metres[1:] >= _STREETS_M) + 1
    if not len(others):
        return chosen
    snapper = Snapper(network, index_roads(network))
    has_facility, on_edge = np.zeros((2, network.segment_count), bool)
    has_facility[snapper.nearest(facilities).segment] = True
    exits = snapper.nearest(edge, any_road=True)
    on_edge[exits.segment[exits.off_road_m == 0]] = True
    joined = components(network.node_count, network.arc_tail, network.arc_head, "weak")
    joined = joined[network.arc_tail]
    kept, joins_kept = _segments_of(network, part == 0), np.zeros(network.node_count, bool)
    joins_kept[joined[kept[network.arc_segment]]] = True
    # A country has thousands of parts, so the loop looks only at each one's own arcs.
    in_doubt = np.flatnonzero(np.isin(part, others))
    in_doubt = in_doubt[np.argsort(part[in_doubt], kind="stable")]
    samples = RoadSamples.along(network, _segments_of(network, in_doubt), _PROBE_SPACING_M)
    of_parts = np.split(in_doubt, np.searchsorted(part[in_doubt], others[1:]))
    for number, arcs in zip(others.tolist(), of_parts, strict=True):
        segments = np.unique(network.arc_segment[arcs])
        _, roads = np.unique(network.segment_junctions[segments], return_counts=True)
        facts = _Part(
            metres[number],
            metres[number] / max(metres[0], 1.0),
            int((roads > 2).sum()),
            bool(joins_kept[joined[arcs[0]]] or on_edge[segments].any()),
            bool(has_facility[segments].any()),
        )
        probes = samples.places[members(samples.start, segments)[0]]
        if facts.is_town or (facts.may_be_island and _stands_apart(network, snapper, probes, kept)):
            chosen.append(number)
            kept[segments] = joins_kept[joined[members(network.segment_arcs, segments)[0]]] = True
    return chosen


def _segments_of(network: Network, arcs: Bools | Ints) -> Bools:
    return np.bincount(network.arc_segment[arcs], minlength=network.segment_count) > 0


def _stands_apart(network: Network, snapper: Snapper, probes: Places, others: Bools) -> bool:
    """Whether a part is too far from the `others` segments to be served from them on foot."""
    lonlat = network.lonlat_at(probes.segment, probes.fraction)
    gaps = snapper.nearest(lonlat, usable=others).off_road_m
    return bool(gaps.min() >= _GAP_M or np.median(gaps) >= _TYPICAL_GAP_M)


def _with_links(network: Network, arcs: Bools) -> Bools:
    """These arcs, and those on the way from one of them to another."""
    nodes = np.unique(network.arc_tail[arcs])
    hub = np.full(len(nodes), network.node_count)  # leads to and from all, closing every such way
    tail = np.concatenate([network.arc_tail, nodes, hub])
    head = np.concatenate([network.arc_head, hub, nodes])
    component = components(network.node_count + 1, tail, head)
    linked = component == component[-1]
    between: Bools = linked[network.arc_tail] & linked[network.arc_head]
    return between

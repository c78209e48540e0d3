"""Joins an extract into a network, and reports what that left out."""

from collections.abc import Callable

import numpy as np
import shapely

from georoute.arrays import Floats, Ints, among, owners
from georoute.errors import MapError
from georoute.network.build_report import BuildReport
from georoute.network.building.antimeridian import on_one_side
from georoute.network.building.buffer import wide_enough, widest
from georoute.network.building.chains import Chains, find_chains
from georoute.network.building.exemptions import with_exemptions
from georoute.network.building.extract import Extract, Lines
from georoute.network.building.study_area import StudyArea
from georoute.network.building.timing import chain_seconds
from georoute.network.building.turns import restrict_turns
from georoute.network.geometry import spatial_order
from georoute.network.legal.enforce import enforce_rules
from georoute.network.model import Network, in_ticks
from georoute.network.osm.profile import Profile
from georoute.network.pruning import connected_roads


def settled(
    area: StudyArea | None, read: Callable[[shapely.Geometry], Extract], profile: Profile
) -> StudyArea | None:
    """The area with its final buffer. `read` gives the map within a region."""
    if area is None or not area.may_widen:
        return area
    extract = read(widest(area).region)
    lines = extract.take_lines() if extract.rules else None
    if lines is None or (chains := find_chains(lines, extract)) is None:
        return area
    return wide_enough(area, _network(chains, lines, extract, profile), extract.facilities)


def assemble(
    extract: Extract, profile: Profile, source: str, area: StudyArea | None = None
) -> tuple[Network, BuildReport]:
    """The network, and a report of the build that can be written as JSON."""
    lines = on_one_side(extract.take_lines(), source, extract.warnings) if extract.rules else None
    chains = find_chains(lines, extract) if lines else None
    if lines is None or chains is None:
        raise MapError(_no_roads(extract, source))
    network = _network(chains, lines, extract, profile)
    end_ways = lines.way[chains.line[np.column_stack([chains.first, chains.last])]]
    ways, edge = len(lines.way), _edge_points(lines)
    del lines, chains
    ignored = extract.ignored_restrictions
    network, applied = restrict_turns(network, end_ways, extract.restrictions, ignored)

    report = BuildReport(
        usable_ways=ways,
        clipped_ways=extract.clipped_ways,
        dropped_ways=dict(extract.dropped_ways.most_common()),
        blocking_barriers=sum(rule.blocks for rule in extract.node_rules.values()),
        restrictions_applied=applied,
        restrictions_not_applied=dict(ignored.most_common()),
        cut_off_km=0.0,
        warnings=list(extract.warnings),
    )
    facilities = np.reshape([(f.lon, f.lat) for f in extract.facilities], (-1, 2))
    network, report = connected_roads(network, report, source, edge, facilities, area)
    return enforce_rules(with_exemptions(network, profile)), report


def _edge_points(lines: Lines) -> Floats:
    """The points beyond which a way leaves the map."""
    absent, line = np.isnan(lines.lonlat[:, 0]), owners(lines.start)
    step = np.flatnonzero((absent[:-1] != absent[1:]) & (line[:-1] == line[1:]))
    return lines.lonlat[step + absent[step]]


def _no_roads(extract: Extract, source: str) -> str:
    dropped = extract.dropped_ways
    if "outside the area" in dropped and len(dropped) == 1:
        cure = "None lies in the area given; a bbox is west, south, east, north in degrees."
    elif "nodes missing" in dropped or extract.clipped_ways:
        cure = "Its ways lack their nodes; from Overpass, ask for `(._;>;); out;`."
    elif dropped:
        counts = ", ".join(f"{reason}: {count}" for reason, count in dropped.most_common())
        cure = f"Ways left out: {counts}. Use another extract or profile."
    else:
        cure = "Use an extract that includes ways tagged highway."
    return f"{source} has no drivable roads. {cure}"


def _network(chains: Chains, lines: Lines, extract: Extract, profile: Profile) -> Network:
    """One segment for each chain, one node for each junction."""
    ends = np.column_stack([chains.tail[chains.first], chains.head[chains.last]])
    vertices = np.unique(ends)
    vertices = vertices[spatial_order(chains.vertex_lonlat[vertices])]
    junction_of = np.empty(len(chains.vertex_osm), np.int32)
    junction_of[vertices] = np.arange(len(vertices))
    ends = junction_of[ends]

    seconds = chain_seconds(chains, lines, extract, profile)
    segment, backward = np.nonzero(np.isfinite(seconds[0]))
    metres = np.add.reduceat(chains.metres, chains.first)
    line = chains.line[_longest_steps(chains)]
    rule = lines.rule[line]
    classes, class_of = np.unique([r.road_class for r in extract.rules], return_inverse=True)
    point_vertex = np.insert(chains.head, chains.first, chains.tail[chains.first])
    is_tagged = np.array([r.is_tagged or r.timed for r in extract.rules])[lines.rule[chains.line]]
    tagged_m = np.add.reduceat(chains.metres * is_tagged, chains.first)
    return Network(
        modes=list(profile.modes),
        classes=classes.tolist(),
        names=list(extract.names),
        off_road_m_per_s=profile.off_road_kmh / 3.6,
        start_up_s=[0.0] * len(profile.modes),
        junction_lonlat=chains.vertex_lonlat[vertices],
        junction_osm=chains.vertex_osm[vertices],
        node_junction=np.arange(len(vertices), dtype=np.int32),
        segment_junctions=ends,
        segment_metres=metres,
        segment_class=class_of[rule].astype(np.int16),
        segment_name=lines.name[line].astype(np.int32),
        segment_way=lines.way[line],
        segment_has_addresses=np.array([r.has_addresses for r in extract.rules])[rule],
        segment_points=chains.start + np.arange(len(chains.start)),
        point_lonlat=chains.vertex_lonlat[point_vertex],
        point_osm=chains.vertex_osm[point_vertex],
        point_fraction=np.insert(_fractions(chains), chains.first, 0),
        arc_segment=segment.astype(np.int32),
        arc_forward=backward == 0,
        arc_tail=ends[segment, backward],
        arc_head=ends[segment, 1 - backward],
        arc_seconds=in_ticks(seconds[:, segment, backward]),
        u_turn_s=[float(mode.u_turn_s) for mode in profile.modes.values()],
        segment_tagged=(tagged_m / metres.clip(1e-9)).astype(np.float32),
        travel=profile.travel,
        local_roads=_local_roads(chains, lines, extract),
    )


def _local_roads(chains: Chains, lines: Lines, extract: Extract) -> Ints:
    """Twice each chain that is closed to through traffic, plus 1 if so backward."""
    sides = np.array([(r.local_forward, r.local_backward) for r in extract.rules])
    sides = sides[lines.rule[chains.line[chains.first]]]
    sides = np.where(chains.along[chains.first, None], sides, sides[:, ::-1])
    nodes = [node for node, rule in extract.node_rules.items() if rule.local]
    is_local = among(chains.vertex_osm, nodes) & (chains.vertex_degree == 2)
    sides[owners(chains.start)[is_local[chains.head] | is_local[chains.tail]]] = True
    return np.flatnonzero(sides).astype(np.int32)


def _fractions(chains: Chains) -> Floats:
    """How far along its chain each step ends: ascending, and exactly 1 for the last."""
    chain = owners(chains.start)
    passed = np.cumsum(chains.metres)
    passed -= np.concatenate([[0], passed[chains.last[:-1]]])[chain]
    total = passed[chains.last][chain]
    fractions: Floats = np.divide(passed, total, out=np.ones(len(total)), where=total > 0)
    return fractions


def _longest_steps(chains: Chains) -> Ints:
    longest = np.maximum.reduceat(chains.metres, chains.first)[owners(chains.start)]
    steps = np.flatnonzero(chains.metres == longest)
    return steps[np.searchsorted(steps, chains.first)]

"""Reads the roads, turn restrictions, facilities and scenery of an OSM file."""

from functools import lru_cache
from pathlib import Path

import numpy as np
import shapely

from georoute.arrays import Floats
from georoute.files import scratch_folder
from georoute.network.building.extract import Extract, Restriction
from georoute.network.osm import facilities, scenery
from georoute.network.osm.file_formats import open_osm
from georoute.network.osm.profile import Profile
from georoute.network.osm.stream import Node, OsmStream, Relation, Ways, decode_tags
from georoute.network.osm.tag_rules import (
    NodeRule,
    WayRule,
    is_way_for_vehicles,
    node_keys,
    node_rule,
    restriction_rule,
    way_rule,
)

_WAY_KEYS = ("highway", "route", *facilities.KEYS, *scenery.WAY_KEYS)


def read_osm(path: Path, profile: Profile, region: shapely.Geometry | None) -> Extract:
    """What `profile` can use of the map at `path`, inside `region` if one is given."""
    extract = Extract(region)
    finder = facilities.FacilityFinder()
    with scratch_folder() as scratch:
        stream = OsmStream(open_osm(path, scratch, extract.dropped_ways), path, scratch)
        areas = _read_points_and_relations(stream, profile, extract, finder)
        _read_ways(stream, profile, extract, finder)
        _read_areas(stream, areas, finder, extract.scenery)
    extract.facilities = [f for f in finder.facilities() if extract.covers(f.lon, f.lat)]
    return extract


def _read_points_and_relations(
    stream: OsmStream, profile: Profile, extract: Extract, finder: facilities.FacilityFinder
) -> list[Relation]:
    """Returns the relations that outline a facility or a lake."""
    relations: dict[int, Relation] = {}
    for item in stream.points_and_relations(
        {"type", *node_keys(profile), *facilities.KEYS, *scenery.NODE_KEYS}
    ):
        if isinstance(item, Node):
            rule = node_rule(item.tags, profile)
            if rule != NodeRule() and extract.covers(item.lon, item.lat):
                extract.node_rules[item.id] = rule
            finder.add_node(item.id, item.tags, item.lon, item.lat)
            extract.scenery.add_node(item.tags, item.lon, item.lat)
        elif item.tags.get("type", "").startswith("restriction") or _is_area(item):
            relations[item.id] = item
    for relation in relations.values():
        if not _is_area(relation):
            _add_restriction(relation, profile, extract)
    return [relation for relation in relations.values() if _is_area(relation)]


def _is_area(relation: Relation) -> bool:
    return bool(facilities.kind_of(relation.tags)) or scenery.is_lake(relation.tags)


def _add_restriction(relation: Relation, profile: Profile, extract: Extract) -> None:
    def having(kind: str, role: str) -> list[int]:
        return [ref for k, ref, r in relation.members if (k, r) == (kind, role)]

    verdict = restriction_rule(relation.tags, profile)
    sources, targets = having("w", "from"), having("w", "to")
    via_nodes, via_ways = having("n", "via"), having("w", "via")
    if verdict not in ("no", "only"):
        extract.ignored_restrictions[verdict] += 1
    elif not (sources and targets) or len(via_nodes) + bool(via_ways) != 1:
        extract.ignored_restrictions["members missing or malformed"] += 1
    else:
        via_node = via_nodes[0] if via_nodes else None
        extract.restrictions.append(
            Restriction(verdict == "only", sources, via_node, via_ways, targets)
        )


def _read_ways(
    stream: OsmStream, profile: Profile, extract: Extract, finder: facilities.FacilityFinder
) -> None:
    @lru_cache(maxsize=100_000)
    def rule_of(unnamed: tuple[tuple[str, str], ...]) -> WayRule | str | None:
        tags = dict(unnamed)
        return way_rule(tags, profile) if is_way_for_vehicles(tags) else None

    for ways in stream.ways_with(_WAY_KEYS):
        meanings: list[tuple[WayRule | str | None, str]] = []
        for i, (way, text) in enumerate(zip(ways.ids, ways.tags, strict=True)):
            tags = decode_tags(text)
            if facilities.kind_of(tags):
                finder.add_area(f"way/{way}", tags, [_located(_points(ways, i))])
            if "highway" not in tags and scenery.is_water(tags):
                extract.scenery.add_way(tags, _points(ways, i))
            name = tags.pop("name", None) or tags.get("ref", "")
            meanings.append((rule_of(tuple(tags.items())), name))
        extract.add_ways(ways.ids, meanings, ways.start, ways.refs, ways.lonlat)


def _read_areas(
    stream: OsmStream,
    areas: list[Relation],
    finder: facilities.FacilityFinder,
    waters: scenery.SceneryFinder,
) -> None:
    wanted = {ref for area in areas for kind, ref, _ in area.members if kind == "w"}
    if not wanted:
        return
    outlines = {
        way: _points(ways, i).copy()
        for ways in stream.ways_among(wanted)
        for i, way in enumerate(ways.ids)
        if way in wanted
    }
    for area in areas:
        parts = [outlines[ref] for kind, ref, _ in area.members if kind == "w" and ref in outlines]
        if facilities.kind_of(area.tags):
            finder.add_area(f"relation/{area.id}", area.tags, list(map(_located, parts)))
        else:
            waters.add_lake(parts)


def _points(ways: Ways, i: int) -> Floats:
    return ways.lonlat[ways.start[i] : ways.start[i + 1]]


def _located(points: Floats) -> Floats:
    return np.array(points[~np.isnan(points[:, 0])])

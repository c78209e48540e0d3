"""Reads an OSM file: roads, turn restrictions, facilities, scenery, boundaries and homes."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np
import shapely

from georoute.arrays import Floats
from georoute.files import scratch_folder
from georoute.network.building.extract import Extract, Restriction
from georoute.network.osm import facilities, homes, scenery
from georoute.network.osm.boundaries import (
    Boundary,
    NamedNode,
    is_boundary,
    is_named_node,
    with_figures,
)
from georoute.network.osm.file_formats import open_osm
from georoute.network.osm.people import People, people_in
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
_OUTLINES = ("outer", "inner", "", "exclave", "enclave")  # roles


@contextmanager
def open_map(path: Path, profile: Profile) -> Iterator["OsmMap"]:
    """The map, for as long as its working files are kept."""
    with scratch_folder() as scratch:
        dropped = Counter[str]()
        yield OsmMap(OsmStream(open_osm(path, scratch, dropped), path, scratch), profile, dropped)


class OsmMap:
    """A map whose nodes and relations have been read. Each question reads some ways."""

    def __init__(self, stream: OsmStream, profile: Profile, dropped: Counter[str]) -> None:
        self._stream, self._profile, self._dropped = stream, profile, dropped
        self._rules: dict[int, NodeRule] = {}
        self._named: list[NamedNode] = []
        self._relations: dict[int, Relation] = {}
        self._facilities, self._scenery = facilities.FacilityFinder(), scenery.SceneryFinder()
        self._has_outlines = False  # of facilities and water, which are found once
        keys = {"type", "boundary", *node_keys(profile), *facilities.KEYS, *scenery.NODE_KEYS}
        for item in stream.points_and_relations(keys):
            if isinstance(item, Node):
                self._add_node(item)
            elif _is_restriction(item) or _is_area(item) or is_boundary(item.tags):
                self._relations[item.id] = item

    def _add_node(self, node: Node) -> None:
        number, tags, lon, lat = node
        if (rule := node_rule(tags, self._profile)) != NodeRule():
            self._rules[number] = rule
        if is_named_node(tags):
            self._named.append(NamedNode.of(*node))
        self._facilities.add_node(*node)
        self._scenery.add_node(tags, lon, lat)

    @property
    def bounds(self) -> shapely.Geometry | None:
        """The box that the file says it was cut to."""
        return self._stream.box and shapely.box(*self._stream.box)

    @property
    def boundaries(self) -> list[Boundary]:
        """Also those of which the map has only part."""
        return self._places[0]

    @cached_property
    def _places(self) -> tuple[list[Boundary], list[NamedNode]]:
        relations = [r for r in self._relations.values() if is_boundary(r.tags)]
        ways = {
            r.id: {ref for kind, ref, role in r.members if kind == "w" and role in _OUTLINES}
            for r in relations
        }
        outlines = self._outlines(ref for refs in ways.values() for ref in refs)
        found = [
            Boundary.of(f"relation/{r.id}", r.tags, list(map(outlines.get, sorted(ways[r.id]))))
            for r in relations
        ]
        closed = {
            way: Boundary.of(f"way/{way}", tags, [batch.points(i)])
            for batch in self._stream.ways_with(["boundary"])
            for i, way in enumerate(batch.ids)
            if batch.is_closed(i) and is_boundary(tags := decode_tags(batch.tags[i]))
            if way not in outlines
        }
        return with_figures([*found, *closed.values()], self._named)

    def people(self, area: shapely.Geometry) -> People | None:
        """Those who live in the area, if the map has figures for it."""

        def homes_in(region: shapely.Geometry) -> homes.Homes | None:
            return homes.find_homes(self._stream.ways_with(homes.WAY_KEYS), region)

        mapped = self.bounds or shapely.box(*self._stream.extent)
        return people_in(area, *self._places, mapped, homes_in)

    def extract(self, region: shapely.Geometry | None) -> Extract:
        """What the profile can use, inside `region` if one is given."""
        extract = Extract(region, scenery=self._scenery, dropped_ways=self._dropped.copy())
        self._read_ways(extract)
        if not self._has_outlines:
            self._read_areas()
        self._has_outlines = True
        restrictions = list(filter(_is_restriction, self._relations.values()))
        extract.node_rules = self._rules
        if region is not None:
            ways, nodes = extract.ways(), extract.nodes_among(list(self._rules))
            extract.node_rules = {node: self._rules[node] for node in nodes}
            restrictions = [r for r in restrictions if any(m[1] in ways for m in r.members)]
        for relation in restrictions:
            _add_restriction(relation, self._profile, extract)
        found = self._facilities.facilities()
        extract.facilities = [f for f in found if extract.covers(f.lon, f.lat)]
        return extract

    def _read_ways(self, extract: Extract) -> None:
        @lru_cache(maxsize=100_000)
        def rule_of(unnamed: tuple[tuple[str, str], ...]) -> WayRule | str | None:
            tags = dict(unnamed)
            return way_rule(tags, self._profile) if is_way_for_vehicles(tags) else None

        for ways in self._stream.ways_with(_WAY_KEYS):
            if extract.region is not None:
                ways = self._without_far_roads(ways, extract)
            meanings: list[tuple[WayRule | str | None, str]] = []
            for i, (way, text) in enumerate(zip(ways.ids, ways.tags, strict=True)):
                tags = decode_tags(text)
                if not self._has_outlines:
                    if facilities.kind_of(tags):
                        self._facilities.add_area(f"way/{way}", tags, [_located(ways.points(i))])
                    if "highway" not in tags and scenery.is_water(tags):
                        self._scenery.add_way(tags, ways.points(i))
                name = tags.pop("name", None) or tags.get("ref", "")
                meanings.append((rule_of(tuple(tags.items())), name))
            extract.add_ways(ways.ids, meanings, ways.start, ways.refs, ways.lonlat)

    def _without_far_roads(self, ways: Ways, extract: Extract) -> Ways:
        """So that the tags of a country's roads need not be read for one town."""
        is_road = np.array([",highway=" in f",{text}" for text in ways.tags], bool)
        if (far := is_road & ~ways.near(extract.region)).any():
            extract.dropped_ways["outside the area"] += int(far.sum())
        return ways.only(~far)

    def _read_areas(self) -> None:
        areas = list(filter(_is_area, self._relations.values()))
        outlines = self._outlines(ref for a in areas for kind, ref, _ in a.members if kind == "w")
        for area in areas:
            parts = [outlines[ref] for k, ref, _ in area.members if k == "w" and ref in outlines]
            if facilities.kind_of(area.tags):
                located = list(map(_located, parts))
                self._facilities.add_area(f"relation/{area.id}", area.tags, located)
            else:
                self._scenery.add_lake(parts)

    def _outlines(self, ways: Iterable[int]) -> dict[int, Floats]:
        wanted = set(ways)
        return {
            way: batch.points(i).copy()
            for batch in (self._stream.ways_among(wanted) if wanted else ())
            for i, way in enumerate(batch.ids)
            if way in wanted
        }


def _is_restriction(relation: Relation) -> bool:
    return relation.tags.get("type", "").startswith("restriction") and not _is_area(relation)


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


def _located(points: Floats) -> Floats:
    return np.array(points[~np.isnan(points[:, 0])])

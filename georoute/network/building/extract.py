"""The part of a map that a vehicle can use, before it is joined into a network."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import shapely

from georoute.arrays import Bools, Floats, Ints, among, members, owners, starts_of
from georoute.network.osm.facilities import Facility
from georoute.network.osm.scenery import SceneryFinder
from georoute.network.osm.tag_rules import NodeRule, WayRule

FIRST_MADE_ID = -(1 << 52)  # for points that are no OSM nodes; far below any id that editors use


class Restriction(NamedTuple):
    """A turn restriction, by OSM ids. It has either a `via_node` or `via_ways`."""

    only: bool
    from_ways: list[int]
    via_node: int | None
    via_ways: list[int]
    to_ways: list[int]


class Lines(NamedTuple):
    """Usable ways. Way i has the nodes `start[i]:start[i + 1]`; a missing node is at NaN."""

    way: Ints
    rule: Ints
    name: Ints
    start: Ints
    refs: Ints
    lonlat: Floats


@dataclass
class Extract:
    """Collects ways in batches, keeping what lies in `region`, and counts what is left out."""

    region: shapely.Geometry | None = None
    rules: dict[WayRule, int] = field(default_factory=dict)
    names: dict[str, int] = field(default_factory=lambda: {"": 0})
    node_rules: dict[int, NodeRule] = field(default_factory=dict)
    restrictions: list[Restriction] = field(default_factory=list)
    facilities: list[Facility] = field(default_factory=list)
    scenery: SceneryFinder = field(default_factory=SceneryFinder)
    dropped_ways: Counter[str] = field(default_factory=Counter)
    ignored_restrictions: Counter[str] = field(default_factory=Counter)
    clipped_ways: int = 0
    warnings: list[str] = field(default_factory=list)
    _batches: list[Lines] = field(default_factory=list)

    def covers(self, lon: float, lat: float) -> bool:
        return self.region is None or bool(shapely.intersects_xy(self.region, lon, lat))

    def add_ways(
        self,
        ids: list[int],
        meanings: list[tuple[WayRule | str | None, str]],
        start: Ints,
        refs: Ints,
        lonlat: Floats,
    ) -> None:
        """Add ways with their (rule, name). The rule may be a reason to drop it, or None."""
        if not ids:
            return
        located = present = ~np.isnan(lonlat[:, 0])
        if self.region is not None:
            present = _at_region(self.region, start, lonlat)
            lonlat = np.where(present[:, None], lonlat, np.nan)
        found, inside = (
            np.add.reduceat(flags, start[:-1], dtype=int) for flags in (located, present)
        )
        kept, rules, names = [], [], []
        for i, (rule, name) in enumerate(meanings):
            if rule is None:
                continue
            if not inside[i]:
                self.dropped_ways["outside the area" if found[i] else "nodes missing"] += 1
            elif isinstance(rule, str):
                self.dropped_ways[rule] += 1
            else:
                kept.append(i)
                rules.append(self.rules.setdefault(rule, len(self.rules)))
                names.append(self.names.setdefault(name, len(self.names)))
        if kept:
            rows, packed = members(start, np.array(kept))
            self.clipped_ways += int((inside < np.diff(start))[kept].sum())
            way = np.array(ids, np.int64)[kept]
            batch = Lines(way, np.array(rules), np.array(names), packed, refs[rows], lonlat[rows])
            self._batches.append(batch)

    def ways(self) -> set[int]:
        """The ids of those that were kept."""
        return {way for batch in self._batches for way in batch.way.tolist()}

    def nodes_among(self, nodes: list[int]) -> list[int]:
        """Those that are on the ways which were kept."""
        kept = (batch.refs[~np.isnan(batch.lonlat[:, 0])] for batch in self._batches)
        return [node for refs in kept for node in refs[among(refs, nodes)].tolist()]

    def take_lines(self) -> Lines:
        """All ways in order of id, each once: Overpass and merged extracts repeat some."""
        batches, self._batches = self._batches, []
        way, rule, name, _, refs, lonlat = map(np.concatenate, zip(*batches, strict=True))
        start = starts_of(np.concatenate([np.diff(batch.start) for batch in batches]))
        way, first = np.unique(way, return_index=True)
        rows, start = members(start, first)
        return Lines(way, rule[first], name[first], start, refs[rows], lonlat[rows])


def _at_region(region: shapely.Geometry, start: Ints, lonlat: Floats) -> Bools:
    """The points of ways that end a straight piece which touches the region."""
    shapely.prepare(region)
    inside: Bools = shapely.intersects_xy(region, lonlat[:, 0], lonlat[:, 1])
    a, b = lonlat[:-1], lonlat[1:]
    low, high = np.reshape(region.bounds, (2, 2))
    is_near = ((np.maximum(a, b) >= low) & (np.minimum(a, b) <= high)).all(axis=1)
    is_near &= np.abs(a[:, 0] - b[:, 0]) < 180  # one across the antimeridian would span the earth
    steps = np.flatnonzero((np.diff(owners(start)) == 0) & is_near & ~(inside[:-1] & inside[1:]))
    steps = steps[
        shapely.intersects(region, shapely.linestrings(np.stack([a[steps], b[steps]], 1)))
    ]
    inside[steps] = inside[steps + 1] = True
    return inside

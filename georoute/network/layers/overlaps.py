"""Makes one road of lines that lie on each other.

TIGER draws a road once for each of its names, and a graph once for each direction.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from georoute.arrays import Ints, owners, starts_of
from georoute.network.layers.joining import Joined
from georoute.network.osm.profile import Profile
from georoute.network.osm.tag_rules import WayRule


class Road(NamedTuple):
    rule: WayRule
    name: str


class LayerWays(NamedTuple):
    """Way i is `roads[i]`, through the vertices `vertex[start[i]:start[i + 1]]`."""

    start: Ints
    vertex: Ints
    roads: list[Road]
    share_drawn_both_ways: float  # of the pieces of road


def distinct_ways(joined: Joined, roads: Sequence[Road], profile: Profile) -> LayerWays:
    """The lines, each of which is one of `roads`, with no piece left twice."""
    line, vertex = owners(joined.start), joined.vertex
    point = np.flatnonzero((np.diff(line) == 0) & (np.diff(vertex) != 0))
    line, tail, head = line[point], vertex[point], vertex[point + 1]
    key = np.minimum(tail, head) * len(joined.lonlat) + np.maximum(tail, head)
    order = np.argsort(key, kind="stable")
    _, first, copies = np.unique(key[order], return_index=True, return_counts=True)
    kept, road, roads = np.ones(len(key), bool), line.copy(), list(roads)
    merged: dict[tuple[tuple[int, bool], ...], int] = {}
    for begin, count in zip(first[copies > 1].tolist(), copies[copies > 1].tolist(), strict=True):
        same = order[begin : begin + count]
        drawn = tuple(zip(line[same].tolist(), (tail[same] == tail[same[0]]).tolist(), strict=True))
        if drawn not in merged:
            merged[drawn] = len(roads)
            roads.append(_merged([(roads[i], along) for i, along in drawn], profile))
        road[same[0]], kept[same[1:]] = merged[drawn], False
    ahead = np.add.reduceat((tail < head)[order].astype(int), first) if len(key) else copies
    both_ways = float(((ahead > 0) & (ahead < copies)).sum() / max(len(copies), 1))
    road, tail, head = road[kept], tail[kept], head[kept]
    begins = np.flatnonzero((np.diff(road, prepend=-1) != 0) | (tail != np.roll(head, 1)))
    start = starts_of(np.diff(begins, append=len(road)) + 1)
    vertices = np.insert(head, begins, tail[begins])
    return LayerWays(start, vertices, [roads[i] for i in road[begins]], both_ways)


def _merged(drawn: list[tuple[Road, bool]], profile: Profile) -> Road:
    """The most important of the roads, at the best speed that any allows in each direction.

    Each comes with whether it is drawn along the result. A time, or the speed of a road of that
    class, counts first for the way in which its line is drawn.
    """

    def best_kmh(forward: bool) -> float:
        speeds = [
            (along == forward and (rule.timed or rule.road_class == chief.road_class), kmh)
            for (rule, _), along in drawn
            if rule.timed == chief.timed
            and (kmh := rule.forward_kmh if along == forward else rule.backward_kmh)
        ]
        return max(speeds, default=(False, 0.0))[1]

    def rank(rule: WayRule) -> tuple[bool, float, str, bool]:
        return (
            rule.timed,
            profile.roads.get(rule.road_class, 0),
            rule.road_class,
            rule.has_addresses,
        )

    chief = max((road.rule if along else road.rule.reversed() for road, along in drawn), key=rank)
    name = min((road.name for road, _ in drawn if road.name), default="")
    return Road(chief._replace(forward_kmh=best_kmh(True), backward_kmh=best_kmh(False)), name)

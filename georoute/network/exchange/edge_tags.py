"""From the attributes of a graph's edge back to the OSM tags of its way, and what those mean.

osmnx turns `oneway` into True or False, lists the nodes of a `oneway=-1` way backwards, marks the
second edge of a two-way road as `reversed`, and keeps a list of values where it merged ways.
"""

import ast
from collections.abc import Mapping
from typing import NamedTuple, Self

import networkx as nx

from georoute.network.osm.profile import Profile
from georoute.network.osm.tag_rules import WayRule, is_way_for_vehicles, way_rule

Attributes = Mapping[str, object]

_NOT_TAGS = {"geometry", "length", "osmid", "name", "ref", "reversed", "travel_time", "speed_kph"}
_BACKWARDS = {"-1", "reverse"}
_FLAGS = {"True", "False"}


class Dialect(NamedTuple):
    """How a graph's edges relate to the ways of a map."""

    has_classes: bool  # so an OSM way without a class is no road
    is_from_osm: bool  # it has both edges of all ways that osmnx does not know to be one-way
    keeps_oneway: bool  # as written, with one edge for each way: `osmnx.settings.all_oneway`

    @classmethod
    def of(cls, graph: nx.Graph) -> Self:
        edges = [data for _, _, data in graph.edges(data=True)]
        maker = str(graph.graph.get("created_with", "")).lower()
        has_flags = any(_FLAGS.intersection(values_of(data.get("oneway"))) for data in edges)
        return cls(
            has_classes=any(values_of(data.get("highway")) for data in edges),
            is_from_osm=maker != "georoute",
            keeps_oneway=maker.startswith("osmnx") and not has_flags,
        )


def values_of(value: object) -> list[str]:
    """An attribute's values. osmnx keeps a list where it merged ways, and GraphML its text."""
    if isinstance(value, str) and value.startswith("[") and value.endswith("]"):
        try:
            value = ast.literal_eval(value)
        except (ValueError, SyntaxError):
            return [str(value)]
    items = value if isinstance(value, list | tuple | set) else [value]
    return sorted(str(item) for item in items if item is not None and str(item) not in ("", "nan"))


def edge_rule(data: Attributes, dialect: Dialect, profile: Profile) -> WayRule | str | None:
    """The rule for an edge, with forward as it points; None if it is no road.

    Where tags are mixed, the most limiting one holds. Backward is open only where the graph has no
    edge for that.
    """
    listed = {k: v for k, value in data.items() if k not in _NOT_TAGS and (v := values_of(value))}
    if not is_way_for_vehicles({key: values[0] for key, values in listed.items()}):
        if dialect.has_classes and "osmid" in data:
            return None
        listed["highway"] = ["road"]
    oneway, backwards = listed.pop("oneway", []), values_of(data.get("reversed"))
    is_whole_way = dialect.keeps_oneway or oneway == ["True"]
    sides = _sides(oneway, backwards, listed, dialect)

    usual = {key: values[0] for key, values in listed.items()}
    for key in [key for key in listed if key.startswith("maxspeed")]:
        usual[key] = ";".join(listed.pop(key))
    readings = [usual] + [usual | {key: v} for key, values in listed.items() for v in values[1:]]
    rules = []
    for tags in readings:
        for direction, is_backward in sides:
            rule = way_rule(tags | ({"oneway": direction} if direction else {}), profile)
            if isinstance(rule, str):
                return rule
            rules.append(rule.reversed() if is_backward else rule)
    slowest = min(rules, key=lambda rule: (rule.forward_kmh, profile.roads.get(rule.road_class, 0)))
    backward = min(rule.backward_kmh for rule in rules) if is_whole_way else 0.0
    if not (slowest.forward_kmh or backward):
        return "no access"
    return slowest._replace(
        backward_kmh=backward,
        has_addresses=all(rule.has_addresses for rule in rules),
        local_forward=any(rule.local_forward for rule in rules),
        local_backward=bool(backward) and any(rule.local_backward for rule in rules),
    )


def _sides(
    oneway: list[str], backwards: list[str], listed: Mapping[str, list[str]], dialect: Dialect
) -> list[tuple[str, bool]]:
    """For each way of an edge: its `oneway` tag or "", and whether the edge runs against it."""
    if dialect.keeps_oneway:
        return [(value, value in _BACKWARDS) for value in oneway or [""]]
    if changing := {"reversible", "alternating"}.intersection(oneway):
        return [(max(changing), backwards == ["True"])]
    if _BACKWARDS.intersection(oneway):
        return [("-1", True)]
    if oneway == ["True"]:  # only its tags can still tell that it was -1
        has_side = {key.rpartition(":")[2] for key in listed if key.startswith("maxspeed:")}
        was_backwards = "backward" in has_side and "forward" not in has_side
        return [("-1", True) if was_backwards or backwards == ["True"] else ("yes", False)]
    if dialect.is_from_osm and oneway == ["False"] and len(backwards) == 1:
        return [("", backwards == ["True"])]  # its class may imply a direction
    return [("no", value == "True") for value in backwards or ["False"]]

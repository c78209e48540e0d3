"""The administrative boundaries and settlements of a map, with their population figures."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from georoute.arrays import Floats
from georoute.errors import InputError, listed, note, suggest

SETTLEMENTS = ("city", "town", "village", "hamlet")
_NAME_KEY = re.compile(r"((alt|short|official|int|loc|nat|reg|old)_)?name(:[a-z]{2,3}([-_]\w+)?)?")
_FIGURE = re.compile(r"\d{1,3}([,.' ]\d{3})+|\d{1,10}")
_NO_LEVEL = 12
_MUNICIPAL_LEVEL = 7  # and deeper; above it, a boundary may share its name with its capital
_MOSTLY = 0.9  # of a district lies in the area, and less than this of the area in one district
_SAME = 0.999


class Figure(NamedTuple):
    """A `population` tag."""

    people: float
    date: str  # as written; often there is none


class Boundary(NamedTuple):
    osm: str  # such as "relation/12"
    name: str
    names: frozenset[str]  # all that it has, as `_spelling` gives them
    level: int  # 2 for a country, and more for what is smaller
    shape: shapely.Geometry  # empty if the map lacks some of its outline
    figure: Figure | None

    @classmethod
    def of(cls, osm: str, tags: Mapping[str, str], ways: list[Floats | None]) -> "Boundary":
        """`ways` outline it and its holes, in any order. One that the map lacks is None."""
        level = tags.get("admin_level", "")
        number = int(level) if level.isdecimal() else _NO_LEVEL
        return cls(osm, _name(tags), _names(tags), number, _enclosed(ways), _figure(tags))

    @property
    def is_whole(self) -> bool:
        return not self.shape.is_empty


class NamedNode(NamedTuple):
    """A node tagged `place`."""

    osm: str
    name: str
    names: frozenset[str]
    kind: str
    lon: float
    lat: float
    figure: Figure | None

    @classmethod
    def of(cls, node: int, tags: Mapping[str, str], lon: float, lat: float) -> "NamedNode":
        return cls(
            f"node/{node}", _name(tags), _names(tags), tags["place"], lon, lat, _figure(tags)
        )


def is_boundary(tags: Mapping[str, str]) -> bool:
    """Of a relation, or a closed way."""
    return tags.get("boundary") == "administrative" and bool(_name(tags))


def is_named_node(tags: Mapping[str, str]) -> bool:
    """Whether it is a settlement, or another place with a figure."""
    return tags.get("place") in SETTLEMENTS or ("place" in tags and "population" in tags)


def find_boundary(place: str, boundaries: Sequence[Boundary]) -> Boundary | None:
    """By any of its names, or as "relation/12". What follows a comma names one that holds it."""
    whole = [each for each in boundaries if each.is_whole]
    name, *around = map(_spelling, place.split(","))
    found = [each for each in whole if _is_called(each, place)]
    if not found:
        found = [each for each in whole if name in each.names]
        for holder in around:
            if outer := [each.shape for each in whole if holder in each.names]:
                found = [each for each in found if _share_in(each, shapely.union_all(outer)) > 0.5]
    if not found:
        return None
    chosen = max(found, key=lambda each: each.level)
    if any(min(_share_in(b, chosen.shape), _share_in(chosen, b.shape)) < _SAME for b in found):
        options = "; ".join(_described(each, whole) for each in found[:12])
        raise InputError(
            f"The map has {len(found)} boundaries called {place!r}: {options}. Give one by its "
            f"id, as in {found[0].osm}."
        )
    if cut := [each.osm for each in boundaries if name in each.names and not each.is_whole]:
        note(f"{place!r} is {_described(chosen, whole)}. The map has only part of {listed(cut)}.")
    return chosen


def not_found(place: str, boundaries: Sequence[Boundary]) -> str:
    """Why `find_boundary` gave none, and what it could have given."""
    names = sorted({each.name for each in boundaries if each.is_whole})
    others = f"It has whole: {listed(names, 30)}." if names else "It has no whole boundary."
    if any(_is_called(b, place.partition(",")[0]) for b in boundaries if not b.is_whole):
        return f"The map has only part of the boundary of {place!r}. {others}"
    guess = suggest(place, names, " ").strip()
    return " ".join(filter(None, [f"The map has no boundary called {place!r}.", guess, others]))


def districts_of(area: shapely.Geometry, boundaries: Iterable[Boundary]) -> list[Boundary]:
    """The smaller boundaries inside: of the highest level that covers it, or else covers most."""
    levels: dict[int, list[Boundary]] = {}
    for each in boundaries:
        is_smaller = each.is_whole and each.shape.area < _MOSTLY * area.area
        if is_smaller and area.intersects(each.shape) and _share_in(each, area) > _MOSTLY:
            levels.setdefault(each.level, []).append(each)

    def cover(level: int) -> float:
        return min(sum(each.shape.area for each in levels[level]), _MOSTLY * float(area.area))

    return sorted(levels[max(sorted(levels), key=cover)], key=lambda b: b.name) if levels else []


def with_figures(
    boundaries: Sequence[Boundary], nodes: Sequence[NamedNode]
) -> tuple[list[Boundary], list[NamedNode]]:
    """Boundaries take the figure of a node of their name. The settlements that remain follow.

    A town's figure is not its municipality's if other settlements there have their own. One that
    may be of a boundary which the map has only in part is used for nothing.
    """
    lonlat = np.reshape([(node.lon, node.lat) for node in nodes], (-1, 2))
    cut_short = frozenset[str]().union(*(b.names for b in boundaries if not b.is_whole))
    by_name: dict[str, list[int]] = {}
    for i, boundary in enumerate(boundaries):
        by_name.setdefault(_spelling(boundary.name), []).append(i)
    found, settlements = list(boundaries), []
    for node in nodes:
        same = {i for name in node.names for i in by_name.get(name, ())} if node.figure else set()
        holders = [i for i in same if shapely.intersects_xy(found[i].shape, node.lon, node.lat)]
        if holders:
            i = min(holders, key=lambda i: found[i].shape.area)
            inside = np.flatnonzero(shapely.intersects_xy(found[i].shape, lonlat)).tolist()
            if not found[i].figure and _stands_for(node, found[i], [nodes[j] for j in inside]):
                found[i] = found[i]._replace(figure=node.figure)
                node = node._replace(figure=None)
        elif node.names & cut_short:
            node = node._replace(figure=None)
        if node.kind in SETTLEMENTS:
            settlements.append(node)
    return found, settlements


def _stands_for(node: NamedNode, boundary: Boundary, inside: list[NamedNode]) -> bool:
    others = [each for each in inside if each.osm != node.osm and each.kind in SETTLEMENTS]
    has_towns = boundary.level < _MUNICIPAL_LEVEL and any(o.kind in SETTLEMENTS[:2] for o in others)
    return node.kind not in SETTLEMENTS or not (has_towns or any(o.figure for o in others))


def _is_called(boundary: Boundary, place: str) -> bool:
    return _spelling(place) in boundary.names or place.strip().lower() == boundary.osm


def _share_in(boundary: Boundary, shape: shapely.Geometry) -> float:
    return float(boundary.shape.intersection(shape).area / boundary.shape.area)


def _described(boundary: Boundary, others: Sequence[Boundary]) -> str:
    middle = boundary.shape.point_on_surface()
    holders = [b for b in others if b.level < boundary.level and b.shape.contains(middle)]
    where = f"at {middle.x:.3f},{middle.y:.3f}"
    if holders:
        where = f"in {max(holders, key=lambda each: each.level).name}"
    return f"{boundary.osm}, {boundary.name} of level {boundary.level} {where}"


def _spelling(name: str) -> str:
    """Without case, accents, spaces or punctuation."""
    letters = unicodedata.normalize("NFKD", name.casefold())
    is_kept = (c.isalnum() or (c > "\u036f" and unicodedata.category(c)[0] == "M") for c in letters)
    return "".join(c for c, kept in zip(letters, is_kept, strict=True) if kept)


def _name(tags: Mapping[str, str]) -> str:
    return (tags.get("name") or tags.get("name:en") or tags.get("official_name", "")).strip()


def _names(tags: Mapping[str, str]) -> frozenset[str]:
    written = [value for key, value in tags.items() if _NAME_KEY.fullmatch(key)]
    parts = [part for value in written for part in re.split("[;/]| - ", value)]
    return frozenset(map(_spelling, written + parts)) - {""}


def _figure(tags: Mapping[str, str]) -> Figure | None:
    if not _FIGURE.fullmatch(text := tags.get("population", "").strip()):
        return None
    return Figure(float(re.sub(r"\D", "", text)), tags.get("population:date", ""))


def _enclosed(ways: list[Floats | None]) -> shapely.Geometry:
    whole = [way for way in ways if way is not None and np.isfinite(way).all()]
    lines = shapely.MultiLineString([way for way in whole if len(way) > 1])
    if len(whole) < len(ways) or lines.is_empty or not lines.boundary.is_empty:
        return shapely.Polygon()
    shape = shapely.make_valid(shapely.build_area(shapely.node(lines)))
    return shape if shape.area else shapely.Polygon()

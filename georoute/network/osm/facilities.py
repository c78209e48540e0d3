"""Hospitals and ambulance stations of a map: one point each, at the emergency entrance if known."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from georoute.arrays import Floats
from georoute.network.geometry import distance_m

KEYS = ("amenity", "healthcare", "emergency")
HOSPITAL, STATION = "hospital", "station"

_LIFECYCLE = ("disused", "abandoned", "demolished", "razed", "ruins", "was", "proposed")
_CLOSED = (
    "historical|historic|closed|disused|abandoned|demolished|former|cerrado|fermée?|geschlossen"
)
_DISUSED_NAME = re.compile(
    rf"[(\[]\s*(permanently )?({_CLOSED})\b|[-–,] +(permanently )?closed$|^(former|ehemaliges) ",
    re.IGNORECASE,
)
_SAME_NAME_M = 300  # two features of one name this close are one facility
_UNNAMED_M = 50  # and so are any two this close, if either has no name
_ENTRANCE_M = 200  # an emergency entrance belongs to the nearest hospital within this


class Facility(NamedTuple):
    kind: str
    name: str
    osm: str  # such as "way/123"
    lon: float
    lat: float
    emergency: bool | None  # has an emergency department; None if the map does not say
    at_entrance: bool


def kind_of(tags: Mapping[str, str]) -> str | None:
    """HOSPITAL, STATION or None."""
    if _is_disused(tags):
        return None
    if tags.get("amenity") == HOSPITAL or tags.get("healthcare") == HOSPITAL:
        return HOSPITAL
    return STATION if "ambulance_station" in (tags.get("emergency"), tags.get("amenity")) else None


def is_named_as_disused(name: str) -> bool:
    """As in "Church Home Hospital (historical)", which an import of gazetteer names left."""
    return _DISUSED_NAME.search(name) is not None


def _is_disused(tags: Mapping[str, str]) -> bool:
    """By a flag, by a key such as `disused:amenity` beside the old one, or by its name."""
    for stage in _LIFECYCLE:
        former = (tags.get(f"{stage}:amenity"), tags.get(f"{stage}:healthcare"))
        if tags.get(stage) == "yes" or (HOSPITAL in former and tags.get("amenity") != HOSPITAL):
            return True
    is_shut = tags.get("operational_status") in ("closed", "non_operational")
    return is_shut or is_named_as_disused(tags.get("name", ""))


class _Entrance(NamedTuple):
    walk_in_only: bool
    node: int
    point: shapely.Point


@dataclass
class _Feature:
    kind: str
    name: str
    osm: str
    shape: shapely.Geometry
    emergency: bool | None
    entrance: shapely.Point | None = None

    def metres_to(self, shape: shapely.Geometry) -> float:
        ends = shapely.get_coordinates(shapely.shortest_line(self.shape, shape))
        return float(distance_m(ends[0], ends[1]))

    def includes(self, other: "_Feature") -> bool:
        """Whether `other`, which is no larger, is this same facility mapped again."""
        if other.kind != self.kind:
            return False
        if self.shape.intersects(other.shape.point_on_surface()):
            return True
        if self.name and other.name:
            same = self.name.casefold() == other.name.casefold()
            return same and self.metres_to(other.shape) <= _SAME_NAME_M
        return self.metres_to(other.shape) <= _UNNAMED_M


class FacilityFinder:
    """Collects tagged features, then merges those that are one facility."""

    def __init__(self) -> None:
        self._features: list[_Feature] = []
        self._entrances: list[_Entrance] = []

    def add_node(self, node: int, tags: Mapping[str, str], lon: float, lat: float) -> None:
        if tags.get("emergency") == "emergency_ward_entrance":
            walk_in_only = tags.get("emergency_ward_entrance") == "walk-in"
            self._entrances.append(_Entrance(walk_in_only, node, shapely.Point(lon, lat)))
        if kind_of(tags):
            self._add(f"node/{node}", tags, shapely.Point(lon, lat))

    def add_area(self, osm: str, tags: Mapping[str, str], outlines: list[Floats]) -> None:
        """A way or relation. An outline that does not close is replaced by its hull."""
        if not any(map(len, outlines)):
            return
        lines = shapely.union_all([shapely.LineString(o) for o in outlines if len(o) > 1])
        area = shapely.union_all(shapely.get_parts(shapely.polygonize(shapely.get_parts(lines))))
        self._add(
            osm,
            tags,
            shapely.MultiPoint(np.vstack(outlines)).convex_hull if area.is_empty else area,
        )

    def _add(self, osm: str, tags: Mapping[str, str], shape: shapely.Geometry) -> None:
        emergency = {"yes": True, "no": False}.get(tags.get("emergency", ""))
        self._features.append(
            _Feature(kind_of(tags) or "", tags.get("name", ""), osm, shape, emergency)
        )

    def facilities(self) -> list[Facility]:
        features = self._merged()
        hospitals = [feature for feature in features if feature.kind == HOSPITAL]
        tree = shapely.STRtree([hospital.shape for hospital in hospitals])
        entrances = sorted(self._entrances, key=lambda e: (e.walk_in_only, e.node))
        for entrance in [e.point for e in entrances] if hospitals else []:
            hospital = hospitals[tree.nearest(entrance)]
            if hospital.entrance is None and hospital.metres_to(entrance) <= _ENTRANCE_M:
                hospital.entrance, hospital.emergency = entrance, True
        found = []
        for f in features:
            point = f.entrance or f.shape.point_on_surface()
            found.append(
                Facility(f.kind, f.name, f.osm, point.x, point.y, f.emergency, bool(f.entrance))
            )
        return sorted(found, key=lambda facility: (facility.kind, facility.name, facility.osm))

    def _merged(self) -> list[_Feature]:
        """The largest feature of each facility, completed with what the smaller ones say."""
        features = sorted(self._features, key=lambda f: (-f.shape.area, not f.name, f.osm))
        tree = shapely.STRtree([feature.shape for feature in features])
        absorbed: set[int] = set()
        for i, main in enumerate(features):
            if i in absorbed:
                continue
            for j in sorted(tree.query(main.shape, "dwithin", distance=0.02)):
                if j > i and j not in absorbed and main.includes(part := features[j]):
                    absorbed.add(j)
                    main.name = main.name or part.name
                    if part.emergency or main.emergency is None:
                        main.emergency = part.emergency
        return [feature for i, feature in enumerate(features) if i not in absorbed]

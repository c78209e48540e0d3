"""The kinds of map that a city is built from: OSM files, graphs and line layers."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Protocol, TypeAlias, TypedDict

import shapely

from georoute.city.facts import CityFacts, DistrictOutline, Zone
from georoute.errors import InputError, listed
from georoute.files import existing_file, file_digest, first_bytes
from georoute.inputs.advice import Choice, DictKeys, Flags, Wording
from georoute.network.building.assemble import assemble, settled
from georoute.network.building.extract import Extract
from georoute.network.building.study_area import AreaRequest, StudyArea
from georoute.network.geometry import area_km2
from georoute.network.layers.files import is_layer, layer_digests
from georoute.network.model import Network
from georoute.network.osm.boundaries import districts_of
from georoute.network.osm.profile import Profile, load_profile
from georoute.network.osm.reader import open_map
from georoute.storage.array_file import is_city_file

if TYPE_CHECKING:  # slow to import, and an OSM file needs none of them
    import geopandas as gpd
    import networkx as nx

    from georoute.inputs.formats import TableSource
    from georoute.network.layers.reading import RoadFormat

Map: TypeAlias = "TableSource | nx.Graph | tuple[gpd.GeoDataFrame, gpd.GeoDataFrame]"


class RoadSource(Protocol):
    @property
    def name(self) -> str:
        """For the city."""

    def content(self) -> object | None:
        """Equal only for sources that give the same city; None if it is not to be cached."""

    def read(self, profile: Profile, wanted: AreaRequest) -> tuple[Network, CityFacts]:
        """What the vehicle can use of it."""


class PlaceInfo(TypedDict):
    """An administrative boundary of an OSM file."""

    name: str
    osm: str
    level: int
    is_whole: bool  # or else it cannot be a study area
    km2: float
    population: float | None


def places_in(file: Path) -> list[PlaceInfo] | None:
    """The largest kinds first; None if it is no OSM file."""
    if is_layer(file) or _is_graphml(file):
        return None
    with open_map(file, load_profile("ambulance")) as osm:
        return [
            PlaceInfo(
                name=each.name,
                osm=each.osm,
                level=each.level,
                is_whole=each.is_whole,
                km2=round(area_km2(each.shape), 3),
                population=each.figure.people if each.figure else None,
            )
            for each in sorted(osm.boundaries, key=lambda each: (each.level, each.name))
        ]


@dataclass(frozen=True)
class _ToBuildFirst:
    """A map that was given in place of a city, where it can have no settings."""

    file: Path
    city: None = None

    def spell(self, choice: Choice) -> str:
        return f"`georoute build` with {Flags('roads', {'time': '--time'}).spell(choice)}"


def to_build_first(file: Path) -> Map:
    """The file, such that messages advise building a city from it with the settings it needs."""
    return _ToBuildFirst(file)


def road_source(source: Map, time: str | None) -> RoadSource:
    """`time` names the column or attribute that has each road's seconds."""
    source, settings, wording = _unwrapped(source)
    if time is not None and settings.setdefault("time", time) != time:
        raise InputError(f"time is set twice, to {settings['time']!r} and {time!r}. Keep one.")
    if isinstance(source, tuple) and len(source) == 2 and hasattr(source[1], "geometry"):
        source = source[1]  # the edges of a graph, after its nodes
    if isinstance(source, str | os.PathLike):
        source = existing_file(source, "map")
        if is_city_file(source):
            raise InputError(
                f"{source} is a city already. Open it with load_city, or use it as CITY."
            )
    if is_layer(source) if isinstance(source, Path) else hasattr(source, "iloc"):
        from georoute.inputs.settings import validate
        from georoute.network.layers.reading import RoadFormat

        return _Layer(source, validate(RoadFormat, settings, "roads").worded(wording))
    if isinstance(source, Path) and not _is_graphml(source):
        _refuse_settings(settings, f"{source} is read as an OSM file")
        return _OsmFile(source)
    if not (isinstance(source, Path) or hasattr(source, "edges")):
        raise InputError(
            f"A map is a file, an osmnx graph or a GeoDataFrame, not {type(source).__name__}."
        )
    attribute = settings.pop("time", None)
    _refuse_settings(settings, "The map is a graph")
    return _Graph(source, None if attribute is None else str(attribute))


def _unwrapped(source: Map) -> tuple[Map, dict[str, object], Wording]:
    """The map itself, its settings, and how its user writes settings."""
    if isinstance(source, _ToBuildFirst):
        return source.file, {}, source
    if isinstance(source, str | os.PathLike):
        return source, {}, DictKeys()
    from georoute.inputs.formats import Described

    if isinstance(source, Described):
        return source.file, dict(source.settings), source.wording
    if not isinstance(source, Mapping):
        return source, {}, DictKeys()
    if "file" not in source:
        raise InputError('A dict that stands for a map needs the key "file".')
    return source["file"], {k: v for k, v in source.items() if k != "file"}, DictKeys()


def _is_graphml(file: Path) -> bool:
    return ".graphml" in file.suffixes or b"<graphml" in first_bytes(file, 1024)


def _refuse_settings(settings: Mapping[str, object], why: str) -> None:
    if settings:
        raise InputError(
            f"{why}, and only a line layer takes {listed(list(settings))}. Leave that out."
        )


def _assembled(
    read: Callable[[shapely.Geometry | None], Extract],
    area: StudyArea | None,
    profile: Profile,
    label: str,
) -> tuple[Network, CityFacts]:
    area = settled(area, read, profile)
    extract = read(area and area.region)
    network, report = assemble(extract, profile, label, area)
    return network, CityFacts(
        name=area.name if area else "",
        report=report,
        facilities=extract.facilities,
        scenery=extract.scenery.around(network.junction_lonlat),
    )


@dataclass(frozen=True)
class _OsmFile:
    file: Path

    @property
    def name(self) -> str:
        return self.file.name

    def content(self) -> object:
        return file_digest(self.file)

    def read(self, profile: Profile, wanted: AreaRequest) -> tuple[Network, CityFacts]:
        with open_map(self.file, profile) as osm:
            area = wanted.area(profile, osm.boundaries if wanted.place else None)
            area = area and replace(area, mapped=osm.bounds)
            network, facts = _assembled(osm.extract, area, profile, str(self.file))
            if area is None:
                return network, facts
            inside = districts_of(area.shape, osm.boundaries)
            facts = replace(
                facts, districts=[DistrictOutline(b.name, b.shape.wkb_hex) for b in inside]
            )
            if people := osm.people(area.shape):
                points = shapely.to_wkb(shapely.points(people.lonlat), hex=True)
                zones = list(map(Zone, people.people.tolist(), points))
                facts = replace(facts, population=zones, population_source=people.source)
        return network, facts


@dataclass(frozen=True)
class _Graph:
    graph: Path | nx.Graph
    time: str | None

    @property
    def name(self) -> str:
        graph = self.graph
        return graph.name if isinstance(graph, Path) else str(graph.graph.get("name") or "graph")

    def content(self) -> object | None:
        return (file_digest(self.graph), self.time) if isinstance(self.graph, Path) else None

    def read(self, profile: Profile, wanted: AreaRequest) -> tuple[Network, CityFacts]:
        from georoute.network.exchange.from_osmnx import load_graphml, read_graph

        graph, label = self.graph, "The graph"
        if isinstance(graph, Path):
            graph, label = load_graphml(graph), str(graph)
        read = partial(read_graph, graph, label, profile, time=self.time)
        network, facts = _assembled(read, wanted.area(profile), profile, label)
        return network, replace(facts, speeds="the graph's times" if self.time else "")


@dataclass(frozen=True)
class _Layer:
    lines: Path | gpd.GeoDataFrame
    form: RoadFormat

    @property
    def name(self) -> str:
        return self.lines.name if isinstance(self.lines, Path) else "roads"

    def content(self) -> object | None:
        """The city keeps its warnings, which advise in their user's wording."""
        if not isinstance(self.lines, Path):
            return None
        wording = type(self.form.advice.wording).__name__
        return layer_digests(self.lines), self.form.model_dump(), wording

    def read(self, profile: Profile, wanted: AreaRequest) -> tuple[Network, CityFacts]:
        from georoute.network.layers.build import layer_network
        from georoute.network.layers.reading import read_layer

        network, report = layer_network(
            read_layer(self.lines, self.form), profile, wanted.area(profile)
        )
        return network, CityFacts(report=report)

"""Builds cities from maps, through the cache."""

from __future__ import annotations

import json
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING

import shapely

from georoute.city.facts import Zone
from georoute.city.model import City, derived, facts_of, load_city
from georoute.errors import InputError, note
from georoute.files import PathLike, cache_folder, existing_file
from georoute.inputs.arguments import Bbox, Shape
from georoute.routing.hierarchy.model import build_hierarchies
from georoute.routing.router import Router
from georoute.routing.warm_up import prepare_routes
from georoute.storage.array_file import is_city_file
from georoute.storage.cache import code_digest, digest

if TYPE_CHECKING:  # opening a saved city needs neither, and they are slow to import
    from georoute.city.sources import Map, PlaceInfo, RoadSource
    from georoute.network.building.study_area import AreaRequest
    from georoute.network.osm.profile import Profile

_PACKAGE = Path(__file__).parents[1]
_PROGRESS_EVERY_S = 10.0


def build_city(
    source: Map | None = None,
    profile: PathLike = "ambulance",
    *,
    place: str | None = None,
    bbox: Bbox | None = None,
    boundary: Shape | None = None,
    buffer_m: float | None = None,
    time: str | None = None,
    cache: bool = True,
    progress: Callable[[str], object] | None = None,
) -> City:
    """Build a study city from a map.

    Parameters
    ----------
    source
        An .osm.pbf, .osm, .osm.gz, .osm.bz2 or .graphml file, an osmnx graph, or a layer of lines:
        a shapefile, zip, GeoPackage, GeoJSON or GeoParquet file, a GeoDataFrame in any CRS, or
        what `City.to_geodataframes` gave. A layer's columns can be named as in
        `{"file": layer, "road_class": "TYPE", "direction": "DIR", "speed": "KMH"}`. Without a
        source, the area given by `place`, `bbox` or `boundary` is downloaded.
    profile
        "ambulance", "car", "foot", "bicycle", or a TOML file.
    place
        The study area, as any name of an administrative boundary in the OSM file, or its id such
        as "relation/12". One that the file lacks is looked up in Nominatim.
    bbox
        The study area as west, south, east and north in degrees.
    boundary
        The same as polygons: a GIS or .poly file, a GeoDataFrame or a Shapely geometry.
    buffer_m
        Metres around the study area within which roads, hospitals and stations are kept too. By
        default 5,000, or less on foot and by bicycle; and more if the fastest trips within the
        area, or those to the nearest hospital, need that.
    time
        The column of a layer, or the attribute of a graph's edges, that has the seconds to drive
        each road. They then hold in every travel mode, with no delays added.
    cache
        Whether to reuse and keep the built city in `./cache` or `$GEOROUTE_CACHE`.
    progress
        Is told of each download attempt, and how a long build goes on. By default these lines go
        to standard error.

    Returns
    -------
    City
        The parts of the roads, such as the mainland and its islands, within which every place can
        be both reached and left. Its `info` says what was left out.

    Raises
    ------
    GeorouteError
        If the map, the profile or the area cannot be used, the map has no drivable roads, or a
        download fails.
    """
    from georoute.city.sources import road_source
    from georoute.network.building.study_area import AreaRequest
    from georoute.network.osm.profile import load_profile

    vehicle = load_profile(profile)
    wanted, name = AreaRequest.of(place, bbox, boundary, buffer_m, progress), place
    if source is None:
        from georoute.network.osm import download

        if time is not None:
            raise InputError(
                "time names a column of a line layer or a graph. Give one as the source."
            )
        if (area := wanted.area(vehicle)) is None:
            raise InputError("There is nothing to build. Give a map file, a place or a bbox.")
        source, name = download.fetch_map(area.region, vehicle, progress), place or "downloaded map"
        wanted = replace(wanted, shape=area.shape, place=None, buffer_m=area.buffer_m)
    roads = road_source(source, time)
    city = (_cached if cache else _built)(roads, vehicle, wanted)
    name = city.name or name or roads.name
    city = derived(city, name=name, profile=Path(profile).stem, profile_digest=vehicle.digest)
    for warning in facts_of(city).report["warnings"]:
        note(f"{name}: {warning}")
    return city


def example_city(profile: PathLike = "ambulance") -> City:
    """Coquimbo and La Serena, Chile: real roads, hospitals and population zones.

    Parameters
    ----------
    profile
        "ambulance", "car", "foot", "bicycle", or a TOML file.

    Returns
    -------
    City
        Built from a map that comes with georoute, through the cache.

    Raises
    ------
    GeorouteError
        If the profile cannot be used.
    """
    zones = json.loads((_PACKAGE / "data" / "coquimbo-population.geojson").read_bytes())["features"]
    population = [
        Zone(z["properties"]["population"], shapely.geometry.shape(z["geometry"]).wkb_hex)
        for z in zones
    ]
    city = build_city(_PACKAGE / "data" / "coquimbo.osm.pbf", profile)
    return derived(city, name="Coquimbo–La Serena", population=population)


def open_city(source: PathLike, profile: PathLike | None = None) -> City:
    """The word "example", a saved city, or a map to build through the cache."""
    if source == "example":
        return example_city(profile or "ambulance")
    if not is_city_file(file := existing_file(source, "city or map")) and file.suffix != ".city":
        from georoute.city.sources import to_build_first

        return build_city(to_build_first(file), profile or "ambulance")
    city = load_city(file)
    check_profile(city, profile, str(file))
    return city


def places_of(source: PathLike) -> list[PlaceInfo] | None:
    """The boundaries of an OSM file; None for any other CITY."""
    if source == "example" or is_city_file(file := existing_file(source, "city or map")):
        return None
    from georoute.city.sources import places_in

    return None if file.suffix == ".city" else places_in(file)


def check_profile(city: City, profile: PathLike | None, name: str) -> None:
    """A city that is built already cannot take another profile."""
    if profile is None:
        return
    from georoute.network.osm.profile import load_profile, profile_exists

    facts = facts_of(city)
    # The first release kept only the name, and a city may have been passed on without the file.
    can_compare = facts.profile_digest is not None and profile_exists(profile)
    if can_compare and load_profile(profile).digest == facts.profile_digest:
        return
    if Path(profile).stem != facts.profile:
        raise InputError(
            f"{name} was built with the profile '{facts.profile}'. To use '{profile}', start from "
            "the map."
        )
    if can_compare:
        raise InputError(
            f"{name} was built with a profile '{facts.profile}' whose settings differ from those "
            f"of '{profile}'. To use these, start from the map; to keep the city's, name no "
            "profile."
        )
    if Path(profile).suffix:
        note(
            f"{name} keeps the speeds that it was built with, so {Path(profile).name} was not "
            "read. If that file has changed since, start from the map."
        )


def _cached(roads: RoadSource, profile: Profile, wanted: AreaRequest) -> City:
    if (content := roads.content()) is None:
        return _built(roads, profile, wanted)
    code = code_digest("inputs", "network", "routing", "city")
    key = digest(content, profile.model_dump(), wanted.key, code)
    entry = cache_folder() / f"{key}.city"
    with suppress(InputError):  # absent or damaged
        return load_city(entry)
    city = _built(roads, profile, wanted)
    try:
        city.save(entry)
    except InputError as error:
        note(f"The city is not cached. {error} Set GEOROUTE_CACHE to a writable folder.")
    return city


def _built(roads: RoadSource, profile: Profile, wanted: AreaRequest) -> City:
    prepare_routes()
    network, facts = roads.read(profile, wanted)
    said_at = monotonic()

    def tell(mode: int, left: int) -> None:
        nonlocal said_at
        if monotonic() - said_at > _PROGRESS_EVERY_S:
            said_at, say = monotonic(), wanted.progress or partial(print, file=sys.stderr)
            say(f"Indexing, {network.modes[mode]}: {left:,} of {network.node_count:,} nodes to go")

    arcs = network.arc_tail, network.arc_head, network.arc_seconds
    return City(Router(network, build_hierarchies(network.node_count, *arcs, tell)), facts)

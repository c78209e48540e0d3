"""What can be reached from or towards some sites within given times."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import shapely

from georoute.arrays import Floats
from georoute.city.model import City, router_of
from georoute.coverage.districts import WHOLE_CITY, District, divided, home_lonlat
from georoute.coverage.given_sites import NamedSites, named_sites
from georoute.coverage.road_map import RoadMap
from georoute.demand.model import Demand
from georoute.demand.spread import demand_of
from georoute.errors import InputError
from georoute.inputs.arguments import Direction, Sites, is_inbound
from georoute.inputs.coordinates import WGS84
from georoute.inputs.formats import TableSource
from georoute.inputs.geodata import read_weights
from georoute.network.geometry import area_km2, clipped
from georoute.network.snapping import Places

MARGIN_M = 100.0
_MOST_BANDS = 60
_LARGEST = 10**9


class _Reach(NamedTuple):
    """The times of one set of nested bands."""

    labels: dict[str, object]  # its site's columns, if it is of one site
    at_least: int
    on_roads: Floats
    at_homes: Floats
    shapes: list[shapely.Geometry]  # for each limit


def isochrones(
    city: City,
    sites: Sites,
    minutes: float | Iterable[float] = (4, 8, 12),
    *,
    direction: Direction = "from",
    mode: str | None = None,
    weights: TableSource | None = None,
    at_least: int | Iterable[int] = 1,
    margin_m: float = MARGIN_M,
    each: bool = False,
    districts: TableSource | None = None,
) -> gpd.GeoDataFrame:
    """The land within each number of minutes of the nearest site.

    A point is in a band if it lies within `margin_m` of a road that points snap to, and
    `City.travel_times` gives it no more than that time.

    Parameters
    ----------
    city
        The roads.
    sites
        Longitude and latitude pairs in degrees, a GeoDataFrame in any CRS, a table or a
        file.
    minutes
        The driving time of each band, in minutes.
    direction
        "from" the sites, as for stations, or "to" them, as for hospitals.
    mode
        One of the city's `modes`; by default the first.
    weights
        Points or zones with a population: a file or a table. By default the city's own.
    at_least
        How many sites must reach a place. With several numbers, there is a row for each and
        each number of minutes.
    margin_m
        Metres from a road to which a band extends, up to 5,000.
    each
        Give each site bands of its own, which may overlap those of others.
    districts
        Polygons, as a file or a GeoDataFrame. Each band is cut into a row for each.

    Returns
    -------
    geopandas.GeoDataFrame
        One row for each band, which includes those within it: `minutes`, `at_least`,
        `area_km2` and `road_km`, and where there are weights, `population` and
        `population_share`. With `each`, rows begin with `site` (an index, from 0), `number`
        (from 1), `name` and any `id`. With `districts`, they have `district`, any
        `district_id`, and `road_share`; all figures and shares are then of that district.

    Raises
    ------
    GeorouteError
        If the sites, weights or districts cannot be used, a site is too far from a road, there
        would be over 60 bands, `each` comes with `at_least`, or a number, the direction or the
        mode is impossible.
    """
    limits, depths = _ascending(minutes, "minutes"), _ascending(at_least, "at_least")
    if any(depth % 1 for depth in depths) or len(limits) * len(depths) > _MOST_BANDS:
        raise InputError(
            f"at_least should be whole numbers, and there can be {_MOST_BANDS} bands at most."
        )
    if each and depths != [1]:
        raise InputError("at_least counts sites together, and each takes them apart. Choose one.")
    router, margin_m = router_of(city), checked_margin(margin_m)
    given = named_sites(router, sites)
    roads = RoadMap(router, mode, is_inbound(direction))
    people = _people(city, weights)
    demand = None if people is None else demand_of(city, None if weights is None else people)
    homes = demand.spots if demand else given.places[:0]
    parts = [WHOLE_CITY]
    if districts is not None:
        lonlat = home_lonlat(router, demand, people) if demand else np.empty((0, 2))
        parts = divided(districts, roads.lonlat, lonlat)
    seconds = [60 * limit for limit in limits]
    reaches = (
        _apart(roads, given, homes, seconds, margin_m)
        if each
        else _together(roads, given.places, homes, seconds, margin_m, depths)
    )
    rows = [
        _row(reach, part, limit, band, roads, demand)
        for reach in reaches
        for part in parts
        for limit, band in zip(limits, reach.shapes, strict=True)
    ]
    return gpd.GeoDataFrame(rows, crs=WGS84)


def _people(city: City, weights: TableSource | None) -> gpd.GeoDataFrame | None:
    if weights is not None:
        return read_weights(weights, city=city)
    own = city.population
    return None if own is None else own.rename(columns={"population": "weight"})


def _together(
    roads: RoadMap,
    sites: Places,
    homes: Places,
    limits: list[float],
    margin_m: float,
    depths: list[float],
) -> Iterator[_Reach]:
    ranks = np.minimum(depths, len(sites) + 1).astype(int) - 1
    on_roads, at_homes = (roads.ranked(sites, ranks[-1] + 1, to)[ranks] for to in (None, homes))
    for i, shapes in enumerate(roads.bands(on_roads, limits, margin_m)):
        yield _Reach({}, int(depths[i]), on_roads[i], at_homes[i], shapes)


def _apart(
    roads: RoadMap, sites: NamedSites, homes: Places, limits: list[float], margin_m: float
) -> Iterator[_Reach]:
    table = sites.table
    names = table[["name", "id"] if (table["id"] != "").any() else ["name"]].to_dict("records")
    times = zip(roads.apart(sites.places), roads.apart(sites.places, homes), strict=True)
    for i, (on_roads, at_homes) in enumerate(times):
        (shapes,) = roads.bands(on_roads[None], limits, margin_m)
        yield _Reach({"site": i, "number": i + 1, **names[i]}, 1, on_roads, at_homes, shapes)


def _row(
    reach: _Reach,
    district: District,
    minutes: float,
    band: shapely.Geometry,
    roads: RoadMap,
    demand: Demand | None,
) -> dict[str, object]:
    def within(amounts: Floats, seconds: Floats) -> tuple[float, float]:
        amount, total = amounts[seconds <= 60 * minutes].sum(), amounts.sum()
        return amount, amount / total if total else np.nan

    if district.shape is not None:
        band = clipped(band, district.shape)
    metres, share = within(roads.metres[district.roads], reach.on_roads[district.roads])
    row = reach.labels | district.labels | {"minutes": minutes, "at_least": reach.at_least}
    row |= {"area_km2": area_km2(band), "road_km": metres / 1000}
    if district.shape is not None:
        row["road_share"] = share
    if demand:
        row["population"], row["population_share"] = within(
            demand.weights[district.homes], reach.at_homes[district.homes]
        )
    return row | {"geometry": band}


def reach_change(before: gpd.GeoDataFrame, after: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """The land that is "kept", "gained" and "lost" between the widest bands of two `isochrones`."""
    old, new = (
        bands.geometry[
            (bands["at_least"] == bands["at_least"].min())
            & (bands["minutes"] == bands["minutes"].max())
        ].union_all()
        for bands in (before, after)
    )
    parts = {"kept": old & new, "gained": new - old, "lost": old - new}
    shapes = [_without_slivers(shape) for shape in parts.values()]
    columns = {
        "change": list(parts),
        "minutes": before["minutes"].max(),
        "area_km2": list(map(area_km2, shapes)),
    }
    return gpd.GeoDataFrame(columns, geometry=shapes, crs=WGS84)


def checked_margin(margin_m: float) -> float:
    if not 0 < margin_m <= 5000:
        raise InputError(f"The margin should be above 0 and at most 5,000 m, not {margin_m}.")
    return float(margin_m)


def _without_slivers(shape: shapely.Geometry) -> shapely.Geometry:
    """Outlines drawn on different pixels never match exactly."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    width_m = 2 * 111_000 * shapely.area(parts) / np.maximum(shapely.length(parts), 1e-12)
    return shapely.MultiPolygon(parts[width_m > 4].tolist())


def _ascending(values: float | Iterable[float], what: str) -> list[float]:
    try:
        numbers = np.unique(
            np.array(list(values) if isinstance(values, Iterable) else [values], float)
        )
    except (TypeError, ValueError):
        numbers = np.empty(0)
    if isinstance(values, str) or not (
        len(numbers) and numbers[0] > 0 and (numbers <= _LARGEST).all()
    ):
        raise InputError(
            f"{what} should be one or more numbers above 0, up to {_LARGEST:,}, not {values!r}."
        )
    return [int(n) if n.is_integer() else n for n in numbers.tolist()]

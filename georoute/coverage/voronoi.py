"""Network Voronoi cells: each road belongs to the site that reaches it first."""

from __future__ import annotations

import geopandas as gpd
import numpy as np
import shapely

from georoute.city.model import City, router_of
from georoute.coverage.given_sites import named_sites
from georoute.coverage.isochrones import checked_margin
from georoute.coverage.road_map import RoadMap
from georoute.demand.spread import demand_of
from georoute.errors import note
from georoute.inputs.arguments import Direction, Sites, is_inbound
from georoute.inputs.coordinates import WGS84, as_lonlat
from georoute.inputs.formats import TableSource
from georoute.network.geometry import Plane, area_km2

MARGIN_M = 300.0


def network_voronoi(
    city: City,
    sites: Sites,
    *,
    direction: Direction = "from",
    mode: str | None = None,
    weights: TableSource | None = None,
    margin_m: float = MARGIN_M,
    roads: bool = False,
) -> gpd.GeoDataFrame:
    """Give each road to the site that reaches it first.

    Together the cells tile the land beside the roads. Of sites at one place, the first gets
    the cell.

    Parameters
    ----------
    city
        The roads.
    sites
        Longitude and latitude pairs in degrees, a GeoDataFrame in any CRS, a table or a
        file.
    direction
        "from" the sites, as for stations, or "to" them, as for hospitals.
    mode
        One of the city's `modes`; by default the first.
    weights
        Points or zones with a population: a file or a table. By default the city's own, or
        else kilometres of residential street.
    margin_m
        Metres from a road to which a cell extends, up to 5,000. Not with `roads`.
    roads
        Give each cell's roads as lines, cut where the cell ends, instead of its area.

    Returns
    -------
    geopandas.GeoDataFrame
        One cell for each site, in their order: `site` (an index, from 0), `name`, `demand`,
        `demand_share`, `mean_s` and `worst_s` in seconds over that demand, `road_km`,
        `area_km2` unless `roads` is set, and `number` (from 1). Sites that
        came with ids keep them, as `id`.

    Raises
    ------
    GeorouteError
        If the sites or weights cannot be used, a site is too far from a road, or the
        direction, mode or margin is impossible.
    """
    router = router_of(city)
    if roads and margin_m != MARGIN_M:
        note("margin_m has no effect with roads=True, which gives lines and not areas.")
    table, places = named_sites(router, sites)
    count = len(places)
    if twins := count - len(set(places.tolist())):
        note(f"{twins} of the sites lie where an earlier one does, and have empty cells.")
    demand = demand_of(city, weights)
    road_map = RoadMap(router, mode, is_inbound(direction))
    owner, _ = road_map.first(places)
    site, seconds = road_map.first(places, demand.spots)
    reached = site >= 0
    if not reached.all():
        note(
            f"No site reaches {1 - demand.weights[reached].sum() / demand.weights.sum():.1%} of "
            "the demand."
        )
    site, seconds, weight = site[reached], seconds[reached], demand.weights[reached]
    served, worst = np.bincount(site, weight, count), np.full(count, np.nan)
    np.fmax.at(worst, site, seconds)
    columns = {
        "site": np.arange(count),
        "name": table["name"],
        "demand": served,
        "demand_share": served / demand.weights.sum(),
        "mean_s": np.bincount(site, weight * seconds, count) / np.where(served, served, np.nan),
        "worst_s": worst,
        "road_km": np.bincount(owner + 1, road_map.metres, count + 1)[1:] / 1000,
    }
    if roads:
        owner, segment, start, end = road_map.stretches(places)
        lines = router.network.stretches(segment, start, end)
        if city.area is not None:
            lines, line = shapely.get_parts(
                shapely.intersection(lines, city.area), return_index=True
            )
            lines, owner = lines[shapely.length(lines) > 0], owner[line][shapely.length(lines) > 0]
        shapes = [shapely.MultiLineString(lines[owner == i].tolist()) for i in range(count)]
    else:
        shapes = road_map.cells(owner, count, checked_margin(margin_m))
        columns["area_km2"] = np.array(list(map(area_km2, shapes)))
    columns["number"] = np.arange(1, count + 1)
    if (table["id"] != "").any():
        columns["id"] = table["id"]
    return gpd.GeoDataFrame(columns, geometry=shapes, crs=WGS84)


def assigned_cells(
    city: City, sites: gpd.GeoDataFrame, assignment: gpd.GeoDataFrame, mode: str | None
) -> gpd.GeoDataFrame:
    """Cells in which each road goes with its nearest spot of demand, to the site that has that.

    The two tables are those of `choose_sites`.
    """
    from scipy.spatial import KDTree

    road_map = RoadMap(router_of(city), mode, inbound=False)
    spots = as_lonlat(assignment, "demand")
    plane = Plane(spots)
    nearest = KDTree(plane.xy(spots)).query(plane.xy(road_map.lonlat))[1]
    cells = sites[["name", "demand", "mean_s"]].assign(
        demand_share=sites["demand"] / assignment["demand"].sum(),
        worst_s=assignment.groupby("site")["seconds"].max(),
    )
    shapes = road_map.cells(assignment["site"].to_numpy()[nearest], len(sites), MARGIN_M)
    return gpd.GeoDataFrame(cells, geometry=shapes, crs=WGS84)

"""What a city's times and demand rest on, as layers that can be looked at."""

import geopandas as gpd
import numpy as np
import shapely

from georoute.arrays import Shapes
from georoute.city.model import City, router_of
from georoute.inputs.coordinates import WGS84, as_lonlat
from georoute.network.geometry import distance_m
from georoute.network.model import Network
from georoute.network.parts import components
from georoute.network.samples import metres_in_area


def quality_layers(city: City) -> dict[str, gpd.GeoDataFrame]:
    """Those of `area`, `districts` and `population` only if the city has them."""
    network = router_of(city).network
    layers = {
        "roads": _roads(network),
        "cut_off": _cut_off(network),
        "hospitals": _placed(city, city.hospitals),
        "stations": _placed(city, city.stations),
        "population": city.population,
        "districts": city.districts,
        "area": city.area
        and gpd.GeoDataFrame({"name": [city.name]}, geometry=[city.area], crs=WGS84),
    }
    return {name: layer for name, layer in layers.items() if layer is not None}


def _roads(network: Network) -> gpd.GeoDataFrame:
    tagged = network.segment_tagged
    columns = {
        "name": np.array(network.names, object)[network.segment_name],
        "class": np.array(network.classes, object)[network.segment_class],
        "osm_way": network.segment_way.clip(0),
        "metres": network.segment_metres,
        "metres_in_area": metres_in_area(network),
        "tagged_speed_share": tagged if len(tagged) else np.nan,
    }
    return gpd.GeoDataFrame(columns, geometry=network.lines(), crs=WGS84)


def _cut_off(network: Network) -> gpd.GeoDataFrame:
    """The dropped streets of the study area, a row for each set that touch, the longest first."""
    pieces = network.dropped_lonlat
    pieces = pieces[network.in_area(pieces.mean(axis=1))]
    shapes: Shapes = np.empty(0, object)
    km = np.empty(0)
    if len(pieces):
        points, ends = np.unique(pieces.reshape(-1, 2), axis=0, return_inverse=True)
        tail, head = ends.reshape(-1, 2).T
        group = components(len(points), tail, head, "weak")[tail]
        order = np.argsort(group, kind="stable")
        shapes = shapely.multilinestrings(shapely.linestrings(pieces[order]), indices=group[order])
        km = np.bincount(group, distance_m(pieces[:, 0], pieces[:, 1])) / 1000
    table = gpd.GeoDataFrame({"km": km}, geometry=shapely.line_merge(shapes), crs=WGS84)
    return table.sort_values("km", ascending=False, kind="stable", ignore_index=True)


def _placed(city: City, facilities: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    router, lonlat = router_of(city), as_lonlat(facilities, "facilities")
    return facilities.assign(
        in_area=router.network.in_area(lonlat), off_road_m=router.snapper.nearest(lonlat).off_road_m
    )

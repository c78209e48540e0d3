"""A city's facilities, zones and snapped points as GeoDataFrames."""

import geopandas as gpd
import pandas as pd
import shapely

from georoute.city.facts import DistrictOutline, Zone
from georoute.errors import listed, note
from georoute.inputs.arguments import Points
from georoute.inputs.coordinates import WGS84, as_lonlat
from georoute.inputs.labelled_points import labels_of, with_index_as_id
from georoute.network.osm.facilities import Facility, is_named_as_disused
from georoute.routing.router import Router


def facility_layer(facilities: list[Facility], kind: str) -> gpd.GeoDataFrame:
    table = pd.DataFrame(facilities, columns=Facility._fields)
    table = table[table.pop("kind") == kind].reset_index(drop=True)
    points = gpd.points_from_xy(table.pop("lon"), table.pop("lat"), crs=WGS84)
    return gpd.GeoDataFrame(table.astype({"emergency": "boolean"}), geometry=points)


def zone_layer(zones: list[Zone]) -> gpd.GeoDataFrame:
    people = [zone.population for zone in zones]
    shapes = shapely.from_wkb([zone.wkb_hex for zone in zones])
    return gpd.GeoDataFrame({"population": people}, geometry=shapes, crs=WGS84)


def district_layer(districts: list[DistrictOutline]) -> gpd.GeoDataFrame:
    shapes = shapely.from_wkb([district.wkb_hex for district in districts])
    return gpd.GeoDataFrame({"name": [d.name for d in districts]}, geometry=shapes, crs=WGS84)


def snapped_layer(router: Router, points: Points, any_road: bool) -> gpd.GeoDataFrame:
    network = router.network
    lonlat = as_lonlat(points, "points")
    places = router.snapper.nearest(lonlat, any_road)
    router.snapper.note_dropped_roads(lonlat, places, "points")
    columns: dict[str, object] = {
        "road": router.street_names(places),
        "road_class": [network.classes[i] for i in network.segment_class[places.segment]],
        "off_road_m": places.off_road_m,
        "off_road_s": places.off_road_m / network.off_road_speed(0),
    }
    if isinstance(points, pd.DataFrame):
        columns |= {key: cells.array for key, cells in labels_of(with_index_as_id(points)).items()}
    index = points.index if isinstance(points, pd.DataFrame | pd.Series) else None
    on_road = shapely.points(router.lonlat(places))
    return gpd.GeoDataFrame(columns, index, geometry=on_road, crs=WGS84)


def in_use(facilities: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """A city that an earlier release saved may hold some that are named as closed."""
    is_closed = facilities["name"].map(is_named_as_disused).to_numpy(bool)
    if is_closed.any():
        note(f"The map's {listed(facilities['name'][is_closed].tolist())} is closed, and left out.")
    return facilities[~is_closed].reset_index(drop=True)


def note_emergency_departments(hospitals: gpd.GeoDataFrame, cure: str) -> None:
    """OSM also calls clinics and outpatient centres hospitals."""
    names, has_one = hospitals["name"].replace("", "unnamed"), hospitals["emergency"]
    groups = {
        "with an emergency department": has_one.fillna(False),
        "without one": ~has_one.fillna(True),
        "not known to have one": has_one.isna(),
    }
    if not has_one.fillna(False).all():
        parts = (
            f"{layer.sum()} {what}: {listed(names[layer].tolist())}"
            for what, layer in groups.items()
            if layer.any()
        )
        note(f"The map has {len(hospitals)} hospitals. {'; '.join(parts)}. {cure}")

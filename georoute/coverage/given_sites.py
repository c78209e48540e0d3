"""Sites as users give them: a file, a GeoDataFrame or coordinates."""

import os
from collections.abc import Mapping
from typing import NamedTuple

import geopandas as gpd
import pandas as pd

from georoute.errors import InputError
from georoute.inputs.arguments import Sites
from georoute.inputs.coordinates import WGS84, as_lonlat
from georoute.inputs.geodata import read_sites
from georoute.inputs.labelled_points import with_index_as_id
from georoute.inputs.values.projections import Vicinity
from georoute.network.snapping import Places
from georoute.routing.router import Router


class NamedSites(NamedTuple):
    table: gpd.GeoDataFrame  # as `read_sites` gives it
    places: Places


def named_sites(router: Router, sites: Sites, what: str = "sites") -> NamedSites:
    """The sites, and their places on the roads."""
    if isinstance(sites, gpd.GeoSeries):
        sites = gpd.GeoDataFrame(geometry=sites)
    if isinstance(sites, pd.DataFrame):
        table = _from_table(sites, what)
    elif isinstance(sites, str | os.PathLike | Mapping):
        table = read_sites(sites, what, city=Vicinity(router.network.junction_lonlat))
    else:
        points = gpd.points_from_xy(*as_lonlat(sites, what).T)
        table = _from_table(gpd.GeoDataFrame(geometry=points, crs=WGS84), what)
    return NamedSites(table, router.places(table, what))


def _from_table(sites: pd.DataFrame, what: str) -> gpd.GeoDataFrame:
    if not len(sites):
        raise InputError(f"There are no {what}. Give at least one.")
    return read_sites(with_index_as_id(sites), what)

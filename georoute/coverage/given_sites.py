"""Sites as users give them: a file, a GeoDataFrame or coordinates."""

import os
from collections.abc import Mapping
from typing import NamedTuple, NotRequired, TypedDict

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from georoute.arrays import Floats
from georoute.errors import InputError
from georoute.inputs.arguments import Sites
from georoute.inputs.coordinates import as_lonlat
from georoute.inputs.geodata import note_unused_delays, read_sites, unnamed_sites
from georoute.inputs.labelled_points import with_index_as_id
from georoute.inputs.values.projections import Vicinity
from georoute.network.snapping import Places
from georoute.routing.router import Router

ORIGIN = "georoute"


class NamedSites(NamedTuple):
    table: gpd.GeoDataFrame  # as `read_sites` gives it
    places: Places

    @property
    def delays(self) -> Floats:
        """Seconds before each sets off."""
        return np.array(self.table["delay_s"].fillna(0), float)

    def only(self, row: int) -> "NamedSites":
        return NamedSites(self.table.iloc[[row]], self.places[row : row + 1])


def named_sites(
    router: Router, sites: Sites, what: str = "sites", with_delays: bool = False
) -> NamedSites:
    """The sites, and their places on the roads."""
    if isinstance(sites, gpd.GeoSeries):
        sites = gpd.GeoDataFrame(geometry=sites)
    if isinstance(sites, pd.DataFrame):
        table = _from_table(sites, what)
    elif isinstance(sites, str | os.PathLike | Mapping):
        table = read_sites(sites, what, city=Vicinity(router.network.junction_lonlat))
    else:
        lonlat = as_lonlat(sites, what)
        if not len(lonlat):
            raise InputError(f"There are no {what}. Give at least one.")
        return NamedSites(unnamed_sites(lonlat), router.places(lonlat, what))
    if not with_delays:
        note_unused_delays(table, what)
    return NamedSites(table, router.places(table, what))


class Origin(TypedDict):
    """What a table of results was worked out from, for its map. It is fit for JSON."""

    names: list[str]  # of the sites
    ids: list[str]
    lonlat: list[list[float]]
    has_delays: bool
    direction: str
    mode: str | None
    districts: NotRequired[list[str]]  # of bands, as WKB
    counted: NotRequired[str]  # by the population of bands
    is_capped: NotRequired[bool]  # of cells


def with_origin(
    result: gpd.GeoDataFrame, sites: gpd.GeoDataFrame, direction: str, mode: str | None
) -> gpd.GeoDataFrame:
    """`result`, with its `Origin` in its `attrs`."""
    result.attrs[ORIGIN] = Origin(
        names=sites["name"].tolist(),
        ids=sites["id"].tolist() if "id" in sites else [""] * len(sites),
        lonlat=shapely.get_coordinates(sites.geometry.to_numpy()).tolist(),
        has_delays="delay_s" in sites and bool((sites["delay_s"] > 0).any()),
        direction=direction,
        mode=mode,
    )
    return result


def _from_table(sites: pd.DataFrame, what: str) -> gpd.GeoDataFrame:
    if not len(sites):
        raise InputError(f"There are no {what}. Give at least one.")
    return read_sites(with_index_as_id(sites), what)

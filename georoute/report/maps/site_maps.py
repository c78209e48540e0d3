"""Finished maps of reachability, cells and sites: as a figure, or written as files."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

import geopandas as gpd
from matplotlib.figure import Figure

from georoute.city.model import City
from georoute.files import PathLike
from georoute.inputs.writing import MAPS, PICTURES, check_output, write_layers, write_table
from georoute.report.html import packed, write_page
from georoute.report.maps.cartographer import Cartographer
from georoute.report.maps.cvt_figures import comparison_map
from georoute.report.maps.drawing import Map
from georoute.report.maps.qgis import styles_of
from georoute.report.style import save
from georoute.siting.choose import Sited
from georoute.siting.cvt_comparison import CvtComparison


def plot(
    city: City, result: gpd.GeoDataFrame | Sited | CvtComparison, *, title: str | None = None
) -> Figure:
    """Draw the finished map that the commands write.

    Parameters
    ----------
    city
        The one that gave the result.
    result
        What `isochrones`, `network_voronoi`, `choose_sites` or `compare_cvt` gave. Of a
        comparison, the largest k is drawn.
    title
        In place of one that says what the map shows. The city, sites, mode and period stand
        below it.

    Returns
    -------
    matplotlib.figure.Figure
        A notebook shows it, and its `savefig` writes it. pyplot does not know of it.

    Raises
    ------
    GeorouteError
        If the result is of another kind.
    """
    if isinstance(result, CvtComparison):
        drawn = comparison_map(city, result)
    else:
        drawn = Cartographer(city).of(result)
    with replace(drawn, title=title or drawn.title).drawn() as picture:
        return picture


def write_outputs(
    city: City,
    paths: Sequence[PathLike],
    tables: dict[str, gpd.GeoDataFrame],
    draw: Callable[[Cartographer], Map],
    command: str,
    title: str | None,
) -> None:
    """Each file by its extension. A GeoPackage holds all the tables, and other files the first."""

    @cache
    def titled() -> Map:
        drawn = draw(Cartographer(city))
        return replace(drawn, title=title or drawn.title)

    for path in paths:
        suffix = check_output(path, MAPS).suffix.lower()
        if suffix == ".html":
            sheet = titled()
            data = sheet.layers() | {"bounds": sheet.bounds, "roads": sheet.roads}
            write_page("map.html", path, map=sheet, data=packed(data))
        elif suffix in PICTURES:
            with titled().drawn() as picture:
                save(picture, path)
        elif suffix == ".gpkg":
            write_layers(tables, path, command, styles_of(tables))
        else:
            write_table(next(iter(tables.values())), path)

"""What the commands that draw maps share."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from georoute.cli import options
from georoute.cli.output import say

if TYPE_CHECKING:
    import geopandas as gpd

    from georoute.city.model import City
    from georoute.report.maps.drawing import Map
    from georoute.report.maps.site_maps import Cartographer

POINTS = 'A file, LON,LAT, "hospitals" or "stations". Repeatable.'
Sites = Annotated[list[str], options.text(POINTS, metavar="POINTS")]
Outputs = Annotated[
    list[Path] | None,
    options.file(
        "Write .gpkg, .geojson, .csv, .xlsx, .parquet, .png, .svg, .pdf or .html. Repeatable."
    ),
]
IdColumn = Annotated[str | None, options.column("the sites' ids", "--id")]
Direction = Annotated[
    str, Option(metavar="from|to", help="Drive from the sites (stations) or to them (hospitals).")
]


def open_for(
    city: str, profile: str | None, period: str | None, outputs: list[Path] | None = None
) -> "City":
    """The city during the period, once the maps to write are known to be possible."""
    from georoute.city.build import open_city

    for path in outputs or ():
        from georoute.inputs.writing import MAPS, check_output  # slow to import

        check_output(path, MAPS)
    opened = open_city(city, profile)
    return opened if period is None else opened.during(period)


def write_maps(
    command: str,
    city: "City",
    outputs: list[Path] | None,
    layers: dict[str, "gpd.GeoDataFrame"],
    draw: Callable[["Cartographer"], "Map"],
) -> None:
    if outputs:
        from georoute.report.maps.site_maps import write_outputs

        write_outputs(city, outputs, layers, draw, command)
        say(f"Wrote {', '.join(map(str, outputs))}")

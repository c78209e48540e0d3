"""What the commands that draw maps share."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from georoute.cli import options
from georoute.cli.output import say
from georoute.errors import InputError, note

if TYPE_CHECKING:
    import geopandas as gpd

    from georoute.city.model import City
    from georoute.coverage.capped_cells import Cap
    from georoute.report.maps.cartographer import Cartographer
    from georoute.report.maps.drawing import Map

POINTS = 'A file, LON,LAT, "hospitals" or "stations". Repeatable.'
Sites = Annotated[list[str], options.text(POINTS, metavar="POINTS")]
Outputs = Annotated[
    list[Path] | None,
    options.file(
        "Write .gpkg, .geojson, .csv, .xlsx, .parquet, .png, .svg, .pdf or .html. Repeatable."
    ),
]
Title = Annotated[str | None, options.text("The title of the map.")]
_DRAWN = (".png", ".svg", ".pdf", ".html")
MaxDemand = Annotated[
    str | None, options.text('Cells of at most this demand, or "equal" ones.', metavar="AMOUNT")
]
IdColumn = Annotated[str | None, options.column("the sites' ids", "--id")]
Direction = Annotated[
    str, Option(metavar="from|to", help="Drive from the sites (stations) or to them (hospitals).")
]


def open_for(
    city: str,
    profile: str | None,
    period: str | None,
    outputs: list[Path] | None = None,
    more: tuple[str, ...] = (),
) -> "City":
    """The city during the period, once the maps to write are known to be possible.

    It may be a scenario. `more` are extensions that only this command writes.
    """
    from georoute.city.build import open_city

    for path in outputs or ():
        from georoute.inputs.writing import MAPS, check_output  # slow to import

        check_output(path, (*MAPS, *more))
    if Path(city).suffix.lower() == ".toml":
        from georoute.scenario.as_city import open_scenario, scenario_city

        opened = scenario_city(*open_scenario(Path(city), profile))
    else:
        opened = open_city(city, profile)
    return opened if period is None else opened.during(period)


def say_if_free_flow(city: "City") -> None:
    """Once, after the results of a command that gives times."""
    from georoute.city.facts import FREE_FLOW, is_free_flow
    from georoute.city.model import facts_of, router_of

    if is_free_flow(router_of(city).network, facts_of(city)):
        say(f"{FREE_FLOW} `georoute calibrate` fits them to trips.")


def write_maps(
    command: str,
    city: "City",
    outputs: list[Path] | None,
    layers: dict[str, "gpd.GeoDataFrame"],
    draw: Callable[["Cartographer"], "Map"],
    title: str | None,
) -> None:
    if title is not None and not any(path.suffix.lower() in _DRAWN for path in outputs or ()):
        note("--title is for a picture or a page, and --out names none.")
    if outputs:
        from georoute.report.maps.site_maps import write_outputs

        write_outputs(city, outputs, layers, draw, command, title)
        say(f"Wrote {', '.join(map(str, outputs))}")


def cap_of(text: str | None) -> "Cap | None":
    """Of --max-demand: a number, or "equal"."""
    if text is None:
        return None
    try:
        return "equal" if text == "equal" else float(text)
    except ValueError:
        raise InputError(f'--max-demand should be a number or "equal", not {text!r}.') from None

"""Commands about what can be reached, and from which site first."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from georoute.cli import options
from georoute.cli.mapping import (
    Direction,
    IdColumn,
    MaxDemand,
    Outputs,
    Sites,
    Title,
    cap_of,
    open_for,
    say_if_free_flow,
    write_maps,
)
from georoute.cli.output import (
    print_json,
    print_table,
    records,
    say,
    tell,
    whole_seconds,
)
from georoute.cli.reading import Read, Reading
from georoute.errors import InputError, note, suggest
from georoute.inputs.site_codes import codes_of

if TYPE_CHECKING:
    import geopandas as gpd


_BAND_FORMS = {
    "when": "",
    "name": "",
    "district": "",
    "from_minutes": "g",
    "minutes": "g",
    "from_metres": ",g",
    "metres": ",g",
    "quantile": "g",
    "at_least": "d",
    "area_km2": ",.1f",
    "road_km": ",.0f",
    "road_share": ".1%",
    "population": ",.0f",
    "population_share": ".1%",
    "expected_share": ".1%",
}


def reach(
    city: options.CityOrScenario,
    sites: Sites,
    minutes: Annotated[
        str | None, options.text("The bands; by default 4,8,12.", metavar="A,B,C")
    ] = None,
    metres: Annotated[
        str | None, options.text("Or bands by road distance.", metavar="A,B,C")
    ] = None,
    rings: Annotated[
        bool, Option("--rings", help="Leave out of each band those within it.")
    ] = False,
    out: Outputs = None,
    title: Title = None,
    direction: Direction = "from",
    at_least: Annotated[
        str, Option(metavar="N,M", help="How many sites must reach a place; 1,2,3 maps the count.")
    ] = "1",
    quantile: Annotated[
        str | None,
        options.text(
            "The time within which this share of drives arrives, such as 0.9; 0.1,0.5,0.9 maps the "
            "probability of arriving in time.",
            metavar="SHARE",
        ),
    ] = None,
    each: Annotated[bool, Option("--each", help="Give each site bands of its own.")] = False,
    districts: Annotated[
        Path | None,
        options.file('Polygons, for each of which the coverage is given, or "osm" for the map\'s.'),
    ] = None,
    add: Annotated[
        list[str] | None,
        options.text("Compare with these sites added. Repeatable.", metavar="POINTS"),
    ] = None,
    close: Annotated[
        list[str] | None,
        options.text(
            "Compare with the site of this name, code or id closed. Repeatable.", metavar="NAME"
        ),
    ] = None,
    close_roads: Annotated[
        Path | None, options.file("Compare with the roads in these shapes closed.")
    ] = None,
    margin_m: Annotated[
        float, Option(metavar="METRES", help="How far from a road a band extends.")
    ] = 100,
    id_column: IdColumn = None,
    weights: options.Weights = None,
    weight_column: options.WeightColumn = None,
    mode: options.Mode = None,
    period: options.Period = None,
    profile: options.Profile = None,
    crs: options.Crs = None,
    sheet: options.Sheet = None,
    read: Read = None,
    as_json: options.Json = False,
) -> None:
    """Map what the sites reach in time, or how that changes. --out times.tif has every time."""
    import pandas as pd

    from georoute.city.model import facts_of, own_districts
    from georoute.coverage.isochrones import isochrones, reach_change
    from georoute.coverage.times_raster import SUFFIXES, write_times
    from georoute.inputs.geodata import read_districts

    files = {"sites": sites, "add": add, "close-roads": close_roads, "weights": weights}
    reading = Reading(read, files | {"districts": districts}, crs)
    opened = open_for(city, profile, period, out, SUFFIXES)
    rasters = [path for path in out or () if path.suffix.lower() in SUFFIXES]
    out = [path for path in out or () if path not in rasters]
    depths = options.numbers(at_least, "--at-least")
    quantiles = None if quantile is None else options.numbers(quantile, "--quantile")
    if rasters and (
        each or add or close or close_roads or len(depths) > 1 or (quantiles or [])[1:]
    ):
        raise InputError(
            "A GeoTIFF holds one time for each place. Leave out --each, --add, --close and "
            "--close-roads, and give one number as --at-least and as --quantile."
        )
    table = reading.sites(opened, "sites", sites, sheet, id_column)
    limits = options.given(minutes=minutes, metres=metres)
    if str(districts) == "osm" and not Path("osm").is_file():
        areas = own_districts(opened)
    else:
        areas = districts and read_districts(reading.described("districts", districts))
    settings: dict[str, Any] = {
        **{key: options.numbers(str(text), f"--{key}") for key, text in limits.items()},
        "at_least": depths,
        "rings": rings,
        "quantile": quantiles,
        "weights": reading.weights(opened, weights, weight_column),
        "direction": direction,
        "mode": mode,
        "margin_m": margin_m,
        "each": each,
        "districts": areas,
    }
    closing = table.index.isin([row for name in close or () for row in _rows_named(table, name)])
    closed = table["name"][closing].tolist()
    bands = isochrones(opened, table, **settings)
    for path in rasters:
        write_times(
            opened,
            table,
            path,
            settings["direction"],
            mode,
            margin_m,
            int(depths[0]),
            metres is not None,
            quantiles[0] if quantiles else None,
        )
        say(f"Wrote {path}")
    if add or close or close_roads:
        added = reading.sites(opened, "add", add) if add else None
        shapes = close_roads and reading.described("close-roads", close_roads)
        changed = opened.close_roads(shapes) if shapes else opened
        after = isochrones(changed, pd.concat([table[~closing], added]), **settings)
        change = reach_change(bands, after)
        bands = pd.concat(
            [bands.assign(when="before"), after.assign(when="after")], ignore_index=True
        )
        layers = {"change": change, "bands": bands}
        write_maps(
            "reach",
            opened,
            out,
            layers | {"sites": _labelled(pd.concat([table, added], ignore_index=True))},
            lambda maker: maker.change(change, table[~closing], added, table[closing], mode),
            title,
        )
    else:
        layers = {"bands": bands}
        write_maps(
            "reach",
            opened,
            out,
            layers | {"sites": _labelled(table)},
            lambda maker: maker.of(bands),
            title,
        )
    if metres is None:
        say_if_free_flow(opened)
    if as_json:
        results = {name: records(layer) for name, layer in layers.items()}
        print_json({**results, "closed": closed} if closed else results)
        return
    if closed:
        tell(f"Closed: {', '.join(closed)}\n")
    _print_bands(
        bands, "population" if weights or facts_of(opened).counted == "people" else "calls"
    )


def _print_bands(bands: "gpd.GeoDataFrame", counted: str) -> None:
    forms = {
        key: form
        for key, form in _BAND_FORMS.items()
        if key in bands and (key != "at_least" or bands[key].max() > 1)
    }
    rows = (
        ["–" if row[key] != row[key] else format(row[key], form) for key, form in forms.items()]
        for row in records(bands)
    )
    texts = sum(not form for form in forms.values())
    print_table(
        [key.replace("_", " ").replace("population", counted) for key in forms], rows, texts
    )
    if "expected_share" in bands:
        tell('"Expected share": the drives that arrive in time, given how much drives vary.')


def cells(
    city: options.CityOrScenario,
    sites: Sites,
    out: Outputs = None,
    direction: Direction = "from",
    margin_m: Annotated[
        float, Option(metavar="METRES", help="How far from a road a cell extends.")
    ] = 300,
    max_demand: MaxDemand = None,
    title: Title = None,
    id_column: IdColumn = None,
    weights: options.Weights = None,
    weight_column: options.WeightColumn = None,
    mode: options.Mode = None,
    period: options.Period = None,
    profile: options.Profile = None,
    crs: options.Crs = None,
    sheet: options.Sheet = None,
    read: Read = None,
    as_json: options.Json = False,
) -> None:
    """Divide the city by the site that reaches each road first."""
    from georoute.coverage.voronoi import network_voronoi

    reading = Reading(read, {"sites": sites, "weights": weights}, crs)
    opened = open_for(city, profile, period, out)
    table = reading.sites(opened, "sites", sites, sheet, id_column)
    settings: dict[str, Any] = {
        "direction": direction,
        "mode": mode,
        "weights": reading.weights(opened, weights, weight_column),
    }
    found = network_voronoi(
        opened, table, margin_m=margin_m, max_demand=cap_of(max_demand), **settings
    )
    layers = {
        "cells": found,
        "sites": _labelled(table).assign(number=found["number"], code=codes_of(table)),
    }
    if max_demand is None and any(path.suffix.lower() == ".gpkg" for path in out or ()):
        layers["roads"] = network_voronoi(opened, table, roads=True, **settings)
    write_maps(
        "cells",
        opened,
        out,
        layers,
        lambda maker: maker.of(found),
        title,
    )
    say_if_free_flow(opened)
    if as_json:
        print_json({"cells": records(found)})
        return
    rows = (
        (
            code,
            row.name,
            f"{row.demand:,.0f}",
            f"{row.demand_share:.1%}",
            whole_seconds(row.mean_s),
            whole_seconds(row.worst_s),
            f"{row.road_km:,.0f}",
        )
        for code, row in zip(codes_of(table), found.itertuples(), strict=True)
    )
    print_table(["code", "site", "demand", "share", "mean s", "worst s", "road km"], rows, 2)


def _labelled(sites: "gpd.GeoDataFrame") -> "gpd.GeoDataFrame":
    """The points with their names, and with their ids if they came with any."""
    return sites[["name", "id", "geometry"] if (sites["id"] != "").any() else ["name", "geometry"]]


def _rows_named(sites: "gpd.GeoDataFrame", name: str) -> list[int]:
    """By name, by the code on the maps, or by id. A row's number counts where sites have none."""
    labels = {"name": sites["name"].tolist(), "code": codes_of(sites), "id": sites["id"].tolist()}
    wanted = _without_zeros(name)
    found = {
        kind: [i for i, label in enumerate(column) if label.casefold() == name.strip().casefold()]
        or [i for i, label in enumerate(column) if _without_zeros(label) == wanted]
        for kind, column in labels.items()
    }
    if wanted and (rows := found["name"] or found["code"] or found["id"]):
        if not found["name"] and found["id"] not in ([], rows):
            note(
                f"{labels['name'][rows[0]]!r} is closed, which the maps mark as {name}. The site "
                f"with the id {name} is {labels['name'][found['id'][0]]!r}; close that by its name."
            )
        return rows
    are_numbered = any(label.isdecimal() for label in (*labels["code"], *labels["id"]))
    if name.isdecimal() and 1 <= int(name) <= len(sites) and not are_numbered:
        return [int(name) - 1]
    raise InputError(f"There is no site {name!r} to close. {suggest(name, sites['name'])}")


def _without_zeros(label: str) -> str:
    label = label.strip().casefold()
    return label.lstrip("0") or "0" if label.isdecimal() else label

"""Commands that route on a city."""

from pathlib import Path
from typing import Annotated

from typer import Option

from georoute.cli import options
from georoute.cli.output import print_json, progress_bar, tell
from georoute.cli.reading import Read, Reading

AnyRoad = Annotated[bool, Option("--any-road", help="Also snap to motorways, tunnels and ferries.")]
MaxOffRoad = Annotated[
    float, Option(min=0, metavar="METRES", help="Refuse points further from a road.")
]


def route(
    city: options.City,
    origin: Annotated[str, options.text("Where to start.", "--from", metavar="LON,LAT")],
    destination: Annotated[str, options.text("Where to go.", "--to", metavar="LON,LAT")],
    out: Annotated[Path | None, options.file("Write the line as .geojson or .gpkg.")] = None,
    mode: options.Mode = None,
    profile: options.Profile = None,
    any_road: AnyRoad = False,
    max_off_road_m: MaxOffRoad = 5000,
    as_json: options.Json = False,
) -> None:
    """Find the fastest route between two points."""
    from georoute.city.build import open_city

    if out:
        from georoute.inputs.writing import LAYERS, check_output

        check_output(out, LAYERS)
    ends = options.point(origin, "--from"), options.point(destination, "--to")
    found = open_city(city, profile).route(
        *ends, mode=mode, any_road=any_road, max_off_road_m=max_off_road_m
    )
    figures = {key: value for key, value in vars(found).items() if key != "geometry"}
    if out:
        import geopandas as gpd

        from georoute.inputs.writing import write_layers

        line = gpd.GeoDataFrame([figures], geometry=[found.geometry], crs=4326)
        write_layers({"route": line}, out, "route")
    if as_json:
        print_json(figures | {"geometry": found.geometry.__geo_interface__})
    elif found.geometry.is_empty:
        tell("There is no route: closures cut the two points off from each other.")
    else:
        tell(f"{found.seconds:,.0f} s, {found.metres / 1000:,.2f} km")
        tell(
            f"Of that, {found.off_road_s:,.0f} s and {found.off_road_m:,.0f} m are between the "
            "points and their roads."
        )


def matrix(
    city: options.City,
    sources: Annotated[
        list[str],
        options.text(
            'A file of points, LON,LAT, "hospitals" or "stations". Repeatable.', metavar="POINTS"
        ),
    ],
    out: Annotated[Path, options.file("A .csv or .parquet table, or an .npy array.")],
    targets: Annotated[
        list[str] | None, options.text("The same; by default the sources.", metavar="POINTS")
    ] = None,
    mode: options.Mode = None,
    profile: options.Profile = None,
    crs: options.Crs = None,
    sheet: options.Sheet = None,
    read: Read = None,
    any_road: AnyRoad = False,
    max_off_road_m: MaxOffRoad = 5000,
    as_json: options.Json = False,
) -> None:
    """Write the travel times, in seconds, between many points."""
    from georoute.city.build import open_city
    from georoute.routing.matrix_files import check_matrix_output

    check_matrix_output(out)
    opened = open_city(city, profile)
    reading = Reading(read, {"sources": sources, "targets": targets}, crs)
    origins = reading.sites(opened, "sources", sources, sheet)
    ends = reading.sites(opened, "targets", targets, sheet) if targets else origins
    with progress_bar("Sources") as progress:
        unreachable = opened.write_matrix(
            origins,
            ends,
            out,
            mode=mode,
            any_road=any_road,
            max_off_road_m=max_off_road_m,
            progress=progress,
        )
    if as_json:
        print_json(
            {
                "sources": len(origins),
                "targets": len(ends),
                "unreachable": unreachable,
                "out": str(out),
            }
        )
    else:
        wrote = f"Wrote {len(origins):,} × {len(ends):,} times to {out}."
        tell(f"{wrote} {unreachable:,} pairs are unreachable." if unreachable else wrote)

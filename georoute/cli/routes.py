"""Commands that route on a city."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from georoute.cli import options
from georoute.cli.mapping import open_for, say_if_free_flow
from georoute.cli.output import print_json, progress_bar, say, tell
from georoute.cli.reading import Read, Reading
from georoute.errors import InputError, note

if TYPE_CHECKING:
    from georoute.city.queries import MatrixWritten
    from georoute.routing.pairs import Wanted

AnyRoad = Annotated[bool, Option("--any-road", help="Also snap to motorways, tunnels and ferries.")]
MaxOffRoad = Annotated[
    float, Option(min=0, metavar="METRES", help="Refuse points further from a road.")
]


def route(
    city: options.CityOrScenario,
    origin: Annotated[str, options.text("Where to start.", "--from", metavar="LON,LAT")],
    destination: Annotated[str, options.text("Where to go.", "--to", metavar="LON,LAT")],
    out: Annotated[Path | None, options.file("Write the line as .geojson or .gpkg.")] = None,
    mode: options.Mode = None,
    period: options.Period = None,
    quantile: options.Quantile = None,
    profile: options.Profile = None,
    any_road: AnyRoad = False,
    max_off_road_m: MaxOffRoad = 5000,
    as_json: options.Json = False,
) -> None:
    """Find the fastest route between two points."""
    if out:
        from georoute.inputs.writing import LAYERS, check_output

        check_output(out, LAYERS)
    ends = options.point(origin, "--from"), options.point(destination, "--to")
    opened = open_for(city, profile, period)
    found = opened.route(
        *ends, mode=mode, any_road=any_road, max_off_road_m=max_off_road_m, quantile=quantile
    )
    say_if_free_flow(opened)
    figures = {key: value for key, value in vars(found).items() if key != "geometry"}
    if out:
        import geopandas as gpd

        from georoute.inputs.writing import write_layers

        line = gpd.GeoDataFrame([figures], geometry=[found.geometry], crs=4326)
        write_layers({"route": line}, out, "route")
        say(f"Wrote {out}")
    if as_json:
        print_json(figures | {"geometry": found.geometry.__geo_interface__})
    elif found.geometry.is_empty:
        tell("There is no route: no open road leads from the one point to the other.")
    else:
        tell(f"{found.seconds:,.0f} s, {found.metres / 1000:,.2f} km")
        tell(
            f"Of that, {found.off_road_s:,.0f} s and {found.off_road_m:,.0f} m are between the "
            "points and their roads."
        )


def matrix(
    city: options.CityOrScenario,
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
    metres: Annotated[
        bool, Option("--metres", help="Add each route's length. An .npy array holds only that.")
    ] = False,
    nearest: Annotated[
        int | None, Option(min=1, metavar="K", help="Keep only each source's K soonest targets.")
    ] = None,
    within_min: Annotated[
        float | None, Option(metavar="MINUTES", help="Keep only the pairs within this time.")
    ] = None,
    per: Annotated[
        str,
        Option(
            metavar="source|target",
            help="With target, keep each target's soonest sources instead, as for stations.",
        ),
    ] = "source",
    id_column: Annotated[
        str | None, options.column("the ids by which to call the points", "--id")
    ] = None,
    rejected: Annotated[
        Path | None, options.file("Set aside the points that cannot be used, and list them here.")
    ] = None,
    mode: options.Mode = None,
    period: options.Period = None,
    quantile: options.Quantile = None,
    profile: options.Profile = None,
    crs: options.Crs = None,
    sheet: options.Sheet = None,
    read: Read = None,
    any_road: AnyRoad = False,
    max_off_road_m: MaxOffRoad = 5000,
    as_json: options.Json = False,
) -> None:
    """Write the travel times, in seconds, between many points: all pairs, or the near ones."""
    from georoute.city.model import router_of
    from georoute.city.placing import Placer
    from georoute.city.queries import near_pairs, write_placed
    from georoute.inputs.coordinates import BadPointError
    from georoute.routing.matrix_files import check_matrix_output, is_array

    wanted = near_pairs(nearest, None if within_min is None else 60 * within_min, per, metres)
    file = check_matrix_output(out, wanted)
    if quantile is not None and metres and is_array(file):
        note(f"--quantile changes nothing: {out} holds metres, and no times.")
    if id_column is not None and is_array(file):
        note(
            f"{out} is an array, which holds no ids: its rows and columns are in the files' order."
        )
    opened = open_for(city, profile, period)
    placer = Placer(
        router_of(opened).at_quantile(quantile), max_off_road_m, any_road, rejected or False
    )
    given = {"sources": sources, "targets": targets} if targets else {"sources": sources}
    reading = Reading(read, given, crs)
    try:
        placed = placer.place(reading.points(opened, given, sheet, id_column, bool(rejected)))
    except BadPointError as error:
        raise InputError(f"{error} To set such points aside, add --rejected FILE.") from None
    origins, ends = placed[0], placed[-1]
    with progress_bar("Sources" if wanted.outbound else "Targets") as progress:
        written = write_placed(placer.router, origins, ends, file, wanted, mode, progress)
    if not (metres and is_array(file)):
        say_if_free_flow(opened)
    counts = {"sources": len(origins.kept), "targets": len(ends.kept)}
    set_aside = sum(len(each.good) - len(each.kept) for each in placed)
    if as_json:
        print_json(counts | vars(written) | {"set_aside": set_aside, "out": str(out)})
        return
    tell(_what_was_written(written, wanted, out, **counts))
    if set_aside:
        tell(f"Points set aside: {set_aside:,}. They are listed in {rejected}.")


def _what_was_written(
    written: "MatrixWritten", wanted: "Wanted", out: Path, sources: int, targets: int
) -> str:
    if wanted.is_all:
        what = "routes' lengths" if out.suffix.lower() == ".npy" else "times and lengths"
        wrote = f"Wrote {sources:,} × {targets:,} {what if wanted.metres else 'times'} to {out}."
        lost = f" {written.unreachable:,} pairs are unreachable." if written.unreachable else ""
        return wrote + lost
    whose, which = ("sources", "targets") if wanted.outbound else ("targets", "sources")
    chosen = f"the nearest {wanted.k:,} of the {which}" if wanted.k else f"the {which}"
    limit = "" if wanted.within_s is None else f" within {wanted.within_s / 60:g} min"
    wrote = (
        f"Wrote {written.pairs:,} pairs to {out}: for each of the {whose}, {chosen}{limit}, "
        "driving from source to target."
    )
    count = sources if wanted.outbound else targets
    if written.unreachable:
        wrote += f" {written.unreachable:,} of those rows are blank, since too few have a way."
    return wrote + (f" None for {written.alone:,} of {count:,} {whose}." if written.alone else "")

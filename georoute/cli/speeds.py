"""The command that gives a city measured speeds."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from georoute.cli import options
from georoute.cli.output import print_json, say, tell
from georoute.cli.reading import Read, Reading

_SOURCES = (
    "A table of pairs of OSM nodes with a speed or a week of speeds, a layer of lines, or a "
    ".graphml file with travel_time."
)


def speeds(
    city: options.City,
    file: Annotated[Path, Argument(metavar="SPEEDS", help=_SOURCES)],
    out: Annotated[Path, options.file("The city file to write.")],
    period: Annotated[
        str | None,
        options.text('When they hold, as in "mon-fri 07:00-09:30"; by default all week.'),
    ] = None,
    name: Annotated[str | None, options.text("For a new period.", metavar="NAME")] = None,
    speed: Annotated[str | None, options.column("the speeds")] = None,
    time: Annotated[str | None, options.column("the driving times")] = None,
    mode: Annotated[
        str | None,
        options.text("The mode that was measured; by default all take them.", metavar="NAME"),
    ] = None,
    profile: options.Profile = None,
    crs: options.Crs = None,
    read: Read = None,
    as_json: options.Json = False,
) -> None:
    """Give a city's roads measured speeds, for the whole week or for a period of it."""
    from georoute.city.build import open_city
    from georoute.storage.array_file import check_city_output

    check_city_output(out)
    columns = options.given(speed=speed, time=time)
    source = Reading(read, {"speeds": file}, crs).described(
        "speeds", file, columns, ["speed", "time"]
    )
    measured = open_city(city, profile).with_speeds(source, period, name=name, mode=mode)
    measured.save(out)
    facts = measured.info()
    if as_json:
        print_json(facts)
        return
    change = facts["changes"][-1]
    tell(f"{change['road_km']:,.1f} of {facts['road_km']:,.0f} km have {change['change']}.")
    say(f"Wrote {out}")

"""Commands that build and describe a city."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument

from georoute.cli import options
from georoute.cli.output import counted, print_json, print_pairs, say
from georoute.cli.reading import Read, Reading
from georoute.errors import listed, note

if TYPE_CHECKING:
    from georoute.city.facts import CityInfo


def build(
    out: Annotated[Path, options.file("The city file to write.")],
    source: Annotated[
        str | None,
        Argument(
            metavar="SOURCE",
            help=(
                "An .osm.pbf, .osm, .osm.gz, .osm.bz2 or .graphml file. Without it, the area is "
                "downloaded."
            ),
        ),
    ] = None,
    place: Annotated[
        str | None, options.text("A place to look up, such as 'Madrid, Spain'.", metavar="NAME")
    ] = None,
    bbox: Annotated[
        str | None, options.text("Keep only this box, in degrees.", metavar="W,S,E,N")
    ] = None,
    boundary: Annotated[Path | None, options.file("Keep only these polygons.")] = None,
    profile: options.Profile = None,
    read: Read = None,
    as_json: options.Json = False,
) -> None:
    """Build a study city from a map."""
    from georoute.city.build import build_city, example_city
    from georoute.storage.array_file import check_city_output

    check_city_output(out)
    reading = Reading(read, {"boundary": boundary})
    area = boundary and reading.described("boundary", boundary)
    if source == "example" and not (place or bbox or boundary):
        city = example_city(profile or "ambulance")
    else:
        city = build_city(
            source, profile or "ambulance", place=place, bbox=bbox, boundary=area, progress=say
        )
    city.save(out)
    _describe(city.info(), as_json)
    say(f"Wrote {out}")


def info(
    city: options.City, profile: options.Profile = None, as_json: options.Json = False
) -> None:
    """Say what a city holds, and what was dropped from its map."""
    from georoute.city.build import open_city

    facts = open_city(city, profile).info()
    for warning in facts["warnings"]:
        note(f"{facts['name']}: {warning}")
    _describe(facts, as_json)


def _describe(facts: "CityInfo", as_json: bool) -> None:
    if as_json:
        print_json(facts)
        return
    classes = ", ".join(
        f"{name} {km:,.0f}" for name, km in list(facts["road_km_by_class"].items())[:5]
    )
    calibration, parts = facts["calibration"], [f"{km:,.1f}" for km in facts["road_km_by_part"]]
    print_pairs(
        [
            ("City", facts["name"]),
            ("Profile", f"{facts['profile']} (modes: {', '.join(facts['modes'])})"),
            (
                "Calibrated",
                calibration
                and (
                    f"to {calibration['trips']:,} trips, with a start-up of "
                    f"{calibration['start_up_s']:.0f} s"
                ),
            ),
            ("Junctions", f"{facts['junctions']:,}"),
            ("Roads", f"{facts['road_km']:,.0f} km ({classes})"),
            ("Separate parts", f"{listed(parts)} km" if len(parts) > 1 else None),
            ("Extent", ",".join(f"{edge:.4f}" for edge in facts["bbox"])),
            (
                "On the map",
                f"{facts['hospitals']} hospitals, {facts['stations']} ambulance stations",
            ),
            (
                "Ways used",
                f"{facts['usable_ways']:,}, of which {facts['clipped_ways']:,} are clipped",
            ),
            ("Ways dropped", counted(facts["dropped_ways"])),
            ("Cut off", f"{facts['cut_off_km']:,.1f} km that cannot be both reached and left"),
            ("Barriers", f"{facts['blocking_barriers']:,} that block the vehicle"),
            ("Turn restrictions", f"{facts['restrictions_applied']:,} applied"),
            ("  not applied", counted(facts["restrictions_not_applied"])),
        ]
    )

"""The command that fits a city to observed trips."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument

from georoute.cli import options
from georoute.cli.output import print_json, print_table, say, still_working, tell
from georoute.cli.reading import Read, Reading
from georoute.inputs.values.week import hour_name

if TYPE_CHECKING:
    from georoute.city.facts import CalibrationSummary


def calibrate(
    city: options.City,
    trips: Annotated[
        Path,
        Argument(
            metavar="TRIPS",
            help="A table of trips: both ends, the duration and, if known, the departure.",
        ),
    ],
    out: Annotated[Path, options.file("The calibrated city to write.")],
    rejected: options.Rejected = None,
    mode: Annotated[
        str | None,
        options.text("The mode in which the trips were driven; by default siren.", metavar="NAME"),
    ] = None,
    profile: options.Profile = None,
    crs: options.Crs = None,
    where: options.Where = None,
    sheet: options.Sheet = None,
    date_order: options.DateOrder = None,
    timezone: options.Timezone = None,
    read: Read = None,
    as_json: options.Json = False,
) -> None:
    """Learn speeds by road and hour, and how drives vary, from observed trips."""
    from georoute.city import calibration
    from georoute.city.build import open_city
    from georoute.inputs.writing import TABLES, check_output, write_table
    from georoute.storage.array_file import check_city_output

    check_city_output(out)
    if rejected:
        check_output(rejected, TABLES[:3])
    flags = {
        "crs": crs,
        "where": where,
        "sheet": sheet,
        "date_order": date_order,
        "timezone": timezone,
    }
    source = Reading(read, {"trips": trips}).described(
        "trips", trips, options.given(**flags), flags
    )
    with still_working("Fitting"):
        found = calibration.calibrate(open_city(city, profile), source, mode=mode)
    found.city.save(out)
    if rejected:
        write_table(found.rejected, rejected)
    say(f"Wrote {out}")
    if as_json:
        print_json(found.summary)
        return
    _print_model(found.summary)
    _print_errors(found.summary)


def _print_model(summary: "CalibrationSummary") -> None:
    tell(
        f"Fitted to {summary['trips']:,} trips: a start-up time of {summary['start_up_s']:.0f} s, "
        f"and speeds by {', '.join(summary['learnt'])}.\n"
    )
    print_table(
        ["road class", "km driven", "km/h before", "km/h after"],
        (
            (c["class"], f"{c['km']:,.0f}", f"{c['kmh_before']:.0f}", f"{c['kmh_after']:.0f}")
            for c in summary["classes"]
        ),
    )
    if "hour" in summary["learnt"]:
        paces = summary["pace_by_hour"]
        slow, fast = (
            f"{pace:.2f} at {hour_name(paces.index(pace))}" for pace in (max(paces), min(paces))
        )
        tell(f"\nThe hour multiplies driving times by between {fast} and {slow}.")
    elif summary["pace_by_hour"]:
        tell("\nThe trips show no clear change with the hour.")
    if summary["scatter"]:
        tell("\nFour drives in five take between these times:\n")
        print_table(
            ["usual s", "10th percentile s", "90th percentile s"],
            ([f"{seconds:,.0f}" for seconds in row.values()] for row in summary["scatter"]),
            left=0,
        )


def _print_errors(summary: "CalibrationSummary") -> None:
    held_out = "days" if summary["held_out_days"] else "trips"
    tell(f"\nErrors on {held_out} that were held out of the fit:\n")
    print_table(
        ["model", "mean absolute s", "median s", "mean bias"],
        (
            (
                m["model"],
                f"{m['mean_absolute_error_s']:.1f}",
                f"{m['median_error_s']:+z.1f}",
                f"{m['mean_bias']:+z.1%}",
            )
            for m in summary["held_out"]
        ),
    )
    gain = summary["gain_over_straight_line_s"]
    verdict = "no clearer a guide than"
    if not gain["low"] <= 0 <= gain["high"]:
        verdict = "better than" if gain["low"] > 0 else "worse than"
    tell(
        f"\nThe calibrated roads are {verdict} a straight line here: they cut the error by "
        f"{gain['mean']:.1f} s (95% interval {gain['low']:.1f} to {gain['high']:.1f})."
    )
    tell(
        f"The mean bias is {summary['mean_bias']:+z.1%}: the fitted times are medians, which long "
        "delays do not move. Quantiles, expected shares and simulations include those."
    )

"""Commands about where to wait."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from georoute.cli import options
from georoute.cli.mapping import (
    POINTS,
    MaxDemand,
    Outputs,
    Title,
    cap_of,
    open_for,
    say_if_free_flow,
    write_maps,
)
from georoute.cli.output import (
    print_json,
    print_pairs,
    print_table,
    progress_bar,
    records,
    say,
    still_working,
    tell,
    whole_seconds,
)
from georoute.cli.reading import Read, Reading
from georoute.errors import InputError
from georoute.inputs.site_codes import codes_of

if TYPE_CHECKING:
    import pandas as pd

    from georoute.siting.cvt_comparison import CvtComparison


def site(
    city: options.CityOrScenario,
    model: Annotated[
        str,
        Option(
            metavar="NAME",
            help="p-median, p-center, set-covering, maximal-covering, mexclp or double-standard.",
        ),
    ] = "p-median",
    k: Annotated[
        int | None,
        options.text(
            "How many sites, with those kept; in the last two models, ambulances.",
            "-k",
            "--k",
            metavar="N",
        ),
    ] = None,
    keep: Annotated[
        list[str] | None, options.text(f"Sites that stay. {POINTS}", metavar="POINTS")
    ] = None,
    add: Annotated[
        int | None, options.text("How many sites to add to those kept.", metavar="N")
    ] = None,
    candidates: Annotated[
        list[str] | None,
        options.text("Where sites may go; by default any junction.", metavar="POINTS"),
    ] = None,
    minutes: Annotated[
        float | None, options.text("The time within which demand is covered.", metavar="MIN")
    ] = None,
    outer_minutes: Annotated[
        float | None,
        options.text(
            "The double standard's second time; by default twice the first.", metavar="MIN"
        ),
    ] = None,
    alpha: Annotated[
        float, Option(metavar="SHARE", help="What the double standard must cover within --minutes.")
    ] = 0.9,
    busy: Annotated[
        float, Option(metavar="SHARE", help="How often an ambulance is busy, for mexclp.")
    ] = 0.3,
    capacity: Annotated[
        int | None, options.text("The most ambulances at a site.", metavar="N")
    ] = None,
    max_demand: Annotated[
        float | None, options.text("The most demand that a site can serve.", metavar="AMOUNT")
    ] = None,
    quantile: options.Quantile = None,
    probabilistic: Annotated[
        bool,
        Option(
            "--probabilistic",
            help="In maximal-covering and mexclp, count demand by its chance of being reached.",
        ),
    ] = False,
    time_limit_s: Annotated[
        float, Option("--time-limit-s", "--time-limit", metavar="SECONDS", help="For the solver.")
    ] = 60,
    out: Outputs = None,
    title: Title = None,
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
    """Choose sites by a siting model."""
    from georoute.city.model import router_of
    from georoute.siting.choose import choose_sites

    reading = Reading(read, {"keep": keep, "candidates": candidates, "weights": weights}, crs)
    opened = open_for(city, profile, period, out)
    demand = reading.weights(opened, weights, weight_column)
    kept, offered = (
        reading.sites(opened, name, given, sheet) if given else None
        for given, name in ((keep, "keep"), (candidates, "candidates"))
    )
    with still_working("Choosing sites"):
        found = choose_sites(
            opened,
            model,
            k,
            keep=kept,
            add=add,
            candidates=offered,
            weights=demand,
            minutes=minutes,
            outer_minutes=outer_minutes,
            alpha=alpha,
            busy=busy,
            capacity=capacity,
            max_demand=max_demand,
            time_limit_s=time_limit_s,
            mode=mode,
            quantile=quantile,
            probabilistic=probabilistic,
        )
    sites, summary = found.sites, found.summary
    layers, capped = {"sites": sites}, found.assignment is not None
    if capped:
        layers["assignment"] = found.assignment
    write_maps("site", opened, out, layers, lambda maker: maker.of(found), title)
    say_if_free_flow(opened)
    if as_json:
        print_json(summary | {"chosen": records(sites)})
        return
    rows = (
        (
            code,
            f"{row.name} (kept)" if row.kept else row.name,
            f"{row.lon:.5f},{row.lat:.5f}",
            row.ambulances,
            f"{row.demand:,.0f}",
            whole_seconds(row.mean_s),
        )
        for code, row in zip(codes_of(sites), sites.itertuples(), strict=True)
    )
    served = "assigned demand" if capped else "nearest demand"
    print_table(["code", "site", "lon,lat", "ambulances", served, "mean s"], rows, 3)
    error, lost = summary.get("aggregation_error"), summary["unreachable_share"]
    tell()
    print_pairs(
        [
            (
                f"{router_of(opened).network.travel.title()} time"
                + (f" at quantile {quantile:g}" if quantile else ""),
                (
                    f"mean {summary['mean_s']:,.0f} s, 90% within {summary['p90_s']:,.0f} s, worst "
                    f"{summary['worst_s']:,.0f} s"
                ),
            ),
            (
                "Out of reach",
                f"{lost:.1%} of the demand, which those times leave out" if lost else None,
            ),
            (
                "Covered",
                minutes and f"{summary['covered_share']:.1%} of the demand within {minutes:g} min",
            ),
            (
                "Expected",
                f"{summary['expected_share']:.1%} of drives arrive in that time"
                if "expected_share" in summary
                else None,
            ),
            (
                "Gap",
                (
                    "none: optimal"
                    if summary["optimal"]
                    else f"at most {summary['gap']:.2%} from the optimum"
                )
                + f" among {summary['candidates']:,} candidates",
            ),
            (
                "Aggregation",
                None
                if error is None or capped
                else (
                    f"{summary['demand_cells']:,} cells of demand overstate the mean by "
                    f"{abs(error):.2%}"
                ),
            ),
        ]
    )


def compare_cvt(
    city: options.CityOrScenario,
    k: Annotated[
        str, Option("-k", "--k", metavar="A,B,C", help="The numbers of sites.")
    ] = "4,8,12",
    seeds: Annotated[
        int, Option(min=1, metavar="N", help="Samples of demand to fit and to judge on.")
    ] = 5,
    starts: Annotated[int, Option(min=1, metavar="N", help="Random starts for each CVT.")] = 20,
    out: Annotated[
        Path | None,
        options.text("A folder for the tables, sites, cells and figures.", metavar="DIR"),
    ] = None,
    cell_m: Annotated[
        float, Option(metavar="METRES", help="The side of the Euclidean method's cells.")
    ] = 300,
    squared: Annotated[
        bool, Option("--squared", help="Let the road CVT minimise squared time.")
    ] = False,
    seed: Annotated[int, Option(min=0, metavar="N", help="The random seed.")] = 0,
    max_demand: MaxDemand = None,
    simulate: Annotated[
        float | None,
        options.text(
            "Also simulate each layout, and both CVT rules, with this many calls a day.",
            metavar="CALLS",
        ),
    ] = None,
    changes: options.Changes = None,
    weights: options.Weights = None,
    weight_column: options.WeightColumn = None,
    mode: options.Mode = None,
    period: options.Period = None,
    profile: options.Profile = None,
    crs: options.Crs = None,
    read: Read = None,
    as_json: options.Json = False,
) -> None:
    """Compare Euclidean layouts with road-network CVT and k-medoids."""
    from georoute.siting import cvt_comparison

    if changes and simulate is None:
        raise InputError("--set changes the scenario of --simulate. Give that too.")
    if max_demand is not None and out is None:
        raise InputError("--max-demand adds cells to the files of --out. Give that too.")
    folder = out and out.expanduser()
    if folder:
        from georoute.report.maps.cvt_figures import check_cvt_folder

        check_cvt_folder(folder, filter(None, (city, weights, profile)))
    opened = open_for(city, profile, period)
    demand = Reading(read, {"weights": weights}, crs).weights(opened, weights, weight_column)
    counts = options.numbers(k, "-k")
    if not all(count.is_integer() for count in counts):
        raise InputError(f"-k should be whole numbers, not {k}.")
    with progress_bar("Fitting") as progress:
        found = cvt_comparison.compare_cvt(
            opened, map(int, counts), seeds=seeds, starts=starts, weights=demand, cell_m=cell_m,
            squared=squared, mode=mode, seed=seed, progress=progress,
            max_demand=cap_of(max_demand),
        )  # fmt: skip
    response = None
    if simulate is not None:
        from georoute.workflow.cvt_response import simulate_cvt

        with still_working("Simulating"):
            keys = options.key_values(changes, "--set")
            response = simulate_cvt(opened, found, simulate, changes=keys)
    if folder:
        from georoute.report.maps.cvt_figures import write_cvt_comparison

        with still_working("Drawing"):
            write_cvt_comparison(opened, found, response, folder)
        say(f"Wrote the tables, sites, cells and figures to {folder}")
    say_if_free_flow(opened)
    if as_json:
        tables = {"table": found.table, "convergence": found.convergence, "response": response}
        shown = {name: records(table) for name, table in tables.items() if table is not None}
        print_json({**shown, "findings": found.findings})
        return
    _print_comparison(found)
    if response is not None:
        _print_response(response)


def _interval(low: float, high: float, form: str) -> str:
    return f" ({low:{form}} to {high:{form}})" if low < high else ""


def _print_comparison(found: "CvtComparison") -> None:
    strongest = found.strongest_euclidean
    rows = (
        (
            r.k,
            r.method,
            f"{r.mean_s:.0f}" + _interval(r.mean_low_s, r.mean_high_s, ".0f"),
            "" if r.method == strongest[r.k] else f"{r.against_strongest_share:+z.1%}",
            f"{r.objective_gain_s:z.0f} / {r.placement_gain_s:z.0f} / {r.road_times_gain_s:z.0f}",
            f"{r.p90_s:.0f}",
            f"{r.misassigned_share:.1%}",
        )
        for r in found.table.itertuples()
    )
    headings = ["k", "method", "mean s (95%)", "vs strongest", "gain s", "90% s", "wrong site"]
    print_table(headings, rows, 2)
    tell("Times are by road, on calls that were not used for fitting.")
    tell('"Vs strongest": against the Euclidean layout with the least mean.')
    tell('"Gain": on the Euclidean CVT, from the objective / where a site may stand / road times.')
    tell('"Wrong site": demand whose nearest site in a straight line is not the soonest by road.')
    for finding in found.findings:
        tell(f"\n{finding}")


def _print_response(response: "pd.DataFrame") -> None:
    rows = (
        (
            r.k,
            r.layout if r.redeploy == "home" else f"redeployed by {r.redeploy}",
            f"{r.mean_response_s:.0f}",
            ""
            if r.against in (r.redeploy, r.redeploy == "home" and r.layout)
            else f"{r.change_s:+z.0f}" + _interval(r.change_low_s, r.change_high_s, "+z.0f"),
            f"{r.km_per_unit_day:.0f}",
        )
        for r in response.itertuples()
    )
    tell()
    print_table(["k", "simulated", "response s", "change s (95%)", "km a unit and day"], rows, 2)
    tell("Changes are on the same calls: from the strongest Euclidean layout, or euclidean-cvt.")

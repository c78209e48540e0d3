"""Commands about where to wait."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from georoute.cli import options
from georoute.cli.mapping import POINTS, Outputs, open_for, write_maps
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
    from georoute.report.maps.drawing import Map
    from georoute.report.maps.site_maps import Cartographer


def site(
    city: options.City,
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
    time_limit_s: Annotated[
        float, Option("--time-limit-s", "--time-limit", metavar="SECONDS", help="For the solver.")
    ] = 60,
    out: Outputs = None,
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
    from georoute.coverage.voronoi import assigned_cells, network_voronoi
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
        )
    sites, summary = found.sites, found.summary
    title = f"{len(sites)} sites by {summary['model']}"
    if staying := int(sites["kept"].sum()):
        title = f"Sites by {summary['model']}: {staying} kept, then {len(sites) - staying} new"
    layers, capped = {"sites": sites}, found.assignment is not None
    if capped:
        layers["assignment"], title = found.assignment, f"{title}, with demand capped"

    def draw(maker: "Cartographer") -> "Map":
        if capped:
            cells = assigned_cells(opened, sites, found.assignment, mode)
            return maker.cells(cells, sites, title, "assigned to one site")
        return maker.cells(network_voronoi(opened, sites, weights=demand, mode=mode), sites, title)

    write_maps("site", opened, out, layers, draw)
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
                f"{router_of(opened).network.travel.title()} time",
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
    city: options.City,
    k: Annotated[
        str, Option("-k", "--k", metavar="A,B,C", help="The numbers of sites.")
    ] = "4,8,12",
    seeds: Annotated[
        int, Option(min=1, metavar="N", help="Samples of demand to fit and to judge on.")
    ] = 5,
    starts: Annotated[int, Option(min=1, metavar="N", help="Random starts for each CVT.")] = 20,
    out: Annotated[
        Path | None,
        options.text("A folder for the table, sites, maps and convergence curves.", metavar="DIR"),
    ] = None,
    cell_m: Annotated[
        float, Option(metavar="METRES", help="The side of the Euclidean method's cells.")
    ] = 300,
    squared: Annotated[
        bool, Option("--squared", help="Let the road CVT minimise squared time.")
    ] = False,
    seed: Annotated[int, Option(min=0, metavar="N", help="The random seed.")] = 0,
    weights: options.Weights = None,
    weight_column: options.WeightColumn = None,
    mode: options.Mode = None,
    period: options.Period = None,
    profile: options.Profile = None,
    crs: options.Crs = None,
    read: Read = None,
    as_json: options.Json = False,
) -> None:
    """Compare Euclidean CVT, road-network CVT and k-medoids."""
    from georoute.siting import cvt_comparison

    folder = out and out.expanduser()
    if folder:
        from georoute.report.maps.site_maps import check_cvt_folder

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
        )  # fmt: skip
    if folder:
        from georoute.report.maps.site_maps import write_cvt_comparison

        write_cvt_comparison(opened, found, demand, mode, folder)
        say(f"Wrote table.csv, sites.geojson, maps.png and convergence.png to {folder}")
    if as_json:
        print_json({"table": records(found.table), "convergence": records(found.convergence)})
        return

    def interval(low: float, high: float, form: str) -> str:
        return f" ({low:{form}} to {high:{form}})" if low < high else ""

    rows = (
        (
            r.k,
            r.method,
            f"{r.mean_s:.0f}" + interval(r.mean_low_s, r.mean_high_s, ".0f"),
            ""
            if r.method == cvt_comparison.EUCLIDEAN
            else f"{r.change_share:+z.1%}"
            + interval(r.change_low_share, r.change_high_share, "+z.1%"),
            f"{r.p90_s:.0f}",
            f"{r.misassigned_share:.1%}",
        )
        for r in found.table.itertuples()
    )
    print_table(
        ["k", "method", "mean s (95% interval)", "against Euclidean", "90% within s", "wrong site"],
        rows,
        2,
    )
    tell("Times are by road, on calls that were not used for fitting.")
    tell('"Wrong site": demand whose nearest site in a straight line is not the soonest by road.')

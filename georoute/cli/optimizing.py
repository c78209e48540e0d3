"""The command that chooses shifts and stations."""

from pathlib import Path
from typing import Annotated

from typer import Option

from georoute.cli import options
from georoute.cli.output import print_json, print_text_table, resumable, say, tell


def optimize(
    scenario: options.Scenario,
    out: Annotated[
        Path, Option(metavar="DIR", help="The folder for scenario.toml, the roster and the pages.")
    ] = Path("plan"),
    changes: options.Changes = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    restart: Annotated[
        bool, Option("--restart", help="Discard an interrupted search instead of resuming it.")
    ] = False,
    as_json: options.Json = False,
) -> None:
    """Choose shifts and stations: by default, the most calls on time for today's unit-hours."""
    from georoute.planning.optimizing.outcome import Outcome
    from georoute.report import plan_tables
    from georoute.report.posting import POSTING_PAGE
    from georoute.workflow import optimizing

    with resumable("Optimizing") as progress:
        found = optimizing.optimize(
            scenario,
            out,
            changes=options.key_values(changes, "--set"),
            workers=workers,
            scheduler=scheduler,
            restart=restart,
            progress=progress,
        )
    if as_json:
        print_json({"scenario": str(found.scenario), **found.data})
        say(f"Report: {out / optimizing.PAGE}")
        return
    outcome = Outcome.model_validate(found.data)
    for table in (plan_tables.beside_today(outcome), plan_tables.standards(outcome)):
        if table:
            print_text_table(table)
            tell()
    for line in (outcome.finding, *outcome.cautions):
        tell(line)
    tell(f"\nReport: {out / optimizing.PAGE}\nRoster: {out / optimizing.ROSTER}")
    if (out / POSTING_PAGE).exists():
        tell(f"Posting plan: {out / POSTING_PAGE}")
    tell(f"Next: georoute run {found.scenario}")

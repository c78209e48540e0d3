"""Joins finished runs into calls.parquet and summary.json, one run in memory at a time."""

import json
import platform
from collections.abc import Iterator
from importlib.metadata import version
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet

from georoute._version import __version__
from georoute.analysis.findings import alarms
from georoute.analysis.fits import fit_results, with_fits
from georoute.analysis.measures import Comparison, policy_result
from georoute.analysis.patches import Patches
from georoute.analysis.standards import JUDGED_COLUMNS, judge, over_fits
from georoute.analysis.standards_words import standards_met
from georoute.analysis.summary import PolicyResult, StandardResult, Summary
from georoute.analysis.tally import Tally, numbers
from georoute.analysis.what_was_run import variant_result
from georoute.arrays import json_ready
from georoute.inputs.writing import write_table
from georoute.scenario.model import Model
from georoute.scenario.variants import StudyPlan, Variant
from georoute.study import results
from georoute.study.folder.checkpoints import Checkpoints
from georoute.study.workers.sharing import RunId

_CALLS_PER_PATCH = 60


def collect(
    plan: StudyPlan, runs: Checkpoints, folder: Path
) -> tuple[dict[str, Any], Patches, list[Tally]]:
    """Write the tables. Returns the summary, and for the maps the first variant's sums by patch."""
    rows: list[PolicyResult] = []
    variants, notes, first = [], list(plan.notes), None
    with _CallsFile(folder / results.CALLS) as calls:
        for index, variant in enumerate(plan.variants):
            if variant.alternative:
                continue
            patches, tallies = _tally(index, variant, runs, calls)
            first = first or (patches, tallies)
            own = list(_rows(index, variant, runs, tallies))
            fitted = [index, *_alternatives(plan, index)]
            own = [_with_standards(row, i, fitted, plan, runs) for i, row in enumerate(own)]
            if fitted[1:]:
                others = [
                    fit_results(_tally(i, plan.variants[i], runs, None)[1]) for i in fitted[1:]
                ]
                earlier = {row.name: row for row in reversed(rows)}
                by_policy = zip(own, zip(fit_results(tallies), *others, strict=True), strict=True)
                own = [with_fits(row, list(fits), earlier.get(row.name)) for row, fits in by_policy]
            rows += own
            variants.append(variant_result(variant, own))
            notes += alarms(own)
    for name, history in plan.variants[0].logs.items():
        if history.log.ledger.summary():
            write_table(history.log.ledger.rejected(), folder / results.REJECTED.format(name))
    libraries = {name: version(name) for name in ("numpy", "numba", "scipy", "pandas")}
    summary = Summary(
        standards=[standards_met(row) for row in rows if row.standards],
        format_version=results.FORMAT_VERSION,
        policies=rows,
        variants=variants,
        notes=list(dict.fromkeys(notes)),
        versions={"georoute": __version__, "python": platform.python_version(), **libraries},
    )
    data = json_ready(summary.model_dump())
    (folder / results.SUMMARY).write_text(json.dumps(data, indent=1, allow_nan=False) + "\n")
    assert first is not None
    return data, *first


class _CallsFile:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._writer: pyarrow.parquet.ParquetWriter | None = None

    def __enter__(self) -> "_CallsFile":
        return self

    def __exit__(self, *_: object) -> None:
        if self._writer:
            self._writer.close()

    def add(self, calls: pa.Table, **labels: object) -> None:
        for position, (name, value) in enumerate(labels.items()):
            calls = calls.add_column(position, name, pa.repeat(value, len(calls)))
        text = [field.name for field in calls.schema if field.type == pa.string()]
        self._writer = self._writer or pyarrow.parquet.ParquetWriter(
            self._path, calls.schema, use_dictionary=text, write_statistics=list(labels)
        )
        self._writer.write_table(calls)


def _alternatives(plan: StudyPlan, index: int) -> list[int]:
    """The variants of the other fits, which follow this one."""
    following = range(index + 1, len(plan.variants))
    return list(takewhile(lambda i: plan.variants[i].alternative, following))


def _with_standards(
    row: PolicyResult, policy: int, fitted: list[int], plan: StudyPlan, runs: Checkpoints
) -> PolicyResult:
    def judged(index: int) -> list[StandardResult]:
        variant = plan.variants[index]
        run_ids = (RunId(index, policy, r) for r in range(variant.scenario.replications))
        return judge(variant.model, (runs.load(run_id, JUDGED_COLUMNS) for run_id in run_ids))

    by_fit = list(map(judged, fitted))
    return row.model_copy(update={"standards": over_fits(by_fit) if fitted[1:] else by_fit[0]})


def tallies_of(plan: StudyPlan, runs: Checkpoints) -> list[Tally]:
    """Of each policy of the first variant."""
    return _tally(0, plan.variants[0], runs, None)[1]


def patches_for(model: Model, runs: int) -> Patches:
    """As many as that number of its runs will fill."""
    area, calls = model.area, model.arrivals.expected_calls * runs
    wanted = int(np.clip(calls / _CALLS_PER_PATCH, 20, 700))
    return Patches.over(area.router.lonlat(area.demand.spots), area.demand.weights, wanted)


def _tally(
    index: int, variant: Variant, runs: Checkpoints, calls: _CallsFile | None
) -> tuple[Patches, list[Tally]]:
    model, replications = variant.model, variant.scenario.replications
    patches = patches_for(model, replications)
    tallies = [Tally(model, replications, patches) for _ in model.policies]
    for policy, tally in enumerate(tallies):
        for replication in range(replications):
            run = runs.load(RunId(index, policy, replication))
            tally.add(run)
            name = model.policies[policy].name
            if calls:
                calls.add(run.calls, policy=name, variant=variant.label, replication=replication)
    return patches, tallies


def _rows(
    index: int, variant: Variant, runs: Checkpoints, tallies: list[Tally]
) -> Iterator[PolicyResult]:
    model = variant.model
    ends = [tally.all.histogram.quantile(0.99) for tally in tallies]
    longest = np.nanmax([1.25 * model.area.service.priorities[0].target_s, *ends])
    among = Comparison(model, variant.label, tallies[0], float(longest))
    for number, (policy, tally) in enumerate(zip(model.policies, tallies, strict=True)):
        run_ids = (RunId(index, number, r) for r in range(variant.scenario.replications))
        responses = (
            numbers(runs.load(run_id, ["response_s"]).calls, "response_s") for run_id in run_ids
        )
        yield policy_result(among, policy, tally, responses)

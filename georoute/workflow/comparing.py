"""A plan beside today's service on the same calls, in the report that compares policies."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from georoute._version import __version__
from georoute.analysis.findings import alarms
from georoute.analysis.fits import fit_results, with_fits
from georoute.analysis.measures import Comparison, policy_result
from georoute.analysis.patches import Patches
from georoute.analysis.standards import JUDGED_COLUMNS, judge, over_fits
from georoute.analysis.summary import PolicyResult, Summary
from georoute.analysis.tally import Tally, numbers
from georoute.analysis.what_was_run import variant_result
from georoute.analysis.wording import sooner_or_later
from georoute.arrays import json_ready
from georoute.city.model import facts_of
from georoute.files import PathLike
from georoute.report.maps.study_maps import write_study_maps
from georoute.report.page import write_report
from georoute.scenario.draft import Draft
from georoute.scenario.model import Run
from georoute.scenario.variants import StudyPlan, plan_study
from georoute.study import results
from georoute.study.collect import patches_for
from georoute.study.folder.checkpoints import Checkpoints
from georoute.study.runner import Progress, run_missing
from georoute.study.workers.sharing import RunId


def compare_plans(
    today: PathLike, plan: PathLike, folder: Path, preface: str, progress: Progress
) -> str:
    """Write report.html into `folder`, and return its finding, which starts with `preface`.

    The two scenarios have one policy each, and differ only in stations, crews and closures.
    """
    sides = [_with_its_fits(Draft.read(scenario)) for scenario in (today, plan)]
    study = StudyPlan([variant for side in sides for variant in side.variants], sides[1].notes, [])
    before, after = (side.variants[0] for side in sides)
    patches = patches_for(after.model, after.scenario.replications)
    with TemporaryDirectory(dir=folder) as scratch:
        runs = Checkpoints(Path(scratch), study, restart=True)
        run_missing(study, runs, None, None, progress)
        rows, tallies = _Sides(study, runs, patches).results()
    finding = f"{preface} {_finding(*rows)}"
    summary = Summary(
        format_version=results.FORMAT_VERSION,
        policies=rows,
        variants=[variant_result(after, rows).model_copy(update={"finding": finding})],
        notes=list(dict.fromkeys([*study.notes, *alarms(rows)])),
        versions={"georoute": __version__},
    )
    scenery = facts_of(after.city).scenery
    write_study_maps(after.model, patches, tallies, folder / results.MAPS, scenery, before.model)
    write_report(results.Results(json_ready(summary.model_dump()), folder))
    return finding


def _with_its_fits(draft: Draft) -> StudyPlan:
    return plan_study(draft, combinations=draft.with_alternatives())


class _Sides:
    """The study's variants are today's service under each fit, and then the plan under each."""

    def __init__(self, study: StudyPlan, runs: Checkpoints, patches: Patches) -> None:
        self._variants, self._runs, self._patches = study.variants, runs, patches
        self._by_side = np.arange(len(study.variants)).reshape(2, -1)

    def results(self) -> tuple[list[PolicyResult], list[Tally]]:
        """Of today's service and of the plan, under the best fit."""
        by_fit = [list(map(self._tally, pair)) for pair in self._by_side.T.tolist()]
        rows = [self._row(side, by_fit[0]) for side in (0, 1)]
        if len(by_fit) > 1:
            fits = zip(*map(fit_results, by_fit), strict=True)
            rows = [with_fits(row, list(own), None) for row, own in zip(rows, fits, strict=True)]
        return rows, by_fit[0]

    def _loaded(self, index: int, columns: list[str] | None = None) -> Iterator[Run]:
        for replication in range(self._variants[index].scenario.replications):
            yield self._runs.load(RunId(index, 0, replication), columns)

    def _tally(self, index: int) -> Tally:
        variant = self._variants[index]
        tally = Tally(variant.model, variant.scenario.replications, self._patches)
        for run in self._loaded(index):
            tally.add(run)
        return tally

    def _row(self, side: int, tallies: list[Tally]) -> PolicyResult:
        fitted = self._by_side[side].tolist()
        model = self._variants[fitted[0]].model
        ends = [tally.all.histogram.quantile(0.99) for tally in tallies]
        longest = np.nanmax([1.25 * model.area.service.priorities[0].target_s, *ends])
        among = Comparison(model, "", tallies[0], float(longest))
        responses = (numbers(run.calls, "response_s") for run in self._loaded(fitted[0]))
        row = policy_result(among, model.policies[0], tallies[side], responses)
        judged = [judge(self._variants[i].model, self._loaded(i, JUDGED_COLUMNS)) for i in fitted]
        return row.model_copy(update={"standards": over_fits(judged) if fitted[1:] else judged[0]})


def _finding(today: PolicyResult, plan: PolicyResult) -> str:
    change = plan.response_change
    if plan.verdict == "identical":
        return "It gives the same response times as today's service."
    if np.isnan(change.value):
        return f"It reaches {plan.served:,} calls, and today's service {today.served:,}."
    interval = "no interval, as there is only one sample"
    if change.has_interval:
        interval = f"95% interval {sooner_or_later(change.low)} to {sooner_or_later(change.high)}"
    sentences = [
        f"It reaches calls {sooner_or_later(change.value)} on average than today ({interval})"
        + (", which is within noise." if plan.verdict == "within noise" else "."),
        f"{plan.on_time_share:.1%} of calls are on time, against {today.on_time_share:.1%}.",
    ]
    if plan.served != today.served and (plan.unserved or today.unserved):
        never = [sum(row.unserved.values()) for row in (plan, today)]
        sentences.append(
            f"{never[0]:,} calls are never reached, against {never[1]:,}; the mean leaves them out."
        )
    if plan.by_fit:
        low, high = map(sooner_or_later, (plan.fits_change_low_s, plan.fits_change_high_s))
        sentences.append(f"Over the fits, the change is from {low} to {high}.")
    return " ".join(sentences)

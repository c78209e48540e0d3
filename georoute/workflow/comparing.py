"""A plan beside today's service on the same calls, in the report that compares policies."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from georoute.arrays import json_ready
from georoute.city.model import facts_of
from georoute.experiment import results
from georoute.experiment.analysis.summary import PolicyResult
from georoute.experiment.analysis.wording import sooner_or_later
from georoute.experiment.arms import Arm
from georoute.experiment.collect import Combination, summarise
from georoute.experiment.runner import Progress, Runner
from georoute.experiment.store import Store
from georoute.files import PathLike
from georoute.report.maps.study_maps import write_study_maps
from georoute.report.page import write_report
from georoute.scenario.draft import Draft
from georoute.scenario.variants import plan_study


def compare_plans(
    today: PathLike, plan: PathLike, folder: Path, preface: str, progress: Progress
) -> str:
    """Write report.html into `folder`, and return its finding, which starts with `preface`.

    The two scenarios have one policy each, and differ only in stations, crews and closures.
    """
    drafts = map(Draft.read, (today, plan))
    before, after = (plan_study(draft, combinations=draft.with_alternatives()) for draft in drafts)
    pairs = zip(before.variants, after.variants, strict=True)
    arms = [Arm.each_of(variant)[0] for pair in pairs for variant in pair]
    old, new = before.variants[0], after.variants[0]
    with TemporaryDirectory(dir=folder) as scratch, Runner(store=Store(Path(scratch))) as runner:
        runs = runner.evaluate(arms, progress)
        by_fit = [runs[i : i + 2] for i in range(0, len(runs), 2)]
        summary, tallies = summarise([Combination(new, by_fit)], after.notes)
    data = json_ready(summary.model_dump())
    finding = data["variants"][0]["finding"] = f"{preface} {_finding(*summary.policies)}"
    scenery = facts_of(new.city).scenery
    write_study_maps(new.model, tallies, folder / results.MAPS, scenery, old.model)
    write_report(results.Results(data, folder))
    return finding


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

"""Runs a planned study to its end, through checkpoints, and publishes its files together."""

import json
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from georoute.analysis.findings import best_of, gains
from georoute.analysis.gain_parts import gain_of
from georoute.analysis.patches import Patches
from georoute.analysis.tally import Tally
from georoute.arrays import json_ready
from georoute.errors import InputError
from georoute.files import file_digest, is_full, unwritable
from georoute.heartbeat import Heartbeat
from georoute.scenario.variants import StudyPlan
from georoute.study.collect import collect, tallies_of
from georoute.study.folder.checkpoints import Checkpoints
from georoute.study.folder.publishing import check_folder, check_names, publishing, working_in
from georoute.study.gain_steps import steps_between
from georoute.study.results import REJECTED, SUMMARY, UNFINISHED, Results, summary_of
from georoute.study.workers.sharing import (
    RunId,
    check_workers,
    keeping_workers,
    processes_worth,
    share_runs,
)

Progress = Callable[[int, int], object]
Finish = Callable[[Results, Patches, list[Tally]], None]

_LAST_RUNS = 12
_SLOW_POLICY = 5  # times the work of a policy that moves only freed units


def run_study(
    plan: StudyPlan,
    out: Path | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    restart: bool = False,
    progress: Progress | None = None,
    finish: Finish | None = None,
    split_gain: bool = False,
) -> Results:
    """`finish` may add files to the results before they appear in `out`. `split_gain` makes the
    few further runs that tell where the best policy's gain comes from.
    """
    check_workers(workers, scheduler)
    with _needing_room(out):
        scratch = (
            None if out else TemporaryDirectory(prefix="georoute-", ignore_cleanup_errors=True)
        )
        folder = Path(scratch.name) if scratch else out
        assert folder is not None
        check_folder(folder, plan.inputs)
        logs = plan.variants[0].logs
        rejected = [REJECTED.format(name) for name in logs if logs[name].log.ledger.summary()]
        check_names(folder, rejected, plan.inputs)
        with working_in(folder) as unfinished, keeping_workers():
            runs = Checkpoints(unfinished, plan, restart)
            run_missing(plan, runs, workers, scheduler, progress or (lambda done, total: None))
            with Heartbeat("Writing") as heartbeat, publishing(folder, plan.inputs) as ready:
                heartbeat.doing = "the tables"
                data, patches, tallies = collect(plan, runs, ready)
                if split_gain:
                    heartbeat.doing = "the runs that tell where the gain comes from"
                    _add_gain(Results(data, ready), plan, runs, workers, scheduler)
                if finish:
                    heartbeat.doing = "the maps and the report"
                    finish(Results(data, ready), patches, tallies)
                _record_files(data, ready)
    return Results(data, folder, scratch)


@contextmanager
def _needing_room(out: Path | None) -> Iterator[None]:
    """One message for whichever of the study's files cannot be written. A policy's errors pass."""
    try:
        yield
    except (OSError, InputError) as error:
        cause = error if isinstance(error, OSError) else error.__cause__
        if not isinstance(cause, OSError):
            raise
        if out is None and (is_full(cause) or "temporary directory" in str(cause)):
            raise InputError(
                f"The temporary folder cannot hold the study's runs: {cause.strerror}. Make room "
                "there, or set TMPDIR to another."
            ) from error
        if out and (is_full(cause) or UNFINISHED in f"{cause.filename} {cause.filename2}"):
            raise InputError(
                f"{unwritable(out, cause)} Earlier results and finished runs are kept, and the "
                "same command goes on from there."
            ) from error
        raise


def _add_gain(
    study: Results, plan: StudyPlan, runs: Checkpoints, workers: int | None, scheduler: str | None
) -> None:
    """For the policy that the finding is about, in the first combination and the first fit."""
    summary, variant = summary_of(study), plan.variants[0]
    rows = summary.policies_of(summary.variants[0])
    if not gains(best := best_of(rows)):
        return
    known = variant.policies
    steps, policies = steps_between(known[0], known[rows.index(best)], known)
    if not steps:
        return
    variant = variant.with_policies(tuple(policies))
    plan = replace(plan, variants=[variant])
    runs = runs.of(plan)
    try:
        for policy in policies:  # does the work that all its runs share
            policy.coordinator(variant.model.area)
        run_missing(plan, runs, workers, scheduler, lambda done, total: None, sparing=True)
    except Exception as error:
        # A user's rule need not work beside rules that the scenario never paired it with.
        is_disk = isinstance(error, OSError) or isinstance(error.__cause__, OSError)
        if is_disk or all(rule.is_built_in for policy in policies for rule in policy.rules):
            raise
        study.data["notes"].append(
            f"The gain of “{best.name}” is not split into its parts, because a step towards it "
            f"failed ({type(error).__name__}: {error}). Set split_gain = false to leave that out."
        )
        return
    gain = gain_of(best.name, rows[0].name, variant.label, steps, tallies_of(plan, runs))
    study.data["gain"] = json_ready(gain.model_dump())


def _record_files(data: dict[str, Any], folder: Path) -> None:
    """By these hashes, a later study knows what it may replace."""
    others = sorted(file for file in folder.iterdir() if file.name != SUMMARY)
    data["files"] = {file.name: file_digest(file) for file in others}
    (folder / SUMMARY).write_text(json.dumps(data, indent=1, allow_nan=False) + "\n")


def run_missing(
    plan: StudyPlan,
    runs: Checkpoints,
    workers: int | None,
    scheduler: str | None,
    progress: Progress,
    sparing: bool = False,
) -> None:
    """`sparing` starts no more of the `workers` than the work is worth."""
    every = (
        RunId(index, policy, replication)
        for index, variant in enumerate(plan.variants)
        for replication in range(variant.scenario.replications)
        for policy in range(len(variant.policies))
    )
    run_ids: dict[str, RunId] = {}  # a run that several variants share is made once
    for run_id in every:
        run_ids.setdefault(runs.name(run_id), run_id)
    missing = [run_id for run_id in run_ids.values() if not runs.has(run_id)]
    work = sum(_work(plan, run_id) for run_id in missing)
    # Processes finish together if the shortest runs come last.
    missing[-_LAST_RUNS:] = sorted(
        missing[-_LAST_RUNS:], key=lambda r: (r.variant, -_work(plan, r))
    )
    if sparing and workers:
        workers = min(workers, processes_worth(work))
    done = len(run_ids) - len(missing)
    progress(done, len(run_ids))
    finished = share_runs(
        lambda model: plan.variants[model].model, missing, work, workers, scheduler
    )
    with closing(finished):
        for run_id, run in finished:
            runs.save(run_id, run)
            done += 1
            progress(done, len(run_ids))


def _work(plan: StudyPlan, run_id: RunId) -> float:
    variant = plan.variants[run_id.variant]
    quick = getattr(variant.policies[run_id.policy].redeploy.maker, "moves_only_freed_units", False)
    return variant.expected_calls * (1 if quick else _SLOW_POLICY)

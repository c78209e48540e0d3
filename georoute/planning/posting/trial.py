"""Simulates a posting table beside `balanced` and beside fixed stations, on the same calls."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from georoute.analysis.patches import Patches
from georoute.analysis.tally import Tally
from georoute.demand.model import DAY_S, WEEK_S
from georoute.inputs.posting_table import PostingTable
from georoute.intervals import Average, Estimate
from georoute.policies.registry import Rule, find_rule
from georoute.scenario.model import Model, Policy

_WORK = 150_000  # calls and breaks, times the units on duty, in all the runs of a policy
_FEWEST_RUNS, _MOST_RUNS = 3, 40
_CALLS_PER_PATCH = 60
_UNKNOWN = Estimate(np.nan, np.nan, np.nan)


class Tried(NamedTuple):
    """One policy's figures."""

    dispatch: str
    mean_response_s: float
    most_urgent_response_s: float  # the mean of the first priority
    on_time_share: float
    worst_tenth_response_s: float
    km_per_unit_day: float
    moves_per_unit_day: float


class Trial(NamedTuple):
    """Shares of the gain of `balanced` are NaN if that gain is within noise."""

    baseline: Tried  # the nearest unit, and back to its own station
    at_home: Tried  # the same with the policy's dispatch rule
    plan: Tried
    balanced: Tried
    kept: Estimate  # of the gain in mean response over the baseline
    kept_of_late: Estimate  # of the fall in late calls
    kept_of_moving: Estimate  # of the gain in mean response over `at_home`
    runs: int
    days: float  # of each
    calls: int


def try_out(model: Model, policy: Policy, balanced: Rule, table: PostingTable) -> Trial:
    """`policy` gives the dispatch rule."""
    nearest = find_rule("dispatch", "nearest", {}, Path(), "the baseline")
    home = find_rule("redeploy", "home", {}, Path(), "the baseline")
    by_table = find_rule("redeploy", "compliance-table", {"table": table}, Path(), "the plan")
    policies = (
        replace(policy, dispatch=nearest, redeploy=home),
        *(replace(policy, redeploy=rule) for rule in (home, by_table, balanced)),
    )
    model = replace(_for_one_week(model), policies=policies)
    demand = model.area.demand
    calls = demand.calls_per_day * model.measured_days
    runs = _runs(model, calls)
    wanted = int(np.clip(calls * runs / _CALLS_PER_PATCH, 20, 700))
    patches = Patches.over(model.area.router.lonlat(demand.spots), demand.weights, wanted)
    by_key: dict[str, Tally] = {}
    for index, own in enumerate(policies):
        if own.key not in by_key:
            by_key[own.key] = Tally(model, runs, patches)
            for replication in range(runs):
                by_key[own.key].add(model.run(index, replication))
    base, at_home, plan, best = tallies = [by_key[own.key] for own in policies]
    figures = [_figures(own, tally) for own, tally in zip(policies, tallies, strict=True)]
    return Trial(
        baseline=figures[0],
        at_home=figures[1],
        plan=figures[2],
        balanced=figures[3],
        kept=_kept(base.all.response, plan.all.response, best.all.response, better=-1),
        kept_of_late=_kept(base.all.on_time, plan.all.on_time, best.all.on_time, better=1),
        kept_of_moving=_kept(at_home.all.response, plan.all.response, best.all.response, better=-1),
        runs=runs,
        days=model.measured_days,
        calls=base.all.histogram.calls,
    )


def _for_one_week(model: Model) -> Model:
    """Many short runs give a narrow interval. A log, a surge or a dated roster keeps its days."""
    usual, *others = model.arrivals.streams or [None]
    if model.is_replay or usual is None or others or not all(c.weekly for c in model.area.crews):
        return model
    end = model.window[0] + WEEK_S
    arrivals = replace(model.arrivals, streams=(usual._replace(end=end),))
    return replace(model, arrivals=arrivals, window=(model.window[0], end))


def _runs(model: Model, calls: float) -> int:
    if model.is_replay:
        return 1
    units, days = model.area.mean_fleet, model.measured_days
    breaks = sum(units * days * DAY_S / (rule.every_s or DAY_S) for rule in model.breaks)
    return int(np.clip(_WORK // ((calls + breaks) * max(units, 10)), _FEWEST_RUNS, _MOST_RUNS))


def _figures(policy: Policy, tally: Tally) -> Tried:
    unit_days = tally.total.duty_s / DAY_S or np.nan
    return Tried(
        policy.dispatch.name,
        tally.all.response.value,
        next(iter(tally.by_priority.values())).response.value,
        tally.all.on_time.value,
        tally.by_patch.worst_tenth_s(),
        tally.total.metres / 1000 / unit_days,
        tally.total.moves / unit_days,
    )


def _kept(base: Average, plan: Average, best: Average, better: int) -> Estimate:
    """One gain as a share of another, if that other is beyond noise."""
    whole = best.change_from(base)
    if whole.within_noise or better * whole.value < 0:
        return _UNKNOWN
    return plan.share_of_change(base, best, base)

"""Judges the runs of one policy against standards.

A call that is never reached is late by any limit, and fails a standard on the mean. Cancelled and
booked calls do not count, nor do those that are sent no such unit as a standard names.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from math import inf, isfinite, nan, sqrt
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from georoute.arrays import Bools, Floats, Ints
from georoute.demand.model import DAY_S
from georoute.experiment.analysis.summary import Compliance, StandardResult
from georoute.experiment.analysis.tally import numbers
from georoute.intervals import Estimate, ratio
from georoute.scenario.model import Model, Run
from georoute.scenario.standards import Standard

_COLUMNS = ["time_s", "priority", "district", "response_s", "on_time"]
_Z = 1.959964  # standard deviations that hold 95%


def judged_columns(model: Model) -> list[str]:
    return [*_COLUMNS, *(timing.column for timing in model.timings)]


def judge(
    model: Model, runs: Iterable[Run], standards: Sequence[Standard] | None = None
) -> list[StandardResult]:
    """`runs` are the replications of one policy. `standards` are by default the model's."""
    standards = model.standards if standards is None else standards
    if not standards:
        return []
    calls = _Calls.of(model, runs)
    return [_judged(standard, calls.under(standard, model)) for standard in standards]


def over_fits(by_fit: Sequence[list[StandardResult]]) -> list[StandardResult]:
    """The first fit's figures with the range of all. A verdict stands only if every fit agrees."""
    return [_over_fits(results) for results in zip(*by_fit, strict=True)]


def overall(results: Iterable[StandardResult]) -> Compliance:
    """The worst verdict. A standard without calls counts neither way."""
    verdicts = {result.verdict for result in results}
    worst_first: tuple[Compliance, ...] = ("not met", "too close to call", "met")
    return next((verdict for verdict in worst_first if verdict in verdicts), "no calls")


def least_margin(results: Iterable[StandardResult]) -> float:
    """0 or more if every estimate, chance aside, meets its standard."""
    return min((result.margin for result in results), default=inf)


@dataclass(frozen=True)
class _Group:
    """The calls that one standard covers."""

    response: Floats  # inf if never reached
    on_time: Bools
    block: Ints
    repeats: int  # how often each call was simulated

    def share(self, passed: Bools) -> Estimate:
        """Blocks may agree by luck, as when a few calls are all on time. So the interval is never
        narrower than Wilson's for that many independent calls.
        """
        value, low, high = _mean(self.block, passed.astype(float))
        weight = _Z**2 * self.repeats / len(passed)
        centre = (value + weight / 2) / (1 + weight)
        half = sqrt(weight * value * (1 - value) + weight**2 / 4) / (1 + weight)
        ends = np.clip([np.minimum(low, centre - half), np.maximum(high, centre + half)], 0, 1)
        return Estimate(value, *ends.tolist())

    def mean(self) -> Estimate:
        reached = np.isfinite(self.response)
        value, low, high = _mean(self.block[reached], self.response[reached])
        return Estimate(value, max(low, 0.0), high)

    def percentile(self, share: float, limit_s: float) -> Estimate:
        """Its interval holds the times for which that of the share reached holds `share`.

        Each end is sought on its own side of `limit_s`, so that it agrees with the verdict.
        """
        distinct, at_limit = np.unique(self.response), self.share(self.response <= limit_s)

        def first(passes: Callable[[Estimate], bool]) -> float:
            times = distinct[(distinct <= limit_s) == passes(at_limit)]
            at = bisect_left(times, True, key=lambda t: passes(self.share(self.response <= t)))
            return float(times[at]) if at < len(times) else 0.0 if passes(at_limit) else inf

        value = first(lambda reached: reached.value >= share)
        if not at_limit.has_interval:
            return Estimate(value, nan, nan)
        return Estimate(value, first(lambda r: r.high >= share), first(lambda r: r.low >= share))


@dataclass(frozen=True)
class _Calls:
    """Intervals rest on the replications, or on the days of a replay or of a single run."""

    table: pa.Table
    repeats: int

    @classmethod
    def of(cls, model: Model, runs: Iterable[Run]) -> Self:
        tables = [_coded(run.calls.select(judged_columns(model))) for run in runs]
        table = pa.concat_tables(tables).unify_dictionaries()
        if model.is_replay or len(tables) == 1:
            block = (numbers(table, "time_s") // DAY_S).astype(int)
        else:
            block = np.repeat(np.arange(len(tables)), [len(table) for table in tables])
        table = table.drop_columns("time_s").append_column("block", pa.array(block))
        return cls(table, len(tables) if model.is_replay else 1)

    def under(self, standard: Standard, model: Model) -> _Group:
        timed = model.column_of(standard.timing)
        table = self.table.filter(
            self.table["on_time" if timed == "response_s" else timed].is_valid()
        )
        for column, name in (("priority", standard.priority), ("district", standard.district)):
            if name is not None:
                table = table.filter(pc.equal(table[column], name))
        seconds = np.nan_to_num(numbers(table, timed), nan=inf, posinf=inf)
        names, targets = zip(
            *((p.name, p.target_s) for p in model.area.service.priorities), strict=True
        )
        priority = np.asarray(
            pc.index_in(table["priority"].cast(pa.string()), pa.array(names)), int
        )
        on_time = seconds <= np.array(targets)[priority]
        return _Group(seconds, on_time, np.asarray(table["block"], int), self.repeats)


def _mean(block: Ints, values: Floats) -> Estimate:
    return ratio(np.bincount(block, values).astype(float), np.bincount(block).astype(float))


def _coded(calls: pa.Table) -> pa.Table:
    """In as little memory as will do."""
    for column in ("priority", "district"):
        coded = pc.dictionary_encode(calls[column])
        calls = calls.set_column(_COLUMNS.index(column), column, coded)
    return calls


def _judged(standard: Standard, calls: _Group) -> StandardResult:
    share, limit_s = standard.share, standard.limit_s
    never = int(np.isinf(calls.response).sum())
    goal = (share if standard.measure == "share" else limit_s) or nan
    within = nan
    verdict: Compliance
    if not len(calls.response):
        level, margin, verdict = Estimate(nan, nan, nan), nan, "no calls"
    elif share is None:
        level = calls.mean()
        margin = -inf if never else 1 - level.value / goal
        verdict = _verdict(level.high <= goal and not never, level.low > goal or never > 0)
    else:
        reached = calls.share(calls.on_time if limit_s is None else calls.response <= limit_s)
        level = reached if standard.measure == "share" else calls.percentile(share, goal)
        within, margin = reached.value, (reached.value - share) / (1 - share)
        verdict = _verdict(reached.low >= share, reached.high < share)
    value, low, high = (figure if isfinite(figure) else nan for figure in level)
    return StandardResult(
        number=standard.number,
        standard=standard.label,
        part_of=standard.part_of or standard.label,
        measure=standard.measure,
        priority=standard.priority,
        district=standard.district,
        clock=standard.timing.clock,
        unit=standard.timing.unit,
        nth=standard.timing.nth,
        verdict=verdict,
        goal=goal,
        value=value,
        low=low,
        high=high,
        within_share=within,
        margin_share=margin if isfinite(margin) else nan,
        calls=len(calls.response),
        never_reached=never,
    )


def _verdict(surely_met: bool, surely_missed: bool) -> Compliance:
    return "not met" if surely_missed else "met" if surely_met else "too close to call"


def _over_fits(results: Sequence[StandardResult]) -> StandardResult:
    judged = [result for result in results if result.calls]
    if not judged:
        return results[0]
    verdicts = {result.verdict for result in judged}
    values = [result.value for result in judged]  # NaN is a time that never comes
    least = least_margin(judged)
    return results[0].model_copy(
        update={
            "verdict": verdicts.pop() if len(verdicts) == 1 else "too close to call",
            "fits": len(results),
            "fits_met": sum(result.margin >= 0 for result in results),
            "fits_low": float(np.fmin.reduce(values)),
            "fits_high": float(np.max(values)),
            "fits_margin_share": least if isfinite(least) else nan,
        }
    )

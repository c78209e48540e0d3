"""Where a model can be trusted and where not, in words."""

from collections.abc import Iterator, Sequence
from math import isnan
from typing import NamedTuple

from scipy.special import ndtri

from georoute.errors import listed
from georoute.experiment.analysis.validation import AverageError, Check, Validation
from georoute.experiment.analysis.wording import span
from georoute.planning.jobs import INTERVALS

_CLOSE = {"mean": 0.05, "median": 0.05, "p90": 0.08}  # of the recorded response
_CLOSE_FOR_A_STEP, _SLIGHT_S = 0.1, 15.0
_LIKE_LOAD = 0.15
_WORDS = {"mean": "mean", "median": "median", "p90": "90th percentile"}
_GROUPS = {"hour": "hours", "district": "districts", "free units": "numbers of free units"}

Verdict = tuple[bool, str]  # whether it speaks for the model, and the sentence

_FITTED_ON_IT = (
    "The scenario was fitted on these very calls, so agreement here proves little. Check it on "
    "another period."
)
_NO_UNITS = (
    "The log has no unit ids, so it cannot show whether the model is right about what a larger or "
    "smaller fleet would do."
)
_ONE_POLICY = (
    "A log shows only today's service, so no check proves another policy's gain. Read a gain as "
    "the range over the fits that a run reports."
)


class Circumstances(NamedTuple):
    """The checked one, against that which the scenario was fitted on."""

    is_the_fitted_one: bool = False
    load: float = 1.0  # calls a day, as a multiple
    has_own_roster: bool = False


def verdicts(
    checks: Sequence[Check], averages: Sequence[AverageError], period: Circumstances
) -> Iterator[Verdict]:
    if period.is_the_fitted_one:
        yield False, _FITTED_ON_IT
    yield from _responses(checks)
    yield from _steps(checks)
    yield from _other_load(period)
    for average in averages:
        yield from _groups([check for check in checks if check.by == average.by], average)
    if not any(check.by == "free units" for check in checks):
        yield False, _NO_UNITS
    yield False, _ONE_POLICY


def headline(validation: Validation) -> str:
    """The response to all calls, and to each priority that does not match."""
    (_, overall), *by_priority = _responses(validation.checks)
    doubts = [sentence for matches, sentence in by_priority if not matches]
    if by_priority and not doubts:
        return f"{overall} Each priority matches its record."
    return " ".join([overall, *doubts])


def _responses(checks: Sequence[Check]) -> Iterator[Verdict]:
    responses = [c for c in checks if c.interval == "response" and c.by in ("all", "priority")]
    for by, group in dict.fromkeys((check.by, check.group) for check in responses):
        three = [check for check in responses if (check.by, check.group) == (by, group)]
        whose = group if by == "all" else f"priority “{group}”"
        errors = ", ".join(f"{_WORDS[c.statistic]} {_signed(c.error_share)}" for c in three)
        wide = [c for c in three if not abs(c.error_share) <= _CLOSE[c.statistic]]
        if not wide:
            yield True, f"The response to {whose} matches the record: {errors}."
        elif all(_could_be_chance(check) for check in wide):
            chance = f"which with {three[0].calls:,} calls could be chance"
            yield False, f"The response to {whose} is not settled: {errors}, {chance}."
        else:
            yield False, f"The response to {whose} is off by more than chance: {errors}."


def _steps(checks: Sequence[Check]) -> Iterator[Verdict]:
    means = [
        c for c in checks if c.by == "all" and c.statistic == "mean" and c.interval != "response"
    ]
    off = [c for c in means if _is_off(c, _CLOSE_FOR_A_STEP, len(means))]
    if right := [check.interval for check in means if check not in off]:
        near = f"within {_CLOSE_FOR_A_STEP:.0%}, {_SLIGHT_S:.0f} s or chance of the record"
        yield True, f"These steps of a job are {near}: {'; '.join(right)}."
    for check in off:
        times = (
            f"{span(check.simulated_s)} in the model, against a recorded {span(check.recorded_s)}"
        )
        yield False, f"The step “{check.interval}” takes {times}."
    timed = {check.interval for check in checks}
    if untimed := [name for name in INTERVALS if name not in timed]:
        yield False, f"The log does not time these, so they are unchecked: {'; '.join(untimed)}."


def _other_load(period: Circumstances) -> Iterator[Verdict]:
    if abs(period.load - 1) > _LIKE_LOAD:
        kept = "speeds and durations" if period.has_own_roster else "speeds, durations and roster"
        sentence = (
            f"This log has {abs(period.load - 1):.0%} {'more' if period.load > 1 else 'fewer'} "
            f"calls a day than the fitted one. The model keeps the fitted period's {kept}, so it "
            "cannot foresee other traffic or other waits at hospitals. If a step is off, fit again "
            "on this log."
        )
        yield False, sentence


def _groups(checks: Sequence[Check], average: AverageError) -> Iterator[Verdict]:
    naive = (
        "" if isnan(average.naive_share) else f", and the naive forecast {average.naive_share:.1%}"
    )
    sentence = (
        f"Over {average.groups} {_GROUPS[average.by]}, the mean response is off by "
        f"{average.simulated_share:.1%} on average; chance in the record alone would give "
        f"{average.sampling_share:.1%}{naive}."
    )
    yield average.simulated_share <= max(1.5 * average.sampling_share, 0.04), sentence
    if off := [check for check in checks if _is_off(check, _CLOSE["mean"], len(checks))]:
        worst = sorted(off, key=lambda check: -abs(check.error_share))
        names = listed([f"{check.group} ({_signed(check.error_share)})" for check in worst], 5)
        yield False, f"Do not trust it for these {_GROUPS[average.by]}: {names}."


def _is_off(check: Check, share: float, among: int) -> bool:
    error = abs(check.simulated_s - check.recorded_s)
    return not (error <= max(share * check.recorded_s, _SLIGHT_S) or _could_be_chance(check, among))


def _could_be_chance(check: Check, among: int = 1) -> bool:
    """Of many checks, one will stray by chance, so each is allowed more."""
    allowed = check.sampling_error_s * ndtri(1 - 0.025 / among) / 1.96
    return bool(abs(check.simulated_s - check.recorded_s) <= allowed)


def _signed(share: float) -> str:
    return "unknown" if isnan(share) else f"{share:+z.1%}".replace("-", "−")

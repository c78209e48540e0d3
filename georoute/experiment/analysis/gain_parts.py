"""Splits a policy's gain along steps that lead to it from the baseline, one rule at a time."""

from collections.abc import Sequence
from itertools import pairwise
from math import isnan, nan
from typing import NamedTuple

from georoute.experiment.analysis.gain import Gain, GainPart, Part
from georoute.experiment.analysis.tally import Tally
from georoute.experiment.analysis.wording import joined, percent, span
from georoute.intervals import Estimate

_WORDS = {"pathway": "the choice of hospital"}


class Step(NamedTuple):
    part: Part
    rule_before: str
    rule_after: str
    street_posts: bool = False


def gain_of(
    name: str, baseline: str, variant: str, steps: Sequence[Step], tallies: Sequence[Tally]
) -> Gain:
    """`tallies` are those of the baseline, and then of the policy after each step."""
    ends = tallies[0], tallies[-1]
    parts = [_part(step, *pair, *ends) for step, pair in zip(steps, pairwise(tallies), strict=True)]
    whole = _part(Step("all", baseline, name), *ends, *ends)
    return Gain(
        name=name,
        baseline=baseline,
        variant=variant,
        priority=ends[0].most_urgent if len(ends[0].by_priority) > 1 else None,
        parts=parts,
        whole=whole,
        finding=_finding(name, parts, whole),
    )


def _part(step: Step, before: Tally, after: Tally, base: Tally, last: Tally) -> GainPart:
    name = base.most_urgent
    response = after.all.response.change_from(before.all.response)
    urgent = after.by_priority[name].response.change_from(before.by_priority[name].response)
    on_time = after.all.on_time.change_from(before.all.on_time)
    whole, share = last.all.response.change_from(base.all.response), Estimate(nan, nan, nan)
    if whole.value < 0 and not whole.high >= 0:
        share = after.all.response.share_of_change(
            before.all.response, last.all.response, base.all.response
        )
    return GainPart(
        **step._asdict(),
        response_change_s=response.value,
        response_change_low_s=response.low,
        response_change_high_s=response.high,
        gain_share=share.value,
        gain_low_share=share.low,
        gain_high_share=share.high,
        urgent_change_s=urgent.value,
        urgent_change_low_s=urgent.low,
        urgent_change_high_s=urgent.high,
        on_time_change_share=on_time.value,
        on_time_change_low_share=on_time.low,
        on_time_change_high_share=on_time.high,
        km_ratio=after.total.metres / (base.total.metres or nan),
    )


def _finding(name: str, parts: list[GainPart], whole: GainPart) -> str:
    where = " Those posts need not be stations." if parts[0].street_posts else ""
    if len(parts) == 1:
        return f"All of the change under “{name}” comes from {_named(parts[0])}.{where}"
    text = f"Step by step towards “{name}”, the mean response {joined(_told(parts))}."
    text, last = text + where, parts[-1]
    if last.part == "moving units" and not isnan(whole.gain_share) and last.gain_share < 1:
        value, high, low = (1 - share for share in last.gain)
        interval = "" if isnan(low) else f" (95% interval {percent(low)} to {percent(high)})"
        text += f" In all, {percent(value)} of the gain{interval} is had without moving units."
    return text


def _told(parts: list[GainPart]) -> list[str]:
    told, said = [], ""
    for part in parts:
        change = part.response_change
        way = "falls" if change.value < 0 else "rises" if change.value else "stays the same"
        words = [way] if way != said or not change.value else []
        words += [f"by {span(change.value)}"] if change.value else []
        is_noise = change.value and change.has_interval and change.within_noise
        told.append(f"{' '.join(words)} with {_named(part)}{' (within noise)' if is_noise else ''}")
        said = way
    return told


def _named(part: GainPart) -> str:
    if part.part == "fixed posts" and part.response_change_s < 0:
        return "better fixed posts"
    if part.part == "moving units" and part.rule_after == "stay":
        return "waiting where a job ends"
    return _WORDS.get(part.part, part.part)

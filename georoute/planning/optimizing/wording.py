"""An outcome in sentences."""

from collections.abc import Iterator
from math import isnan

from georoute.errors import listed
from georoute.experiment.analysis.findings import worst_tenth_loses
from georoute.experiment.analysis.standards import overall
from georoute.experiment.analysis.standards_words import as_written
from georoute.experiment.analysis.wording import minutes_and_seconds, span
from georoute.planning.optimizing.outcome import Loser, Outcome, Performance

_FEWEST_CALLS = 300  # of a group, to say that it loses
_LOSS = 0.01  # of its calls


def in_words(outcome: Outcome) -> Outcome:
    words = {"finding": " ".join(_finding(outcome)), "cautions": list(_cautions(outcome))}
    return outcome.model_copy(update=words)


def _finding(outcome: Outcome) -> Iterator[str]:
    today, plan, change = outcome.today, outcome.plan, outcome.change
    hours, before = plan.unit_hours_per_week, today.unit_hours_per_week
    share = plan.on_time_share.value
    if outcome.verdict == "today's plan":
        better = "meets the standards with fewer hours"
        better = better if outcome.goal == "fewest-hours" else "is clearly better than today's"
        yield f"No plan was found that {better}, so today's stands."
        yield f"Its {hours:,.0f} unit-hours a week reach {share:.1%} of calls on time."
    else:
        against = "as today" if abs(hours - before) < 0.5 else f"against {before:,.0f} today"
        yield (
            f"With {hours:,.0f} unit-hours a week, {against}, the plan reaches {share:.1%} of "
            f"calls on time instead of {today.on_time_share.value:.1%}{_late(outcome)}."
        )
        yield (
            f"The mean response goes from {minutes_and_seconds(today.mean_response_s)} to "
            f"{minutes_and_seconds(plan.mean_response_s)}."
        )
        if outcome.goal != "fewest-hours" and outcome.matching_hours < 0.99 * before:
            yield (
                f"Today's {'mean' if outcome.goal == 'mean' else 'share'} could be had with about "
                f"{round(outcome.matching_hours, -1):,.0f} unit-hours."
            )
        if outcome.change_by_fit and not isnan(change.on_time_share.value):
            points = [100 * change.on_time_share.value for change in outcome.change_by_fit]
            yield (
                f"Over the {len(points)} fits, the share on time changes by {min(points):+z.1f} to "
                f"{max(points):+z.1f} points."
            ).replace("-", "−")
    if plan.standards:
        todays = "" if outcome.verdict == "today's plan" else f"; today's meets {_met(today)}"
        count = len(as_written(plan.standards))
        yield f"It meets {_met(plan)} of {count} standard{'s' if count > 1 else ''}{todays}."


def _late(outcome: Outcome) -> str:
    late = outcome.change.late_calls_share
    if not abs(late) >= 0.005:
        return ""
    return f": {abs(late):.0%} {'fewer' if late < 0 else 'more'} late calls"


def _met(service: Performance) -> int:
    """A standard for each district is met if it is met in all."""
    return sum(overall(results) == "met" for results in as_written(service.standards))


def _cautions(outcome: Outcome) -> Iterator[str]:
    today, plan = outcome.today, outcome.plan
    if overall(plan.standards) == "too close to call":
        close = [
            result.standard for result in plan.standards if result.verdict == "too close to call"
        ]
        yield f"Too close to call: {listed(close, 3)}."
    if outcome.verdict == "today's plan":
        return
    if keys := [f"optimize.{key}" for key in outcome.broken_today]:
        yield f"Today's plan does not keep to {', '.join(keys)}, so it could not stand."
    pairs = zip(today.standards, plan.standards, strict=True)
    if lost := [
        new.standard for old, new in pairs if (old.verdict, new.verdict) == ("met", "not met")
    ]:
        cure = "" if outcome.goal == "standards" else ' optimize.goal = "standards" aims at them.'
        yield f"Met today, but not by the plan: {listed(lost, 3)}.{cure}"
    yield from _longer_waits(outcome)
    groups = (
        ("priority", today.by_priority, plan.by_priority),
        ("district", today.by_district, plan.by_district),
    )
    for kind, before, after in groups:
        losers = [
            f"“{new.name}” ({old.on_time_share:.1%} to {new.on_time_share:.1%})"
            for old, new in zip(before, after, strict=True)
            if new.calls >= _FEWEST_CALLS and new.on_time_share < old.on_time_share - _LOSS
        ]
        if losers and len(after) > 1:
            yield f"Fewer calls are on time in {kind} {listed(losers, 4)}."
    if plan.p99_response_s > 1.05 * today.p99_response_s:
        yield (
            "The slowest calls wait longer: 99% are reached within "
            f"{minutes_and_seconds(plan.p99_response_s)} instead of "
            f"{minutes_and_seconds(today.p99_response_s)}. A [[standard]] can guard them, "
            'under optimize.goal = "standards".'
        )
    if plan.most_on_duty > today.most_on_duty:
        yield (
            f"The plan has {plan.most_on_duty} units on duty at its peak, and today's has "
            f"{today.most_on_duty}. If vehicles are short, set optimize.most_on_duty."
        )
    if outcome.confirmed_on == "the same calls":
        yield (
            "The plan was picked on the replayed calls and is judged on them too, which flatters "
            "it. To confirm it on fresh calls, give the log as demand.history instead."
        )


def _longer_waits(outcome: Outcome) -> Iterator[str]:
    today, plan, change = outcome.today, outcome.plan, outcome.change.mean_response_s
    if change.value >= 0.5:
        noise = ", which is within noise" if change.low <= 0 else ""
        yield f"The mean response is {span(change.value)} longer than today{noise}."
    before, after = today.worst_tenth_response_s, plan.worst_tenth_response_s
    if worst_tenth_loses(before, after):
        yield (
            f"The worst-served tenth of the city waits {minutes_and_seconds(after)} on average, "
            f"against {minutes_and_seconds(before)} today."
        )
    unstaffed = {station.name for station in outcome.stations if not station.plan_h}

    def told(loser: Loser) -> str:
        closed = (
            "no longer staffed; " if loser.kind == "station" and loser.name in unstaffed else ""
        )
        return (
            f"“{loser.name}” ({closed}{minutes_and_seconds(loser.today_s)} to "
            f"{minutes_and_seconds(loser.plan_s)})"
        )

    places = {"priority": "in priority", "district": "in district", "station": "around station"}
    for kind, where in places.items():
        if losers := [told(loser) for loser in outcome.losers if loser.kind == kind]:
            yield f"Calls wait longer on average {where} {listed(losers, 4)}."

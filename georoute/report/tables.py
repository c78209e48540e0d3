"""The summary as tables of text, for the terminal and the report alike."""

from collections.abc import Callable, Iterator
from math import isnan
from typing import NamedTuple

from georoute.experiment.analysis.summary import (
    Changes,
    Levels,
    PolicyResult,
    Responses,
    VariantResult,
)
from georoute.experiment.analysis.wording import minutes_and_seconds

Show = Callable[[float], str]


class Cell(NamedTuple):
    text: str
    remark: str = ""  # such as the interval
    key: str = ""  # in summary.json
    tone: str = ""  # "good", "bad" or "open", which a page shows in colour


class TextTable(NamedTuple):
    headings: list[str]
    rows: list[list[Cell]]  # the first cell names the row


def number(form: str) -> Show:
    """What rounds to zero has no minus sign."""
    form = f"+z{form[1:]}" if form.startswith("+") else f"z{form}"
    return lambda value: "–" if isnan(value) else format(value, form).replace("-", "−")


share, whole, tenths = number(".1%"), number(",.0f"), number(",.1f")


def signed(seconds: float) -> str:
    return f"{'+' if seconds >= 0.5 else ''}{minutes_and_seconds(seconds)}"


def comparison(rows: list[PolicyResult]) -> TextTable:
    columns = {
        "Mean response": [mean_cell(row) for row in rows],
        "Change": [_change(row) for row in rows],
    }
    if any(row.by_fit and row.verdict != "baseline" for row in rows):
        columns["Over the fits"] = [_over_fits(row) for row in rows]
    columns |= {
        "90% within": _column(rows, "p90_response_s", minutes_and_seconds),
        "On time": [on_time_cell(row) for row in rows],
        "km per unit-day": _column(rows, "km_per_unit_day", whole),
    }
    if not all(isnan(row.saved_share) for row in rows):
        columns["Patients saved"] = _column(rows, "saved_share", share)
    if not all(isnan(row.mean_balloon_s) for row in rows):
        columns["Call to balloon"] = _column(rows, "mean_balloon_s", minutes_and_seconds)
    return _by_policy(rows, columns)


def by_priority(rows: list[PolicyResult]) -> TextTable | None:
    """Each policy beside the baseline, the most urgent calls first."""
    variants = list(dict.fromkeys(row.variant for row in rows))
    entries = sorted(
        (
            (variants.index(row.variant), rank, i, result)
            for i, row in enumerate(rows)
            for rank, result in enumerate(row.by_priority)
            if len(row.by_priority) > 1
        ),
        key=lambda entry: entry[:3],
    )
    body = [
        [
            Cell(f"{result.priority}: {rows[i].name}", rows[i].variant),
            mean_cell(result),
            _change(result),
            Cell(minutes_and_seconds(result.p90_response_s), "", "p90_response_s"),
            on_time_cell(result),
            Cell(f"{result.calls:,}", "", "calls"),
        ]
        for _, _, i, result in entries
    ]
    headings = ["Priority and policy", "Mean response", "Change", "90% within", "On time", "Calls"]
    return TextTable(headings, body) if body else None


def by_vehicle(rows: list[PolicyResult]) -> TextTable | None:
    """The first unit of each tier, at the calls that get one."""
    body = [
        [
            Cell(f"{result.vehicle}: {row.name}", row.variant),
            mean_cell(result),
            _change(result),
            Cell(minutes_and_seconds(result.p90_response_s), "", "p90_response_s"),
            on_time_cell(result),
            Cell(share(result.utilisation), f"{whole(result.unit_hours_per_week)} h a week"),
            Cell(f"{result.calls:,}", "", "calls"),
        ]
        for row in rows
        for result in row.by_vehicle
    ]
    headings = ["Mean response", "Change", "90% within", "On time", "Time on jobs", "Calls"]
    return TextTable(["Vehicle and policy", *headings], body) if body else None


def parts_of_response(rows: list[PolicyResult]) -> TextTable | None:
    """Waiting, turnout and driving, each with its change from the baseline."""
    if all(isnan(row.mean_driving_s) for row in rows):
        return None

    def part(row: PolicyResult, seconds: float, change: float, key: str) -> Cell:
        remark = "" if row.verdict == "baseline" else signed(change)
        return Cell(minutes_and_seconds(seconds), remark, key)

    columns = {
        "Waiting": [part(r, r.mean_waiting_s, r.waiting_change_s, "mean_waiting_s") for r in rows],
        "Turnout": [part(r, r.mean_turnout_s, r.turnout_change_s, "mean_turnout_s") for r in rows],
        "Driving": [part(r, r.mean_driving_s, r.driving_change_s, "mean_driving_s") for r in rows],
        "Away from stations, h per unit-day": _column(rows, "away_h_per_unit_day", tenths),
    }
    return _by_policy(rows, columns)


def further_measures(rows: list[PolicyResult]) -> TextTable:
    columns = {
        "Median": _column(rows, "median_response_s", minutes_and_seconds),
        "Worst-served tenth": _column(rows, "worst_tenth_response_s", minutes_and_seconds),
        "Cardiac arrests survived": _column(rows, "cardiac_survival_share", share),
        "Time on jobs": _column(rows, "utilisation", share),
        "Moves per unit-day": _column(rows, "moves_per_unit_day", tenths),
    }
    if any(row.overtime_h_per_week > 0 for row in rows):
        columns["Overtime, h a week"] = _column(rows, "overtime_h_per_week", tenths)
    if any(row.mean_handover_wait_s > 0 for row in rows):
        columns["Wait for a bay"] = _column(rows, "mean_handover_wait_s", minutes_and_seconds)
    return _by_policy(rows, columns)


def by_district(rows: list[PolicyResult]) -> TextTable | None:
    """A row for each district: each policy's mean, with its other measures below."""

    def cell(result: Responses) -> Cell:
        p90 = minutes_and_seconds(result.p90_response_s)
        remark = f"{share(result.on_time_share)} on time, 90% within {p90}"
        return Cell(minutes_and_seconds(result.mean_response_s), remark)

    body = [
        [Cell(results[0].district, f"{results[0].calls:,} calls"), *map(cell, results)]
        for results in zip(*(row.by_district for row in rows), strict=True)
    ]
    return TextTable(["District", *(row.name for row in rows)], body) if len(body) > 1 else None


def against_record(base: PolicyResult, variant: VariantResult) -> TextTable | None:
    logs = reversed(variant.logs.values())
    recorded = next(filter(None, (log.recorded_response_s for log in logs)), None)
    if recorded is None:
        return None

    def cells(*seconds: float) -> Iterator[Cell]:
        return (Cell(minutes_and_seconds(value)) for value in seconds)

    body = [
        [
            Cell("Recorded in the log", f"{recorded.calls:,} calls"),
            *cells(recorded.mean, recorded.median, recorded.p90),
        ],
        [
            Cell(base.name, "simulated"),
            *cells(base.mean_response_s, base.median_response_s, base.p90_response_s),
        ],
    ]
    return TextTable(["", "Mean", "Median", "90% within"], body)


def _by_policy(rows: list[PolicyResult], columns: dict[str, list[Cell]]) -> TextTable:
    names = [Cell(row.name, row.variant, "name") for row in rows]
    return TextTable(
        ["Policy", *columns], list(map(list, zip(names, *columns.values(), strict=True)))
    )


def _column(rows: list[PolicyResult], key: str, show: Show) -> list[Cell]:
    return [Cell(show(getattr(row, key)), "", key) for row in rows]


def between(low: float, high: float, show: Show) -> str:
    return "" if isnan(low) else f"{show(low)} to {show(high)}"


def mean_cell(row: Levels) -> Cell:
    value, low, high = row.mean_response
    interval = between(max(low, 0), high, minutes_and_seconds)
    return Cell(minutes_and_seconds(value), interval, "mean_response_s")


def on_time_cell(row: Levels) -> Cell:
    value, low, high = row.on_time
    return Cell(share(value), between(max(low, 0), min(high, 1), share), "on_time_share")


def _over_fits(row: PolicyResult) -> Cell:
    if row.verdict == "baseline":
        return Cell("")
    shares = between(row.fits_change_low_share, row.fits_change_high_share, number("+.0%"))
    return Cell(between(row.fits_change_low_s, row.fits_change_high_s, signed), shares)


def _change(row: Changes) -> Cell:
    if row.verdict in ("baseline", "identical"):
        return Cell(row.verdict)
    value, low, high = row.response_change
    remarks = [between(low, high, signed)]
    if row.verdict == "within noise":
        remarks.append("within noise")
    if isinstance(row, PolicyResult):
        remarks += [f"worse for {lost.priority}" for lost in row.losers]
    return Cell(
        f"{signed(value)} ({number('+.0%')(row.response_change_share)})",
        ", ".join(filter(None, remarks)),
        "response_change_s",
    )

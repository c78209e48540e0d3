"""The verdicts on standards as tables of text."""

from collections import Counter
from collections.abc import Sequence
from math import isnan
from typing import Protocol

from georoute.experiment.analysis.standards import overall
from georoute.experiment.analysis.standards_words import as_written
from georoute.experiment.analysis.summary import PolicyResult, StandardResult
from georoute.experiment.analysis.wording import minutes_and_seconds
from georoute.report.tables import Cell, TextTable, share

_TONES = {"met": "good", "not met": "bad", "too close to call": "open"}


class WithStandards(Protocol):
    """A policy, a fleet or a plan."""

    @property
    def name(self) -> str: ...

    @property
    def standards(self) -> list[StandardResult]: ...


def standards_table(rows: Sequence[WithStandards]) -> TextTable | None:
    """A row for each [[standard]], and a column for each of `rows`."""
    body = [
        [
            Cell(f"{results[0][0].number}. {_capital(results[0][0].part_of)}", _calls(results[0])),
            *map(_together, results),
        ]
        for results in zip(*(as_written(row.standards) for row in rows), strict=True)
    ]
    return TextTable(["Standard", *(row.name for row in rows)], body) if body else None


def standards_apart(rows: Sequence[WithStandards]) -> list[tuple[str, TextTable]]:
    """For each standard that is for each district or priority, its words and a row for each."""
    tables = []
    for results in zip(*(as_written(row.standards) for row in rows), strict=True):
        if len(results[0]) > 1:
            body = [
                [Cell(_group(same[0], results[0]), _calls(same[:1])), *map(_alone, same)]
                for same in zip(*results, strict=True)
            ]
            headings = ["", *(row.name for row in rows)]
            tables.append((_capital(results[0][0].part_of), TextTable(headings, body)))
    return tables


def standards_over_sweep(rows: Sequence[PolicyResult]) -> TextTable | None:
    """A row for each policy and combination, and a column for each standard."""
    groups = [as_written(row.standards) for row in rows]
    if not (count := max(map(len, groups))):
        return None
    words = [{group[i][0].part_of for group in groups if i < len(group)} for i in range(count)]
    headings = [
        _capital(min(labels)) if len(labels) == 1 else f"Standard {number}"
        for number, labels in enumerate(words, 1)
    ]
    body = [
        [Cell(row.name, row.variant), *map(_together, group), *[Cell("–")] * (count - len(group))]
        for row, group in zip(rows, groups, strict=True)
    ]
    return TextTable(["Policy", *headings], body)


def _alone(result: StandardResult) -> Cell:
    if result.verdict == "no calls":
        return Cell(result.verdict)

    def shown(value: float) -> str:
        if result.measure == "share":
            return share(value)
        return "never" if isnan(value) else minutes_and_seconds(value)

    remarks = [f"{shown(result.low)} to {shown(result.high)}"]
    if isnan(result.low):
        remarks = [] if isnan(result.value) else ["no interval"]
    elif isnan(result.high):
        remarks = [f"{shown(result.low)} or more"]
    if result.fits:
        remarks.append(f"over the fits {shown(result.fits_low)} to {shown(result.fits_high)}")
    if result.never_reached:
        remarks.append(f"{result.never_reached:,} never reached")
    text = f"{result.verdict}: {shown(result.value)}"
    return Cell(text, "; ".join(remarks), "standards", _TONES[result.verdict])


def _together(results: list[StandardResult]) -> Cell:
    if len(results) == 1:
        return _alone(results[0])
    verdict, counts = overall(results), Counter(result.verdict for result in results)
    if verdict == "no calls":
        return Cell(verdict)
    worst = min(results, key=lambda result: result.margin)
    figure = _alone(worst).text.rpartition(": ")[2]
    remarks = [
        f"{counts[wanted]} {wanted}"
        for wanted in ("met", "too close to call")
        if wanted != verdict and counts[wanted]
    ]
    remarks.append(f"worst {_group(worst, results)}, {figure}")
    text = f"{verdict}: {counts[verdict]} of {counts.total() - counts['no calls']}"
    return Cell(text, "; ".join(remarks), "standards", _TONES[verdict])


def _group(result: StandardResult, among: list[StandardResult]) -> str:
    """What tells it from the others."""
    names = (
        getattr(result, key)
        for key in ("priority", "district")
        if len({getattr(other, key) for other in among}) > 1
    )
    return " in ".join(names)


def _calls(results: Sequence[StandardResult]) -> str:
    return f"{sum(result.calls for result in results):,} calls"


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]

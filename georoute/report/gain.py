"""The parts of a policy's gain as a table of text."""

from math import isnan

from georoute.experiment.analysis.gain import Gain, GainPart
from georoute.experiment.analysis.wording import percent
from georoute.intervals import Estimate
from georoute.report.tables import Cell, Show, TextTable, between, number, signed

_STEPS = {
    "fixed posts": "Fixed posts",
    "dispatch": "Dispatch",
    "pathway": "Choice of hospital",
    "moving units": "Moving units",
}


def gain_table(gain: Gain | None) -> TextTable | None:
    """A row for each step, and their sum. One step needs no table."""
    if gain is None or len(gain.parts) < 2:
        return None
    parts = [*gain.parts, gain.whole]
    names = [
        Cell(f"{i}. {_STEPS[part.part]}", f"{part.rule_before} to {part.rule_after}")
        for i, part in enumerate(gain.parts, 1)
    ]
    columns = {
        "Step": [*names, Cell("Together")],
        "Mean response": [_cell(p.response_change, signed, "response_change_s") for p in parts],
    }
    if not isnan(gain.whole.gain_share):
        shares = (_cell(part.gain, percent, "gain_share") for part in gain.parts)
        columns["Share of the gain"] = [*shares, Cell("100%")]
    if gain.priority is not None:
        urgent = [_cell(part.urgent_change, signed, "urgent_change_s") for part in parts]
        columns[f"Mean for “{gain.priority}”"] = urgent
    columns["On time, points"] = list(map(_on_time, parts))
    columns["Driving so far"] = [Cell(f"{number('.2f')(part.km_ratio)}×") for part in parts]
    return TextTable(list(columns), list(map(list, zip(*columns.values(), strict=True))))


def _on_time(part: GainPart) -> Cell:
    points = Estimate(*(100 * share for share in part.on_time_change))
    return _cell(points, number("+.1f"), "on_time_change_share")


def _cell(estimate: Estimate, show: Show, key: str) -> Cell:
    return Cell(show(estimate.value), between(estimate.low, estimate.high, show), key)

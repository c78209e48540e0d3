"""The summary as tables of text, for the terminal and the report alike."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from georoute.study.findings import Row, clock


class Cell(NamedTuple):
    text: str
    remark: str = ""  # such as the interval
    key: str = ""  # in summary.json


class TextTable(NamedTuple):
    headings: list[str]
    rows: list[list[Cell]]  # the first cell names the row


def number(form: str) -> Callable[[Any], str]:
    return lambda value: "–" if value is None else format(value, form).replace("-", "−")


share, whole, tenths = number(".1%"), number(",.0f"), number(",.1f")


def signed_clock(seconds: float | None) -> str:
    return "+" * (seconds is not None and seconds >= 0.5) + clock(seconds)


def _cell(row: Row, key: str, show: Callable[[Any], str]) -> Cell:
    name, _, unit = key.rpartition("_")
    low, high = row.get(f"{name}_low_{unit}"), row.get(f"{name}_high_{unit}")
    if low is not None and key in ("mean_response_s", "on_time_share"):
        low, high = max(low, 0), min(high or 0, 1) if unit == "share" else high
    return Cell(show(row[key]), "" if low is None else f"{show(low)} to {show(high)}", key)


def _name(row: Row) -> Cell:
    return Cell(row["name"], row["variant"], "name")


def _change(row: Row) -> Cell:
    if row["verdict"] in ("baseline", "identical"):
        return Cell(row["verdict"])
    cell = _cell(row, "response_change_s", signed_clock)
    noise = ", within noise" * (row["verdict"] == "within noise")
    return Cell(
        f"{cell.text} ({number('+.0%')(row['response_change_share'])})",
        cell.remark + noise,
        cell.key,
    )


def comparison(rows: list[Row]) -> TextTable:
    headings = ["Policy", "Mean response", "Change", "90% within", "On time", "km per unit-day"]
    body = [
        [
            _name(row),
            _cell(row, "mean_response_s", clock),
            _change(row),
            _cell(row, "p90_response_s", clock),
            _cell(row, "on_time_share", share),
            _cell(row, "km_per_unit_day", whole),
        ]
        for row in rows
    ]
    for heading, key, show in (
        ("Patients saved", "saved_share", share),
        ("Call to balloon", "mean_balloon_s", clock),
    ):
        if any(row[key] is not None for row in rows):
            headings.append(heading)
            body = [[*cells, _cell(row, key, show)] for cells, row in zip(body, rows, strict=True)]
    return TextTable(headings, body)


def further_measures(rows: list[Row]) -> TextTable:
    columns = [
        ("Median", "median_response_s", clock),
        ("Worst-served tenth", "worst_tenth_response_s", clock),
        ("Cardiac arrests survived", "cardiac_survival_share", share),
        ("Time on jobs", "utilisation", share),
        ("Moves per unit-day", "moves_per_unit_day", tenths),
        *(
            c
            for c in (
                ("Overtime, h a week", "overtime_h_per_week", tenths),
                ("Wait for a bay", "mean_handover_wait_s", clock),
            )
            if any(row[c[1]] for row in rows)
        ),
    ]
    body = [[_name(row), *(_cell(row, key, show) for _, key, show in columns)] for row in rows]
    return TextTable(["Policy", *(heading for heading, _, _ in columns)], body)


def breakdown(rows: list[Row], group: str) -> TextTable | None:
    """A row for each priority or district: each policy's mean, with its other measures below."""
    entries = [{entry[group]: entry for entry in row[f"by_{group}"]} for row in rows]
    if len(entries[0]) < 2:
        return None
    body = []
    for value, first in entries[0].items():
        own = (entry[value] for entry in entries)
        cells = [
            Cell(
                clock(e["mean_response_s"]),
                f"{share(e['on_time_share'])} on time, 90% within {clock(e['p90_response_s'])}",
            )
            for e in own
        ]
        body.append([Cell(str(value), f"{first['calls']:,} calls"), *cells])
    return TextTable([group.capitalize(), *(row["name"] for row in rows)], body)


def against_record(rows: list[Row], variant: Row) -> TextTable | None:
    recorded = next(
        filter(None, (log["recorded_response_s"] for log in reversed(variant["logs"].values()))),
        None,
    )
    if recorded is None:
        return None
    keys = {"mean": "mean_response_s", "median": "median_response_s", "p90": "p90_response_s"}
    body = [
        [
            Cell("Recorded in the log", f"{recorded['calls']:,} calls"),
            *(Cell(clock(recorded[key])) for key in keys),
        ],
        [Cell(rows[0]["name"], "simulated"), *(Cell(clock(rows[0][key])) for key in keys.values())],
    ]
    return TextTable(["", "Mean", "Median", "90% within"], body)


def fleet_sizes(policies: list[Row]) -> TextTable:
    def size(row: Row) -> Cell:
        if row["ambulances"] is None:
            return Cell("not met", f"with {row['tried']}")
        return Cell(str(row["ambulances"]), "borderline" * row["borderline"])

    def fewer(row: Row | None) -> Cell:
        return (
            Cell(share(row["on_time_share"]), f"mean {clock(row['mean_response_s'])}")
            if row
            else Cell("–")
        )

    body = [
        [
            Cell(row["name"]),
            size(row),
            _cell(row, "on_time_share", share),
            _cell(row, "mean_response_s", clock),
            fewer(row["one_fewer"]),
            _cell(row, "km_per_unit_day", whole),
        ]
        for row in policies
    ]
    return TextTable(
        ["Policy", "Ambulances", "On time", "Mean response", "With one fewer", "km per unit-day"],
        body,
    )


def worth(sized: Row) -> Iterator[str]:
    """What each policy is worth in ambulances, and what qualifies that."""
    base, *others = policies = sized["policies"]
    if sized["ambulances_on_shifts"]:
        yield f"These work round the clock, on top of {sized['ambulances_on_shifts']} on shifts."
    for row in (row for row in others if row["worth_ambulances"] is not None):
        saved = row["worth_ambulances"]
        needs = f"{abs(saved)} {'fewer' if saved > 0 else 'more'} than" if saved else "as many as"
        yield (
            f"“{row['name']}” needs {needs} “{base['name']}”; interpolated, it is worth "
            f"{tenths(row['worth_interpolated'])} ambulances."
        )
    if any(row["ambulances"] is None for row in policies):
        yield (
            "Where the target is not met, more ambulances at these stations do not help enough. "
            "Add stations, or ease the target."
        )
    if any(row["borderline"] and row["ambulances"] is not None for row in policies):
        yield (
            "Borderline means that chance could move the answer by one. More replications would "
            "settle it."
        )

"""A policy's row of the summary, and its comparison with the baseline in numbers and in words."""

from typing import Any

import numpy as np

from georoute.demand.model import DAY_S
from georoute.study import intervals
from georoute.study.intervals import Estimate
from georoute.study.job import SERVED
from georoute.study.tally import Tally

_RESPONSE = "response_s", "with_response_s"
_ON_TIME = "on_time", "calls"
_OPTIONAL = {
    "saved_share": "saved",
    "mean_balloon_s": "balloon_s",
    "mean_handover_wait_s": "handover_wait_s",
}
_CURVE_POINTS = 120


def measures(
    tally: Tally, base: Tally, median_s: float, p90_s: float, days: float
) -> dict[str, Any]:
    total = {name: sum(values) for name, values in tally.sums.items()}
    unit_days = total["duty_s"] / DAY_S or np.nan
    row: dict[str, Any] = {"calls": int(total["calls"]), "served": tally.statuses.get(SERVED, 0)}
    row |= _columns("mean_response", "_s", intervals.ratio(*tally.pair(*_RESPONSE)))
    row |= {"median_response_s": median_s, "p90_response_s": p90_s}
    row |= _columns("on_time", "_share", intervals.ratio(*tally.pair(*_ON_TIME)))
    row |= {
        "worst_tenth_response_s": tally.worst_tenth_s(),
        "cardiac_survival_share": total["survivors"] / (total["calls"] or np.nan),
        "km_per_unit_day": total["metres"] / 1000 / unit_days,
        "moves_per_unit_day": total["moves"] / unit_days,
        "reassignments_per_unit_day": total["reassignments"] / unit_days,
        "utilisation": total["busy_s"] / ((total["duty_s"] + total["overtime_s"]) or np.nan),
        "overtime_h_per_week": total["overtime_s"] / 3600 / (days * len(tally.sums["calls"]) / 7),
    }
    for name, column in _OPTIONAL.items():
        row[name] = intervals.ratio(*tally.pair(column, f"with_{column}")).value
    row["overloaded"] = _overloaded(tally, row["utilisation"])

    base_mean = intervals.ratio(*base.pair(*_RESPONSE)).value
    change = intervals.difference(*tally.pair(*_RESPONSE), *base.pair(*_RESPONSE))
    row |= _columns("response_change", "_s", change)
    row["response_change_share"] = change.value / (base_mean or np.nan)
    row |= _columns(
        "on_time_change",
        "_share",
        intervals.difference(*tally.pair(*_ON_TIME), *base.pair(*_ON_TIME)),
    )
    balloon = "balloon_s", "with_balloon_s"
    row |= _columns(
        "balloon_change", "_s", intervals.difference(*tally.pair(*balloon), *base.pair(*balloon))
    )
    row["km_ratio"] = total["metres"] / (sum(base.sums["metres"]) or np.nan)
    row["verdict"] = "baseline" if tally is base else _verdict(change)
    row["unserved"] = {status: n for status, n in tally.statuses.items() if status != SERVED}
    return row


def tables(tally: Tally, longest_s: float, priorities: list[str]) -> dict[str, Any]:
    """Breakdowns, each replication's means, and the share of calls reached within each time."""
    found: dict[str, Any] = {}
    for group, spreads in tally.groups.items():
        order = sorted(spreads, key=priorities.index if group == "priority" else None)
        found[f"by_{group}"] = [{group: value, **spreads[value].row()} for value in order]
    (seconds, served), (on_time, calls) = tally.pair(*_RESPONSE), tally.pair(*_ON_TIME)
    found["by_replication"] = [
        {
            "replication": i,
            "calls": int(n),
            "mean_response_s": s / (k or np.nan),
            "on_time_share": t / (n or np.nan),
        }
        for i, (s, k, t, n) in enumerate(zip(seconds, served, on_time, calls, strict=True))
    ]
    times = np.linspace(0, longest_s, _CURVE_POINTS + 1)
    found["curve"] = {
        "seconds": times.round(2).tolist(),
        "share": tally.all.reached_within(times).round(5).tolist(),
    }
    return found


def _columns(name: str, unit: str, estimate: Estimate) -> dict[str, float]:
    return dict(
        zip((name + unit, f"{name}_low{unit}", f"{name}_high{unit}"), estimate, strict=True)
    )


def _verdict(change: Estimate) -> str:
    if np.isnan(change.low):
        return "no interval"
    if change.within_noise:
        return "identical" if change.low == change.high == 0 else "within noise"
    return "faster" if change.value < 0 else "slower"


def _overloaded(tally: Tally, utilisation: float) -> bool:
    """Whether units hardly ever rest, or a long queue is still growing when the run ends."""
    midway, end = (np.mean(tally.sums[name]) for name in ("waiting_midway", "waiting_at_end"))
    growing = end > 1.4 * midway and end > max(20, 0.01 * np.mean(tally.sums["calls"]))
    return bool(utilisation > 0.97 or growing)

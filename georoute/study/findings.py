"""What a study found, in a sentence or two."""

from typing import Any

Row = dict[str, Any]


def clock(seconds: float | None) -> str:
    """Such as 4:05, in minutes and seconds; or hours from two on."""
    if seconds is None:
        return "–"
    if abs(seconds) >= 7200:
        return f"{seconds / 3600:,.1f} h"
    minutes, rest = divmod(round(abs(seconds)), 60)
    return f"{'−' if seconds <= -0.5 else ''}{minutes}:{rest:02}"


def span(seconds: float) -> str:
    """A length of time in words, without its sign."""
    seconds = abs(seconds)
    if seconds >= 7200:
        return f"{seconds / 3600:,.1f} hours"
    if seconds < 119.5:
        return f"{seconds:.{int(seconds < 9.5)}f} s"
    return "{} min {} s".format(*divmod(round(seconds), 60)).removesuffix(" 0 s")


def best_of(rows: list[Row]) -> Row:
    """The fastest policy other than the baseline, among those that served as many calls."""
    base, others = rows[0], [row for row in rows[1:] if row["mean_response_s"] is not None]
    return min(
        others,
        key=lambda row: (row["served"] < base["served"], row["mean_response_s"]),
        default=base,
    )


def finding(rows: list[Row]) -> str:
    """`rows` are the policies of one variant, the baseline first."""
    base, best = rows[0], best_of(rows)
    if base["mean_response_s"] is None:
        return f"“{base['name']}” reached none of its {base['calls']:,} calls."
    overload = (
        " The fleet is overloaded, so these times depend on how long the run lasts."
        * base["overloaded"]
    )
    if best is base:
        low, high = base["mean_response_low_s"], base["mean_response_high_s"]
        interval = (
            "one replication, so no interval"
            if low is None
            else f"95% interval {span(max(low, 0))} to {span(high)}"
        )
        return (
            f"With “{base['name']}”, the mean response is {span(base['mean_response_s'])} "
            f"({interval}), "
            f"and {base['on_time_share']:.1%} of calls are reached on time.{overload}"
        )
    names = f"“{best['name']}”", f"“{base['name']}”"
    change, low, high = (best[f"response_change{end}_s"] for end in ("", "_low", "_high"))
    driving = (
        ""
        if best["km_ratio"] is None
        else f" The fleet drives {best['km_ratio']:.2f} times as far."
    )
    if best["verdict"] == "identical":
        return f"{names[0]} and {names[1]} give the same response times.{driving}{overload}"
    if best["verdict"] == "within noise":
        return (
            f"No policy is clearly faster than {names[1]}. The best, {names[0]}, is somewhere "
            f"between {span(low)} sooner and {span(high)} later on average (95% interval), which "
            f"is within noise.{driving}{overload}"
        )
    nearer, further = sorted((low, high), key=abs) if low is not None else (0, 0)
    interval = (
        "one replication, so it may be chance"
        if low is None
        else f"95% interval {span(nearer)} to {span(further)}"
    )
    lead = f"No policy beats {names[1]}. " if best["verdict"] == "slower" else ""
    lost = f" But it leaves {base['served'] - best['served']:,} more calls unserved." * (
        best["served"] < base["served"]
    )
    percent = f"{best['response_change_share'] or 0:+.0%}".replace("-", "−")
    return str(
        f"{lead}{names[0]} reaches calls {span(change)} {'sooner' if change < 0 else 'later'} on "
        f"average than {names[1]} ({interval}), a change of {percent}. "
        f"{best['on_time_share']:.1%} of calls are on time, against {base['on_time_share']:.1%}"
        f"{driving.replace(' The', ', and the') or '.'}{lost}{overload}"
    )


def drawback(rows: list[Row]) -> str | None:
    """Who pays for the best policy's gain, if anyone does."""
    base, best = rows[0], best_of(rows)
    before, after = base["worst_tenth_response_s"], best["worst_tenth_response_s"]
    if best["verdict"] != "faster" or not before or after < 1.02 * before:
        return None
    return (
        f"Not everyone gains: the worst-served tenth of the city waits {span(after)} on average "
        f"under “{best['name']}”, against {span(before)}."
    )

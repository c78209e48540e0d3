"""Response time against driving for every policy, in four cities, at low and high load.

`balanced` was tuned with seed 1000; these runs use seed 1. The picture
goes to docs/frontier.png.
"""

import os
from typing import Any

os.environ.setdefault("NUMBA_NUM_THREADS", str(os.cpu_count()))  # nothing here is timed

from common import ROOT, main, table

# isort: split
import numpy as np
import pandas as pd

import georoute as gr
from georoute.network.snapping import Places
from georoute.report.style import MUTED, SERIES, figure, save
from georoute.siting.placement import refined_grid
from georoute.study.plan import plan_study
from georoute.study.runner import run_study
from georoute.study.variants import Draft

RIVALS = (
    "k-medoids",
    "euclidean-cvt",
    "network-cvt",
    "voronoi",
    "dmexclp",
    "compliance-table",
    "double-standard",
    "multi-period",
    "stay",
)
PRICES = (0.6, 4, 12)
BASELINE, BALANCED = "nearest + home", "auction + balanced"
POLICIES = [
    {},
    {"redeploy": "static"},
    *({"dispatch": rule} for rule in ("auction", "parallel-centrality")),
    *({"dispatch": "auction", "redeploy": rule} for rule in ("static", *RIVALS, "balanced")),
    *(
        {
            "name": f"balanced, price {p}",
            "dispatch": "auction",
            "redeploy": {"rule": "balanced", "price": p},
        }
        for p in PRICES
    ),
]
LOADS = {"low": 0.5, "high": 1.25}  # times each scenario's own
CITIES = {"Porto Alegre": "porto-alegre", "Edmonton": "edmonton", "San Francisco": "san-francisco"}


def measured(name: str, changes: dict[str, Any]) -> tuple[pd.DataFrame, float]:
    """The summary, and the bound under `balanced`."""
    plan = plan_study(
        Draft.read(ROOT / f"scenarios/{name}.toml").changed(
            {"policy": POLICIES, "fleet.stations": "optimize"} | changes
        )
    )
    study = run_study(plan)
    free = study.calls["free_units"][study.calls["policy"] == BALANCED].clip(lower=1)
    return study.summary.set_index("name"), bound(
        plan.variants[0].job.area, free.value_counts(normalize=True)
    )


def bound(area: Any, free: pd.Series) -> float:
    """The mean response if the units that are free at each call stood at the best posts for their
    number: the Lagrangian bound on a fine grid, plus the time before they roll.
    """
    grid, _ = refined_grid(
        area.router, area.demand, int(free.idxmax()), Places.of([]), area.response_mode
    )
    shares = grid.cells.weights / grid.cells.weights.sum()
    least = [
        gr.solve_siting(
            "p-median", grid.seconds, shares, k=int(k), tolerance=0.005, time_limit_s=0.1
        ).bound
        for k in free.index
    ]
    return (
        float(free @ np.array(least)) + area.service.call_handling.mean + area.service.turnout.mean
    )


def beaten_by(summary: pd.DataFrame) -> list[str]:
    """The policies that are no slower than `balanced` and drive no more."""
    own = summary.loc[BALANCED]
    better = (summary["mean_response_s"] <= own["mean_response_s"]) & (
        summary["km_ratio"] <= own["km_ratio"]
    )
    return [name for name in summary.index[better] if "balanced" not in name]


def draw(axes: Any, title: str, summary: pd.DataFrame, least: float) -> None:
    dial = summary[summary.index.str.contains("balanced")].sort_values("km_ratio")
    others = summary[~summary.index.str.contains("balanced|stay")]
    axes.plot(
        dial["km_ratio"],
        dial["mean_response_s"],
        "o-",
        color=SERIES[2],
        markersize=3,
        label="balanced, by price",
    )
    axes.plot(
        *summary.loc[BALANCED, ["km_ratio", "mean_response_s"]],
        "D",
        color=SERIES[2],
        label="balanced, default",
    )
    axes.plot(
        others["km_ratio"],
        others["mean_response_s"],
        "o",
        color=SERIES[1],
        markersize=4,
        label="other policies",
    )
    axes.axhline(least, color=MUTED, linestyle=":", label="bound")
    for name, row in others.iterrows():
        number = str(summary.index.get_loc(name) + 1)
        axes.annotate(
            number,
            (row["km_ratio"], row["mean_response_s"]),
            (3, 2),
            textcoords="offset points",
            fontsize=8,
        )
    axes.set(title=title, xlabel="kilometres against the baseline", ylabel="mean response, s")
    axes.grid()


def frontier() -> None:
    reference, least = measured("reference", {})
    rows = (
        [
            i,
            name,
            f"{r.mean_response_s:.1f}",
            f"{r.response_change_share:+.1%}",
            f"± {r.response_change_high_s - r.response_change_s:.1f}",
            f"{r.km_ratio:.2f}×",
            f"{r.moves_per_unit_day:.0f}",
            f"{r.on_time_share:.1%}",
            f"{r.worst_tenth_response_s:.0f}",
        ]
        for i, (name, r) in enumerate(reference.iterrows(), 1)
    )
    table(
        "The reference scenario",
        [
            "",
            "Policy",
            "Mean, s",
            "Change",
            "95%, s",
            "km",
            "Moves per unit-day",
            "On time",
            "Worst tenth, s",
        ],
        rows,
    )
    print(f"\nBound: {least:.1f} s, {least / reference.loc[BASELINE, 'mean_response_s'] - 1:+.1%}")

    panels = {"Reference scenario": (reference, least)}
    for city, name in CITIES.items():
        for load, growth in LOADS.items():
            panels[f"{city}, {load} load"] = measured(
                name, {"demand.growth": growth, "days": 6 / growth, "replications": 4}
            )

    def row(title: str) -> list[str]:
        summary, least = panels[title]
        rival = summary[~summary.index.str.contains("balanced")]["mean_response_s"].idxmin()
        cells = [
            f"{summary.loc[n, 'mean_response_s']:.0f} s at {summary.loc[n, 'km_ratio']:.2f}×"
            for n in (BALANCED, rival)
        ]
        base = summary.loc[BASELINE]
        return [
            title,
            f"{base['utilisation']:.0%}",
            f"{base['mean_response_s']:.0f} s",
            cells[0],
            f"{rival}: {cells[1]}",
            f"{least:.0f} s",
            ", ".join(beaten_by(summary)) or "none",
        ]

    table(
        "Other cities",
        [
            "Case",
            "Busy",
            "Baseline",
            "Balanced",
            "Fastest other",
            "Bound",
            "Both faster and shorter",
        ],
        map(row, list(panels)[1:]),
    )
    with figure(13, 6.6) as picture:
        grid = picture.subplots(2, 4).T.ravel()
        for axes, (title, (summary, least)) in zip(
            [grid[0], *grid[2:]], panels.items(), strict=True
        ):
            draw(axes, title, summary, least)
        grid[1].axis("off")
        grid[1].legend(*grid[0].get_legend_handles_labels(), loc="upper left", fontsize=8.5)
        names = (
            f"{i} {name}"
            for i, name in enumerate(reference.index, 1)
            if "balanced" not in name and "stay" not in name
        )
        grid[1].text(
            0.03,
            -0.12,
            "\n".join(names),
            fontsize=8.5,
            va="bottom",
            transform=grid[1].transAxes,
            in_layout=False,
        )
        save(picture, ROOT / "docs/frontier.png")


if __name__ == "__main__":
    main(frontier)

"""Lee (2014), section IV and Table I: greedy, centrality and parallelism on a 5 × 5 grid."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from georoute.study.papers.common import (
    Claim,
    Effort,
    Reproduction,
    lattice,
    lonlat_of,
    percent,
    sites_at,
)
from georoute.study.variants import Draft

CALLS = 12_500
# Minutes between calls, along an edge, on site and at hospital.
TIMES = {"fast": (1, 1, 0.5, 0), "slow": (10, 5, 17, 40)}
RIVALS = ("centrality", "parallel", "parallel-centrality")
# Table I: the largest reduction against greedy, for each of RIVALS.
LARGEST = {
    ("fast", "uniform"): (89.6, 34.2, 89.9),
    ("fast", "centered"): (69.7, 27.8, 74.6),
    ("fast", "cornered"): (86.5, 43.4, 86.5),
    ("fast", "bipartite"): (44.8, 34.7, 46.4),
    ("slow", "uniform"): (69.6, 15.7, 71.1),
    ("slow", "centered"): (46.8, 10.6, 46.2),
    ("slow", "cornered"): (53.6, 21.4, 50.7),
    ("slow", "bipartite"): (43.8, 16.5, 45.5),
}
_TOLERANCE = (5, 3, 5)  # points
# Units and hospital_prob; an independent implementation's greedy mean in minutes, and reductions.
CASES = {
    (5, 0.0): (2.40, -0.7, 34.5, 34.4),
    (5, 0.5): (3.39, 0.7, 11.0, 12.0),
    (4, 0.6): (8.78, 14.5, 4.1, 17.3),
    (2, 0.3): (500, 87.7, 6.5, 88.0),
}
_RUN_S = 1.1


def call_pattern(name: str) -> pd.DataFrame:
    """Only the uniform one is the paper's. The others are rebuilt from their names, and from the
    remark that each corner of the cornered one has 0.1.
    """
    xy = np.array(list(product(range(5), repeat=2)))
    ring, corner = np.abs(xy - 2).max(axis=1), (np.abs(xy - 2) == 2).all(axis=1)
    weight = {
        "uniform": np.ones(25),
        "centered": np.array([0.2, 0.06, 0.02])[ring],
        "cornered": np.where(corner, 0.1, 0.6 / 21),
        "bipartite": np.where(np.abs(xy[:, 0] - 2) == 2, 0.1, 0),
    }[name]
    return pd.DataFrame(lonlat_of(xy), columns=["lon", "lat"]).assign(weight=weight)


def scenario(
    times: str, pattern: str, seed: int, seeds: int, ties: str = "place"
) -> dict[str, Any]:
    interval, edge, on_site, at_hospital = TIMES[times]
    rules: dict[str, dict[str, Any]] = {"greedy": {"rule": "centrality", "alpha": 0}}
    rules |= {rule: {"rule": rule} for rule in RIVALS}
    return {
        "city": lattice(5, 60 * edge),
        "seed": seed,
        "replications": seeds,
        "days": CALLS * interval / 1440,
        "warmup_hours": 0,
        "demand": {"calls_per_day": 1440 / interval, "weights": call_pattern(pattern)},
        "fleet": {"stations": "hospitals"},
        "hospitals": {"sites": sites_at([(2, 2)])},
        "service": {
            "on_scene_min": {"dist": "exponential", "mean": on_site},
            "handover_min": at_hospital and {"dist": "exponential", "mean": at_hospital},
        },
        "policy": [
            {"name": name, "dispatch": rule | {"ties": ties}, "redeploy": "stay"}
            for name, rule in rules.items()
        ],
    }


def measured(
    effort: Effort, base: dict[str, Any], conditions: list[tuple[int, float]]
) -> pd.DataFrame:
    """Greedy's mean in minutes and each rival's reduction in percent, for each condition."""

    def at(units: int, hospital_prob: float) -> dict[str, Any]:
        changes = {"fleet.ambulances": units, "service.transport_share": hospital_prob}
        return Draft.read(base).changed(changes).values

    keys = [{"units": units, "hospital_prob": share} for units, share in conditions]
    means = effort.run_each(keys, at).pivot(
        index=list(keys[0]), columns="name", values="mean_response_s"
    )
    table = {name: 100 * (1 - means[name] / means["greedy"]) for name in RIVALS}
    return pd.DataFrame({"greedy_min": means["greedy"] / 60, **table})


def reproduce(effort: Effort) -> Reproduction | None:
    whole: dict[str, list[Any]] = {
        "times": list(TIMES),
        "pattern": ["uniform", "centered", "cornered", "bipartite"],
        "units": [2, 3, 4, 5],
        "hospital_prob": [i / 10 for i in range(11)],
    }
    design = effort.design(whole, {"times": ["fast"], "pattern": ["uniform"]})
    conditions = list(product(design["units"], map(float, design["hospital_prob"])))
    columns = list(product(design["times"], design["pattern"]))
    seeds = effort.seeds or (50 if effort.full else 1)
    if not effort.announce(
        _RUN_S * 4 * len(columns) * (len(conditions) * seeds + 28 * (seeds < 4)), design
    ):
        return None
    found = Reproduction("Lee (2014): role of parallelism in ambulance dispatching")
    for times, pattern in columns:
        table = measured(effort, scenario(times, pattern, 1, seeds), conditions)
        cases = [
            case for case in CASES if case in conditions and (times, pattern) == ("fast", "uniform")
        ]
        best = [table[name].idxmax() for name in RIVALS]
        if seeds < 4:  # the largest of many noisy figures is too large, so it is measured afresh
            table.update(measured(effort, scenario(times, pattern, 2, 4), sorted({*best, *cases})))
        label = (
            f"{pattern}{'' if pattern == 'uniform' else ' (reconstructed)'} "
            f"⟨{', '.join(map(str, TIMES[times]))}⟩"
        )
        for name, where, printed, tolerance in zip(
            RIVALS, best, LARGEST[times, pattern], _TOLERANCE, strict=True
        ):
            ours = float(table.loc[where, name])
            agrees = abs(ours - printed) <= tolerance if len(conditions) == 44 else None
            found.claims.append(
                Claim(
                    f"{label}: largest reduction, {name}",
                    f"{printed}%",
                    f"{ours:.1f}% ({where[0]} units, {where[1]:g})",
                    agrees,
                )
            )
        found.claims += [_case(case, table.loc[case].tolist()) for case in cases]
        fair = measured(effort, scenario(times, pattern, 2, 2, "oldest"), best[:1]).iloc[0]
        what = f"{label}: the same for centrality if ties go to the oldest call"
        found.claims.append(Claim(what, "", f"{fair['centrality']:.1f}%", None))
        found.figures += table.reset_index().assign(times=times, pattern=pattern).to_dict("records")
    found.remarks.append(
        "The paper does not say how ties are settled. Its figures come out if vertices have a "
        "fixed order, under which greedy starves some; with fair ties, greedy is far better. "
        "Cases give greedy's mean, then the reductions by centrality, parallelism and both. Their "
        "reference is an independent implementation with 4 seeds; the paper prints them only as "
        "plots."
    )
    return found


def _case(case: tuple[int, float], ours: list[float]) -> Claim:
    def text(values: Any) -> str:
        return f"{values[0]:.3g} min; " + ", ".join(percent(value / 100) for value in values[1:])

    theirs = CASES[case]
    agrees = (
        abs(ours[0] / theirs[0] - 1) < 0.15 and np.abs(np.subtract(ours, theirs)[1:]).max() <= 5
    )
    return Claim(
        f"case: {case[0]} units, hospital_prob {case[1]:g}", text(theirs), text(ours), bool(agrees)
    )

"""Chooses the options of the rivals of `balanced`, by a search on the seed it was tuned on."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product

import pandas as pd

Options = Mapping[str, object]
TUNING_SEED = 1000
RADII = (0.45, 0.65, 0.9)  # times the baseline's mean drive to a call


@dataclass(frozen=True)
class Policy:
    dispatch: str
    redeploy: str
    options: Options = field(default_factory=dict)

    @property
    def rules(self) -> str:
        return f"{self.dispatch} + {self.redeploy}"

    @property
    def settings(self) -> str:
        pairs = (f"{key} = {str(value).lower()}" for key, value in self.options.items())
        return ", ".join(pairs)

    @property
    def name(self) -> str:
        return f"{self.rules} ({self.settings})" if self.options else self.rules

    def keys(self) -> dict[str, object]:
        redeploy = {"rule": self.redeploy, **self.options}
        return {"name": self.name, "dispatch": self.dispatch, "redeploy": redeploy}


BASELINE = Policy("nearest", "home")
BALANCED = Policy("auction", "balanced")


def signed(share: float) -> str:
    return f"{share:+.1%}".replace("-", "−")


def grid(**values: Sequence[object]) -> list[Options]:
    """Every combination. None leaves an option at its default."""
    return [
        {key: value for key, value in zip(values, chosen, strict=True) if value is not None}
        for chosen in product(*values.values())
    ]


def candidates(drive_min: float) -> dict[str, list[Policy]]:
    """For each rule, its defaults and the options to try. Those that simulate slowly get fewer."""
    radii = [round(share * drive_min, 1) for share in RADII]
    options = {
        "static": grid(busy=[0.1, 0.3, 0.5]),
        "k-medoids": grid(posts=["stations"]),
        "euclidean-cvt": grid(cell_m=[800]) + grid(min_move_m=[1000]),
        "network-cvt": grid(squared=[None, True], min_move_m=[None, 1000]),
        "voronoi": grid(hospitals=[False]),
        "dmexclp": grid(radius_min=radii, busy=[None, 0.6], posts=[None, "anywhere"]),
        "compliance-table": grid(posts=["anywhere"]),
        "double-standard": grid(radius_min=radii, move_penalty=[None, 0.08])
        + grid(radius_min=[radii[1]], posts=["anywhere"]),
        "multi-period": grid(change_min=[None, 60], posts=[None, "stations"]),
    }
    return {
        rule: [Policy("auction", rule), *(Policy("auction", rule, own) for own in tried if own)]
        for rule, tried in options.items()
    }


def tuned(summary_of: Callable[[list[Policy]], pd.DataFrame], drive_min: float) -> list[Policy]:
    """For each rule its fastest options, and then, if those drive further than `balanced`, its
    fastest that do not. `summary_of` runs policies on the tuning seed.
    """
    tried = candidates(drive_min)
    summary = summary_of([BALANCED, *(policy for own in tried.values() for policy in own)])
    mean_s, km = summary["mean_response_s"], summary["km_per_unit_day"]
    chosen = []
    for own in tried.values():
        ranked = sorted(own, key=lambda policy: mean_s[policy.name])
        sparing = [policy for policy in ranked if km[policy.name] <= km[BALANCED.name]]
        chosen.append(ranked[0])
        if sparing and sparing[0] != ranked[0]:
            chosen.append(sparing[0])
    return chosen

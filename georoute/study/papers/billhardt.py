"""Billhardt et al. (2014), section 4: four coordination models, at Madrid's load and four times it.

Madrid's calls are not public, so the models run on other cities. Only the direction and the rough
size of each effect can be compared.
"""

import numpy as np

from georoute.study.papers.common import Claim, Effort, Reproduction, percent
from georoute.study.results import Results
from georoute.study.variants import Draft

CALLS_PER_UNIT_DAY = 1609 / 10 / 29
POLICIES = [
    {"name": "C-SUMMA112"},
    {"name": "DAAM", "dispatch": "auction"},
    {"name": "DARM", "redeploy": "euclidean-cvt"},
    {"name": "DAAM+DARM", "dispatch": "auction", "redeploy": "euclidean-cvt"},
    {"name": "DAAM+road CVT", "dispatch": "auction", "redeploy": "network-cvt"},
]
_EXAMPLE = {"city": "example", "demand": {"calls_per_day": 1}, "fleet": {"ambulances": 12}}


def reproduce(effort: Effort) -> Reproduction | None:
    design = effort.design({"load": [1, 4]}, {})
    seeds = effort.seeds or (30 if effort.full else 6)
    drafts = [Draft.read(scenario) for scenario in effort.scenarios] or [Draft.read(_EXAMPLE)]
    if not effort.announce(4 * seeds * len(drafts) * sum(design["load"]), design):
        return None
    found = Reproduction("Billhardt et al. (2014): dynamic coordination of ambulances")
    for draft in drafts:
        for load in design["load"]:
            changes = {
                "days": 10,
                "replications": seeds,
                "demand.calls_per_day": load
                * CALLS_PER_UNIT_DAY
                * draft.checked().fleet.ambulances,
                "service": {"call_handling_min": 2, "on_scene_min": 15, "handover_min": 0},
                "policy": POLICIES,
                "sweep": None,
            }
            study = effort.run(draft.changed(changes))
            city = study.data["variants"][0]["title"] or study.data["variants"][0]["city"]
            found.claims += [
                claim._replace(what=f"{city}, {load}× load: {claim.what}")
                for claim in _claims(study, load)
            ]
            kept = [
                "name",
                "mean_response_s",
                "response_change_share",
                "response_change_low_s",
                "response_change_high_s",
                "km_per_unit_day",
            ]
            found.figures += study.summary[kept].assign(city=city, load=load).to_dict("records")
    found.remarks.append(
        "A result agrees if it has the paper's sign, is beyond noise, and is between half and "
        "twice its size. The paper's baseline is Madrid's real bases. Against stations that are "
        "already optimised, as the example city's are, redeployment has little to gain while "
        "units are seldom busy. Name other cities and their stations with --scenario."
    )
    return found


def _claims(study: Results, load: int) -> list[Claim]:
    rows = study.summary.set_index("name")

    def change(name: str, printed: float | None) -> Claim:
        ours, real = (
            rows.loc[name, "response_change_share"],
            rows.loc[name, "verdict"] != "within noise",
        )
        text = percent(ours, "+") + ("" if real else " (within noise)")
        if printed is None:
            return Claim(name, "", f"{text} at {rows.loc[name, 'km_ratio']:.2f}× the km", None)
        return Claim(name, percent(printed, "+"), text, bool(real and 0.5 <= ours / printed <= 2))

    if load > 1:
        return [change("DAAM", -0.291), *(change(name, None) for name in rows.index[2:])]
    base, daam = (
        study.calls["response_s"][study.calls["policy"] == name].to_numpy()
        for name in rows.index[:2]
    )
    affected = np.abs(base - daam) > 0.5
    gain = daam[affected].sum() / base[affected].sum() - 1 if affected.any() else 0.0
    km = rows.loc["DAAM+DARM", "km_ratio"]
    return [
        Claim(
            "DAAM on the patients it affects",
            "−8.6% (10% of them)",
            f"{percent(gain, '+')} ({affected.mean():.0%} of them)",
            bool(0.5 <= gain / -0.086 <= 2),
        ),
        change("DARM", -0.144),
        change("DAAM+DARM", -0.158),
        Claim("kilometres, DAAM+DARM", "3.13×", f"{km:.2f}×", bool(0.5 <= (km - 1) / 2.13 <= 2)),
        change("DAAM+road CVT", None),
    ]

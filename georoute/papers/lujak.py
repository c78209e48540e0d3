"""Lujak, Billhardt and Ossowski (2016), section 7: the three-level method on a 50 km square.

The paper states no speeds or durations, and only that a period is 1 to 15 minutes. We take 60 km/h,
15 minutes on scene, an hour in the lab, and periods of 1 and 5 minutes.
"""

from functools import partial
from itertools import product
from typing import TypedDict

import numpy as np
import pandas as pd
from scipy import sparse

from georoute.arrays import Floats
from georoute.city.model import City
from georoute.demand.service import ANGIOPLASTY
from georoute.engine import events
from georoute.network.snapping import Places
from georoute.papers.common import (
    Claim,
    Design,
    Effort,
    Reproduction,
    ScenarioKeys,
    figures,
    gain_claim,
    lattice,
    lonlat_of,
    percent,
    sites_at,
    within_a_quarter,
)
from georoute.scenario.draft import Draft
from georoute.scenario.variants import plan_study
from georoute.siting.solvers.integer_program import Program, identity

PATIENTS, SIDE_KM = 300, 50
PERIODS = {"low": 10, "high": 2}  # between patients
# Table 1, in percent. Section 7.2 finds the largest gains with many hospitals.
SMALLEST = {"low": 0.001, "high": 0.002}
LARGEST = {"low": 39.98, "high": 87.14}
MANY_HOSPITALS = 15
POLICIES = [
    {"name": "first come", "pathway": "first-come"},
    {
        "name": "three-level",
        "dispatch": {"rule": "auction", "limit_min": 15},
        "pathway": "three-level",
    },
    {
        "name": "as printed",
        "dispatch": {"rule": "auction", "limit_min": 15},
        "pathway": {"rule": "three-level", "team_cost": "difference"},
    },
]
_SMALL_CASES = 40
_BATCH = 100  # scenarios in memory at once

# Of one condition: each policy's mean minutes to the balloon, and the gains as shares.
Figures = TypedDict(
    "Figures",
    {
        "period_min": int,
        "load": str,
        "ambulances": int,
        "hospitals": int,
        "first come": float,
        "three-level": float,
        "as printed": float,
        "gain": float,
        "gain_as_printed": float,
    },
)


def reproduce(effort: Effort) -> Reproduction | None:
    whole: Design = {
        "period_min": [1, 5],
        "load": list(PERIODS),
        "ambulances": list(range(5, 101, 5)),
        "hospitals": list(range(2, 51, 2)),
    }
    design = effort.design(whole, {"ambulances": [5, 20], "hospitals": [2, 6, 14, 30, 50]})
    factors = {**design, "instance": list(range(effort.seeds or (3 if effort.full else 2)))}
    conditions = [dict(zip(factors, values, strict=True)) for values in product(*factors.values())]
    if not effort.announce(2.5 * len(conditions) + 20, design):
        return None
    plane = lattice(SIDE_KM + 1, 60, reach=2)
    batches = (conditions[first : first + _BATCH] for first in range(0, len(conditions), _BATCH))
    runs = pd.concat(effort.run_each(batch, partial(_scenario, plane)) for batch in batches)
    table = (
        runs.pivot_table("mean_balloon_s", list(design), "name", sort=False) / 60
    ).reset_index()
    for column, name in (("gain", "three-level"), ("gain_as_printed", "as printed")):
        table[column] = 1 - table[name] / table["first come"]

    title = "Lujak, Billhardt and Ossowski (2016): distributed coordination for angioplasty"
    found = Reproduction(title, claims_of(table), figures=[*figures(table, Figures)])
    gaps = np.array([gap_to_exact(plane, seed) for seed in range(_SMALL_CASES)])
    text = f"optimal in {(gaps < 1e-6).sum()} of {len(gaps)}; "
    text += f"mean gap {percent(gaps.mean())}, worst {percent(gaps.max())}"
    what = "three levels against an exact program, 4 patients"
    found.claims.append(Claim(what, "globally optimized", text, bool(gaps.max() < 1e-6)))
    found.remarks += [
        "A largest gain agrees if it is within a quarter of the paper's, and a bound if ours lies "
        "on the same side of it. The paper's smallest gain stands for no loss: ours agrees if it "
        "is above −1%. The gain grows if it correlates with the number of hospitals by over 0.5, "
        "and is larger if its whole 95% interval over the fleets and hospitals is above 0.",
        "Speeds, durations and the length of a period are our choice, since the paper states none. "
        f"It has 500 combinations of fleet and hospitals; this run has "
        f"{len(design['ambulances']) * len(design['hospitals'])}.",
    ]
    return found


def claims_of(table: pd.DataFrame) -> list[Claim]:
    claims = [
        claim._replace(what=f"{period} min periods, {load} load: {claim.what}")
        for (period, load), group in table.groupby(["period_min", "load"], sort=False)
        for claim in _claims_at_one_load(group, load)
    ]
    by_load = table.pivot_table("gain", ["ambulances", "hospitals"], "load")
    if len(by_load.columns) == len(PERIODS):
        more = (by_load["high"] - by_load["low"]).to_numpy()
        claims.append(gain_claim("gain at high against low load", "larger", more))
    text = f"{percent(table['gain_as_printed'].mean())} against {percent(table['gain'].mean())}"
    return [*claims, Claim("mean gain with cost (17) as printed, against lateness", "", text, None)]


def _claims_at_one_load(table: pd.DataFrame, load: str) -> list[Claim]:
    least, many = table["gain"].min(), table["hospitals"] >= MANY_HOSPITALS
    claims = [Claim("no loss", f"at least {SMALLEST[load]}%", percent(least), bool(least > -0.01))]
    if not many.all():
        most = table["gain"][~many].max()
        paper, agrees = ("up to 15%", most <= 0.15) if load == "low" else ("over 30%", most > 0.3)
        what = f"largest gain, under {MANY_HOSPITALS} hospitals"
        claims.append(Claim(what, paper, percent(most), bool(agrees)))
    if many.any():
        most = table["gain"][many].max()
        near = within_a_quarter(100 * most, LARGEST[load])
        claims.append(
            Claim("largest gain, more hospitals", f"{LARGEST[load]}%", percent(most), near)
        )
    trend = table.groupby("hospitals")["gain"].mean()
    shown = trend.iloc[:: max(len(trend) // 5, 1)].items()
    text = ", ".join(f"{count}: {percent(gain)}" for count, gain in shown)
    grows = bool(np.corrcoef(trend.index, trend)[0, 1] > 0.5) if len(trend) > 2 else None
    return [*claims, Claim("gain by hospitals", "grows", text, grows)]


def _normal_points(rng: np.random.Generator, count: int) -> Floats:
    return np.rint(rng.normal(SIDE_KM / 2, SIDE_KM / 5, (count, 2))).clip(0, SIDE_KM)


def _scenario(
    plane: City, period_min: int, load: str, ambulances: int, hospitals: int, instance: int
) -> ScenarioKeys:
    """Hospitals are anywhere, with enough labs; patients and teams cluster around the middle."""
    rng = np.random.default_rng([instance, hospitals])
    patients = pd.DataFrame(lonlat_of(_normal_points(rng, 1000)), columns=["lon", "lat"])
    sites = sites_at(rng.integers(0, SIDE_KM + 1, (hospitals, 2)))
    bases = np.bincount(np.arange(ambulances) % hospitals, minlength=hospitals).tolist()
    per_day = 1440 / (PERIODS[load] * period_min)
    return {
        "city": plane,
        "seed": instance,
        "replications": 1,
        "days": PATIENTS / per_day,
        "warmup_hours": 0,
        "demand": {"calls_per_day": per_day, "weights": patients},
        "fleet": {
            "ambulances": ambulances,
            "stations": [site | {"ambulances": n} for site, n in zip(sites, bases, strict=True)],
        },
        "hospitals": {"sites": sites},
        "service": {"on_scene_min": 15, "handover_min": 0},
        "angioplasty": {
            "share": 1,
            "teams": sites_at(_normal_points(rng, hospitals)),
            "labs": min(hospitals, 8),
            "procedure_min": 60,
        },
        "policy": POLICIES,
    }


def gap_to_exact(plane: City, seed: int, patients: int = 4) -> float:
    """The Coordinator's plan for patients who all call at once, against the optimum of (4)."""
    count = patients + 1
    changes = {
        "angioplasty.labs": 1,
        "angioplasty.procedure_min": 10_000,  # so each lab takes one patient
        "service.on_scene_min": 5,
        "policy": [
            {"dispatch": "auction", "pathway": {"rule": "three-level", "limit_min": 10_000}}
        ],
    }
    draft = Draft.read(_scenario(plane, 1, "low", count, count, seed)).changed(changes)
    model = plan_study(draft).variants[0].model
    area, coordinator = model.area, model.policies[0].coordinator(model.area)
    places = area.demand.sample_places(np.random.default_rng(seed), patients)
    coordinator.handle(events.ShiftChange(0, tuple(range(count))))
    for call, place in enumerate(places.tolist()):
        coordinator.handle(events.CallReceived(0, call, place, need=ANGIOPLASTY))
    times, hospitals = area.router.times, Places.of(hospital.place for hospital in area.hospitals)
    to_patient = (
        times(Places.of(unit.home for unit in coordinator.state.units), places).T
        + area.service.on_scene.mean
    )
    at_lab = to_patient[:, :, None] + times(places, hospitals)[:, None]
    delay = np.maximum(at_lab[..., None], times(Places.of(area.teams), hospitals).T).astype(float)
    assert coordinator.pathway is not None
    chosen = [
        (p.call.id, p.call.unit.id, p.hospital, p.team.id)
        for p in coordinator.pathway.patients.values()
        if p.call.unit and p.team
    ]
    return float(delay[tuple(np.array(chosen).T)].sum() / least_total_delay(delay) - 1)


def least_total_delay(delay: Floats) -> float:
    """`delay` is [patient, ambulance, hospital, team]; each of those three serves one."""
    program = Program()
    chosen = program.variables(delay.size)
    for axis, index in enumerate(np.indices(delay.shape)):
        program.require(
            {chosen: sparse.csr_array(identity(delay.shape[axis])[index.ravel()].T)},
            int(axis == 0),
            1,
        )
    return program.minimise({chosen: delay.ravel()}).objective

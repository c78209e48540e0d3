"""The smallest fleet that meets a target, for each policy."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from georoute.errors import InputError, note, suggest
from georoute.files import PathLike
from georoute.inputs.coordinates import WGS84
from georoute.inputs.writing import write_table
from georoute.study.plan import plan_study
from georoute.study.runner import run_study
from georoute.study.sources import Sources
from georoute.study.variants import Draft

_FRESH = 1_000_003  # added to the seed for the runs that confirm
_IDLE = 0.02  # with units busy for less of their time, more of them will not help


@dataclass(frozen=True)
class Trial:
    ambulances: int
    row: dict[str, Any]
    stations: list[dict[str, Any]]
    margin: float  # above 0 if the target is met
    clear: bool  # the interval does not include the target


def size_fleet(
    scenario: PathLike | Mapping[str, Any],
    *,
    share: float = 0.9,
    minutes: float | None = None,
    mean_minutes: float | None = None,
    policies: list[str] | None = None,
    most: int | None = None,
    changes: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[str], object] | None = None,
) -> dict[str, Any]:
    """For each policy, the fewest round-the-clock ambulances that meet a target, and where.

    The target is the `share` of calls within `minutes` (by default the scenario's targets), or else
    a mean response of `mean_minutes`. The search uses the scenario's seed; the answer must then
    hold on fresh seeds, and grows until it does. Returns a summary that is ready for JSON.
    """
    if not 0 < share < 1 or any(
        value is not None and value <= 0 for value in (minutes, mean_minutes, most)
    ):
        raise InputError(
            "share should lie between 0 and 1, such as 0.9, and minutes and the most ambulances "
            "above 0."
        )
    draft = Draft.read(scenario).changed(changes).changed({"sweep": None})
    keys = draft.checked()
    if minutes:
        draft = draft.changed(
            {"target_min": minutes}
            | {f"priority.{i + 1}.target_min": None for i in range(len(keys.priority))}
        )
    written = draft.values.get("policy", [{}])
    named = {policy.title: values for policy, values in zip(keys.policy, written, strict=True)}
    for name in set(policies or ()) - named.keys():
        raise InputError(f"The scenario has no policy '{name}'. {suggest(name, named)}")
    sources = Sources(draft.folder)
    plan = plan_study(draft, sources)
    for text in plan.notes:
        note(text)
    area = plan.variants[0].job.area
    on_shifts = len(area.crews) - keys.fleet.ambulances
    room = (
        np.inf
        if isinstance(keys.fleet.stations, str) and keys.fleet.stations == "optimize"
        else sum(s.capacity for s in area.stations)
    )
    fewest = keys.fleet.bls + (not on_shifts)
    limit = max(int(min(most or max(8 * len(area.crews), 50), room - on_shifts)), fewest)

    def trial(name: str, seed: int, count: int) -> Trial:
        if progress:
            progress(f"{name}: {count} ambulances" + " on fresh seeds" * (seed != keys.seed))
        own = draft.changed({"fleet.ambulances": count, "seed": seed, "policy": [named[name]]})
        data = run_study(plan_study(own, sources), workers=workers, scheduler=scheduler).data
        row, key = data["policies"][0], ("mean_response{}_s" if mean_minutes else "on_time{}_share")
        goal, sign = (60 * mean_minutes, -1) if mean_minutes else (share, 1)
        value, low, high = (row[key.format(end)] for end in ("", "_low", "_high"))
        margin = -np.inf if value is None or row["overloaded"] else sign * (value - goal)
        stations = [station for station in data["variants"][0]["stations"] if station["ambulances"]]
        return Trial(count, row, stations, margin, low is not None and not low <= goal <= high)

    found, start = [], min(max(keys.fleet.ambulances, fewest), limit)
    for name in policies or named:
        guess = _search(partial(trial, name, keys.seed), start, fewest, limit)
        met, short = _confirm(partial(trial, name, keys.seed + _FRESH), guess, fewest, limit)
        found.append(_described(name, met, short))
        start = found[-1]["ambulances"] or start
    for entry in found:
        for saved, key in (
            ("worth_ambulances", "ambulances"),
            ("worth_interpolated", "interpolated"),
        ):
            entry[saved] = (
                None
                if None in (entry[key], found[0][key])
                else round(found[0][key] - entry[key], 2)
            )
    within = (
        f"{minutes or keys.target_min:g} min" if minutes or not keys.priority else "their targets"
    )
    target = (
        f"a mean response of {mean_minutes:g} min"
        if mean_minutes
        else f"{100 * share:g}% of calls within {within}"
    )
    seeds = {"search_seed": keys.seed, "confirmation_seed": keys.seed + _FRESH}
    return {"target": target, "ambulances_on_shifts": on_shifts, **seeds, "policies": found}


def _search(trial: Callable[[int], Trial], start: int, fewest: int, most: int) -> int:
    """Take doubling steps until the target is bracketed, then halve. More units never hurt."""
    fails, meets, count, step = fewest - 1, most + 1, start, 1
    while meets - fails > 1:
        tried = trial(count)
        if tried.margin >= 0:
            meets = count
        elif (tried.row["utilisation"] or 0) < _IDLE:
            return count
        else:
            fails = count
        if fails >= fewest and meets <= most:
            count = (fails + meets) // 2
        else:
            count, step = (
                min(max(count + (step if tried.margin < 0 else -step), fewest), most),
                2 * step,
            )
    return min(meets, most)


def _confirm(
    trial: Callable[[int], Trial], count: int, fewest: int, most: int
) -> tuple[Trial, Trial | None]:
    """The first fleet from `count` up that meets the target, and the fleet of one fewer."""
    tried, short = trial(count), None
    while (
        tried.margin < 0
        and tried.ambulances < min(most, count + 5)
        and (tried.row["utilisation"] or 0) >= _IDLE
    ):
        tried, short = trial(tried.ambulances + 1), tried
    if short is None and tried.margin >= 0 and count > fewest:
        short = trial(count - 1)
    return tried, short


def _described(name: str, tried: Trial, short: Trial | None) -> dict[str, Any]:
    def measures(trial: Trial) -> dict[str, Any]:
        keys = (
            key
            for key in trial.row
            if key.startswith(("mean_response", "on_time_")) and "change" not in key
        )
        return {
            key: trial.row[key]
            for key in (*keys, "p90_response_s", "km_per_unit_day", "utilisation")
        }

    met = tried.margin >= 0
    interpolated = float(tried.ambulances) if met else None
    if met and short and -np.inf < short.margin < 0:
        interpolated = round(tried.ambulances - tried.margin / (tried.margin - short.margin), 2)
    return {
        "name": name,
        "ambulances": tried.ambulances if met else None,
        "tried": tried.ambulances,
        "interpolated": interpolated,
        "borderline": not tried.clear
        or bool(short and met and (short.margin >= 0 or not short.clear)),
        **measures(tried),
        "one_fewer": measures(short) if short and met else None,
        "stations": tried.stations,
    }


def write_stations(sized: dict[str, Any], path: PathLike) -> None:
    table = pd.DataFrame(
        {"policy": p["name"], **station} for p in sized["policies"] for station in p["stations"]
    )
    write_table(
        gpd.GeoDataFrame(table, geometry=gpd.points_from_xy(table["lon"], table["lat"]), crs=WGS84),
        path,
    )

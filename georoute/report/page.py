"""report.html: the finding, the evidence for it, a replay, and what it all assumes."""

import re
from pathlib import Path
from typing import Any

from georoute.files import PathLike
from georoute.report import charts, layers, tables
from georoute.report.html import packed, write_page
from georoute.report.maps import Map, Marks
from georoute.report.words import describe
from georoute.study import results
from georoute.study.atlas import read_atlas
from georoute.study.findings import Row, best_of
from georoute.study.results import Results


def write_report(study: Results, path: PathLike | None = None) -> Path:
    """With a sweep, the tables cover every combination, and the charts and maps the first."""
    data, target = study.data, Path(path or study.folder / results.REPORT)
    variant = data["variants"][0]
    rows = [row for row in data["policies"] if row["variant"] == variant["label"]]
    best = rows.index(best_of(rows))
    atlas = read_atlas(study.folder / results.MAPS)
    alarms = [note for note in data["notes"] if note.startswith("Under “")]
    write_page(
        "report.html",
        target,
        title=variant["title"] or _title(variant["city"]),
        variant=variant,
        variants=data["variants"],
        rows=rows,
        best=best,
        describe=describe,
        alarms=alarms,
        notes=[note for note in data["notes"] if note not in alarms],
        versions=data["versions"],
        comparison=tables.comparison(data["policies"]),
        further=tables.further_measures(data["policies"]),
        breakdowns={group: tables.breakdown(rows, group) for group in ("priority", "district")},
        record=tables.against_record(rows, variant),
        assumptions=_assumptions(variant),
        charts={
            "curves": charts.response_curves(rows, variant["priorities"][0]["target_min"]),
            "driving": charts.time_against_driving(rows),
            "hours": charts.by_hour(rows),
            "sweep": charts.over_sweep(data["policies"], data["variants"])
            if variant["label"]
            else None,
        },
        maps=atlas and {name: drawn.image() for name, drawn in _maps(atlas, best).items()},
        station_names=atlas["stations"]["names"] if atlas else [],
        fewest_calls=layers.FEWEST_CALLS,
        replay=atlas
        and packed(
            {key: atlas[key] for key in ("bounds", "roads", "stations", "hospitals", "replay")}
        ),
    )
    return target


def _title(city: str) -> str:
    """A city that is named after its file is not named in the title."""
    is_file = re.search(r"\.(osm|pbf|graphml|xml|gz|bz2)$|^graph$|^downloaded map$", city, re.I)
    return "Ambulance response" + ("" if is_file else f" in {city}")


def _maps(atlas: dict[str, Any], best: int) -> dict[str, Map]:
    stations = Marks(atlas["stations"]["xy"], atlas["stations"]["names"], "station")
    hospitals = Marks(
        atlas["hospitals"]["xy"], atlas["hospitals"]["names"], "hospital", "cross", "#8c1d40"
    )
    bands = atlas["bands"]
    fills = {
        "response": layers.response_fills(atlas["patches"], 0),
        "change": layers.change_fills(atlas["patches"], best) if best else None,
        "reach": layers.band_fills(
            [b["area"] for b in bands],
            [f"{b['minutes']:.3g} min: {b['share']:.0%} of calls" for b in bands],
        ),
        "cells": layers.cell_fills(atlas["cells"], stations, stations.names),
    }
    return {
        name: Map(
            name,
            atlas["bounds"],
            atlas["roads"],
            own,
            [stations._replace(numbered=name == "cells"), hospitals],
        )
        for name, own in fills.items()
        if own is not None
    }


def _assumptions(variant: Row) -> list[tuple[str, str]]:
    scenario, minutes = variant["scenario"], variant["mean_minutes"]
    demand, fleet, travel = scenario["demand"], scenario["fleet"], scenario.get("travel", {})
    if "replay" in demand:
        placed = f"replayed from {variant['inputs']['demand.replay']['name']}"
    elif "history" in demand:
        placed = (
            f"drawn by weekday, hour and place as in {variant['inputs']['demand.history']['name']}"
        )
    elif "weights" in demand:
        placed = (
            f"at random, placed by the weights in {variant['inputs']['demand.weights']['name']}"
        )
    else:
        placed = (
            "at random, placed by population"
            if variant["has_population"]
            else "at random, spread along residential roads"
        )
    scaled = f", scaled by {demand['growth']:g}" if demand.get("growth", 1) != 1 else ""
    surges = f", with {len(demand['surge'])} surge(s) on top" if demand.get("surge") else ""
    used = sum(bool(station["ambulances"]) for station in variant["stations"])
    stations = (
        "placed by georoute where they suit the demand best"
        if fleet.get("stations", "optimize") == "optimize"
        else f"of the {len(variant['stations'])} given"
    )
    roads = (
        "calibrated to observed trips"
        if variant["calibrated"]
        else "from speed limits and assumed delays, not calibrated to observed trips"
    )
    extras = {
        "speed_by_hour": "Speeds change with the hour.",
        "noise": "Each trip's time varies at random.",
        "closures": "Some roads are closed.",
        "speed_change": "Some speeds are changed.",
    }
    steps = (
        f"{step.replace('_', ' ')} {value:.3g} min"
        for step, value in minutes.items()
        if value or step == "on_scene"
    )
    transport = (
        f"{variant['transport_share']:.0%} of patients go to the nearest suitable of "
        f"{len(variant['hospitals'])} hospitals."
        if variant["transport_share"]
        else "No patient is taken to hospital."
    )
    targets = (
        f"{p['target_min']:g} min"
        + (
            f" for {p['name']} ({p['share']:.0%} of calls)"
            if len(variant["priorities"]) > 1
            else ""
        )
        for p in variant["priorities"]
    )
    return [
        ("Calls", f"About {variant['calls_per_day']:,.0f} a day, {placed}{scaled}{surges}."),
        (
            "Fleet",
            (
                f"{variant['ambulances']} "
                f"ambulances{', some on shifts,' if fleet.get('shift') else ''} at {used} stations "
                f"{stations}."
            ),
        ),
        ("A job", f"On average: {', '.join(steps)}. {transport}"),
        (
            "Travel times",
            " ".join(
                [
                    f"On the roads of {variant['city']}, {roads}.",
                    *(text for key, text in extras.items() if travel.get(key)),
                ]
            ),
        ),
        ("On time", f"An ambulance on scene within {'; '.join(targets)}, counted from the call."),
        (
            "Chance",
            (
                f"{variant['replications']} runs of {variant['days']:g} days, each after "
                f"{variant['warmup_hours']:g} hours of warm-up, from seed {variant['seed']}. Every "
                "policy meets the same calls."
            ),
        ),
    ]

"""Writes a commented scenario from a user's files, with what those files tell filled in."""

import os
import tomllib
from dataclasses import dataclass, replace
from math import ceil
from pathlib import Path

import geopandas as gpd
import numpy as np

from georoute.city.build import open_city
from georoute.city.model import City
from georoute.demand.history import History
from georoute.demand.spread import demand_of
from georoute.errors import InputError, note
from georoute.files import check_writable, replacing
from georoute.inputs.formats import Described, LogFormat
from georoute.inputs.geodata import read_sites, read_weights
from georoute.planning.fitting.noted import toml_value
from georoute.scenario.draft import Draft
from georoute.scenario.variants import plan_study

_BUSY = 0.4  # the share of its time that the suggested fleet spends on jobs
_DRIVING_MIN = 12  # in a job, for that suggestion
_CALLS_PER_PERSON_YEAR = 0.12
_FEWEST_OBSERVED = 20

_TEMPLATE = """\
# A georoute scenario. Run it with: georoute run {file} --out results
# Paths are relative to this file. Every key is explained in georoute's docs/scenario.md.

# title = "Ambulance response in my city"   # at the top of the report
city = {city}
seed = 1
{days}
replications = {replications}   # more give narrower intervals
target_min = 8     # a call is on time if it is reached within this

[demand]
{demand}
# growth = 1.1     # a tenth more calls

[fleet]
{ambulances}
{stations}

# Units that work shifts, on top of those above:
# [[fleet.shift]]
# ambulances = 2
# start = "08:00"
# hours = 12
# days = ["mon", "tue", "wed", "thu", "fri"]

[hospitals]
{hospitals}

# A duration is minutes, or a distribution such as {{ dist = "lognormal", mean = 15, sd = 6 }}.
[service]
call_handling_min = 0   # from the call until a unit is sent; set this to compare with a record
turnout_min = 0         # until a parked unit is rolling
{service}

# What the service is judged on. The report opens with the standards that each policy meets.
# [[standard]]
# share = 0.9         # of calls within target_min; or percentile and within_min; or mean_min
# district = "each"   # if districts names a file of them

# The first policy is the baseline.
[[policy]]
name = "nearest unit, own station"
dispatch = "nearest"
redeploy = "home"

[[policy]]
name = "balanced"
dispatch = "auction"
redeploy = {{ rule = "balanced", goal = "fair" }}
"""


@dataclass(frozen=True)
class StarterFiles:
    calls: Described | None = None
    stations: Described | None = None
    hospitals: Described | None = None
    weights: Described | None = None


def write_starter(
    path: Path,
    city: str,
    files: StarterFiles,
    *,
    replay: bool = False,
    ambulances: int | None = None,
    calls_per_day: float | None = None,
    force: bool = False,
) -> None:
    """Only what would run is written."""
    given = (files.calls, files.stations, files.hospitals, files.weights)
    path = check_writable(path, inputs=[name for file in given if file for name in _paths(file)])
    if calls_per_day is not None and not 0 < calls_per_day < np.inf:
        raise InputError(f"--calls-per-day should be above 0, not {calls_per_day:g}.")
    if path.exists() and not force:
        raise InputError(
            f"{path} exists already. Choose another --out, or pass --force to replace it."
        )
    if files.calls and files.weights:
        raise InputError("Calls and weights both say where calls arise. Leave out one of the two.")
    if replay and not files.calls:
        raise InputError("There is no log to replay. Give one with --calls.")

    def source(file: Described) -> str:
        names = [_relative(name, path) for name in _paths(file)]
        keys = {"file": names[0] if len(names) == 1 else names, **file.settings}
        return toml_value(keys if file.settings else keys["file"])

    def sites(file: Described, what: str) -> str:
        return source(_without_idle_crs(file, read_sites(file, what, city=opened)))

    opened = open_city(city)
    history = None
    if files.calls:
        history = History.read(opened, files.calls, LogFormat())
        rate = len(history.times) / len(set((history.times // 86400).tolist()))
        keys = ("replay", "history") if replay else ("history", "replay")
        log = source(files.calls)
        demand = (
            f"# history fits where and when calls arise; replay runs the very calls.\n{keys[0]} = "
            f"{log}\n# {keys[1]} = {log}"
        )
        demand += f"\ncalls_per_day = {calls_per_day:g}" if calls_per_day else ""
        rate = calls_per_day or rate
    else:
        weights = files.weights and read_weights(files.weights, city=opened)
        rate = calls_per_day or _guessed_rate(opened, weights)
        demand = f"calls_per_day = {rate:g}" + (
            "" if calls_per_day else "   # a guess: put in your own figure"
        )
        if files.weights:
            demand += f"\nweights = {source(_without_idle_crs(files.weights, weights))}"
        else:
            demand += (
                '\n# weights = "population.gpkg"   # zones or points that say where calls arise'
            )
    has_hospitals = bool(files.hospitals) or opened.hospitals["emergency"].fillna(True).any()
    service, job_min = _service(history, has_hospitals)
    load = rate * job_min / 1440
    days = 28 if rate < 200 else 14 if rate < 1000 else 7
    text = _TEMPLATE.format(
        file=" ".join(path.name.split()),
        city='"example"' if city == "example" else toml_value(_relative(Path(city), path)),
        days="# days = 7        # by default, the whole log" if replay else f"days = {days}",
        replications=10 if rate < 200 else 5,
        demand=demand,
        ambulances=f"ambulances = {ambulances}"
        if ambulances
        else (
            f"ambulances = {max(ceil(load / _BUSY), 2)}   # a guess that keeps units busy about "
            f"{_BUSY:.0%} of the time"
        ),
        stations=f"stations = {sites(files.stations, 'stations')}"
        if files.stations
        else 'stations = "optimize"   # or a file, "osm" or "hospitals"',
        hospitals=f"sites = {sites(files.hospitals, 'hospitals')}"
        if files.hospitals
        else 'sites = "osm"   # those on the map; or a file',
        service=service,
    )
    for remark in plan_study(Draft(tomllib.loads(text), path.resolve().parent, str(path))).notes:
        note(remark)
    with replacing(path) as partial:
        partial.write_text(text, encoding="utf-8")


def _service(history: History | None, has_hospitals: bool) -> tuple[str, float]:
    """The lines under [service], and roughly how many minutes a job takes."""
    lines, means = [], []
    for key in ("on_scene", "handover"):
        minutes = history.minutes(f"{key}_s") if history else np.empty(0)
        logged = len(minutes) >= _FEWEST_OBSERVED
        means.append(float(minutes.mean()) if logged else 15.0)
        lines.append(
            f'{key}_min = "log"   # drawn from the log, where the mean is {means[-1]:.1f}'
            if logged
            else f"{key}_min = 15   # an assumption"
        )
    share = history and history.transport_share
    if not has_hospitals:
        note(
            "The map has no hospitals, so no patient is transported. To model transport, give "
            "--hospitals."
        )
        lines.append(
            "transport_share = 0   # the map has no hospitals; set sites above, then raise this"
        )
    else:
        lines.append(
            f'transport_share = "log"   # {share:.0%} in the log'
            if share
            else "transport_share = 0.75   # an assumption"
        )
    return "\n".join(lines), _DRIVING_MIN + means[0] + has_hospitals * (share or 0.75) * means[1]


def _paths(file: Described) -> list[Path]:
    names = file.file if isinstance(file.file, list | tuple) else [file.file]
    return [Path(str(name)) for name in names]


def _relative(file: Path, scenario: Path) -> str:
    name = os.path.relpath(file.expanduser().resolve(), scenario.resolve().parent)
    is_a_word = name in ("example", "osm", "optimize", "hospitals")
    return f"./{name}" if is_a_word else Path(name).as_posix()


def _without_idle_crs(file: Described, read: gpd.GeoDataFrame) -> Described:
    """One CRS is given for all files, and belongs beside those that need it."""
    if read.attrs["needs_crs"]:
        return file
    return replace(file, settings={k: v for k, v in file.settings.items() if k != "crs"})


def _guessed_rate(city: City, weights: gpd.GeoDataFrame | None) -> float:
    known = weights is not None or city.population is not None
    people = demand_of(city, weights).weights.sum() if known else 0
    return max(round(people * _CALLS_PER_PERSON_YEAR / 365), 5) if 1e4 < people < 5e7 else 100

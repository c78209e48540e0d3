"""Puts the parts of a model together."""

import numpy as np
import pyarrow as pa
import shapely

from georoute.arrays import Ints
from georoute.city.model import City
from georoute.demand.calls import NEAREST
from georoute.demand.destinations import HospitalChoice
from georoute.demand.durations import Duration
from georoute.demand.history import History
from georoute.demand.model import HOUR_S
from georoute.demand.slow_areas import SlowArea
from georoute.engine.area import Area
from georoute.errors import InputError, listed, note, suggest
from georoute.fleet.breaks import BreakRule
from georoute.inputs.text import plain
from georoute.scenario.calls_table import Districts
from georoute.scenario.keys import BreakKeys, HospitalKeys, Scenario, SlowKeys
from georoute.scenario.model import Model, Policy
from georoute.scenario.setup.area import set_up_area
from georoute.scenario.setup.calls import CallSetup
from georoute.scenario.sources import Sources
from georoute.scenario.standards import set_up_standards
from georoute.scenario.values import weekly_windows


def set_up_model(
    scenario: Scenario, city: City, calls: CallSetup, policies: tuple[Policy, ...], sources: Sources
) -> Model:
    area = set_up_area(scenario, city, calls, sources)
    districts = log_ids = None
    if scenario.districts is not None:
        table = sources.districts(scenario.districts)
        districts = Districts(table["name"].tolist(), table.geometry.make_valid().to_numpy())
    if calls.replayed:
        log_ids = pa.array(calls.replayed.log.calls["call_id"].tolist(), pa.string())
    slow = enumerate(scenario.travel.slow, 1)
    return Model(
        area,
        calls.arrivals,
        policies,
        scenario.seed,
        calls.start,
        calls.window,
        districts,
        log_ids,
        breaks=tuple(map(_break_rule, scenario.fleet.breaks)),
        slow_areas=tuple(_slow_area(keys, f"travel.slow[{i}]", area, sources) for i, keys in slow),
        hospital_choice=_hospital_choice(scenario.hospitals, area, calls.replayed),
        standards=set_up_standards(
            scenario.standard, area.service.priorities, districts.names if districts else None
        ),
    )


def _break_rule(keys: BreakKeys) -> BreakRule:
    if keys.after_hours is None:
        return BreakRule(Duration(keys.minutes), every_s=HOUR_S * (keys.every_hours or np.inf))
    earliest = HOUR_S * keys.after_hours
    return BreakRule(Duration(keys.minutes), (earliest, earliest + HOUR_S * keys.within_hours))


def _slow_area(keys: SlowKeys, key: str, area: Area, sources: Sources) -> SlowArea:
    shape = shapely.union_all(sources.shapes(keys.area, f"{key}.area").make_valid())
    if not shapely.intersects_xy(shape, area.router.lonlat(area.demand.spots)).any():
        note(f"{key} changes nothing: its area holds none of the demand.")
    has_hours = bool({"start", "hours", "days"} & keys.model_fields_set)
    windows = weekly_windows(keys.days, keys.start, keys.hours) if has_hours else ()
    return SlowArea(shape.wkb, keys.factor, windows)


def _hospital_choice(
    keys: HospitalKeys, area: Area, replayed: History | None
) -> HospitalChoice | None:
    names = [hospital.name for hospital in area.hospitals]
    if unknown := [name for name in keys.preference if name not in names]:
        raise InputError(
            f"hospitals.preference: there is no hospital {unknown[0]!r}. "
            + suggest(unknown[0], names)
        )
    logged = _logged_hospitals(names, replayed) if keys.from_log else None
    detour_s = 60 * keys.detour_min if keys.detour_min else np.inf if keys.preference else 0.0
    if not names or (logged is None and not detour_s):
        return None
    preference = np.array([keys.preference.get(name, 1.0) for name in names], float)
    return HospitalChoice(preference, detour_s, logged)


def _logged_hospitals(names: list[str], replayed: History | None) -> Ints | None:
    if replayed is None or "destination" not in replayed.log.columns.labels:
        note("hospitals.from_log changes nothing: no log that names hospitals is replayed.")
        return None
    units, index = replayed.log.units(), {plain(name): i for i, name in enumerate(names)}
    named = units[units["destination"] != ""].drop_duplicates("call")
    hospitals = np.array([index.get(plain(name), NEAREST) for name in named["destination"]], int)
    if unknown := sorted(set(named["destination"][hospitals == NEAREST])):
        note(
            f"The log's hospitals {listed(list(map(repr, unknown)))} are not among "
            "hospitals.sites, so their patients choose as if the log named none."
        )
    logged = np.full(len(replayed.times), NEAREST)
    logged[named["call"]] = hospitals
    return logged

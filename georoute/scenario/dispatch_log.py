"""A simulated run as a dispatch log: one row for each unit sent, as a service would export it."""

import numpy as np
import pandas as pd

from georoute.arrays import Floats
from georoute.demand.calls import Calls
from georoute.engine.record import Record
from georoute.scenario.model import Model

FIRST_MONDAY = pd.Timestamp("2024-01-01")  # of a run whose calls have no dates of their own
STAMPS = (
    "received", "dispatched", "en_route", "on_scene", "left_scene", "at_hospital", "available",
)  # fmt: skip


def unit_rows(model: Model, calls: Calls, record: Record) -> pd.DataFrame:
    """The columns of `CallLog.units`, with times as seconds of the simulation; NaN for never."""
    area, priorities = model.area, model.area.service.priorities
    dispatched, unit = np.array(record.dispatched, float), np.array(record.unit, int)
    cleared, hospital = np.array(record.cleared, float), np.array(record.hospital, int)
    dispatched[unit < 0] = np.nan
    en_route = dispatched + np.array(record.turnout, float)
    cancelled = np.isfinite(calls.cancelled_after)
    outcome = np.where(cancelled, "cancelled", np.where(hospital >= 0, "transported", "treated"))
    lonlat = area.router.lonlat(calls.places)
    rows = pd.DataFrame(
        {
            "call": np.cumsum(~calls.is_further) - 1,
            "priority": np.array([p.name for p in priorities])[calls.priority],
            "unit": np.array([*(crew.name for crew in area.crews), ""])[unit],
            "unit_type": np.array([*("ALS" if c.als else "BLS" for c in area.crews), ""])[unit],
            "outcome": np.where((unit < 0) & ~cancelled, "", outcome),
            "destination": np.array([*(h.name for h in area.hospitals), ""])[hospital],
            "received": calls.time,
            "dispatched": dispatched,
            "en_route": np.where(en_route <= cleared, en_route, np.nan),
            "on_scene": np.array(record.reached, float),
            "left_scene": np.array(record.left_scene, float),
            "at_hospital": np.array(record.at_hospital, float),
            "available": cleared,
            "lon": lonlat[:, 0],
            "lat": lonlat[:, 1],
        }
    )
    if model.districts:
        rows["district"] = np.array([*model.districts.names, ""])[model.districts.of(lonlat)]
    return rows[(calls.time >= model.window[0]) & ((unit >= 0) | ~calls.is_further)]


def as_export(rows: pd.DataFrame, monday: pd.Timestamp) -> pd.DataFrame:
    """Unit rows with calls numbered from 1, and with dates and times to the second."""

    def stamps(seconds: Floats) -> pd.DatetimeIndex:
        return monday + pd.to_timedelta(np.round(seconds), "s")

    table = rows.assign(**{step: stamps(rows[step].to_numpy(float)) for step in STAMPS})
    table = table.assign(call=pd.factorize(rows["call"])[0] + 1).round({"lon": 6, "lat": 6})
    return table.rename(columns={"call": "call_id"}).reset_index(drop=True)

"""A dispatch export as one row for each call, with an account of every row that was read."""

from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow.compute as pc

from georoute.arrays import Floats, Ints
from georoute.errors import InputError, listed, note
from georoute.files import PathLike
from georoute.inputs import columns
from georoute.inputs.clock import Clock
from georoute.inputs.coordinates import WGS84
from georoute.inputs.dates import DateOrder, date_order, day_number
from georoute.inputs.formats import LogFormat
from georoute.inputs.numbers import as_text
from georoute.inputs.points import coordinate_columns, read_points
from georoute.inputs.rows import Ledger
from georoute.inputs.settings import validate
from georoute.inputs.tables import Table, find_column, read_table
from georoute.inputs.text import plain
from georoute.inputs.times import Written, take_apart
from georoute.inputs.writing import write_table

_STEPS = {
    "on_scene": columns.ON_SCENE,
    "left_scene": columns.LEFT_SCENE,
    "at_hospital": columns.AT_HOSPITAL,
    "available": columns.AVAILABLE,
}
_SAME_CALL_S = 6 * 3600  # rows further apart are different calls with a reused number
_NO_ID = r"^(|0|-+|\?|n/?a|nan|null|none|unknown|#[a-z/0]+[!?]?)$"
_ROUNDED = r"^\d[.,]\d+[eE]\+\d+$"
_LONGEST_STEP_S = 12 * 3600


@dataclass
class CallLog:
    calls: pd.DataFrame  # with lon and lat, in order of time
    ledger: Ledger
    call_of_row: Ints  # -1 for a row that was set aside
    understood: dict[str, str]
    notes: list[str]

    def set_aside(self, calls: Any, reason: str) -> None:
        """Drop some calls, with all their rows."""
        self.ledger.reject(np.append(calls, False)[self.call_of_row], reason)
        renumbered = np.append(np.where(calls, -1, np.cumsum(~calls) - 1), -1)
        self.calls, self.call_of_row = (
            self.calls[~calls].reset_index(drop=True),
            renumbered[self.call_of_row],
        )

    def summary(self) -> dict[str, Any]:
        """What was read and how, ready for JSON."""
        calls = self.calls
        days = (
            calls["local_time"].max().floor("D") - calls["local_time"].min().floor("D")
        ).days + 1
        steps = [name for name in ("response", "on_scene", "handover") if f"{name}_s" in calls]
        return {
            "calls": len(calls),
            "rows": self.ledger.total,
            "rows_used": int(self.ledger.good.sum()),
            "rejected": self.ledger.counts(),
            "first": calls["time"].min().isoformat(timespec="seconds"),
            "last": calls["time"].max().isoformat(timespec="seconds"),
            "calls_per_day": len(calls) / days,
            "bbox": [*calls[["lon", "lat"]].min(), *calls[["lon", "lat"]].max()],
            "priorities": calls["priority"].value_counts().to_dict()
            if "priority" in calls
            else None,
            "mean_minutes": {step: calls[f"{step}_s"].mean() / 60 for step in steps},
            "transport_share": calls["transported"].mean() if "transported" in calls else None,
            "understood": self.understood,
            "notes": self.notes,
        }

    def frame(self) -> gpd.GeoDataFrame:
        points = gpd.points_from_xy(self.calls["lon"], self.calls["lat"], crs=WGS84)
        frame = gpd.GeoDataFrame(self.calls, geometry=points, copy=False)
        frame.attrs.update(rows=self.ledger.total, rejected=self.ledger.counts())
        return frame


def read_calls(source: Any, *, rejected: PathLike | None = None, **format: Any) -> gpd.GeoDataFrame:
    """Read a dispatch export: one row for each call, in order of `time`, in WGS 84.

    Bad rows draw a warning and are counted by reason in `attrs["rejected"]`.

    Parameters
    ----------
    source
        A CSV, TSV, Excel, Parquet, GeoJSON, GeoPackage or shapefile, or a DataFrame.
    rejected
        A file to write the rows to that were set aside, each with its reason.
    time, date, lon, lat, point, id, priority, on_scene, left_scene, at_hospital, available
        Names of columns, where they are not found unaided.
    date_order
        "dmy", "mdy" or "ymd".
    timezone
        Such as "America/Los_Angeles".
    crs
        Of projected coordinates, such as "EPSG:25830".
    where
        A filter: `"Call Type=Medical Incident"`, several of those, or a mapping.
    sheet
        Of a workbook, or the layer of a GIS file.
    """
    log = read_log(source, validate(LogFormat, format, "read_calls"))
    if rejected is not None:
        write_table(log.ledger.rejected(), rejected)
    for text in [log.ledger.summary(), *log.notes]:
        note(text)
    return log.frame()


def read_log(source: Any, form: LogFormat) -> CallLog:
    def is_header(cells: list[str]) -> bool:
        times = [plain(form.time)] if form.time else columns.CALL_TIME + columns.CALL_DATE
        return find_column(cells, times) is not None and (
            form.names_points(cells) or bool(coordinate_columns(cells))
        )

    table = read_table(source, "call log", is_header, form.sheet)
    ledger = Ledger(table)
    ledger.keep_where(form.where)
    received, time_columns = _call_times(table, form)
    points = read_points(table, form.point_columns(table), form.crs)
    step_columns = {step: form.find(table, step, names) for step, names in _STEPS.items()}
    steps = {s: take_apart(table.rows[c]) for s, c in step_columns.items() if c is not None}
    steps = {step: written for step, written in steps.items() if written.has_clock}
    dates = dict.fromkeys(text for written in (received, *steps.values()) for text in written.dates)
    order: DateOrder = form.date_order or date_order(dates, table.source)
    clock = Clock(received, order, form.timezone)
    moments = clock.moments(received)
    notes = _time_notes(table, clock, form, points.lonlat)

    ledger.reject(received.blank, "no time")
    ledger.reject(np.isnan(received.wall_clock(order)), "unreadable or impossible time")
    ledger.reject(
        np.isnan(moments),
        "time skipped by daylight saving" if form.timezone else "time without an offset",
    )
    ledger.reject_placeless(points)
    ledger.require_some()

    id_column = form.find(table, "id", columns.CALL_ID)
    ids = None if id_column is None else as_text(table.rows[id_column])
    # "id" may number something else, and a spreadsheet's 2.00984E+08 stands for many numbers.
    doubtful = (plain(id_column) == "id" and not form.id) or (
        ids is not None and pc.any(pc.match_substring_regex(ids, _ROUNDED)).as_py()
    )
    call_of_row, first = _group(ledger, moments, ids, points.lonlat, strict=doubtful)
    times, local_times = clock.stamps(moments, received, first)
    numbers = table.rows.index.to_numpy()[first]
    calls = {
        "call_id": pd.array(
            numbers.astype(str) if ids is None else ids.take(first), "string[pyarrow]"
        ),
        "time": times,
        "local_time": local_times,
        "lon": points.lonlat[first, 0],
        "lat": points.lonlat[first, 1],
    }
    priority_column = form.find(table, "priority", columns.PRIORITY)
    if priority_column is not None:
        calls["priority"] = pd.array(
            as_text(table.rows[priority_column]).take(first), "string[pyarrow]"
        )
    after = {step: _since(moments, received, steps.pop(step), clock) for step in list(steps)}
    calls |= _durations(after, call_of_row, len(first)) | {"row": numbers}
    used = {
        *time_columns,
        *points.columns,
        id_column,
        priority_column,
        *(step_columns[s] for s in after),
    }
    for name in table.rows.columns:
        if (
            name not in used
            and str(name).strip()
            and plain(name) not in map(plain, [*calls, "geometry"])
        ):
            calls[name] = table.rows[name].array.take(first)
    understood = {
        "format": table.form,
        "time": " and ".join(map(repr, time_columns)),
        "date order": order if form.date_order or _order_matters(dates) else "plain from the dates",
        "time zone": clock.description,
        "place": points.description,
        "call": "each row" if ids is None else f"rows with the same {id_column!r}",
        **({} if priority_column is None else {"priority": repr(priority_column)}),
        **{step.replace("_", " "): repr(step_columns[step]) for step in after},
    }
    frame = pd.DataFrame(calls, copy=False)
    if ids is None and (twins := int(frame.duplicated(["time", "lon", "lat"]).sum())):
        notes.append(
            f"{table.source}: {twins:,} rows repeat the time and place of another and count as "
            "calls of their own. If a column numbers the calls, name it with --id."
        )
    return CallLog(frame, ledger, call_of_row, understood, notes)


def _call_times(table: Table, form: LogFormat) -> tuple[Written, list[Any]]:
    """One column with dates and times of day, or one of each."""
    date = form.find(table, "date", columns.CALL_DATE)
    usual = (table.find([name]) for name in columns.CALL_TIME + columns.CALL_DATE)
    found = [table.named(form.time, "--time")] if form.time else [c for c in usual if c is not None]
    for column in dict.fromkeys(found):
        written = take_apart(table.rows[column])
        if not (written.has_clock or (form.time and np.isfinite(written.seconds).any())):
            continue
        if written.has_dates and not form.date:
            return written, [column]
        if date is not None and (days := take_apart(table.rows[date])).has_dates:
            return written.on_dates_of(days), [date, column]
    tried = "; ".join(f"'{c}' holds {table.rows[c].head(1).tolist()}" for c in dict.fromkeys(found))
    raise InputError(
        f"{table.source} has no column with the date and time of day of each call"
        + (
            f": {tried}. "
            if tried
            else f". It has: {listed(list(map(repr, table.rows.columns)), 20)}. "
        )
        + "Name it with --time, and a separate column of dates with --date."
    )


def _order_matters(dates: Any) -> bool:
    return any(day_number(text, "dmy") != day_number(text, "mdy") for text in dates)


def _time_notes(table: Table, clock: Clock, form: LogFormat, lonlat: Floats) -> list[str]:
    notes = []
    if clock.repeated:
        notes.append(
            f"{table.source}: {clock.repeated:,} times fall in the hour that comes twice when "
            "clocks go back; they were read as the first."
        )
    if not form.timezone and clock.offsets.tolist() == [0] and (np.abs(lonlat[:, 0]) > 20).any():
        notes.append(
            f"{table.source}: times are marked as UTC and their hours are used as written. If "
            "they truly are UTC, give --timezone so that demand peaks at the right local hours."
        )
    return notes


def _group(
    ledger: Ledger, moments: Floats, ids: Any, lonlat: Floats, strict: bool
) -> tuple[Ints, Ints]:
    """The call of each row, numbered in order of time, and the earliest row of each call.

    With `strict`, the id may be something else's, so rows must also share their time and place.
    """
    rows = np.flatnonzero(ledger.good)
    starts = np.ones(len(rows), bool)
    if ids is not None:
        code = np.asarray(pc.dictionary_encode(ids).indices)
        rows = rows[np.lexsort((moments[rows], code[rows]))]
        starts[1:] = (np.diff(code[rows]) != 0) | (
            np.diff(moments[rows]) > (0 if strict else _SAME_CALL_S)
        )
        starts[1:] |= strict & np.diff(lonlat[rows], axis=0).any(axis=1)
        starts |= np.asarray(pc.match_substring_regex(ids, _NO_ID, ignore_case=True))[rows]
    first = rows[starts]
    order = np.lexsort((first, moments[first]))
    call_of_row = np.full(len(moments), -1)
    call_of_row[rows] = np.argsort(order)[np.cumsum(starts) - 1]
    return call_of_row, first[order]


def _since(moments: Floats, received: Written, step: Written, clock: Clock) -> Floats:
    """Seconds from the call to a step of the job. A bare time of day is the next such time."""
    if step.has_dates:
        return clock.moments(step) - moments
    return (step.seconds - received.seconds) % 86400


def _durations(after: dict[str, Floats], call_of_row: Ints, count: int) -> dict[str, Any]:
    """What the steps that the log has tell about each call. Impossible durations are missing."""

    def between(start: str, end: str, pick: Any) -> Floats:
        values = np.full(count + 1, np.nan)
        if end in after and (start in after or not start):
            seconds = after[end] - after.get(start, 0)
            pick.at(
                values,
                call_of_row,
                np.where((seconds >= 0) & (seconds <= _LONGEST_STEP_S), seconds, np.nan),
            )
        return values[:-1]

    found: dict[str, Any] = {"response_s": between("", "on_scene", np.fmin)}
    carried = np.zeros(count + 1, bool)
    for step in {"left_scene", "at_hospital"} & after.keys():
        carried[call_of_row[np.isfinite(after[step])]] = True
    # A call holds an ambulance until it leaves with the patient, or until the last unit is free.
    leaving, clearing = (between("on_scene", end, np.fmax) for end in ("left_scene", "available"))
    found["on_scene_s"] = np.where(carried[:-1], leaving, clearing)
    found["handover_s"] = between("at_hospital", "available", np.fmax)
    found = {name: values for name, values in found.items() if np.isfinite(values).any()}
    return found | ({"transported": carried[:-1]} if carried.any() else {})

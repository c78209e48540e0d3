"""A call log once it is read."""

from dataclasses import dataclass
from typing import TypedDict

import geopandas as gpd
import numpy as np
import pandas as pd

from georoute.arrays import Bools, Ints
from georoute.inputs.call_log.columns import LogColumns, carried_over, labels
from georoute.inputs.call_log.job_times import JobTimes
from georoute.inputs.call_log.status_rows import StatusRows
from georoute.inputs.coordinates import WGS84
from georoute.inputs.roles.labels import LABELS
from georoute.inputs.roles.step_names import STEPS
from georoute.inputs.tables.ledger import Ledger

_EARLIEST_S, _LATEST_S = -3600, 86400  # of a unit's time stamp, from the call


class LogSummary(TypedDict):
    """What was read and how, ready for JSON."""

    calls: int
    rows: int
    rows_used: int
    rejected: dict[str, int]
    first: str
    last: str
    calls_per_day: float
    bbox: list[float]
    priorities: dict[str, int] | None
    mean_minutes: dict[str, float]
    transport_share: float | None
    understood: dict[str, str]
    unused_times: list[str]
    notes: list[str]


@dataclass
class CallLog:
    calls: pd.DataFrame  # with lon and lat, in order of time
    ledger: Ledger
    call_of_row: Ints  # -1 for a row that was set aside
    columns: LogColumns
    times: JobTimes
    understood: dict[str, str]
    notes: list[str]
    gathered: StatusRows | None = None  # if it has a row for each status

    def set_aside(self, calls: Bools, reason: str) -> None:
        """Drop some calls, with all their rows."""
        self.ledger.reject(np.append(calls, False)[self.call_of_row], reason)
        renumbered = np.append(np.where(calls, -1, np.cumsum(~calls) - 1), -1)
        self.calls, self.call_of_row = (
            self.calls[~calls].reset_index(drop=True),
            renumbered[self.call_of_row],
        )

    def units(self) -> pd.DataFrame:
        """The rows that were used, one for each unit that was sent, in the order of their calls.

        The columns are those that `read_calls` describes under `per_unit`. `call` is the call's
        position in `calls`.
        """
        table = self.ledger.table
        is_used = self.call_of_row >= 0
        rows = np.flatnonzero(is_used & self.gathered.leads if self.gathered else is_used)
        rows = rows[np.argsort(self.call_of_row[rows], kind="stable")]
        call = self.call_of_row[rows]
        units = {"call": call, "call_id": self.calls["call_id"].array.take(call)}
        for role in LABELS:
            column = self.columns.labels.get(role)
            values = self.gathered.labels[role][rows] if self.gathered and column else rows
            units[role] = labels(None if column is None else table.rows[column], values)
        received = self.times.received[rows]
        units["received"] = self.times.timeline.zoned(received)
        for step in STEPS:
            after = self.times.after(step)[rows]
            after[(after < _EARLIEST_S) | (after > _LATEST_S)] = np.nan
            units[step] = self.times.timeline.zoned(received + after)
        units |= {axis: self.calls[axis].to_numpy()[call] for axis in ("lon", "lat")}
        units |= table.origins(table.rows.index.to_numpy()[rows])
        others = carried_over(table, self.columns.all_used(), [*units])
        return pd.DataFrame(units | {c: table.rows[c].array.take(rows) for c in others}, copy=False)

    def frame(self, per_unit: bool = False) -> gpd.GeoDataFrame:
        """The calls or the units, with points."""
        rows = self.units() if per_unit else self.calls
        points = gpd.points_from_xy(rows["lon"], rows["lat"], crs=WGS84)
        frame = gpd.GeoDataFrame(rows, geometry=points, copy=False)
        frame.attrs.update(rows=self.ledger.total, rejected=self.ledger.counts())
        return frame

    def summary(self) -> LogSummary:
        calls, local = self.calls, self.calls["local_time"]
        days = (local.max().floor("D") - local.min().floor("D")).days + 1
        steps = [name for name in ("response", "on_scene", "handover") if f"{name}_s" in calls]
        priorities = calls["priority"].value_counts().to_dict() if "priority" in calls else None
        return {
            "calls": len(calls),
            "rows": self.ledger.total,
            "rows_used": int(self.ledger.good.sum()),
            "rejected": self.ledger.counts(),
            "first": calls["time"].min().isoformat(timespec="seconds"),
            "last": calls["time"].max().isoformat(timespec="seconds"),
            "calls_per_day": len(calls) / days,
            "bbox": [*calls[["lon", "lat"]].min(), *calls[["lon", "lat"]].max()],
            "priorities": priorities,
            "mean_minutes": {step: calls[f"{step}_s"].mean() / 60 for step in steps},
            "transport_share": calls["transported"].mean() if "transported" in calls else None,
            "understood": self.understood,
            "unused_times": list(map(str, self.columns.unused_times)),
            "notes": self.notes,
        }

"""The data of the report's replay: one day of calls, and every ambulance's movements."""

from dataclasses import replace
from typing import NotRequired, TypedDict

import numpy as np
import shapely

from georoute.arrays import Floats
from georoute.demand.model import DAY_S, HOUR_S
from georoute.engine.record import Detail, Drive
from georoute.network.model import Network
from georoute.network.snapping import Places
from georoute.report.maps.sheet import SIMPLIFY_M, NamedPoints, Sheet, as_steps
from georoute.scenario.model import Model

STATUSES = ("idle", "responding", "on_scene", "transporting", "at_hospital", "off_duty")
_REPLAYED_POLICIES = 8


class ReplayedCalls(TypedDict):
    time: list[float]
    xy: list[list[int]]
    target: list[float]  # seconds


class ReplayedPolicy(TypedDict):
    name: str
    tracks: list[list[int]]  # for each unit: steps in x, y and time
    changes: list[list[int]]  # for each unit: a time and an index of STATUSES, in turn
    responses: list[float]  # seconds for each call; -1 if it was never reached
    units: NotRequired[list[str]]  # if it has others than the replay,
    stations: NotRequired[NamedPoints]  # and then stations of its own too


class Replay(TypedDict):
    """Times are seconds from `start`, which is counted from Monday at midnight."""

    start: float
    length: float
    units: list[str]
    calls: ReplayedCalls
    policies: list[ReplayedPolicy]


def replay_of(model: Model, sheet: Sheet) -> Replay:
    """The first day of the first replication once more, this time with every movement."""
    start, last = model.window
    end = min(start + DAY_S, last)
    calls = model.calls(0)
    calls = calls[np.flatnonzero(calls.time < end + 2 * HOUR_S)]
    counted = ~calls.is_further & np.isinf(calls.cancelled_after)
    shown = np.flatnonzero(counted & (calls.time >= start) & (calls.time < end))
    area, day = model.area, replace(model, window=(start, end))
    policies: list[ReplayedPolicy] = []
    for number, policy in enumerate(model.policies[:_REPLAYED_POLICIES]):
        detail = Detail()
        response = (np.array(day.simulate(number, calls, detail).reached) - calls.time)[shown]
        changes: list[list[int]] = [[] for _ in area.crews]
        for time, unit, status in detail.statuses:
            if time <= end:
                changes[unit] += [round(time - start), STATUSES.index(status)]
        homes = sheet.xy(
            area.router.lonlat(Places.of(area.stations[c.station].place for c in area.crews))
        )
        tracks = [
            _track([d for d in drives if d.start <= end], home, start, area.router.network, sheet)
            for drives, home in zip(detail.drives, homes, strict=True)
        ]
        responses = np.where(np.isnan(response), -1, response.round(1)).tolist()
        policies.append(
            {"name": policy.name, "tracks": tracks, "changes": changes, "responses": responses}
        )
    targets = np.array([priority.target_s for priority in area.service.priorities])
    return {
        "start": start % (7 * DAY_S),
        "length": end - start,
        "units": [crew.name for crew in area.crews],
        "calls": {
            "time": (calls.time[shown] - start).round(1).tolist(),
            "xy": sheet.points(area.router.lonlat(calls.places[shown])),
            "target": targets[calls.priority[shown]].tolist(),
        },
        "policies": policies,
    }


def replay_beside(baseline: Model, model: Model, sheet: Sheet) -> Replay:
    """The policies of both. They meet the same calls."""
    replay, first, area = replay_of(model, sheet), replay_of(baseline, sheet), baseline.area
    stations = [area.stations[i] for i in sorted({crew.station for crew in area.crews})]
    xy = sheet.points(area.router.lonlat(Places.of(station.place for station in stations)))
    for policy in first["policies"]:
        policy["units"] = first["units"]
        policy["stations"] = {"xy": xy, "names": [station.name for station in stations]}
    replay["policies"][:0] = first["policies"]
    return replay


def _track(
    drives: list[Drive], home: Floats, start: float, network: Network, sheet: Sheet
) -> list[int]:
    """Points (x, y, second) between which a vehicle moves evenly."""
    points = [np.append(home, min([0, *(drive.start - start for drive in drives[:1])]))[None]]
    for began, ended, trip, progress in drives:
        if progress <= 0:
            continue
        xy = sheet.xy(trip.road_lonlat(network))
        along = np.append(0, np.hypot(*np.diff(xy, axis=0).T).cumsum())
        metres = trip.metres_so_far
        seconds = np.interp(along * metres[-1] / max(along[-1], 1e-9), metres, trip.seconds_so_far)
        seconds += trip.first_leg_s
        kept = np.append(seconds[seconds < progress], min(progress, seconds[-1]))
        line = np.column_stack(
            [
                *(np.interp(kept, seconds, axis) for axis in xy.T),
                began - start + kept / progress * (ended - began),
            ]
        )
        if len(line) > 2:
            line = shapely.get_coordinates(
                shapely.simplify(shapely.linestrings(line), SIMPLIFY_M, preserve_topology=False),
                include_z=True,
            )
        points.append(line)
    x, y, times = np.vstack(points).T
    return as_steps(np.column_stack([x, y, np.maximum.accumulate(times.clip(max=2 * DAY_S))]))

"""A service's tiers, such as its ambulances and its engines, and their runs as one.

A tier's units share calls, stations and rules. No unit of one tier can take a job of another, so
each tier is simulated apart, on the same calls.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from operator import add
from typing import NamedTuple

import numpy as np

from georoute.arrays import Bools, Floats, Ints
from georoute.demand.calls import Calls
from georoute.engine.area import Area
from georoute.engine.record import Record
from georoute.scenario.standards import Timing


class Simulated(NamedTuple):
    """One run of one tier, or of several together. `calls` has an entry for each unit asked for."""

    area: Area
    calls: Calls
    record: Record
    names: list[str]  # of the tiers,
    tier: Ints  # and which of them each entry is for
    crew_tier: Ints  # the same for each crew
    carries: Bools  # for each entry, whether its tier takes patients to hospital

    @classmethod
    def of(cls, name: str, area: Area, calls: Calls, record: Record) -> "Simulated":
        first, crews = np.zeros(len(calls), int), np.zeros(len(area.crews), int)
        carries = np.full(len(calls), area.service.transport_share > 0)
        return cls(area, calls, record, [name], first, crews, carries)

    def seconds(self, timing: Timing) -> tuple[Ints, Floats]:
        """The calls that get such a unit, and its seconds on the clock: inf if it never comes."""
        calls, record, crews = self.calls, self.record, self.area.crews
        is_named = np.array([timing.unit in (None, name) for name in self.names])
        is_such = is_named[self.crew_tier] | [crew.vehicle.is_a(timing.unit) for crew in crews]
        could_be = np.isin(self.tier, self.crew_tier[is_such])
        counts = np.where(record.unit >= 0, is_such[record.unit], could_be)
        rows = np.flatnonzero(counts & np.isinf(calls.cancelled_after))
        reached = np.nan_to_num(record.reached[rows], nan=np.inf)
        rows = rows[np.lexsort((reached, calls.incident[rows]))]
        incident = calls.incident[rows]
        rows = rows[np.arange(len(rows)) - np.searchsorted(incident, incident) == timing.nth - 1]
        sent, there = record.dispatched[rows], record.reached[rows]
        start, end = {
            "call": (calls.time[rows], there),
            "waiting": (calls.time[rows], sent),
            "dispatch": (sent, there),
            "turnout": (sent, sent + record.turnout[rows]),
            "travel": (sent + record.turnout[rows], there),
        }[timing.clock]
        return calls.incident[rows], np.where(np.isnan(there), np.inf, (end - start).clip(0))


def joined_area(areas: Sequence[Area]) -> Area:
    """With the crews, stations and hospitals of all, to name and to draw them."""
    if len(areas) == 1:
        return areas[0]
    router = areas[0].router
    if any((area.router.connected != router.connected).any() for area in areas):
        staffed = router.parts[np.any([area.router.connected for area in areas], axis=0)]
        router = router.within(np.unique(staffed).tolist())
    stations = list(dict.fromkeys(station for area in areas for station in area.stations))
    index = {station: i for i, station in enumerate(stations)}
    hospitals = {hospital.name: hospital for area in areas for hospital in area.hospitals}
    crews = (
        replace(c, station=index[area.stations[c.station]]) for area in areas for c in area.crews
    )
    return replace(
        areas[0],
        router=router,
        stations=tuple(stations),
        hospitals=tuple(hospitals.values()),
        crews=tuple(crews),
        _kept={},
    )


def joined(runs: Sequence[Simulated], area: Area) -> Simulated:
    """Of one tier each. `area` is their `joined_area`; the totals are the first's."""
    if len(runs) == 1:
        return runs[0]
    calls = reduce(add, (run.calls for run in runs))
    order = np.argsort(calls.incident, kind="stable")
    calls = calls[order]
    calls = replace(calls, is_further=np.diff(calls.incident, prepend=-1) == 0)
    hospitals, records, crews = [hospital.name for hospital in area.hospitals], [], 0
    for run in runs:
        hospital = np.array([*(hospitals.index(h.name) for h in run.area.hospitals), -1])
        unit = np.where(run.record.unit < 0, -1, run.record.unit + crews)
        records.append(run.record._replace(unit=unit, hospital=hospital[run.record.hospital]))
        crews += len(run.area.crews)
    columns = (
        np.concatenate(parts)[order] if isinstance(parts[0], np.ndarray) else parts[0]
        for parts in zip(*records, strict=True)
    )
    numbers = np.arange(len(runs))
    return Simulated(
        area,
        calls,
        Record._make(columns),
        [run.names[0] for run in runs],
        np.repeat(numbers, [len(run.calls) for run in runs])[order],
        np.repeat(numbers, [len(run.area.crews) for run in runs]),
        np.concatenate([run.carries for run in runs])[order],
    )

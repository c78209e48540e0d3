"""From a scenario to its crews: their shifts, and the station that each calls home."""

from dataclasses import dataclass, replace

import numpy as np

from georoute.arrays import Bools, Ints
from georoute.demand.model import DAY_S, HOUR_S, WEEK_S, Demand
from georoute.errors import InputError, note, suggest
from georoute.network.snapping import Places
from georoute.policies.area import Crew, Station
from georoute.routing.router import Router
from georoute.siting.expected import station_units
from georoute.siting.medoids import k_medoids
from georoute.siting.placement import Grid
from georoute.study.scenario import WEEKDAYS, FleetKeys, seconds_of

_CELLS = 600
_BUSY = 0.4  # assumed when a station's second unit is weighed against another's


@dataclass
class Bay:
    """Room for one vehicle at a station. Crews whose shifts never overlap share it."""

    crews: list[int]
    minutes: Bools  # of the week in which it is taken
    station: str | None


def crews_and_bays(keys: FleetKeys) -> tuple[list[Crew], list[Bay]]:
    """Crews without their stations yet, and the bays they need, the most used first."""
    groups: list[tuple[int, int, tuple[tuple[float, float], ...], str | None]] = [
        (keys.ambulances, keys.bls, (), None)
    ]
    for shift in keys.shift:
        starts = sorted(
            {float(WEEKDAYS.index(day) * DAY_S + seconds_of(shift.start)) for day in shift.days}
        )
        length = round(shift.hours * HOUR_S)
        groups.append(
            (shift.ambulances, shift.bls, tuple((s, s + length) for s in starts), shift.station)
        )
    crews: list[Crew] = []
    bays: list[Bay] = []
    for count, bls, shifts, station in groups:
        minutes = np.full(WEEK_S // 60, not shifts)
        for start, end in shifts:
            minutes[np.arange(int(start // 60), int(-(-end // 60))) % len(minutes)] = True
        for als in [True] * (count - bls) + [False] * bls:
            number = 1 + sum(crew.als == als for crew in crews)
            free = (
                b
                for b in bays
                if shifts and b.station == station and not (b.minutes & minutes).any()
            )
            if (bay := next(free, None)) is None:
                bays.append(bay := Bay([], np.zeros_like(minutes), station))
            bay.crews.append(len(crews))
            bay.minutes |= minutes
            crews.append(Crew(f"{'A' if als else 'B'}{number}", -1, als, shifts))
    return crews, sorted(bays, key=lambda bay: -int(bay.minutes.sum()))


def housed(
    crews: list[Crew],
    bays: list[Bay],
    stations: list[Station],
    counts: list[int] | None,
    router: Router,
    demand: Demand,
    mode: str,
) -> tuple[Crew, ...]:
    """Each crew with its station. The bays that are used most get the stations that matter most."""
    names = [station.name for station in stations]
    for name in {bay.station for bay in bays if bay.station is not None} - set(names):
        raise InputError(f"fleet.shift: there is no station {name!r}. {suggest(name, names)}")
    bays = sorted(bays, key=lambda bay: bay.station is None)
    fixed = np.array([names.index(bay.station) for bay in bays if bay.station], int)
    capacity = np.array([station.capacity for station in stations])
    at_least = np.bincount(fixed, minlength=len(stations))
    if capacity.sum() < len(bays):
        raise InputError(
            f"The stations have room for {capacity.sum():g} ambulances, and the fleet needs "
            f"{len(bays)}. Raise their capacity or add stations."
        )
    if counts is not None and (sum(counts) != len(bays) or (at_least > counts).any()):
        note(
            f"The stations' own {sum(counts)} ambulances are not the fleet's {len(bays)}, so "
            "units were stationed afresh."
        )
        counts = None
    for i in np.flatnonzero(np.maximum(at_least, counts or 0) > capacity):
        raise InputError(
            f"Station {names[i]!r} is given more ambulances than its capacity of {capacity[i]:g}."
        )
    if counts is None and len(bays) == len(stations) and at_least.max() < 2:
        counts = [1] * len(stations)

    if (
        counts is not None
        and len({(crew.als, crew.shifts) for crew in crews}) == 1
        and not len(fixed)
    ):
        homes: Ints = np.repeat(np.arange(len(stations)), counts)
    else:
        grid = Grid.of(router, demand, Places.of(s.place for s in stations), 0, _CELLS, mode)
        seconds, weights = grid.seconds, grid.cells.weights
        if counts is None:
            k = min(len(stations), len(bays) - len(fixed) + len(set(fixed.tolist())))
            spread = k_medoids(seconds, k, weights, fixed=fixed).sites
            start = np.concatenate([fixed, np.setdiff1d(spread, fixed)])
            chosen = station_units(
                seconds, weights, len(bays), capacity, _BUSY, start, improve=False
            )
            counts = np.bincount(chosen, minlength=len(stations)).tolist()
        homes = station_units(
            seconds, weights, len(bays), np.array(counts), 0.1, fixed, improve=False
        )
    home_of = {
        crew: home for bay, home in zip(bays, homes.tolist(), strict=True) for crew in bay.crews
    }
    return tuple(replace(crew, station=home_of[i]) for i, crew in enumerate(crews))

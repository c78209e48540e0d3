"""From a scenario to its crews: their shifts, and the station that each calls home."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np

from georoute.arrays import Floats, Ints
from georoute.demand.model import Demand
from georoute.demand.service import Service
from georoute.engine.area import Station
from georoute.errors import InputError, note, suggest
from georoute.fleet.crews import Crew, Lineup, Timetable
from georoute.fleet.roster import Roster
from georoute.fleet.vehicles import BLS, VehicleType, unit_namer
from georoute.fleet.week import Shifts, Window
from georoute.network.snapping import Places
from georoute.routing.router import Router
from georoute.scenario.keys import FleetKeys
from georoute.scenario.values import weekly_windows
from georoute.siting.grid import Grid
from georoute.siting.reach import within
from georoute.siting.solvers.fleet.crew_posts import ANYWHERE, OnDuty, post_crews
from georoute.siting.solvers.fleet.expected_time import station_units
from georoute.siting.solvers.medoids.search import k_medoids

_CELLS = 600
_BUSY = 0.4  # assumed when a station's second unit is weighed against another's
_HARDLY_BUSY = 0.01  # an empty station comes before a second unit, which still has some worth
_OUT_OF_REACH_S = 7200.0  # what a call counts as if its part of the roads has no unit
_PLANNED_SIZES = 4  # fleet sizes that get k-medoids of their own
_BRIEF = 0.05  # of the calls: a fleet size that meets fewer gets none


@dataclass(frozen=True)
class Fleet:
    """Crews that have no station yet."""

    crews: tuple[Crew, ...]
    named_stations: tuple[str, ...]  # that their shifts ask for, or ""
    window: Window | None  # as the area has it

    @classmethod
    def of(cls, keys: FleetKeys, roster: Roster, window: Window, usual: VehicleType) -> Self:
        """The roster's crews come first, so that adding others leaves them as they are. Those are
        of the `usual` type, or BLS.
        """
        crews, stations = list(roster.crews), [roster.station_of(crew) for crew in roster.crews]
        name_for = unit_namer(crew.name for crew in crews)
        groups: list[tuple[int, int, Shifts, str]] = [(keys.ambulances, keys.bls, (), "")] + [
            (s.ambulances, s.bls, weekly_windows(s.days, s.start, s.hours), s.station or "")
            for s in keys.shift
        ]
        for units, bls, shifts, station in groups:
            crews += [Crew("", ANYWHERE, usual, shifts)] * (units - bls)
            crews += [Crew("", ANYWHERE, BLS, shifts)] * bls
            stations += [station] * units
        named = (replace(c, name=c.name or name_for(c.vehicle), station=ANYWHERE) for c in crews)
        return cls(tuple(named), tuple(stations), window if roster.monday else None)

    @cached_property
    def lineups(self) -> list[Lineup]:
        return Timetable(self.crews, self.window).lineups()

    @property
    def peak(self) -> int:
        """The most crews that are on duty at one time."""
        return max(len(lineup.crews) for lineup in self.lineups)

    def usual_sizes(self, demand: Demand) -> list[int]:
        """The numbers of crews on duty that meet the most calls, largest first."""
        calls = Counter[int]()
        for lineup in self.lineups:
            calls[len(lineup.crews)] += lineup.hours @ demand.rates.sum(axis=1)
        common = calls.most_common(_PLANNED_SIZES)
        least = min(_BRIEF * calls.total(), common[0][1])
        return sorted((size for size, met in common if met >= least), reverse=True)


def housed(
    fleet: Fleet,
    stations: list[Station],
    counts: list[int] | None,
    router: Router,
    demand: Demand,
    service: Service,
) -> tuple[Crew, ...]:
    """Each crew with its station. `counts` are the stations' own numbers of ambulances."""
    crews, given = fleet.crews, _given_stations(fleet, stations)
    capacity = np.array([station.capacity for station in stations], float)
    if capacity.sum() < fleet.peak:
        raise InputError(
            f"The stations have room for {capacity.sum():g} ambulances, and the fleet needs "
            f"{fleet.peak}. Raise their capacity or add stations."
        )
    asked = np.max([_counted(given[together], stations) for together, _ in fleet.lineups], axis=0)
    counted = (
        None if counts is None else _own_counts(np.array(counts), fleet, asked, given, stations)
    )
    if (overfull := np.maximum(asked, 0 if counted is None else counted) > capacity).any():
        i = int(overfull.argmax())
        raise InputError(
            f"Station {stations[i].name!r} is given more ambulances than its capacity of "
            f"{capacity[i]:g}."
        )

    all_alike = len({(c.vehicle, c.shifts) for c in crews}) == 1 and (given == ANYWHERE).all()
    if (given != ANYWHERE).all():
        homes: Ints = given
    elif all_alike and (counted is not None or len(crews) == len(stations)):
        homes = np.repeat(np.arange(len(stations)), 1 if counted is None else counted)
    else:
        places, mode = Places.of(s.place for s in stations), service.response_roads
        _, demand = within(router, demand, router.parts[places.segment].tolist())
        grid = Grid.of(router, demand, places, 0, _CELLS, mode)
        duties = []
        for together, hours in fleet.lineups:
            room = (
                capacity
                if counted is None or len(together) > counted.sum()
                else counted.astype(float)
            )
            duties.append(OnDuty(together, grid.cells.calls_in(hours), room))
        if (
            counted is not None and counted.sum() > fleet.peak
        ):  # the counts are of crews of all shifts
            duties.append(
                OnDuty(np.arange(len(crews)), np.zeros(len(grid.cells)), counted.astype(float))
            )
        skilled = np.array([crew.vehicle.has(service.skills) for crew in crews])
        layout = partial(_spread_over_parts, router.parts, grid)
        seconds = np.where(np.isinf(grid.seconds), _OUT_OF_REACH_S, grid.seconds)
        homes = post_crews(
            seconds, duties, given, layout, _HARDLY_BUSY, skilled, service.skilled_share
        )
    return tuple(replace(c, station=home) for c, home in zip(crews, homes.tolist(), strict=True))


def _given_stations(fleet: Fleet, stations: list[Station]) -> Ints:
    index = {station.name: i for i, station in enumerate(stations)}
    index = {name.strip("\"'"): i for name, i in index.items()} | index  # as a roster reads them
    for name in fleet.named_stations:
        if name and name not in index:
            raise InputError(
                f"A shift names the station {name!r}, and there is none. {suggest(name, index)}"
            )
    return np.array([index[name] if name else ANYWHERE for name in fleet.named_stations])


def _counted(homes: Ints, stations: list[Station]) -> Ints:
    return np.bincount(homes[homes != ANYWHERE], minlength=len(stations))


def _own_counts(
    counts: Ints, fleet: Fleet, asked: Ints, given: Ints, stations: list[Station]
) -> Ints | None:
    """They hold if they add up to all crews, or to the crews that are on duty at some time."""
    sizes = {len(together) for together, _ in fleet.lineups}
    if counts.sum() in sizes and (asked <= counts).all():
        return counts
    if counts.sum() == len(fleet.crews) and (_counted(given, stations) <= counts).all():
        return counts
    note(
        f"The stations' own {counts.sum()} ambulances are not the fleet's {fleet.peak}, so "
        "units were stationed afresh."
    )
    return None


def _spread_over_parts(parts: Ints, grid: Grid, duty: OnDuty, held: Ints) -> Ints:
    """One crew for each part of the roads while they last, and the rest in step with its calls."""
    post_part, cell_part = parts[grid.posts.segment], parts[grid.cells.seeds.segment]
    crews, room, calls = (
        np.bincount(part, amounts, parts.max() + 1)
        for part, amounts in (
            (post_part[held], None),
            (post_part, duty.room),
            (cell_part, duty.calls),
        )
    )
    for _ in range(len(duty.crews) - len(held)):
        claim = np.where(crews > 0, calls / (crews + 0.5), calls + calls.sum() * (calls > 0))
        crews[np.where(crews < room, claim, -1).argmax()] += 1
    homes = []
    for part in np.flatnonzero(crews):
        posts, cells = np.flatnonzero(post_part == part), cell_part == part
        in_part = OnDuty(np.arange(crews[part]), duty.calls[cells], duty.room[posts])
        seconds = grid.seconds[np.ix_(posts, cells)]
        if not in_part.calls.any():  # crews were sent there by name, or found no room elsewhere
            seconds, in_part = np.zeros((len(posts), 1)), in_part._replace(calls=np.ones(1))
        there = np.searchsorted(posts, held[post_part[held] == part])
        homes.append(posts[_spread(seconds, in_part, there)])
    return np.concatenate(homes)


def _spread(seconds: Floats, duty: OnDuty, held: Ints) -> Ints:
    """One crew at each of the best stations, and any others where a second helps most."""
    crews, usable = len(duty.crews), np.flatnonzero(duty.room > 0)
    k = min(len(usable), crews - len(held) + len(set(held.tolist())))
    best = k_medoids(seconds[usable], k, duty.calls, fixed=np.searchsorted(usable, held)).sites
    start = np.concatenate([held, np.setdiff1d(usable[best], held)])
    return station_units(seconds, duty.calls, crews, duty.room, _BUSY, start, improve=False)

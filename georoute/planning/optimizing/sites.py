"""The places that a plan may staff: today's stations first, and then the candidates."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
import shapely

from georoute.arrays import Floats, Ints
from georoute.engine.area import Area
from georoute.errors import InputError, listed, note
from georoute.network.snapping import Place, Places
from georoute.scenario.keys import Scenario
from georoute.scenario.optimize_keys import ANYWHERE
from georoute.scenario.sources import Sources
from georoute.siting.candidates import good_posts, junctions_around

_POSTS_PER_UNIT, _FEWEST_POSTS, _MOST_POSTS = 20, 100, 900
_NEARBY = 300  # junctions, around all the sites of a plan together
_SAME_PLACE = 5  # decimals of a degree


class CandidateSite(NamedTuple):
    name: str  # of a junction, its street
    lon: float
    lat: float
    place: Place
    capacity: float
    part: int  # of the roads


@dataclass(frozen=True)
class CandidateSites:
    all: tuple[CandidateSite, ...]
    todays: int  # how many of them are the scenario's own stations
    anywhere: bool  # whether any junction may be added
    room: float  # of a further junction

    @classmethod
    def of(cls, scenario: Scenario, area: Area, sources: Sources) -> Self:
        given = scenario.optimize.candidates if scenario.optimize else None
        anywhere = isinstance(given, str) and given == ANYWHERE
        anywhere |= given is None and scenario.fleet.optimizes_stations
        todays = tuple(
            CandidateSite(s.name, *area.as_given(s), s.place, s.capacity, _part(area, s.place))
            for s in area.stations
        )
        sites = cls(todays, len(todays), anywhere, scenario.fleet.station_capacity or np.inf)
        if anywhere:
            wanted = int(np.clip(_POSTS_PER_UNIT * area.peak_fleet, _FEWEST_POSTS, _MOST_POSTS))
            mode = area.service.response_roads
            return sites._with_junctions(area, good_posts(area.router, area.demand, wanted, mode))
        if given is None:
            return sites
        return sites._with_table(area, sources.sites(given, "optimize.candidates"))

    def __len__(self) -> int:
        return len(self.all)

    @cached_property
    def places(self) -> Places:
        return Places.of(site.place for site in self.all)

    @cached_property
    def capacity(self) -> Floats:
        return np.array([site.capacity for site in self.all], float)

    @cached_property
    def parts(self) -> Ints:
        return np.array([site.part for site in self.all])

    @cached_property
    def lonlat(self) -> Floats:
        return np.array([(site.lon, site.lat) for site in self.all])

    def around(self, area: Area, used: Iterable[int]) -> Self:
        """With the junctions near these sites added at the end."""
        centres = self.lonlat[sorted(set(used))]
        nearby = junctions_around(area.router, centres, max(_NEARBY // len(centres), 4))
        return self._with_junctions(area, nearby)

    def names(self, used: Iterable[int]) -> dict[int, str]:
        """Today's stations keep theirs. A new one whose name is taken gets a number."""
        names = {i: site.name for i, site in enumerate(self.all[: self.todays])}
        for index in sorted(set(used) - names.keys()):
            name, taken = self.all[index].name, set(names.values())
            numbered = (name if n == 1 else f"{name} ({n})" for n in count(1))
            names[index] = next(free for free in numbered if free not in taken)
        return names

    def _with_junctions(self, area: Area, places: Places) -> Self:
        streets, lonlat = area.router.street_names(places), area.router.lonlat(places).round(7)
        return self._with(
            CandidateSite(
                street.strip() or "Unnamed road", lon, lat, place, self.room, _part(area, place)
            )
            for street, (lon, lat), place in zip(streets, lonlat.tolist(), places, strict=True)
        )

    def _with_table(self, area: Area, table: pd.DataFrame) -> Self:
        places = area.router.places(table, "optimize.candidates")
        usable = area.router.connected[places.segment]
        if cut_off := [repr(name) for name in table["name"][~usable]]:
            note(f"No road leads from today's units to the candidates {listed(cut_off)}.")
        lon, lat = shapely.get_coordinates(table.geometry).T.tolist()
        room = table["capacity"].fillna(self.room)
        sites = map(
            CandidateSite, table["name"], lon, lat, places, room, (_part(area, p) for p in places)
        )
        found = [s for s, reached in zip(sites, usable, strict=True) if reached and s.capacity]
        if not found:
            raise InputError("None of optimize.candidates can hold a unit. Give others, or none.")
        return self._with(found)

    def _with(self, more: Iterable[CandidateSite]) -> Self:
        def spot(site: CandidateSite) -> tuple[float, float]:
            return round(site.lon, _SAME_PLACE), round(site.lat, _SAME_PLACE)

        known = set(map(spot, self.all))
        new = {spot(site): site for site in more if spot(site) not in known}
        return replace(self, all=(*self.all, *new.values()))


def _part(area: Area, place: Place) -> int:
    return int(area.router.parts[place.segment])

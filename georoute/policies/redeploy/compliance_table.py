"""A compliance table: for each number of idle units, the stations that they must stand at.

This is the relocation scheme of Gendreau, Laporte and Semet (2006), as Sofyan et al. describe it.
"""

from collections import Counter

import numpy as np

from georoute.errors import InputError, suggest
from georoute.network.snapping import Place
from georoute.policies.area import Area, Posts
from georoute.policies.redeploy.posts import PostSet, matched
from georoute.policies.state import State, Unit
from georoute.siting.solvers.fleet.expected_time import station_units


class ComplianceTable:
    """Row k of `table` names k stations. Without it, the table is nested: each row adds the post
    that lowers the expected response most, so that an event moves at most one unit.
    """

    def __init__(self, table: list[list[str]] | None = None, posts: Posts = "stations") -> None:
        self._named, self._allowed = table, posts

    def prepare(self, area: Area) -> None:
        fleet = area.fleet_size
        if self._named is not None:
            self._rows = [_places(area, k, row) for k, row in enumerate(self._named, 1)]
            if len(self._rows) < fleet:
                raise InputError(
                    f"table has {len(self._rows)} rows; a fleet of {fleet} needs {fleet}."
                )
            return
        posts = PostSet(area, area.allowed(self._allowed))
        room = np.minimum(posts.capacity, -(-fleet // len(posts.places)) + 1)
        room = room if room.sum() >= fleet else posts.capacity
        order = station_units(posts.seconds, area.weights(None), fleet, room, 0.1, improve=False)
        self._rows = [posts.at(order[:k]) for k in range(1, fleet + 1)]

    def redeploy(self, state: State) -> list[tuple[Unit, Place]]:
        return matched(state, self._rows[len(state.idle) - 1])


def _places(area: Area, k: int, names: list[str]) -> list[Place]:
    stations = {station.name: station for station in area.stations}
    if len(names) != k:
        raise InputError(f"row {k} of table names {len(names)} stations; it should name {k}.")
    for name, count in Counter(names).items():
        if name not in stations:
            raise InputError(f"table: there is no station {name!r}. {suggest(name, stations)}")
        if count > stations[name].capacity:
            raise InputError(f"row {k} of table has more units at {name!r} than its capacity.")
    return [stations[name].place for name in names]

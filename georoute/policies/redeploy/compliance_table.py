"""A compliance table: for each number of idle units, the stations that they must stand at.

This is the relocation scheme of Gendreau, Laporte and Semet (2006), as Sofyan et al. describe it.
"""

from collections import Counter
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import PlainValidator

from georoute.arrays import Ints
from georoute.engine.area import Area, Posts
from georoute.engine.room import Room
from georoute.errors import InputError, note, suggest
from georoute.inputs.posting_table import PostingTable, read_posting_table
from georoute.policies.redeploy.posting import PostingLists
from georoute.policies.redeploy.posts import PostSet
from georoute.policies.redeploy.posts_by_count import PostsByCount
from georoute.siting.solvers.fleet.expected_time import station_units


def _rows_or_file(table: object) -> object:
    rows = table if isinstance(table, list) else [table]
    is_rows = all(isinstance(r, list) and all(isinstance(name, str) for name in r) for r in rows)
    if not (is_rows or isinstance(table, str | Path | PostingTable | None)):
        raise ValueError(
            """should be a file, or rows of stations' names such as [["A"], ["A", "B"]]."""
        )
    return table


Table = Annotated[list[list[str]] | PostingTable | None, PlainValidator(_rows_or_file)]


class ComplianceTable(PostsByCount):
    """Row k of `table` names k stations. Without it, the table is nested: each row adds the post
    that lowers the expected response most, so that an event moves at most one unit. In both, the
    units take the posts with the least driving in all.

    A `table` that is a file may change over the week, and is followed as a person would.
    """

    def __init__(self, table: Table = None, posts: Posts = "stations") -> None:
        self._table, self._allowed = table, posts
        self._lists: PostingLists | None = None
        self.follows_the_clock = isinstance(table, PostingTable) and table.changes_by_hour

    @staticmethod
    def with_files_read(options: dict[str, object], folder: Path) -> dict[str, object]:
        """The table itself travels to the workers, which may not see its file."""
        table = options.get("table")
        if table is not None and "posts" in options:
            note("posts changes nothing in a compliance-table whose table is given.")
        if not isinstance(table, str | Path):
            return options
        return options | {"table": read_posting_table(folder / Path(table).expanduser())}

    def prepare(self, area: Area) -> None:
        fleet, table = area.fleet_size, self._table
        if isinstance(table, PostingTable):
            self._lists = area.once(("posting", table), lambda: PostingLists(table, area))
            self.routine = self._lists.routine()
            return
        if table is not None:
            if area.whole:
                raise InputError(
                    "table counts all free units together, but they work in parts of the roads "
                    "that no road joins. Give it as a file, with rows for each part."
                )
            self._rows = [_stations(area, k, row) for k, row in enumerate(table, 1)]
            if len(self._rows) < fleet:
                raise InputError(
                    f"table has {len(self._rows)} rows; a fleet of {fleet} needs {fleet}."
                )
            places = [station.place for station in area.stations]
            self.offer(area, places, ("table", repr(table)), by_hour=False)
            return
        posts = PostSet(area, area.allowed(self._allowed))
        room = np.minimum(posts.capacity, -(-fleet // len(posts.places)) + 1)
        room = room if room.sum() >= fleet else posts.capacity
        order = station_units(posts.seconds, area.weights(None), fleet, room, 0.1, improve=False)
        self._rows = [order[:k] for k in range(1, fleet + 1)]
        self.offer(area, posts.places, ("nested table", self._allowed), by_hour=False)

    def posts_for(self, count: int, period: int | None) -> Ints:
        return self._rows[count - 1]

    def renew(self, room: Room) -> None:
        if self._lists:
            self._lists.refuse(room)
        super().renew(room)


def _stations(area: Area, k: int, names: list[str]) -> Ints:
    stations = {station.name: i for i, station in enumerate(area.stations)}
    if len(names) != k:
        raise InputError(f"row {k} of table names {len(names)} stations; it should name {k}.")
    for name, count in Counter(names).items():
        if name not in stations:
            raise InputError(f"table: there is no station {name!r}. {suggest(name, stations)}")
        if count > area.stations[stations[name]].capacity:
            raise InputError(f"row {k} of table has more units at {name!r} than its capacity.")
    return np.array([stations[name] for name in names])

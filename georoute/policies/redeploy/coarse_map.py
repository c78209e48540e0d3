"""A table of drives between the rows of an area's grid, for rules that cannot afford to route."""

from array import array
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from georoute.arrays import Floats, Ints, Records
from georoute.kernels import Box, bound, boxed, exclusive_kernel
from georoute.network.geometry import Plane
from georoute.network.snapping import FRACTION, OFF_ROAD_M, PLACE_SIZE, SEGMENT, Place
from georoute.policies.area import Area, Posts
from georoute.policies.redeploy.posts import PostSet
from georoute.policies.state import State, Unit, numbers_of

LARGE_FLEET = 48  # with more units on duty together, rules search only near what has changed
NO_POST, _FREED = -1, -2
# An idle unit: its number, the row at which it is, its post or NO_POST, and whether it is freed.
IDLE = np.dtype([(name, np.int64) for name in ("unit", "row", "post", "freed")])
_LANES = 32  # posts are padded to a multiple of this, which vector loops then cover exactly


class Lookup(NamedTuple):
    places: Floats
    nearest: Ints  # [segment]
    first_on: Ints  # [segment]: the first row on it, or -1,
    next_on: Ints  # [row]: and the next on the same segment


class CoarseMap:
    """A *row* is any post of the area's grid; a *post* here is one that is allowed.

    A unit counts as at the row where it stands, or else at the one nearest to its segment.
    """

    def __init__(self, area: Area, allowed: Posts) -> None:
        router, grid, rows = area.router, area.grid, area.allowed(allowed)
        self.posts = PostSet(area, rows)
        padding = (0, -len(rows) % _LANES)
        self.rows, self.room = np.pad(rows, padding, "edge"), np.pad(self.posts.capacity, padding)
        normal = area.service.modes[area.normal_mode]
        seconds = router.times(grid.posts, grid.posts[self.rows], normal.roads)
        self.driving = seconds * np.float32(normal.pace)  # [row, post]
        self.post = dict[Place | None, int](self.posts.index.items()) | {None: _FREED}
        self._row = {place: row for row, place in reversed(list(enumerate(area.post_places)))}

        segments, lonlat = np.arange(router.network.segment_count), router.lonlat(grid.posts)
        middles = router.network.lonlat_at(segments, np.full(len(segments), 0.5))
        plane = Plane(lonlat)
        nearest = KDTree(plane.xy(lonlat)).query(plane.xy(middles))[1]
        first_on, next_on = np.full(len(segments), -1), np.empty(len(lonlat), np.int64)
        for row, place in reversed(list(enumerate(area.post_places))):
            next_on[row], first_on[place.segment] = first_on[place.segment], row
        self.lookup = Lookup(np.array(grid.posts.rows, float), nearest, first_on, next_on)

    def row_of(self, place: Place) -> int:
        row = self._row.get(place)
        return self.lookup.nearest.item(place.segment) if row is None else row


class Survey:
    """Describes the idle units to one run of a rule, and turns its answer into orders.

    It keeps each unit's post, and looks again only at units that were freed or given an order.
    """

    def __init__(self, known: CoarseMap, units: int) -> None:
        self._places, self._post_of = known.posts.places, known.post.get
        self._posts, self._unsure = array("q", [NO_POST] * units), list[Unit]()
        idle = np.empty(units, IDLE)
        self._first = cache(lambda count: (idle[:count], idle["post"][:count]))
        self._describe = bound(_describe, boxed(known.lookup), array("d"), b"", self._posts, idle)

    def idle_units(self, state: State) -> Records:
        """As IDLE, until the next survey."""
        for unit in self._unsure + state.freed:
            self._posts[unit.id] = self._post_of(unit.post, NO_POST)
        self._unsure, idle = state.freed.copy(), self._first(len(state.idle))[0]
        self._describe(state.positions.rows, numbers_of(state.idle), self._posts, idle)
        return idle

    def orders(self, state: State, posts: Ints) -> list[tuple[Unit, Place]]:
        """For those of the idle units that are to have other `posts` than they had."""
        orders = []
        for index in (posts != self._first(len(posts))[1]).nonzero()[0].tolist():
            self._unsure.append(unit := state.idle[index])
            orders.append((unit, self._places[posts.item(index)]))
        return orders


@exclusive_kernel
def _describe(
    box: Box[Lookup],
    positions: Sequence[float],
    packed: bytes,
    posts: Sequence[int],
    idle: Records,
) -> None:
    rows, numbers = box.content, np.frombuffer(packed, np.int32)
    for u in range(len(numbers)):
        at = PLACE_SIZE * numbers[u]
        segment = int(positions[at + SEGMENT])
        row = rows.first_on[segment]
        while row >= 0 and not (
            rows.places[row, FRACTION] == positions[at + FRACTION]
            and rows.places[row, OFF_ROAD_M] == positions[at + OFF_ROAD_M]
        ):
            row = rows.next_on[row]
        unit = idle[u]
        unit["unit"], unit["row"] = numbers[u], row if row >= 0 else rows.nearest[segment]
        unit["post"], unit["freed"] = max(posts[numbers[u]], NO_POST), posts[numbers[u]] == _FREED

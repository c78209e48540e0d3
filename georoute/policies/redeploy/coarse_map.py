"""A table of drives between the rows of an area's grid, for rules that cannot afford to route."""

from array import array
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from georoute.arrays import Floats, Ints, Records
from georoute.kernels import Box, bound, boxed, exclusive_kernel
from georoute.network.geometry import Plane
from georoute.network.snapping import FRACTION, OFF_ROAD_M, PLACE_SIZE, SEGMENT, Place
from georoute.policies.area import Area, Posts
from georoute.policies.redeploy.posts import PostSet
from georoute.policies.state import State

LARGE_FLEET = 48  # with more units on duty together, rules search only near what has changed
NO_POST, _FREED = -1, -2
# An idle unit: its number, the row at which it is, its post or NO_POST, and whether it is freed.
IDLE = np.dtype([(name, np.int64) for name in ("unit", "row", "post", "freed")])
_LANES = 32  # posts are padded to a multiple of this, which vector loops then cover exactly


class _Rows(NamedTuple):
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
        self._post = dict[Place | None, int](self.posts.index.items()) | {None: _FREED}
        self._row = {place: row for row, place in reversed(list(enumerate(area.post_places)))}

        segments, lonlat = np.arange(router.network.segment_count), router.lonlat(grid.posts)
        middles = router.network.lonlat_at(segments, np.full(len(segments), 0.5))
        plane = Plane(lonlat)
        nearest = KDTree(plane.xy(lonlat)).query(plane.xy(middles))[1]
        first_on, next_on = np.full(len(segments), -1), np.empty(len(lonlat), np.int64)
        for row, place in reversed(list(enumerate(area.post_places))):
            next_on[row], first_on[place.segment] = first_on[place.segment], row
        self._rows = _Rows(np.array(grid.posts.rows, float), nearest, first_on, next_on)

    def row_of(self, place: Place) -> int:
        row = self._row.get(place)
        return self._rows.nearest.item(place.segment) if row is None else row

    def surveyor(self) -> Callable[[State], Records]:
        """A function that describes a state's idle units, as IDLE."""
        examples = array("d"), array("i"), array("i"), np.empty(0, IDLE)
        describe, post_of = bound(_describe, boxed(self._rows), *examples), self._post.get

        def idle_units(state: State) -> Records:
            numbers = array("i", [unit.id for unit in state.idle])
            posts = array("i", [post_of(unit.post, NO_POST) for unit in state.idle])
            idle = np.empty(len(numbers), IDLE)
            describe(state.positions.rows, numbers, posts, idle)
            return idle

        return idle_units


@exclusive_kernel
def _describe(
    box: Box[_Rows],
    positions: Sequence[float],
    numbers: Sequence[int],
    posts: Sequence[int],
    idle: Records,
) -> None:
    rows = box.content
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
        unit["post"], unit["freed"] = max(posts[u], NO_POST), posts[u] == _FREED

"""Rules that name as many posts as units are idle, and fill them with the least driving in all."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from georoute.arrays import Floats, Ints
from georoute.demand.model import WEEK_HOURS, hour_of_week
from georoute.engine.area import Area
from georoute.engine.compiled_rules import CompiledRedeploy, in_view
from georoute.engine.expected import hour_at, idle_in_view, travel
from georoute.engine.room import IDLE, NONE, Room, copy_position, has_post, propose_post
from georoute.jit import Box, Routine, exclusive_kernel, helper, lean, view
from georoute.network.snapping import Place
from georoute.policies.assignment.hungarian import augmenting_paths
from georoute.routing.anchors import spot_at
from georoute.routing.trip import POSITION_SIZE, positions_of

_LOYALTY_S = 1.0  # of two matchings that are this close, units keep their posts


class PostLists(NamedTuple):
    """The posts for k idle units are `places[chosen[start[hour, k]:][:k]]`."""

    places: Floats
    start: Ints  # NONE where that is not worked out yet. One row may serve all hours
    chosen: Ints


class PostsByCount(CompiledRedeploy):
    """The lists are worked out as they are needed, once for all runs."""

    def posts_for(self, count: int, period: int | None) -> Ints:
        """Among the places that were offered. The `period` is as `Area.period` gives it."""
        raise NotImplementedError

    def offer(self, area: Area, places: Sequence[Place], key: Hashable, by_hour: bool) -> None:
        """Rules with the same `key` must have the same lists."""
        hours = WEEK_HOURS if by_hour and area.demand.shifts_about else 1
        start = np.full((hours, area.fleet_size + 1), NONE)
        empty = PostLists(positions_of(places), start, np.empty(0, np.int64))
        self._latest = area.once(("post lists", key), lambda: [empty])
        self.routine = self.routine_for(self._latest[0])

    def routine_for(self, lists: PostLists) -> Routine[Room]:
        return Routine(_fill_list, lists)

    def renew(self, room: Room) -> None:
        places, start, chosen = self._latest[0]
        hour = hour_of_week(room.desk["now"][0]) % len(start)
        count = int((in_view(room) & (room.units["status"] == IDLE)).sum())
        if start[hour, count] == NONE:
            posts, start = self.posts_for(count, hour if len(start) > 1 else None), start.copy()
            start[hour, count] = len(chosen)
            self._latest[0] = PostLists(places, start, np.append(chosen, posts))
        self.routine = self.routine_for(self._latest[0])


@view
def posts_of(lists: PostLists, room: Room, count: int) -> Ints:
    """None if they are not worked out yet."""
    start = lists.start[hour_at(room.desk[0].now) % len(lists.start), count]
    return lists.chosen[:0] if start == NONE else lists.chosen[start : start + count]


@exclusive_kernel
def _fill_list(lists: Box[PostLists], box: Box[Room]) -> bool:
    units = idle_in_view(box.content)
    posts = posts_of(lists.content, box.content, len(units))
    if len(posts) < len(units):
        return False
    match(box.content, units, lists.content.places, posts)
    return True


@helper
def match(room: Room, units: Ints, places: Floats, posts: Ints) -> None:
    """Propose the moves that take the units to as many posts, which are rows of `places`."""
    ends = np.empty((len(posts), POSITION_SIZE))
    for column in range(len(posts)):
        copy_position(places, posts[column], ends, column)
    seconds = travel(room, units, ends, room.service.normal_mode)
    for row in range(len(units)):
        for column in range(len(posts) - 1, -1, -1):
            if _holds(room, units[row], ends, column):
                seconds[row, column] -= _LOYALTY_S
                break
    columns = augmenting_paths(seconds)
    for row in range(len(units)):
        if not _holds(room, units[row], ends, columns[row]):
            propose_post(room, units[row], ends, columns[row])


@lean
def _holds(room: Room, unit: int, places: Floats, row: int) -> bool:
    return has_post(room, unit) and spot_at(room.posts, unit) == spot_at(places, row)

"""Follows a posting table as a dispatcher would, without software."""

from collections import Counter, defaultdict
from typing import NamedTuple, NoReturn

import numpy as np

from georoute.arrays import Floats, Ints
from georoute.demand.model import WEEK_HOURS, hour_of_week
from georoute.engine.area import Area
from georoute.engine.compiled_rules import in_view
from georoute.engine.expected import hour_at, idle_in_view, least_in_column, travel
from georoute.engine.room import IDLE, NONE, Room, has_post, propose_post
from georoute.errors import InputError, suggest
from georoute.fleet.vehicles import level_of
from georoute.inputs.posting_table import PartOfWeek, Post, PostingTable
from georoute.inputs.values.week import WEEKDAYS
from georoute.jit import Box, Routine, exclusive_kernel, helper
from georoute.network.geometry import distance_m
from georoute.network.snapping import Place, Places
from georoute.routing.anchors import spot_at
from georoute.routing.trip import positions_of

# The rule of `_by_hand`, as the printed plan states it.
STEPS = (
    "Count the free ambulances, those on their way to a post included. Staff the posts on that "
    "many lines of the list, from the top.",
    "An ambulance that is parked at one of those posts stays there.",
    "Take the empty posts from the top down. To each, send the ambulance that would be there "
    "soonest, of those that are left. It may be on its way to another post.",
)
_SAME_SPOT_M = 2.0

Rows = dict[int, list[Place]]  # by the number of free units


class _Lists(NamedTuple):
    """The posts for k free units of a type are `places[start[hour, type, k]:][:k]`."""

    places: Floats
    start: Ints  # NONE where the table has none
    type_of: Ints  # each unit


@exclusive_kernel
def _follow(lists: Box[_Lists], box: Box[Room]) -> bool:
    room, known = box.content, lists.content
    idle, hour = idle_in_view(room), hour_at(room.desk[0].now)
    for kind in range(known.start.shape[1]):
        units, count = np.empty(len(idle), np.int64), 0
        for unit in idle:
            if known.type_of[unit] == kind:
                units[count], count = unit, count + 1
        if count:
            start = known.start[hour, kind, count]
            if start == NONE:
                return False
            _by_hand(room, units[:count], known.places[start : start + count])
    return True


@helper
def _by_hand(room: Room, units: Ints, posts: Floats) -> None:
    """As many units as posts, paired by the `STEPS`. Those at their own posts choose first."""
    is_filled, left, count = np.zeros(len(posts), np.bool_), np.empty(len(units), np.int64), 0
    for at_own_post in (True, False):
        for unit in units:
            place = spot_at(room.positions, unit)
            if at_own_post != (has_post(room, unit) and spot_at(room.posts, unit) == place):
                continue
            for post in range(len(posts)):
                if not is_filled[post] and spot_at(posts, post) == place:
                    is_filled[post] = True
                    propose_post(room, unit, room.positions, unit)
                    break
            else:
                left[count], count = unit, count + 1
    for post in range(len(posts)):
        if not is_filled[post]:
            seconds = travel(room, left[:count], posts[post : post + 1], room.service.normal_mode)
            soonest, count = least_in_column(seconds, 0), count - 1
            propose_post(room, left[soonest], posts, post)
            for i in range(soonest, count):
                left[i] = left[i + 1]


class PostingLists:
    """A table, checked against an area's roads, stations and roster."""

    def __init__(self, table: PostingTable, area: Area) -> None:
        self._source, self._area = table.source, area
        self._types = sorted({posting.type for posting in table.postings})
        if self._types[0] == "" and len(self._types) > 1:
            raise InputError(f"{self._source} gives a type in some rows only. Give all or none.")
        by_type = self._types != [""]
        self._type_of = [level_of(c.vehicle) if by_type else "" for c in area.crews]
        places = {post: self._place(post) for post in dict.fromkeys(p.post for p in table.postings)}
        lists: dict[tuple[PartOfWeek, str], Rows] = defaultdict(lambda: defaultdict(list))
        for when, kind, free, post in table.postings:
            if area.router.connected[places[post].segment]:  # and not in another part
                lists[when, kind][free].append(places[post])
        self._by_hour: list[dict[str, Rows]] = [{} for _ in range(WEEK_HOURS)]
        for (when, kind), rows in lists.items():
            for hour in when.hours:
                if kind in self._by_hour[hour]:
                    raise InputError(
                        f"{self._source}: two parts of the week hold {_clock(hour)}. Let one end "
                        "where the next starts."
                    )
                self._by_hour[hour][kind] = dict(rows)
        for hour, counts in enumerate(self._on_duty()):
            self._check(hour, counts)
        listed, start = (
            list[Place](),
            np.full((WEEK_HOURS, len(self._types), len(area.crews) + 1), NONE),
        )
        for (when, kind), rows in lists.items():
            for free, posts in rows.items():
                if len(posts) == free <= len(area.crews):
                    start[list(when.hours), self._types.index(kind), free] = len(listed)
                    listed += posts
        type_of = [self._types.index(t) if t in self._types else NONE for t in self._type_of]
        self._lists = _Lists(positions_of(listed), start, np.array(type_of))

    def routine(self) -> Routine[Room]:
        return Routine(_follow, self._lists)

    def refuse(self, room: Room) -> NoReturn:
        """Say what the table lacks for crews that the roster did not foresee."""
        idle = np.flatnonzero(in_view(room) & (room.units["status"] == IDLE))
        self._check(hour_of_week(room.desk["now"][0]), Counter(self._type_of[i] for i in idle))
        raise AssertionError("the table lacks nothing")

    def _place(self, post: Post) -> Place:
        """A site or a junction is meant by a point that lies on it."""
        whole = self._area.whole or self._area
        stations = {station.name: station.place for station in whole.stations}
        if post.lonlat is None:
            if post.name not in stations:
                raise InputError(
                    f"{self._source}: there is no station {post.name!r}. "
                    + suggest(post.name, stations, "Give the post's lon and lat.")
                )
            return stations[post.name]
        named = [stations[post.name]] if post.name in stations else []
        sites = [*named, *stations.values(), *(h.place for h in whole.hospitals)]
        for known in (Places.of([*sites, *(whole.street_posts or ())]), whole.router.junctions):
            metres = distance_m(whole.router.lonlat(known), np.array(post.lonlat))
            if metres.min(initial=np.inf) <= _SAME_SPOT_M:
                return known[metres <= metres.min() + 0.05].tolist()[0]
        what = f"{self._source}, post {post.number or post.name or post.lonlat}"
        (place,) = whole.router.places([post.lonlat], what).tolist()
        if not whole.router.connected[place.segment]:
            raise InputError(f"{what} is cut off from every unit. Move it, or reopen a road.")
        return place

    def _on_duty(self) -> list[Counter[str]]:
        """For each hour of the week, the most crews of each type."""
        most = [Counter[str]() for _ in range(WEEK_HOURS)]
        for crews, hours in self._area.lineups:
            counts = Counter(self._type_of[crew] for crew in crews.tolist())
            for hour in np.flatnonzero(hours):
                most[hour] |= counts
        return most

    def _check(self, hour: int, counts: Counter[str]) -> None:
        area, fullest = self._area, Counter[Place]()
        where = f" in the part of the roads with {area.stations[0].name!r}" if area.whole else ""
        for kind, count in counts.items():
            rows, held = self._by_hour[hour].get(kind, {}), Counter[Place]()
            for free in range(1, count + 1):
                if len(posts := rows.get(free, [])) != free:
                    raise InputError(
                        f"{self._source} has {len(posts)} posts for {f'{free} {kind}'.strip()} "
                        f"free on {_clock(hour)}{where}, when {count} can be on duty. Give it one "
                        f"row for each of the {free}, or make a plan for this roster."
                    )
                held |= Counter(posts)
            fullest += held
        for station in area.stations:
            room = sum(s.capacity for s in area.stations if s.place == station.place)
            if fullest[station.place] > room:
                raise InputError(
                    f"{self._source} has {fullest[station.place]} units at {station.name!r} on "
                    f"{_clock(hour)}, and its capacity is {room:g}. Move one to another post."
                )


def _clock(hour: int) -> str:
    return f"{WEEKDAYS[hour // 24].title()} {hour % 24:02}:00"

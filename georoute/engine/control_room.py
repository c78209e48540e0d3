"""Makes the `Room` of an area, and holds it for Python."""

from collections.abc import Callable, Sequence
from typing import Any, Concatenate, ParamSpec, TypeVar

import numpy as np

from georoute.arrays import Floats, Ints, row_reader
from georoute.demand.durations import Duration
from georoute.demand.model import WEEK_HOURS, WEEK_S
from georoute.engine import room as layout
from georoute.engine.area import Area
from georoute.engine.expected import MANY_UNITS
from georoute.engine.room import NONE, Expectations, Remaining, Room, Triggers
from georoute.fleet.vehicles import Skills
from georoute.jit import Box, Boxes, bound
from georoute.network.snapping import SEGMENT, Places
from georoute.routing.first_to_reach import first_to_reach
from georoute.routing.navigator import Navigator
from georoute.routing.trip import POSITION_SIZE, positions_of

P = ParamSpec("P")
R = TypeVar("R")
_ORDERS_EACH = 4  # the most that one event gives a unit


class ControlRoom:
    """All units start off duty at their stations. `box` is made anew when it gets more rows."""

    def __init__(self, area: Area, policy: Triggers) -> None:
        self.modes, self.needs = list(area.service.modes), _needs(area)
        routers, names = [area.router, *area.router.periods.values()], _roads_in_use(area)
        self.navigators: list[Navigator] = [r.navigator(name) for r in routers for name in names]
        count, service = len(area.crews), area.once("control room", lambda: _service(area))
        units, desk = np.zeros(count, layout.UNIT), np.zeros(1, layout.DESK)
        units["call"], units["hospital"], units["ready_at"] = NONE, NONE, -np.inf
        units["skills"] = [_as_bits(crew.vehicle.skills, area) for crew in area.crews]
        units["part"] = area.router.parts[service.homes[:, SEGMENT].astype(int)]
        desk["step"], desk["period"], desk["part"] = layout.SETTLED, NONE, NONE
        orders = _ORDERS_EACH * (count + len(area.teams))
        room = Room(
            service,
            policy,
            Boxes([n.with_landmarks if count >= MANY_UNITS else n.plain for n in self.navigators]),
            rules=np.zeros(2, layout.RULE),
            desk=desk,
            units=units,
            positions=service.homes.copy(),
            posts=np.full((count, POSITION_SIZE), float(NONE)),
            team_positions=positions_of(area.teams),
            calls=np.zeros(0, layout.CALL),
            scenes=np.empty((0, POSITION_SIZE)),
            queues=np.full(len(service.priorities), NONE, layout.QUEUE),
            idle=_list(count),
            freed=_list(count),
            responding=_list(count),
            starting=_list(count),
            ending=_list(count),
            changed_units=_list(count),
            changed_calls=_list(0),
            proposals=np.zeros(count, layout.PROPOSAL),
            proposed_posts=np.empty((count, POSITION_SIZE)),
            orders=np.zeros(orders, layout.ORDER),
            ordered_posts=np.empty((orders, POSITION_SIZE)),
        )
        self.room, self.box, self.desk = room, Box(room), desk[0]
        self._bound: dict[object, Callable[..., Any]] = {}
        self.read_desk, self.read_unit = row_reader(desk), row_reader(units)
        self.read_call = row_reader(room.calls)

    def call(
        self, kernel: Callable[Concatenate[Box[Room], P], R], *args: P.args, **_: P.kwargs
    ) -> R:
        """A kernel on the room, with little overhead. Its arguments must always be of one type."""
        if kernel not in self._bound:
            self._bound[kernel] = bound(kernel, self.box, *args)
        found: R = self._bound[kernel](*args)
        return found

    def make_room(self, calls: int) -> None:
        """For that many further calls."""
        room = self.room
        self.room = room._replace(
            calls=np.concatenate([room.calls, np.zeros(calls, layout.CALL)], dtype=layout.CALL),
            scenes=np.concatenate([room.scenes, np.empty((calls, POSITION_SIZE))]),
            changed_calls=np.append(room.changed_calls, np.empty(calls, int)),
        )
        self.box, self._bound = Box(self.room), {}
        self.read_call = row_reader(self.room.calls)


def listed(items: Ints) -> Sequence[int]:
    """The members of a list of a `Room`."""
    memory = items.data
    return memory[1 : memory[0] + 1]


def fill_list(items: Ints, members: Sequence[int]) -> None:
    items[: len(members) + 1] = len(members), *members


def _list(room: int) -> Ints:
    return np.zeros(room + 1, np.int64)


def _as_bits(skills: Skills, area: Area) -> int:
    """One for each skill that a priority asks for."""
    asked = sorted({skill for priority in area.service.priorities for skill in priority.skills})
    return sum(1 << bit for bit, skill in enumerate(asked) if skill in skills)


def _needs(area: Area) -> list[str]:
    """The first is none."""
    return ["", *sorted({*area.service.needs}.union(*(h.capabilities for h in area.hospitals)))]


def _roads_in_use(area: Area) -> list[str]:
    return list(dict.fromkeys(mode.roads for mode in area.service.modes.values()))


def _service(area: Area) -> Expectations:
    known, router, kinds = area.service, area.router, area.service.priorities
    modes, roads, needs = list(known.modes), _roads_in_use(area), _needs(area)
    priorities = [
        (
            *(modes.index(p.mode), modes.index(p.transport_mode)),
            *(_as_bits(p.skills, area), p.divert),
            *(p.turnout.mean, p.turnout_in_vehicle.mean, p.on_scene.mean, p.steps.handover.mean),
            p.transport_share,
        )
        for p in kinds
    ]
    driving = [(roads.index(m.roads), m.pace, m.start_up.mean) for m in known.modes.values()]
    changes = sorted({0, *(t % WEEK_S for p in router.periods for span in p.spans for t in span)})
    routers = [router, *router.periods.values()]
    stations = positions_of([station.place for station in area.stations])
    hospitals = positions_of([hospital.place for hospital in area.hospitals])
    can_treat = [[need in {"", *h.capabilities} for h in area.hospitals] for need in needs]
    nearest_hospital, nearest_row = _nearest_hospitals(area, needs)
    turnouts = [step.mean for p in kinds for step in (p.turnout, p.turnout_in_vehicle)]
    return Expectations(
        np.array(priorities, layout.PRIORITY),
        np.array(driving, layout.MODE),
        modes.index(known.normal_mode),
        speed_by_hour=np.array(area.speed_by_hour or np.ones(WEEK_HOURS), float),
        period_from=np.array(changes, float),
        period_roads=np.array([len(roads) * routers.index(router.at(t)) for t in changes]),
        homes=stations[[crew.station for crew in area.crews]],
        stations=stations[stations[:, SEGMENT].argsort()],
        hospitals=hospitals,
        hospital_part=router.parts[hospitals[:, SEGMENT].astype(int)].astype(int),
        can_treat=np.array(can_treat, bool),
        nearest_hospital=nearest_hospital,
        nearest_row=nearest_row,
        segment_part=router.parts.astype(np.int32),
        on_scene=_remaining([p.on_scene for p in kinds]),
        handover=_remaining([p.steps.handover for p in kinds]),
        move_turnout_s=float(known.turnout.mean),
        longest_delay_s=float(max(area.start_up_s(p.mode) for p in kinds) + max(turnouts)),
        demand_shifts=bool(area.demand.shifts_about),
    )


def _nearest_hospitals(area: Area, needs: list[str]) -> tuple[Ints, Ints]:
    """The two tables of the `Expectations`. They serve roads of one part, without periods."""
    router, segments = area.router, np.arange(area.router.network.segment_count)
    rows, tables = np.full((len(needs), len(area.service.priorities)), NONE), {}
    is_plain = len(area.parts) == 1 and not router.periods and area.service.transport_share
    for need in ("", *area.service.needs) if is_plain else ():
        able, places = area.able_to_treat(need)
        for i, kind in enumerate(area.service.priorities if able else ()):
            if (key := (need, area.roads(kind.transport_mode))) not in tables:
                sites = Places.of(places)
                ends = (
                    Places.on_road(segments, np.full(len(segments), f)) for f in (1e-9, 1 - 1e-9)
                )
                first, last = (first_to_reach(router, sites, end, key[1], True)[0] for end in ends)
                first[sites.segment] = NONE
                tables[key] = np.where((first == last) & (first >= 0), np.array(able)[first], NONE)
            rows[needs.index(need), i] = list(tables).index(key)
    return np.array(list(tables.values()), np.int32).reshape(-1, len(segments)), rows


def _remaining(durations: list[Duration]) -> Remaining:
    def padded(rows: list[list[float]]) -> Floats:
        width = max(map(len, rows))
        return np.array([row + [np.inf] * (width - len(row)) for row in rows])

    passed, means = zip(*(duration.means_beyond for duration in durations), strict=True)
    is_memoryless = np.array([duration.is_memoryless for duration in durations])
    return Remaining(padded(list(passed)), padded(list(means)), is_memoryless)

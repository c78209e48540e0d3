"""What a rule in Python sees when it decides: a `Room` as objects."""

from bisect import bisect_left, insort
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Protocol

import numpy as np

from georoute.arrays import Floats, Ints
from georoute.engine import expected
from georoute.engine.area import Area
from georoute.engine.control_room import ControlRoom, listed
from georoute.engine.room import IDLE, NONE, STATUSES, Room, Status
from georoute.fleet.vehicles import ADVANCED, VehicleType
from georoute.jit import Box, exclusive_kernel
from georoute.network.snapping import Place
from georoute.routing.navigator import Navigator
from georoute.routing.trip import place_of, positions_of

_BY_AGE = attrgetter("time", "_number")


@dataclass(slots=True, eq=False)
class Call:
    id: int
    time: float  # when the dispatcher got it
    place: Place
    priority: int  # 0 is the most urgent
    need: str
    unit: "Unit | None" = field(default=None, repr=False)
    row: int = field(default=NONE, repr=False)  # in the room
    _number: float = field(default=0.0, repr=False)
    _is_queued: bool = field(default=False, repr=False)


@dataclass(slots=True, eq=False)
class Unit:
    id: int
    name: str
    vehicle: VehicleType
    home: Place
    _position: Floats = field(repr=False)
    status: Status = "off_duty"
    since: float = 0.0  # when it got that status
    post: Place | None = None  # where an idle unit waits or is heading; None if not told yet
    call: Call | None = None
    hospital: int | None = None
    leaving: bool = False  # its shift is over, and it finishes the job in hand

    @property
    def als(self) -> bool:
        return self.vehicle.has(ADVANCED)

    @property
    def place(self) -> Place:
        """The last report; for a unit with a patient, where that trip began or ended."""
        return place_of(*self._position.tolist())


class State:
    """Rules read it and must not change it. A unit or a call stays one object throughout."""

    def __init__(self, area: Area, control: ControlRoom) -> None:
        self.area, self.control, self.part = area, control, NONE
        self.now, self.cancellations = 0.0, 0  # of calls, so far
        self.units = [
            Unit(i, crew.name, crew.vehicle, area.stations[crew.station].place, position)
            for i, (crew, position) in enumerate(
                zip(area.crews, control.room.positions, strict=True)
            )
        ]
        self.idle: list[Unit] = []  # longest idle first
        self.freed: list[Unit] = []  # those of them that have no post yet
        self.responding: list[Unit] = []
        self.queues: list[list[Call]] = [[] for _ in area.service.priorities]  # oldest first
        self.open_calls: dict[int, Call] = {}  # by row
        self.call_ids: dict[int, int] = {}  # by row, where they differ from it
        self._lists = control.room.idle.data, control.room.freed.data, control.room.responding.data

    def refresh(self) -> None:
        """Catch up with the room."""
        control, room, unit_at = self.control, self.control.room, self.units.__getitem__
        self.now, self.cancellations = control.read_desk(0)[:2]
        for row in listed(room.changed_calls):
            self._refresh_call(room, row)
        if changed := listed(room.changed_units):
            for unit in map(unit_at, changed):
                status, unit.since, call, hospital, _, unit.leaving = control.read_unit(unit.id)[:6]
                unit.status, unit.call = STATUSES[status], self.open_calls.get(call)
                unit.hospital, unit.post = None if hospital == NONE else hospital, None
                if status == IDLE and (post := room.posts[unit.id].tolist())[0] != NONE:
                    unit.post = place_of(*post)
            idle, freed, responding = self._lists
            self.idle = [*map(unit_at, idle[1 : idle[0] + 1])]
            self.freed = [*map(unit_at, freed[1 : freed[0] + 1])]
            self.responding = [*map(unit_at, responding[1 : responding[0] + 1])]
        control.call(_mark_as_seen)

    def _refresh_call(self, room: Room, row: int) -> None:
        number, time, priority, need, unit, is_open, is_queued = self.control.read_call(row)[:7]
        if (call := self.open_calls.get(row)) is None:
            if not is_open:
                return
            place, name = place_of(*room.scenes[row].tolist()), self.control.needs[need]
            call = Call(self.call_ids.get(row, row), time, place, priority, name, None, row, number)
            self.open_calls[row] = call
        call.unit, queue = None if unit == NONE else self.units[unit], self.queues[priority]
        if is_queued and not call._is_queued:
            insort(queue, call, key=_BY_AGE)
        elif call._is_queued and not is_queued:
            del queue[queue.index(call, bisect_left(queue, _BY_AGE(call), key=_BY_AGE))]
        call._is_queued = is_queued
        if not is_open:
            del self.open_calls[row]

    @property
    def box(self) -> Box[Room]:
        """For kernels, which then see the same units and calls."""
        self.control.desk["part"] = self.part
        return self.control.box

    @property
    def waiting(self) -> list[Call]:
        """The calls without a unit: the most urgent first, and among those the oldest."""
        return [call for queue in self.queues for call in queue]

    @property
    def on_duty(self) -> int:
        """The number of crews whose shift is running."""
        return sum(unit.status != "off_duty" and not unit.leaving for unit in self.units)

    def available(self, priority: int) -> list[Unit]:
        """The units that a call of this priority may take: idle, or else to be diverted."""
        priority = range(len(self.queues))[priority]
        return [self.units[i] for i in self.control.call(_available, self.part, priority).tolist()]

    def speed(self, mode: str) -> float:
        """How fast a mode drives at this hour, against the city's own speeds."""
        return self.area.speed(self.now) / self.area.service.modes[mode].pace

    def travel(
        self, origins: Sequence[Place], destinations: Sequence[Place], mode: str | None = None
    ) -> Floats:
        """Expected seconds of driving at this hour, [origin, destination]; by default unhurried."""
        mode = mode or self.area.normal_mode
        return self._navigator(mode).times(origins, destinations) / self.speed(mode)

    def travel_of(
        self, units: Sequence[Unit], destinations: Sequence[Place], mode: str | None = None
    ) -> Floats:
        """`travel` from the units' places."""
        mode = mode or self.area.normal_mode
        positions = self.control.room.positions.take([unit.id for unit in units], axis=0)
        return self._navigator(mode).times_from(positions, destinations) / self.speed(mode)

    def _navigator(self, mode: str) -> Navigator:
        return self.area.router.at(self.now).navigator(self.area.roads(mode))

    def times(self, units: Sequence[Unit], calls: Sequence[Call]) -> Floats:
        """Expected seconds until each idle or responding unit could be at each call, [unit, call].

        They include the time to set off. A unit without the skills for a call is infinitely far.
        """
        priority = calls[0].priority if calls else 0
        if any(call.priority != priority for call in calls):
            return np.hstack([self.times(units, [call]) for call in calls])
        return self._response_times(units, calls, priority, only_least=False)

    def nearest(self, units: Sequence[Unit], call: Call) -> Unit:
        """Of one or more units, the one that `times` puts soonest at the call."""
        if skills := self.area.service.priorities[call.priority].skills:
            units = [unit for unit in units if unit.vehicle.has(skills)] or units
        seconds = self._response_times(units, [call], call.priority, only_least=True)
        return units[int(seconds.argmin())]

    def _response_times(
        self, units: Sequence[Unit], calls: Sequence[Call], priority: int, only_least: bool
    ) -> Floats:
        numbers = np.array([unit.id for unit in units], np.int64)
        scenes = positions_of([call.place for call in calls])
        return self.control.call(_response_times, numbers, scenes, int(priority), only_least)

    def delay(self, unit: Unit, priority: int) -> float:
        """Expected seconds before a unit that is sent now gets under way."""
        return self.control.call(_delay, unit.id, range(len(self.queues))[priority])

    def outlook(self, unit: Unit) -> list[tuple[float, float, Place]]:
        """How a busy unit may become free, as (chance, seconds from now, place), from means."""
        if unit.call is None:
            return [(1.0, 0.0, unit.place)]
        chance, on_scene_s, hospital, at_hospital_s = self.control.call(_outlook, unit.id)
        ways = [(1 - chance, on_scene_s, unit.call.place)] if chance < 1 else []
        if chance:
            hospitals = (self.area.whole or self.area).hospitals
            ways.append((chance, at_hospital_s, hospitals[hospital].place))
        return ways


class DispatchRule(Protocol):
    def dispatch(self, state: State) -> Iterable[tuple[Unit, Call]]:
        """Who goes where. It is asked when a call comes in or a unit becomes free.

        Pairs that are left out stay as they are. A responding unit may be given another call, and
        a call another unit; whichever is left without a partner becomes idle, or waits.
        """


class RedeployRule(Protocol):
    def redeploy(self, state: State) -> Iterable[tuple[Unit, Place]]:
        """Where idle units should wait. It is asked when the set of idle units changes.

        A unit that is left out keeps its post, or waits where it is. A rule that sets
        `moves_only_freed_units` is asked only when some idle unit has no post.
        """


@exclusive_kernel
def _mark_as_seen(box: Box[Room]) -> None:
    room = box.content
    for i in range(room.changed_units[0]):
        room.units[room.changed_units[i + 1]].has_changed = False
    for i in range(room.changed_calls[0]):
        room.calls[room.changed_calls[i + 1]].has_changed = False
    room.changed_units[0] = room.changed_calls[0] = 0


@exclusive_kernel
def _available(box: Box[Room], part: int, priority: int) -> Ints:
    box.content.desk[0].part = part
    units = np.empty(len(box.content.units), np.int64)
    return units[: expected.add_available(box.content, priority, units, 0)]


@exclusive_kernel
def _response_times(
    box: Box[Room], units: Ints, scenes: Floats, priority: int, only_least: bool
) -> Floats:
    return expected.response_times(box.content, units, scenes, priority, only_least)


@exclusive_kernel
def _delay(box: Box[Room], unit: int, priority: int) -> float:
    return expected.delay(box.content, unit, priority)


@exclusive_kernel
def _outlook(box: Box[Room], unit: int) -> tuple[float, float, int, float]:
    return expected.outlook(box.content, unit)

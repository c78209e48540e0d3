"""What a policy sees when it decides: the present, and never a sampled duration or a later call."""

import struct
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from math import inf
from operator import attrgetter
from typing import Literal, Protocol

import numpy as np

from georoute.arrays import Floats
from georoute.network.snapping import Place
from georoute.policies.area import Area
from georoute.routing.positions import Positions

Status = Literal["idle", "responding", "on_scene", "transporting", "at_hospital", "off_duty"]
_PLACE, _PRIORITY = attrgetter("place"), attrgetter("priority")
_MANY_UNITS = 40  # fewer are sooner routed than ruled out
_NEAR_TIE_S = 0.01


@dataclass(slots=True, eq=False)
class Call:
    id: int
    time: float  # when the dispatcher got it
    place: Place
    priority: int  # 0 is the most urgent
    need: str
    unit: "Unit | None" = field(default=None, repr=False)


@dataclass(slots=True, eq=False)
class Unit:
    id: int
    name: str
    als: bool
    home: Place
    _positions: Positions = field(repr=False)
    status: Status = "off_duty"
    since: float = 0.0  # when it got that status
    post: Place | None = None  # where an idle unit waits or is heading; None if not told yet
    call: Call | None = None
    hospital: int | None = None
    ready_at: float = -inf  # when a unit that was sent or moved is expected to be rolling
    leaving: bool = False  # its shift is over, and it finishes the job in hand

    @property
    def place(self) -> Place:
        """The last report; for a unit with a patient, where that trip began or ended."""
        return self._positions.reported[self.id] or self._positions.read(self.id)


def numbers_of(units: Sequence[Unit]) -> bytes:
    """As kernels take them: int32."""
    return _packer(len(units))(*[unit.id for unit in units])


@cache
def _packer(count: int) -> Callable[..., bytes]:
    return struct.Struct(f"{count}i").pack


def turnout_s(from_station: float, in_vehicle: float, indoors: float) -> float:
    """Seconds until a crew rolls. `indoors` is 1 in a station and 0 in the vehicle; in between, it
    is the share that is left of turning out for a move.
    """
    return in_vehicle + indoors * (from_station - in_vehicle)


class State:
    """Policies read it and must not change it."""

    def __init__(self, area: Area) -> None:
        self.area = area
        self.now = 0.0
        homes = [area.stations[crew.station].place for crew in area.crews]
        self.positions = Positions(homes)
        self.units = [
            Unit(i, crew.name, crew.als, home, self.positions)
            for i, (crew, home) in enumerate(zip(area.crews, homes, strict=True))
        ]
        self.idle: list[Unit] = []  # longest idle first
        self.freed: list[Unit] = []  # those of them that have no post yet
        self.responding: list[Unit] = []
        self.queues: list[list[Call]] = [[] for _ in area.service.priorities]  # oldest first
        self._priorities = area.service.priorities
        self.cancellations = 0  # of calls, so far
        modes = area.service.modes
        navigator, now = area.router.navigator_in_time, partial(getattr, self, "now")
        self._navigators = {name: navigator(mode.roads, now) for name, mode in modes.items()}
        self._paces = {name: mode.pace for name, mode in modes.items()}
        self._normal_mode = area.normal_mode
        self._start_up = [area.start_up_s(priority.mode) for priority in self._priorities]
        self._turnouts = [(p.turnout.mean, p.turnout_in_vehicle.mean) for p in self._priorities]
        self._any_turnout = any(map(any, self._turnouts))
        self._is_prompt = [  # whether every unit sets off at once
            not (self._any_turnout or start_up or priority.needs_als)
            for priority, start_up in zip(self._priorities, self._start_up, strict=True)
        ]
        self._longest_delay = max(self._start_up) + max(map(max, self._turnouts))
        self._move_turnout = area.service.turnout.mean
        self._transports: dict[tuple[Call, int], tuple[float, float]] = {}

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
        rule, units = self._priorities[priority], self.idle.copy()
        if rule.divert:
            units += [u for u in self.reassignable() if u.call and u.call.priority > priority]
        return [unit for unit in units if unit.als] if rule.needs_als else units

    def reassignable(self) -> list[Unit]:
        """The responding units whose shift is not over."""
        return [unit for unit in self.responding if not unit.leaving]

    def travel(
        self, origins: Sequence[Place], destinations: Sequence[Place], mode: str | None = None
    ) -> Floats:
        """Expected seconds of driving at this hour, [origin, destination]; by default unhurried."""
        mode = mode or self._normal_mode
        return self._at_this_hour(self._navigators[mode].times(origins, destinations), mode)

    def travel_of(
        self, units: Sequence[Unit], destinations: Sequence[Place], mode: str | None = None
    ) -> Floats:
        """`travel` from the units' places."""
        mode, numbers = mode or self._normal_mode, numbers_of(units)
        seconds = self._navigators[mode].times_from(self.positions, numbers, destinations)
        return self._at_this_hour(seconds, mode)

    def _at_this_hour(self, seconds: Floats, mode: str) -> Floats:
        if self.area.speed_by_hour or self._paces[mode] != 1:
            return seconds / self.speed(mode)
        return seconds

    def speed(self, mode: str) -> float:
        """How fast a mode drives at this hour, against the city's own speeds."""
        return self.area.speed(self.now) / self._paces[mode]

    def times(self, units: Sequence[Unit], calls: Sequence[Call]) -> Floats:
        """Expected seconds until each idle or responding unit could be at each call, [unit, call].

        They include the time to set off. A call that needs ALS is infinitely far from other units.
        """
        priority = calls[0].priority if calls else 0
        if len(calls) > 1 and len(set(map(_PRIORITY, calls))) > 1:
            return np.hstack(list(map(partial(self.times, units), zip(calls))))
        seconds = self.travel_of(units, [*map(_PLACE, calls)], self._priorities[priority].mode)
        return seconds if self._is_prompt[priority] else self._delayed(seconds, units, priority)

    def _delayed(self, seconds: Floats, units: Sequence[Unit], priority: int) -> Floats:
        needs_als = self._priorities[priority].needs_als
        delays = [self.delay(u, priority) if u.als >= needs_als else inf for u in units]
        seconds += np.array(delays)[:, None]
        return seconds

    def nearest(self, units: Sequence[Unit], call: Call) -> Unit:
        """Of one or more units, the one that `times` puts soonest at the call."""
        if self._is_prompt[call.priority] and 0 < len(units) < _MANY_UNITS:
            navigator = self._navigators[self._priorities[call.priority].mode]
            return units[navigator.nearest(self.positions, numbers_of(units), call.place)]
        few, seconds = self.contenders(units, [call])
        return few[int(seconds.argmin())]

    def contenders(
        self, units: Sequence[Unit], calls: Sequence[Call]
    ) -> tuple[Sequence[Unit], Floats]:
        """The units that could be the soonest at some calls of one priority, and their `times`.

        They keep their order. Of many units most are left out, and a time that is over a hundredth
        of a second longer than the call's least may be given as infinite.
        """
        if len(units) < _MANY_UNITS:
            return units, self.times(units, calls)
        rule = self._priorities[priority := calls[0].priority]
        if rule.needs_als:
            units = [unit for unit in units if unit.als] or units
        margin_s = (self._longest_delay + _NEAR_TIE_S) * self.speed(rule.mode)
        rows, driving = self._navigators[rule.mode].contenders(
            self.positions, numbers_of(units), [*map(_PLACE, calls)], margin_s
        )
        few, seconds = [units[row] for row in rows], self._at_this_hour(driving, rule.mode)
        return few, seconds if self._is_prompt[priority] else self._delayed(seconds, few, priority)

    def delay(self, unit: Unit, priority: int) -> float:
        """Expected seconds before a unit that is sent now gets under way."""
        if unit.status == "responding":
            return max(unit.ready_at - self.now, 0.0)
        if not self._any_turnout:
            return self._start_up[priority]
        left = unit.ready_at - self.now
        indoors = 1.0 if self.in_station(unit) else left / self._move_turnout if left > 0 else 0.0
        return self._start_up[priority] + turnout_s(*self._turnouts[priority], indoors)

    def in_station(self, unit: Unit) -> bool:
        """Whether an idle unit stands at a station, and has not been told to leave it."""
        return (place := unit.place) in self.area.station_places and unit.post in (None, place)

    def hospitals_for(self, call: Call) -> list[int]:
        """Those that can treat the patient, in the same part of the roads."""
        area = self.area
        able = area.able_to_treat(call.need)[0]
        if len(area.parts) == 1:
            return able
        return [i for i in able if area.joins(call.place, area.hospitals[i].place)]

    def nearest_hospital(self, call: Call) -> int:
        """Of the hospitals that can treat the patient, the nearest by road."""
        mode = self._priorities[call.priority].transport_mode
        if len(self.area.parts) > 1:
            able = self.hospitals_for(call)
            places = [self.area.hospitals[i].place for i in able]
            return able[self._navigators[mode].times([call.place], places).argmin()]
        hospital = self.area.hospital_by_segment(call.need, mode)[call.place.segment]
        if hospital < 0 or call.place.fraction % 1 == 0 or self.area.router.periods:
            able, places = self.area.able_to_treat(call.need)
            return able[self._navigators[mode].times([call.place], places).argmin()]
        return hospital

    def _transport_s(self, call: Call, hospital: int) -> float:
        """Expected seconds from leaving the scene to reaching the hospital."""
        mode, key = self._priorities[call.priority].transport_mode, (call, hospital)
        if key not in self._transports:
            if len(self._transports) > 1000:
                self._transports.clear()
            there = self.area.hospitals[hospital].place
            driving = self._navigators[mode].times([call.place], [there]).item()
            self._transports[key] = self.area.start_up_s(mode), driving
        start_up, driving = self._transports[key]
        return start_up + driving / self.speed(mode)

    def outlook(self, unit: Unit) -> list[tuple[float, float, Place]]:
        """How a busy unit may become free, as (chance, seconds from now, place), from means."""
        call, elapsed = unit.call, self.now - unit.since
        if call is None:
            return [(1.0, 0.0, unit.place)]
        kind = self._priorities[call.priority]
        handover = kind.steps.handover
        if unit.status == "at_hospital":
            return [(1.0, handover.remaining(elapsed), unit.place)]
        if unit.hospital is not None:
            drive = max(self._transport_s(call, unit.hospital) - elapsed, 0.0)
            return [(1.0, drive + handover.mean, self.area.hospitals[unit.hospital].place)]
        if unit.status == "on_scene":
            done = kind.on_scene.remaining(elapsed)
        else:
            done = self.times([unit], [call]).item() + kind.on_scene.mean
        chance = (1.0 if call.need else kind.transport_share) if self.hospitals_for(call) else 0.0
        ways = [(1 - chance, done, call.place)] if chance < 1 else []
        if chance:
            hospital = self.nearest_hospital(call)
            later = done + self._transport_s(call, hospital) + handover.mean
            ways.append((chance, later, self.area.hospitals[hospital].place))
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

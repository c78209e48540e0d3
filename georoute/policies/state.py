"""What a policy sees when it decides: the present, and never a sampled duration or a later call."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal, Protocol

import numpy as np

from georoute.arrays import Floats
from georoute.network.snapping import Place
from georoute.policies.area import Area

Status = Literal["idle", "responding", "on_scene", "transporting", "at_hospital", "off_duty"]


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
    place: Place  # the last report; for a unit with a patient, where that trip began or ended
    status: Status = "off_duty"
    since: float = 0.0  # when it got that status
    post: Place | None = None  # where an idle unit waits or is heading; None if not told yet
    call: Call | None = None
    hospital: int | None = None
    ready_at: float = 0.0  # when a unit that is responding is expected to be rolling
    leaving: bool = False  # its shift is over, and it finishes the job in hand


class State:
    """Policies read it and must not change it."""

    def __init__(self, area: Area) -> None:
        self.area = area
        self.now = 0.0
        homes = [area.stations[crew.station].place for crew in area.crews]
        self.units = [
            Unit(i, crew.name, crew.als, home, home)
            for i, (crew, home) in enumerate(zip(area.crews, homes, strict=True))
        ]
        self.idle: list[Unit] = []  # longest idle first
        self.responding: list[Unit] = []
        self.queues: list[list[Call]] = [[] for _ in area.service.priorities]  # oldest first
        self._priorities = area.service.priorities
        self._navigators = {m: area.router.navigator(m) for m in area.router.network.modes}
        self._start_up = [area.start_up_s(priority.mode) for priority in self._priorities]
        self._turnout = area.service.turnout.mean
        self._to_hospital: dict[tuple[Place, str, int], tuple[int, float]] = {}

    @property
    def waiting(self) -> list[Call]:
        """The calls without a unit: the most urgent first, and among those the oldest."""
        return [call for queue in self.queues for call in queue]

    def available(self, priority: int) -> list[Unit]:
        """The units that a call of this priority may take: idle, or else to be diverted."""
        rule, units = self._priorities[priority], self.idle
        if rule.divert:
            units = units + [
                u for u in self.reassignable() if u.call and u.call.priority > priority
            ]
        return [unit for unit in units if unit.als] if rule.needs_als else list(units)

    def reassignable(self) -> list[Unit]:
        """The responding units whose shift is not over."""
        return [unit for unit in self.responding if not unit.leaving]

    def travel(
        self, origins: Sequence[Place], destinations: Sequence[Place], mode: str | None = None
    ) -> Floats:
        """Expected seconds of driving at this hour, [origin, destination]; by default unhurried."""
        seconds = self._navigators[mode or self.area.normal_mode].times(origins, destinations)
        return seconds / self.area.speed(self.now) if self.area.speed_by_hour else seconds

    def times(self, units: Sequence[Unit], calls: Sequence[Call]) -> Floats:
        """Expected seconds until each idle or responding unit could be at each call, [unit, call].

        They include the time to set off. A call that needs ALS is infinitely far from other units.
        """
        priority = calls[0].priority if calls else 0
        if len(calls) > 1 and any(call.priority != priority for call in calls):
            return np.hstack([self.times(units, [call]) for call in calls])
        rule = self._priorities[priority]
        seconds = self.travel([u.place for u in units], [c.place for c in calls], rule.mode)
        if self._turnout or self._start_up[priority]:
            seconds += np.array([self.delay(unit, priority) for unit in units]).reshape(-1, 1)
        if rule.needs_als:
            seconds[[i for i, unit in enumerate(units) if not unit.als]] = np.inf
        return seconds

    def delay(self, unit: Unit, priority: int) -> float:
        """Expected seconds before a unit that is sent now gets under way."""
        if unit.status == "responding":
            return max(unit.ready_at - self.now, 0.0)
        parked = unit.status == "idle" and unit.place == unit.post
        return self._start_up[priority] + (self._turnout if parked else 0.0)

    def nearest_hospital(self, call: Call) -> tuple[int, float]:
        """The nearest hospital that can treat the patient, and the seconds of driving to it."""
        key = call.place, call.need, call.priority
        if (known := self._to_hospital.get(key)) is None:
            able, places = self.area.able_to_treat(call.need)
            navigator = self._navigators[self._priorities[call.priority].transport_mode]
            seconds = navigator.times([call.place], places)[0].tolist()
            if len(self._to_hospital) > 1000:
                self._to_hospital.clear()
            known = self._to_hospital[key] = able[seconds.index(min(seconds))], min(seconds)
        return known[0], known[1] / self.area.speed(self.now)

    def outlook(self, unit: Unit) -> list[tuple[float, float, Place]]:
        """How a busy unit may become free, as (chance, seconds from now, place), from means."""
        service, call, elapsed = self.area.service, unit.call, self.now - unit.since
        if call is None:
            return [(1.0, 0.0, unit.place)]
        if unit.status == "at_hospital":
            return [(1.0, service.handover.remaining(elapsed), unit.place)]
        rule = self._priorities[call.priority]
        start_up = self.area.start_up_s(rule.transport_mode)
        if unit.hospital is not None:
            there = self.area.hospitals[unit.hospital].place
            nearest, drive = self.nearest_hospital(call)
            if nearest != unit.hospital:
                drive = self.travel([call.place], [there], rule.transport_mode).item()
            drive += start_up
            return [(1.0, max(drive - elapsed, 0.0) + service.handover.mean, there)]
        if unit.status == "on_scene":
            done = service.on_scene.remaining(elapsed)
        else:
            done = self.times([unit], [call]).item() + service.on_scene.mean
        chance = 1.0 if call.need else rule.transport_share
        ways = [(1 - chance, done, call.place)] if chance < 1 else []
        if chance:
            hospital, drive = self.nearest_hospital(call)
            later = done + start_up + drive + service.handover.mean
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

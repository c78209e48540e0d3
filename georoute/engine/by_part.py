"""Roads in several parts, such as islands. No unit drives from one to another, so each part gets a
rule of its own, which sees only that part and never meets an infinite time.
"""

from collections.abc import Callable, Hashable, Iterator
from typing import Generic, TypeVar

from georoute.demand.model import hour_of_week
from georoute.engine.area import Area
from georoute.engine.state import Call, DispatchRule, RedeployRule, State, Unit
from georoute.network.snapping import Place

R = TypeVar("R")
_PROMISES = ("moves_only_freed_units", "reassigns", "sees_only_idle_units", "follows_the_clock")


class _PartState(State):
    """The present in one part. The units of the others seem to be off duty."""

    def __init__(self, whole: State, area: Area) -> None:
        vars(self).update(vars(whole))
        self.area, self.part = area, area.router.parts.item(area.stations[0].place.segment)
        homes = whole.control.room.service.homes
        self.units = [
            Unit(u.id, u.name, u.vehicle, u.home, homes[u.id]) if u.id in area.elsewhere else u
            for u in whole.units
        ]
        self.idle, self.freed, self.responding = (
            [unit for unit in units if unit.id not in area.elsewhere]
            for units in (whole.idle, whole.freed, whole.responding)
        )
        here = area.router.connected
        self.queues = [[c for c in queue if here[c.place.segment]] for queue in whole.queues]


class ByPart(Generic[R]):
    """One rule for each part, behind the face of a single one."""

    def __init__(self, area: Area, make: Callable[[Area], R]) -> None:
        self._rules = [(part, make(part)) for part in area.parts]
        first = self._rules[0][1]
        self.name = type(first).__name__
        vars(self).update({key: getattr(first, key) for key in _PROMISES if hasattr(first, key)})


class DispatchByPart(ByPart[DispatchRule]):
    def dispatch(self, state: State) -> Iterator[tuple[Unit, Call]]:
        for area, rule in self._rules:
            in_part = _PartState(state, area)
            has_choice = in_part.responding and getattr(rule, "reassigns", True)
            if has_choice or (any(in_part.queues) and (in_part.idle or in_part.responding)):
                yield from rule.dispatch(in_part) or ()


class RedeployByPart(ByPart[RedeployRule]):
    """What happens in one part moves no unit in another."""

    def __init__(self, area: Area, make: Callable[[Area], RedeployRule]) -> None:
        super().__init__(area, make)
        self._last: list[Hashable] = [None] * len(self._rules)

    def redeploy(self, state: State) -> Iterator[tuple[Unit, Place]]:
        for i, (area, rule) in enumerate(self._rules):
            in_part = _PartState(state, area)
            hourly = area.demand.shifts_about or getattr(rule, "follows_the_clock", False)
            present = tuple(in_part.idle), hourly and hour_of_week(in_part.now)
            changed, self._last[i] = present != self._last[i], present
            moves_others = not getattr(rule, "moves_only_freed_units", False)
            if in_part.freed or (changed and in_part.idle and moves_others):
                yield from rule.redeploy(in_part) or ()


def name_of(rule: object) -> str:
    """Of its class, for messages."""
    return rule.name if isinstance(rule, ByPart) else type(rule).__name__

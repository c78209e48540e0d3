"""Takes events and returns orders, as in section 3.3 of Billhardt et al. (2014).

It keeps track of the fleet, asks the rules when something calls for a decision, and refuses what
cannot be carried out. It knows nothing of the simulator, and could as well advise a real fleet.
"""

from bisect import bisect_left, insort
from collections import Counter
from collections.abc import Callable
from operator import attrgetter
from typing import Any

from georoute.demand.service import ANGIOPLASTY
from georoute.errors import InputError, PolicyError
from georoute.network.snapping import Place
from georoute.policies import events
from georoute.policies.area import Area
from georoute.policies.events import Dispatch, Event, Move, Order, StandDown, Transport
from georoute.policies.legality import check_dispatches, check_moves
from georoute.policies.state import Call, DispatchRule, RedeployRule, State, Status, Unit
from georoute.policies.ward import PathwayRule, Ward

_BY_AGE = attrgetter("time", "id")


class Coordinator:
    """All units start off duty at their stations; a `ShiftChange` brings them on."""

    def __init__(
        self,
        area: Area,
        dispatch: DispatchRule,
        redeploy: RedeployRule,
        pathway: PathwayRule | None = None,
        name: str = "policy",
    ) -> None:
        self.area, self.name = area, name
        self.state = State(area)
        self._dispatch, self._redeploy = dispatch, redeploy
        self.ward = Ward(self.state, pathway) if pathway else None
        self._only_freed = bool(getattr(redeploy, "moves_only_freed_units", False))
        self._reassigns = bool(getattr(dispatch, "reassigns", True))
        # Reporting where responding units are takes time, and the simplest rules never look.
        blind = all(getattr(rule, "sees_only_idle_units", False) for rule in (dispatch, redeploy))
        diverts = any(priority.divert for priority in area.service.priorities)
        self.follows_responding_units = not blind or diverts or pathway is not None
        self._units = dict(enumerate(self.state.units))
        self._open: dict[int, Call] = {}
        self._waiting = 0
        self._period: int | None = None
        self._capacity: Counter[Place] = Counter()
        for station in area.stations:
            self._capacity[station.place] += station.capacity  # type: ignore[assignment]
        self._limited = min(self._capacity.values()) < len(area.crews)
        self._handlers: dict[type, Callable[[Any], list[Order]]] = {
            events.ShiftChange: self._change_shift,
            events.CallReceived: self._receive_call,
            events.PositionReport: self._note_position,
            events.ReachedScene: self._reach_scene,
            events.PatientLoaded: self._load_patient,
            events.ReachedHospital: self._reach_hospital,
            events.UnitCleared: self._clear_unit,
            events.Tick: self._tick,
        }
        if self.ward:
            self._handlers |= self.ward.handlers

    @property
    def wants_positions(self) -> bool:
        """Whether orders after a unit is cleared now could depend on where the others are."""
        if self._waiting or not self._only_freed or self.ward:
            return True
        return self._reassigns and bool(self.state.responding)

    def handle(self, event: Event) -> list[Order]:
        """The orders to give now. Report the positions of moving units before other events."""
        try:
            handler = self._handlers[type(event)]
        except KeyError:
            raise InputError(f"{event!r} is not an event that this Coordinator takes.") from None
        self.state.now = event.time
        return handler(event)

    def _change_shift(self, event: events.ShiftChange) -> list[Order]:
        orders: list[Order] = []
        for unit in (self._unit(event, i, None) for i in event.ending):
            unit.leaving = unit.status != "off_duty"
            if unit.status == "idle":
                self.state.idle.remove(unit)
                self._release(unit, orders)
        for unit in (self._unit(event, i, None) for i in event.starting):
            unit.leaving = False
            if unit.status == "off_duty":
                self._release(unit, orders)
        return self._decide(orders, idle_changed=True)

    def _receive_call(self, event: events.CallReceived) -> list[Order]:
        call = Call(event.call, event.time, event.place, event.priority, event.need)
        if call.id in self._open or not 0 <= call.priority < len(self.state.queues):
            raise InputError(f"{event}: the call is open already, or there is no such priority.")
        if call.need and not self.area.able_to_treat(call.need)[0]:
            raise InputError(f"{event}: no hospital has the capability '{call.need}'.")
        self._open[call.id] = call
        self._enqueue(call)
        if self.ward and call.need == ANGIOPLASTY:
            self.ward.admit(call)
        return self._decide([], idle_changed=False)

    def _note_position(self, event: events.PositionReport) -> list[Order]:
        self._unit(event, event.unit, None).place = event.place
        return []

    def _reach_scene(self, event: events.ReachedScene) -> list[Order]:
        unit = self._unit(event, event.unit, "responding")
        assert unit.call is not None
        self.state.responding.remove(unit)
        unit.status, unit.since, unit.place = "on_scene", event.time, unit.call.place
        return []

    def _load_patient(self, event: events.PatientLoaded) -> list[Order]:
        unit = self._unit(event, event.unit, "on_scene")
        assert unit.call is not None
        orders: list[Order] = []
        if self.ward and unit.call.need == ANGIOPLASTY:
            orders += self.ward.replan()
            unit.hospital = self.ward.hospital_of(unit.call)
        else:
            unit.hospital = self.state.nearest_hospital(unit.call)
        unit.status, unit.since = "transporting", event.time
        return [*orders, Transport(unit.id, unit.hospital)]

    def _reach_hospital(self, event: events.ReachedHospital) -> list[Order]:
        unit = self._unit(event, event.unit, "transporting")
        assert unit.call is not None and unit.hospital is not None
        unit.status, unit.since = "at_hospital", event.time
        unit.place = self.area.hospitals[unit.hospital].place
        if self.ward:
            self.ward.arrive(unit.call)
        return []

    def _clear_unit(self, event: events.UnitCleared) -> list[Order]:
        unit = self._unit(event, event.unit, "at_hospital", "on_scene")
        assert unit.call is not None
        if self.ward and unit.status == "on_scene":
            self.ward.discharge(unit.call)
        del self._open[unit.call.id]
        orders: list[Order] = []
        self._release(unit, orders)
        return self._decide(orders, idle_changed=True)

    def _tick(self, event: events.Tick) -> list[Order]:
        before, self._period = self._period, self.area.period(event.time)
        return self._decide([], idle_changed=self._period != before)

    def _decide(self, orders: list[Order], idle_changed: bool) -> list[Order]:
        state = self.state
        has_choice = self._reassigns and state.responding
        if (self._waiting and (state.idle or state.responding)) or has_choice:
            pairs = check_dispatches(self.name, self._dispatch, state, self._open)
            if pairs:
                self._send(pairs, orders)
                idle_changed = True
        if idle_changed and state.idle and (state.idle[-1].post is None or not self._only_freed):
            self._post(orders)
        if self.ward:
            orders += self.ward.replan()
        return orders

    def _send(self, pairs: list[tuple[Unit, Call]], orders: list[Order]) -> None:
        state = self.state
        loose_units, loose_calls = [], []
        for unit, call in pairs:
            if call.unit is not None:
                loose_units.append(call.unit)
                call.unit.call = None
            elif call not in loose_calls:
                queue = state.queues[call.priority]
                del queue[0 if queue[0] is call else bisect_left(queue, _BY_AGE(call), key=_BY_AGE)]
                self._waiting -= 1
            if unit.call is not None:
                loose_calls.append(unit.call)
                unit.call.unit = None
            if unit.status == "idle":
                unit.ready_at = state.now + state.delay(unit, call.priority)
                unit.status, unit.since, unit.post = "responding", state.now, None
                state.idle.remove(unit)
                state.responding.append(unit)
            unit.call, call.unit = call, unit
            orders.append(Dispatch(unit.id, call.id))
        for call in loose_calls:
            if call.unit is None:
                self._enqueue(call)
        for unit in loose_units:
            if unit.call is None:
                state.responding.remove(unit)
                orders.append(StandDown(unit.id))
                self._release(unit, orders)
        if (loose_units or loose_calls) and self._waiting and state.idle:
            self._fill_in(orders)

    def _fill_in(self, orders: list[Order]) -> None:
        """Ask once more, for calls that lost their unit and units that lost their call."""
        pairs = check_dispatches(self.name, self._dispatch, self.state, self._open)
        self._send([(u, c) for u, c in pairs if u.status == "idle" and c.unit is None], orders)

    def _post(self, orders: list[Order]) -> None:
        state = self.state
        for unit, place in check_moves(self.name, self._redeploy, state):
            if place != (unit.post or unit.place):
                orders.append(Move(unit.id, place))
            unit.post = place
        for unit in state.idle:
            if unit.post is None:
                unit.post = unit.place
        if self._limited:
            self._check_capacity(orders)

    def _check_capacity(self, orders: list[Order]) -> None:
        held = Counter(unit.post for unit in self.state.idle)
        for order in orders:
            if isinstance(order, Move) and self.state.units[order.unit].status == "idle":
                room = self._capacity.get(order.place, held[order.place])
                if held[order.place] > room:
                    name = next(s.name for s in self.area.stations if s.place == order.place)
                    raise PolicyError(
                        f"Policy '{self.name}' ({type(self._redeploy).__name__}) ordered unit "
                        f"{self.state.units[order.unit].name} to station {name!r}, which is full: "
                        f"its capacity is {room:g}."
                    )

    def _enqueue(self, call: Call) -> None:
        queue = self.state.queues[call.priority]
        if queue and queue[-1].time >= call.time:
            insort(queue, call, key=_BY_AGE)
        else:
            queue.append(call)
        self._waiting += 1

    def _release(self, unit: Unit, orders: list[Order]) -> None:
        """The unit has no job: it is idle, or it goes home if its shift is over."""
        unit.call = unit.hospital = unit.post = None
        unit.since = self.state.now
        if unit.leaving:
            unit.status, unit.leaving = "off_duty", False
            orders.append(Move(unit.id, unit.home))
        else:
            unit.status = "idle"
            self.state.idle.append(unit)

    def _unit(self, event: Event, index: int, status: Status | None, other: str = "") -> Unit:
        """The unit that an event is about, which must have `status` or the `other` one."""
        try:
            unit = self._units[index]
        except KeyError:
            last = len(self._units) - 1
            raise InputError(f"{event}: units are numbered from 0 to {last}.") from None
        if status and unit.status != status and unit.status != other:
            raise InputError(f"{event} cannot happen: unit {unit.name} is {unit.status}.")
        return unit

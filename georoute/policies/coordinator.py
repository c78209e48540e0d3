"""Takes events and returns orders, as in section 3.3 of Billhardt et al. (2014).

It keeps track of the fleet, asks the rules when something calls for a decision, and refuses what
cannot be carried out. It knows nothing of the simulator, and could as well advise a real fleet.
"""

from bisect import bisect_left, insort
from collections import Counter
from collections.abc import Callable
from operator import attrgetter
from typing import ParamSpec

from georoute.demand.service import ANGIOPLASTY
from georoute.errors import InputError, PolicyError
from georoute.network.snapping import Place
from georoute.policies import events
from georoute.policies.area import Area
from georoute.policies.by_part import name_of
from georoute.policies.events import Dispatch, Event, Move, Order, StandDown, Transport
from georoute.policies.legality import check_dispatches, check_event, check_moves
from georoute.policies.pathway.state import PathwayRule, PathwayState
from georoute.policies.state import Call, DispatchRule, RedeployRule, State, Unit

P = ParamSpec("P")
_BY_AGE = attrgetter("time", "id")


class Coordinator:
    """Keeps track of a fleet and gives it orders. Made by `coordinator`.

    All units start off duty at their stations; a `ShiftChange` brings them on.

    Parameters
    ----------
    area
        The roads, stations, hospitals and crews; also an attribute.
    dispatch, redeploy, pathway
        The policy's rules.
    name
        The policy's name, for messages.
    """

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
        self.pathway = PathwayState(self.state, pathway) if pathway else None
        self._only_freed = bool(getattr(redeploy, "moves_only_freed_units", False))
        self._hourly = bool(getattr(redeploy, "follows_the_clock", False))
        self._reassigns = bool(getattr(dispatch, "reassigns", True))
        # Reporting where responding units are takes time, and the simplest rules never look.
        blind = all(getattr(rule, "sees_only_idle_units", False) for rule in (dispatch, redeploy))
        turns_back = any(
            p.divert or p.cancelled_share or p.further_unit_cancelled_share
            for p in area.service.priorities
        )
        self.follows_responding_units = not blind or turns_back or pathway is not None
        self._units, self._turnout = self.state.units, area.service.turnout.mean
        self._report = self.state.positions.report
        self._open: dict[int, Call] = {}
        self._waiting = 0
        self._period: int | None = None
        self._capacity: Counter[Place] = Counter()
        for station in area.stations:
            self._capacity[station.place] += station.capacity  # type: ignore[assignment]
        self._limited = min(self._capacity.values()) < len(area.crews)
        self._handlers: dict[object, Callable[..., list[Order]]] = {
            events.ShiftChange: self._change_shift,
            events.CallReceived: self._receive_call,
            events.CallCancelled: self._cancel_call,
            events.PositionReport: self._note_position,
            events.ReachedScene: self._reach_scene,
            events.PatientLoaded: self._load_patient,
            events.ReachedHospital: self._reach_hospital,
            events.UnitCleared: self._clear_unit,
            events.Tick: self._tick,
        }
        if self.pathway:
            self._handlers |= self.pathway.handlers

    @property
    def wants_positions(self) -> bool:
        """Whether orders after a unit is cleared now could depend on where the others are."""
        if self._waiting or not self._only_freed or self.pathway:
            return True
        return self._reassigns and bool(self.state.responding)

    @property
    def wants_ticks(self) -> bool:
        """Whether a `Tick` on the hour could lead to a move."""
        return self._hourly or self.area.demand.shifts_about

    def handle(self, event: Event) -> list[Order]:
        """Take in what has happened, and decide.

        Parameters
        ----------
        event
            One of `georoute.events`. Report the positions of moving units before other events.

        Returns
        -------
        list
            The orders to give now: `Dispatch`, `StandDown`, `Move`, `Transport` or `SendTeam`.

        Raises
        ------
        GeorouteError
            If the event cannot have happened, or a rule gives an order that cannot be carried
            out.
        """
        kind = type(event)
        if kind not in self._handlers:
            raise InputError(f"{event!r} is not an event that this Coordinator takes.")
        check_event(event, self.state, self._open)
        return self._handlers[kind](*(getattr(event, name) for name in kind.__match_args__))

    def handler_of(self, kind: Callable[P, Event]) -> Callable[P, list[Order]]:
        """`handle` for one kind of event, which is taken on trust.

        Parameters
        ----------
        kind
            A class of `georoute.events`.

        Returns
        -------
        callable
            Takes all the event's fields in their order, and returns the orders.

        Raises
        ------
        KeyError
            If this Coordinator does not take such events.
        """
        return self._handlers[kind]

    def _change_shift(
        self, time: float, starting: tuple[int, ...], ending: tuple[int, ...]
    ) -> list[Order]:
        self.state.now = time
        orders: list[Order] = []
        for unit in (self._units[i] for i in ending):
            unit.leaving = unit.status != "off_duty"
            if unit.status == "idle":
                self.state.idle.remove(unit)
                self._release(unit, orders)
        for unit in (self._units[i] for i in starting):
            unit.leaving = False
            if unit.status == "off_duty":
                self._release(unit, orders)
        return self._decide(orders, idle_changed=True)

    def _receive_call(
        self, time: float, number: int, place: Place, priority: int, need: str
    ) -> list[Order]:
        self.state.now = time
        call = self._open[number] = Call(number, time, place, priority, need)
        self._enqueue(call)
        if self.pathway and need == ANGIOPLASTY:
            self.pathway.admit(call)
        return self._decide([], idle_changed=False)

    def _cancel_call(self, time: float, number: int) -> list[Order]:
        state, call = self.state, self._open.pop(number)
        state.now = time
        state.cancellations += 1
        if self.pathway:
            self.pathway.discharge(call)
        if (unit := call.unit) is None:
            state.queues[call.priority].remove(call)
            self._waiting -= 1
            return self._decide([], idle_changed=False)
        orders: list[Order] = [StandDown(unit.id)]
        state.responding.remove(unit)
        self._release(unit, orders)
        return self._decide(orders, idle_changed=True)

    def _note_position(self, time: float, number: int, place: Place) -> list[Order]:
        self._report(number, place)
        return []

    def _reach_scene(self, time: float, number: int) -> list[Order]:
        unit = self._units[number]
        assert unit.call is not None
        self.state.responding.remove(unit)
        unit.status, unit.since = "on_scene", time
        self._report(number, unit.call.place)
        return []

    def _load_patient(self, time: float, number: int, chosen: int | None = None) -> list[Order]:
        unit, self.state.now = self._units[number], time
        assert unit.call is not None
        orders: list[Order] = []
        if self.pathway and unit.call.need == ANGIOPLASTY:
            orders += self.pathway.replan()
            unit.hospital = self.pathway.hospital_of(unit.call)
        else:
            unit.hospital = self.state.nearest_hospital(unit.call) if chosen is None else chosen
        unit.status, unit.since = "transporting", time
        orders.append(Transport(number, unit.hospital))
        return orders

    def _reach_hospital(self, time: float, number: int) -> list[Order]:
        unit = self._units[number]
        assert unit.call is not None and unit.hospital is not None
        unit.status, unit.since = "at_hospital", time
        self._report(number, self.area.hospitals[unit.hospital].place)
        if self.pathway:
            self.pathway.arrive(unit.call)
        return []

    def _clear_unit(self, time: float, number: int) -> list[Order]:
        unit, self.state.now = self._units[number], time
        assert unit.call is not None
        if self.pathway and unit.status == "on_scene":
            self.pathway.discharge(unit.call)
        del self._open[unit.call.id]
        orders: list[Order] = []
        self._release(unit, orders)
        return self._decide(orders, idle_changed=True)

    def _tick(self, time: float) -> list[Order]:
        self.state.now = time
        before, self._period = self._period, self.area.period(time)
        return self._decide([], idle_changed=self._hourly or self._period != before)

    def _decide(self, orders: list[Order], idle_changed: bool) -> list[Order]:
        state = self.state
        has_choice = self._reassigns and state.responding
        if has_choice or (self._waiting and (state.idle or state.responding)):
            pairs = check_dispatches(self.name, self._dispatch, state, self._open)
            if pairs:
                self._send(pairs, orders)
                idle_changed = True
        if state.freed or (idle_changed and state.idle and not self._only_freed):
            self._post(orders)
        if self.pathway:
            orders += self.pathway.replan()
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
                if unit.post is None:
                    state.freed.remove(unit)
                unit.status, unit.since, unit.post = "responding", state.now, None
                state.idle.remove(unit)
                state.responding.append(unit)
            unit.call, call.unit = call, unit
            orders.append(Dispatch(unit.id, call.id))
        if loose_units or loose_calls:
            self._tie_up(loose_units, loose_calls, orders)

    def _tie_up(self, units: list[Unit], calls: list[Call], orders: list[Order]) -> None:
        """Free the units that lost their call, queue the calls that lost theirs, and ask again."""
        state = self.state
        for call in calls:
            if call.unit is None:
                self._enqueue(call)
        for unit in units:
            if unit.call is None:
                state.responding.remove(unit)
                orders.append(StandDown(unit.id))
                self._release(unit, orders)
        if self._waiting and state.idle:
            pairs = check_dispatches(self.name, self._dispatch, state, self._open)
            self._send([(u, c) for u, c in pairs if u.status == "idle" and c.unit is None], orders)

    def _post(self, orders: list[Order]) -> None:
        state = self.state
        for unit, place in check_moves(self.name, self._redeploy, state):
            if place != (unit.post or unit.place):
                orders.append(Move(unit.id, place))
                if self._turnout and state.in_station(unit):
                    unit.ready_at = state.now + self._turnout
            unit.post = place
        while state.freed:
            unit = state.freed.pop()
            unit.post = unit.post or unit.place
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
                        f"Policy '{self.name}' ({name_of(self._redeploy)}) ordered unit "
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
        unit.since = unit.ready_at = self.state.now
        if unit.leaving:
            unit.status, unit.leaving = "off_duty", False
            orders.append(Move(unit.id, unit.home))
        else:
            unit.status = "idle"
            self.state.idle.append(unit)
            self.state.freed.append(unit)

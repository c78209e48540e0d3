"""Takes events and returns orders, and asks the rules that are written in Python.

It refuses what cannot be carried out. It knows nothing of the simulator, and could as well advise a
real fleet.
"""

from numbers import Real

from georoute.demand.service import ANGIOPLASTY
from georoute.engine import events, transitions
from georoute.engine import room as codes
from georoute.engine.area import Area
from georoute.engine.compiled_rules import as_compiled
from georoute.engine.control_room import ControlRoom, fill_list
from georoute.engine.events import Event, Order
from georoute.engine.legality import check_dispatches, check_event, check_moves
from georoute.engine.pathway import PathwayRule, PathwayState
from georoute.engine.room import DISPATCHING, NONE, REDEPLOYING, SETTLED, Room, Triggers
from georoute.engine.state import Call, DispatchRule, RedeployRule, State
from georoute.errors import InputError
from georoute.jit import Box, exclusive_kernel
from georoute.routing.anchors import Spot
from georoute.routing.trip import PARKED, place_of, positions_of

_CODES: dict[type, int] = {
    events.ShiftChange: codes.SHIFT_CHANGE,
    events.CallReceived: codes.CALL_RECEIVED,
    events.CallCancelled: codes.CALL_CANCELLED,
    events.ReachedScene: codes.REACHED_SCENE,
    events.PatientLoaded: codes.PATIENT_LOADED,
    events.ReachedHospital: codes.REACHED_HOSPITAL,
    events.UnitCleared: codes.UNIT_CLEARED,
    events.Tick: codes.TICK,
    events.PositionReport: NONE,
}
_OF_THE_PATHWAY: dict[type, int] = {
    events.ProcedureStarted: codes.PROCEDURE_STARTED,
    events.ProcedureEnded: codes.PROCEDURE_ENDED,
    events.TeamPosition: NONE,
}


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
        policy = Triggers(
            reassigns=bool(getattr(dispatch, "reassigns", True)),
            moves_only_freed_units=bool(getattr(redeploy, "moves_only_freed_units", False)),
            follows_the_clock=bool(getattr(redeploy, "follows_the_clock", False)),
            has_pathway=pathway is not None,
        )
        self.control = ControlRoom(area, policy)
        self.state = State(area, self.control)
        self.pathway = PathwayState(self.state, pathway) if pathway else None
        self._dispatch, self._redeploy = dispatch, redeploy
        self._compiled = as_compiled(dispatch, "dispatch"), as_compiled(redeploy, "redeploy")
        for step in (DISPATCHING, REDEPLOYING):
            self._link(step)
        # Reporting where responding units are takes time, and the simplest rules never look.
        blind = all(getattr(rule, "sees_only_idle_units", False) for rule in (dispatch, redeploy))
        turns_back = any(
            p.divert or p.cancelled_share or p.further_unit_cancelled_share
            for p in area.service.priorities
        )
        self.follows_responding_units = not blind or turns_back or pathway is not None
        self._open: dict[int, Call] = {}  # by the numbers that `handle` was given
        self._free_rows: list[int] = []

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
        code = (_CODES | _OF_THE_PATHWAY if self.pathway else _CODES).get(type(event))
        if code is None:
            raise InputError(f"{event!r} is not an event that this Coordinator takes.")
        check_event(event, self.state, self._open)
        if self.pathway and isinstance(event, events.TeamEvent):
            self.pathway.check(event)
        room, row = self.control.room, self._row_of(event)
        if isinstance(event, events.PositionReport):
            room.positions[event.unit] = positions_of([event.place])
        elif isinstance(event, events.TeamPosition):
            room.team_positions[event.team] = positions_of([event.place])
            self._refresh()
        if code == NONE:
            return []
        self._take_in(event, code, row)
        while (step := self.control.call(_decide)) != SETTLED:
            self._answer(step)
        self._refresh()
        if isinstance(event, events.CallReceived):
            self._open[event.call] = self.state.open_calls[row]
        elif code in (codes.CALL_CANCELLED, codes.UNIT_CLEARED):
            self._free_rows.append(self._open.pop(self.state.call_ids[row]).row)
        return self._latest_orders()

    def _latest_orders(self) -> list[Order]:
        room, orders = self.control.room, list[Order]()
        for i, (kind, unit, target) in enumerate(
            room.orders[: self.control.desk["orders"]].tolist()
        ):
            if kind == codes.DISPATCH:
                orders.append(events.Dispatch(unit, self.state.call_ids.get(target, target)))
            elif kind == codes.STAND_DOWN:
                orders.append(events.StandDown(unit))
            elif kind == codes.MOVE:
                orders.append(events.Move(unit, place_of(*room.ordered_posts[i].tolist())))
            elif kind == codes.TRANSPORT:
                orders.append(events.Transport(unit, target))
            else:
                orders.append(events.SendTeam(unit, None if target == NONE else target))
        return orders

    def _answer(self, step: int) -> None:
        room, desk = self.control.room, self.control.desk
        rule = self._compiled[step] if step in (DISPATCHING, REDEPLOYING) else None
        if rule and room.rules["address"][step]:
            rule.renew(room)
            self._link(step)
            return
        self._refresh()
        if step == DISPATCHING:
            pairs = check_dispatches(self.name, self._dispatch, self.state)
            for i, (unit, call) in enumerate(pairs):
                room.proposals[i] = unit.id, call.row
            desk["proposals"] = len(pairs)
        elif step == REDEPLOYING:
            moves = check_moves(self.name, self._redeploy, self.state)
            for i, (unit, place) in enumerate(moves):
                room.proposals[i] = unit.id, NONE
                room.proposed_posts[i] = (*place, getattr(place, "heading", PARKED))
            desk["proposals"] = len(moves)
        elif self.pathway:
            self.pathway.answer()
        desk["is_answered"], desk["part"] = True, NONE

    def _refresh(self) -> None:
        self.state.refresh()
        if self.pathway:
            self.pathway.refresh()

    def _link(self, step: int) -> None:
        if rule := self._compiled[step]:
            self.control.room.rules[step] = rule.routine.addresses(self.control.box)

    def _row_of(self, event: Event) -> int:
        """Of the event's call in the room, if it has one. A new call gets a row."""
        if isinstance(event, events.CallReceived):
            if not self._free_rows:
                count = len(self.control.room.calls)
                self.control.make_room(count + 8)
                self._free_rows += range(count, len(self.control.room.calls))
            self.state.call_ids[row := self._free_rows.pop()] = event.call
            return row
        if isinstance(event, events.CallCancelled):
            return self._open[event.call].row
        call = self.state.units[event.unit].call if hasattr(event, "unit") else None
        return call.row if call else NONE

    def _take_in(self, event: Event, code: int, row: int) -> None:
        control, time = self.control, float(event.time)
        if isinstance(event, events.CallReceived):
            number = float(event.call) if isinstance(event.call, Real) else 0.0
            scene = int(event.place.segment), float(event.place[1]), float(event.place[2])
            need = control.needs.index(event.need)
            control.call(_receive, time, row, number, scene, int(event.priority), need)
            return
        unit, hospital = int(getattr(event, "unit", getattr(event, "team", NONE))), NONE
        if isinstance(event, events.ShiftChange):
            fill_list(control.room.starting, list(dict.fromkeys(event.starting)))
            fill_list(control.room.ending, list(dict.fromkeys(event.ending)))
        elif isinstance(event, events.PatientLoaded):
            hospital = NONE if event.hospital is None else int(event.hospital)
            if self.pathway and self.state.open_calls[row].need == ANGIOPLASTY:
                hospital = transitions.FOR_THE_PATHWAY
        elif isinstance(event, events.ProcedureStarted) and self.pathway:
            self.pathway.treated = event.call  # its call may be closed, and have no row
        control.call(_take_in, code, time, unit, row, hospital)


@exclusive_kernel
def _receive(
    box: Box[Room], time: float, call: int, number: float, scene: Spot, priority: int, need: int
) -> None:
    transitions.receive_call(box.content, time, call, number, scene, priority, need)


@exclusive_kernel
def _take_in(box: Box[Room], event: int, time: float, unit: int, call: int, hospital: int) -> None:
    room = box.content
    if event == codes.SHIFT_CHANGE:
        transitions.change_shift(room, time)
    elif event == codes.CALL_CANCELLED:
        transitions.cancel_call(room, time, call)
    elif event == codes.REACHED_SCENE:
        transitions.reach_scene(room, time, unit)
    elif event == codes.PATIENT_LOADED:
        transitions.load_patient(room, time, unit, hospital)
    elif event == codes.REACHED_HOSPITAL:
        transitions.reach_hospital(room, time, unit)
    elif event == codes.UNIT_CLEARED:
        transitions.clear_unit(room, time, unit)
    elif event == codes.TICK:
        transitions.tick(room, time)
    else:
        transitions.note_event(room, event, time, unit, call, codes.REPLANNING)


@exclusive_kernel
def _decide(box: Box[Room]) -> int:
    return transitions.decide(box.content)


# For the simulator, and no part of the interface that users drive


def answer(coordinator: Coordinator, step: int) -> None:
    """Do the step of a decision that `transitions.decide` has left to Python."""
    coordinator._answer(step)


def latest_orders(coordinator: Coordinator) -> list[Order]:
    return coordinator._latest_orders()

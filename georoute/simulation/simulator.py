"""The event loop: one handler for each thing that can happen to a call or a unit.

The simulator alone knows the sampled durations. It tells the Coordinator what a control room
would hear, and carries out the orders that come back.
"""

from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from itertools import compress, count
from math import inf

import numpy as np

from georoute.demand.calls import NEAREST, Calls
from georoute.demand.model import HOUR_S, WEEK_S
from georoute.demand.service import ANGIOPLASTY
from georoute.network.snapping import Place
from georoute.policies import events
from georoute.policies.coordinator import Coordinator
from georoute.policies.state import turnout_s
from georoute.simulation.agenda import Agenda
from georoute.simulation.ambulance import Ambulance
from georoute.simulation.breaks import Break, Breaks
from georoute.simulation.cath_labs import CathLabs
from georoute.simulation.drawn import Drawn
from georoute.simulation.radio import Radio
from georoute.simulation.record import Detail, Record
from georoute.simulation.road_clock import RoadClock
from georoute.simulation.timesheet import Timesheet
from georoute.simulation.tracker import NOBODY, Tracker


def simulate(
    coordinator: Coordinator,
    calls: Calls,
    start: float,
    window: tuple[float, float],
    detail: Detail | None = None,
    breaks: Sequence[Break] = (),
) -> Record:
    """Run from `start` until every call is done. Totals such as kilometres cover the `window`."""
    return _Simulator(coordinator, calls, start, window, detail, breaks).run()


class _Simulator:
    def __init__(
        self,
        coordinator: Coordinator,
        calls: Calls,
        start: float,
        window: tuple[float, float],
        detail: Detail | None,
        breaks: Sequence[Break],
    ) -> None:
        area = self.area = coordinator.area
        self.coordinator, self.calls, self.window, self.detail = coordinator, calls, window, detail
        self.radio = Radio(coordinator, detail)
        self.agenda, self.record = Agenda(start), Record(len(calls))
        self.drawn = Drawn(calls)
        self.stations, self.move_turnout = area.station_places, area.service.turnout.mean
        self.timesheet = Timesheet(self.record, window)
        self.places: dict[int, Place] = {}  # of the calls that are not reached yet
        clock = RoadClock(area.speed_by_hour) if area.speed_by_hour else None
        usual_pace = area.service.modes[area.normal_mode].pace
        self.units = [
            Ambulance(unit.id, unit.home, usual_pace, clock, bool(detail))
            for unit in coordinator.state.units
        ]
        self.breaks = Breaks(breaks, self.units, self.agenda, self.tell)
        self.clock, self.tracker = clock, Tracker(coordinator.state.positions, clock)
        navigator = partial(area.router.navigator_in_time, now=lambda: self.agenda.now)
        self.cruising, kinds = navigator(area.roads(area.normal_mode)), area.service.priorities
        self.to_scene = [navigator(area.roads(p.mode)).lazy_trip for p in kinds]
        self.to_hospital = [navigator(area.roads(p.transport_mode)).lazy_trip for p in kinds]
        self.free_bays = [hospital.bays for hospital in area.hospitals]
        self.at_the_door: list[deque[Ambulance]] = [deque() for _ in area.hospitals]
        self.labs = None
        if area.teams:
            self.labs = CathLabs(area, calls, self.record, self.agenda, clock, self.tell)
        self.shifts = area.timetable.changes(start)
        self.open_calls, self.last_progress = 0, window[1]
        self.carry_out: dict[type, Callable[..., None]] = {
            events.Dispatch: self.dispatch,
            events.StandDown: self.stand_down,
            events.Move: self.move,
            events.Transport: self.transport,
        }
        if self.labs:
            self.carry_out[events.SendTeam] = self.labs.send

    def run(self) -> Record:
        agenda, calls = self.agenda, self.calls
        self.change_shift(next(self.shifts))
        for edge, sign in zip(self.window, (-1, 1), strict=True):
            agenda.plan(edge, self.read_odometers, sign)
        if self.coordinator.wants_ticks:
            agenda.plan((agenda.now // HOUR_S + 1) * HOUR_S, self.tick)
        received = calls.time + calls.handling
        order = np.argsort(received, kind="stable")
        order = order[self.area.router.connected[calls.places.segment[order]]]
        self.open_calls = len(order)
        for call, time, place in zip(
            order.tolist(), received[order].tolist(), calls.places[order], strict=True
        ):
            agenda.run_until(time)
            agenda.now = time
            self.receive(call, place)
        agenda.run_until(inf)
        for unit in self.units:
            unit.halt(inf)
            self.timesheet.end_duty(unit, inf)
        if self.detail:
            self.detail.drives = [unit.drives or [] for unit in self.units]
        return self.record

    # Talking to the Coordinator

    def obey(self, orders: list[events.Order]) -> None:
        for order in orders:
            self.carry_out[type(order)](order)

    def tell(self, event: events.Event) -> None:
        self.report_positions()
        self.obey(self.radio.send(event))

    def report_positions(self) -> None:
        """Of the units that are on their way without a patient."""
        now = self.agenda.now
        reading = self.clock.reading(now) if self.clock else now
        while (arrived := self.tracker.advance(now, reading)) != NOBODY:
            unit = self.units[arrived]
            unit.halt(now)
            self.radio.position_report(now, arrived, unit.place)
        if self.detail:  # which has every report as an event
            for number in compress(count(), self.tracker.followed):
                self.radio.position_report(now, number, self.units[number].position(now)[0])
        if self.labs:
            for report in self.labs.positions():
                self.radio.send(report)

    # What happens

    def receive(self, call: int, place: Place) -> None:
        now, drawn = self.agenda.now, self.drawn
        self.record.free_units[call], self.places[call] = len(self.coordinator.state.idle), place
        self.report_positions()
        self.obey(
            self.radio.call_received(now, call, place, drawn.priority[call], drawn.need[call])
        )
        if drawn.cancelled_after[call] < inf:
            self.agenda.plan(now + drawn.cancelled_after[call], self.cancel, call)

    def cancel(self, call: int) -> None:
        now = self.last_progress = self.agenda.now
        self.open_calls -= 1
        del self.places[call]
        for unit in self.units:
            if unit.call == call:
                self.record.unit[call], self.record.cleared[call] = unit.id, now
        self.tell(events.CallCancelled(now, call))

    def reach_scene(self, unit: Ambulance) -> None:
        now, call, drawn = self.agenda.now, unit.call, self.drawn
        if drawn.cancelled_after[call] < inf:  # it finds no one, and waits to be stood down
            return
        unit.halt(now)
        self.tracker.followed[unit.id] = False
        del self.places[call]
        self.record.reached[call], self.record.unit[call] = now, unit.id
        self.radio.reached_scene(now, unit.id)
        then = self.load_patient if drawn.transported[call] else self.clear
        self.agenda.plan(now + drawn.on_scene[call], then, unit)

    def load_patient(self, unit: Ambulance) -> None:
        if self.labs:
            self.report_positions()
        now = self.record.left_scene[unit.call] = self.agenda.now
        chosen = self.drawn.hospital[unit.call]
        self.obey(self.radio.patient_loaded(now, unit.id, None if chosen == NEAREST else chosen))

    def reach_hospital(self, unit: Ambulance) -> None:
        now, call = self.agenda.now, unit.call
        hospital = self.record.hospital[call]
        unit.halt(now)
        self.record.at_hospital[call] = now
        self.radio.reached_hospital(now, unit.id)
        if self.free_bays[hospital]:
            self.free_bays[hospital] -= 1
            self.begin_handover(unit)
        else:
            self.at_the_door[hospital].append(unit)
        if self.labs and self.drawn.need[call] == ANGIOPLASTY:
            self.labs.admit(call, hospital)

    def begin_handover(self, unit: Ambulance) -> None:
        now = self.record.handover_began[unit.call] = self.agenda.now
        self.agenda.plan(now + self.drawn.handover[unit.call], self.end_handover, unit)

    def end_handover(self, unit: Ambulance) -> None:
        hospital = self.record.hospital[unit.call]
        if self.at_the_door[hospital]:
            self.begin_handover(self.at_the_door[hospital].popleft())
        else:
            self.free_bays[hospital] += 1
        self.clear(unit)

    def clear(self, unit: Ambulance) -> None:
        now = self.record.cleared[unit.call] = self.last_progress = self.agenda.now
        self.open_calls -= 1
        unit.last_pace = self.drawn.pace_after[unit.call]
        self.end_job(unit)
        if self.coordinator.wants_positions:
            self.report_positions()
        self.obey(self.radio.unit_cleared(now, unit.id))

    def change_shift(self, change: events.ShiftChange) -> None:
        for unit in (self.units[i] for i in change.ending):
            unit.off_since = change.time
            self.breaks.end_shift(unit)
            if unit.call < 0:
                self.timesheet.end_duty(unit, change.time)
        for unit in (self.units[i] for i in change.starting):
            self.timesheet.end_duty(unit, change.time)  # which ends overtime that runs into it
            unit.on_since = change.time
            if unit.call < 0:
                unit.free_since = change.time
        self.tell(change)
        if self.goes_on() and (following := next(self.shifts, None)):
            self.agenda.plan(following.time, self.change_shift, following)

    def tick(self, _: None) -> None:
        self.tell(events.Tick(self.agenda.now))
        if self.goes_on():
            self.agenda.plan(self.agenda.now + HOUR_S, self.tick)

    def goes_on(self) -> bool:
        """After the window, only while calls are open and some were served within a week."""
        now = self.agenda.now
        return now <= self.window[1] or (
            self.open_calls > 0 and now < max(self.last_progress, self.window[1]) + WEEK_S
        )

    def read_odometers(self, sign: int) -> None:
        self.record.metres += sign * sum(unit.position(self.agenda.now)[1] for unit in self.units)

    # Orders

    def dispatch(self, order: events.Dispatch) -> None:
        unit, call, now, drawn = self.units[order.unit], order.call, self.agenda.now, self.drawn
        route, wait = self.to_scene[drawn.priority[call]], drawn.start_up_out[call]
        if unit.call >= 0:
            self.agenda.cancel(unit.ticket)
            self.record.reassignments += self.window[0] <= now < self.window[1]
            wait, turnout = max(unit.departs - now, 0.0), max(unit.turned_out - now, 0.0)
        else:
            turnout = drawn.in_vehicle[call]
            if turnout != drawn.turnout[call]:
                indoors = unit.indoors(now, self.move_turnout)
                turnout = turnout_s(drawn.turnout[call], turnout, indoors)
            self.timesheet.leave_station(unit, now)
            wait, unit.turned_out, unit.busy_since = wait + turnout, now + turnout, now
        unit.call, self.record.dispatched[call], self.record.turnout[call] = call, now, turnout
        arrives = unit.drive(now, route, self.places[call], wait, drawn.pace_out[call])
        unit.ticket = self.agenda.plan(arrives, self.reach_scene, unit)
        if self.coordinator.follows_responding_units:
            self.tracker.follow(unit)
        else:
            self.tracker.followed[unit.id] = False

    def stand_down(self, order: events.StandDown) -> None:
        unit, now = self.units[order.unit], self.agenda.now
        self.agenda.cancel(unit.ticket)
        if unit.call in self.places:  # and was not cancelled
            self.record.reassignments += self.window[0] <= now < self.window[1]
        unit.halt(now)
        unit.arrives = now
        self.tracker.cut_short(unit)
        self.end_job(unit)

    def move(self, order: events.Move) -> None:
        unit, now = self.units[order.unit], self.agenda.now
        if now > unit.free_since and unit.on_since is not None:
            self.record.moves += self.window[0] <= now < self.window[1]
        route = self.cruising.usual_trip if now >= unit.arrives else self.cruising.trip
        if now >= unit.in_station_from and unit.on_since is not None:
            unit.turned_out = now + self.move_turnout
        self.timesheet.leave_station(unit, now)
        wait = unit.turned_out - now if unit.turned_out > now and order.place != unit.place else 0.0
        arrives = unit.drive(now, route, order.place, wait, unit.last_pace)
        if order.place in self.stations:
            unit.in_station_from = arrives
        self.tracker.follow(unit)

    def transport(self, order: events.Transport) -> None:
        unit = self.units[order.unit]
        call = unit.call
        self.record.hospital[call] = order.hospital
        route, wait = self.to_hospital[self.drawn.priority[call]], self.drawn.start_up_in[call]
        there, pace = self.area.hospitals[order.hospital].place, self.drawn.pace_in[call]
        arrives = unit.drive(self.agenda.now, route, there, wait, pace)
        self.agenda.plan(arrives, self.reach_hospital, unit)

    def end_job(self, unit: Ambulance) -> None:
        now = unit.free_since = unit.turned_out = self.agenda.now
        unit.call = -1
        if unit.place in self.stations:
            unit.in_station_from = now
        self.timesheet.end_job(unit, now)
        if unit.id in self.breaks.owed:
            self.breaks.begin(unit)

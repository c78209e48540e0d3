"""The event loop: one handler for each thing that can happen to a call or a unit.

The simulator alone knows the sampled durations. It tells the control room what that would hear, and
carries out the orders that come back.
"""

from math import inf

from georoute.demand.model import HOUR_S
from georoute.engine import cath_labs, shifts, timesheet, transitions
from georoute.engine.driving import drive, halt, put_position, report_positions, stands_at
from georoute.engine.event_queue import drop_first, new_ticket, plan
from georoute.engine.expected import is_station, turnout_s
from georoute.engine.room import (
    DISPATCH,
    MOVE,
    NONE,
    SEND_TEAM,
    SETTLED,
    STAND_DOWN,
    TRANSPORT,
)
from georoute.engine.world import (
    BEGIN,
    BEGIN_PROCEDURE,
    BREAK_DUE,
    CANCEL,
    CHANGE_SHIFT,
    CLEAR,
    END_BREAK,
    END_HANDOVER,
    END_PROCEDURE,
    LOAD_PATIENT,
    REACH_HOSPITAL,
    REACH_SCENE,
    READ_ODOMETERS,
    STRIKE_HOUR,
    TEAM_ARRIVES,
    World,
)
from georoute.jit import Box, exclusive_kernel, helper, lean
from georoute.routing.anchors import spot_at

# Why `advance` returns, if not with a step of a decision that Python must answer
DONE, PAUSED, NEEDS_ROOM = range(SETTLED + 1, SETTLED + 4)
_EVENTS_AT_ONCE = 2000  # after which other threads, and Ctrl-C, get their turn
MOST_PLANNED = 8  # by one handler, besides one event for each order


@exclusive_kernel
def advance(box: Box[World]) -> int:
    """Go on from wherever the run stands. Where detail is kept, it pauses after each event."""
    world = box.content
    room, run = world.room.content, world.run[0]
    desk = room.desk[0]
    for _ in range(1 if world.keeps_detail else _EVENTS_AT_ONCE):
        if desk.step == SETTLED:
            if run.queued + len(room.orders) + MOST_PLANNED > len(world.events):
                return NEEDS_ROOM
            desk.event, desk.orders = NONE, 0
            if not _take_next(world):
                _finish(world)
                return DONE
        step = transitions.decide(room)
        if step != SETTLED:
            return step
        for index in range(desk.orders):
            _obey(world, index)
    return PAUSED


@helper
def _take_next(world: World) -> bool:
    """Whether there was anything. A call comes after the other events of its moment."""
    run, jobs, first = world.run[0], world.jobs, world.events[0]
    call = jobs.order[run.next_call] if run.next_call < len(jobs.order) else NONE
    if run.queued and (call == NONE or first.time <= jobs.received[call]):
        run.now, ticket, kind, subject = first.time, first.ticket, first.kind, first.subject
        drop_first(world)
        _handle(world, kind, subject, ticket)
    elif call != NONE:
        run.now, run.next_call = jobs.received[call], run.next_call + 1
        _receive(world, call)
    else:
        return False
    return True


@helper
def _handle(world: World, kind: int, subject: int, ticket: int) -> None:
    if kind == REACH_SCENE and ticket == world.vehicles[subject].ticket:
        _reach_scene(world, subject)
    elif kind == LOAD_PATIENT:
        _load_patient(world, subject)
    elif kind == REACH_HOSPITAL:
        _reach_hospital(world, subject)
    elif kind == END_HANDOVER:
        _end_handover(world, subject)
    elif kind == CLEAR:
        _clear(world, subject)
    elif kind == CANCEL:
        _cancel(world, subject)
    elif kind == BEGIN:
        _begin(world)
    elif kind == CHANGE_SHIFT:
        shifts.change_shift(world, subject)
    elif kind == BREAK_DUE:
        shifts.break_falls_due(world, subject)
    elif kind == END_BREAK and ticket == world.crews[subject].break_ticket:
        shifts.end_break(world, subject)
    elif kind == STRIKE_HOUR:
        _strike_hour(world)
    elif kind == READ_ODOMETERS:
        _read_odometers(world, subject)
    elif kind == TEAM_ARRIVES and ticket == world.vehicles[subject].ticket:
        cath_labs.team_arrives(world, subject)
    elif kind == BEGIN_PROCEDURE:
        cath_labs.begin_procedure(world, subject)
    elif kind == END_PROCEDURE:
        cath_labs.end_procedure(world, subject)


@lean
def _obey(world: World, index: int) -> None:
    order = world.room.content.orders[index]
    if order.kind == DISPATCH:
        _dispatch(world, order.unit, order.target)
    elif order.kind == STAND_DOWN:
        _stand_down(world, order.unit)
    elif order.kind == MOVE:
        _move(world, order.unit, index)
    elif order.kind == TRANSPORT:
        _transport(world, order.unit, order.target)
    elif order.kind == SEND_TEAM:
        cath_labs.send_team(world, order.unit, order.target)


# What happens


@lean
def _begin(world: World) -> None:
    shifts.plan_next_break(world)
    shifts.change_shift(world, 0)
    plan(world, world.first, READ_ODOMETERS, -1)
    plan(world, world.last, READ_ODOMETERS, 1)
    if world.wants_ticks:
        plan(world, (world.run[0].now // HOUR_S + 1) * HOUR_S, STRIKE_HOUR, NONE)


@lean
def _receive(world: World, call: int) -> None:
    room, now, jobs = world.room.content, world.run[0].now, world.jobs
    world.outcomes[call].free_units = room.idle[0]
    if jobs.cancelled_after[call] < inf:
        plan(world, now + jobs.cancelled_after[call], CANCEL, call)
    report_positions(world)
    scene, priority = spot_at(jobs.scenes, call), jobs.priority[call]
    transitions.receive_call(room, now, call, float(call), scene, priority, jobs.need[call])


@lean
def _cancel(world: World, call: int) -> None:
    room, now = world.room.content, _close_call(world)
    if room.calls[call].unit != NONE:
        world.outcomes[call].unit, world.outcomes[call].cleared = room.calls[call].unit, now
    report_positions(world)
    transitions.cancel_call(room, now, call)


@lean
def _reach_scene(world: World, unit: int) -> None:
    now, call, jobs = world.run[0].now, world.crews[unit].call, world.jobs
    if jobs.cancelled_after[call] < inf:  # it finds no one, and waits to be stood down
        return
    halt(world, unit)
    world.vehicles[unit].is_followed = False
    world.outcomes[call].reached, world.outcomes[call].unit = now, unit
    plan(world, now + jobs.on_scene[call], LOAD_PATIENT if jobs.transported[call] else CLEAR, unit)
    transitions.reach_scene(world.room.content, now, unit)


@helper
def _load_patient(world: World, unit: int) -> None:
    room, now, call = world.room.content, world.run[0].now, world.crews[unit].call
    world.outcomes[call].left_scene, hospital = now, world.jobs.hospital[call]
    if room.policy.has_pathway:
        report_positions(world)
        if world.jobs.need[call] == world.angioplasty:
            hospital = transitions.FOR_THE_PATHWAY
    transitions.load_patient(room, now, unit, hospital)


@lean
def _reach_hospital(world: World, unit: int) -> None:
    now, call = world.run[0].now, world.crews[unit].call
    outcome = world.outcomes[call]
    halt(world, unit)
    outcome.at_hospital = now
    if world.hospitals[outcome.hospital].free_bays:
        world.hospitals[outcome.hospital].free_bays -= 1
        _begin_handover(world, unit)
    else:
        world.crews[unit].at_door = new_ticket(world)
    if world.jobs.need[call] == world.angioplasty:
        cath_labs.admit(world, call, outcome.hospital)
    transitions.reach_hospital(world.room.content, now, unit)


@lean
def _begin_handover(world: World, unit: int) -> None:
    now, crew = world.run[0].now, world.crews[unit]
    world.outcomes[crew.call].handover_began, crew.at_door = now, 0
    plan(world, now + world.jobs.handover[crew.call], END_HANDOVER, unit)


@lean
def _end_handover(world: World, unit: int) -> None:
    crews, following = world.crews, NONE
    hospital = world.outcomes[crews[unit].call].hospital
    for other in range(0 if world.hospitals[hospital].free_bays else len(crews)):
        is_there = crews[other].at_door and world.outcomes[crews[other].call].hospital == hospital
        if is_there and (following == NONE or crews[other].at_door < crews[following].at_door):
            following = other
    if following == NONE:
        world.hospitals[hospital].free_bays += 1
    else:
        _begin_handover(world, following)
    _clear(world, unit)


@lean
def _clear(world: World, unit: int) -> None:
    room, crew, now = world.room.content, world.crews[unit], _close_call(world)
    world.outcomes[crew.call].cleared, crew.last_pace = now, world.jobs.pace_after[crew.call]
    _end_job(world, unit)
    policy = room.policy
    looks_round = policy.has_pathway or not policy.moves_only_freed_units
    if looks_round or room.desk[0].waiting or (policy.reassigns and room.responding[0]):
        report_positions(world)  # which takes time, and the simplest rules have no use for it here
    transitions.clear_unit(room, now, unit)


@lean
def _close_call(world: World) -> float:
    """Returns the time."""
    run = world.run[0]
    run.open_calls, run.last_progress = run.open_calls - 1, run.now
    return float(run.now)


@lean
def _strike_hour(world: World) -> None:
    now = world.run[0].now
    if shifts.goes_on(world):
        plan(world, now + HOUR_S, STRIKE_HOUR, NONE)
    report_positions(world)
    transitions.tick(world.room.content, now)


@lean
def _read_odometers(world: World, sign: int) -> None:
    metres, spare = 0.0, world.halted_courses
    for unit in range(len(world.crews)):
        metres += world.vehicles[unit].metres + put_position(world, unit, spare, len(spare) - 1)
    world.totals[0].metres += sign * metres


@lean
def _finish(world: World) -> None:
    world.run[0].now = inf
    for unit in range(len(world.crews)):
        halt(world, unit)
        timesheet.end_duty(world, world.crews[unit])


# Orders


@lean
def _dispatch(world: World, unit: int, call: int) -> None:
    room, now, jobs = world.room.content, world.run[0].now, world.jobs
    crew, vehicle, outcome = world.crews[unit], world.vehicles[unit], world.outcomes[call]
    if crew.call != NONE:
        world.totals[0].reassignments += timesheet.is_measured(world)
        wait, outcome.turnout = max(vehicle.departs - now, 0.0), max(crew.turned_out - now, 0.0)
    else:
        indoors = _indoors(world, unit)
        outcome.turnout = turnout_s(jobs.turnout[call], jobs.turnout_in_vehicle[call], indoors)
        timesheet.leave_station(world, crew)
        wait = jobs.start_up_out[call] + outcome.turnout
        crew.turned_out, crew.busy_since = now + outcome.turnout, now
    crew.call, outcome.dispatched = call, now
    mode = room.service.priorities[jobs.priority[call]].mode
    arrives = drive(world, unit, mode, room.scenes, call, wait, jobs.pace_out[call])
    vehicle.ticket = plan(world, arrives, REACH_SCENE, unit)
    vehicle.is_followed = world.follows_responding_units


@lean
def _indoors(world: World, unit: int) -> float:
    """1 for an idle crew in a station, 0 in its vehicle, and between while it turns out."""
    now, crew = world.run[0].now, world.crews[unit]
    if now >= crew.in_station_from:
        return 1.0
    left: float = crew.turned_out - now
    return left / world.room.content.service.move_turnout_s if left > 0 else 0.0


@lean
def _stand_down(world: World, unit: int) -> None:
    vehicle = world.vehicles[unit]
    if world.room.content.calls[world.crews[unit].call].is_open:  # and was not cancelled
        world.totals[0].reassignments += timesheet.is_measured(world)
    halt(world, unit)
    vehicle.ticket, vehicle.arrives = 0, world.run[0].now
    _end_job(world, unit)


@lean
def _move(world: World, unit: int, order: int) -> None:
    room, now, crew = world.room.content, world.run[0].now, world.crews[unit]
    post = spot_at(room.ordered_posts, order)
    if timesheet.is_on_duty(crew):
        world.totals[0].moves += now > crew.free_since and timesheet.is_measured(world)
        if now >= crew.in_station_from:
            crew.turned_out = now + room.service.move_turnout_s
    timesheet.leave_station(world, crew)
    wait = max(crew.turned_out - now, 0.0) if post != stands_at(world, unit) else 0.0
    mode = room.service.normal_mode
    arrives = drive(world, unit, mode, room.ordered_posts, order, wait, crew.last_pace)
    if is_station(room, post):
        crew.in_station_from = arrives
    world.vehicles[unit].is_followed = True


@lean
def _transport(world: World, unit: int, hospital: int) -> None:
    service, call, jobs = world.room.content.service, world.crews[unit].call, world.jobs
    world.outcomes[call].hospital = hospital
    mode, wait = service.priorities[jobs.priority[call]].transport_mode, jobs.start_up_in[call]
    arrives = drive(world, unit, mode, service.hospitals, hospital, wait, jobs.pace_in[call])
    plan(world, arrives, REACH_HOSPITAL, unit)


@lean
def _end_job(world: World, unit: int) -> None:
    now, crew = world.run[0].now, world.crews[unit]
    crew.call, crew.free_since, crew.turned_out = NONE, now, now
    if is_station(world.room.content, stands_at(world, unit)):
        crew.in_station_from = now
    timesheet.end_job(world, crew)
    if crew.is_owed_break:
        shifts.begin_break(world, unit)

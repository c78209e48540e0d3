"""How events change a `Room`, and the orders that follow: section 3.3 of Billhardt et al. (2014).

Each event has one function. Those that call for a decision open one, and `decide` sees it through.
The simulator and `Coordinator.handle` both use them.
"""

from georoute.arrays import Floats, Row
from georoute.engine.expected import delay, hour_at, in_station, nearest_hospital
from georoute.engine.room import (
    AT_HOSPITAL,
    CALL_CANCELLED,
    CALL_RECEIVED,
    DISPATCH,
    DISPATCHING,
    DISPATCHING_AGAIN,
    IDLE,
    MOVE,
    NONE,
    OFF_DUTY,
    ON_SCENE,
    PATIENT_LOADED,
    REACHED_HOSPITAL,
    REACHED_SCENE,
    REDEPLOYING,
    REPLANNING,
    RESPONDING,
    SETTLED,
    SHIFT_CHANGE,
    STAND_DOWN,
    TICK,
    TRANSPORT,
    TRANSPORTING,
    UNIT_CLEARED,
    Room,
    append,
    copy_position,
    has_post,
    members,
    remove,
)
from georoute.jit import call_routine, helper, inlined, lean
from georoute.network.snapping import FRACTION, OFF_ROAD_M, SEGMENT
from georoute.routing.anchors import Spot, spot_at
from georoute.routing.trip import HEADING, PARKED

FOR_THE_PATHWAY = -2  # in place of a hospital: the pathway's rule chooses it

# Events


@lean
def note_event(room: Room, event: int, time: float, unit: int, call: int, step: int) -> None:
    """`step` is that at which its decision begins."""
    desk = room.desk[0]
    desk.now, desk.event, desk.unit, desk.call = time, event, unit, call
    desk.step, desk.orders, desk.idle_changed = step, 0, False


@lean
def change_shift(room: Room, time: float) -> None:
    """Of the units in `room.ending` and `room.starting`."""
    note_event(room, SHIFT_CHANGE, time, NONE, NONE, DISPATCHING)
    room.desk[0].idle_changed = True
    for unit in members(room.ending):
        seen = _changing(room, unit)
        seen.leaving = seen.status != OFF_DUTY
        if seen.status == IDLE:
            remove(room.idle, unit)
            _release(room, unit)
    for unit in members(room.starting):
        seen = _changing(room, unit)
        seen.leaving = False
        if seen.status == OFF_DUTY:
            _release(room, unit)


@lean
def receive_call(
    room: Room, time: float, call: int, number: float, scene: Spot, priority: int, need: int
) -> None:
    """`call` is a row of `room.calls` that no open call has."""
    note_event(room, CALL_RECEIVED, time, NONE, call, DISPATCHING)
    job, scenes = room.calls[call], room.scenes
    job.number, job.time, job.priority, job.need, job.is_open = number, time, priority, need, True
    job.unit, job.transport_to, job.part = NONE, NONE, room.service.segment_part[scene[0]]
    scenes[call, SEGMENT], scenes[call, FRACTION], scenes[call, OFF_ROAD_M] = scene
    scenes[call, HEADING] = PARKED
    _enqueue(room, call)


@lean
def cancel_call(room: Room, time: float, call: int) -> None:
    note_event(room, CALL_CANCELLED, time, NONE, call, DISPATCHING)
    room.desk[0].cancellations += 1
    job = _changing_call(room, call)
    job.is_open = False
    if job.unit == NONE:
        _dequeue(room, call)
    else:
        _stand_down(room, job.unit)


@lean
def reach_scene(room: Room, time: float, unit: int) -> None:
    seen = _changing(room, unit)
    note_event(room, REACHED_SCENE, time, unit, seen.call, SETTLED)
    remove(room.responding, unit)
    seen.status, seen.since = ON_SCENE, time
    copy_position(room.scenes, seen.call, room.positions, unit)


@helper
def load_patient(room: Room, time: float, unit: int, hospital: int) -> None:
    """The hospital is NONE unless the patient has chosen one, or FOR_THE_PATHWAY."""
    call = room.units[unit].call
    step = REPLANNING if hospital == FOR_THE_PATHWAY else SETTLED
    note_event(room, PATIENT_LOADED, time, unit, call, step)
    if step == SETTLED:
        _transport(room, unit, nearest_hospital(room, call) if hospital == NONE else hospital)


@lean
def reach_hospital(room: Room, time: float, unit: int) -> None:
    seen = _changing(room, unit)
    note_event(room, REACHED_HOSPITAL, time, unit, seen.call, REPLANNING)
    seen.status, seen.since = AT_HOSPITAL, time
    copy_position(room.service.hospitals, seen.hospital, room.positions, unit)


@lean
def clear_unit(room: Room, time: float, unit: int) -> None:
    call = room.units[unit].call
    note_event(room, UNIT_CLEARED, time, unit, call, DISPATCHING)
    _changing_call(room, call).is_open = False
    _release(room, unit)


@lean
def tick(room: Room, time: float) -> None:
    note_event(room, TICK, time, NONE, NONE, DISPATCHING)
    desk, period = room.desk[0], hour_at(time) if room.service.demand_shifts else NONE
    desk.idle_changed = room.policy.follows_the_clock or period != desk.period
    desk.period = period


# Deciding


@lean
def decide(room: Room) -> int:
    """Go on with the open decision. Returns SETTLED, or else the step that Python must answer."""
    desk = room.desk[0]
    while desk.step in (DISPATCHING, DISPATCHING_AGAIN):
        if not _has_dispatching_to_do(room):
            desk.step = REDEPLOYING
        elif _ask(room, DISPATCHING):
            desk.step = DISPATCHING_AGAIN if _send(room) else REDEPLOYING
        else:
            return DISPATCHING
    if desk.step == REDEPLOYING:
        moves_others = desk.idle_changed and not room.policy.moves_only_freed_units
        if room.freed[0] or (moves_others and room.idle[0]):
            if not _ask(room, REDEPLOYING):
                return REDEPLOYING
            _post(room)
        desk.step = REPLANNING
    if desk.step == REPLANNING and room.policy.has_pathway:
        if not desk.is_answered:
            return REPLANNING
        desk.is_answered = False
        if desk.event == PATIENT_LOADED:
            _transport(room, desk.unit, desk.hospital)
    desk.step = SETTLED
    return SETTLED


@inlined
def _has_dispatching_to_do(room: Room) -> bool:
    desk, idle, responding = room.desk[0], room.idle[0] > 0, room.responding[0] > 0
    if desk.step == DISPATCHING_AGAIN:
        return bool(desk.waiting and idle)
    return bool((room.policy.reassigns and responding) or (desk.waiting and (idle or responding)))


@lean
def _ask(room: Room, kind: int) -> bool:
    """Whether the rule's proposals are in the room: from Python, or else from its kernel."""
    desk, rule = room.desk[0], room.rules[kind]
    if desk.is_answered:
        desk.is_answered = False
        return True
    desk.proposals = 0
    return rule.address != 0 and call_routine(rule.address, rule.tables, room)


@lean
def _send(room: Room) -> bool:
    """Give the proposed dispatches. Returns whether any unit or call lost its partner.

    The rule is then asked again, and only idle units may take waiting calls.
    """
    desk, count = room.desk[0], 0
    for i in range(desk.proposals):
        unit, call = room.proposals[i].unit, room.proposals[i].call
        seen, is_loose = room.units[unit], room.calls[call].unit == NONE
        seen.is_proposed = False
        if seen.call != call and (desk.step == DISPATCHING or (seen.status == IDLE and is_loose)):
            room.proposals[count].unit, room.proposals[count].call, count = unit, call, count + 1
    has_parted = False
    for i in range(count):
        unit, call = room.proposals[i].unit, room.proposals[i].call
        has_parted |= room.units[unit].call != NONE or room.calls[call].unit != NONE
        room.proposals[i].unit = room.calls[call].unit  # which may be left without a call
        _dispatch(room, unit, call)
    for i in range(count):
        unit = room.proposals[i].unit
        if unit != NONE and room.units[unit].call == NONE:
            _stand_down(room, unit)
    return has_parted


@lean
def _dispatch(room: Room, unit: int, call: int) -> None:
    desk, seen, job = room.desk[0], _changing(room, unit), _changing_call(room, call)
    if job.unit == NONE:
        _dequeue(room, call)
    else:
        _changing(room, job.unit).call = NONE
    if seen.call != NONE:
        room.calls[seen.call].unit = NONE
        _enqueue(room, seen.call)
    if seen.status == IDLE:
        seen.ready_at = desk.now + delay(room, unit, job.priority)
        seen.status, seen.since, room.posts[unit, SEGMENT] = RESPONDING, desk.now, NONE
        remove(room.freed, unit)
        remove(room.idle, unit)
        append(room.responding, unit)
    seen.call, job.unit, desk.idle_changed = call, unit, True
    _order(room, DISPATCH, unit, call)


@lean
def _post(room: Room) -> None:
    """Give the proposed moves. A freed unit that gets none waits where it is."""
    desk, turnout_s = room.desk[0], room.service.move_turnout_s
    for i in range(desk.proposals):
        unit = room.proposals[i].unit
        so_far = room.posts if has_post(room, unit) else room.positions
        if spot_at(room.proposed_posts, i) != spot_at(so_far, unit):
            _move(room, unit, room.proposed_posts, i)
            if turnout_s and in_station(room, unit):
                room.units[unit].ready_at = desk.now + turnout_s
        _changing(room, unit)
        copy_position(room.proposed_posts, i, room.posts, unit)
    for unit in members(room.freed):
        if not has_post(room, unit):
            _changing(room, unit)
            copy_position(room.positions, unit, room.posts, unit)
    room.freed[0] = 0


@lean
def _stand_down(room: Room, unit: int) -> None:
    remove(room.responding, unit)
    _order(room, STAND_DOWN, unit, NONE)
    _release(room, unit)


@lean
def _release(room: Room, unit: int) -> None:
    """The unit has no job: it is idle, or it goes home if its shift is over."""
    desk, seen = room.desk[0], _changing(room, unit)
    seen.call = seen.hospital = NONE
    seen.since = seen.ready_at = desk.now
    room.posts[unit, SEGMENT], desk.idle_changed = NONE, True
    if seen.leaving:
        seen.status, seen.leaving = OFF_DUTY, False
        _move(room, unit, room.service.homes, unit)
    else:
        seen.status = IDLE
        append(room.idle, unit)
        append(room.freed, unit)


@lean
def _transport(room: Room, unit: int, hospital: int) -> None:
    seen = _changing(room, unit)
    seen.status, seen.since, seen.hospital = TRANSPORTING, room.desk[0].now, hospital
    _order(room, TRANSPORT, unit, hospital)


@lean
def _move(room: Room, unit: int, positions: Floats, row: int) -> None:
    copy_position(positions, row, room.ordered_posts, room.desk[0].orders)
    _order(room, MOVE, unit, NONE)


@lean
def _order(room: Room, kind: int, unit: int, target: int) -> None:
    desk = room.desk[0]
    order = room.orders[desk.orders]
    order.kind, order.unit, order.target = kind, unit, target
    desk.orders += 1


# Bookkeeping


@lean
def _enqueue(room: Room, call: int) -> None:
    """By age. It is sought from the nearer end: a new call is the last, and one that lost its unit
    is among the first.
    """
    calls, job = room.calls, _changing_call(room, call)
    queue, after = room.queues[job.priority], NONE
    if queue.last != NONE and _is_older(room, call, queue.last):
        after = queue.first
        while not _is_older(room, call, after):
            after = calls[after].after
    job.before, job.after = queue.last if after == NONE else calls[after].before, after
    _link(room, job.priority, job.before, call)
    _link(room, job.priority, call, after)
    job.is_queued = True
    room.desk[0].waiting += 1


@lean
def _dequeue(room: Room, call: int) -> None:
    job = room.calls[call]
    _link(room, job.priority, job.before, job.after)
    job.is_queued = False
    room.desk[0].waiting -= 1


@inlined
def _is_older(room: Room, call: int, other: int) -> bool:
    a, b = room.calls[call], room.calls[other]
    return bool(a.time < b.time or (a.time == b.time and a.number < b.number))


@lean
def _link(room: Room, priority: int, before: int, after: int) -> None:
    if before == NONE:
        room.queues[priority].first = after
    else:
        room.calls[before].after = after
    if after == NONE:
        room.queues[priority].last = before
    else:
        room.calls[after].before = before


@lean
def _changing(room: Room, unit: int) -> Row:
    seen = room.units[unit]
    if not seen.has_changed:
        seen.has_changed = True
        append(room.changed_units, unit)
    return seen


@lean
def _changing_call(room: Room, call: int) -> Row:
    job = room.calls[call]
    if not job.has_changed:
        job.has_changed = True
        append(room.changed_calls, call)
    return job

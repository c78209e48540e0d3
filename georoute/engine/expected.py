"""What a control room expects, from mean durations: the questions that rules ask of a `Room`."""

import numpy as np

from georoute.arrays import Floats, Ints
from georoute.demand.model import HOUR_S, WEEK_HOURS, WEEK_S
from georoute.engine.room import (
    AT_HOSPITAL,
    NONE,
    ON_SCENE,
    RESPONDING,
    Remaining,
    Room,
    copy_position,
    has_post,
    is_in_view,
    members,
)
from georoute.jit import helper, inlined, lean
from georoute.network.snapping import FRACTION, SEGMENT
from georoute.routing.anchors import Spot, spot_at
from georoute.routing.landmarks import fill_least_times
from georoute.routing.small_matrix import fill_times
from georoute.routing.trip import POSITION_SIZE

MANY_UNITS = 40  # fewer are sooner routed than ruled out
_NEAR_TIE_S = 0.01


@inlined
def hour_at(time: float) -> int:
    """Of the week."""
    return int(time // HOUR_S) % WEEK_HOURS


@lean
def count_up_to(ascending: Floats, value: float) -> int:
    """How many are no more than the value."""
    low, high = 0, len(ascending)
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if ascending[middle] <= value else (low, middle)
    return low


@lean
def roads_at(room: Room, mode: int, time: float) -> int:
    """The index in `room.roads` of a mode's roads in the period of that time."""
    service = room.service
    period = 0
    if len(service.period_from) > 1:
        period = count_up_to(service.period_from, time % WEEK_S) - 1
    index: int = service.period_roads[period] + service.modes[mode].roads
    return index


@inlined
def speed_of(room: Room, mode: int) -> float:
    """How fast a mode drives at this hour, against the city's own speeds."""
    service = room.service
    speed: float = service.speed_by_hour[hour_at(room.desk[0].now)] / service.modes[mode].pace
    return speed


@lean
def is_station(room: Room, place: Spot) -> bool:
    stations = room.service.stations
    row = count_up_to(stations[:, SEGMENT], float(place[0])) - 1
    while row >= 0 and stations[row, SEGMENT] == place[0]:
        if spot_at(stations, row) == place:
            return True
        row -= 1
    return False


@lean
def in_station(room: Room, unit: int) -> bool:
    """Whether an idle unit stands at a station, and has not been told to leave it."""
    place = spot_at(room.positions, unit)
    stays = not has_post(room, unit) or spot_at(room.posts, unit) == place
    return stays and is_station(room, place)


@inlined
def turnout_s(from_station: float, in_vehicle: float, indoors: float) -> float:
    """Seconds until a crew rolls. `indoors` is 1 in a station and 0 in the vehicle; in between, it
    is the share that is left of turning out for a move.
    """
    return in_vehicle + indoors * (from_station - in_vehicle)


@lean
def delay(room: Room, unit: int, priority: int) -> float:
    """Seconds before a unit that is sent now gets under way."""
    service, seen = room.service, room.units[unit]
    kind, left = service.priorities[priority], max(seen.ready_at - room.desk[0].now, 0.0)
    if seen.status == RESPONDING:
        return float(left)
    indoors = left / service.move_turnout_s if left > 0 else 0.0
    if kind.turnout_s != kind.in_vehicle_s and in_station(room, unit):
        indoors = 1.0
    start_up_s: float = service.modes[kind.mode].start_up_s
    return start_up_s + turnout_s(kind.turnout_s, kind.in_vehicle_s, indoors)


@inlined
def is_able(room: Room, unit: int, priority: int) -> bool:
    """Whether it has the skills for such calls."""
    able: bool = room.service.priorities[priority].skills & ~room.units[unit].skills == 0
    return able


@lean
def add_available(room: Room, priority: int, units: Ints, count: int) -> int:
    """Add to `count` units those that such a call may take: idle, or else to be diverted."""
    for unit in members(room.idle):
        if _is_open_to(room, unit, priority):
            units[count], count = unit, count + 1
    for unit in members(room.responding):
        seen = room.units[unit]
        may_turn = room.service.priorities[priority].divert and not seen.leaving
        if (
            may_turn
            and room.calls[seen.call].priority > priority
            and _is_open_to(room, unit, priority)
        ):
            units[count], count = unit, count + 1
    return count


@inlined
def _is_open_to(room: Room, unit: int, priority: int) -> bool:
    seen = room.units[unit]
    return not seen.is_proposed and is_in_view(room, seen.part) and is_able(room, unit, priority)


@lean
def next_waiting(room: Room, call: int) -> int:
    """From that call of a queue on, the first that is in view; NONE at the end."""
    while call != NONE and not is_in_view(room, room.calls[call].part):
        call = room.calls[call].after
    return call


@helper
def idle_in_view(room: Room) -> Ints:
    units, count = np.empty(room.idle[0], np.int64), 0
    for unit in members(room.idle):
        if is_in_view(room, room.units[unit].part):
            units[count], count = unit, count + 1
    return units[:count]


@helper
def scenes_of(room: Room, calls: Ints) -> Floats:
    scenes = np.empty((len(calls), POSITION_SIZE))
    for i in range(len(calls)):
        copy_position(room.scenes, calls[i], scenes, i)
    return scenes


@helper
def travel(room: Room, units: Ints, ends: Floats, mode: int) -> Floats:
    """Seconds of driving at this hour, as [unit, end]."""
    seconds, roads = np.empty((len(units), len(ends))), roads_at(room, mode, room.desk[0].now)
    fill_times(room.roads[roads].tables, room.positions, units, ends, seconds)
    speed = speed_of(room, mode)
    for row in range(len(units)):
        for column in range(len(ends)):
            seconds[row, column] /= speed
    return seconds


@helper
def response_times(
    room: Room, units: Ints, scenes: Floats, priority: int, only_least: bool
) -> Floats:
    """Seconds until each idle or responding unit could be at each scene, with the time to set off.

    A unit without the skills is infinitely far. With `only_least`, all units must have them, and a
    time that is over a hundredth of a second above its scene's least may be given as infinite.
    """
    mode, seconds = room.service.priorities[priority].mode, np.empty((len(units), len(scenes)))
    bounds, speed = room.roads[roads_at(room, mode, room.desk[0].now)], speed_of(room, mode)
    if only_least and len(units) >= MANY_UNITS and len(bounds.lowest):
        margin_s = (room.service.longest_delay_s + _NEAR_TIE_S) * speed
        fill_least_times(bounds, room.positions, units, scenes, margin_s, seconds)
    else:
        fill_times(bounds.tables, room.positions, units, scenes, seconds)
    for row in range(len(units)):
        before = (
            delay(room, units[row], priority) if is_able(room, units[row], priority) else np.inf
        )
        for column in range(len(scenes)):
            seconds[row, column] = seconds[row, column] / speed + before
    return seconds


@lean
def least_in_column(seconds: Floats, column: int) -> int:
    """Its row; of equals, the first."""
    best = 0
    for row in range(1, len(seconds)):
        best = row if seconds[row, column] < seconds[best, column] else best
    return best


@inlined
def can_go_to(room: Room, call: int, hospital: int) -> bool:
    """Whether it can treat the patient, in the same part of the roads."""
    service, job = room.service, room.calls[call]
    able: bool = (
        service.can_treat[job.need, hospital] and service.hospital_part[hospital] == job.part
    )
    return able


@helper
def nearest_hospital(room: Room, call: int) -> int:
    """Of those that the patient can go to, the nearest by road; NONE if there is none."""
    service, job = room.service, room.calls[call]
    row, segment = service.nearest_row[job.need, job.priority], int(room.scenes[call, SEGMENT])
    if (
        row != NONE
        and room.scenes[call, FRACTION] % 1
        and service.nearest_hospital[row, segment] >= 0
    ):
        return int(service.nearest_hospital[row, segment])
    seconds, best = _to_hospitals(room, call, service.hospitals), NONE
    for hospital in range(len(service.hospitals)):
        if can_go_to(room, call, hospital) and (best == NONE or seconds[hospital] < seconds[best]):
            best = hospital
    return best


@helper
def _to_hospitals(room: Room, call: int, hospitals: Floats) -> Floats:
    """Seconds on the city's roads."""
    mode = room.service.priorities[room.calls[call].priority].transport_mode
    tables = room.roads[roads_at(room, mode, room.desk[0].now)].tables
    rows, seconds = np.empty(1, np.int64), np.empty((1, len(hospitals)))
    rows[0] = call
    fill_times(tables, room.scenes, rows, hospitals, seconds)
    from_scene: Floats = seconds[0]
    return from_scene


@helper
def _transport_s(room: Room, call: int, hospital: int) -> float:
    """From leaving the scene to reaching the hospital."""
    service, job = room.service, room.calls[call]
    if job.transport_to != hospital:
        job.transport_to = hospital
        job.transport_s = _to_hospitals(room, call, service.hospitals[hospital : hospital + 1])[0]
    mode = service.priorities[job.priority].transport_mode
    seconds: float = service.modes[mode].start_up_s + job.transport_s / speed_of(room, mode)
    return seconds


@lean
def _remaining(step: Remaining, priority: int, elapsed: float) -> float:
    """As `Duration.remaining`."""
    if step.is_memoryless[priority]:
        return float(step.means[priority, 0])
    row = max(count_up_to(step.passed[priority], elapsed) - 1, 0) if elapsed else 0
    return float(max(step.means[priority, row] - elapsed, 0.0))


@helper
def outlook(room: Room, unit: int) -> tuple[float, float, int, float]:
    """How a busy unit may become free: the chance that it is at a hospital; the seconds from now
    if it is at the scene; and that hospital, with the seconds if it is there.
    """
    service, seen = room.service, room.units[unit]
    call, elapsed = room.calls[seen.call], room.desk[0].now - seen.since
    kind = service.priorities[call.priority]
    if seen.status == AT_HOSPITAL:
        return 1.0, 0.0, seen.hospital, _remaining(service.handover, call.priority, elapsed)
    if seen.hospital != NONE:
        drive = max(_transport_s(room, seen.call, seen.hospital) - elapsed, 0.0)
        return 1.0, 0.0, seen.hospital, drive + kind.handover_s
    if seen.status == ON_SCENE:
        done = _remaining(service.on_scene, call.priority, elapsed)
    else:
        alone, scene = np.empty(1, np.int64), room.scenes[seen.call : seen.call + 1]
        alone[0] = unit
        done = response_times(room, alone, scene, call.priority, False)[0, 0] + kind.on_scene_s
    chance = 1.0 if call.need else kind.transport_share
    hospital = nearest_hospital(room, seen.call) if chance else NONE
    if hospital == NONE:
        return 0.0, done, NONE, 0.0
    return chance, done, hospital, done + _transport_s(room, seen.call, hospital) + kind.handover_s

"""What a control room sees, in arrays: the present, and never a sampled duration or a later call.

A *position* is a row as in `routing.trip`. A *list* is an array that begins with its length.
"""

from typing import Literal, NamedTuple, get_args

from georoute.arrays import Bools, Floats, Ints, Records, record
from georoute.jit import Boxes, inlined, lean, view
from georoute.network.snapping import SEGMENT
from georoute.routing.landmarks import Bounds
from georoute.routing.trip import POSITION_SIZE

NONE = -1  # in place of any index

Status = Literal["off_duty", "idle", "responding", "on_scene", "transporting", "at_hospital"]
STATUSES: tuple[Status, ...] = get_args(Status)
OFF_DUTY, IDLE, RESPONDING, ON_SCENE, TRANSPORTING, AT_HOSPITAL = range(6)
# Events
SHIFT_CHANGE, CALL_RECEIVED, CALL_CANCELLED, REACHED_SCENE, PATIENT_LOADED = range(5)
REACHED_HOSPITAL, UNIT_CLEARED, TICK, PROCEDURE_STARTED, PROCEDURE_ENDED = range(5, 10)
# Orders
DISPATCH, STAND_DOWN, MOVE, TRANSPORT, SEND_TEAM = range(5)
# The steps of a decision. The first two are also the rows of `Room.rules`.
DISPATCHING, REDEPLOYING, DISPATCHING_AGAIN, REPLANNING, SETTLED = range(5)

UNIT = record(
    status=int,
    since=float,  # when it got that status
    call=int,
    hospital=int,
    ready_at=float,  # when a unit that was sent or moved is expected to be rolling
    leaving=bool,  # its shift is over, and it finishes the job in hand
    skills=int,  # one bit for each
    part=int,  # of the roads
    has_changed=bool,  # since Python last looked
    is_proposed=bool,  # by the dispatch rule that is at work
)
CALL = record(
    number=float,  # which orders the calls of one moment
    time=float,  # when the dispatcher got it
    priority=int,
    need=int,  # a row of `Expectations.can_treat`
    unit=int,
    is_open=bool,
    is_queued=bool,
    has_changed=bool,
    part=int,
    before=int,  # its neighbours in the queue
    after=int,
    transport_to=int,  # the hospital that was last asked about,
    transport_s=float,  # and the seconds on the roads to it
)
QUEUE = record(first=int, last=int)
PROPOSAL = record(unit=int, call=int)
ORDER = record(kind=int, unit=int, target=int)  # the target is a call or a hospital
RULE = record(address=int, tables=int)  # of a `Routine`
DESK = record(
    now=float,
    cancellations=int,  # of calls, so far
    event=int,  # the latest, with its unit or team, and its call
    unit=int,
    call=int,
    orders=int,  # how many it has led to
    proposals=int,
    step=int,
    is_answered=bool,  # Python has done the step
    hospital=int,  # that the pathway chose
    idle_changed=bool,
    waiting=int,  # calls in all queues
    period=int,  # of the demand, at the latest tick
    part=int,  # to which rules keep, or NONE
)
MODE = record(roads=int, pace=float, start_up_s=float)
PRIORITY = record(
    mode=int,
    transport_mode=int,
    skills=int,  # that a unit must have
    divert=bool,
    turnout_s=float,  # these are means
    in_vehicle_s=float,
    on_scene_s=float,
    handover_s=float,
    transport_share=float,
)


class Remaining(NamedTuple):
    """`Duration.means_beyond` of a step for each priority, padded with infinity."""

    passed: Floats
    means: Floats
    is_memoryless: Bools


class Expectations(NamedTuple):
    """What is known in advance, and is the same in every run."""

    priorities: Records
    modes: Records
    normal_mode: int
    speed_by_hour: Floats
    period_from: Floats  # the moments of the week at which the roads change,
    period_roads: Ints  # and from then the index in `Room.roads` of the first mode's
    homes: Floats  # positions
    stations: Floats  # positions, by segment
    hospitals: Floats  # positions
    hospital_part: Ints
    can_treat: Bools  # [need, hospital]; need 0 is none
    nearest_hospital: Ints  # [row, segment] from inside it, or NONE where that takes routing
    nearest_row: Ints  # [need, priority]
    segment_part: Ints
    on_scene: Remaining
    handover: Remaining
    move_turnout_s: float  # of a crew that leaves its station for another post
    longest_delay_s: float  # before any unit gets under way
    demand_shifts: bool  # whether its map depends on the hour


class Triggers(NamedTuple):
    """When the rules need be asked."""

    reassigns: bool
    moves_only_freed_units: bool
    follows_the_clock: bool
    has_pathway: bool


class Room(NamedTuple):
    service: Expectations
    policy: Triggers
    roads: Boxes[Bounds]
    rules: Records
    desk: Records  # one row
    units: Records
    positions: Floats  # the last report; for a unit with a patient, where that trip began or ended
    posts: Floats  # where an idle unit waits or is heading; the segment is NONE if not told yet
    team_positions: Floats
    calls: Records
    scenes: Floats  # positions
    queues: Records  # for each priority, its calls without a unit: the oldest first
    idle: Ints  # lists: the longest idle first,
    freed: Ints  # those of them that have no post yet,
    responding: Ints
    starting: Ints  # those of a change of shift,
    ending: Ints
    changed_units: Ints  # and those that Python has not seen as they are
    changed_calls: Ints
    proposals: Records  # of the rule that was asked last
    proposed_posts: Floats
    orders: Records
    ordered_posts: Floats


@view
def members(listed: Ints) -> Ints:
    return listed[1 : listed[0] + 1]


@inlined
def append(listed: Ints, item: int) -> None:
    listed[0] += 1
    listed[listed[0]] = item


@lean
def remove(listed: Ints, item: int) -> None:
    """The others keep their order."""
    kept = 0
    for i in range(1, listed[0] + 1):
        listed[kept + 1] = listed[i]
        kept += listed[i] != item
    listed[0] = kept


@inlined
def copy_position(source: Floats, row: int, target: Floats, target_row: int) -> None:
    for column in range(POSITION_SIZE):
        target[target_row, column] = source[row, column]


@inlined
def has_post(room: Room, unit: int) -> bool:
    known: bool = room.posts[unit, SEGMENT] != NONE
    return known


@inlined
def is_in_view(room: Room, part: int) -> bool:
    """Whether the rule at work is to see a unit or a call in that part of the roads."""
    in_view: int = room.desk[0].part
    return in_view in (NONE, part)


@lean
def propose_call(room: Room, unit: int, call: int) -> None:
    """How a dispatch rule answers."""
    desk = room.desk[0]
    proposal = room.proposals[desk.proposals]
    proposal.unit, proposal.call, room.units[unit].is_proposed = unit, call, True
    desk.proposals += 1


@lean
def propose_post(room: Room, unit: int, positions: Floats, row: int) -> None:
    """How a redeployment rule answers."""
    desk = room.desk[0]
    room.proposals[desk.proposals].unit = unit
    copy_position(positions, row, room.proposed_posts, desk.proposals)
    desk.proposals += 1

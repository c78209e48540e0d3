"""The queue of future events. Those of one moment happen in the order in which they were planned.

An event is withdrawn by forgetting its ticket, and is then passed over when its time comes.
"""

from georoute.arrays import Records
from georoute.engine.world import World
from georoute.jit import inlined, lean


@inlined
def new_ticket(world: World) -> int:
    """Each is higher than the one before, and none is 0."""
    run = world.run[0]
    run.tickets += 1
    return int(run.tickets)


@lean
def plan(world: World, time: float, kind: int, subject: int) -> int:
    """Returns its ticket."""
    run, events, ticket = world.run[0], world.events, new_ticket(world)
    slot = run.queued
    while slot and events[(slot - 1) >> 1].time > time:
        events[slot] = events[(slot - 1) >> 1]
        slot = (slot - 1) >> 1
    event = events[slot]
    event.time, event.ticket, event.kind, event.subject = time, ticket, kind, subject
    run.queued += 1
    return ticket


@lean
def drop_first(world: World) -> None:
    run, events = world.run[0], world.events
    run.queued -= 1
    last, slot, child = run.queued, 0, 1
    while child < last:
        child += child + 1 < last and _is_sooner(events, child + 1, child)
        if not _is_sooner(events, child, last):
            break
        events[slot] = events[child]
        slot, child = child, 2 * child + 1
    events[slot] = events[last]


@inlined
def _is_sooner(events: Records, one: int, other: int) -> bool:
    a, b = events[one], events[other]
    return bool(a.time < b.time or (a.time == b.time and a.ticket < b.ticket))

"""First come, first served, by the nearest unit: the baseline of Billhardt et al. (2014)."""

from typing import NamedTuple

import numpy as np

from georoute.engine.compiled_rules import CompiledDispatch
from georoute.engine.expected import add_available, least_in_column, next_waiting, response_times
from georoute.engine.room import NONE, Room, propose_call
from georoute.jit import Box, Routine, exclusive_kernel


class _NoTables(NamedTuple):
    unused: bool = False


@exclusive_kernel
def _send_nearest(_: Box[_NoTables], box: Box[Room]) -> bool:
    room = box.content
    units = np.empty(len(room.units), np.int64)
    for priority in range(len(room.queues)):
        call = next_waiting(room, room.queues[priority].first)
        while call != NONE:
            count, nearest = add_available(room, priority, units, 0), 0
            if count == 0:
                break
            if count > 1:
                scene = room.scenes[call : call + 1]
                nearest = least_in_column(
                    response_times(room, units[:count], scene, priority, True), 0
                )
            propose_call(room, units[nearest], call)
            call = next_waiting(room, room.calls[call].after)
    return True


class Nearest(CompiledDispatch):
    """A unit is taken off a call only for a more urgent one whose priority allows diverting."""

    reassigns = False  # so it need not be asked while no call waits
    sees_only_idle_units = True
    routine = Routine(_send_nearest, _NoTables())

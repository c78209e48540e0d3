"""Rules under which each crew keeps one post."""

from collections.abc import Sequence
from typing import NamedTuple

from georoute.arrays import Floats
from georoute.engine.compiled_rules import CompiledRedeploy
from georoute.engine.room import Room, is_in_view, members, propose_post
from georoute.jit import Box, Routine, lean_kernel
from georoute.network.snapping import Place
from georoute.routing.trip import positions_of


class _Posts(NamedTuple):
    of_units: Floats


class FixedPosts(CompiledRedeploy):
    moves_only_freed_units = sees_only_idle_units = True

    def post_at(self, places: Sequence[Place]) -> None:
        """One for each crew; or none, if they are to wait wherever they are freed."""
        self.routine = Routine(_send_back, _Posts(positions_of(places)))


@lean_kernel
def _send_back(posts: Box[_Posts], box: Box[Room]) -> bool:
    room, of_units = box.content, posts.content.of_units
    for unit in members(room.freed):
        if len(of_units) and is_in_view(room, room.units[unit].part):
            propose_post(room, unit, of_units, unit)
    return True

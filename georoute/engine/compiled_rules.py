"""Rules that are kernels. The engine runs them without returning to Python.

Such a kernel takes its own tables and the `Room`, and answers through `propose_call` or
`propose_post`. If its tables do not cover the case, it proposes nothing and returns False; the rule
is then asked to `renew` them.
"""

from georoute.arrays import Bools
from georoute.engine.room import NONE, Room
from georoute.engine.state import Call, State, Unit
from georoute.jit import Routine
from georoute.network.snapping import Place
from georoute.routing.trip import place_of


class CompiledRule:
    routine: Routine[Room]

    def renew(self, room: Room) -> None:
        """Give `routine` tables that cover the present. Only some rules need this."""
        raise NotImplementedError

    def _proposals(self, state: State) -> list[tuple[int, int]]:
        """Of the kernel, when Python asks: on islands, or from a rule that builds on this one."""
        box, desk = state.box, state.control.desk
        desk["proposals"] = 0
        while not self.routine(box):
            self.renew(box.content)
        proposals = box.content.proposals[: desk["proposals"]]
        box.content.units["is_proposed"][proposals["unit"]] = False
        return list(proposals.tolist())


class CompiledDispatch(CompiledRule):
    def dispatch(self, state: State) -> list[tuple[Unit, Call]]:
        return [(state.units[u], state.open_calls[call]) for u, call in self._proposals(state)]


class CompiledRedeploy(CompiledRule):
    def redeploy(self, state: State) -> list[tuple[Unit, Place]]:
        units = [state.units[unit] for unit, _ in self._proposals(state)]
        posts = state.control.room.proposed_posts[: len(units)].tolist()
        return [(unit, place_of(*post)) for unit, post in zip(units, posts, strict=True)]


def as_compiled(rule: object, method: str) -> CompiledRule | None:
    """The rule, unless its `method` is written in Python."""
    function = getattr(getattr(rule, method), "__func__", None)
    is_a_kernel = function in (CompiledDispatch.dispatch, CompiledRedeploy.redeploy)
    return rule if is_a_kernel and isinstance(rule, CompiledRule) else None


def in_view(room: Room) -> Bools:
    """The units that the rule at work sees, for `renew`."""
    part = room.desk["part"][0]
    seen: Bools = (room.units["part"] == part) | (part == NONE)
    return seen

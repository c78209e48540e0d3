"""A freed unit returns to its own station: the baseline of all five papers."""

from georoute.network.snapping import Place
from georoute.policies.state import State, Unit


class Home:
    moves_only_freed_units = sees_only_idle_units = True

    def redeploy(self, state: State) -> list[tuple[Unit, Place]]:
        return [(unit, unit.home) for unit in state.freed]

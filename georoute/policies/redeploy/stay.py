"""A freed unit waits where its job ended, as in the experiments of Lee (2014)."""

from georoute.network.snapping import Place
from georoute.policies.state import State, Unit


class Stay:
    moves_only_freed_units = sees_only_idle_units = True

    def redeploy(self, state: State) -> list[tuple[Unit, Place]]:
        return []

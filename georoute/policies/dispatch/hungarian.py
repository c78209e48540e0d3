"""Dynamic reassignment by the Hungarian method: Meinzer (2014)."""

from georoute.policies.dispatch.auction import Auction
from georoute.policies.state import Call, State, Unit


class Hungarian(Auction):
    """The auction's optimum, but sought only when a call is without a unit, as Meinzer does.

    A unit that is freed near a call that already has one does not take it over.
    """

    reassigns = False

    def __init__(self) -> None:
        super().__init__("hungarian")

    def dispatch(self, state: State) -> list[tuple[Unit, Call]]:
        return super().dispatch(state) if any(state.queues) else []

"""Dynamic reassignment by the Hungarian method: Meinzer (2014)."""

from georoute.policies.dispatch.auction import Auction


class Hungarian(Auction):
    """The auction's optimum, but sought only when a call is without a unit, as Meinzer does.

    A unit that is freed near a call that already has one does not take it over.
    """

    reassigns = False  # so it is asked only while a call waits

    def __init__(self) -> None:
        super().__init__("hungarian")

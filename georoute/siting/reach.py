"""Which demand sites can serve, where roads are closed or lie in several parts."""

from collections.abc import Sequence

import numpy as np

from georoute.arrays import Bools
from georoute.demand.model import Demand
from georoute.errors import InputError, note
from georoute.network.parts import has_closures
from georoute.network.snapping import Places
from georoute.routing.router import Router

SMALL_SHARE = 0.01  # of the demand: a part with less gets a site only if one is kept there
NO_SITE_BY_THE_DEMAND = (
    "No road leads from any site to any of the demand and back. Give a site in the part of the "
    "map where the demand is, or other weights."
)


def reachable(router: Router, demand: Demand) -> Demand:
    """The demand on roads that can be both reached and left."""
    connected = router.connected[demand.spots.segment]
    closed = has_closures(router.network)
    if not connected.any():
        raise InputError(
            "Closures cut off all the demand. Close fewer roads."
            if closed
            else NO_SITE_BY_THE_DEMAND
        )
    if not connected.all():
        share = demand.weights[~connected].sum() / demand.weights.sum()
        cause = "Closures" if closed else "One-way roads between parts of the map"
        note(f"{cause} cut off {share:.1%} of the demand; it was left out.")
    return demand.only(connected)


def parts_to_serve(
    router: Router,
    demand: Demand,
    k: int | None,
    kept: Places | None = None,
    offered: Places | None = None,
    least_share: float = SMALL_SHARE,
) -> list[int]:
    """The parts with a `kept` site, and then those with the most demand while k sites last.

    A part needs one of the sites `offered`, if these are limited. After the first, it also needs
    the `least_share` of the demand, or else as much as one of the k sites has on average.
    """
    weights = np.bincount(router.parts[demand.spots.segment], demand.weights)
    held = [] if kept is None else router.parts[kept.segment].tolist()
    others = [
        p for p in np.argsort(-weights, kind="stable").tolist() if weights[p] and p not in held
    ]
    if offered is not None:
        others = [part for part in others if part in router.parts[offered.segment]]
    least = min(least_share, 1 / max(k or 1, 1)) * weights.sum()
    worthy = [part for part in others if weights[part] >= least] or ([] if held else others[:1])
    return held + (worthy if k is None else worthy[: max(k - len(held), not held)])


def within(router: Router, demand: Demand, parts: Sequence[int]) -> tuple[Router, Demand]:
    """The roads and the demand of some parts."""
    narrowed = router.within(part for part in parts if part >= 0)
    inside = narrowed.connected[demand.spots.segment]
    if not inside.any():
        raise InputError(NO_SITE_BY_THE_DEMAND)
    return narrowed, demand if inside.all() else demand.only(inside)


def note_unreachable(router: Router, demand: Demand, reached: Bools, cure: str) -> None:
    """Say how much of the demand is in parts that have no site, and where."""
    if not reached.all():
        note(
            f"{share_and_place(router, demand, ~reached)} is cut off from every site: no road "
            f"leads there and back. It is not in the times. {cure}"
        )


def share_and_place(router: Router, demand: Demand, spots: Bools) -> str:
    """Some of the demand in words, with its heaviest spot as an example."""
    share = demand.weights[spots].sum() / demand.weights.sum()
    lon, lat = router.lonlat(demand.spots[np.argmax(demand.weights * spots, keepdims=True)])[0]
    amount = f"{share:.1%}" if share >= 0.001 else "Under 0.1%"
    return f"{amount} of the demand, as at ({lon:.4f}, {lat:.4f}),"

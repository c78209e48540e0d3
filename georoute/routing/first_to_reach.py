"""Which of several sites reaches each place first, and how soon."""

from typing import NamedTuple

import numpy as np

from georoute.arrays import Floats, Ints
from georoute.jit import kernel
from georoute.network.snapping import Places
from georoute.routing.router import Router


class Reached(NamedTuple):
    """For each place."""

    site: Ints  # the nearest; -1 if none reaches it
    seconds: Floats


def first_to_reach(
    router: Router,
    sites: Places,
    places: Places,
    mode: str | None = None,
    inbound: bool = False,
    delays: Floats | None = None,
) -> Reached:
    """The nearest site of each place and its seconds, with its delay. Ties go to the earlier."""
    site, seconds = np.full(len(places), -1), np.full(len(places), np.inf, np.float32)
    for rows, block in router.blocks(sites, places, mode, inbound):
        if delays is not None and delays.any():
            block = block + delays[rows, None].astype(np.float32)
        _keep_first(np.ascontiguousarray(block), rows.start, site, seconds)
    return Reached(site, seconds)


@kernel
def _keep_first(block: Floats, first_site: int, site: Ints, seconds: Floats) -> None:
    for row in range(len(block)):
        for place in range(len(site)):
            sooner = block[row, place] < seconds[place]
            site[place] = first_site + row if sooner else site[place]
            seconds[place] = block[row, place] if sooner else seconds[place]

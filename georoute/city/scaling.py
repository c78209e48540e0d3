"""A factor on the time of each road, in every period of a city.

A *stretch* is a road, as in `Network.arc_road`. After the roads there is one more for each period,
which stands for all the roads that were measured in it.
"""

from dataclasses import replace

import numpy as np

from georoute.arrays import Floats, Ints
from georoute.network.legal.enforce import enforce_rules
from georoute.network.model import Network, in_ticks
from georoute.routing.router import Router

USUAL = -1  # in place of a period's number
_FASTEST_KMH = 130.0  # no road is made faster than this


def stretches(usual: Network, period: Network, number: int) -> Ints:
    """Of each road in a period: itself, or the period's own if it was measured then."""
    stretch = np.arange(2 * usual.segment_count)
    if number != USUAL:
        usual, period = usual.plain(), period.plain()
        is_measured = (period.arc_seconds != usual.arc_seconds).any(axis=0)
        stretch[usual.arc_road[is_measured]] = len(stretch) + number
    return stretch


def scaled(network: Network, factors: Floats) -> Network:
    """With the times of each road multiplied by its factor, in every mode."""
    network = network.plain()
    fastest = 3.6 * network.segment_metres[network.arc_segment] / _FASTEST_KMH
    seconds = network.arc_seconds * factors[network.arc_road]
    seconds = np.maximum(seconds, np.minimum(fastest, network.arc_seconds))
    return enforce_rules(replace(network, arc_seconds=in_ticks(seconds)))


def scaled_router(router: Router, factors: Floats) -> Router:
    """With a factor for each stretch; or for each road, which then holds in every period."""
    usual = router.network

    def in_period(network: Network, number: int) -> Router:
        number = USUAL if len(factors) == 2 * usual.segment_count else number
        return Router(
            scaled(network, factors[stretches(usual, network, number)]), index=router.index
        )

    periods = enumerate(router.periods.items())
    return in_period(usual, USUAL).with_periods(
        {p: in_period(roads.network, i) for i, (p, roads) in periods}
    )

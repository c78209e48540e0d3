"""The routes that observed trips would take."""

from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from georoute.arrays import Floats, Ints, runs
from georoute.city.scaling import USUAL, scaled, stretches
from georoute.network.model import PacedMode
from georoute.network.snapping import Places
from georoute.routing.router import Router
from georoute.routing.trip import LEG_ARC, LEG_END, LEG_START

_TRIPS_AT_ONCE = 5000


class Routes(NamedTuple):
    """In the seconds that the city had before the fit. Stretches are as in `scaling`."""

    on_stretches: sparse.csr_array  # [trip, stretch]
    fixed_s: Floats  # off the road, and turning round

    @property
    def seconds(self) -> Floats:
        seconds: Floats = self.on_stretches.sum(axis=1) + self.fixed_s
        return seconds

    def towards(self, other: Self, share: float) -> Self:
        """A mixture of the two."""
        return type(self)(*(a * (1 - share) + b * share for a, b in zip(self, other, strict=True)))


class Journeys:
    """Trips between places, each on the roads of the period in which it departed."""

    def __init__(
        self, router: Router, mode: int, origins: Places, destinations: Places, period: Ints
    ) -> None:
        self._router, self._mode, self._period = router, mode, period
        self._origins, self._destinations = origins, destinations

    def routes(self, factors: Floats | None = None) -> Routes:
        """The fastest, once the times of the stretches are multiplied by these factors."""
        usual, periods = self._router.network, list(self._router.periods.values())
        roads, name = 2 * usual.segment_count, usual.modes[self._mode]
        parts, order = [], []
        for number in np.unique(self._period).tolist():
            router = self._router if number == USUAL else periods[number]
            stretch, before = stretches(usual, router.network, number), router.network
            if factors is not None:
                alone = before.paced([PacedMode(name, self._mode, 1.0, 0.0)])
                router = Router(scaled(alone, factors[stretch]), index=router.index)
            before_s, rows = before.road_seconds(self._mode), np.flatnonzero(self._period == number)
            for run in runs(len(rows), _TRIPS_AT_ONCE):
                trip, road, share, fixed_s = self._driven(router, name, rows[run])
                cells = share * before_s[road], (trip, stretch[road])
                parts.append(
                    (sparse.csr_array(cells, (len(fixed_s), roads + len(periods))), fixed_s)
                )
            order.append(rows)
        back, (on_stretches, fixed) = np.argsort(np.concatenate(order)), zip(*parts, strict=True)
        return Routes(sparse.vstack(on_stretches, "csr")[back], np.concatenate(fixed)[back])

    def _driven(self, router: Router, mode: str, rows: Ints) -> tuple[Ints, Ints, Floats, Floats]:
        """Each leg's trip, road and share of that road; and each trip's seconds besides."""
        network, ends = router.network, (self._origins[rows], self._destinations[rows])
        trips = list(filter(None, map(router.navigator(mode).trip, *ends)))
        assert len(trips) == len(rows), "trips that are cut off were set aside"
        legs = np.concatenate([trip.legs for trip in trips])
        share = np.abs(legs[:, LEG_END] - legs[:, LEG_START])
        trip = np.repeat(np.arange(len(trips)), [len(found.legs) for found in trips])[share > 0]
        arc, share = legs[share > 0, LEG_ARC].astype(int), share[share > 0]
        driving_s = share * network.arc_driving_s[network.mode_index(mode), arc]
        fixed_s = [found.seconds for found in trips] - np.bincount(trip, driving_s, len(trips))
        return trip, network.arc_road[arc], share, fixed_s

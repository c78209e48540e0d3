"""A city's roads as closely spaced points, and all else about its maps that no site changes."""

from weakref import WeakKeyDictionary

import numpy as np
import shapely

from georoute.arrays import Bools
from georoute.coverage.land import Land
from georoute.network.geometry import widened
from georoute.network.samples import RoadSamples
from georoute.network.snapping import Places
from georoute.routing.router import Router

_PIXEL_M, _LARGE_PIXEL_M = 10.0, 20.0
_LARGE_M = 5_000_000  # of road, from which a city has the larger pixels
_MOST_SAMPLES = 1_500_000
_KEPT: "WeakKeyDictionary[Router, dict[float | None, RoadPoints]]" = WeakKeyDictionary()


class RoadPoints:
    """A point on a motorway, in a tunnel or on a closed road is no address.

    Like a call from there, it stands for the nearest road that has addresses, with the way from
    that road. Land is measured from those roads alone, so the water above a tunnel is in no area.
    """

    def __init__(self, router: Router, pixel_m: float | None) -> None:
        network = self._network = router.network
        road_m = network.segment_metres.sum()
        self.pixel_m = pixel_m or (_LARGE_PIXEL_M if road_m > _LARGE_M else _PIXEL_M)
        ashore = (np.array(network.classes) != "ferry")[network.segment_class]
        ashore |= router.snapper.addressed  # on a map that has nothing but ferries
        self.samples = RoadSamples.along(network, ashore, max(self.pixel_m, road_m / _MOST_SAMPLES))
        self.metres = self.samples.in_area(network).metres  # that each has in the study area
        self.lonlat = router.lonlat(self.samples.places)
        self.addressed: Bools = router.snapper.addressed[self.samples.places.segment]
        rows = self.samples.places.rows.copy()
        rows[~self.addressed] = router.snapper.nearest(self.lonlat[~self.addressed]).rows
        self.places = Places(rows)
        self._land: dict[float, tuple[Bools, Land]] = {}

    @classmethod
    def of(cls, router: Router, pixel_m: float | None = None) -> "RoadPoints":
        """Kept for as long as the router is, and shared with its hours and quantiles."""
        router = router.paced_from or router
        kept = _KEPT.setdefault(router, {})
        return kept.get(pixel_m) or kept.setdefault(pixel_m, cls(router, pixel_m))

    def streets(self, margin_m: float) -> Bools:
        """The points from which land in the study area may be measured."""
        if (area := self._network.area) is None:
            return self.addressed
        near = shapely.intersects_xy(widened(area.envelope, margin_m), self.lonlat) & self.addressed
        return near if near.any() else self.addressed

    def land(self, margin_m: float) -> tuple[Bools, Land]:
        """Those points, and the land beside them. That of the latest margin is kept."""
        if (found := self._land.get(margin_m)) is None:
            streets = self.streets(margin_m)
            found = (
                streets,
                Land(
                    self.lonlat[streets], margin_m, min(self.pixel_m, max(margin_m / 4, _PIXEL_M))
                ),
            )
            self._land = {margin_m: found}
        return found

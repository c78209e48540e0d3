"""Times and owners on the roads as areas on a map."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely

from georoute.arrays import Bools, Floats, Ints
from georoute.coverage.raster import Raster
from georoute.network.geometry import clipped, widened
from georoute.network.samples import RoadSamples
from georoute.network.snapping import Places
from georoute.routing.first_to_reach import Reached, first_to_reach, soonest
from georoute.routing.router import Router

PIXEL_M = 10.0
_MOST_SAMPLES = 1_500_000
_HALVINGS = 14  # in the search for the place on a road where one cell ends


class Stretches(NamedTuple):
    """Parts of segments between two fractions, each with its nearest site."""

    site: Ints
    segment: Ints
    start: Floats
    end: Floats


class RoadMap:
    """A city's roads as closely spaced points.

    A point on a motorway, in a tunnel or on a closed road is no address. Like a call from there,
    it stands for the nearest road that has addresses, with the way from that road. Land is
    measured from those roads alone, so the water above a tunnel belongs to no area.
    """

    def __init__(
        self, router: Router, mode: str | None, inbound: bool, pixel_m: float = PIXEL_M
    ) -> None:
        network = router.network
        self.router, self._mode, self._inbound, self._pixel_m = router, mode, inbound, pixel_m
        ashore = (np.array(network.classes) != "ferry")[network.segment_class]
        ashore |= router.snapper.addressed  # on a map that has nothing but ferries
        spacing = max(pixel_m, network.segment_metres.sum() / _MOST_SAMPLES)
        self.samples = RoadSamples.along(network, ashore, spacing)
        self.metres = self.samples.in_area(network).metres  # that each has in the study area
        self.lonlat = router.lonlat(self.samples.places)
        self.addressed: Bools = router.snapper.addressed[self.samples.places.segment]
        rows = self.samples.places.rows.copy()
        rows[~self.addressed] = router.snapper.nearest(self.lonlat[~self.addressed]).rows
        self.places = Places(rows)
        self._streets = self.lonlat[self.addressed]

    def first(self, sites: Places, places: Places | None = None) -> Reached:
        """The nearest site of each point, or of other places, and its seconds."""
        return first_to_reach(
            self.router, sites, self.places if places is None else places, self._mode, self._inbound
        )

    def ranked(self, sites: Places, count: int, places: Places | None = None) -> Floats:
        return soonest(
            self.router,
            sites,
            self.places if places is None else places,
            count,
            self._mode,
            self._inbound,
        )

    def apart(self, sites: Places, places: Places | None = None) -> Iterator[Floats]:
        """The seconds of each site in turn."""
        ends = self.places if places is None else places
        for _, block in self.router.blocks(sites, ends, self._mode, self._inbound):
            yield from block

    def bands(
        self, seconds: Floats, limits: list[float], margin_m: float
    ) -> list[list[shapely.Geometry]]:
        """For each row of `seconds` and each limit, the land that is reached within it."""
        seconds = seconds[:, self.addressed]
        bounds = self._box(self._streets[(seconds <= max(limits)).any(axis=0)], margin_m)
        if bounds is None:
            return [[shapely.MultiPolygon()] * len(limits)] * len(seconds)
        raster = Raster.around(self._streets, bounds, margin_m, self._pixel_m)
        pace = 1 / self.router.network.off_road_m_per_s
        # A pixel's middle is rarely on the road itself; that much of the way is not charged.
        slack = pace * raster.pixel_m / 2
        return [
            self._in_area(raster.within((row - slack).clip(0), pace, limits)) for row in seconds
        ]

    def cells(self, owner: Ints, count: int, margin_m: float) -> list[shapely.Geometry]:
        """For each site, the land beside the roads that it owns."""
        if (bounds := self._box(self._streets, margin_m)) is None:
            return [shapely.MultiPolygon()] * count
        raster = Raster.around(self._streets, bounds, margin_m, self._pixel_m)
        return self._in_area(raster.tiles(owner[self.addressed], count))

    def _box(self, lonlat: Floats, margin_m: float) -> Floats | None:
        """Around those of the points whose land may lie in the study area."""
        if (area := self.router.network.area) is not None:
            lonlat = lonlat[shapely.intersects_xy(widened(area.envelope, margin_m), lonlat)]
        return np.concatenate([lonlat.min(axis=0), lonlat.max(axis=0)]) if len(lonlat) else None

    def _in_area(self, shapes: list[shapely.Geometry]) -> list[shapely.Geometry]:
        area = self.router.network.area
        return shapes if area is None else [clipped(shape, area) for shape in shapes]

    def stretches(self, sites: Places) -> Stretches:
        """Every road, cut where its nearest site changes."""
        segments = np.unique(self.samples.places.segment)
        starts, ends = [
            Places.on_road(segments, np.full(len(segments), at)) for at in (1e-9, 1 - 1e-9)
        ]
        places = self.samples.places + starts + ends
        places = places[np.lexsort((places.fraction, places.segment))]
        segment, owner = places.segment, self.first(sites, places).site
        changes = np.flatnonzero((np.diff(segment) == 0) & (np.diff(owner) != 0))
        low, high = places.fraction[changes], places.fraction[changes + 1]
        for _ in range(_HALVINGS if len(changes) else 0):
            middle = (low + high) / 2
            same = (
                self.first(sites, Places.on_road(segment[changes], middle)).site == owner[changes]
            )
            low, high = np.where(same, middle, low), np.where(same, high, middle)
        start = np.zeros(len(places))
        start[changes + 1] = (low + high) / 2
        first = np.flatnonzero((np.diff(segment, prepend=-1) != 0) | (start > 0))
        following = np.append(start[first[1:]], 0)
        end = np.where(following > 0, following, 1)
        return Stretches(owner[first], segment[first], start[first], end)

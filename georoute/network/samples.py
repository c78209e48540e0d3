"""Roads cut into short, even pieces, each stood for by its middle."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from georoute.arrays import Bools, Floats, Ints, owners, starts_of
from georoute.network.model import Network
from georoute.network.snapping import Places

_SPACING_M = 100.0
_PROBES = 50  # along a piece that crosses the boundary


@dataclass(frozen=True)
class RoadSamples:
    start: Ints  # segment i has the pieces `start[i]:start[i + 1]`
    places: Places
    span: Floats  # the share of its segment that a piece takes
    metres: Floats

    @classmethod
    def along(cls, network: Network, segments: Bools, spacing_m: float) -> Self:
        """Pieces of the chosen segments, none longer than `spacing_m`."""
        counts = np.maximum(np.ceil(network.segment_metres / spacing_m), 1).astype(int) * segments
        start = starts_of(counts)
        segment = owners(start)
        span = 1 / counts[segment]
        fraction = (np.arange(len(segment)) - start[segment] + 0.5) * span
        metres = network.segment_metres[segment] * span
        return cls(start, Places.on_road(segment, fraction), span, metres)

    def in_area(self, network: Network) -> Self:
        """The same pieces, each narrowed to its longest stretch in the study area, or to 0 m."""
        if network.area is None:
            return self
        segment, first = self.places.segment, self.places.fraction - self.span / 2

        def inside(pieces: Ints, shares: Floats) -> Bools:
            at = first[pieces, None] + self.span[pieces, None] * shares
            lonlat = network.lonlat_at(
                np.repeat(segment[pieces], len(shares)), at.clip(0, 1).ravel()
            )
            return network.in_area(lonlat).reshape(at.shape)

        coarse = inside(np.arange(len(first)), np.array([0, 0.5, 1]))
        low, high = np.zeros(len(first)), coarse.all(axis=1).astype(float)
        crossing = np.flatnonzero(coarse.any(axis=1) & ~coarse.all(axis=1))
        steps = np.arange(_PROBES + 1)
        fine = inside(crossing, steps / _PROBES)
        run = steps - np.maximum.accumulate(np.where(fine, -1, steps), axis=1)
        high[crossing] = run.argmax(axis=1) / _PROBES
        low[crossing] = high[crossing] - (run.max(axis=1) - 1).clip(0) / _PROBES
        middle = np.where(high > low, (low + high) / 2, 0.5)
        places = Places.on_road(segment, first + middle * self.span)
        return type(self)(self.start, places, (high - low) * self.span, (high - low) * self.metres)

    def holding(self, places: Places) -> Ints:
        """The piece that each place lies on. Its segment must be one of those chosen."""
        first, end = self.start[places.segment], self.start[places.segment + 1]
        piece: Ints = np.minimum(first + (places.fraction * (end - first)).astype(int), end - 1)
        return piece


def metres_in_area(network: Network) -> Floats:
    """Of each segment, the length that lies in the study area."""
    if network.area is None:
        return network.segment_metres
    pieces = RoadSamples.along(network, np.ones(network.segment_count, bool), _SPACING_M)
    return np.add.reduceat(pieces.in_area(network).metres, pieces.start[:-1])

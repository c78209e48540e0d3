"""The effects on a drive's time that calibration learns, and how large each is expected to be.

The logarithm of a road's factor is a sum: one effect of all roads, and one each of its class, the
areas around it, its street, its direction on that street, and its segment. A ridge draws each to 0,
so a road that few trips use takes after its street, its area and its class. The logarithm of the
hours' factors is a Gaussian process over the week (Rasmussen and Williams, 2006).
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from georoute.arrays import Bools, Floats, Ints, owners
from georoute.city.speeds import hour_shares
from georoute.inputs.values.week import WEEK_HOURS
from georoute.network.changes import Cuts
from georoute.network.geometry import Plane
from georoute.network.model import Network
from georoute.routing.router import Router

# After the hours of the week come those of a day that is not known, and then this.
UNKNOWN_HOUR = WEEK_HOURS + 24

# Standard deviations of the effects before any trip is seen, at a `EffectDetail` of 1.
_COMMON, _CLASS, _PERIOD, _HOUR = 3.0, 0.2, 0.2, 0.1
_AREA, _STREET, _SEGMENT = 0.15, 0.12, 0.25
_AREA_SIZES_M = (4000, 1000)


class EffectDetail(NamedTuple):
    """Multiples of the expected size of effects. At 0 they are left out."""

    hours: float = 0.0
    places: float = 0.0  # areas, streets and segments


@dataclass(frozen=True)
class Effects:
    """Turns coefficients into logarithms of factors. The hours' coefficients come first."""

    of_hours: Floats  # [hour, one of the first coefficients]
    of_stretches: sparse.csr_array  # [stretch, coefficient]
    sizes: Floats
    is_of_places: Bools

    @classmethod
    def of(cls, router: Router, uncut: Network, hours: Ints) -> Self:
        """`uncut` has the roads before any closure. A factor of 1 is the mean of these `hours`."""
        of_hours = _hour_basis()
        of_hours = np.vstack([of_hours, of_hours.reshape(7, 24, -1).mean(axis=0)])
        if len(known := hours[hours != UNKNOWN_HOUR]):
            of_hours -= np.bincount(known, minlength=len(of_hours)) @ of_hours / len(known)
        of_hours = np.vstack([of_hours, np.zeros(of_hours.shape[1])])
        # A measured speed is the mean of its period, so the hours only vary it about that.
        periods = np.array(list(map(hour_shares, router.periods))).reshape(-1, WEEK_HOURS)
        blocks, sizes, is_of_places = zip(*_of_roads(uncut), strict=True)
        of_roads = sparse.hstack(blocks, "csr")[whole_roads(uncut, router.network)]
        of_periods = np.hstack([-periods @ of_hours[:WEEK_HOURS], np.eye(len(periods))])
        counts = [of_hours.shape[1], len(periods), *(block.shape[1] for block in blocks)]
        return cls(
            of_hours,
            sparse.block_array(
                [[None, of_roads], [sparse.csr_array(of_periods), None]], format="csr"
            ),
            np.repeat([_HOUR, _PERIOD, *sizes], counts),
            np.repeat([False, False, *is_of_places], counts),
        )

    def sizes_at(self, detail: EffectDetail) -> Floats:
        sizes = self.sizes * np.where(self.is_of_places, detail.places, 1)
        sizes[: self.of_hours.shape[1]] *= detail.hours
        return sizes

    @property
    def common_size_only(self) -> Floats:
        return np.where(self.sizes == _COMMON, _COMMON, 0.0)

    def by_hour(self, coefficients: Floats) -> Floats:
        return np.exp(self.of_hours @ coefficients[: self.of_hours.shape[1]])

    def by_stretch(self, coefficients: Floats) -> Floats:
        factors: Floats = np.exp(self.of_stretches @ coefficients)
        return factors


def whole_roads(uncut: Network, cut: Network) -> Ints:
    """For each road of a network with closures or changes of speed, the one it was a part of."""
    segment = owners(Cuts.between(uncut, cut).first_part)
    return np.column_stack([2 * segment, 2 * segment + 1]).ravel()


def _hour_basis() -> Floats:
    """Columns whose sum, with standard normal weights, is a likely curve over the week.

    Near hours of any day are alike, more so if both days are working days or both are not, and
    most on one day. The weekend runs from Saturday 04:00 to Monday 04:00.
    """
    hour = np.arange(WEEK_HOURS)
    apart = np.abs(hour[:, None] - hour)
    in_day, in_week = np.minimum(apart % 24, -apart % 24), np.minimum(apart, WEEK_HOURS - apart)
    is_weekend = (hour - 4) % WEEK_HOURS >= 5 * 24

    def near(hours: Ints, reach: float) -> Floats:
        return np.exp(-0.5 * (hours / reach) ** 2)

    same_kind = is_weekend[:, None] == is_weekend
    covariance = near(in_day, 3) + 0.5 * same_kind * near(in_day, 1.2) + 0.1 * near(in_week, 4)
    variances, directions = np.linalg.eigh(covariance)
    kept = variances > 0.01 * variances.mean()
    basis: Floats = directions[:, kept] * np.sqrt(variances[kept])
    return basis


def _of_roads(network: Network) -> list[tuple[sparse.csr_array, float, bool]]:
    """For each kind of effect: [road, effect], its size, and whether it is one of places."""
    plane, segment = Plane(network.junction_lonlat), np.arange(2 * network.segment_count) // 2
    middles = plane.xy(network.segment_middles)[segment]
    ends = plane.xy(network.junction_lonlat)[network.segment_junctions]
    east, north = (ends[:, ::-1] - ends).reshape(-1, 2).T
    quadrant = np.rint(np.arctan2(north, east) / (np.pi / 2)).astype(int) % 4
    name = network.segment_name[segment]
    is_named = np.array(list(map(bool, network.names)))[name]
    street = np.where(is_named, name, len(network.names) + segment)
    return [
        (_one_of(0 * segment), _COMMON, False),
        (_one_of(network.segment_class[segment]), _CLASS, False),
        *((_between_knots(middles / size), _AREA, True) for size in _AREA_SIZES_M),
        (_one_of(street), _STREET, True),
        (_one_of(4 * street + quadrant), _STREET, True),
        (_one_of(segment), _SEGMENT, True),
    ]


def _one_of(group: Ints) -> sparse.csr_array:
    column = np.unique(group, return_inverse=True)[1]
    return sparse.csr_array((np.ones(len(column)), column, np.arange(len(column) + 1)))


def _between_knots(xy: Floats) -> sparse.csr_array:
    """Bilinear weights of the four knots of a unit grid around each point, so no area has edges."""
    corners = np.floor(xy)[:, None] + [[0, 0], [0, 1], [1, 0], [1, 1]]
    weights = (1 - np.abs(xy[:, None] - corners)).prod(axis=2)
    column = np.unique((corners @ [1e6, 1]).ravel(), return_inverse=True)[1]
    return sparse.csr_array((weights.ravel(), column, 4 * np.arange(len(xy) + 1)))

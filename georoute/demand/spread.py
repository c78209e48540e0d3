"""Spreads demand over the roads: by weighted zones or points, or else along residential streets."""

from typing import Any

import numpy as np
import shapely

from georoute.arrays import Bools, Floats
from georoute.city.model import City, router_of
from georoute.demand.model import Demand
from georoute.errors import InputError, note
from georoute.network.parts import NO_PART
from georoute.network.samples import RoadSamples
from georoute.routing.router import Router

SPACING_M = 100.0
OUTSIDE_M = 1000.0  # further than this from any road, a call or a weight is outside the map
_RESIDENTIAL = ("residential", "living_street")
_OTHER_ROADS = 0.25  # homes on a metre of any other road, against one of residential street


def street_samples(router: Router) -> tuple[RoadSamples, Floats]:
    """Pieces of the roads that have addresses, and how many homes each has, relatively."""
    samples = RoadSamples.along(router.network, router.snapper.addressed, SPACING_M)
    homes = np.where(_residential(router, samples), 1, _OTHER_ROADS) * np.maximum(samples.metres, 1)
    return samples, homes


def demand_of(city: City, weights: Any = None) -> Demand:
    """By a file or table of weights, or the population that the city brings, or its streets."""
    if weights is not None:
        from georoute.inputs.geodata import read_weights

        return by_weights(router_of(city), read_weights(weights, city=city), "weights")
    if (zones := city.population) is None:
        return along_streets(router_of(city))
    # The example's few zones beyond its roads are known, and nothing that a user could mend.
    own = zones.rename(columns={"population": "weight"})
    return by_weights(router_of(city), own, "The population", warn=False)


def along_streets(router: Router) -> Demand:
    """Even demand: 1 for each kilometre of residential street.

    In a part of the roads without any, such as a small island, it lies along the other roads.
    """
    samples, homes = street_samples(router)
    residential = _residential(router, samples)
    metres = np.maximum(samples.metres, 1) * (residential | ~residential.any())
    if residential.any():
        part = router.parts[samples.places.segment]
        metres = np.where(np.isin(part, [NO_PART, *np.unique(part[residential])]), metres, homes)
    roads = "residential roads" if residential.any() else "all roads"
    note(f"No weights were given, so demand is spread evenly along {roads}, not by population.")
    return Demand.steady(samples.places, samples.span, metres / 1000)


def by_weights(router: Router, frame: Any, what: str, warn: bool = True) -> Demand:
    """Demand from a GeoDataFrame of points or zones with a `weight`.

    A zone's weight lies along its roads. A zone without roads counts as a point.
    """
    frame = frame[frame["weight"] > 0]
    shapes, weights = frame.geometry.to_numpy(), frame["weight"].to_numpy(float)
    is_zone = shapely.area(shapes) > 0
    samples, homes = street_samples(router)
    zone = piece = np.empty(0, int)
    if is_zone.any():
        tree = shapely.STRtree(shapely.points(router.lonlat(samples.places)))
        zone, piece = tree.query(np.where(is_zone, shapes, None), "intersects")
    in_zone = np.bincount(zone, homes[piece], len(shapes))
    on_roads = np.bincount(piece, weights[zone] * homes[piece] / in_zone[zone], len(homes))

    alone = in_zone == 0
    lonlat = shapely.get_coordinates(shapely.point_on_surface(shapely.make_valid(shapes[alone])))
    points = router.snapper.nearest(lonlat)
    near = points.off_road_m <= OUTSIDE_M
    if not near.any() and alone.all():
        raise InputError(router.snapper.explain_far(lonlat, points, OUTSIDE_M, what))
    if warn and not near.all():
        note(
            f"{what}: {(~near).sum():,} of {len(shapes):,} places, with "
            f"{weights[alone][~near].sum() / weights.sum():.1%} of the weight, lie more than "
            f"{OUTSIDE_M / 1000:g} km from any road and were left out."
        )
    if warn:
        router.snapper.note_dropped_roads(lonlat, points, what, OUTSIDE_M)
    spots = samples.places + points[near]
    span = np.concatenate([samples.span, np.zeros(near.sum())])
    return Demand.steady(spots, span, np.concatenate([on_roads, weights[alone][near]]))


def _residential(router: Router, samples: RoadSamples) -> Bools:
    network = router.network
    return np.isin(network.classes, _RESIDENTIAL)[network.segment_class[samples.places.segment]]

"""The fastest route between two points, with its line."""

from dataclasses import dataclass

import numpy as np
import shapely

from georoute.arrays import Floats
from georoute.network.snapping import Places
from georoute.routing.router import Router


@dataclass(frozen=True)
class Route:
    """The fastest way between two points.

    With no way, its seconds and metres are infinite and its line is empty.

    Attributes
    ----------
    seconds
        The travel time in seconds, with the straight legs between the points and their
        roads.
    metres
        The length in metres, with those legs.
    off_road_s, off_road_m
        The seconds and metres of those legs alone.
    geometry
        The line in longitude and latitude, from one point to the other.
    """

    seconds: float
    metres: float
    off_road_s: float
    off_road_m: float
    geometry: shapely.LineString


def route_between(router: Router, lonlat: Floats, places: Places, mode: str | None) -> Route:
    """`lonlat` and `places` each hold the origin and the destination."""
    network = router.network
    (origin, destination), (start, end) = lonlat, places
    trip = router.navigator(mode).trip(start, end)
    if trip is None:
        return Route(np.inf, np.inf, 0.0, 0.0, shapely.LineString())
    line = lonlat
    if start != end:
        line = trip.road_lonlat(network)
        if start.off_road_m:
            line = np.vstack([origin, line])
        if end.off_road_m:
            line = np.vstack([line, destination])
    row = network.mode_index(mode)
    start_up_s = network.start_up_s[row] if trip.seconds > 0 else 0.0
    return Route(
        seconds=trip.seconds + start_up_s,
        metres=trip.metres,
        off_road_s=trip.off_road_m / network.off_road_speed(row),
        off_road_m=trip.off_road_m,
        geometry=shapely.linestrings(line),
    )

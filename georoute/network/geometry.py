"""Lengths and ordering of longitude/latitude points."""

from typing import TypeVar

import numpy as np

from georoute.arrays import Floats, Ints

Degrees = TypeVar("Degrees", float, Floats)

_EQUATOR_RADIUS_M = 6_378_137.0
_ECCENTRICITY_SQUARED = 0.006_694_379_990_14


def metres_per_degree(lat: Degrees) -> tuple[Degrees, Degrees]:
    """The length of a degree of longitude and of latitude on the WGS 84 ellipsoid."""
    phi = np.radians(lat)
    flat = 1 - _ECCENTRICITY_SQUARED * np.square(np.sin(phi))
    across = np.radians(_EQUATOR_RADIUS_M) / np.sqrt(flat)
    return across * np.cos(phi), across * (1 - _ECCENTRICITY_SQUARED) / flat


def distance_m(a: Floats, b: Floats) -> Floats:
    """Metres between nearby points, pair by pair. Within 0.01% of the geodesic up to 100 km."""
    east, north = metres_per_degree((a[..., 1] + b[..., 1]) / 2)
    lon = (b[..., 0] - a[..., 0] + 180) % 360 - 180
    metres: Floats = np.hypot(lon * east, (b[..., 1] - a[..., 1]) * north)
    return metres


class Plane:
    """Metres east and north of the middle of some points, in a Lambert equal-area projection."""

    def __init__(self, lonlat: Floats) -> None:
        import pyproj

        lon, lat = (lonlat.min(axis=0) + lonlat.max(axis=0)) / 2
        self._projection = pyproj.Proj(proj="laea", lon_0=lon, lat_0=lat, ellps="WGS84")

    def xy(self, lonlat: Floats) -> Floats:
        return np.column_stack(self._projection(lonlat[:, 0].tolist(), lonlat[:, 1].tolist()))

    def lonlat(self, xy: Floats) -> Floats:
        return np.column_stack(self._projection(xy[:, 0].tolist(), xy[:, 1].tolist(), inverse=True))


def spatial_order(lonlat: Floats) -> Ints:
    """An order along a Hilbert curve: points near in it are near on the map."""
    low = lonlat.min(axis=0)
    span = max(float((lonlat.max(axis=0) - low).max()), 1e-12)
    x, y = ((lonlat - low) * (65535 / span)).astype(np.uint32).T
    code = np.zeros(len(x), np.uint32)
    for bit in range(15, -1, -1):
        right, up = (x >> bit) & 1, (y >> bit) & 1
        code = (code << 2) | ((3 * right) ^ up)
        mirror = (right & ~up) * np.uint32(65535)
        swap = (x ^ y) * (1 - up)
        x, y = x ^ mirror ^ swap, y ^ mirror ^ swap
    return np.argsort(code, kind="stable")

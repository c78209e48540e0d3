"""How much of a zone's weight belongs to a city whose map or study area ends inside the zone."""

import numpy as np
import shapely

from georoute.arrays import Bools, Floats, Shapes
from georoute.errors import note
from georoute.network.geometry import widened
from georoute.network.model import Network

_ALL = 0.99  # of a zone's land: outlines from two sources never match exactly
_MARGIN_M = 500.0


def shares_in_area(network: Network, shapes: Shapes, inside: Floats, outside: Floats) -> Floats:
    """Of each zone or point, from the homes on its roads `inside` and `outside` the study area.

    Land whose roads are not known counts as settled like the rest of its zone.
    """
    if network.area is None:
        return np.ones(len(shapes))
    shares, is_zone = np.empty(len(shapes)), shapely.area(shapes) > 0
    points = shapely.get_coordinates(shapely.point_on_surface(shapes[~is_zone]))
    shares[~is_zone] = network.in_area(points)
    shares[is_zone] = _land_share(shapes[is_zone], network.area)
    split = (shares > 0) & (shares < _ALL) & (inside + outside > 0)
    known = _land_share(shapes[split], shapely.from_wkb(network.extent_wkb))
    is_surveyed = known > shares[split] + 1 - _ALL
    by_roads = known * inside[split] / (inside + outside)[split]
    shares[split] = np.where(is_surveyed, by_roads, shares[split])
    return np.where(shares >= _ALL, 1.0, shares)


def note_zones_beyond_the_map(
    network: Network, shapes: Shapes, weights: Floats, has_roads: Bools, what: str
) -> None:
    """Without a study area it is not known where the map ends, and a zone keeps all its weight."""
    if network.area is not None or not has_roads.any():
        return
    hull = shapely.convex_hull(shapely.multipoints(network.junction_lonlat))
    beyond = _land_share(shapes[has_roads], widened(hull, _MARGIN_M)) < 0.5
    if (share := weights[has_roads][beyond].sum() / weights.sum()) > 1 - _ALL:
        note(
            f"{what}: {beyond.sum():,} zones, with {share:.1%} of the weight, lie mostly beyond "
            "the map's roads. All their weight is put on the roads that they have. If people live "
            "beyond the map, build the city with a boundary or bbox."
        )


def _land_share(zones: Shapes, shape: shapely.Geometry) -> Floats:
    shapely.prepare(shape)
    shares: Floats = shapely.contains(shape, zones).astype(float)
    crossing = shapely.intersects(shape, zones) & (shares == 0)
    cut = shapely.make_valid(zones[crossing])
    shares[crossing] = shapely.area(shapely.intersection(cut, shape)) / shapely.area(cut)
    return shares

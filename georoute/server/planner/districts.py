"""The parts of a city for which the page gives figures of their own."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from georoute.arrays import Floats, Ints
from georoute.network.osm.scenery import Scenery
from georoute.network.snapping import Places
from georoute.report.maps.sheet import Sheet
from georoute.routing.router import Router
from georoute.scenario.setup.sites import distinct

_HALVINGS = 5
_NAMED_WITHIN_M = 300.0  # of an area's demand, for a place to give it its name


class Division(NamedTuple):
    names: list[str]
    of_spot: Ints  # -1 outside all
    are_given: bool  # by the scenario


def equal_areas(router: Router, spots: Places, weights: Floats, scenery: Scenery) -> Division:
    """Areas with about equal demand, each called after a place in it or else a busy street."""
    sheet = Sheet.of(router.network)
    xy = sheet.xy(router.lonlat(spots))
    areas: list[Ints] = [np.arange(len(spots))]
    for _ in range(_HALVINGS):
        areas = [half for area in areas for half in _halves(area, xy, weights) if len(half)]
    of_spot = np.empty(len(spots), int)
    for number, area in enumerate(areas):
        of_spot[area] = number
    names: dict[int, str] = {}
    if scenery.places:
        lonlat = np.array([(place.lon, place.lat) for place in scenery.places])
        metres, spot = KDTree(xy).query(sheet.xy(lonlat))
        for i in np.flatnonzero(metres <= _NAMED_WITHIN_M):
            names.setdefault(int(of_spot[spot[i]]), scenery.places[i].name)
    for number, area in enumerate(areas):
        if number not in names:
            streets = _busiest_streets(router, spots[area], weights[area])
            names[number] = next((street for street in streets if street not in names.values()), "")
    titles = (f"Near {names[i]}" if names[i] else f"Area {i + 1}" for i in range(len(areas)))
    return Division(distinct(titles), of_spot, are_given=False)


def _halves(area: Ints, xy: Floats, weights: Floats) -> list[Ints]:
    """Across its longer side."""
    order = area[np.argsort(xy[area, xy[area].std(axis=0).argmax()], kind="stable")]
    so_far = np.cumsum(weights[order]) - weights[order] / 2
    return np.split(order, [np.searchsorted(so_far, weights[area].sum() / 2)])


def _busiest_streets(router: Router, spots: Places, weights: Floats) -> list[str]:
    """Main roads count for more, as more people know them."""
    network = router.network
    known = weights * np.where(network.segment_is_main[spots.segment], 5, 1)
    by_name = np.bincount(network.segment_name[spots.segment], known)
    busiest = np.argsort(-by_name)[: np.count_nonzero(by_name)]
    return list(filter(None, (network.names[i] for i in busiest)))

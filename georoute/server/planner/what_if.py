"""A city's roads in one period and with a plan's closures."""

import threading
from collections import OrderedDict
from dataclasses import dataclass

import numpy as np
import shapely

from georoute.city.model import City, rerouted, router_of
from georoute.errors import InputError
from georoute.network.changes import Cuts
from georoute.network.snapping import OFF_ROAD_M, Places
from georoute.routing.router import Router
from georoute.server.planner.plans import Plan
from georoute.server.served import telling_periods

_KEPT = 8  # so that undoing a closure need not prepare the roads again
_Key = tuple[str | None, tuple[bytes, ...]]


@dataclass(frozen=True)
class WhatIf:
    city: City
    places: Places  # those that are watched, on its roads

    @property
    def router(self) -> Router:
        return router_of(self.city)


class WhatIfs:
    """Makes them on demand, which takes seconds if roads are closed, and keeps the latest."""

    def __init__(self, city: City, watched: Places) -> None:
        usual = rerouted(city, lambda roads: roads.with_periods({})) if city.periods else city
        self._during = {None: usual} | {
            period: city.during(period) for period in telling_periods(city)
        }
        self._watched = watched
        self._kept: OrderedDict[_Key, WhatIf] = OrderedDict()
        self._looking, self._making = threading.Lock(), threading.Lock()

    def is_ready(self, plan: Plan) -> bool:
        return not plan.closures or _key(plan) in self._kept

    def of(self, plan: Plan) -> WhatIf:
        if plan.period not in self._during:
            raise InputError(f"This city has no period {plan.period!r}. Choose one of its own.")
        city = self._during[plan.period]
        if not plan.closures:
            return WhatIf(city, self._watched)
        if found := self._found(plan):
            return found
        with self._making:
            return self._found(plan) or self._closed(city, plan)

    def _found(self, plan: Plan) -> WhatIf | None:
        with self._looking:
            if (key := _key(plan)) in self._kept:
                self._kept.move_to_end(key)
            return self._kept.get(key)

    def _closed(self, city: City, plan: Plan) -> WhatIf:
        closed = city.close_roads(shapely.GeometryCollection([c.shape for c in plan.closures]))
        router = router_of(closed)
        cuts = Cuts.between(router_of(city).network, router.network)
        made = WhatIf(closed, carried(self._watched, cuts, router))
        with self._looking:
            self._kept[_key(plan)] = made
            if len(self._kept) > _KEPT:
                self._kept.popitem(last=False)
        return made


def carried(places: Places, cuts: Cuts, router: Router) -> Places:
    """The same places after closures. One on a closed road is reached from the nearest open one."""
    rows = cuts.carry(places).rows
    is_closed = np.diff(router.network.segment_arcs)[Places(rows).segment] == 0
    rows[is_closed] = router.snapper.nearest(router.lonlat(Places(rows[is_closed]))).rows
    rows[is_closed, OFF_ROAD_M] += places.off_road_m[is_closed]
    return Places(rows)


def _key(plan: Plan) -> _Key:
    return plan.period, tuple(closure.shape.wkb for closure in plan.closures)

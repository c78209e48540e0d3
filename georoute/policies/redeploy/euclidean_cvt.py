"""Dynamic redeployment (DARM): Algorithm 3 of Billhardt et al. (2014)."""

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat, PositiveInt

from georoute.arrays import Floats
from georoute.engine.area import Area
from georoute.engine.state import State, Unit
from georoute.network.geometry import Plane
from georoute.network.snapping import Place, Places
from georoute.policies.redeploy.posts import worth_moving
from georoute.siting.cvt import euclidean_cvt, square_cells


class EuclideanCvt:
    """Lloyd's method from the units' own positions; each goes to the road nearest its centroid."""

    def __init__(
        self,
        cell_m: PositiveFloat = 1300,
        iterations: PositiveInt = 50,
        min_move_m: NonNegativeFloat = 300,
    ) -> None:
        self._cell_m, self._iterations, self._min_move_m = float(cell_m), iterations, min_move_m

    def prepare(self, area: Area) -> None:
        def density() -> tuple[Plane, Floats, Floats]:
            demand = area.demand
            lonlat = area.router.lonlat(demand.spots)
            plane = Plane(lonlat)
            centres, square = square_cells(plane.xy(lonlat), self._cell_m)
            of_zone = np.zeros((demand.rates.shape[1], len(centres)))
            np.add.at(of_zone, (demand.zone, square), demand.share)
            return plane, centres, demand.rates @ of_zone

        self._plane, self._centres, self._hourly = area.once(("squares", self._cell_m), density)
        self._usual = self._hourly.mean(axis=0)

    def redeploy(self, state: State) -> list[tuple[Unit, Place]]:
        router, period = state.area.router, state.area.period(state.now)
        weights = self._usual if period is None else self._hourly[period]
        start = self._plane.xy(router.lonlat(Places.of(unit.place for unit in state.idle)))
        centroids = euclidean_cvt(start, self._centres, weights, self._cell_m, self._iterations)
        return worth_moving(
            state, router.posts_near(self._plane.lonlat(centroids)), self._min_move_m
        )

"""Puts users' labelled points on the roads, and sets aside those that cannot be used."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from georoute.arrays import Bools, Ints
from georoute.errors import InputError, listed, note
from georoute.files import PathLike
from georoute.inputs.arguments import Sites
from georoute.inputs.coordinates import BadPointError
from georoute.inputs.geodata import as_written
from georoute.inputs.labelled_points import labelled_points, names_of
from georoute.inputs.values.projections import Vicinity
from georoute.inputs.writing import TABLES, check_output, write_table
from georoute.network.snapping import Places
from georoute.routing.router import Router

_LISTED = ["points", "file", "row", "id", "name", "lon", "lat", "reason"]


class Placed(NamedTuple):
    """Some points. Those that were set aside have a `reason`, and a place that means nothing."""

    table: pd.DataFrame  # as `labelled_points` gives it
    places: Places
    good: Bools

    @property
    def kept(self) -> Ints:
        return np.flatnonzero(self.good)


@dataclass(frozen=True)
class Placer:
    """How one query treats its points."""

    router: Router
    max_off_road_m: float
    any_road: bool
    set_aside: bool | PathLike  # or the file in which to list them

    def __post_init__(self) -> None:
        for path in self.outputs:
            check_output(path, TABLES[:3])

    @property
    def outputs(self) -> list[PathLike]:
        return [self.set_aside] if isinstance(self.set_aside, str | os.PathLike) else []

    def read(self, points: Sites, what: str) -> pd.DataFrame:
        city = Vicinity(self.router.network.junction_lonlat)
        return labelled_points(points, what, city, gaps=bool(self.set_aside))

    def place(self, tables: Mapping[str, pd.DataFrame]) -> list[Placed]:
        """Each table in turn, under what messages call it. Writes the list of bad points."""
        placed = [self._place(table, what) for what, table in tables.items()]
        for path in self.outputs:
            bad = [_listed(each, what) for what, each in zip(tables, placed, strict=True)]
            write_table(pd.concat(bad), path)
        return placed

    def _place(self, table: pd.DataFrame, what: str) -> Placed:
        lonlat, good = np.array(table[["lon", "lat"]], order="C"), np.ones(len(table), bool)
        if self.set_aside and len(table):
            table = table.assign(reason=self._reasons(table))
            good = (table["reason"] == "").to_numpy(bool)
            if not good.any():
                self._refuse_all(table, what)
            # In their stead stands a point on a road, so that the others keep their numbers.
            on_road = self.router.snapper.nearest(lonlat[good][:1], self.any_road)
            lonlat[~good] = self.router.lonlat(on_road)
            note(_set_aside_text(table, good, what))
        try:
            places = self.router.snapper.snap(lonlat, what, self.max_off_road_m, self.any_road)
        except InputError as error:
            raise BadPointError(str(error)) from None
        return Placed(table, places, good)

    def _reasons(self, table: pd.DataFrame) -> pd.Categorical:
        lonlat = np.array(table[["lon", "lat"]], order="C")
        known = (np.abs(lonlat) <= (180, 90)).all(axis=1)
        reason = np.ones(len(table), int)
        off_road_m = self.router.snapper.nearest(lonlat[known], self.any_road).off_road_m
        reason[known] = np.where(off_road_m > self.max_off_road_m, 2, 0)
        far = f"more than {self.max_off_road_m:,.0f} m from a road"
        return pd.Categorical.from_codes(reason, ["", "no usable coordinates", far])

    def _refuse_all(self, table: pd.DataFrame, what: str) -> None:
        """If no point can be used, the fault is of the whole table."""
        lonlat = np.array(table[["lon", "lat"]].dropna(), order="C")
        self.router.snapper.snap(lonlat, what, self.max_off_road_m, self.any_road)
        raise InputError(f"{what}: no point has usable coordinates. Check their columns.")


def _set_aside_text(table: pd.DataFrame, good: Bools, what: str) -> str | None:
    if good.all():
        return None
    bad = table.assign(name=names_of(table))[~good]
    reasons = "; ".join(
        f"{reason}: {listed(refused['name'].tolist())}"
        for reason, refused in bad.groupby("reason", observed=True)
    )
    return f"{what}: {len(bad):,} of {len(table):,} points were set aside ({reasons})."


def _listed(placed: Placed, what: str) -> pd.DataFrame:
    bad = placed.table[~placed.good].assign(points=what).reindex(columns=_LISTED)
    return bad.assign(**{key: as_written(bad[key]) for key in ("id", "name", "reason")})

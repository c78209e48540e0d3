"""Settles what columns of coordinates mean: which is x, and in which projection."""

from typing import NamedTuple

import numpy as np
import pyproj

from georoute.arrays import Bools, Floats
from georoute.errors import InputError
from georoute.inputs.coordinates import WGS84
from georoute.inputs.formats import TableFormat
from georoute.inputs.locating.probe import Probe
from georoute.inputs.roles.place_columns import PlaceColumns
from georoute.inputs.roles.sample import Sample
from georoute.inputs.tables.table import Column
from georoute.inputs.values import projections
from georoute.inputs.values.numbers import as_text, is_blank
from georoute.inputs.values.points import place_decimal_mark, read_axis, read_pairs
from georoute.inputs.values.projections import Mapped, Vicinity

_PROBES = 200  # points on which a reading is tried
_STAND_INS = (0, -1)  # in both columns, for an unknown place


class Located(NamedTuple):
    lonlat: Floats
    blank: Bools
    description: str
    notes: list[str]


class _Numbers(NamedTuple):
    values: Floats
    blank: Bools
    unmarked: str | None = None  # a message, if their decimal mark cannot be placed


class Georeferencer:
    def __init__(self, sample: Sample, form: TableFormat, city: Mapped | None) -> None:
        self.table, self._sample, self._form = sample.table, sample, form
        self._crs = projections.known_crs(form.crs)
        self.vicinity = None if city is None else Vicinity(city.node_lonlat)
        self._used_crs = False

    def unused_crs(self) -> str | None:
        """A warning, if a CRS was given and nothing so far has needed it."""
        if self._crs is None or self._used_crs:
            return None
        return (
            f"{self.table.source} is in degrees or has a CRS of its own, so {self._form.crs} was "
            "not applied."
        )

    def count_filled(self, place: PlaceColumns, rows: Bools) -> int:
        """How many of `rows` have something other than a stand-in in these columns."""
        cells = self.table.rows[place.columns[0]][rows]
        if len(place.columns) == 1:
            return int((np.nan_to_num(read_pairs(cells).values) != 0).any(axis=1).sum())
        return int(
            (~is_blank(as_text(cells)) & ~np.isin(read_axis(cells).values, _STAND_INS)).sum()
        )

    def locate(self, place: PlaceColumns, is_named: bool, truth: Floats | None = None) -> Located:
        """`truth` has the places of some rows, from other columns."""
        rows, notes = self.table.rows, list[str]()
        stored = getattr(rows[place.columns[0]], "crs", None)
        system = stored or self._crs
        if len(place.columns) == 2:
            x, y = (self._axis(column, i, system) for i, column in enumerate(place.columns))
            unmarked = x.unmarked or y.unmarked
            xy, blank = np.column_stack([x.values, y.values]), x.blank | y.blank
            movable = np.ones(len(xy), bool)
            if self._form.axis_order and place.ordered:
                notes.append(
                    f"{self.table.source}: the names of {place} give their order, so "
                    f"{self._form.axis_order!r} was not applied."
                )
        else:
            xy, blank, x_first = read_pairs(rows[place.columns[0]])
            movable, unmarked = ~x_first, None
            what = f"the geometries in {place}, whose x comes first"
            if x_first[~blank].all() and (
                idle := self._form.idle(self.table.source, what, "axis_order")
            ):
                notes.append(idle)
        blank = blank | (np.isin(xy[:, 0], _STAND_INS) & (xy[:, 0] == xy[:, 1]))
        xy[blank] = np.nan
        probed = np.flatnonzero(np.isfinite(xy).all(axis=1))
        probed = probed[:: len(probed) // _PROBES + 1]
        if not len(probed):
            return Located(np.full_like(xy, np.nan), blank, str(place), notes)
        is_projected = np.median(np.abs(xy[probed]).max(axis=1)) > 360
        if system is not None and system.is_projected and not is_projected and stored is None:
            system = None  # degrees: the projection was meant for another file
        self._used_crs |= system is not None and (stored is None or stored == self._crs)
        probe = Probe(
            self.table, self.vicinity, place, xy[probed], rows.index[probed[0]], is_named, notes
        )
        if unmarked:
            raise probe.refuse_unmarked(unmarked)
        how, swapped = "", False
        if is_projected and (system is None or system.is_geographic):
            xy *= probe.scale_of_degrees(None if truth is None else truth[probed])
            probe.xy, system = xy[probed], None
        if system is not None and system.is_projected:
            swapped = stored is None and probe.is_swapped_in(system, self._form.axis_order)
        elif movable[probed].any():
            probe.xy = probe.xy[movable[probed]]
            swapped = probe.has_latitude_first(self._form.axis_order)
            if not swapped and len(place.columns) == 2 and probe.lacks_sign():
                xy[:, 0] *= -1
        if swapped:
            xy[movable] = xy[movable, ::-1]
        if len(place.columns) == 2:
            place = place._replace(columns=place.columns[::-1]) if swapped else place
        elif not hasattr(rows[place.columns[0]], "crs"):
            order = "(latitude, longitude)" if swapped else "(x, y)"
            how = f" as {order if movable[probed].all() else 'POINT (x y)'}"
        if system is not None and not system.equals(WGS84, ignore_axis_order=True):
            xy, how = projections.to_degrees(xy, system), f"{how} in {system.name}"
        xy[~(np.abs(xy) <= (180, 90)).all(axis=1)] = np.nan
        return Located(xy, blank, f"{place}{how}", notes)

    def _axis(self, column: Column, axis: int, system: pyproj.CRS | None) -> _Numbers:
        cells = self.table.rows[column]
        values, blank, unmarked = read_axis(cells, self._form.decimal)
        if not unmarked.any():
            return _Numbers(values, blank)
        first = int(unmarked.argmax())
        cause = (
            f"{self.table.at(cells.index[first])}: {cells.iloc[first]!r} in '{column}' has "
            "thousands separators, and may have lost its decimal mark among them."
        )
        if system is not None and system.is_projected:
            if (marked := place_decimal_mark(values[unmarked], axis, system)) is None:
                raise InputError(
                    f"{cause} It cannot be told from {system.name} where the mark belongs. Check "
                    "that this is their projection, or export the column with a decimal mark."
                )
            values[unmarked] = marked
        elif unmarked.sum() <= 0.1 * len(values):
            values[unmarked] = np.nan
        else:
            return _Numbers(values, blank, cause)
        return _Numbers(values, blank)

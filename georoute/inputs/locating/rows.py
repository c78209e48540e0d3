"""The place of each row of a table, as longitude and latitude.

The columns are found, their order and projection are settled or refused, and rows that have no
place in the best columns take it from the next best.
"""

from dataclasses import dataclass, field

import numpy as np

from georoute.arrays import Bools, Floats
from georoute.errors import InputError, listed
from georoute.inputs.formats import Format
from georoute.inputs.locating.georeference import Georeferencer
from georoute.inputs.locating.probe import UnknownProjectionError
from georoute.inputs.roles.place_columns import PlaceColumns, find_places
from georoute.inputs.roles.sample import Sample
from georoute.inputs.roles.words import name_of
from georoute.inputs.tables.table import Column
from georoute.inputs.values.points import read_axis
from georoute.inputs.values.projections import Mapped, Vicinity, metres_apart

_SAME_PLACE_M = 1000  # between two pairs of columns that are both the call's


@dataclass
class LocatedRows:
    lonlat: Floats  # NaN where a row has none
    blank: Bools  # which of those rows were simply not filled in
    columns: tuple[Column, ...]  # the best ones
    description: str
    notes: list[str] = field(default_factory=list)
    considered: set[Column] = field(default_factory=set)  # all that hold coordinates
    needs_crs: bool = True  # whether the CRS that was given served a purpose


def read_points(
    sample: Sample, form: Format, city: Mapped | None, avoid: tuple[str, ...] = ()
) -> LocatedRows:
    """From the columns that `form` names, or the table's geometry, or else the likeliest columns.

    Columns whose names say one of `avoid` are used only if the user names them.
    """
    table = sample.table
    earth = Georeferencer(sample, form, city)
    named = tuple(table.named(column) for column in (form.lon, form.lat, form.point) if column)
    geometry = getattr(table.rows, "active_geometry_name", None)
    found = find_places(sample, avoid)
    if named:
        best = PlaceColumns(named)
    elif geometry is not None and len(sample.filled(geometry)):
        best = PlaceColumns((geometry,))
    else:
        best = _best(sample, found)
    rest = [p for p in found if p.merit > 0 and set(p.columns).isdisjoint(best.columns)]
    try:
        located = earth.locate(best, is_named=bool(named))
    except UnknownProjectionError:
        # Many exports have the same points in a local grid and in degrees.
        if named or not rest:
            raise
        best, rest = rest[0], [best, *rest[1:]]
        located = earth.locate(best, is_named=False)
    points = LocatedRows(
        located.lonlat, located.blank, best.columns, located.description, located.notes
    )
    points.considered = {column for place in (best, *found) for column in place.columns}
    for other in [] if named else rest:
        if np.isnan(points.lonlat[:, 0]).any():
            _fill_in(points, earth, other)
    if unused := earth.unused_crs():
        points.needs_crs = False
        points.notes.append(unused)
    return points


def _best(sample: Sample, found: list[PlaceColumns]) -> PlaceColumns:
    table = sample.table
    if not found:
        raise _no_coordinates(sample)
    rivals = [place for place in found if place.merit == found[0].merit]
    stems = {name_of(place.columns[0]).besides("lon", "x", "place") for place in rivals}
    if found[0].merit < 0 or (len(stems) > 1 and not _agree(sample, rivals)):
        choices = [(sample.shown(*place.columns), place.settings) for place in found[:8]]
        raise InputError(
            f"{table.source}: the names do not show which coordinates are those of each row's own "
            f"place. Choose:{table.advice.menu(choices)}"
        )
    return max(rivals, key=lambda place: len(sample.filled(place.columns[0])))


def _agree(sample: Sample, rivals: list[PlaceColumns]) -> bool:
    """Whether they are one set of points: as written, or in different projections."""
    if any(len(place.columns) == 1 or not place.ordered for place in rivals):
        return False
    xs = np.array([read_axis(sample.rows[place.columns[0]]).values for place in rivals])
    xs = xs[:, np.isfinite(xs).all(axis=0)]
    if xs.shape[1] < 3:
        return not xs.size  # each fills in where the other is blank
    with np.errstate(invalid="ignore", divide="ignore"):
        return bool(np.corrcoef(xs).min() > 0.98)


def _fill_in(points: LocatedRows, earth: Georeferencer, other: PlaceColumns) -> None:
    """Rows without a place take it from `other`, if that is the same place where both have one."""
    missing = np.isnan(points.lonlat[:, 0])
    if not (count := earth.count_filled(other, missing)):
        return
    known = points.lonlat[~missing]
    if earth.vicinity is None and len(known):
        earth.vicinity = Vicinity(known[:: len(known) // 1000 + 1])
    try:
        located = earth.locate(other, is_named=False, truth=points.lonlat)
    except InputError as error:
        cause = str(error).removeprefix(f"{earth.table.source}, ")
        points.notes.append(
            f"{earth.table.source}: {count:,} rows have coordinates only in {other}, which could "
            f"not be used: {cause}"
        )
        return
    apart = metres_apart(points.lonlat, located.lonlat)
    if np.isfinite(apart).any() and np.nanmedian(apart) > _SAME_PLACE_M:
        points.notes.append(
            f"{earth.table.source}: {count:,} rows have coordinates only in {other}, which were "
            f"not used: elsewhere they lie {np.nanmedian(apart) / 1000:,.0f} km from the others."
        )
        return
    found = missing & ~np.isnan(located.lonlat[:, 0])
    points.lonlat[found] = located.lonlat[found]
    points.blank &= ~found
    points.notes += located.notes
    if found.any():
        points.description += f"; for {found.sum():,} rows without, {located.description}"


def _no_coordinates(sample: Sample) -> InputError:
    table = sample.table
    addresses = [column for column in sample.columns if name_of(column).says("address")]
    has = (
        f"It has only addresses, in {listed(list(map(repr, addresses)))}"
        if addresses
        else f"It has {listed(list(map(repr, sample.columns)), 20)}"
    )
    numeric = [c for c in sample.columns if len(sample.numbers(c)) and c not in addresses]
    naming = table.advice.spell({"lon": "COLUMN", "lat": "COLUMN"})
    return InputError(
        f"{table.source} has no columns of coordinates. {has}. georoute does not look up "
        "addresses or postcodes: export the table again with longitude and latitude, or add them "
        "with a geocoder or from a table of the areas' centres."
        + (f" If two of its columns do hold them, name those: {naming}" if len(numeric) > 1 else "")
    )

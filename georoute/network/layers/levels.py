"""How high each point of a layer lies, which tells a bridge from a junction."""

from typing import NamedTuple

import numpy as np

from georoute.arrays import Bools, Floats, Ints, owners
from georoute.errors import InputError
from georoute.inputs.tables.table import Column
from georoute.network.layers.columns import Columns, as_numbers
from georoute.network.layers.reading import Layer
from georoute.network.layers.vocabulary import NO

STEP = 2.5  # of Z: points that are further apart than this lie on different levels
_STOREY = 1000.0  # what a level adds, so that it outweighs any Z
_UPLAND = 20.0  # where roads lie higher than this, a Z of 0 is a gap in the data


class RoadLevels(NamedTuple):
    height: Floats  # of each point; NaN joins the highest road there
    of_ends: bool  # each end has a level of its own, so even ends join only on one level


def point_levels(layer: Layer, columns: Columns, classes: list[str]) -> RoadLevels:
    """From the levels of the ends, or of the lines, or else from Z and the `classes` of rows."""
    row = layer.row[owners(layer.start)]
    if (at_ends := _of_ends(columns, row)) is not None:
        return RoadLevels(_STOREY * at_ends, True)
    level = _of_lines(columns)
    if level.any():
        return RoadLevels(_STOREY * level[row], False)
    height = _heights(layer, columns)
    is_motorway = np.equal(classes, "motorway")
    if is_motorway.any():
        columns.assumed.append(
            "No column marks bridges, so a road that crosses a motorway does not join it."
        )
        height += _STOREY * is_motorway[row]
        ends = np.concatenate([layer.start[:-1], layer.start[1:] - 1])
        height[ends[np.equal(classes, "motorway_link")[row[ends]]]] = np.nan
    return RoadLevels(height, False)


def _of_ends(columns: Columns, row: Ints) -> Floats | None:
    keys = ("from_level", "to_level")
    if columns.is_given("level") and not any(map(columns.is_given, keys)):
        return None
    first, last = (_numeric(columns, key) for key in keys)
    if first is None or last is None or columns.is_given("level"):
        if any(map(columns.is_given, keys)):
            raise InputError("Give from_level and to_level together, or else level.")
        return None
    columns.take("from_level", first)
    columns.take("to_level", last)
    begins, ends = (np.nan_to_num(columns.numbers(column))[row] for column in (first, last))
    is_first: Bools = np.diff(row, prepend=-1) != 0
    is_last: Bools = np.diff(row, append=-1) != 0
    return np.where(is_last, ends, np.where(is_first | (begins == ends), begins, np.nan))


def _of_lines(columns: Columns) -> Floats:
    """A number, or else 1 for a bridge and -1 for a tunnel."""
    level, used = np.zeros(len(columns)), []
    if (column := _numeric(columns, "level")) is not None:
        text = columns.text(column).str.lower()
        flags = np.where(text.isin(NO), 0, np.where(text.str.contains("tunnel"), -1, 1))
        numbers = as_numbers(text.str.partition(";")[0])
        level, used = np.where(np.isnan(numbers), flags, numbers), [column]
    for name, its_level in (("bridge", 1), ("tunnel", -1)):
        if (column := columns.table.find([name])) is not None and column not in used:
            marked = ~columns.text(column).str.lower().isin([*NO, "building_passage"]).to_numpy()
            level, used = np.where(marked & (level == 0), its_level, level), [*used, column]
    if used:
        columns.take("level", *used)
    return level


def _numeric(columns: Columns, key: str) -> Column | None:
    """QGIS and CAD programs also call the name of a drawing's layer `layer`."""
    for column in columns.candidates(key):
        text = columns.text(column)
        numbers = as_numbers(text[text != ""])
        if columns.is_given(key) or (len(numbers) and (np.abs(numbers) < 10).mean() > 0.9):
            return column
    return None


def _heights(layer: Layer, columns: Columns) -> Floats:
    height = layer.height.copy()
    known = height[np.isfinite(height) & (height != 0)]
    if not len(known):
        return np.zeros(len(height))
    columns.take("level", "Z")
    if (height == 0).mean() < 0.5 and np.median(np.abs(known)) > _UPLAND:
        height[height == 0] = np.nan
    elif (known == known.round()).all() and np.abs(known).max() < 5:  # levels, and not metres
        height *= _STOREY
    if np.isnan(height).mean() >= 0.5:  # only the bridges were given a Z
        height = np.nan_to_num(height)
    return height

"""Columns of coordinates as numbers. What the numbers mean on the earth is settled elsewhere."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow.compute as pc
import pyproj
import shapely

from georoute.arrays import Bools, Floats
from georoute.inputs.coordinates import WGS84
from georoute.inputs.values.numbers import COULD_BE_GROUPED, as_text, decimals, is_blank, narrowed

_MANY_MARKS = r"^-?\d{1,3}([.,]\d{3}){2,}$"
_GROUPED_DECIMAL = r"^-?\d{1,3}(([.]\d{3})+,|(,\d{3})+[.]|([ \x{a0}\x{202f}]\d{3})+[.,]?)\d*$"
_BLOCK = 200_000
_PART = r"[-+−]?\d+(?:[.,]\d+)?"
_PAIR = (
    rf"(?:^|[(\[])\s*(?P<a>{_PART})(?:\s*[;,/]\s*|\s+)(?P<b>{_PART})(?:\s+{_PART})?\s*(?:[)\]]|$)"
)
_DEGREES = (
    r"^([NSEW-]?)\s*(\d+[.,]?\d*)\s*[°º]?\s*(?:(\d+[.,]?\d*)\s*(?:['′’]|$)\s*)?"
    r"(?:(\d+[.,]?\d*)\s*(?:\"|″|”|'')?\s*)?([NSEW]?)$"
)


class Axis(NamedTuple):
    values: Floats  # NaN where there is no number
    blank: Bools
    unmarked: Bools  # like 444.591.127: `values` has the digits, and the decimal mark may be lost


class NumberPairs(NamedTuple):
    values: Floats  # [row, 2], in the order in which they are written
    blank: Bools
    x_first: Bools  # geometries and POINT (x y), whose order is fixed


def read_axis(column: pd.Series, mark: str | None = None) -> Axis:
    """Decimal numbers, with or without thousands separators, or degrees and minutes."""
    unmarked = np.zeros(len(column), bool)
    if pd.api.types.is_numeric_dtype(column):
        values = np.array(column.to_numpy(float, na_value=np.nan))
        return Axis(values, np.isnan(values), unmarked)
    text = as_text(column)
    values, blank = decimals(text), is_blank(text)
    if (size := np.abs(values[np.isfinite(values)])).size and size.max() < 1000:
        # No degrees are this large, so 530,850 is in thousands.
        other = {".": ",", ",": ".", None: ".,"}[mark]
        if mark or np.median(size) > 180:
            grouped = pc.match_substring_regex(text, f"^{COULD_BE_GROUPED.replace('.,', other)}$")
            if np.asarray(grouped)[np.isfinite(values)].all():
                values = np.rint(values * 1000)
    odd = np.flatnonzero(np.isnan(values) & ~blank)
    if not len(odd):
        return Axis(values, blank, unmarked)
    written = pd.Series(text.take(odd), dtype="string[pyarrow]")
    grouped = written.str.match(_GROUPED_DECIMAL).to_numpy(bool)
    whole = written[grouped].str.replace(r"[.,](\d{3}[.,])|[ \x{a0}\x{202f}]", r"\1", regex=True)
    values[odd[grouped]] = decimals(
        as_text(whole.str.replace(r"[.,](\d{3}[.,])", r"\1", regex=True))
    )
    angles = written[written.str.contains("[°ºNSEWnsew]")]
    parts = angles.str.upper().str.extract(_DEGREES).dropna(subset=1)
    angle = sum(np.nan_to_num(decimals(as_text(parts[i + 1]))) / 60**i for i in range(3))
    negative = parts[0].isin(["S", "W", "-"]) | parts[4].isin(["S", "W"])
    values[odd[parts.index]] = angle * np.where(negative, -1, 1)
    many = written.str.match(_MANY_MARKS).to_numpy(bool) & ~grouped
    values[odd[many]] = decimals(as_text(written[many].str.replace("[.,]", "", regex=True)))
    unmarked[odd[many]] = True
    return Axis(values, blank, unmarked)


def place_decimal_mark(digits: Floats, axis: int, system: pyproj.CRS) -> Floats | None:
    """Each number over the one power of ten that puts it within the area that `system` is for.

    None if that leaves it open.
    """
    if system.area_of_use is None:
        return None
    to_system = pyproj.Transformer.from_crs(WGS84, system, always_xy=True)
    low, high = to_system.transform_bounds(*system.area_of_use.bounds)[axis::2]
    options = digits[:, None] / 10.0 ** np.arange(12)
    fits = (options >= low) & (options <= high)
    if fits[:, 0].all():
        return digits  # they were thousands separators and no more
    if (fits.sum(axis=1) > 1).any() or not fits.any():
        return None
    return np.where(fits.any(axis=1), (options * fits).sum(axis=1), np.nan)


def read_pairs(column: pd.Series) -> NumberPairs:
    """Geometries, "POINT (x y)" or "(a, b)"."""
    if isinstance(next(iter(column.iloc[:100_000].dropna()), None), shapely.Geometry):
        shapes = np.array(column.to_numpy(), object)
        shapes[pd.isna(shapes)] = None
        points = shapely.point_on_surface(shapely.make_valid(shapes))
        points[shapely.is_empty(points)] = None
        xy = np.column_stack([shapely.get_x(points), shapely.get_y(points)])
        return NumberPairs(xy, shapely.is_missing(points), np.ones(len(xy), bool))
    text = narrowed(as_text(column))
    xy = np.full((len(text), 2), np.nan)
    for first in range(0, len(text), _BLOCK):
        found = pc.extract_regex(text[first : first + _BLOCK], _PAIR)
        for axis, name in enumerate("ab"):
            xy[first : first + _BLOCK, axis] = decimals(
                pc.fill_null(pc.struct_field(found, name), "")
            )
    is_wkt = np.asarray(pc.match_substring(text, "POINT", ignore_case=True))
    return NumberPairs(xy, is_blank(text), is_wkt)

"""Finds the coordinates in a table, and converts them to longitude and latitude."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow.compute as pc
import pyproj
import shapely

from georoute.arrays import Floats
from georoute.errors import InputError, listed
from georoute.inputs import columns
from georoute.inputs.coordinates import WGS84
from georoute.inputs.numbers import as_text, decimals
from georoute.inputs.tables import Table, find_column
from georoute.inputs.text import plain

_MANY_MARKS = r"^-?\d{1,3}([.,]\d{3}){2,}$"
_GROUPED_DECIMAL = r"^-?\d{1,3}(([.]\d{3})+,|(,\d{3})+[.]|([ \x{a0}\x{202f}]\d{3})+[.,]?)\d*$"
_BLOCK = 200_000
_PART = r"[-+−]?\d+(?:[.,]\d+)?"
_PAIR = (
    rf"(?:^|[(\[])\s*(?P<a>{_PART})(?:\s*[;,]\s*|\s+)(?P<b>{_PART})(?:\s+{_PART})?\s*(?:[)\]]|$)"
)
_DEGREES = (
    r"^(\d+[.,]?\d*)\s*°?\s*(?:(\d+[.,]?\d*)\s*['′]\s*)?(?:(\d+[.,"
    r"]?\d*)\s*(?:\"|″|'')\s*)?([NSEW])$"
)


class Points(NamedTuple):
    lonlat: Floats  # NaN where a row has none
    blank: Any  # which of those rows were simply not filled in
    columns: list[str]
    description: str


def coordinate_columns(names: Iterable[Any], end: tuple[str, ...] = ()) -> list[Any]:
    """An x and a y column, or one that holds both, or none. `end` picks one end of a trip."""
    names = list(names)

    def find(wanted: tuple[str, ...]) -> Any:
        return find_column(names, columns.at_end(wanted[:12], end) if end else wanted)

    for pair in columns.XY:
        if None not in (found := [find(wanted) for wanted in pair]):
            return found
    return [column] if (column := find(columns.POINT)) is not None else []


def read_points(table: Table, chosen: list[Any], crs: str | int | None) -> Points:
    """From the `chosen` columns, or else the table's geometry or its columns with usual names."""
    rows, system = table.rows, _crs(crs)
    if not chosen and hasattr(rows, "crs") and rows.active_geometry_name:
        chosen, system = [rows.active_geometry_name], rows.crs or system
    chosen = chosen or _telling(table, coordinate_columns(rows.columns))
    if not chosen:
        raise InputError(
            f"{table.source} has no columns of coordinates, such as lon and lat. It has: "
            f"{listed(list(map(repr, rows.columns)), 20)}. Rename them, or name them with --lon "
            "and --lat, or --point."
        )
    if len(chosen) == 2:
        xy = np.column_stack([_axis(table, c, axis, system) for axis, c in enumerate(chosen)])
        blank, how = _blank(rows[chosen[0]]) | _blank(rows[chosen[1]]), ""
    else:
        xy, blank, how = _pairs(rows[chosen[0]], system)
    blank |= (xy == 0).all(axis=1)  # the usual stand-in for an unknown place
    xy[blank] = np.nan
    if system is not None and system.is_projected and not (np.abs(xy) > 180).any():
        system = None  # degrees: the projection was meant for another file
    if system is None or system.is_geographic:
        _check_degrees(table, xy, chosen)
    if system is not None and not system.equals(WGS84, ignore_axis_order=True):
        xy = np.column_stack(
            pyproj.Transformer.from_crs(system, WGS84, always_xy=True).transform(*xy.T.copy())
        )
        how += f" in {system.name}"
    xy[~(np.abs(xy) <= (180, 90)).all(axis=1)] = np.nan
    return Points(xy, blank, list(map(str, chosen)), " and ".join(map(repr, chosen)) + how)


def _telling(table: Table, found: list[Any]) -> list[Any]:
    """A column such as "location" counts only if it holds points and not addresses."""
    if len(found) != 1:
        return found
    named = (table.find([name]) for name in columns.POINT)
    sample = table.rows.iloc[:1000]
    with_points = (
        c for c in named if c is not None and np.isfinite(_pairs(sample[c], None)[0]).any()
    )
    return [column] if (column := next(with_points, None)) is not None else []


def _crs(crs: str | int | None) -> pyproj.CRS | None:
    try:
        return None if crs is None else pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        raise InputError(f"The CRS {crs!r} is not known. Give a code such as EPSG:25830.") from None


def _blank(column: pd.Series) -> Any:
    return np.asarray(pc.utf8_length(as_text(column))) == 0


def _axis(table: Table, name: Any, axis: int, system: pyproj.CRS | None) -> Floats:
    column = table.rows[name]
    if pd.api.types.is_numeric_dtype(column):
        return np.array(column.to_numpy(float, na_value=np.nan))
    text = as_text(column)
    values = decimals(text)
    odd = np.flatnonzero(np.isnan(values))
    if not len(odd):
        return values
    written = pd.Series(text.take(odd), dtype="string[pyarrow]")
    grouped = written.str.match(_GROUPED_DECIMAL).to_numpy(bool)
    whole = written[grouped].str.replace(r"[.,](\d{3}[.,])|[ \x{a0}\x{202f}]", r"\1", regex=True)
    values[odd[grouped]] = decimals(
        as_text(whole.str.replace(r"[.,](\d{3}[.,])", r"\1", regex=True))
    )
    parts = written.str.upper().str.extract(_DEGREES).dropna(subset=3)
    angle = sum(np.nan_to_num(decimals(as_text(parts[i]))) / 60**i for i in range(3))
    values[odd[parts.index]] = angle * np.where(parts[3].isin(["S", "W"]), -1, 1)
    unmarked = written.str.match(_MANY_MARKS).to_numpy(bool) & ~grouped
    if unmarked.sum() > 0.1 * len(values) or (unmarked.any() and system and system.is_projected):
        row = f"{table.source}, row {column.index[odd[unmarked][0]]}"
        values[odd[unmarked]] = _without_decimal_mark(written[unmarked], axis, system, row, name)
    return values


def _without_decimal_mark(
    written: pd.Series, axis: int, system: pyproj.CRS | None, row: str, name: Any
) -> Floats:
    """Numbers like 444.591.127, whose decimal mark was lost among thousands separators.

    Each gets the one power of ten that puts it within the area for which its CRS is meant.
    """
    cause = (
        f"{row}: {written.iloc[0]!r} in '{name}' has lost its decimal mark among thousands "
        "separators."
    )
    if system is None or not system.is_projected or system.area_of_use is None:
        raise InputError(
            f"{cause} If these are projected coordinates, give their projection with --crs (for "
            "example --crs EPSG:25830); otherwise export the column again with a decimal mark."
        )
    to_system = pyproj.Transformer.from_crs(WGS84, system, always_xy=True)
    low, high = to_system.transform_bounds(*system.area_of_use.bounds)[axis::2]
    digits = decimals(as_text(written.str.replace("[.,]", "", regex=True)))
    options = digits[:, None] / 10.0 ** np.arange(12)
    fits = (options >= low) & (options <= high)
    if (fits.sum(axis=1) > 1).any() or not fits.any():
        raise InputError(
            f"{cause} It cannot be told from {system.name} where the mark belongs. Check --crs, or "
            "export the column again with a decimal mark."
        )
    return np.where(fits.any(axis=1), (options * fits).sum(axis=1), np.nan)


def _pairs(column: pd.Series, system: pyproj.CRS | None) -> tuple[Floats, Any, str]:
    """Geometries, "POINT (x y)" or "(lat, lon)": coordinates, blanks, and which it was."""
    if isinstance(next(iter(column.dropna()), None), shapely.Geometry):
        shapes = np.array(column.to_numpy(), object)
        shapes[pd.isna(shapes)] = None
        points = shapely.point_on_surface(shapely.make_valid(shapes))
        points[shapely.is_empty(points)] = None
        return (
            np.column_stack([shapely.get_x(points), shapely.get_y(points)]),
            shapely.is_missing(points),
            "",
        )
    text = as_text(column)
    blank = np.asarray(pc.utf8_length(text)) == 0
    is_wkt = np.asarray(pc.match_substring(text, "POINT", ignore_case=True))
    xy = np.full((len(text), 2), np.nan)
    for first in range(0, len(text), _BLOCK):
        found = pc.extract_regex(text[first : first + _BLOCK], _PAIR)
        for axis, name in enumerate("ab"):
            xy[first : first + _BLOCK, axis] = decimals(
                pc.fill_null(pc.struct_field(found, name), "")
            )
    projected = system is not None and system.is_projected
    beyond_poles = (np.abs(xy[~is_wkt]) > 90).sum(axis=0)
    x_first = (
        projected or plain(column.name) in columns.LON_FIRST or beyond_poles[0] > beyond_poles[1]
    )
    if not x_first:
        xy[~is_wkt] = xy[~is_wkt, ::-1]
    how = "POINT (x y)" if is_wkt.any() else "(x, y)" if x_first else "(latitude, longitude)"
    return xy, blank, f" as {how}"


def _check_degrees(table: Table, xy: Floats, chosen: list[Any]) -> None:
    """A few impossible points are bad rows; if most are, the columns mean something else."""
    known = np.flatnonzero(np.isfinite(xy).all(axis=1))
    for limit, cause in (
        ((360, 360), "is not in degrees; these look like projected coordinates. Give their "
         "projection with --crs (in a scenario, crs), for example EPSG:25830."),
        ((360, 90), "has a latitude beyond 90°; longitude and latitude look swapped. Correct the "
         "header, or name the columns with --lon and --lat."),
    ):  # fmt: skip
        beyond = known[(np.abs(xy[known]) > limit).any(axis=1)]
        if 2 * len(beyond) > len(known):
            x, y = xy[beyond[0]]
            where = f"row {table.rows.index[beyond[0]]}: ({x:.10g}, {y:.10g}) in {listed(chosen)}"
            raise InputError(f"{table.source}, {where} {cause}")

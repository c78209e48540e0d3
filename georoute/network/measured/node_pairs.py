"""Speeds between pairs of OSM nodes: OSRM's segment-speed CSV, and tables like it."""

import re
from contextlib import suppress

import numpy as np
import pandas as pd

from georoute.arrays import Floats, Ints, owners
from georoute.errors import InputError, listed, note
from georoute.inputs.roles.words import name_of
from georoute.inputs.tables.ledger import Ledger
from georoute.inputs.tables.table import Column, Table
from georoute.inputs.text import plain
from georoute.inputs.values.numbers import amounts, as_text, is_blank
from georoute.inputs.values.week import WEEK_S, Period
from georoute.network.layers.limits import uses_mph
from georoute.network.layers.times import seconds_per_unit
from georoute.network.layers.vocabulary import is_of_the_way_back, may_hold
from georoute.network.measured.applying import CRAWL_KMH, Measured, check_speeds
from georoute.network.measured.pair_columns import (
    SHAPE,
    SpeedFormat,
    measured_column,
    node_columns,
)
from georoute.network.measured.week_columns import Slots, week_slots
from georoute.network.model import Network
from georoute.network.osm.tag_values import KMH_PER_MPH

_FOR_LINES = (
    *("crs", "axis_order", "direction", "directions", "speed_back", "time_back", "tolerance_m"),
    "road_schema",
)


def read_node_pairs(
    network: Network, table: Table, form: SpeedFormat, period: Period | None
) -> Measured:
    """A pair may also lie further apart, if no junction is between."""
    if idle := [key for key in _FOR_LINES if getattr(form, key) is not None]:
        raise InputError(
            f"{table.source} is read as pairs of OSM nodes, and only a layer takes {listed(idle)}. "
            "Leave that out."
        )
    ends = node_columns(table, form)
    if not len(network.point_osm):
        raise InputError(
            f"{table.source} names OSM nodes, and this city keeps none. Build it again from an OSM "
            "file, or give the speeds as a layer of lines."
        )
    _admit_long_rows(table)
    table.rows = table.rows[Ledger.filtered(table, form).good]
    found = _stretches(network, table, *(_nodes(table, column) for column in ends))
    table.rows = table.rows.iloc[found["row"]]
    free = [column for column in table.rows.columns if column not in ends]
    slots = None if form.speed or form.time else week_slots(table, free, form.week_starts)
    if slots is not None:
        found["kmh"] = _of_a_week(network, table, form, slots, period)
    else:
        found["kmh"] = _of_one_column(network, table, form, free, found["metres"].to_numpy())
    if blank := int(found["kmh"].isna().sum()):
        if blank == len(found):
            raise InputError(f"{table.source} has no speed for any road of this city. {SHAPE}")
        note(f"{table.source}: {blank:,} of {len(found):,} rows have no speed.")
    found = _one_for_each_pair(table, found.set_axis(table.rows.index).dropna(subset="kmh"))
    return Measured.of(network, *(found[key].to_numpy() for key in ("road", "metres", "kmh")))


def _admit_long_rows(table: Table) -> None:
    """In OSRM's form, any row may end in a rate and a remark."""
    if table.has_header or len(table.rows.columns) > 24:
        table.refuse_misshapen()
    elif table.misshapen:
        width = len(table.rows.columns)
        cut = {row: cells[:width] for row, cells in table.misshapen.items()}
        more = pd.DataFrame.from_dict(cut, "index", columns=table.rows.columns)
        table.rows, table.misshapen = pd.concat([table.rows, more]).sort_index(), {}


def _unreadable(table: Table, column: Column, bad: Ints, wanted: str) -> InputError:
    cells = table.rows[column]
    return InputError(
        f"{table.at(cells.index[bad[0]], 'line')} is not readable: '{column}' is "
        f"{cells.iloc[bad[0]]!r}, and should be {wanted}. {SHAPE}"
    )


def _nodes(table: Table, column: Column) -> Ints:
    """A spreadsheet's 1.23E+09 has lost its digits, and is no node."""
    text = pd.Series(as_text(table.rows[column]), dtype="string[pyarrow]")
    is_grouped = text.str.fullmatch(r"-?\d{1,3}([,. \xa0']\d{3})+")
    text = text.mask(is_grouped, text.str.replace(r"[^-\d]", "", regex=True))
    text = text.str.replace(r"[.,]0+$", "", regex=True).str.normalize("NFKC")
    if len(bad := np.flatnonzero(~text.str.fullmatch(r"-?[0-9]{1,18}"))):
        raise _unreadable(table, column, bad, "the whole id of an OSM node")
    nodes: Ints = text.astype("int64[pyarrow]").to_numpy(np.int64)
    return nodes


def _stretches(network: Network, table: Table, start: Ints, end: Ints) -> pd.DataFrame:
    """For each `row` that lies on a road, in order: its `start`, `end`, `road` and `metres`."""
    rows = pd.DataFrame({"row": np.arange(len(start)), "start": start, "end": end})
    points = pd.DataFrame(
        {
            "node": network.point_osm,
            "segment": owners(network.segment_points),
            "fraction": network.point_fraction,
        }
    )
    points["point"] = points.index
    found = rows.merge(points, left_on="start", right_on="node").merge(
        points, left_on=["end", "segment"], right_on=["node", "segment"], suffixes=("", "_end")
    )
    # Two junctions may also be joined by a longer road, and a loop has one node at both ends.
    found["steps"] = (found["point_end"] - found["point"]).abs()
    found = found[found["steps"] > 0].sort_values(["row", "steps"]).drop_duplicates("row")
    if found.empty:
        raise InputError(
            f"{table.source}: none of its {len(rows):,} pairs of nodes lies on a road of this "
            f"city. {SHAPE}. The ids must be those of the map that the city was built from."
        )
    if lost := len(rows) - len(found):
        note(
            f"{table.source}: {lost:,} of {len(rows):,} pairs of nodes are on no road of this city."
        )
    share = (found["fraction_end"] - found["fraction"]).abs()
    return found[["row", "start", "end"]].assign(
        road=2 * found["segment"] + (found["point_end"] < found["point"]),
        metres=share * network.segment_metres[found["segment"]],
    )


def _numbers(table: Table, form: SpeedFormat, column: Column) -> Floats:
    """NaN where blank."""
    cells = table.rows[column]
    with suppress(ValueError, TypeError):  # plain numbers, at once: a week has thousands of columns
        if (
            form.decimal != ","
            and np.isfinite(plainly := cells.to_numpy(object).astype(float)).all()
        ):
            return np.array(plainly)
    text = pd.Series(as_text(cells), dtype="string[pyarrow]")
    values = amounts(cells, table, form.decimal or ("," if text.str.contains(",").any() else "."))
    if len(bad := np.flatnonzero(np.isnan(values) & ~is_blank(as_text(cells)))):
        raise _unreadable(table, column, bad, "a number")
    return values


def _kmh_per_unit(network: Network, table: Table, form: SpeedFormat, column: Column) -> float:
    name = str(column).lower()
    if form.speed_unit or "mph" in name:
        return 1 if form.speed_unit == "kmh" else KMH_PER_MPH
    if re.search(r"(?<![a-z])(m[/_]?s|mps)(?![a-z])", name):
        return 3.6
    if table.has_header and not re.search("km|kph", name) and uses_mph(network.junction_lonlat):
        note(
            f"{table.source}: '{column}' is taken to be in km/h, as OSRM has it. If it is in mph, "
            f"give {table.advice.spell({'speed_unit': 'mph'})}"
        )
    return 1


def _of_one_column(
    network: Network, table: Table, form: SpeedFormat, free: list[Column], metres: Floats
) -> Floats:
    kind, column = measured_column(table, form, free)
    other_unit = "time_unit" if kind == "speed" else "speed_unit"
    note(form.idle(table.source, f"one column of {kind}s", "week_starts", other_unit))
    if not table.has_header and len(free) > 3:
        raise InputError(
            f"{table.source} has {len(free):,} values after each pair of nodes, which are neither "
            "one speed nor a week of them. Give it a header that names the time of each column."
        )
    values = _numbers(table, form, column)
    if len(bad := np.flatnonzero(values < 0)):
        raise _unreadable(table, column, bad, "0 or more")
    if kind == "speed":
        kmh = values * _kmh_per_unit(network, table, form, column)
        check_speeds(table, column, kmh)
    else:
        seconds = np.where(values > 0, values, np.nan) * seconds_per_unit(form, column)
        kmh = 3.6 * metres / seconds
        check_speeds(table, column, 3.6 * metres / (seconds + 1))  # whole seconds are rough
    for back in free:
        if back != column and is_of_the_way_back(back) and may_hold(back, "speed", "cost"):
            note(f"{table.source}: '{back}' is not used. Give the way back a row of its own.")
    return kmh


def _of_a_week(
    network: Network, table: Table, form: SpeedFormat, slots: Slots, period: Period | None
) -> Floats:
    """The speed that gives the mean time over the period. A blank or negative one is unknown."""
    note(form.idle(table.source, "a week of speeds", "time_unit"))
    held = slots.seconds_in(period)
    wanted = sum(b - a for a, b in period.spans) if period else WEEK_S
    if not held.any():
        raise InputError(f"{table.source} has no column of speeds within the period.")
    if held.sum() < wanted:
        note(f"{table.source} covers {held.sum() / wanted:.0%} of the hours that it is used for.")
    if period is None:
        note(
            f"{table.source} has speeds for many times, and each road takes its mean time over "
            "them. To keep the hours apart, add the file once for each period."
        )
    per_unit = _kmh_per_unit(network, table, form, slots.columns[0])
    seconds, paces = np.zeros((2, len(table.rows)))
    fastest, stands = np.zeros(len(table.rows)), np.zeros(len(table.rows), bool)
    for i in np.flatnonzero(held):
        kmh = _numbers(table, form, slots.columns[i]) * per_unit
        seconds += held[i] * (kmh >= 0)
        paces += np.where(kmh >= 0, held[i] / kmh.clip(CRAWL_KMH), 0)
        fastest, stands = np.fmax(fastest, kmh), stands | (kmh == 0)
    check_speeds(table, None, np.where(fastest > 0, fastest, np.where(stands, 0, np.nan)))
    mean: Floats = seconds / np.where(paces > 0, paces, np.nan)
    return mean


def _one_for_each_pair(table: Table, found: pd.DataFrame) -> pd.DataFrame:
    """Of several rows for one pair the last counts, as in OSRM, unless they are of other times."""
    pair, rows = [found["start"], found["end"]], table.rows.loc[found.index]
    if not (again := found.duplicated(["start", "end"], keep="last")).any():
        return found
    timed = (c for c in rows.columns if name_of(c).says("hour", "day", "weekday", "date", "time"))
    varying = [
        repr(column)
        for column in timed
        if not may_hold(column, "speed")
        and "travel" not in plain(column)
        and rows[column].groupby(pair).nunique().max() > 1
    ]
    if not varying:
        note(f"{table.source}: {again.sum():,} rows give way to a later row for the same nodes.")
        return found[~again]
    note(
        f"{table.source} has several rows for a pair of nodes, by {listed(varying)}, and each road "
        "takes their mean time. A period does not choose among them; a filter does, as in "
        + table.advice.wording.spell({"where": "hour>=7"})
    )
    pace = (1 / found["kmh"].clip(CRAWL_KMH)).groupby(pair).transform("mean")
    return found.assign(kmh=1 / pace)[~again]

"""A layer's own driving times, as speeds that hold in every mode."""

import numpy as np

from georoute.arrays import Floats
from georoute.errors import InputError
from georoute.inputs.tables.table import Column
from georoute.inputs.text import plain
from georoute.network.layers.columns import Columns
from georoute.network.layers.reading import RoadFormat
from georoute.network.layers.vocabulary import TIME_COLUMNS
from georoute.network.osm.tag_rules import WayRule

_SECONDS = {"s": 1.0, "min": 60.0, "h": 3600.0}
IMPOSSIBLE_KMH = 200.0  # no road is driven faster


def with_own_times(
    rules: list[WayRule | str], columns: Columns, metres: Floats
) -> list[WayRule | str]:
    """The rule of each row, at the speeds that drive its `metres` in its time.

    A negative time closes that direction, as in pgRouting and ArcGIS.
    """
    if not columns.form.time:
        columns.refuse_without("time", "time_back", "time_unit")
        if (unused := columns.table.find(TIME_COLUMNS)) is not None and columns.form.time is None:
            columns.warnings.append(
                f"The times in '{unused}' are not used: they are worked out from speeds. To use "
                f"them, give {columns.advice.spell({'time': str(unused)})}"
            )
        return rules
    (column,) = columns.candidates("time")
    forward = backward = seconds_in(columns, "time", column, metres)
    if (back := columns.way_back("time", column)) is not None:
        backward = seconds_in(columns, "time_back", back, metres)
        is_open = [isinstance(rule, WayRule) and rule.backward_kmh > 0 for rule in rules]
        if blank := int((np.isnan(backward) & (forward > 0) & is_open).sum()):
            columns.warnings.append(
                f"{blank:,} rows have no time in '{back}', and take that of '{column}' on the way "
                "back. If they are one-way, give them a negative time."
            )
        backward = np.where(np.isnan(backward), forward, backward)
    seconds = np.column_stack([forward, backward])
    kmh = (3.6 * metres[:, None] / seconds).clip(0)
    timed = [_timed(rule, *speeds) for rule, speeds in zip(rules, kmh.tolist(), strict=True)]
    if lacking := sum(isinstance(rule, WayRule) and not rule.timed for rule in timed):
        columns.warnings.append(
            f"{lacking:,} of {len(rules):,} rows have no time in '{columns.form.time}', and take "
            "the speed of their limit or class."
        )
    return timed


def seconds_in(columns: Columns, key: str, column: Column, metres: Floats) -> Floats:
    """Of each row; NaN where the time is blank or 0."""
    unit = columns.form.time_unit or _unit_in_name(column)
    seconds = columns.numbers(column) * _SECONDS[unit]
    seconds[seconds == 0] = np.nan
    if not (driven := seconds > 0).any() and key == "time":
        raise InputError(f"{columns.table.source}: '{column}' holds no times. Name another column.")
    kmh = float(np.median(3.6 * metres[driven] / seconds[driven])) if driven.any() else 0
    if kmh > IMPOSSIBLE_KMH and not columns.form.time_unit:
        raise InputError(
            f"{columns.table.source}: read in {unit}, '{column}' makes most roads faster than "
            f"{kmh:,.0f} km/h. " + columns.advice.give({"time_unit": "min"}, {"time_unit": "h"})
        )
    columns.take(key, column, remark=unit)
    return seconds


def seconds_per_unit(form: RoadFormat, column: Column) -> float:
    return _SECONDS[form.time_unit or _unit_in_name(column)]


def _unit_in_name(column: Column) -> str:
    name = plain(column)
    return "min" if "min" in name else "h" if "hour" in name or name.endswith("hrs") else "s"


def _timed(rule: WayRule | str, forward_kmh: float, backward_kmh: float) -> WayRule | str:
    if isinstance(rule, str):
        return rule
    forward, backward = rule.forward_kmh and forward_kmh, rule.backward_kmh and backward_kmh
    if np.isnan(forward + backward):
        return rule
    if not (forward or backward):
        return "closed in both directions"
    return rule._replace(forward_kmh=forward, backward_kmh=backward, crossing_s=0.0, timed=True)

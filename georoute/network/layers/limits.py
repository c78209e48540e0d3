"""A layer's speed limits, as OSM's tags."""

import numpy as np
import pandas as pd

from georoute.arrays import Floats
from georoute.errors import InputError
from georoute.inputs.tables.table import Column
from georoute.inputs.text import plain
from georoute.network.layers.columns import Columns, as_numbers
from georoute.network.layers.vocabulary import MPH_REGIONS, is_of_the_way_back, may_hold
from georoute.network.osm import tag_values


def limit_tags(columns: Columns, lonlat: Floats) -> dict[str, pd.Series]:
    """`maxspeed` and `maxspeed:backward`, as far as the layer has them."""
    if (column := _column(columns)) is None:
        columns.refuse_without("speed", "speed_back", "speed_unit")
        if not columns.form.time:
            columns.assumed.append("Speeds are the profile's for each class of road.")
        return {}
    tags = {"maxspeed": _limits(columns, "speed", column, lonlat)}
    lacking = int((tags["maxspeed"] == "").sum())
    if lacking and not columns.form.time:
        columns.assumed.append(
            f"{lacking:,} of {len(columns):,} rows have no usable '{column}', and take the speed "
            "of their class."
        )
    if (back := columns.way_back("speed", column)) is not None:
        tags["maxspeed:backward"] = _limits(columns, "speed_back", back, lonlat)
    return tags


def uses_mph(lonlat: Floats) -> bool:
    """Whether speeds may be given in miles an hour where these points lie."""
    lon, lat = np.median(lonlat, axis=0)
    return any(w < lon < e and s < lat < n for w, s, e, n in MPH_REGIONS)


def speed_unit(columns: Columns, column: Column, lonlat: Floats) -> str:
    """As the user, the column's name or its schema gives it, or else as the country has it."""
    name, schema = plain(column), columns.schema_of("speed", column)
    if columns.form.speed_unit or "mph" in name:
        return columns.form.speed_unit or "mph"
    if schema and schema.speed_unit:
        return schema.speed_unit
    is_metric = name.startswith("maxspeed") or "km" in name or "kph" in name
    if not is_metric and uses_mph(lonlat):
        raise InputError(
            f"{columns.table.source}: in this part of the world, '{column}' may be in mph or in "
            "km/h. " + columns.advice.give({"speed_unit": "mph"}, {"speed_unit": "kmh"})
        )
    return "kmh"


def _column(columns: Columns) -> Column | None:
    usual = columns.candidates("speed")
    if columns.is_given("speed"):
        return next(iter(usual), None)
    if columns.form.time:  # its times hold, so a limit is not worth a question about its unit
        usual = [column for column in usual if plain(column) == "maxspeed"]
    else:
        usual += [
            column
            for column in columns.table.rows.columns
            if may_hold(column, "speed")
            and not is_of_the_way_back(column)
            and columns.twin(column) is not None
        ]
    filled = (c for c in usual if columns.text(c).str.contains("[1-9]|[a-z]", case=False).any())
    return next(filled, None)


def _limits(columns: Columns, key: str, column: Column, lonlat: Floats) -> pd.Series:
    text = columns.text(column)
    numbers = as_numbers(text)
    unit = speed_unit(columns, column, lonlat) if (numbers > 0).any() else "kmh"
    kmh = numbers * (tag_values.KMH_PER_MPH if unit == "mph" else 1)
    speeds = text.mask(np.isfinite(kmh), [f"{value:.4f}" for value in kmh])
    columns.take(key, column, remark="mph" if unit == "mph" else "km/h")
    usable = [cell for cell in speeds.unique() if tag_values.speed_kmh(cell)]
    return speeds.where(speeds.isin([*usable, "none"]), "")

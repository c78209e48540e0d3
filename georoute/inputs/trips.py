"""Observed trips: where from, where to, and how long they took."""

from typing import Any, NamedTuple

import numpy as np

from georoute.arrays import Floats
from georoute.errors import InputError, listed
from georoute.inputs import columns
from georoute.inputs.clock import Clock
from georoute.inputs.dates import date_order
from georoute.inputs.formats import TimedFormat
from georoute.inputs.numbers import amounts
from georoute.inputs.points import coordinate_columns, read_points
from georoute.inputs.rows import Ledger
from georoute.inputs.tables import Table, read_table
from georoute.inputs.times import take_apart


class Trips(NamedTuple):
    """One entry for each row of the table; the ledger says which are good."""

    origins: Floats
    destinations: Floats
    seconds: Floats
    ledger: Ledger


def read_trips(source: Any, form: TimedFormat) -> Trips:
    def is_header(cells: list[str]) -> bool:
        return all(coordinate_columns(cells, end) for end in (columns.FROM, columns.TO))

    table = read_table(source, "trips", is_header, form.sheet)
    ledger = Ledger(table)
    ledger.keep_where(form.where)
    if not is_header(list(table.rows.columns)):
        raise InputError(
            f"{table.source} needs the columns from_lon, from_lat, to_lon and to_lat. It has: "
            f"{listed(list(table.rows.columns), 20)}."
        )
    ends = [
        read_points(table, coordinate_columns(table.rows.columns, end), form.crs)
        for end in (columns.FROM, columns.TO)
    ]
    for points in ends:
        ledger.reject_placeless(points)
    seconds = _seconds(table, form)
    ledger.reject(~np.isfinite(seconds), "no readable duration")
    ledger.reject(seconds <= 0, "duration of zero or less")
    ledger.require_some()
    return Trips(ends[0].lonlat, ends[1].lonlat, seconds, ledger)


def _seconds(table: Table, form: TimedFormat) -> Floats:
    for names, unit in ((columns.SECONDS, 1), (columns.MINUTES, 60)):
        if (column := table.find(names)) is not None:
            return unit * amounts(table.rows[column], table.source)
    ends = table.find(columns.DEPARTED), table.find(columns.ARRIVED)
    if None in ends:
        raise InputError(
            f"{table.source} needs a column named seconds or minutes, or the times departed and "
            f"arrived. It has: {listed(list(table.rows.columns), 20)}."
        )
    departed, arrived = (take_apart(table.rows[column]) for column in ends)
    if not departed.has_dates:
        return (arrived.seconds - departed.seconds) % 86400
    order = form.date_order or date_order(departed.dates + arrived.dates, table.source)
    clock = Clock(departed, order, form.timezone)
    return clock.moments(arrived) - clock.moments(departed)

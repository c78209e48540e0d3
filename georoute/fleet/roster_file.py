"""Reads a roster from a table as people keep one."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from georoute.arrays import Bools, Floats
from georoute.errors import InputError, TooLargeError, listed, note
from georoute.fleet.crews import Crew
from georoute.fleet.roster import MOST_CREWS, UNHOUSED, Roster, first_monday_s
from georoute.fleet.vehicles import AMBULANCES, VehicleType
from georoute.inputs.formats import DateOrder, RosterFormat, TableSource, with_settings
from georoute.inputs.roles.words import name_of
from georoute.inputs.tables.ledger import Ledger
from georoute.inputs.tables.reading import read_table
from georoute.inputs.tables.table import Column, Table
from georoute.inputs.text import plain
from georoute.inputs.values.dates import date_order
from georoute.inputs.values.numbers import amounts, as_label, as_text, is_blank, required
from georoute.inputs.values.time_zones import LocalClock
from georoute.inputs.values.times import Written, take_apart
from georoute.inputs.values.week import DAY_S, WEEK_S, weekdays

_USUAL = {
    "start": ("start", "startutc", "starts", "starttime", "shiftstart", "begin", "from", "on"),
    "end": ("end", "endutc", "ends", "endtime", "shiftend", "finish", "until", "to", "off"),
    "hours": ("hours", "length", "duration", "shifthours"),
    "date": ("date", "shiftdate"),
    "days": ("days", "day", "weekdays", "weekday"),
    "unit": ("unit", "unitid", "crew", "callsign", "vehicle", "ambulance", "name"),
    "ambulances": ("ambulances", "count", "units", "crews"),
    "type": ("type", "unittype", "level", "skill"),
    "station": ("station", "base", "home"),
}
_ROUNDING_S = 180  # of hours that are written with one decimal
_A_MONDAY_S = 4 * DAY_S  # from 1970


def read_roster(
    source: TableSource,
    form: RosterFormat,
    clock: LocalClock | None = None,
    types: Sequence[VehicleType] = AMBULANCES,
) -> Roster:
    """With a crew for each row and vehicle. `clock` is that of the calls, to which times with a
    zone are set. The first of the `types` is that of a row which names none.
    """
    file, form = with_settings(source, form, "The roster")
    wanted = {plain(form.start)} if form.start else set(_USUAL["start"])
    table = read_table(file, "roster", form, lambda cells: bool(wanted & set(map(plain, cells))))
    table.refuse_misshapen()
    note(form.idle(table.source, "a roster", "crs", "axis_order"))
    table.rows = table.rows[Ledger.filtered(table, form).good]
    columns = _Columns(table, form)
    starts, ends, dated = _times(table, columns, form, clock)
    counts = columns.counts()
    units, kinds, stations, days = map(columns.texts, ("unit", "type", "station", "days"))
    by_name = {"": types[0]} | {plain(vehicle.name): vehicle for vehicle in types}
    homes = {name: i for i, name in enumerate(dict.fromkeys(filter(None, stations)))}
    if (total := counts[[not unit for unit in units]].sum()) > MOST_CREWS:
        raise TooLargeError(f"{table.source} has {total:,.0f} crews; the limit is {MOST_CREWS:,}.")
    first = float(np.nan_to_num(starts).min(initial=np.inf)) - _A_MONDAY_S
    zero, crews = first_monday_s(first) + _A_MONDAY_S if dated else 0.0, list[Crew]()
    for i, row in enumerate(table.rows.index):
        if not 0 < ends[i] - starts[i] <= (np.inf if dated else WEEK_S):
            raise InputError(
                f"{table.at(row)}: the shift has no readable start and end, or ends before it "
                "starts. Write times such as 07:30 or 2024-03-01 07:30."
            )
        if counts[i] < 0 or counts[i] % 1 or (units[i] and counts[i] > 1):
            raise InputError(
                f"{table.at(row)}: ambulances should be a whole number, and 1 if a unit is named."
            )
        if plain(kinds[i]) not in by_name:
            raise InputError(
                f"{table.at(row)}: the type should be {' or '.join(t.name for t in types)}, not "
                f"{kinds[i]!r}. To ignore the column, set {table.advice.spell({'type': ''})}."
            )
        offsets = [-zero] if dated else [day * DAY_S for day in weekdays(days[i], table.at(row))]
        shifts = tuple((float(starts[i] + by), float(ends[i] + by)) for by in offsets)
        home, vehicle = homes.get(stations[i], UNHOUSED), by_name[plain(kinds[i])]
        crews += [Crew(units[i], home, vehicle, shifts, weekly=not dated)] * int(counts[i])
    if unused := [str(c) for c in table.rows.columns if c not in columns.found.values()]:
        note(f"{table.source}: the roster's columns {listed(unused)} were not used.")
    return Roster(crews, list(homes), pd.Timestamp(zero, unit="s") if dated else None, table.source)


class _Columns:
    def __init__(self, table: Table, form: RosterFormat) -> None:
        self._table, self._form = table, form
        self.found: dict[str, Column] = {}
        for key, usual in _USUAL.items():
            named = getattr(form, key)
            column = table.find(usual) if named is None else named and table.named(named)
            if column:
                self.found[key] = column
        if "start" not in self.found or not {"end", "hours"} & self.found.keys():
            cure = table.advice.spell({"start": "COLUMN", "end": "COLUMN"})
            raise InputError(
                f"{table.source} needs the columns start, and end or hours. It has "
                f"{listed(list(map(repr, table.rows.columns)), 20)}. Name them: {cure}"
            )

    def texts(self, key: str) -> list[str]:
        if key not in self.found:
            return [""] * len(self._table.rows)
        return list(as_label(self._table.rows[self.found[key]]).to_pylist())

    def counts(self) -> Floats:
        """The ambulances of each row; 1 where that is left blank."""
        counts = self.numbers("ambulances")
        if (column := self.found.get("ambulances")) is not None:
            cells = self._table.rows[column]
            given = ~is_blank(as_text(cells))
            required(counts[given], cells[given], self._table)
        return np.nan_to_num(counts, nan=1)

    def numbers(self, key: str) -> Floats:
        if key not in self.found:
            return np.full(len(self._table.rows), np.nan)
        return amounts(self._table.rows[self.found[key]], self._table, self._form.decimal)


def _times(
    table: Table, columns: _Columns, form: RosterFormat, clock: LocalClock | None
) -> tuple[Floats, Floats, bool]:
    """Starts and ends, and whether they have dates. An end without one is the next such time."""
    written: dict[str, Written] = {
        key: take_apart(table.rows[columns.found[key]])
        for key in ("start", "end", "date", "days")
        if key in columns.found
    }
    start, end = written["start"], written.get("end")
    dated_by = next((k for k in ("date", "days") if k in written and written[k].has_dates), None)
    if dated_by:
        start = start.on_dates_of(written[dated_by])
    _note_idle_days(table, columns, written, dated_by, start.has_dates)
    starts, ends = start.seconds, np.full(len(start.seconds), np.nan)
    if start.has_dates:
        texts = start.dates + (end.dates if end else [])
        order = form.date_order or date_order(texts, table.source, table.advice)
        starts = start.wall_clock(order)
        ends = end.wall_clock(order) if end and end.has_dates else ends
        if dated_by and len(other := np.flatnonzero(_differ(written["start"], starts, order))):
            note(
                f"{table.at(table.rows.index[other[0]])}: the starts have other dates than "
                f"{columns.found[dated_by]!r}, whose dates were taken. To go by the starts, set "
                f"{table.advice.spell({dated_by: ''})}."
            )
    else:
        note(form.idle(table.source, "a roster without dates", "date_order"))
    if end and not end.has_dates:
        midnight = np.array([text in ("24:00", "24:00:00") for text in columns.texts("end")])
        length = (np.where(midnight, 0, end.seconds) - starts) % DAY_S
        ends = starts + np.where(length == 0, DAY_S, length)
    by_hours = starts + np.round(3600 * columns.numbers("hours"))
    if len(other := np.flatnonzero(np.abs(by_hours - ends) > _ROUNDING_S)):
        by_end, stated = ((times - starts)[other[0]] / 3600 for times in (ends, by_hours))
        note(
            f"{table.at(table.rows.index[other[0]])}: the shift lasts {by_end:g} hours by its end, "
            f"and {stated:g} by {columns.found['hours']!r}. The ends were taken. To go by the "
            f"hours, set {table.advice.spell({'end': ''})}."
        )
    end_offset = start.offset if end is None else np.where(np.isnan(ends), start.offset, end.offset)
    times = np.array([starts, np.where(np.isnan(ends), by_hours, ends)])
    offsets = np.array([start.offset, np.where(np.isnan(end_offset), start.offset, end_offset)])
    if name_of(columns.found["start"]).says("utc"):
        offsets = np.nan_to_num(offsets)
    starts, ends = _on_the_local_clock(table, form, times, offsets, clock, start.has_dates)
    return starts, ends, start.has_dates


def _on_the_local_clock(
    table: Table,
    form: RosterFormat,
    times: Floats,
    offsets: Floats,
    clock: LocalClock | None,
    dated: bool,
) -> Floats:
    """Times as they were written, of which those with an offset or a zone are converted.

    Weekly times keep the difference between the two clocks that there is at the first call.
    """
    roster_clock = None if form.timezone is None else LocalClock.of_zone(form.timezone)
    clock = clock or roster_clock
    if clock is None:
        if (offsets == 0).any():
            note(
                f"{table.source}: times are marked as UTC and their hours are used as written. If "
                "they truly are UTC, name the local zone: "
                + table.advice.spell({"timezone": "ZONE"})
            )
        return times
    if (
        roster_clock is not None
        and roster_clock.zone == clock.zone
        and not np.isfinite(offsets).any()
    ):
        return times
    wall = times if dated else np.full(times.shape, clock.since)
    if roster_clock is not None:
        offsets = np.where(np.isnan(offsets), roster_clock.offsets_on_the_wall(wall), offsets)
    return times + np.nan_to_num(clock.offsets_at(wall - offsets) - offsets)


def _differ(written: Written, starts: Floats, order: DateOrder) -> Bools:
    """The rows whose start was written with another date than it was given."""
    differs: Bools = written.dated & (np.abs(written.wall_clock(order) - starts) > 0)
    return differs


def _note_idle_days(
    table: Table, columns: _Columns, written: dict[str, Written], dated_by: str | None, dated: bool
) -> None:
    """Warn of a column that seems to say on which days the shifts are, and does not."""
    filled = [key for key in ("date", "days") if key in written and not written[key].blank.all()]
    if "date" in filled and dated_by != "date":
        note(
            f"{table.source}: {columns.found['date']!r} holds no dates and was not used. Write "
            "dates such as 2024-03-01, and weekdays in a column named days."
        )
    if "days" in filled and dated and dated_by != "days":
        note(
            f"{table.source} has dates, so each row is one shift and {columns.found['days']!r} was "
            "not used. For shifts that come again every week, leave out the dates."
        )

"""When observed trips departed, and how long they took."""

from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from georoute.arrays import Floats, Ints
from georoute.errors import InputError, listed, note
from georoute.inputs.formats import DateOrder, TripFormat
from georoute.inputs.roles.sample import Sample
from georoute.inputs.roles.time_columns import TIME_WORDS, Stamp, TimeColumns, has_dummy_clock
from georoute.inputs.roles.words import name_of
from georoute.inputs.tables.table import Column
from georoute.inputs.values.dates import date_order
from georoute.inputs.values.durations import lengths
from georoute.inputs.values.numbers import amounts
from georoute.inputs.values.time_zones import Timeline
from georoute.inputs.values.times import Written
from georoute.inputs.values.week import DAY_S

_UNITS = {"seconds": 1, "minutes": 60}
_CLOCK_KEYS = ("date_order", "timezone")
_STARTS = ("depart", "en_route", "pickup", "from", "response")
_ENDS = ("on_scene", "arrive", "dropoff", "to")
_OF_A_TRIP = ("travel", "duration", "time", "count")  # the last is for "total"
_WITH_COLONS = r".*\d:\d\d.*"
_USUAL_KMH = (3, 130)  # in a straight line; 60 times the one is above the other
_EPOCH_WEEKDAY = 3  # 1 January 1970 was a Thursday


class Departures(NamedTuple):
    """On the local clock. NaN is not known."""

    in_day_s: Floats
    day: Floats  # since 1970

    @property
    def in_week_s(self) -> Floats:
        """From Monday at midnight."""
        return (self.day + _EPOCH_WEEKDAY) % 7 * DAY_S + self.in_day_s

    def take(self, rows: Ints) -> Self:
        return type(self)(self.in_day_s[rows], self.day[rows])


def trip_times(
    sample: Sample, form: TripFormat, places: set[Column], straight_m: Floats
) -> tuple[Floats, Departures]:
    """The seconds of each row, and its departure. `places` are the columns of its ends."""
    table = sample.table
    duration = _duration_in_a_unit(sample, form)
    found = TimeColumns(sample, places | ({duration[0]} if duration else set()))
    start, end = _stamps(found, form)
    if duration is None and start and end:
        departed, arrived = start.read(table.rows), end.read(table.rows)
        return _between(sample, form, departed, arrived)
    column, unit_s = duration or _duration_of_any_unit(found, form, straight_m)
    seconds = _lengths(sample, column, unit_s, form)
    if (stamp := start or end) is None:
        note(form.idle(table.source, "trips without times of departure", *_CLOCK_KEYS))
        if others := [stamp for stamp in found.stamps if not stamp.name.says("aside")]:
            note(
                f"{table.source}: no column is clearly the departure, so no hours are learnt. "
                + table.advice.give(*({"departed": str(stamp.clock[0])} for stamp in others[:3]))
            )
        return seconds, Departures(*np.full((2, len(seconds)), np.nan))
    written = stamp.read(table.rows)
    try:
        order = form.date_order or date_order(written.dates, table.source, table.advice)
    except InputError as error:
        note(f"{error} Until then, only the time of day is used.")
        written, order = written.without_dates(), "dmy"
    return seconds, _departures(sample, form, written, order, 0 * seconds if start else seconds)


def _stamps(found: TimeColumns, form: TripFormat) -> tuple[Stamp | None, Stamp | None]:
    """The departure and the arrival. A lone time is the departure, unless its name objects."""

    def chosen(named: str | None, words: tuple[str, ...], others: tuple[str, ...]) -> Stamp | None:
        if named:
            if (stamp := found.named(column := found.sample.table.named(named))) is None:
                raise InputError(
                    f"{found.sample.table.source}: {found.sample.shown(column)} holds no times of "
                    "day. Name a column with such as 2024-03-08 14:05:10."
                )
            return stamp
        matching = [stamp for word in words for stamp in found.stamps if stamp.name.says(word)]
        return min(matching, key=lambda stamp: stamp.name.says(*others), default=None)

    def dated(stamp: Stamp | None, words: tuple[str, ...]) -> Stamp | None:
        if stamp is None or stamp.date or not found.dates:
            return stamp
        matching = [date for date in found.dates if name_of(date[0]).says(*words)]
        return replace(stamp, date=matching[0]) if matching else stamp

    start, end = chosen(form.departed, _STARTS, _ENDS), chosen(form.arrived, _ENDS, _STARTS)
    if start == end and not form.arrived:
        end = None
    rest = [stamp for stamp in found.stamps if stamp != end and not stamp.name.says("aside")]
    if start is None and len(rest) == 1 and not (end and rest[0].name.besides(*TIME_WORDS)):
        start = rest[0]
    return dated(dated(start, _STARTS), TIME_WORDS), dated(end, _ENDS)


def _duration_in_a_unit(sample: Sample, form: TripFormat) -> tuple[Column, int] | None:
    """A column with its unit in seconds: as the user named it, or as its own name says."""
    for key, unit_s in _UNITS.items():
        if named := getattr(form, key):
            return sample.table.named(named), unit_s
    if form.arrived and form.departed:
        return None
    names = {column: name_of(column) for column in sample.columns}
    has_hour = any(name.says("hour") and not name.besides("hour") for name in names.values())
    matching = [
        (column, unit_s)
        for key, unit_s in _UNITS.items()
        for column, name in names.items()
        if name.says(key) and not name.besides(key, *_OF_A_TRIP)
    ]
    # Beside a column of hours, a bare "minute" may be part of a time of day.
    return min(matching, key=lambda o: has_hour and not names[o[0]].says(*_OF_A_TRIP), default=None)


def _duration_of_any_unit(
    found: TimeColumns, form: TripFormat, straight_m: Floats
) -> tuple[Column, int]:
    """A column such as "trip_duration", in the one unit that gives the trips a possible speed."""
    sample, table = found.sample, found.sample.table
    stamped = {column for stamp in found.stamps for column in stamp.columns}
    for column in sample.columns:
        name = name_of(column)
        if column in stamped or not name.says("duration", "travel") or name.besides(*_OF_A_TRIP):
            continue
        if not name.says("duration", "time"):
            continue
        if sample.share(column, _WITH_COLONS) > 0.5:
            return column, 1
        if len(sample.numbers(column)):
            values = _lengths(sample, column, 1, form)
            known = sample.kept & (values > 0) & np.isfinite(straight_m)
            kmh = 3.6 * np.median(straight_m[known] / values[known]) if known.any() else 0
            for key, unit_s in _UNITS.items():
                if _USUAL_KMH[0] <= kmh / unit_s <= _USUAL_KMH[1]:
                    note(
                        f"{table.source}: {column!r} is read as {key}, which gives the trips "
                        f"{kmh / unit_s:.0f} km/h in a straight line."
                    )
                    return column, unit_s
    choices = [
        (f"{sample.shown(column)} in {key}", {key: str(column)})
        for column in sample.columns
        if len(sample.numbers(column)) and not name_of(column).says("lon", "lat", "x", "y", "id")
        for key in _UNITS
    ]
    raise InputError(
        f"{table.source} needs a column named seconds or minutes, or the times departed and "
        f"arrived. It has {listed(list(map(repr, sample.columns)), 20)}. Choose:"
        + table.advice.menu(
            [*choices[:8], ("two times", {"departed": "COLUMN", "arrived": "COLUMN"})]
        )
    )


def _lengths(sample: Sample, column: Column, unit_s: int, form: TripFormat) -> Floats:
    cells = sample.table.rows[column]
    if sample.share(column, _WITH_COLONS) > 0.5:
        return lengths(cells)
    return unit_s * amounts(cells, sample.table, form.decimal)


def _between(
    sample: Sample, form: TripFormat, departed: Written, arrived: Written
) -> tuple[Floats, Departures]:
    table = sample.table
    order = form.date_order or date_order(
        departed.dates + arrived.dates, table.source, table.advice
    )
    if departed.has_dates and arrived.has_dates:
        timeline = Timeline(departed, order, form.timezone)
        seconds = timeline.moments(arrived) - timeline.moments(departed)
    else:
        seconds = (arrived.seconds - departed.seconds) % DAY_S
    return seconds, _departures(sample, form, departed, order, 0 * seconds)


def _departures(
    sample: Sample, form: TripFormat, written: Written, order: DateOrder, earlier_s: Floats
) -> Departures:
    """That many seconds before the times that are written."""
    source, earlier_s = sample.table.source, np.nan_to_num(earlier_s)
    if not written.has_dates:
        note(form.idle(source, "times without dates", *_CLOCK_KEYS))
        return Departures((written.seconds - earlier_s) % DAY_S, np.full(len(earlier_s), np.nan))
    timeline = Timeline(written, order, form.timezone)
    if form.timezone is None and timeline.offsets.tolist() == [0]:
        note(
            f"{source}: the departures are in UTC, and their hours are learnt so. For local hours, "
            "name the time zone. " + sample.table.advice.give({"timezone": "Europe/Madrid"})
        )
    day, in_day_s = np.divmod(timeline.local(timeline.moments(written), written) - earlier_s, DAY_S)
    return Departures(np.nan * day if has_dummy_clock(written) else in_day_s, day)

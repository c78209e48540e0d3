"""Observed trips: where from, where to, and how long they took."""

from typing import NamedTuple

import numpy as np

from georoute.arrays import Floats
from georoute.errors import InputError, listed, note
from georoute.inputs.formats import TableSource, TripFormat, with_settings
from georoute.inputs.locating.georeference import Georeferencer
from georoute.inputs.roles.place_columns import PlaceColumns, find_places
from georoute.inputs.roles.sample import Sample
from georoute.inputs.roles.words import name_of
from georoute.inputs.tables.ledger import Ledger
from georoute.inputs.tables.reading import read_table
from georoute.inputs.tables.table import Column
from georoute.inputs.values.dates import date_order
from georoute.inputs.values.durations import lengths
from georoute.inputs.values.numbers import amounts
from georoute.inputs.values.projections import Mapped
from georoute.inputs.values.time_zones import Timeline
from georoute.inputs.values.times import take_apart

_ENDS = {"from": ("from", "unit"), "to": ("to", "incident", "call", "arrive")}
_UNITS = {"seconds": 1, "minutes": 60}
_CLOCK_KEYS = ("date_order", "timezone")


class Trips(NamedTuple):
    """One entry for each row of the table; the ledger says which are good."""

    origins: Floats
    destinations: Floats
    seconds: Floats
    ledger: Ledger


def read_trips(source: TableSource, form: TripFormat, city: Mapped | None = None) -> Trips:
    files, form = with_settings(source, form, "The trips")

    def is_header(cells: list[str]) -> bool:
        return all(any(name_of(cell).says(*words) for cell in cells) for words in _ENDS.values())

    table = read_table(files, "trips", form, is_header, several=True)
    ledger = Ledger.filtered(table, form, repeats=False)
    sample = Sample(table, ledger.good)
    earth = Georeferencer(sample, form, city)
    origins, destinations = (
        earth.locate(_end(sample, form, end), is_named=bool(getattr(form, f"{end}_lon")))
        for end in _ENDS
    )
    for text in [*origins.notes, *destinations.notes, earth.unused_crs()]:
        note(text)
    for points in (origins, destinations):
        ledger.reject_placeless(points.lonlat, points.blank)
    seconds = _seconds(sample, form)
    ledger.reject(~np.isfinite(seconds), "no readable duration")
    ledger.reject(seconds <= 0, "duration of zero or less")
    ledger.require_some()
    return Trips(origins.lonlat, destinations.lonlat, seconds, ledger)


def _end(sample: Sample, form: TripFormat, end: str) -> PlaceColumns:
    """The coordinates of the trips' start or end."""
    table, keys = sample.table, (f"{end}_lon", f"{end}_lat")
    if getattr(form, keys[0]):
        return PlaceColumns(tuple(table.named(getattr(form, key)) for key in keys), keys=keys)
    found = [place._replace(keys=keys) for place in find_places(sample)]
    other_words = _ENDS["to" if end == "from" else "from"]
    for word in _ENDS[end]:
        if own := [place for place in found if place.says(word)]:
            return own[0]
    # Of two places, one of which says which end it is, the other is the other end.
    if len(found) == 2 and len(rest := [p for p in found if not p.says(*other_words)]) == 1:
        return rest[0]
    choices = [(sample.shown(*p.columns), p.settings) for p in found if len(p.columns) == 2]
    choices = choices or [("any two columns", dict.fromkeys(keys, "COLUMN"))]
    raise InputError(
        f"{table.source} needs the columns from_lon, from_lat, to_lon and to_lat, and has "
        f"{listed(list(map(repr, sample.columns)), 20)}. Choose where the trips go {end}:"
        + table.advice.menu(choices[:8])
    )


def _seconds(sample: Sample, form: TripFormat) -> Floats:
    table = sample.table
    for key, unit in _UNITS.items():
        if named := getattr(form, key):
            return _lengths(sample, table.named(named), unit, form)
    if form.departed and form.arrived:
        return _between(sample, table.named(form.departed), table.named(form.arrived), form)
    for key, unit in _UNITS.items():
        for column in sample.columns:
            name = name_of(column)
            if name.says(key) and not name.besides(key, "travel", "duration", "time"):
                return _lengths(sample, column, unit, form)
    timed = [c for c in sample.columns if sample.share(c, r".*\d:\d\d.*|\d{9,}|\d{5}\.\d+") > 0.5]
    starts, ends = (
        [column for word in words for column in timed if name_of(column).says(word)]
        for words in (("depart", "en_route", "from", "response"), ("on_scene", "arrive", "to"))
    )
    if starts and ends and starts[0] != ends[0]:
        return _between(sample, starts[0], ends[0], form)
    numeric = [c for c in sample.columns if len(sample.numbers(c))]
    choices = [
        (f"{sample.shown(column)} in {key}", {key: str(column)})
        for column in numeric
        if not name_of(column).says("lon", "lat", "x", "y", "id")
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
    note(form.idle(sample.table.source, "trips with a column of durations", *_CLOCK_KEYS))
    cells = sample.table.rows[column]
    if sample.share(column, r".*\d:\d\d.*") > 0.5:
        return lengths(cells)
    return unit_s * amounts(cells, sample.table, form.decimal)


def _between(sample: Sample, start: Column, end: Column, form: TripFormat) -> Floats:
    table = sample.table
    departed, arrived = (take_apart(table.rows[column]) for column in (start, end))
    if not (departed.has_dates and arrived.has_dates):
        note(form.idle(table.source, "times without dates", *_CLOCK_KEYS))
        return (arrived.seconds - departed.seconds) % 86400
    order = form.date_order or date_order(
        departed.dates + arrived.dates, table.source, table.advice
    )
    timeline = Timeline(departed, order, form.timezone)
    return timeline.moments(arrived) - timeline.moments(departed)

"""A posting table: the posts to staff, for each part of the week and each number of free units."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from georoute.errors import InputError, listed, note
from georoute.inputs.formats import TableFormat
from georoute.inputs.tables.reading import read_table
from georoute.inputs.tables.table import Table
from georoute.inputs.text import plain
from georoute.inputs.values.numbers import amounts, as_label
from georoute.inputs.values.week import WEEKDAYS, weekdays

COLUMNS = ("days", "start", "end", "type", "free_units", "post", "name", "lon", "lat")
_ON_THE_HOUR = re.compile(r"(?:.*[ T](?=\d+:))?(\d\d?)(?:[:.]00){0,2}\s*(am|pm)?")


class PartOfWeek(NamedTuple):
    """From `start` o'clock on each of the `days`, 0 being Monday, to the next `end` o'clock."""

    days: tuple[int, ...] = tuple(range(7))
    start: int = 0
    end: int = 0

    @property
    def hours(self) -> list[int]:
        """Of the week, from 0."""
        length = (self.end - self.start) % 24 or 24
        return [(24 * day + self.start + h) % 168 for day in self.days for h in range(length)]

    @property
    def days_as_text(self) -> str:
        names = [WEEKDAYS[day] for day in self.days]
        in_a_row = len(names) > 1 and self.days[-1] - self.days[0] == len(names) - 1
        return f"{names[0]}-{names[-1]}" if in_a_row else " ".join(names)


class Post(NamedTuple):
    number: str  # by which a dispatcher calls it
    name: str
    lonlat: tuple[float, float] | None  # None: the station of that name


class Posting(NamedTuple):
    """One row of the file. Of the rows for one case, the earlier post is filled first."""

    when: PartOfWeek
    type: str  # "ALS" or "BLS" if it counts only those units; else empty
    free_units: int
    post: Post


@dataclass(frozen=True)
class PostingTable:
    source: str  # for messages
    postings: tuple[Posting, ...]

    @property
    def changes_by_hour(self) -> bool:
        return any(len(when.hours) < 168 for when in {posting.when for posting in self.postings})

    def as_frame(self) -> pd.DataFrame:
        """As it is written to a file."""
        rows = [
            (
                *(when.days_as_text, f"{when.start:02}:00", f"{when.end:02}:00", kind, free),
                *(post.number, post.name, *(post.lonlat or (np.nan, np.nan))),
            )
            for when, kind, free, post in self.postings
        ]
        table = pd.DataFrame(rows, columns=list(COLUMNS))
        return table if table["type"].any() else table.drop(columns="type")


def read_posting_table(file: Path) -> PostingTable:
    table = read_table(file, "posting table", TableFormat(), _is_header)
    found = {key: column for key in COLUMNS if (column := table.find([plain(key)])) is not None}
    if "free_units" not in found or not ("name" in found or {"lon", "lat"} <= found.keys()):
        raise InputError(
            f"{table.source} needs the columns free_units, and name or else lon and lat. It has "
            f"{listed(list(map(repr, table.rows.columns)), 20)}."
        )
    table.refuse_misshapen()
    if unused := [str(column) for column in table.rows.columns if column not in found.values()]:
        note(f"{table.source}: the posting table's columns {listed(unused)} were not used.")
    cells = pd.DataFrame(
        {key: as_label(table.rows[column]).to_pylist() for key, column in found.items()},
        table.rows.index,
    ).reindex(columns=list(COLUMNS), fill_value="")
    for key in {"lon", "lat"} & found.keys():
        mark = "," if cells[key].str.contains(",").any() else "."
        cells[f"{key}_degrees"] = amounts(table.rows[found[key]], table, mark)
    known: dict[str, Post] = {}
    postings = [_posting(table, row, line, known) for row, line in cells.iterrows()]
    return PostingTable(file.name, tuple(postings))


def _is_header(cells: list[str]) -> bool:
    return "freeunits" in map(plain, cells)


def _posting(table: Table, row: int, cells: pd.Series, known: dict[str, Post]) -> Posting:
    where = table.at(row)
    if not (cells["free_units"].isdecimal() and int(cells["free_units"])):
        raise InputError(f"{where}: free_units should be 1 or more, not {cells['free_units']!r}.")
    if (kind := cells["type"].upper()) not in ("", "ALS", "BLS"):
        raise InputError(f"{where}: the type should be ALS, BLS or empty, not {cells['type']!r}.")
    start, end = (_hour(cells[key], f"{where}: {key}") for key in ("start", "end"))
    when = PartOfWeek(tuple(weekdays(cells["days"], where)), start, end)
    return Posting(when, kind, int(cells["free_units"]), _post(cells, where, known))


def _hour(text: str, where: str) -> int:
    written = _ON_THE_HOUR.fullmatch((text or "0").lower().replace("t", " "))
    if written is None or int(written[1]) > (12 if written[2] else 24):
        raise InputError(f"{where} should be a whole hour such as 07:00, not {text!r}.")
    return int(written[1]) % (12 if written[2] else 24) + 12 * (written[2] == "pm")


def _post(cells: pd.Series, where: str, known: dict[str, Post]) -> Post:
    """A number that an earlier row explains needs nothing more."""
    lonlat = None
    if cells["lon"] or cells["lat"]:
        lonlat = float(cells.get("lon_degrees", np.nan)), float(cells.get("lat_degrees", np.nan))
        if not (abs(lonlat[0]) <= 180 and abs(lonlat[1]) <= 90):
            raise InputError(f"{where}: lon and lat should be degrees. Correct or remove both.")
    post = Post(cells["post"], cells["name"], lonlat)
    if (earlier := known.get(post.number)) is not None:
        if post.name not in ("", earlier.name) or lonlat not in (None, earlier.lonlat):
            raise InputError(
                f"{where}: post {post.number} is {earlier.name or earlier.lonlat!r} in an earlier "
                "row. Give this place a number of its own, or clear its name, lon and lat."
            )
        return earlier
    if not (post.name or lonlat):
        raise InputError(f"{where} names no place. Give a station's name, or lon and lat.")
    return known.setdefault(post.number, post) if post.number else post

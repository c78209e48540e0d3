"""Columns of moments in time, in any usual spelling, with or without an offset from UTC.

A column is cut into "date and hour", "minute" and "the rest". Each part has few distinct values
however long the log is, so only those are parsed.
"""

import re
import unicodedata
from collections.abc import Callable
from datetime import datetime, timedelta
from math import nan
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from georoute.arrays import Bools, Floats, Ints
from georoute.inputs.formats import DateOrder
from georoute.inputs.values.dates import ORDERS, day_number
from georoute.inputs.values.numbers import as_text

_HEAD = re.compile(r"(?:(.*?)(?:[\s,]+|(?<=\d)[T_]))?(\d{1,2})", re.DOTALL)
_HALF_DAY = r"(?:([ap])\.?\s?m\b\.?)"
# EST and the like are not unique, so such a time counts as written, on the local clock.
_ZONE = r"(?:(?:UTC|GMT)?\s*([+-])(\d\d?):?(\d\d)?|(Z|UTC|GMT)|[A-Z]{1,3}T\b)"
_REST = re.compile(rf"(?::(\d\d(?:[.,]\d+)?))?\s*{_HALF_DAY}?\s*(?:h|hs|hrs|uhr)?\s*{_ZONE}?", re.I)
_CLOCK = re.compile(
    rf"(?<![\d.:/-])(\d\d?)(?:[:h.]\s?(\d\d)(?:[:.](\d\d))?(?![\d./-])|(?=\s*[ap]\.?\s?m\b))"
    rf"\s*({_HALF_DAY}?\s*(?:uhr)?\s*{_ZONE}?)",
    re.I,
)
_HALF_DAY_FIRST = re.compile(
    r"(?:(오전|午前|上午|凌晨|\bAM)|오후|午後|下午|晚上|\bPM)\s*(?=\d\d?$)"
)
_CLOCK_IN_WORDS = re.compile(
    r"(\d\d?)\s*[時时시点點]\s*(?:(\d\d?)\s*[分분]?\s*(?:(\d\d?)\s*[秒초]?)?)?$"
)
_SHORT_CLOCK = re.compile(r"(?<![\d:])(\d\d?):(\d\d?)(?::(\d\d?))?(?![\d:])")
_DUMMY_DAYS = (-1, 0, 47481)  # 31 December 1969, 1 January 1970, 31 December 2099
_EXCEL_DAYS = (18_000, 75_000)  # from 1950 to 2105


class Written(NamedTuple):
    """A column taken apart. Whether the day or the month comes first is still open."""

    dates: list[str]
    date: Ints  # of each row, in `dates`
    seconds: Floats  # since midnight; NaN if there is no such time of day
    offset: Floats  # seconds ahead of UTC; NaN if none is written
    blank: Bools

    def wall_clock(self, order: DateOrder) -> Floats:
        """Seconds since 1970 as the clock on the wall showed them; NaN if unreadable."""
        days = np.array([day_number(text, order) for text in self.dates], float)
        days[np.isin(days, _DUMMY_DAYS)] = nan
        seconds: Floats = days[self.date] * 86400 + self.seconds
        return seconds

    def on_dates_of(self, other: "Written") -> "Written":
        """These times of day on another column's dates."""
        return self._replace(dates=other.dates, date=other.date, blank=self.blank | other.blank)

    def take(self, rows: Ints) -> "Written":
        date, seconds, offset, blank = self.date, self.seconds, self.offset, self.blank
        return Written(self.dates, date[rows], seconds[rows], offset[rows], blank[rows])

    def without_dates(self) -> "Written":
        return self._replace(dates=[""], date=np.zeros_like(self.date))

    @property
    def dated(self) -> Bools:
        """The rows that have a date, other than one that programs write for "none"."""
        real = [
            any(day_number(text, order) not in (None, *_DUMMY_DAYS) for order in ORDERS[:2])
            or (day_number(text, "dmy") is None and day_number(text, "ymd") is not None)
            for text in self.dates
        ]
        return np.array(real, bool)[self.date]

    @property
    def has_dates(self) -> bool:
        return bool(self.dated.any())

    @property
    def has_clock(self) -> bool:
        return bool((self.seconds > 0).any())


def take_apart(column: pd.Series) -> Written:
    if pd.api.types.is_datetime64_any_dtype(column):
        return _typed(column)
    text = as_text(column)
    blank = np.asarray(pc.utf8_length(text)) == 0
    written = _parts(text, blank)
    odd = np.isnan(written.seconds) & ~blank
    if not odd.any():
        return written
    unusual = pc.dictionary_encode(text.filter(odd))
    values = unusual.dictionary.to_pylist()
    values = [
        re.sub(r"^(\d+)\.0$", r"\1", unicodedata.normalize("NFKC", value)) for value in values
    ]
    digits = _clock_digits(values)
    usual = pa.array([_respelt(value, digits) for value in values], text.type).take(unusual.indices)
    return _parts(pc.replace_with_mask(text, odd, usual), blank)


def _typed(column: pd.Series) -> Written:
    wall = column.dt.tz_localize(None)
    offset = np.full(len(column), nan)
    if column.dt.tz is not None:
        offset = (wall - column.dt.tz_convert(None)).dt.total_seconds().to_numpy()
    date, days = pd.factorize(wall.dt.floor("D"))
    seconds = (wall - wall.dt.floor("D")).dt.total_seconds().to_numpy()
    return Written([*days.strftime("%Y-%m-%d"), ""], date, seconds, offset, wall.isna().to_numpy())


def _parts(text: pa.Array, blank: Bools) -> Written:
    colon = pa.scalar(":", text.type)
    halves = pc.split_pattern(
        pc.binary_join_element_wise(text, pa.scalar("", text.type), colon), ":", max_splits=1
    )
    tail = pc.list_element(halves, 1)
    dates: dict[str, int] = {}

    def head(value: str) -> tuple[float, ...]:
        if half := _HALF_DAY_FIRST.search(value):
            hour = int(value[half.end() :]) % 12 + (0 if half[1] else 12)
            value = f"{value[: half.start()]} {hour}".strip()
        found = _HEAD.fullmatch(value)
        date = (found[1] or "") if found else value
        return dates.setdefault(date, len(dates)), int(found[2]) if found else nan

    date, hour = _each(pc.list_element(halves, 0), head, 2)
    (minute,) = _each(pc.utf8_slice_codeunits(tail, 0, 2), _minute, 1)
    second, half_day, offset = _each(pc.utf8_slice_codeunits(tail, 2, -1), _rest, 3)
    on_the_dial = np.where(hour <= 12, hour % 12 + half_day, np.where(half_day == 12, hour, nan))
    seconds = np.where(np.isnan(half_day), hour, on_the_dial) * 3600 + minute * 60 + second
    seconds[seconds > 86400] = nan  # 24:00 is the end of a day, and 24:01 is nothing
    return Written(list(dates), date.astype(int), seconds, offset, blank)


def _each(text: pa.Array, parse: Callable[[str], tuple[float, ...]], width: int) -> Floats:
    """`parse` of every row, as [number, row]."""
    coded = pc.dictionary_encode(text)
    parsed = np.array([parse(value) for value in coded.dictionary.to_pylist()], float)
    return parsed.reshape(-1, width).T[:, np.asarray(coded.indices)]


def _minute(value: str) -> tuple[float]:
    return (int(value) if re.fullmatch("[0-5][0-9]", value) else nan,)


def _rest(value: str) -> tuple[float, float, float]:
    """Seconds, the hours that AM or PM add, and the offset."""
    if not (found := _REST.fullmatch(value)):
        return nan, nan, nan
    second, half_day, sign, hours, minutes, utc = found.groups()
    seconds = float((second or "0").replace(",", "."))
    offset = (
        float(f"{sign}{int(hours) * 3600 + int(minutes or 0) * 60}") if sign else 0 if utc else nan
    )
    possible = seconds < 61 and not abs(offset) > 15 * 3600
    return (
        seconds if possible else nan,
        {"a": 0, "p": 12, "": nan}[(half_day or "").lower()],
        offset,
    )


def _clock_digits(values: list[str]) -> int:
    """How long a column's bare numbers are with their zeros: 2 for H, 4 for HMM, 6 for HMMSS."""
    numbers = [value for value in values if value.isdecimal()]
    if any(len(number) == 6 for number in numbers):
        return 6
    return 2 if all(len(number) <= 2 and int(number) <= 24 for number in numbers) else 4


def _respelt(text: str, digits: int) -> str:
    """Rarer spellings as "date H:MM:SS". A bare number of up to `digits` is a time of day."""
    if text.isdecimal() and len(text) <= digits:
        padded = text.zfill(digits).ljust(6, "0")
        return f"{padded[:2]}:{padded[2:4]}:{padded[4:]}"
    compact = re.fullmatch(r"(\d{7,8})[T ]?(\d\d)(\d\d)(\d\d)?(Z|[+-]\d{4})?", text)
    # Thirteen digits are milliseconds since 1970.
    if compact and not re.fullmatch(r"1\d{12}", text) and _is_date(compact[1]):
        return "{} {}:{}:{}{}".format(*compact.groups("00")[:4], compact[5] or "")
    if dot_net := re.fullmatch(r"/Date\((\d+)([+-]\d{4})?\)/", text):
        return _from_number(float(dot_net[1])) or text
    if sas := re.fullmatch(r"(\d\d?[A-Za-z]{3}\d{2,4}):(\d\d?:.*)", text):
        return f"{sas[1]} {sas[2]}"
    if clock := _CLOCK_IN_WORDS.search(text) or _SHORT_CLOCK.search(text):
        hour, minute, second = clock.groups("0")
        if ":" not in clock[0] or len(minute) == 1 or len(clock[3] or "") == 1:
            before = text[: clock.start()]
            return f"{before} {hour}:{minute:0>2}:{second:0>2}{text[clock.end() :]}".strip()
    if re.fullmatch(r"\d+([.,]\d+)?", text) and not re.fullmatch(r"\d\d?\.\d\d", text):
        return _from_number(float(text.replace(",", "."))) or text
    if clock := _CLOCK.search(text):
        date = f"{text[: clock.start()]} {text[clock.end() :]}".replace(":", " ").strip()
        return f"{date} {clock[1]}:{clock[2] or '00'}:{clock[3] or '00'} {clock[4]}".strip()
    return f"{text} "  # so that the last number of "8 Mar 24" is not taken for an hour


def _is_date(text: str) -> bool:
    return any(day_number(text, order) is not None for order in ORDERS)


def _from_number(value: float) -> str | None:
    """A workbook's fraction of a day or count of days, or seconds or milliseconds since 1970."""
    if value < 1:
        return f"{datetime.min + timedelta(seconds=round(value * 86400)):%H:%M:%S}"
    if _EXCEL_DAYS[0] < value < _EXCEL_DAYS[1]:
        return str(datetime(1899, 12, 30) + timedelta(seconds=round(value * 86400)))
    seconds = value / 1000 if value > 1e11 else value
    return f"{datetime(1970, 1, 1) + timedelta(seconds=seconds)}Z" if 3e8 < seconds < 4e9 else None

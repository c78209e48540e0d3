"""Days, moments and periods of the week, as people write them."""

import re
from typing import NamedTuple

from georoute.errors import InputError

_FULL_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
WEEKDAYS = tuple(name[:3] for name in _FULL_NAMES)
HOUR_S, DAY_S, WEEK_S = 3600, 86400, 604800
WEEK_HOURS = 168
_GROUPS_OF_DAYS = {"daily": "mon-sun", "all": "mon-sun", "weekday": "mon-fri", "weekend": "sat-sun"}
_CLOCK = r"(\d\d?)(?::(\d\d))?"
_HOURS = re.compile(rf"([^\d]*?)(?:{_CLOCK}\s*[-–]\s*{_CLOCK})?\s*")
_MOMENT = re.compile(r"([^\d]+?)(\d\d?):(\d\d)\s*")


class Period(NamedTuple):
    """A part of every week."""

    name: str
    hours: str  # as written
    spans: tuple[tuple[int, int], ...]  # seconds from Monday at midnight: in order, and apart

    @classmethod
    def of(cls, hours: str, name: str | None = None) -> "Period":
        """From such as "mon-fri 07:00-09:30; sat 10-14". An end before its start is next day."""
        spans = []
        for part in hours.split(";"):
            if not part.strip() or not (found := _HOURS.fullmatch(part)):
                raise InputError(
                    f"The period {hours!r} should be days and hours, such as "
                    "'mon-fri 07:00-09:30'. Join several with semicolons."
                )
            days, *clocks = found.groups()
            start, end = _seconds(hours, *clocks[:2]), _seconds(hours, *clocks[2:])
            for day in weekdays(days.strip(), "period"):
                first = (day * DAY_S + start) % WEEK_S
                last = first + ((end - start) % DAY_S or DAY_S)
                spans += [(first, min(last, WEEK_S)), (0, last - WEEK_S)]
        hours = " ".join(hours.split())
        return cls(name or hours, hours, _joined(spans))

    def holds(self, time: float) -> bool:
        return any(start <= time % WEEK_S < end for start, end in self.spans)

    def overlaps(self, other: "Period") -> bool:
        return any(a < d and c < b for a, b in self.spans for c, d in other.spans)


def moment(text: str) -> int | None:
    """The seconds from Monday at midnight to such as "tue 08:15"; None if it is not like that."""
    if not (found := _MOMENT.fullmatch(text)) or len(days := weekdays(found[1], "period")) != 1:
        return None
    return days[0] * DAY_S + _seconds(text, found[2], found[3])


def hour_name(hour: int) -> str:
    """Such as "tue 08:00", for an hour counted from Monday at midnight."""
    return f"{WEEKDAYS[hour // 24]} {hour % 24:02}:00"


def weekdays(text: str, where: str) -> list[int]:
    """From such as "mon-fri" or "Saturday, Sunday". Without any, every day."""
    days: set[int] = set()
    for part in re.findall(r"[^\s,;/|&+]+", re.sub(r"\s*[-–]\s*", "-", text.lower())) or ["all"]:
        ends = _GROUPS_OF_DAYS.get(part.removesuffix("s"), part).split("-")
        if len(ends) > 2 or not all(map(_is_day, ends)):
            raise InputError(f"{where}: {text!r} should be days such as mon-fri or sat,sun.")
        start, end = WEEKDAYS.index(ends[0][:3]), WEEKDAYS.index(ends[-1][:3])
        days |= {(start + step) % 7 for step in range((end - start) % 7 + 1)}
    return sorted(days)


def _is_day(word: str) -> bool:
    """Such as "wed", "weds." or "wednesdays", and not two days run together."""
    stem = word.rstrip(".:").removesuffix("s")
    return len(stem) >= 3 and any(name.startswith(stem) for name in _FULL_NAMES)


def _seconds(text: str, hour: str | None, minute: str | None) -> int:
    seconds = 3600 * int(hour or 0) + 60 * int(minute or 0)
    if seconds > DAY_S or int(minute or 0) > 59:
        raise InputError(f"The period {text!r} has a time that is not between 00:00 and 24:00.")
    return seconds


def _joined(spans: list[tuple[int, int]]) -> tuple[tuple[int, int], ...]:
    joined: list[tuple[int, int]] = []
    for start, end in sorted(span for span in spans if span[0] < span[1]):
        if joined and start <= joined[-1][1]:
            start, before = joined.pop()
            end = max(end, before)
        joined.append((start, end))
    return tuple(joined)

"""Calendar dates as people write them, and which of day and month comes first."""

import re
from collections.abc import Iterable
from datetime import date
from functools import lru_cache
from typing import Literal

from georoute.errors import InputError
from georoute.inputs.text import plain

DateOrder = Literal["dmy", "mdy", "ymd"]

_MONTHS = (
    "january enero janeiro janvier januar janner",
    "february febrero fevereiro fevrier februar",
    "march marzo marco mars marz maerz mrz",
    "april abril avril",
    "may mayo maio mai",
    "june junio junho juin juni",
    "july julio julho juillet juli",
    "august agosto aout",
    "september septiembre setiembre setembro septembre",
    "october octubre outubro octobre oktober",
    "november noviembre novembro novembre",
    "december diciembre dezembro decembre dezember",
)
_EPOCH = date(1970, 1, 1)
_YEARS = range(1950, 2100)
_OVERWHELMING = 20  # times as many dates that only one order can read


@lru_cache(maxsize=1 << 16)
def day_number(text: str, order: DateOrder) -> int | None:
    """Days since 1970. `order` matters only where the text leaves it open."""
    numbers = re.findall(r"\d+", text)
    # The last month, because a weekday may come first and Spanish "mar" is also Tuesday.
    months = [month for word in re.findall(r"[^\W\d]{3,}", text) if (month := _month(plain(word)))]
    if len(numbers) == 1 and len(numbers[0]) == 8:
        numbers = [numbers[0][:4], numbers[0][4:6], numbers[0][6:]]
    if len(numbers) == 2 and months:
        numbers.insert(1, str(months[-1]))
        order = "ymd" if order == "ymd" else "dmy"
    if len(numbers) != 3:
        return None
    if len(numbers[0]) == 4:
        order = "ymd"
    elif len(numbers[2]) == 4 and order == "ymd":
        return None
    year, month, day = (numbers[order.index(part)] for part in "ymd")
    century = 0 if len(year) > 2 else 1900 if int(year) >= 70 else 2000
    try:
        found = date(century + int(year), int(month), int(day))
    except (ValueError, OverflowError):
        return None
    return (found - _EPOCH).days if found.year in _YEARS else None


def _month(word: str) -> int | None:
    found = {
        i for i, names in enumerate(_MONTHS, 1) for name in names.split() if name.startswith(word)
    }
    return found.pop() if len(found) == 1 else None


def date_order(texts: Iterable[str], source: str) -> DateOrder:
    """The order that the dates themselves prove. If it matters and they prove none, an error."""
    readings = {text: (day_number(text, "dmy"), day_number(text, "mdy")) for text in texts}
    only = [
        [t for t, days in readings.items() if days[1 - i] is None and days[i] is not None]
        for i in (0, 1)
    ]
    either = [t for t, days in readings.items() if None not in days and days[0] != days[1]]
    flag = "Give --date-order dmy or --date-order mdy (in a scenario, date_order)."
    order: DateOrder = "mdy" if len(only[1]) > len(only[0]) else "dmy"
    if all(only) and max(map(len, only)) < _OVERWHELMING * min(map(len, only)):
        raise InputError(
            f"{source} mixes dates with the day first ({only[0][0]!r}) and with the month first "
            f"({only[1][0]!r}). Write them one way. Or choose, and the others are reported: {flag}"
        )
    if either and not any(only):
        raise InputError(
            f"{source}: the date {either[0]!r} is ambiguous; nothing in the file shows whether the "
            f"day or the month comes first. {flag}"
        )
    _check_year_is_last(list(readings), order, source)
    return order


def _check_year_is_last(texts: list[str], order: DateOrder, source: str) -> None:
    """With two-digit years, 19/01/02 may have the year first. Then the log is far shorter so."""
    pairs = [(day_number(text, order), day_number(text, "ymd")) for text in texts]
    both = [(a, b) for a, b in pairs if a is not None and b is not None and a != b]
    if both and all(b is not None for a, b in pairs if a is not None):
        last, first = (max(days) - min(days) for days in zip(*both, strict=True))
        if last > 10 * first + 365:
            raise InputError(
                f"{source}: the date {texts[0]!r} is ambiguous; the year may come first. Give "
                f"--date-order ymd, or --date-order {order} (in a scenario, date_order)."
            )

"""Calendar dates as people write them, and which of day and month comes first."""

import re
from collections.abc import Iterable
from datetime import date
from functools import lru_cache

from georoute.errors import InputError
from georoute.inputs.advice import Advice
from georoute.inputs.formats import DateOrder
from georoute.inputs.text import plain

ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")

_MONTHS = (
    "january enero janeiro janvier januari janner gennaio stycznia styczen ocak января январь",
    "february febrero fevereiro fevrier februari febbraio lutego luty subat февраля февраль",
    "march marzo marco mars marz maerz mrz maart mrt marts maret marca marzec марта",
    "april abril avril aprile kwietnia kwiecien nisan апреля апрель",
    "may mayo maio mai mei maggio maja mayıs мая маи",  # noqa: RUF001
    "june junio junho juin juni giugno czerwca czerwiec haziran июня июнь",
    "july julio julho juillet juli luglio lipca lipiec temmuz июля июль",
    "august agosto aout augustus augusti agustus agustos sierpnia sierpien августа",
    "september septiembre setiembre setembro septembre settembre wrzesnia wrzesien eylul сентября "
    "сентябрь",
    "october octubre outubro octobre oktober ottobre pazdziernika ekim октября октябрь",
    "november noviembre novembro novembre listopada kasım ноября ноябрь",  # noqa: RUF001
    "december diciembre dezembro decembre dezember dicembre desember grudnia grudzien aralık "  # noqa: RUF001
    "декабря декабрь",
)
# The year before the first of each era. Taiwan's years have three digits, and Thailand's are 25xx.
_ERAS = {"令和": 2018, "R": 2018, "平成": 1988, "H": 1988}
_TAIWAN, _THAILAND = 1911, -543
_EPOCH = date(1970, 1, 1)
_YEARS = range(1950, 2100)
_OVERWHELMING = 20  # times as many dates that only one order can read


@lru_cache(maxsize=1 << 16)
def day_number(text: str, order: DateOrder) -> int | None:
    """Days since 1970. `order` matters only where the text leaves it open."""
    numbers = re.findall(r"\d+", text.replace("元年", "1年"))
    # The last month, because a weekday may come first and Spanish "mar" is also Tuesday.
    months = [month for word in re.findall(r"[^\W\d]{3,}", text) if (month := month_number(word))]
    if len(numbers) == 1:
        numbers = _cut(numbers[0])
    if len(numbers) == 2 and months:
        numbers.insert(1, str(months[-1]))
        order = "ymd" if order == "ymd" else "dmy"
    if len(numbers) != 3:
        return None
    era = re.match(r"\s*(令和|平成|[RH](?=\d))", text)
    if len(numbers[0]) in (3, 4) or era or re.search("[年년]", text):
        order = "ymd"
    elif len(numbers[2]) == 4 and order == "ymd":
        return None
    year, month, day = (numbers[order.index(part)] for part in "ymd")
    try:
        found = date(_ERAS[era[1]] + int(year) if era else _year(year), int(month), int(day))
    except (ValueError, OverflowError):
        return None
    return (found - _EPOCH).days if found.year in _YEARS else None


def _cut(digits: str) -> list[str]:
    """20240308, 03082024, the same without its first zero, or Taiwan's 1130308."""
    if len(digits) not in (7, 8):
        return [digits]
    if digits[-4:-2] in ("19", "20"):
        return [digits[:-6], digits[-6:-4], digits[-4:]]
    return [digits[:-4], digits[-4:-2], digits[-2:]]


def _year(digits: str) -> int:
    year = int(digits)
    if len(digits) <= 2:
        return year + (1900 if year >= 70 else 2000)
    if len(digits) == 3:
        return year + _TAIWAN if year < 150 else year
    return year + _THAILAND if year > 2500 else year


def month_number(name: str) -> int | None:
    """From 1, for a month's name or the start of one."""
    word = plain(name)
    found = {
        i for i, names in enumerate(_MONTHS, 1) for name in names.split() if name.startswith(word)
    }
    return found.pop() if len(found) == 1 else None


def date_order(texts: Iterable[str], source: str, advice: Advice) -> DateOrder:
    """The order that the dates themselves prove. If it matters and they prove none, an error."""
    readings = {text: (day_number(text, "dmy"), day_number(text, "mdy")) for text in texts}
    only = [
        [t for t, days in readings.items() if days[1 - i] is None and days[i] is not None]
        for i in (0, 1)
    ]
    either = [t for t, days in readings.items() if None not in days and days[0] != days[1]]
    in_iso = "Write the dates in the form 2024-03-08."
    cure = advice.give({"date_order": "dmy"}, {"date_order": "mdy"}, otherwise=in_iso)
    order: DateOrder = "mdy" if len(only[1]) > len(only[0]) else "dmy"
    if all(only) and max(map(len, only)) < _OVERWHELMING * min(map(len, only)):
        raise InputError(
            f"{source} mixes dates with the day first ({only[0][0]!r}) and with the month first "
            f"({only[1][0]!r}). Write them one way, or have the others set aside. {cure}"
        )
    if either and not any(only):
        raise InputError(
            f"{source}: the date {either[0]!r} is ambiguous; nothing in the file shows whether the "
            f"day or the month comes first. {cure}"
        )
    _check_year_is_last(list(readings), order, source, advice)
    return order


def _check_year_is_last(texts: list[str], order: DateOrder, source: str, advice: Advice) -> None:
    """With two-digit years, 19/01/02 may have the year first. Then the log is far shorter so."""
    pairs = [(day_number(text, order), day_number(text, "ymd")) for text in texts]
    both = [(a, b) for a, b in pairs if a is not None and b is not None and a != b]
    if both and all(b is not None for a, b in pairs if a is not None):
        last, first = (max(days) - min(days) for days in zip(*both, strict=True))
        if last > 10 * first + 365:
            raise InputError(
                f"{source}: the date {texts[0]!r} is ambiguous; the year may come first. "
                + advice.give({"date_order": "ymd"}, {"date_order": order})
            )

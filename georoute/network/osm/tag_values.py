"""The values of `maxspeed`, `maxheight`, `maxweight`, `duration` and their like, as numbers."""

import re

KMH_PER_MPH = 1.609344
NO_LIMIT_KMH = 130.0
_WALK_KMH = 6.0
_PLAUSIBLE_KMH = (3, 160)  # outside this range a limit is a typing mistake
_KMH_PER_UNIT = {"": 1.0, "km/h": 1.0, "kmh": 1.0, "kph": 1.0, "mph": KMH_PER_MPH, "knots": 1.852}
_TONNES_PER_UNIT = {
    **dict.fromkeys(("", "t", "ton", "tons", "tonne", "tonnes"), 1.0),
    **dict.fromkeys(("lb", "lbs"), 0.000_453_592),
    **{"kg": 0.001, "st": 0.907_185, "lt": 1.016_047},
}
_NUMBER = r"(\d+(?:[.,]\d+)?)"
_ISO_DURATION = re.compile(rf"p(?:{_NUMBER}d)?(?:t(?:{_NUMBER}h)?(?:{_NUMBER}m)?(?:{_NUMBER}s)?)?")
_SPELT_DURATION = re.compile(
    rf"(?:{_NUMBER}\s*days?\s*)?(?:{_NUMBER}\s*h(?:rs?|ours?)?\s*)?"
    rf"(?:{_NUMBER}\s*(?:m|mins?|minutes?)?)?"
)

# Limits that follow from the kind of road, such as RO:urban: the most common value, and the
# countries that differ from it.
_IMPLICIT: dict[str, tuple[float, dict[float, str]]] = {
    "urban": (50, {30: "be-bru", 40: "ar ph", 60: "by ru uz za"}),
    "rural": (
        90,
        {70: "be-bru be-vlg se", 80: "ch dk fi fr nl no ph", 100: "at de za", 110: "ar"},
    ),
    "trunk": (110, {90: "es", 100: "at ch nl ro"}),
    "expressway": (110, {120: "pl"}),
    "motorroad": (100, {}),
    "motorway": (
        130,
        {
            100: "ph",
            110: "by no ru se",
            70 * KMH_PER_MPH: "gb uk",
            120: "be ch es fi pt za",
            140: "bg pl",
        },
    ),
    "living_street": (20, {_WALK_KMH: "at de", 15: "nl"}),
    "bicycle_road": (30, {}),
    "nsl_restricted": (30 * KMH_PER_MPH, {}),
    "nsl_single": (60 * KMH_PER_MPH, {}),
    "nsl_dual": (70 * KMH_PER_MPH, {}),
}


def speed_kmh(value: str, unlimited: float = NO_LIMIT_KMH) -> float | None:
    """A speed limit; of a `;` or `|` list, the lowest. None if nothing in it is a limit."""
    speeds = [unlimited if part == "none" else _one_speed(part) for part in _listed(value)]
    low, high = _PLAUSIBLE_KMH
    return min((s for s in speeds if s is not None and low <= s <= high), default=None)


def _one_speed(value: str) -> float | None:
    if number := re.fullmatch(r"(\d+(?:[.,]\d+)?)\s*(km/h|kmh|kph|mph|knots|)", value):
        return float(number[1].replace(",", ".")) * _KMH_PER_UNIT[number[2]]
    country, _, kind = value.partition(":")
    if "walk" in (value, kind):
        return _WALK_KMH
    if zone := re.fullmatch(r"(?:zone:?)?(\d+)", kind):
        return int(zone[1]) * (KMH_PER_MPH if country in ("gb", "uk", "us") else 1)
    if kind not in _IMPLICIT:
        return None
    usual, others = _IMPLICIT[kind]
    return next((kmh for kmh, countries in others.items() if country in countries.split()), usual)


def size_m(value: str) -> float | None:
    """A height, width or length, in metres or in feet and inches; of a list, the least."""
    return min(filter(None, map(_one_size, _listed(value))), default=None)


def _one_size(value: str) -> float | None:
    if metric := re.fullmatch(rf"{_NUMBER}\s*(m|meters?|metres?|cm|)", value):
        return _number(metric[1]) / (100 if metric[2] == "cm" else 1)
    feet, inches = "(?:'|\u2019|\u2032|ft|feet)", "(?:\"|''|\u201d|\u2033|in)?"
    if imperial := re.fullmatch(rf"{_NUMBER}\s*{feet}\s*(?:{_NUMBER}\s*{inches})?", value):
        return (12 * _number(imperial[1]) + _number(imperial[2] or "0")) * 0.0254
    return None


def weight_t(value: str) -> float | None:
    """A weight in tonnes; of a list, the least."""
    found = (re.fullmatch(rf"{_NUMBER}\s*([a-z]*)", part) for part in _listed(value))
    tonnes = (_number(each[1]) * _TONNES_PER_UNIT.get(each[2], 0) for each in found if each)
    return min(filter(None, tonnes), default=None)


def duration_s(value: str) -> float | None:
    """A crossing time, written as mm, hh:mm, hh:mm:ss, in ISO 8601, or with units."""
    value = value.strip().lower()
    if re.fullmatch(_NUMBER, value):
        return 60 * _number(value) or None
    if clock := re.fullmatch(r"(\d+):(\d\d?)(?::(\d\d?))?|pt(\d\d):?(\d\d):?(\d\d)", value):
        parts = ["0", *(part for part in clock.groups() if part)]
    elif spelt := _ISO_DURATION.fullmatch(value) or _SPELT_DURATION.fullmatch(value):
        parts = list(spelt.groups("0"))
    else:
        return None
    units = 86_400, 3600, 60, 1
    return sum(_number(part) * unit for part, unit in zip(parts, units, strict=False)) or None


def _listed(value: str) -> list[str]:
    return [part.strip() for part in re.split("[;|]", value.lower())]


def _number(text: str) -> float:
    """A comma is a decimal mark, unless three digits follow it."""
    return float(re.sub(r",(?=\d{3}$)", "", text).replace(",", "."))

"""The names that layers give their columns. What their values mean is in `schemas/`.

Names are compared without case, spaces or punctuation.
"""

import re

from georoute.inputs.text import plain

# For each key of `RoadFormat`, the likeliest first. A schema's own names come before these.
COLUMNS = {
    "road_class": (
        "highway fclass mtfcc roadclass rdclass funcclass functionalclass class roadtype "
        "facilitytype type"
    ),
    "direction": "oneway onewaydir dirtravel traveldir trafdir trafficdir direction",
    "speed": (
        "maxspeed speedkmh speedkph speedmph kmh kph mph speedlimit speedlim spdlimit spdlim "
        "postedspeed speed"
    ),
    "name": "name fullname streetname roadname stname street",
    "level": "layer level zlevel zlev",
    "from_level": "fromlevel fzlev fzlevel fromzlev felev fromelev",
    "to_level": "tolevel tzlev tzlevel tozlev telev toelev",
}
TIME_COLUMNS = ["traveltime", "traveltim", "seconds", "minutes", "ftminutes", "drivetime", "costs"]

# What a column may hold, by a part of its name. The words of a name are parted by spaces.
_TOPICS = {
    "direction": (
        r"(one|1|two|2) ?way|direct|dir\b|\bdir ?(tr|fl|of)|\bow\b|\bflow\b|sentido|\bsens[oe]?\b"
        r"|richtung|richting|einbahn|kierun|riktning|retning|suunta|通行|일방|направлен"
    ),
    "road_class": r"class|clas[ae]|clazz|klass|categor|kategor|func|hierar|\bf ?sys|\btag id|cfcc",
    "kind": r"type|tipo|\btyp\b|\bkind\b|feature|\buse\b",
    "speed": r"speed|\bspd|kmh|kph|mph|velocid|velocit|vitesse|geschwind|snelheid",
    "cost": r"cost|time|\bmin(ute)?s?\b|minutes|\bsec(ond)?s?\b|imped",
    "access": (
        r"access|acces[so]|private|restrict|closed|closure|allow|permit|gated|drive?able|routable"
        r"|navigable|^modes?$|^ar (auto|emer)"
    ),
}
# The N of North Main Street, and the way in which house numbers run.
_OF_AN_ADDRESS = r"(pre|post?|suf|prefix|suffix|add|addr) ?(mod )?dir|dir ?(pre|pos|suf)|directory"
# How a column for the way back is named after that for the way along the line.
_WAYS = {
    "ft": "tf",
    "from to": "to from",
    "ab": "ba",
    "fw": "bw",
    "fwd": "bwd bkwd rev",
    "forward": "backward reverse back",
    "f": "b r t",
}
_BACK = "reverse rev r back backward bwd"

# Beside a column `highway`, the columns that are read as OSM tags.
OSM_KEYS = (
    r"(access|vehicle|motor_vehicle|motorcar|motorroad|emergency|ambulance|bus|psv|oneway|max\w+"
    r"|surface|smoothness|junction|service|route|duration|area|construction)(:.*)?"
)
CUT_SHORT = {"motor_vehi": "motor_vehicle", "constructi": "construction"}  # by shapefiles
NO = ("", "no", "n", "f", "false", "0")  # in a column such as `bridge`

# Where limits may be posted in miles an hour, as west, south, east and north.
MPH_REGIONS = ((-180, 17, -64, 72), (-8.7, 49.8, 1.8, 61))


def may_hold(column: object, *topics: str) -> bool:
    """Whether a column's name suggests one of `_TOPICS`."""
    name = _spaced(column)
    is_named = any(re.search(_TOPICS[topic], name) for topic in topics)
    return is_named and not re.search(_OF_AN_ADDRESS, name)


def is_of_the_way_back(column: object) -> bool:
    return bool(re.search(r"\b(tf|ba|bw|bwd|rev|r|back|to from)\b|reverse|backw", _spaced(column)))


def names_for_the_way_back(column: object) -> list[str]:
    """Such as TF_MINUTES for FT_MINUTES, and reverse_cost for cost."""
    name, names = _spaced(column), []
    for along, against in _WAYS.items():
        # Without a space, as in FTMINUTES, only the start of a name tells.
        mark = rf"\b{along}\b|^{along}(?=min|sec|time|cost|sp)"
        backs = [against] if " " in along else against.split()
        names += [re.sub(mark, back, name) for back in backs if re.search(mark, name)]
    for back in _BACK.split():
        names += [f"{back} {name}", f"{name} {back}"]
    return list(map(plain, names))


def _spaced(column: object) -> str:
    return re.sub(r"[\W_]+", " ", re.sub("([a-z])([A-Z])", r"\1 \2", str(column))).lower().strip()

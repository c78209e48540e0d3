"""The names that layers give their columns, and what the values in them mean.

Names and values are compared without case, spaces or punctuation.
"""


def _words(meanings: dict[str, str]) -> dict[str, str]:
    return {word: meaning for meaning, words in meanings.items() for word in words.split()}


# For each key of `RoadFormat`, the likeliest first.
COLUMNS = {
    "road_class": "highway fclass mtfcc roadclass rdclass class roadtype type",
    "direction": "oneway onewaydir dirtravel traveldir trafdir direction",
    "speed": (
        "maxspeed speedkmh speedkph speedmph kmh kph mph speedlimit speedlim spdlimit spdlim "
        "postedspeed speed"
    ),
    "name": "name fullname streetname roadname stname street",
    "level": "layer level zlevel zlev",
    "from_level": "fromlevel fzlev fzlevel fromzlev felev fromelev",
    "to_level": "tolevel tzlev tzlevel tozlev telev toelev",
}
OSM_CLASS_COLUMNS = ("highway", "fclass")
TIME_COLUMNS = ["traveltime", "traveltim", "seconds", "minutes", "ftminutes", "drivetime"]

# Beside a column `highway`, the columns that are read as OSM tags.
OSM_KEYS = (
    r"(access|vehicle|motor_vehicle|motorcar|motorroad|emergency|ambulance|bus|psv|oneway|max\w+"
    r"|surface|smoothness|junction|service|route|duration|area|construction)(:.*)?"
)
CUT_SHORT = {"motor_vehi": "motor_vehicle", "constructi": "construction"}  # by shapefiles

# Classes as OSM tags: TIGER's MTFCC codes, Geofabrik's own, and words of road inventories.
CLASSES = _words(
    {
        "motorway": "s1100 interstate freeway",
        "trunk": "expressway highway",
        "primary": "s1200 principalarterial majorarterial arterial",
        "secondary": "minorarterial",
        "tertiary": "collector majorcollector minorcollector",
        "motorway_link": "s1630 ramp",
        "unclassified": "s1640 servicedrive frontage",
        "residential": "s1400 local localroad localstreet",
        "road": "unknown other",
        "service": "s1730 s1750 alley driveway",
        "service,service=parking_aisle": "s1780 parkinglot",
        "service,access=private": "s1740 private",
        "track": "s1500 vehiculartrail trackgrade1 trackgrade2 trackgrade3 trackgrade4 trackgrade5",
        "footway": "s1710 walkway sidewalk trail",
        "steps": "s1720 steps stairway",
        "cycleway": "s1820 bikepath",
        "bridleway": "s1830 bridlepath",
        "construction": "construction",
        "proposed": "proposed",
        "ferry,route=ferry,motor_vehicle=yes": "ferry l4165",
        "none": "none",
    }
)

FORWARD, BACKWARD, BOTH, CLOSED = "forward", "backward", "both", "closed"
DIRECTIONS = _words(
    {
        FORWARD: "forward yes y true 1 f ft fromto oneway with",
        BACKWARD: "backward -1 reverse t tf tofrom against",
        BOTH: "both b no n false 0 twoway tw bidirectional",
        CLOSED: "closed nv",
        "reversible": "reversible",
        "alternating": "alternating",
    }
)
NO = ("", "no", "n", "f", "false", "0")  # in a column such as `bridge`

# Where limits may be posted in miles an hour, as west, south, east and north.
MPH_REGIONS = ((-180, 17, -64, 72), (-8.7, 49.8, 1.8, 61))

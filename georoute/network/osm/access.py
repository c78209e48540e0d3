"""Whether access tags and limits of size and weight let a vehicle pass."""

from collections.abc import Mapping
from enum import IntEnum

from georoute.network.osm import conditions, tag_values
from georoute.network.osm.profile import Profile

Tags = Mapping[str, str]

GENERAL_KEYS = {"access", "vehicle"}  # these also cover bicycles, so they open no footpath
EMERGENCY_KEYS = ("ambulance", "emergency")
_BUS_KEYS = ("bus", "psv")


class Access(IntEnum):
    CLOSED = 0
    PRIVATE = 1
    LOCAL = 2  # open, but not to through traffic
    OPEN = 3


_VALUES = {
    Access.OPEN: "yes designated permissive official public discouraged",
    Access.LOCAL: "destination customers local",
    Access.PRIVATE: """private permit delivery residents agricultural forestry employees staff
        members license licence restricted service""",
    # A kind of traffic as the value leaves the way to that kind alone.
    Access.CLOSED: """no use_sidepath dismount military emergency ambulance police fire psv bus
        minibus tourist_bus coach taxi share_taxi hov hgv goods disabled motorcycle moped bicycle
        foot horse""",
}
_ACCESS = {value: access for access, values in _VALUES.items() for value in values.split()}


def vehicle_keys(profile: Profile) -> list[str]:
    """The profile's access keys. Bus tags come after emergency tags but before a car's."""
    emergency = [key for key in profile.access if key in EMERGENCY_KEYS]
    bus = list(_BUS_KEYS) if profile.busways else []
    return emergency + bus + [key for key in profile.access if key not in emergency]


def access_of(tags: Tags, profile: Profile, side: str = "") -> tuple[str | None, Access]:
    """The most specific access tag that is understood, and what it says."""
    keys = vehicle_keys(profile)
    for key in keys:
        written = tags.get(f"{key}:{side}") or tags.get(key) or tags.get(f"access:{key}")
        if not written:
            continue
        values = [value.strip() for value in written.lower().split(";")]
        if named := [value for value in values if value in keys]:  # as in access=emergency
            return named[0], Access.OPEN
        best = max((_ACCESS[value] for value in values if value in _ACCESS), default=None)
        if best is not None and (best >= Access.LOCAL or key not in _BUS_KEYS):
            at_the_end = _ACCESS.get(_at_destination(tags, key, profile) or "", Access.CLOSED)
            return key, max(best, min(at_the_end, Access.LOCAL))
    return None, Access.OPEN


def room_for(tags: Tags, profile: Profile, side: str = "") -> Access:
    """What the limits of size and weight allow. A legal limit may exempt; a physical one cannot."""
    limits = (
        ("maxheight", profile.height_m, tag_values.size_m),
        ("maxwidth", profile.width_m, tag_values.size_m),
        ("maxlength", profile.length_m, tag_values.size_m),
        ("maxweight", profile.weight_t, tag_values.weight_t),
        ("maxweightrating", profile.weight_t, tag_values.weight_t),
        ("maxaxleload", profile.weight_t / 2, tag_values.weight_t),
    )
    if not any(key.startswith("max") and not key.startswith("maxspeed") for key in tags):
        return Access.OPEN
    allowed = Access.OPEN
    for key, needed, read in limits:
        physical = read(tags.get(f"{key}:physical", ""))
        if physical is not None and physical < needed:
            return Access.CLOSED
        legal = read(next(iter(most_specific(tags, key, profile, side)), ""))
        if legal is not None and legal < needed:
            allowed = min(allowed, _exemption(tags, key, profile))
    return allowed


def most_specific(tags: Tags, key: str, profile: Profile, side: str = "") -> list[str]:
    """The values of `key` that speak of this vehicle and direction, the most specific first."""
    keys = [*(f"{key}:{vehicle}" for vehicle in vehicle_keys(profile)), key]
    return [tags[each] for name in keys for each in (f"{name}:{side}", name) if each in tags]


def _exemption(tags: Tags, key: str, profile: Profile) -> Access:
    """For a vehicle over the limit, as by `maxweight:conditional=none @ destination`."""
    is_lifted = {_at_destination(tags, key, profile), tags.get(f"{key}:destination")}
    return Access.LOCAL if is_lifted & {"none", "no"} else Access.CLOSED


def _at_destination(tags: Tags, key: str, profile: Profile) -> str | None:
    """What holds instead for a trip that begins or ends there."""
    return conditions.value_for("destination", tags.get(key + conditions.SUFFIX, ""), profile)

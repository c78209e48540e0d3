"""What the tags of a way, node or turn restriction mean for a vehicle."""

from collections.abc import Mapping
from enum import Enum
from typing import NamedTuple

from georoute.network.osm import tag_values
from georoute.network.osm.profile import Profile

Tags = Mapping[str, str]

FERRY = "ferry"
_FERRY_KMH = 10.0
_PARKING_KMH = 10.0
_PARKING = {"parking_aisle", "drive-through"}
_GENERAL_ACCESS = {"access", "vehicle"}  # these also cover bicycles, so they open no footpath
_ONE_WAY = {"yes": 1, "true": 1, "1": 1, "-1": -1, "reverse": -1, "no": 0, "false": 0, "0": 0}
_GATES = {"gate", "lift_gate", "swing_gate", "sliding_gate", "bump_gate", "hampshire_gate"}
_TOLLS = {"toll_booth", "border_control"}
_MOVABLE = {"removable", "rising", "foldable"}
_WALLS = {
    "block", "bollard", "bus_trap", "chain", "cycle_barrier", "debris", "ditch", "fence",
    "full-height_turnstile", "guard_rail", "hedge", "horse_stile", "jersey_barrier",
    "kissing_gate", "log", "motorcycle_barrier", "planter", "retaining_wall", "rope", "stile",
    "sump_buster", "tank_trap", "turnstile", "wall", "wicket_gate",
}  # fmt: skip


class _Access(Enum):
    CLOSED = 0
    PRIVATE = 1
    OPEN = 2


_ACCESS = {
    **dict.fromkeys(
        ("yes", "designated", "permissive", "official", "destination", "customers", "discouraged"),
        _Access.OPEN,
    ),
    **dict.fromkeys(
        ("private", "permit", "delivery", "residents", "agricultural", "forestry"), _Access.PRIVATE
    ),
    **dict.fromkeys(("no", "military", "psv", "bus", "emergency"), _Access.CLOSED),
}


class WayRule(NamedTuple):
    """How a vehicle uses a way. A limit of 0 closes that direction."""

    road_class: str
    forward_kmh: float
    backward_kmh: float
    has_addresses: bool  # a point may snap to it
    has_priority: bool  # never gives way at a junction
    crossing_s: float = 0.0  # a ferry's time from end to end
    timed: bool = False  # its speeds are as driven, in every mode and with all delays

    def reversed(self) -> "WayRule":
        return self._replace(forward_kmh=self.backward_kmh, backward_kmh=self.forward_kmh)


class NodeRule(NamedTuple):
    """What a vehicle meets at a node. Signal directions are those of the way."""

    blocks: bool = False
    gate: bool = False
    signal_forward: bool = False
    signal_backward: bool = False


def way_rule(tags: Tags, profile: Profile) -> WayRule | str:
    """The rule for a way, or the reason why the vehicle cannot use it."""
    road_class = FERRY if tags.get("route") == FERRY else tags.get("highway", "")
    if reason := _unusable(road_class, tags, profile):
        return reason
    direction = _direction(tags, profile)
    if direction == "reversible":
        return "reversible one-way"
    forward, backward = (
        _limit_kmh(road_class, tags, profile, side) if direction != against else 0.0
        for side, against in (("forward", -1), ("backward", 1))
    )
    if not (forward or backward):
        return "no access" if road_class in profile.roads else "not a road for this vehicle"
    if direction == "alternating":  # half the time is spent waiting for the other side
        forward, backward = forward / 2, backward / 2
    sealed_off = (
        road_class in ("motorway", "motorway_link", FERRY)
        or tags.get("motorroad") == "yes"
        or tags.get("tunnel", "no") not in ("no", "building_passage")
    )
    return WayRule(
        road_class,
        forward,
        backward,
        has_addresses=not sealed_off,
        has_priority=road_class == "motorway" or tags.get("junction") == "roundabout",
        crossing_s=(road_class == FERRY and tag_values.duration_s(tags.get("duration", ""))) or 0.0,
    )


def node_rule(tags: Tags, profile: Profile) -> NodeRule:
    """Barriers and traffic signals."""
    signal = "traffic_signals" in tags.get("highway", "").split(";")
    facing = tags.get("traffic_signals:direction", tags.get("direction"))
    rule = NodeRule(
        signal_forward=signal and facing != "backward",
        signal_backward=signal and facing != "forward",
    )
    barrier = tags.get("barrier", "no")
    if barrier == "no":
        return rule
    key, access = _access(tags, profile)
    invited = access is _Access.OPEN and key not in (None, *_GENERAL_ACCESS)
    movable = barrier in ("chain", "rope") or tags.get("bollard") in _MOVABLE
    if _too_tight(tags, profile):
        passes = False
    elif barrier in _WALLS:
        crew_opens = movable and profile.is_emergency and key != "emergency"
        passes = invited or crew_opens or (key == "access" and tags["access"] == "yes")
    elif tags.get("locked") == "yes":
        passes = invited and key == "emergency"
    else:
        passes = access is _Access.OPEN or (access is _Access.PRIVATE and profile.private_roads)
    stops = movable or barrier in _GATES or barrier in _TOLLS
    return rule._replace(blocks=not passes, gate=passes and stops)


def restriction_rule(tags: Tags, profile: Profile) -> str:
    """ "no" or "only" for a turn restriction that binds the vehicle; otherwise why it does not."""
    exempt = {name.strip() for name in tags.get("except", "").split(";")}
    if exempt.intersection(profile.access):
        return "vehicle is exempt"
    scope = tags.get("type", "").partition(":")[2]
    keys = [*(f"restriction:{key}" for key in profile.access), "restriction"]
    value = next((tags[key] for key in keys if key in tags), None)
    timed = any(f"{key}:conditional" in tags for key in keys) and value is None
    if timed or "hour_on" in tags or "day_on" in tags:
        return "applies only at certain times"
    if (scope and scope not in profile.access) or (
        value is None and any(key.startswith("restriction:") for key in tags)
    ):
        return "for other vehicles"
    kind = (value or "").partition("_")[0]
    if kind not in ("no", "only") or "on_red" in (value or ""):
        return "unknown kind"
    return kind


def _unusable(road_class: str, tags: Tags, profile: Profile) -> str | None:
    if road_class in ("construction", "proposed"):
        return "under construction"
    if road_class == FERRY:
        if not profile.ferries:
            return FERRY
    elif road_class not in profile.roads and road_class not in profile.roads_by_permission:
        return "not a road for this vehicle"
    if tags.get("area") == "yes":
        return "area"
    if tags.get("construction", "no") not in ("no", "minor", "widening"):
        return "under construction"
    if tags.get("smoothness") == "impassable" or tags.get("impassable") == "yes":
        return "impassable"
    return "too low or narrow" if _too_tight(tags, profile) else None


def _too_tight(tags: Tags, profile: Profile) -> bool:
    for key, needed in (("maxheight", profile.height_m), ("maxwidth:physical", profile.width_m)):
        room = tag_values.size_m(tags.get(f"{key}:physical", tags.get(key, "")))
        if room is not None and room < needed:
            return True
    return False


def _vehicle_keys(profile: Profile) -> list[str]:
    """The profile's access keys. Bus tags come after emergency tags but before a car's."""
    own = [key for key in profile.access if key in ("ambulance", "emergency")]
    bus = ["bus", "psv"] if profile.busways else []
    return own + bus + [key for key in profile.access if key not in own]


def _access(tags: Tags, profile: Profile, side: str = "") -> tuple[str | None, _Access]:
    """The most specific access tag that is understood, and what it says."""
    keys = _vehicle_keys(profile)
    for key in keys:
        if not (written := tags.get(f"{key}:{side}") or tags.get(key)):
            continue
        values = [value.strip() for value in written.split(";")]
        if named := [value for value in values if value in keys]:  # as in access=emergency
            return named[0], _Access.OPEN
        known = [_ACCESS[value] for value in values if value in _ACCESS]
        best = max(known, key=lambda access: access.value, default=None)
        if best is _Access.OPEN or (best is not None and key not in ("bus", "psv")):
            return key, best
    return None, _Access.OPEN


def _direction(tags: Tags, profile: Profile) -> int | str:
    """1, -1, 0 for both ways, "alternating" or "reversible"."""
    for key in (*(f"oneway:{key}" for key in _vehicle_keys(profile)), "oneway"):
        value = tags.get(key, "").lower()
        if value in ("alternating", "reversible"):
            return value
        if value in _ONE_WAY:
            return _ONE_WAY[value]
    return int(
        tags.get("highway") == "motorway" or tags.get("junction") in ("roundabout", "circular")
    )


def _limit_kmh(road_class: str, tags: Tags, profile: Profile, side: str) -> float:
    """The speed limit in one direction, lowered for surface and access; 0 where closed."""
    key, access = _access(tags, profile, side)
    invited = access is _Access.OPEN and key is not None and key not in _GENERAL_ACCESS
    if tags.get("service") in ("emergency_access", "emergency") and key != "emergency":
        if profile.is_emergency:
            access, invited = _Access.OPEN, True
        elif not invited:
            return 0.0
    if road_class == "busway" and profile.busways and key in (None, *_GENERAL_ACCESS):
        access, invited = _Access.OPEN, True
    if access is _Access.CLOSED or (access is _Access.PRIVATE and not profile.private_roads):
        return 0.0
    if road_class not in profile.roads and not invited:
        return 0.0
    if road_class == FERRY:
        return _FERRY_KMH
    keys = (f"maxspeed:{side}", "maxspeed", "maxspeed:type", "source:maxspeed", "zone:maxspeed")
    signed = (tag_values.speed_kmh(tags[key]) for key in keys if key in tags)
    assumed = profile.roads.get(road_class) or profile.roads_by_permission[road_class]
    caps = [next(filter(None, signed), assumed)]
    if road_class not in profile.roads and road_class != "busway":
        caps.append(assumed)
    if tags.get("surface") in profile.surfaces:
        caps.append(profile.surfaces[tags["surface"]])
    if tags.get("service") in _PARKING:
        caps.append(_PARKING_KMH)
    if access is _Access.PRIVATE:
        caps.append(profile.restricted_kmh)
    return min(caps)

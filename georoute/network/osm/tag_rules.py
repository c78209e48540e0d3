"""What the tags of a way, node or turn restriction mean for a vehicle."""

from typing import NamedTuple

from georoute.network.osm import conditions, tag_values, unmotorised
from georoute.network.osm.access import (
    EMERGENCY_KEYS,
    GENERAL_KEYS,
    Access,
    Tags,
    access_of,
    most_specific,
    room_for,
    vehicle_keys,
)
from georoute.network.osm.profile import Profile

FERRY = "ferry"
CROSSINGS = (FERRY, "shuttle_train")  # the routes on which a vehicle is carried
_FERRY_KMH = 10.0
_PARKING_KMH = 10.0
_PARKING = {"parking_aisle", "drive-through"}
_SIDES = ("forward", "backward")
_IMPLIED_LIMIT_KEYS = ("maxspeed:type", "source:maxspeed", "zone:maxspeed", "zone:traffic")
_ONE_WAY = {"yes": 1, "true": 1, "1": 1, "-1": -1, "reverse": -1, "no": 0, "false": 0, "0": 0}
_GATES = {
    "bar", "bump_gate", "gate", "hampshire_gate", "lift_gate", "sally_port", "sliding_beam",
    "sliding_gate", "swing_gate",
}  # fmt: skip
_TOLLS = {"toll_booth", "border_control"}
_MOVABLE = {"removable", "rising", "foldable", "flexible", "openable"}
_WALLS = {
    "barrier_board", "block", "bollard", "bus_trap", "cable_barrier", "chain", "city_wall",
    "cycle_barrier", "debris", "ditch", "fence", "full-height_turnstile", "guard_rail", "handrail",
    "hedge", "horse_stile", "jersey_barrier", "kent_carriage_gap", "kissing_gate", "log",
    "motorcycle_barrier", "planter", "retaining_wall", "rope", "stile", "sump_buster", "tank_trap",
    "turnstile", "wall", "wedge", "wicket_gate",
}  # fmt: skip
# On a node with one of these, access tags speak of that thing and not of the road.
_THINGS = ("amenity", "crossing", "healthcare", "leisure", "railway", "shop", "tourism")


class WayRule(NamedTuple):
    """How a vehicle uses a way. A limit of 0 closes that direction."""

    road_class: str
    forward_kmh: float
    backward_kmh: float
    has_addresses: bool  # a point may snap to it
    has_priority: bool  # never gives way at a junction
    crossing_s: float = 0.0  # a ferry's time from end to end
    timed: bool = False  # its speeds are as driven, in every mode and with all delays
    local_forward: bool = False  # closed to through traffic
    local_backward: bool = False
    is_tagged: bool = False  # the map gives its speed limit; this alone does not end a segment

    def reversed(self) -> "WayRule":
        return self._replace(
            forward_kmh=self.backward_kmh,
            backward_kmh=self.forward_kmh,
            local_forward=self.local_backward,
            local_backward=self.local_forward,
        )


class NodeRule(NamedTuple):
    """What a vehicle meets at a node. Signal directions are those of the way."""

    blocks: bool = False
    gate: bool = False
    signal_forward: bool = False
    signal_backward: bool = False
    local: bool = False  # closed to through traffic


def is_way_for_vehicles(tags: Tags) -> bool:
    """Whether `way_rule` has anything to say."""
    return "highway" in tags or tags.get("route") in CROSSINGS


def way_rule(tags: Tags, profile: Profile) -> WayRule | str:
    """The rule for a way, or the reason why the vehicle cannot use it."""
    tags = written = conditions.for_vehicle(tags, profile)
    if not profile.is_motorised:
        tags = unmotorised.way_tags(tags, profile)
    road_class = FERRY if tags.get("route") in CROSSINGS else tags.get("highway", "")
    if reason := _unusable(road_class, tags, profile):
        return reason
    direction = _direction(tags, profile)
    if direction == "reversible":
        return "reversible one-way"
    room = [room_for(tags, profile, side) for side in _SIDES]
    if max(room) is Access.CLOSED:
        return "too low or narrow" if _is_too_tight(tags, profile) else "weight or length limit"
    access = [
        min(_way_access(road_class, tags, profile, side), fits)
        if direction != against
        else Access.CLOSED
        for side, fits, against in zip(_SIDES, room, (-1, 1), strict=True)
    ]
    forward, backward = (
        _limit_kmh(road_class, written, profile, side, allowed)
        for side, allowed in zip(_SIDES, access, strict=True)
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
        local_forward=access[0] is Access.LOCAL,
        local_backward=access[1] is Access.LOCAL,
        is_tagged=any(_written_kmh(tags, profile, side, forward + backward) for side in _SIDES),
    )


def node_keys(profile: Profile) -> list[str]:
    """A node that has none of these has no rule."""
    limits = ["maxheight", "maxwidth", "maxlength", "maxweight", "maxweightrating", "maxaxleload"]
    physical = [f"{key}:physical" for key in limits]
    conditional = [key + conditions.SUFFIX for key in vehicle_keys(profile)]
    return ["highway", "barrier", *vehicle_keys(profile), *conditional, *limits, *physical]


def node_rule(tags: Tags, profile: Profile) -> NodeRule:
    """Traffic signals, barriers, and access tags and limits with or without a barrier."""
    tags = conditions.for_vehicle(tags, profile)
    signal = "traffic_signals" in tags.get("highway", "").split(";")
    facing = tags.get("traffic_signals:direction", tags.get("direction"))
    if profile.travel == unmotorised.WALKING:  # who waits at crossings, and not at stop lines
        signal = tags.get("crossing") == "traffic_signals" or (signal and facing is None)
        facing = None
    rule = NodeRule(
        signal_forward=signal and facing != "backward",
        signal_backward=signal and facing != "forward",
    )
    barrier = tags.get("barrier", "no")
    if barrier == "no" and _is_beside_the_road(tags):
        return rule
    if not profile.is_motorised:
        access = unmotorised.node_access(barrier, tags, profile)
        return _at_barrier(rule, access, unmotorised.is_gate(barrier), profile)
    kind = tags.get("bollard") or tags.get("cycle_barrier:installation")
    movable = barrier in ("chain", "rope", "barrier_board", "wedge") or kind in _MOVABLE
    access = min(_node_access(barrier, movable, tags, profile), room_for(tags, profile))
    return _at_barrier(rule, access, movable or barrier in _GATES or barrier in _TOLLS, profile)


def _at_barrier(rule: NodeRule, access: Access, stops: bool, profile: Profile) -> NodeRule:
    passes = access >= Access.LOCAL or (access is Access.PRIVATE and profile.private_roads)
    return rule._replace(blocks=not passes, gate=passes and stops, local=access is Access.LOCAL)


def _is_beside_the_road(tags: Tags) -> bool:
    if tags.get("amenity") == "parking_entrance":
        return False
    # A sign marks where a rule begins, for one direction. The way's own tags have that rule.
    is_marker = "traffic_sign" in tags or tags.get("highway") in ("crossing", "bus_stop")
    return is_marker or any(key in tags for key in _THINGS)


def _node_access(barrier: str, movable: bool, tags: Tags, profile: Profile) -> Access:
    key, access = access_of(tags, profile)
    is_let_in = key is not None and access >= Access.LOCAL
    if barrier in _WALLS:
        if movable and profile.is_emergency and key not in EMERGENCY_KEYS:
            return access if is_let_in else Access.PRIVATE  # the crew opens it
        # A general permission on what cannot move is meant for those who fit through.
        is_meant = movable or key not in GENERAL_KEYS or tags.get("access") == "yes"
        return access if is_let_in and is_meant else Access.CLOSED
    if barrier != "no" and tags.get("locked") == "yes":
        return access if is_let_in and key in EMERGENCY_KEYS else Access.CLOSED
    return access


def restriction_rule(tags: Tags, profile: Profile) -> str:
    """ "no" or "only" for a turn restriction that binds the vehicle; otherwise why it does not."""
    tags = conditions.for_vehicle(tags, profile)
    exempt = {name.strip() for name in tags.get("except", "").split(";")}
    if exempt.intersection(profile.access):
        return "vehicle is exempt"
    scope = tags.get("type", "").partition(":")[2]
    keys = [*(f"restriction:{key}" for key in profile.access), "restriction"]
    value = next((tags[key] for key in keys if key in tags), None)
    if profile.travel == unmotorised.WALKING and scope != "foot" and keys[0] not in tags:
        return "for other vehicles"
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
    return None


def _is_too_tight(tags: Tags, profile: Profile) -> bool:
    """Whether it is the height or width that keeps the vehicle out."""
    sizes = {key: v for key, v in tags.items() if key.startswith(("maxheight", "maxwidth"))}
    return any(room_for(sizes, profile, side) is Access.CLOSED for side in _SIDES)


def _direction(tags: Tags, profile: Profile) -> int | str:
    """1, -1, 0 for both ways, "alternating" or "reversible"."""
    for key in (*(f"oneway:{key}" for key in vehicle_keys(profile)), "oneway"):
        value = tags.get(key, "").lower()
        if value in ("alternating", "reversible"):
            return value
        if value in _ONE_WAY:
            return _ONE_WAY[value]
    return int(
        tags.get("highway") == "motorway" or tags.get("junction") in ("roundabout", "circular")
    )


def _way_access(road_class: str, tags: Tags, profile: Profile, side: str) -> Access:
    key, access = access_of(tags, profile, side)
    is_let_in = key is not None and access >= Access.LOCAL
    if road_class == FERRY:  # most take only passengers, unless a tag says otherwise
        takes_cars = tags.get("route") != FERRY or tags.get(FERRY) in profile.roads
        takes_it = takes_cars or not profile.is_motorised
        return Access.OPEN if is_let_in or (key is None and takes_it) else Access.CLOSED
    invited = is_let_in and key not in GENERAL_KEYS
    is_for_emergencies = tags.get("service") in ("emergency_access", "emergency")
    if is_for_emergencies and key != "emergency" and profile.is_motorised:
        return Access.OPEN if profile.is_emergency else access if invited else Access.CLOSED
    if road_class == "busway" and profile.busways and key in (None, *GENERAL_KEYS):
        return Access.OPEN
    return access if invited or road_class in profile.roads else Access.CLOSED


def _limit_kmh(road_class: str, tags: Tags, profile: Profile, side: str, access: Access) -> float:
    """The speed limit in one direction, lowered for surface and access; 0 where closed."""
    if access is Access.CLOSED or (access is Access.PRIVATE and not profile.private_roads):
        return 0.0
    if road_class == FERRY:
        return _FERRY_KMH
    assumed = profile.roads.get(road_class) or profile.roads_by_permission[road_class]
    unlimited = tag_values.NO_LIMIT_KMH if road_class in ("motorway", "trunk") else assumed
    caps = [_written_kmh(tags, profile, side, unlimited) or assumed]
    if not profile.is_motorised:
        caps.append(unmotorised.top_kmh(tags, profile, assumed))
    if road_class not in profile.roads and road_class != "busway":
        caps.append(assumed)
    if tags.get("surface") in profile.surfaces:
        caps.append(profile.surfaces[tags["surface"]])
    if tags.get("service") in _PARKING:
        caps.append(_PARKING_KMH)
    if access is Access.PRIVATE:
        caps.append(profile.restricted_kmh)
    return min(caps)


def _written_kmh(tags: Tags, profile: Profile, side: str, unlimited: float) -> float | None:
    """The speed limit that the tags give, if any."""
    written = most_specific(tags, "maxspeed", profile, side)
    written += [tags[key] for key in _IMPLIED_LIMIT_KEYS if key in tags]
    return next(filter(None, (tag_values.speed_kmh(value, unlimited) for value in written)), None)

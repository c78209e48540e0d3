"""How tags differ for someone on foot or on a bicycle.

The sources are the OSM wiki's pages on access restrictions, `oneway`, `cycleway`, `sidewalk`,
`sac_scale` and `barrier`. Each function spells out what is implied, as the tags that say so.
"""

from georoute.network.osm.access import Access, Tags, access_of
from georoute.network.osm.profile import Profile

WALKING, CYCLING = "walking", "cycling"
_FOOTWAYS = ("footway", "path", "steps", "corridor")  # on which `oneway` is meant for walkers
_SQUARES = ("pedestrian", "footway", "platform")  # as areas, they are walked along their edge
_SIDES = ("", ":left", ":right", ":both")
_HAS_ONE = ("yes", "both", "left", "right")
_CYCLE_LANES = ("lane", "track", "shared_lane", "share_busway")
# What share of the usual speed a mountain path allows. Beyond these it takes hands or a rope.
_PACE_BY_SAC_SCALE: dict[str, dict[str, float]] = {
    WALKING: {"mountain_hiking": 0.7, "demanding_mountain_hiking": 0.5},
    CYCLING: {},
}
_EASY = ("hiking", "strolling")
_WALLS = {
    "cable_barrier", "city_wall", "debris", "ditch", "fence", "guard_rail", "handrail", "hedge",
    "retaining_wall", "wall",
}  # fmt: skip
_STILES = {"full-height_turnstile", "horse_stile", "kissing_gate", "stile", "turnstile"}
_GATES = {"gate", "hampshire_gate", "sliding_gate", "wicket_gate", "cycle_barrier", *_STILES}


def way_tags(tags: Tags, profile: Profile) -> Tags:
    """With the access and direction that follow for this traveller."""
    key, highway = profile.access[0], tags.get("highway")
    implied = {}
    if profile.travel == WALKING:
        has_own_lane = any(tags.get(f"sidewalk{side}") in _HAS_ONE for side in _SIDES)
        is_one_way = highway in _FOOTWAYS and tags.get("bicycle") in (None, "no", "dismount")
        implied["oneway:foot"] = tags.get("oneway", "no") if is_one_way else "no"
        if tags.get("conveying") in ("forward", "backward"):
            implied["oneway:foot"] = "yes" if tags["conveying"] == "forward" else "-1"
    else:
        has_own_lane = any(tags.get(f"cycleway{side}") in _CYCLE_LANES for side in _SIDES)
        if _has_contraflow(tags):
            implied["oneway:bicycle"] = "no"
    if has_own_lane and "access" not in tags:
        implied[key] = "yes"
    elif tags.get("motorroad") == "yes":
        implied[key] = "no"
    changed = {"area": "no"} if highway in _SQUARES else {}
    if tags.get(key) == "dismount":
        changed[key] = "yes"
    if pace(tags, profile) == 0 and tags.get(key) not in ("yes", "designated"):
        changed[key] = "no"
    return {**implied, **tags, **changed}


def _has_contraflow(tags: Tags) -> bool:
    against = "yes" if tags.get("oneway") == "-1" else "-1"
    return any(
        tags.get(f"cycleway{side}", "").startswith("opposite")
        or tags.get(f"cycleway{side}:oneway") in (against, "no")
        for side in _SIDES
    )


def pace(tags: Tags, profile: Profile) -> float:
    """The share of the usual speed that a way's difficulty leaves; 0 if it is too hard."""
    scale = tags.get("sac_scale", "")
    if scale in _EASY or not scale.endswith("hiking"):
        return 1.0
    return _PACE_BY_SAC_SCALE[profile.travel].get(scale, 0.0)


def top_kmh(tags: Tags, profile: Profile, usual_kmh: float) -> float:
    """On a way that is open, before its surface and its speed limit."""
    if tags.get(profile.access[0]) == "dismount" or not (share := pace(tags, profile)):
        return min(usual_kmh, profile.restricted_kmh)
    return usual_kmh * share


def node_access(barrier: str, tags: Tags, profile: Profile) -> Access:
    """Bollards and the like are there to let them through."""
    if tags.get(profile.access[0]) == "dismount":
        return Access.OPEN
    key, access = access_of(tags, profile)
    is_shut = barrier in _WALLS or (profile.travel == CYCLING and barrier in _STILES)
    if is_shut or (barrier in _GATES and tags.get("locked") == "yes"):
        return access if key == profile.access[0] else Access.CLOSED
    return access


def is_gate(barrier: str) -> bool:
    """Whether it must be opened or climbed."""
    return barrier in _GATES

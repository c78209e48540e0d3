"""OSM's conditional restrictions, such as `motor_vehicle:conditional=no @ (weight>3)`.

Those about the vehicle's size are applied, and those about the purpose of a trip are known. Those
about hours, seasons or weather never hold.
"""

import operator
import re
from collections.abc import Iterator, Mapping

from georoute.network.osm import tag_values
from georoute.network.osm.profile import Profile

SUFFIX = ":conditional"
_CLAUSE = re.compile(r"([^@;]+)@\s*(?:\(([^)]*)\)?|([^;]*))")
_COMPARISON = re.compile(r"(?:max)?([a-z]+)\s*(<=|>=|<|>|=)\s*(.+)")
_SIGNS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
}


def for_vehicle(tags: Mapping[str, str], profile: Profile) -> Mapping[str, str]:
    """Each key with the value of its last condition that always holds for this vehicle."""
    changes = {
        key.removesuffix(SUFFIX): value
        for key, text in tags.items()
        if key.endswith(SUFFIX)
        for value, parts in _clauses(text)
        if all(_holds(part, profile) for part in parts)
    }
    return {**tags, **changes} if changes else tags


def value_for(purpose: str, text: str, profile: Profile) -> str | None:
    """What a conditional tag says of this vehicle on a trip with that purpose, if it names it."""
    values = [
        value
        for value, parts in _clauses(text)
        if purpose in parts and all(part == purpose or _holds(part, profile) for part in parts)
    ]
    return values[-1] if values else None


def _clauses(text: str) -> Iterator[tuple[str, list[str]]]:
    """A value, and the conditions that must all hold. Of a list of them, each counts by itself."""
    for value, bracketed, bare in _CLAUSE.findall(text.lower()):
        for condition in re.split(r";|,(?!\d)", bracketed or bare):
            yield value.strip(), [part.strip() for part in re.split(r"\band\b", condition)]


def _holds(condition: str, profile: Profile) -> bool:
    if not (found := _COMPARISON.fullmatch(condition)):
        return condition in profile.access  # as in "@ emergency"
    what, sign, written = found.groups()
    weights = {"weight": 1, "weightrating": 1, "axleload": 0.5}
    sizes = {"height": profile.height_m, "width": profile.width_m, "length": profile.length_m}
    if what in weights:
        vehicle, limit = weights[what] * profile.weight_t, tag_values.weight_t(written)
    else:
        vehicle, limit = sizes.get(what, 0), tag_values.size_m(written) if what in sizes else None
    return limit is not None and bool(_SIGNS[sign](vehicle, limit))

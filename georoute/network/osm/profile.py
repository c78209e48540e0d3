"""Vehicle profiles: where a vehicle may drive and how fast."""

import hashlib
import json
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat, PrivateAttr

from georoute.errors import InputError, suggest
from georoute.files import PathLike, existing_file
from georoute.inputs.settings import Settings, read_toml, validate

_BUILT_IN = {
    file.stem: file for file in sorted(Path(__file__).with_name("profiles").glob("*.toml"))
}
_LATER_KEYS = ("length_m", "weight_t")  # than the first release; each built-in has its own values


class ProfileMode(Settings):
    """One way of driving, such as with lights and siren."""

    limit_share: PositiveFloat
    max_kmh: PositiveFloat
    signal_s: NonNegativeFloat
    junction_s: NonNegativeFloat
    gate_s: NonNegativeFloat
    u_turn_s: NonNegativeFloat = 20.0
    ignores_turn_bans: bool = False
    wrong_way_kmh: NonNegativeFloat = 0.0


class Profile(Settings):
    """A vehicle. `profiles/ambulance.toml` explains each key."""

    travel: Literal["driving", "walking", "cycling"] = "driving"
    access: Annotated[list[str], Field(min_length=1)]
    private_roads: bool
    restricted_kmh: PositiveFloat
    busways: bool
    ferries: bool
    height_m: NonNegativeFloat
    width_m: NonNegativeFloat
    length_m: NonNegativeFloat
    weight_t: NonNegativeFloat
    off_road_kmh: PositiveFloat
    roads: Annotated[dict[str, PositiveFloat], Field(min_length=1)]
    roads_by_permission: dict[str, PositiveFloat]
    surfaces: dict[str, PositiveFloat]
    modes: Annotated[dict[str, ProfileMode], Field(min_length=1)]
    _inherited: set[str] = PrivateAttr(default_factory=set)  # of `_LATER_KEYS`

    @property
    def is_motorised(self) -> bool:
        return self.travel == "driving"

    @property
    def is_emergency(self) -> bool:
        return "emergency" in self.access

    @property
    def digest(self) -> str:
        """Equal for equal settings, whatever the file's name and the order of its keys.

        The order of the modes counts, since the first is the default. Saved cities keep this, so a
        key that is added to profiles must be left out while it has its default, or the value
        of the built-in profile that is its base.
        """
        content = [
            self.model_dump(exclude_defaults=True, exclude=self._inherited),
            list(self.modes),
        ]
        return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:32]


def load_profile(profile: PathLike) -> Profile:
    """A built-in profile by name, or a TOML file that changes one."""
    values, base = _values(profile)
    loaded = validate(Profile, values, str(profile))
    loaded._inherited.update(key for key in _LATER_KEYS if values[key] == base[key])
    return loaded


def profile_exists(profile: PathLike) -> bool:
    return str(profile) in _BUILT_IN or Path(profile).expanduser().is_file()


def _values(profile: PathLike) -> tuple[dict[str, object], dict[str, object]]:
    """Its own, and those of the built-in profile that it is or changes."""
    name = str(profile)
    if name not in _BUILT_IN and not Path(name).suffix and not Path(name).is_file():
        raise InputError(
            f"There is no profile '{name}'. {suggest(name, _BUILT_IN)} "
            "Your own profile is a .toml file."
        )
    values = read_toml(_BUILT_IN.get(name) or existing_file(profile, "profile"))
    if name in _BUILT_IN and "base" not in values:
        return values, values
    base = str(values.pop("base", "ambulance"))
    if base not in _BUILT_IN:
        raise InputError(f"{name}: base: there is no profile '{base}'. {suggest(base, _BUILT_IN)}")
    inherited, _ = _values(base)
    values = _overlay(inherited, values, nested=False)
    return values, values if name in _BUILT_IN else inherited


def _overlay(
    base: dict[str, object], changes: dict[str, object], nested: bool
) -> dict[str, object]:
    """Tables merge key by key; inside a table, `false` removes an inherited entry."""
    merged = dict(base)
    for key, value in changes.items():
        if isinstance(value, dict) and isinstance(table := base.get(key), dict):
            merged[key] = _overlay(table, value, nested=True)
        elif nested and value is False and key in base:
            del merged[key]
        else:
            merged[key] = value
    return merged

"""The schemas of road layers that are known. Each is one table in `schemas/`.

Values are compared without case, spaces or punctuation. A class is given as OSM's `highway`,
which further tags may follow: "service,access=private".
"""

import re
import tomllib
from functools import cache
from pathlib import Path
from typing import Literal

from pydantic import Field

from georoute.errors import InputError, suggest
from georoute.inputs.settings import Settings
from georoute.inputs.text import plain

Coded = Literal["road_class", "direction"]  # the keys whose columns hold codes
_COMMON = "common"


class TagColumn(Settings):
    """A column that says something else than class, direction or speed."""

    columns: list[str]  # its names
    values: dict[str, str]  # as OSM tags; link=yes makes a ramp of the row's class
    complete: bool = False  # any other value deserves a warning


class Schema(Settings):
    name: str
    title: str
    # A layer has all the columns of one of these sets.
    known_by: list[list[str]] = Field(default_factory=list)
    # For keys of `RoadFormat`, the best first.
    columns: dict[str, list[str]] = Field(default_factory=dict)
    classes: dict[str, str] = Field(default_factory=dict)
    # These may be part of a longer value, in any layer.
    class_words: dict[str, str] = Field(default_factory=dict)
    other_classes: str | None = None  # what any other value of its class column is
    directions: dict[str, str] = Field(default_factory=dict)
    tags: list[TagColumn] = Field(default_factory=list)
    speed_unit: Literal["kmh", "mph"] | None = None
    unrelated: list[str] = Field(default_factory=list)  # columns that only look as if they mattered
    without_speeds: str | None = None  # what its user should know then

    def codes(self, key: Coded) -> dict[str, str]:
        table = self.classes if key == "road_class" else self.directions
        return {spelling(value): meaning for value, meaning in table.items()}

    def has(self, key: str, column: object) -> bool:
        return plain(column) in map(plain, self.columns.get(key, ()))


def spelling(value: str) -> str:
    """As values are compared. A minus sign counts."""
    return ("-" if re.match(r"\s*-\d", value) else "") + plain(value)


@cache
def schemas() -> dict[str, Schema]:
    files = sorted(Path(__file__).with_name("schemas").glob("*.toml"))
    return {f.stem: Schema(name=f.stem, **tomllib.loads(f.read_text("utf-8"))) for f in files}


def schema_named(name: str) -> Schema:
    known = {plain(title): schema for title, schema in schemas().items() if title != _COMMON}
    if plain(name) not in known:
        cure = suggest(name, [schema.name for schema in known.values()])
        raise InputError(f"road_schema: {name!r} is not known. {cure}")
    return known[plain(name)]


@cache
def meanings_anywhere(key: Coded) -> dict[str, set[str]]:
    """Every value that some schema has, with all that it may mean."""
    found: dict[str, set[str]] = {}
    for schema in schemas().values():
        for value, meaning in schema.codes(key).items():
            found.setdefault(value, set()).add(meaning)
    return found


@cache
def plain_words(key: Coded) -> dict[str, str]:
    """The values that need no schema: words, as against codes, on which all schemas agree."""
    words = {
        value: min(meanings)
        for value, meanings in meanings_anywhere(key).items()
        if len(meanings) == 1 and re.match(r"\D{2}|\D\d{4}", value)
    }
    return words | schemas()[_COMMON].codes(key)


def class_by_words(value: str) -> str | None:
    """The class of such as "Urban Minor Arterial" or "Major Railway"."""
    words = " ".join(re.findall(r"[a-z]+", re.sub("([a-z])([A-Z])", r"\1 \2", value).lower()))
    for name in ("fhwa", _COMMON):
        for phrase, meaning in schemas()[name].class_words.items():
            if f" {phrase} " in f" {words} ":
                return meaning
    return None

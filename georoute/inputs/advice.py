"""How a message advises a setting: as a flag, as a scenario's key or as a keyword in Python.

Readers never spell a setting themselves. They hand its key and value to an `Advice`, which knows
who is asking and what was given already, so that what a message prints can be used as printed.
"""

import json
import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

Choice = Mapping[str, str]  # settings that are given together, by key


class Wording(Protocol):
    def spell(self, choice: Choice) -> str:
        """The settings as this caller writes them."""

    @property
    def city(self) -> str | None:
        """How this caller names a city to read the file against, if it can."""


@dataclass(frozen=True)
class Keywords:
    """Of a Python function."""

    city: str | None = None

    def spell(self, choice: Choice) -> str:
        return ", ".join(f"{key}={_quoted(value)}" for key, value in choice.items())


@dataclass(frozen=True)
class DictKeys:
    """Of the dict that stands for a file in Python."""

    city: None = None

    def spell(self, choice: Choice) -> str:
        pairs = ", ".join(f'"{key}": {_quoted(value)}' for key, value in choice.items())
        return f'{{"file": ..., {pairs}}}'


@dataclass(frozen=True)
class ScenarioKeys:
    """Of the table that stands for a file under `key`."""

    key: str
    city: None = None

    def spell(self, choice: Choice) -> str:
        pairs = ", ".join(f"{key} = {_quoted(value)}" for key, value in choice.items())
        return f"{self.key} = {{ file = ..., {pairs} }}"


@dataclass(frozen=True)
class Flags:
    """Of a command. `own` has the flags that set a key of this file alone; --read sets the rest."""

    file: str
    own: Mapping[str, str] = field(default_factory=dict)
    city: str | None = None

    def spell(self, choice: Choice) -> str:
        return " ".join(
            f"{self.own[key]} {_for_shell(value)}"
            if key in self.own
            else f"--read {_for_shell(f'{self.file}.{key}={value}')}"
            for key, value in choice.items()
        )


@dataclass(frozen=True)
class Advice:
    wording: Wording
    given: Mapping[str, object]  # every key that this kind of file has; None if it was not set

    def spell(self, choice: Choice) -> str:
        """What to add for a choice, and what to change in the settings that were given."""
        new = {key: value for key, value in choice.items() if self.given[key] is None}
        changes = [
            f"{_quoted(value)} in place of {_quoted(str(self.given[key]))}"
            for key, value in choice.items()
            if key not in new and str(self.given[key]) != value
        ]
        return " and ".join([*changes, self.wording.spell(new)] if new else changes)

    def give(self, *choices: Choice, otherwise: str = "") -> str:
        """A sentence that offers the choices, or `otherwise` if none would do anything."""
        possible = (choice for choice in choices if choice.keys() <= self.given.keys())
        spelt = [text for choice in possible if (text := self.spell(choice))]
        return f"Give {' or '.join(spelt)} to settle it." if spelt else otherwise

    def menu(self, choices: Sequence[tuple[str, Choice]]) -> str:
        """A line for each choice: what it stands for, and then how to take it."""
        return "".join(
            f"\n  {about}:  {text}" for about, choice in choices if (text := self.spell(choice))
        )


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _for_shell(text: str) -> str:
    """In double quotes where that is safe, since every shell knows those."""
    if re.fullmatch(r"[\w.:=/+-]+", text):
        return text
    return shlex.quote(text) if re.search(r'["$`\\!]', text) else f'"{text}"'

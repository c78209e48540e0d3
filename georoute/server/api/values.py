"""The kinds of value that options take: how each is read, and how OpenAPI describes it."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Generic, TypeVar

from georoute.errors import suggest
from georoute.server.replies import Refusal

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

T = TypeVar("T")
Options = TypeVar("Options", bound="DataclassInstance")

NUMBER = r"[-+]?(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?"
_LONGEST_QUOTE = 40


@dataclass(frozen=True)
class Kind(Generic[T]):
    read: Callable[[str], T]  # raises ValueError
    expects: str  # completes "It should be ..."
    schema: Mapping[str, object] = field(default_factory=lambda: {"type": "string"})


class _OutOfRange(ValueError):
    """Well written, and yet impossible."""


def option(kind: Kind[T], default: T, meaning: str) -> T:
    """A field of a dataclass of options."""
    return field(default=default, metadata={"kind": kind, "meaning": meaning})


def read_options(model: type[Options], given: Iterable[tuple[str, str]]) -> Options:
    kinds: dict[str, Kind[object]] = {own.name: own.metadata["kind"] for own in fields(model)}
    values: dict[str, object] = {}
    for name, text in given:
        if name not in kinds:
            cure = suggest(name[:_LONGEST_QUOTE], kinds)
            raise Refusal("InvalidQuery", f"This service has no option {quoted(name)}. {cure}")
        try:
            value = kinds[name].read(text)
        except ValueError as error:
            raise Refusal(
                "InvalidOptions" if isinstance(error, _OutOfRange) else "InvalidQuery",
                f"{name} should be {kinds[name].expects}, not {quoted(text)}.",
            ) from None
        if values.setdefault(name, value) != value:
            raise Refusal("InvalidOptions", f"{name} is given twice, with two values. Keep one.")
    return model(**values)


def unsupported(what: str, cure: str) -> Refusal:
    return Refusal("InvalidOptions", f"{what} is not supported. {cure}")


def quoted(text: str) -> str:
    return repr(text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "…")


def choice(*words: str) -> Kind[str]:
    return Kind(
        lambda text: words[words.index(text)],
        f"{', '.join(words[:-1])} or {words[-1]}",
        {"type": "string", "enum": words},
    )


def number(least: float, most: float = math.inf) -> Kind[float]:
    def read(text: str) -> float:
        if not re.fullmatch(NUMBER, text):
            raise ValueError
        if not least <= float(text) <= most:
            raise _OutOfRange
        return float(text)

    if most == math.inf:
        return Kind(read, f"a number from {least:g}", {"type": "number", "minimum": least})
    schema = {"type": "number", "minimum": least, "maximum": most}
    return Kind(read, f"a number from {least:g} to {most:,.0f}", schema)


def whole(least: int) -> Kind[int]:
    def read(text: str) -> int:
        if not re.fullmatch("[0-9]{1,18}", text):
            raise ValueError
        if int(text) < least:
            raise _OutOfRange
        return int(text)

    return Kind(read, f"a whole number from {least}", {"type": "integer", "minimum": least})


def or_words(kind: Kind[T], words: Mapping[str, T]) -> Kind[T]:
    return Kind(
        lambda text: words[text] if text in words else kind.read(text),
        ", or ".join([kind.expects, *(word or "empty" for word in words)]),
    )


def several(kind: Kind[T], separator: str = ";") -> Kind[tuple[T, ...]]:
    between = "semicolons" if separator == ";" else "commas"
    return Kind(
        lambda text: tuple(map(kind.read, text.split(separator))),
        f"a list with {between}, each {kind.expects}",
    )


TEXT = Kind(str, "text")
FLAG = Kind(lambda text: bool(("false", "true").index(text)), "true or false", {"type": "boolean"})

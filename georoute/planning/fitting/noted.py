"""A scenario's values, each with where it comes from, and the TOML file that says so."""

import json
import re
import textwrap
from collections.abc import Iterator, Mapping
from typing import Literal, NamedTuple

import numpy as np

from georoute.arrays import Floats

Basis = Literal["measured", "fitted", "assumed", "given"]
Keys = dict[str, object]  # of Noted values, plain values, further tables, and lists of tables
_VALUES = 40  # that stand for a distribution
_WIDTH = 100


class Noted(NamedTuple):
    value: object
    basis: Basis
    remark: str = ""


def empirical(seconds: Floats) -> dict[str, object]:
    """A distribution in minutes with the same mean: those of equal slices of the sorted times."""
    ordered = np.repeat(np.sort(seconds), _VALUES) / 60
    values = ordered.reshape(_VALUES, -1).mean(axis=1).round(2)
    return {"dist": "empirical", "values": values.tolist()}


def bare(tables: Keys) -> Keys:
    """The scenario itself, without the notes."""

    def value_of(item: object) -> object:
        if isinstance(item, Noted):
            return item.value
        if isinstance(item, list):
            return list(map(value_of, item))
        return bare(item) if isinstance(item, dict) else item

    return {key: value_of(item) for key, item in tables.items()}


def noted_values(tables: Keys, prefix: str = "") -> Iterator[tuple[str, Noted]]:
    """Each under its dotted key, as `--set` takes it."""
    for key, item in tables.items():
        if isinstance(item, Noted):
            yield prefix + key, item
        elif isinstance(item, dict):
            yield from noted_values(item, f"{prefix}{key}.")
        elif _is_list_of_tables(item):
            for number, entry in enumerate(item, 1):  # type: ignore[arg-type,var-annotated]
                yield from noted_values(entry, f"{prefix}{key}.{entry.get('name', number)}.")


def as_toml(tables: Keys, comments: Mapping[str, str]) -> str:
    """`comments` stand above the tables of those names; that under "" heads the file."""
    return "\n".join([*_comment(comments[""]), "", *_lines(tables, "", dict(comments))]) + "\n"


def _lines(tables: Keys, path: str, comments: dict[str, str]) -> Iterator[str]:
    nested = {k: v for k, v in tables.items() if _is_nested(v)}
    for key, item in tables.items():
        if key not in nested:
            yield from _assignment(key, item)
    for key, item in nested.items():
        name = f"{path}.{_key(key)}".lstrip(".")
        for entry in item if isinstance(item, list) else [item]:
            assert isinstance(entry, dict)
            if isinstance(item, list) or not entry or not all(map(_is_nested, entry.values())):
                heading = f"[[{name}]]" if isinstance(item, list) else f"[{name}]"
                yield from ("", *_comment(comments.pop(name, "")), heading)
            yield from _lines(entry, name, comments)


def _assignment(key: str, item: object) -> list[str]:
    if not isinstance(item, Noted):
        return [f"{_key(key)} = {toml_value(item)}"]
    line, remark = (
        f"{_key(key)} = {toml_value(item.value)}",
        f"{item.basis}: {item.remark}".strip(": "),
    )
    remark = " ".join(remark.split())
    if len(line) + len(remark) + 4 <= _WIDTH:
        return [f"{line}  # {remark}"]
    return [*_comment(remark), line]


def _is_nested(item: object) -> bool:
    return isinstance(item, dict) or _is_list_of_tables(item)


def _is_list_of_tables(item: object) -> bool:
    return isinstance(item, list) and bool(item) and isinstance(item[0], dict)


def _comment(text: str) -> list[str]:
    printable = re.sub(r"[\x00-\x1f\x7f]", " ", text)
    return textwrap.wrap(printable, _WIDTH, initial_indent="# ", subsequent_indent="# ")


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else toml_value(key)


def toml_value(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(k)} = {toml_value(v)}" for k, v in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")

"""A scenario's values, each with where it comes from."""

from collections.abc import Iterator
from typing import Literal, NamedTuple, TypeGuard

Basis = Literal["measured", "fitted", "assumed", "given"]
Keys = dict[str, object]  # of Noted values, plain values, further tables, and lists of tables


class Noted(NamedTuple):
    value: object
    basis: Basis
    remark: str = ""


class Comment(str):
    """Lines that stand in a table of the file, and are no value. Its key may be any."""


def bare(tables: Keys) -> Keys:
    """The scenario itself, without the notes."""

    def value_of(item: object) -> object:
        if isinstance(item, Noted):
            return item.value
        if isinstance(item, list):
            return list(map(value_of, item))
        return bare(item) if isinstance(item, dict) else item

    return {key: value_of(item) for key, item in tables.items() if not isinstance(item, Comment)}


def noted_values(tables: Keys, prefix: str = "") -> Iterator[tuple[str, Noted]]:
    """Each under its dotted key, as `changes` take it."""
    for key, item in tables.items():
        if isinstance(item, Noted):
            yield prefix + key, item
        elif isinstance(item, dict):
            yield from noted_values(item, f"{prefix}{key}.")
        elif is_list_of_tables(item):
            for number, entry in enumerate(item, 1):
                yield from noted_values(entry, f"{prefix}{key}.{entry.get('name', number)}.")


def is_list_of_tables(item: object) -> TypeGuard[list[Keys]]:
    return isinstance(item, list) and bool(item) and isinstance(item[0], dict)

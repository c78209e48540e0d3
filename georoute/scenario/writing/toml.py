"""A scenario's values as a TOML file, with their notes as comments."""

import re
import textwrap

import tomlkit
from tomlkit.items import Item, Table

from georoute.scenario.writing.noted import Comment, Keys, Noted, is_list_of_tables

_WIDTH = 100


def as_toml(values: Keys, heading: str) -> str:
    document = tomlkit.document()
    _add_comment(document, heading)
    document.add(tomlkit.nl())
    _fill(document, values)
    return re.sub(r"\n{3,}", "\n\n", tomlkit.dumps(document))


def inline(value: object) -> Item:
    """On one line, whatever it holds."""
    if isinstance(value, dict):
        table = tomlkit.inline_table()
        table.update({key: inline(item) for key, item in value.items()})
        return table
    if isinstance(value, list):
        array = tomlkit.array()
        array.extend(map(inline, value))
        return array
    return tomlkit.item(value)


def _fill(table: tomlkit.TOMLDocument | Table, values: Keys) -> None:
    """Plain values come before further tables, as TOML needs them."""
    for key, item in sorted(values.items(), key=lambda pair: _is_nested(pair[1])):
        if isinstance(item, Comment):
            _add_comment(table, item)
        elif isinstance(item, dict):
            table.add(key, _table(item))
        elif is_list_of_tables(item):
            table.add(key, tomlkit.items.AoT([_table(entry, True) for entry in item]))
        elif isinstance(item, Noted):
            value, remark = inline(item.value), f"{item.basis}: {item.remark}".strip(": ")
            if len(f"{key} = {value.as_string()}  # {remark}") <= _WIDTH:
                value.trivia.comment_ws, value.trivia.comment = "  ", f"# {_printable(remark)}"
            else:
                _add_comment(table, remark)
            table.add(key, value)
        else:
            table.add(key, inline(item))


def _table(values: Keys, is_entry: bool = False) -> Table:
    has_only_tables = bool(values) and all(map(_is_nested, values.values()))
    table = tomlkit.table(is_super_table=has_only_tables and not is_entry)
    _fill(table, values)
    table.add(tomlkit.nl())
    return table


def _is_nested(item: object) -> bool:
    return isinstance(item, dict) or is_list_of_tables(item)


def _add_comment(table: tomlkit.TOMLDocument | Table, text: str) -> None:
    for paragraph in text.split("\n"):
        for line in textwrap.wrap(_printable(paragraph), _WIDTH - 2):
            table.add(tomlkit.comment(line))


def _printable(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f]", " ", text)

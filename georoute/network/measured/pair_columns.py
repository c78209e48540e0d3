"""Which columns of a table hold a pair of OSM nodes, and which what was measured between them."""

import re
from typing import Literal

from georoute.errors import InputError, listed, note
from georoute.inputs.roles.sample import Sample
from georoute.inputs.tables.table import Column, Table
from georoute.inputs.text import plain
from georoute.network.layers.reading import RoadFormat
from georoute.network.layers.vocabulary import TIME_COLUMNS, is_of_the_way_back, may_hold

SHAPE = "Each row is an OSM node, the next node of its way, and km/h: 123,456,35"
_NODES = {
    key: re.compile(rf"(osm)?(node)?({words})(osm)?(node|junction)?(id)?")
    for key, words in (
        ("from_node", "from|start|source|src|origin|begin|first|tail|u|(?<=node)[a1]"),
        ("to_node", "to|end|target|dest|destination|second|head|v|(?<=node)[b2]"),
    )
}
_NO_MEASUREMENT = re.compile("limit|max|min$|std|dev|var|count|free|ratio|p\\d\\d")
_NO_SPEED = re.compile("len|dist|met(er|re)|id$|count|hour|day|time|weight|rate|cost|lane|^k?m$")


class SpeedFormat(RoadFormat):
    """What a user can say about measured speeds."""

    from_node: str | None = None
    to_node: str | None = None
    week_starts: Literal["mon", "sun"] | None = None


def names_nodes(cells: list[str], form: SpeedFormat) -> bool:
    """Whether a row is the header of such a table."""
    if form.from_node:
        return plain(form.from_node) in map(plain, cells)
    return all(any(name.fullmatch(plain(cell)) for cell in cells) for name in _NODES.values())


def node_columns(table: Table, form: SpeedFormat) -> tuple[Column, Column]:
    """By their names, of which OSM's come first; or else the first two columns."""
    columns, found = list(table.rows.columns), list[Column]()
    for key, name in _NODES.items():
        named = [column for column in columns if name.fullmatch(plain(column))]
        named.sort(key=lambda column: ("osm" not in plain(column), "node" not in plain(column)))
        found += [table.named(getattr(form, key))] if getattr(form, key) else named[:1]
    if len(found) == 2:
        return found[0], found[1]
    sample = Sample(table)
    is_whole = all(sample.share(column, r"-?\d+(\.0)?") > 0.5 for column in columns[:2])
    if not (form.from_node or form.to_node) and len(columns) > 2 and is_whole:
        return columns[0], columns[1]
    raise InputError(
        f"{table.source} has neither lines nor pairs of OSM nodes, but "
        f"{listed(list(map(repr, columns)), 20)}. {SHAPE}. "
        + table.advice.give({"from_node": "COLUMN", "to_node": "COLUMN"})
    )


def measured_column(table: Table, form: SpeedFormat, free: list[Column]) -> tuple[str, Column]:
    """Whether the table gives a "speed" or a "time", and in which of the `free` columns."""
    for kind in ("speed", "time"):
        if named := getattr(form, kind):
            return kind, table.named(named)
    if free and not table.has_header:  # OSRM's own form, in which a rate and remarks may follow
        return "speed", free[0]
    speeds = [c for c in free if may_hold(c, "speed") and not is_of_the_way_back(c)]
    measured = [column for column in speeds if not _NO_MEASUREMENT.search(plain(column))]
    if len(measured) == 1:
        return "speed", measured[0]
    if not measured and (time := table.find([*TIME_COLUMNS, "traveltimes", "durations"])):
        return "time", time
    if len(free) == 1 and (speeds or not _NO_SPEED.search(plain(free[0]))):
        note(None if speeds else f"{table.source}: '{free[0]}' is taken for speeds in km/h.")
        return "speed", free[0]
    sample = Sample(table)
    numeric = [column for column in speeds or free if len(sample.numbers(column))]
    choices = [(sample.shown(column), {"speed": str(column)}) for column in numeric[:8] if speeds]
    others = [("speeds", {"speed": "COLUMN"}), ("driving times", {"time": "COLUMN"})]
    raise InputError(
        f"{table.source} has no one column that plainly holds measured speeds or times. It has "
        f"{listed(list(map(repr, free)), 20) or 'no other'}. Choose:"
        + table.advice.menu(choices or others)
    )

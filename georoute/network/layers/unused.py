"""Names the columns of a layer that look as if they mattered, and were not used."""

from georoute.arrays import Bools
from georoute.errors import listed
from georoute.inputs.tables.filters import filters_of
from georoute.inputs.tables.table import Column
from georoute.network.layers.classes import known_classes
from georoute.network.layers.columns import Columns
from georoute.network.layers.schema import plain_words
from georoute.network.layers.vocabulary import is_of_the_way_back, may_hold

_MOST_VALUES = 40  # a column with more holds names or ids
_SAMPLE = 2000  # rows, from which that is told
_NOT_OPEN = (
    "private|closed|restricted|gated|noaccess|proposed|planned|future|notbuilt|unbuilt|retired"
    "|abandoned|vacated|underconstruction"
)
_NO_ROADS = ("none", "footway", "path", "steps", "cycleway", "bridleway")


def note_unused(columns: Columns, driven: Bools | None) -> None:
    """One warning for each kind of thing that such columns may hold.

    `driven` are the rows that became roads. A layer of speeds has none, and only directions matter.
    """
    unrelated = [name for schema in columns.schemas for name in schema.unrelated]
    filtered = [rule.column for rule in filters_of(columns.form.where, columns.table)]
    known = {*columns.accounted, *columns.named(*unrelated), *filtered}
    found: dict[str, list[Column]] = {}
    for column in columns.table.rows.columns:
        if column not in known and (topic := _topic(columns, column, driven)):
            found.setdefault(topic, []).append(column)
    for topic, of_topic in found.items():
        if driven is None and topic not in ("direction", "time_back", "speed_back"):
            continue
        shown = listed([f"'{column}' ({_examples(columns, column)})" for column in of_topic], 4)
        verb = "is" if len(of_topic) == 1 else "are"
        columns.warnings.append(
            f"{shown} {verb} not used, and {_advice(columns, topic, of_topic[0])}"
        )


def _topic(columns: Columns, column: Column, driven: Bools | None) -> str | None:
    """By the column's name, or else by its values."""
    if columns.table.rows[column].isna().all():
        return None
    if is_of_the_way_back(column) and may_hold(column, "cost", "speed"):
        key = "speed_back" if may_hold(column, "speed") else "time_back"
        return key if getattr(columns.form, key) != "" and _varies(columns, column) else None
    if may_hold(column, "direction") and columns.form.direction != "":
        return "direction" if (columns.text(column) != "").any() else None
    if may_hold(column, "speed"):
        has_none = not ({"speed", "time"} & columns.taken.keys() or columns.is_given("speed"))
        return "speed" if has_none and _varies(columns, column) else None
    if columns.table.rows[column].head(_SAMPLE).astype(str).nunique() > _MOST_VALUES:
        return None
    values = columns.spelt(column)
    ways = {v for v, way in plain_words("direction").items() if way in ("forward", "backward")}
    is_of_ways = values.isin([*ways, "oneway"]).any()
    if is_of_ways and values.isin(["", *plain_words("direction")]).mean() > 0.5:
        return "direction" if columns.form.direction != "" else None
    if may_hold(column, "access") or values.str.fullmatch(_NOT_OPEN).any():
        return "access" if _varies(columns, column) else None
    classes = known_classes(columns.text(column))
    is_of_classes = (classes != "").sum() > 0.5 * (values != "").sum()
    drives_paths = driven is not None and classes[driven].isin(_NO_ROADS).any()
    return "access" if is_of_classes and drives_paths else None


def _varies(columns: Columns, column: Column) -> bool:
    return columns.text(column).nunique() > 1 or len(columns) == 1


def _examples(columns: Columns, column: Column) -> str:
    text = columns.text(column)
    return listed([value[:30] for value in text[text != ""].value_counts().index], 4)


def _advice(columns: Columns, topic: str, column: Column) -> str:
    spell = columns.advice.spell
    if topic == "direction":
        choice = {"direction": str(column), "directions": "VALUE=MEANING"}
        return (
            "may say which roads are one-way. If so, say whether each value means forward, "
            f"backward, both or closed: {spell(choice)}"
        )
    if topic == "access":
        return (
            "may say which lines cannot be driven. If so, leave those out: "
            + columns.advice.wording.spell({"where": f"{column}!=VALUE"})
        )
    if topic == "speed":
        return f"may hold speeds. If so, give {spell({'speed': str(column)})}"
    along = topic.removesuffix("_back")
    choice = {topic: str(column)} | ({} if along in columns.taken else {along: "COLUMN"})
    return f"may be of the way back along a line. If so, give {spell(choice)}"

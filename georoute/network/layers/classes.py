"""The class of each row of a layer, as OSM's tags."""

import pandas as pd

from georoute.errors import InputError, listed, suggest
from georoute.inputs.tables.table import Column
from georoute.inputs.text import plain
from georoute.network.layers.columns import Columns
from georoute.network.layers.schema import (
    class_by_words,
    meanings_anywhere,
    plain_words,
    schemas,
    spelling,
)
from georoute.network.layers.vocabulary import may_hold
from georoute.network.osm.profile import Profile

_OSM_COLUMNS = ("highway", "fclass")
_ABOVE_PRIMARY = ("motorway", "trunk")
_MOST_CLASSES = 100  # a column with more values holds something else


def row_classes(columns: Columns, profile: Profile) -> tuple[pd.Series, bool]:
    """Several are joined by semicolons. Also whether the layer's columns are OSM's tags.

    The first column that holds classes counts. Further ones fill its gaps.
    """
    given = _given(columns, profile)
    found: dict[Column, pd.Series] = {}
    for column in _candidates(columns):
        if found and (next(iter(found.values())) != "").all():
            break
        classes = _read(columns, column, {} if found else given, profile, may_ask=not found)
        if classes is not None:
            found[column] = classes
    if not found:
        _note_none(columns)
        return pd.Series(["road"] * len(columns), dtype=object), False
    (first, classes), *others = found.items()
    for _, more in others:
        classes = classes.mask(classes == "", more)
    schema = columns.schema_of("road_class", first)
    columns.take("road_class", *found, remark=_title(columns, first))
    if schema and schema.without_speeds and not has_speeds(columns):
        columns.assumed.append(schema.without_speeds)
    if unknown := sorted(set(columns.text(first)[classes == ""]) - {""}):
        columns.warnings.append(
            f"These values of '{first}' are no known class, and were taken as 'road': "
            f"{listed(unknown)}. Say which class each is, or none for what is no road: "
            + columns.advice.spell({"classes": f"{unknown[0]}=CLASS"})
        )
    is_osm = plain(first) in _OSM_COLUMNS and _is_osm(columns, first)
    return classes.mask(classes == "", "road"), is_osm


def has_speeds(columns: Columns) -> bool:
    return bool(columns.form.time or columns.candidates("speed"))


def known_classes(text: pd.Series) -> pd.Series:
    """As far as the words are plain by themselves; otherwise empty."""
    return text.map({cell: _plain_class(cell) for cell in text.unique()})


def _plain_class(value: str) -> str:
    return plain_words("road_class").get(spelling(value)) or class_by_words(value) or ""


def _title(columns: Columns, column: Column) -> str:
    """Of a schema that the column's name does not tell by itself."""
    schema = columns.schema_of("road_class", column)
    return schema.title if schema and not schema.other_classes else ""


def _given(columns: Columns, profile: Profile) -> dict[str, str]:
    of_profile = [*profile.roads, *profile.roads_by_permission]
    known = plain_words("road_class") | {plain(name): name for name in of_profile}
    given = columns.meanings("classes")
    for meaning in given.values():
        if plain(meaning) not in known:
            cure = suggest(meaning, [*of_profile, "ferry", "none"])
            raise InputError(f"classes: there is no class of road '{meaning}'. {cure}")
    return {value: known[plain(meaning)] for value, meaning in given.items()}


def _candidates(columns: Columns) -> list[Column]:
    usual = columns.candidates("road_class")
    if columns.is_given("road_class"):
        return usual
    likely = [
        column
        for column in columns.table.rows.columns
        if may_hold(column, "road_class", "kind")
        and columns.text(column).nunique() <= _MOST_CLASSES
    ]
    return list(dict.fromkeys([*usual, *likely]))


def _read(
    columns: Columns, column: Column, given: dict[str, str], profile: Profile, may_ask: bool
) -> pd.Series | None:
    """Empty where the value is not known. None if the column does not seem to hold classes."""
    text, schema = columns.text(column), columns.schema_of("road_class", column)
    values = {part for cell in text.unique() for part in cell.split(";")}
    codes: dict[str, str] = {}
    if is_osm := _is_osm(columns, column):
        codes = schemas()["osm"].codes("road_class")
    codes |= {plain(name): name for name in profile.roads if plain(name) not in _contested()}
    codes |= (schema.codes("road_class") if schema else {}) | given
    # What else OSM calls a highway is no road, and neither is what TIGER codes otherwise.
    other = "none" if is_osm and plain(column) in _OSM_COLUMNS else schema and schema.other_classes
    known = {value: codes.get(spelling(value)) or _plain_class(value) for value in values}
    open_values = sorted(v for v in values if not known[v] and spelling(v) in _contested())
    share = text.isin([*open_values, *filter(known.get, values)]).mean()
    if not columns.is_given("road_class") and share <= (0 if other else 0.5):
        return None
    if open_values and may_ask:
        raise _which_schema(columns, column, open_values)
    rest = other if other and share else ""
    return text.map(
        {cell: ";".join(known[part] or rest for part in cell.split(";")) for cell in text.unique()}
    )


def _contested() -> set[str]:
    """The words that schemas use for different classes."""
    values = meanings_anywhere("road_class").keys() - plain_words("road_class").keys()
    return {value for value in values if value.isalpha()}


def _is_osm(columns: Columns, column: Column) -> bool:
    """Whether Primary and Secondary are OSM's here, and not the two highest classes of all."""
    schema = columns.schema_of("road_class", column)
    if schema and schema.codes("road_class").keys() & _contested():
        return schema.name == "osm"
    written = {part for cell in columns.text(column).unique() for part in cell.split(";")} - {""}
    values, osm = set(map(spelling, written)), schemas()["osm"].codes("road_class")
    if plain(column) in _OSM_COLUMNS and (values & osm.keys() or schema):
        return bool(values & osm.keys()) or not any(map(_plain_class, written))
    if written <= set(osm.values()) or (values <= osm.keys() and values - _contested()):
        return True
    ranks = {_plain_class(value) for value in written}
    return "tertiary" in values or not ranks.isdisjoint(_ABOVE_PRIMARY)


def _which_schema(columns: Columns, column: Column, values: list[str]) -> InputError:
    choices = [
        (
            f"as in {schema.title}, where {values[0]} is a {meaning} road",
            {"road_schema": schema.name},
        )
        for schema in schemas().values()
        if (meaning := schema.codes("road_class").get(spelling(values[0])))
    ]
    each = ",".join(f"{value}=CLASS" for value in values)
    return InputError(
        f"{columns.table.source}: {listed(values)} in '{column}' may be a limited-access highway "
        "or a street, and nothing shows the layer's schema. Choose:"
        + columns.advice.menu([*choices, ("say which class it is", {"classes": each})])
    )


def _note_none(columns: Columns) -> None:
    columns.refuse_without("road_class", "classes")
    if columns.is_given("road_class"):
        columns.assumed.append("Every line counts as 'road'.")
        return
    maybe = [c for c in _candidates(columns) if may_hold(c, "road_class") or plain(c) == "type"]
    maybe = [column for column in maybe if columns.text(column).nunique() > 1]
    columns.accounted.update(maybe)
    doubt = "No column gives the class of road, so every line counts as 'road'"
    if not maybe:
        (columns.assumed if has_speeds(columns) else columns.warnings).append(
            f"{doubt}. If one does, name it: {columns.advice.spell({'road_class': 'COLUMN'})}"
        )
        return
    values = listed(sorted(set(columns.text(maybe[0])) - {""}))
    choice = {"road_class": str(maybe[0]), "classes": "VALUE=CLASS,VALUE=none"}
    columns.warnings.append(
        f"{doubt}, paths too. The codes in {listed(list(map(repr, maybe)))} are not known, such as "
        f"{values}. If they are classes, say which each is: {columns.advice.spell(choice)}"
    )

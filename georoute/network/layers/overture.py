"""Turns the segments of Overture Maps into lines with OSM's tags.

Overture gives access, limits and flags as lists of rules. Each has a scope, such as a heading, some
modes of travel or a part of the line, and of those that match the last one counts.
"""

import ast
import json
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from georoute.arrays import Floats, starts_of
from georoute.errors import MapError
from georoute.network.geometry import distance_m
from georoute.network.layers.columns import Columns
from georoute.network.layers.reading import Layer
from georoute.network.layers.schema import schemas

Rule = dict[str, Any]
Tags = dict[str, str]

_RULES = (
    *("access_restrictions", "speed_limits", "road_flags", "road_surface", "level_rules"),
    "subclass_rules",
)
_MODES = {"vehicle": "vehicle", "motor_vehicle": "motor_vehicle", "car": "motorcar"} | {
    mode: mode for mode in ("emergency", "bus", "foot", "bicycle")
}
_OF_CARS = {"access", "vehicle", "motor_vehicle", "motorcar"}
_PER_UNIT = {"in": 0.0254, "ft": 0.3048, "yd": 0.9144, "cm": 0.01, "kg": 0.001, "lb": 0.000_453_6}
_PER_UNIT |= {"st": 0.907_185, "lt": 1.016_047, "m": 1, "t": 1}
_NAMING = ("road_class", "direction", "speed", "speed_back", "time", "time_back", "name", "level")
_AT_A_POINT_M = 0.5  # a rule that ends this near a point of the line ends there


def is_overture(columns: Columns) -> bool:
    return any(schema.name == "overture" for schema in columns.schemas)


def as_tagged_lines(layer: Layer) -> tuple[Layer, list[str]]:
    """With a row for each piece of a segment that has rules of its own; and what was left out."""
    table, unapplied = layer.table, Counter[str]()
    records = table.rows.to_dict("records")
    numbers, rows, lines = [], [], []
    for line, row in enumerate(layer.row.tolist()):
        number, record = table.rows.index[row], records[row]
        try:
            rules = {name: _nested(record.get(name)) or [] for name in _RULES}
            pieces = [(a, b, _tags(record, rules, (a + b) / 2)) for a, b in _pieces(rules)]
            unapplied.update(_unapplied(record, rules))
        except (ValueError, SyntaxError, TypeError, LookupError, AttributeError) as error:
            raise MapError(
                f"{table.at(number)} does not follow Overture's schema ({error!r}). Export the "
                "segments as GeoParquet or GeoJSON, which keep their lists of rules."
            ) from None
        points = layer.lonlat[layer.start[line] : layer.start[line + 1]]
        for start, end, tags in pieces:
            if len(part := _part(points, start, end)) > 1:
                numbers.append(number)
                rows.append(tags)
                lines.append(part)
    tagged = replace(
        layer,
        table=replace(table, rows=pd.DataFrame(rows, numbers, dtype=object).fillna("")),
        form=layer.form.model_copy(update={"road_schema": None, "where": None}),
        row=np.arange(len(rows)),
        start=starts_of(np.array(list(map(len, lines)))),
        lonlat=np.concatenate(lines),
        height=np.full(sum(map(len, lines)), np.nan),
    )
    named = [name for key in _NAMING if (name := getattr(layer.form, key))]
    for column in map(table.named, named):
        tagged.table.rows[column] = table.rows[column].loc[numbers].to_numpy()
    return tagged, [f"Overture's {what} are not applied: {n:,}." for what, n in unapplied.items()]


def _nested(cell: object) -> Any:
    """Lists and records as Parquet gives them, or from their text in other formats."""
    if isinstance(cell, str) and cell.strip():
        try:
            cell = json.loads(cell)
        except json.JSONDecodeError:
            cell = ast.literal_eval(str(cell))
    if isinstance(cell, dict):
        return {key: _without_text(value) for key, value in cell.items()}
    return [_without_text(item) for item in cell] if isinstance(cell, list | np.ndarray) else None


def _without_text(value: object) -> object:
    return _nested(value) if isinstance(value, dict | list | np.ndarray) else value


def _pieces(rules: dict[str, list[Rule]]) -> Iterator[tuple[float, float]]:
    cuts = {
        cut for listed in rules.values() for rule in listed for cut in rule.get("between") or ()
    }
    return pairwise(sorted({0.0, 1.0, *(float(cut) for cut in cuts if 0 < cut < 1)}))


def _part(points: Floats, start: float, end: float) -> Floats:
    """Between two shares of the line's length."""
    if (start, end) == (0, 1):
        return points
    driven = np.append(0, distance_m(points[:-1], points[1:]).cumsum())
    ends = np.array([start, end]) * driven[-1]
    nearest = driven[np.abs(driven[:, None] - ends).argmin(axis=0)]
    ends = np.where(np.abs(nearest - ends) < _AT_A_POINT_M, nearest, ends)
    at = np.union1d(ends, driven[(driven > ends[0]) & (driven < ends[1])])
    return np.column_stack([np.interp(at, driven, axis) for axis in points.T]).round(7)


def _tags(record: Rule, rules: dict[str, list[Rule]], at: float) -> Tags:
    """At a share of the segment's length."""

    def here(name: str) -> list[Rule]:
        spans = ((rule, rule.get("between") or (0, 1)) for rule in rules[name])
        return [rule for rule, (a, b) in spans if a <= at <= b and not _when(rule).get("during")]

    schema = schemas()["overture"]
    name = record.get("names.primary") or (_nested(record.get("names")) or {}).get("primary")
    kind = record.get("class") if isinstance(record.get("class"), str) else "unknown"
    highway, *implied = schema.classes.get(str(kind), str(kind)).split(",")
    marks = [record.get("subtype"), record.get("subclass")]
    marks += [rule["value"] for rule in here("subclass_rules")]
    marks += [flag for rule in here("road_flags") for flag in rule["values"]]
    implied += [tag.values[mark] for tag in schema.tags for mark in marks if mark in tag.values]
    tags = {"highway": highway, "name": name if isinstance(name, str) else "", "oneway": "no"}
    tags |= dict(pair.split("=") for pair in implied)
    if tags.pop("link", None) and f"{tags['highway']}_link" in schemas()["osm"].classes:
        tags["highway"] += "_link"
    for tag, name in (("surface", "road_surface"), ("layer", "level_rules")):
        for rule in here(name):
            tags[tag] = str(rule["value"])
    return tags | _limits(here("speed_limits")) | _access(here("access_restrictions"))


def _when(rule: Rule) -> Rule:
    return {key: value for key, value in (rule.get("when") or {}).items() if value}


def _keys(rule: Rule) -> list[str]:
    """OSM's access keys for the modes that a rule is about."""
    modes = _when(rule).get("mode")
    return [_MODES[mode] for mode in modes if mode in _MODES] if modes else ["access"]


def _limits(rules: list[Rule]) -> Tags:
    tags: Tags = {}
    for rule in rules:
        when, limit = _when(rule), rule.get("max_speed")
        if limit and _OF_CARS.intersection(_keys(rule)) and when.keys() <= {"heading", "mode"}:
            written = f"{limit['value']:g} {limit['unit']}"
            if "heading" in when:
                tags[f"maxspeed:{when['heading']}"] = written
            else:
                tags = {"maxspeed": written}
    return tags


def _access(rules: list[Rule]) -> Tags:
    """A denial of one heading is a one-way street, and permission for a purpose a restriction."""
    tags: Tags = {}
    denied: set[str] = set()  # headings, to cars
    for rule in rules:
        when, keys, is_denied = _when(rule), _keys(rule), rule["access_type"] == "denied"
        of_cars, heading = _OF_CARS.intersection(keys), when.get("heading")
        is_for_some = "using" in when or "recognized" in when
        if "vehicle" in when:
            tags |= _size_limits(when["vehicle"]) if is_denied and of_cars else {}
        elif heading and not is_for_some:
            if of_cars:
                denied = denied | {heading} if is_denied else denied - {heading}
            oneway = ("yes" if heading == "backward" else "-1") if is_denied else "no"
            tags |= {f"oneway:{key}": oneway for key in keys if key not in _OF_CARS}
        elif not (is_for_some and is_denied):
            if not (is_for_some or "mode" in when):  # it overrides all before it
                tags = {key: value for key, value in tags.items() if key.startswith("max")}
            is_local = {"at_destination", "as_customer"}.intersection(when.get("using", ()))
            value = "destination" if is_local else "private" if is_for_some else "yes"
            side = f":{heading}" if heading else ""
            tags |= {f"{key}{side}": "no" if is_denied else value for key in keys}
    ways = {(): "no", ("backward",): "yes", ("forward",): "-1"}
    return tags | {"oneway": ways.get(tuple(denied), "closed")}


def _size_limits(conditions: list[Rule]) -> Tags:
    if len(conditions) != 1 or not conditions[0]["comparison"].startswith("greater"):
        return {}
    (condition,) = conditions
    if condition["dimension"] == "axle_count" or condition.get("unit") not in _PER_UNIT:
        return {}
    return {
        f"max{condition['dimension']}": f"{condition['value'] * _PER_UNIT[condition['unit']]:.2f}"
    }


def _unapplied(record: Rule, rules: dict[str, list[Rule]]) -> Iterator[str]:
    for _ in _nested(record.get("prohibited_transitions")) or ():
        yield "turn restrictions"
    for rule in (*rules["access_restrictions"], *rules["speed_limits"]):
        if "during" in _when(rule):
            yield "rules for certain hours"

"""Filters such as `type=a|b`, `priority<=2` and `time>=2024-03-01`, and the rows that pass them."""

import operator
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from georoute.arrays import Bools, Floats
from georoute.errors import InputError, listed, note
from georoute.inputs.formats import TableFormat, Where
from georoute.inputs.tables.table import Column, Table
from georoute.inputs.text import plain
from georoute.inputs.values.dates import date_order, day_number
from georoute.inputs.values.numbers import amounts, as_text, decimals
from georoute.inputs.values.time_zones import Timeline
from georoute.inputs.values.times import Written, take_apart
from georoute.inputs.values.week import DAY_S

_ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_OTHER_SPELLINGS = {"==": "=", "<>": "!=", "≠": "!=", "≤": "<=", "≥": ">="}
_SIGN = re.compile("<=|>=|<>|!=|==|[<>=≤≥≠]")
_FORMS = (
    "Write column=value or column!=value, where | parts values, or compare a number or a date "
    "with <, <=, > or >=. Give each condition as a filter of its own."
)
_IDLE_DECIMALS = r"^(-?\d+)[.,]00?$"  # as in a 2 that a program wrote as 2.0


class Filter(NamedTuple):
    column: Column
    sign: str  # =, != or one of `_ORDERINGS`
    values: list[str]

    def __str__(self) -> str:
        return f"{self.column}{self.sign}{'|'.join(self.values)}"


def filters_of(where: Where, table: Table) -> list[Filter]:
    """From one filter, several, or a mapping from columns to values."""
    if isinstance(where, Mapping):
        return [_of_pair(key, value, table) for key, value in where.items()]
    return [_parsed(text, table) for text in ([where] if isinstance(where, str) else where or ())]


def without_dates(where: Where, table: Table) -> Where:
    """The filters that would also make sense for the log of another period."""
    rules = filters_of(where, table)
    lasting = [rule for rule in rules if not take_apart(pd.Series(rule.values)).dated.all()]
    return where if lasting == rules else list(map(str, lasting)) or None


def passing(rule: Filter, table: Table, form: TableFormat) -> Bools:
    """The rows of the table that a filter keeps."""
    if rule.sign in _ORDERINGS:
        return _compared(rule, table, form)
    text = _comparable(as_text(table.rows[rule.column]))
    found = {value: _equal(text, value, rule, table, form) for value in rule.values}
    if absent := [value for value, rows in found.items() if not rows.any()]:
        if any(map(_SIGN.search, absent)):
            raise _not_understood(str(rule), table)
        usual = listed(pd.Series(text).value_counts().index.tolist())
        cause = f"{table.source}: no row has {listed(absent)} in '{rule.column}'"
        if rule.sign == "=" and len(absent) == len(found):
            raise InputError(f"{cause}. It holds: {usual}.")
        effect = "leaves none out" if rule.sign == "!=" else "keeps none"
        note(f"{cause}, so that filter {effect} for it. It holds: {usual}.")
    has_one: Bools = np.any([np.zeros(len(text), bool), *found.values()], axis=0)
    return has_one if rule.sign == "=" else ~has_one


def _parsed(text: str, table: Table) -> Filter:
    """A sign may also be part of a column's name, as in `age>65=yes`, or of a value."""
    signs = list(_SIGN.finditer(text))
    names = {str(column).strip().casefold() for column in table.rows.columns}
    after_a_name = [sign for sign in signs if text[: sign.start()].strip().casefold() in names]
    if not signs:
        raise _not_understood(text, table)
    sign = after_a_name[-1] if after_a_name else signs[0]
    name = text[: sign.start()].strip()
    # Names are matched without their punctuation, which would swallow the ~ of ~=.
    if not after_a_name and (not plain(name) or re.search(r"[!~^*$?+:&|/\\-]$|^[!~(]", name)):
        raise _not_understood(text, table)
    if not after_a_name and len(signs) > 1 and table.find([plain(name)]) is None:
        raise _not_understood(text, table)
    values = [value.strip() for value in text[sign.end() :].split("|")]
    return Filter(table.named(name), _OTHER_SPELLINGS.get(sign[0], sign[0]), values)


def _of_pair(key: str, value: object, table: Table) -> Filter:
    """A sign may end the key or begin the value: {"priority<=": 2} or {"priority": "<=2"}."""
    values = [str(v).strip() for v in (value if isinstance(value, list | tuple | set) else [value])]
    if key not in table.rows.columns and _SIGN.search(key):
        rule = _parsed(key, table)
        if rule.values != [""]:
            raise _not_understood(key, table)
        return rule._replace(values=values)
    column = table.named(key)
    is_signed = len(values) == 1 and _SIGN.match(values[0])
    if is_signed and values[0] not in as_text(table.rows[column]).to_pylist():
        return _parsed(f"{column}{values[0]}", table)
    return Filter(column, "=", values)


def _not_understood(text: str, table: Table) -> InputError:
    return InputError(f"{table.source}: the filter {text!r} is not understood. {_FORMS}")


def _comparable(text: pa.Array) -> pa.Array:
    return pc.replace_substring_regex(pc.utf8_lower(text), _IDLE_DECIMALS, r"\1")


def _equal(text: pa.Array, value: str, rule: Filter, table: Table, form: TableFormat) -> Bools:
    """The cells that are written as `value`, or else that fall on that date."""
    wanted = _comparable(as_text(pd.Series([value])))[0].as_py()
    same: Bools = np.asarray(pc.equal(text, wanted))
    if not same.any() and re.fullmatch(r"\d{4}-\d\d-\d\d", value):
        with suppress(InputError):
            days, day = _times(rule._replace(values=[value]), table, form)
            return np.equal(days, day)
    return same


def _compared(rule: Filter, table: Table, form: TableFormat) -> Bools:
    """A row without a number or a date is neither less nor more, and is left out."""
    cells, value = table.rows[rule.column], as_text(pd.Series(rule.values))
    if len(value) != 1 or _SIGN.search(rule.values[0]):
        raise _not_understood(str(rule), table)
    if re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", rule.values[0]):
        raise InputError(
            f"The filter '{rule}' could mean thousands or decimals. Write the number without a "
            "separator, or with a decimal point."
        )
    if np.isnan(bound := decimals(value)[0]):
        kind, (measures, bound) = "date or time", _times(rule, table, form)
    elif pd.api.types.is_datetime64_any_dtype(cells):
        kind, measures = "number", np.full(len(cells), np.nan)
    else:
        kind, measures = "number", amounts(cells, table, form.decimal)
    if (unread := np.isnan(measures)).any():
        others = pd.Series(as_text(cells[unread])).replace("", "blank").value_counts().index
        cause = f"have no {kind} in '{rule.column}', but {listed(others.tolist(), 4)}"
        if unread.all():
            raise InputError(
                f"{table.source}: '{rule}' cannot be applied, since the rows {cause}. To choose "
                "among labels, write column=a|b; and write a date as 2024-03-08."
            )
        note(
            f"{table.source}: {unread.sum():,} of {len(unread):,} rows {cause}. The filter "
            f"'{rule}' leaves them out."
        )
    kept: Bools = _ORDERINGS[rule.sign](measures, bound)
    return kept


def _times(rule: Filter, table: Table, form: TableFormat) -> tuple[Floats, float]:
    """The cells and the filter's value, as days, times of day or moments, whichever that is.

    Unless the value has an offset from UTC, they are on the local clock.
    """
    bound, cells = take_apart(pd.Series(rule.values)), take_apart(table.rows[rule.column])
    has_clock = bool(np.isfinite(bound.seconds[0]))
    if not (bound.has_dates or has_clock) or (":" in rule.values[0] and not has_clock):
        raise InputError(
            f"The filter '{rule}' compares with neither a number nor a date. Write such as 2.5, "
            "2024-03-08, 2024-03-08 07:30 or 07:30."
        )
    if not cells.has_dates:
        return (np.nan * cells.seconds if bound.has_dates else cells.seconds), bound.seconds[0]
    given, zone = getattr(form, "date_order", None), getattr(form, "timezone", None)
    order = given or date_order(cells.dates, table.source, table.advice)
    if bound.has_dates:
        cells = _at_midnight_if_bare(cells)
    timeline = Timeline(cells, order, zone)
    moments = timeline.moments(cells)
    if np.isfinite(bound.offset[0]):
        if not (bound.has_dates and (zone or len(timeline.offsets))):
            raise InputError(
                f"The filter '{rule}' has an offset from UTC, which needs a date and times with a "
                "zone. Leave it out."
            )
        return moments, _moment(bound, rule, given) - bound.offset[0]
    local = timeline.local(moments, cells)
    if not bound.has_dates:
        return local % DAY_S, bound.seconds[0]
    unit_s = 1 if has_clock else DAY_S
    return local // unit_s, _moment(bound, rule, given) // unit_s


def _at_midnight_if_bare(written: Written) -> Written:
    return written._replace(seconds=np.nan_to_num(written.seconds))


def _moment(bound: Written, rule: Filter, order: str | None) -> float:
    """On the wall clock. Its date must be plain by itself, or by the order that the user gave."""
    text = bound.dates[bound.date[0]]
    days = {day_number(text, each) for each in ([order] if order else ["dmy", "mdy"])} - {None}
    if len(days) != 1:
        raise InputError(f"The date in the filter '{rule}' is not plain. Write it as 2024-03-08.")
    return float((days.pop() or 0) * DAY_S + np.nan_to_num(bound.seconds[0]))

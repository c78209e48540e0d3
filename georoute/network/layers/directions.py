"""Which way each row of a layer may be driven."""

import re

import numpy as np
import pandas as pd

from georoute.errors import InputError, listed, suggest
from georoute.inputs.tables.table import Column
from georoute.inputs.text import plain
from georoute.network.layers.columns import FEW, Columns, as_numbers
from georoute.network.layers.schema import plain_words, schemas
from georoute.network.layers.vocabulary import is_of_the_way_back, may_hold

FORWARD, BACKWARD, BOTH, CLOSED = "forward", "backward", "both", "closed"
_YES = "yes"  # one-way, and as drawn unless another column says otherwise
_MEANINGS = (FORWARD, BACKWARD, BOTH, CLOSED)
_COMPASS = r"[nsew]{1,2}|[nsew]b|(north|south|east|west)\w*"
_PROHIBITIVE = 1e6  # a cost that stands for "closed"
_MOST_CODES = 6  # a column with more numbers holds bearings or ids


def row_directions(columns: Columns) -> pd.Series:
    """One of `_MEANINGS`, "reversible" or "alternating"; empty where no column says."""
    if isinstance(everywhere := columns.form.directions, str) and everywhere in _MEANINGS:
        if columns.form.direction:
            raise InputError(f"directions={everywhere} holds for every row. Name no column too.")
        columns.take("direction", remark=f"all {everywhere}")
        return pd.Series([everywhere] * len(columns), dtype=object)
    given, found, open_ = _given(columns), dict[Column, pd.Series](), list[Column]()
    for column in _candidates(columns):
        ways = _read(columns, column, {} if found or open_ else given)
        if ways is not None:
            found[column] = ways
        elif _must_be_settled(columns, column):
            open_.append(column)
    if open_ and not found:
        raise _what_do_they_mean(columns, open_[0])
    if not found:
        columns.refuse_without("direction", "directions")
    ways = _combined(columns, found)
    if columns.form.direction != "":
        ways = _closed_by_costs(columns, ways, list(found))
    return ways


def _given(columns: Columns) -> dict[str, str]:
    given = columns.meanings("directions")
    for meaning in given.values():
        if meaning not in _MEANINGS:
            cure = suggest(meaning, _MEANINGS)
            raise InputError(f"directions: '{meaning}' is no direction. {cure}")
    return given


def _candidates(columns: Columns) -> list[Column]:
    """Those with a usual name, and then any whose name is like one."""
    usual = columns.candidates("direction")
    if columns.is_given("direction"):
        return usual
    likely = [
        c for c in columns.table.rows.columns if may_hold(c, "direction") and ":" not in str(c)
    ]
    filled = (c for c in dict.fromkeys([*usual, *likely]) if (columns.text(c) != "").any())
    return list(filled) or usual[:1]


def _is_a_flag(columns: Columns, column: Column) -> bool:
    """Whether its name says that yes is one-way."""
    is_usual = column in columns.candidates("direction") and plain(column) != "direction"
    says_so = re.fullmatch(r"(is)?(one|1)way\w{0,4}", plain(column))
    return bool(is_usual or says_so or columns.is_given("direction"))


def _read(columns: Columns, column: Column, given: dict[str, str]) -> pd.Series | None:
    """None if it is open what more than a few of the column's values mean."""
    values, schema = columns.spelt(column), columns.schema_of("direction", column)
    counts = values.value_counts()
    is_flag = _is_a_flag(columns, column)
    known = {
        word: meaning
        for word, meaning in plain_words("direction").items()
        if is_flag or schema or given or word not in ("yes", "y", "true", "no", "false")
    }
    known |= _by_company(columns, column, counts, given)
    if schema and schema.name != "osm":
        known |= schema.codes("direction")
    known |= given | {"": ""}
    odd = ~values.isin(known)
    if odd.mean() > FEW or (odd.any() and (values[~odd] == "").all()):
        return None
    if odd.any():
        columns.warnings.append(
            f"{_unknown(columns, column, odd)} They were taken as blank. "
            + _cure(columns, column, odd)
        )
    if known.get("n") == CLOSED and "n" in counts and "n" not in given:
        columns.warnings.append(
            f"N in '{column}' closes {counts['n']:,} of {len(values):,} lines in both directions, "
            f"as in {(schema or schemas()['esri']).title}. If it means that they are not one-way, "
            f"give {columns.advice.spell({'directions': 'N=both'})}"
        )
    return values.map(known).fillna("")


def _by_company(
    columns: Columns, column: Column, counts: pd.Series, given: dict[str, str]
) -> dict[str, str]:
    """What letters and digits mean where the column's other values leave one reading."""
    found, settled = set(counts.index) - {""}, dict[str, str]()
    usual = set(counts.index[counts > FEW * counts.sum()]) - {""}
    if "b" in found:  # so F is not "false"
        settled |= schemas()["geofabrik"].codes("direction")
    digits = {value for value in usual if value.lstrip("-").isdecimal()} - given.keys()
    osm = schemas()["osm"].codes("direction")
    if digits <= osm.keys() and (_is_a_flag(columns, column) or "-1" in found):
        # Beside a 2 that is forward, a 1 is hardly forward too.
        taken = {_YES if meaning == FORWARD else meaning for meaning in given.values()}
        settled |= {digit: way for digit, way in osm.items() if way == BOTH or way not in taken}
    if "n" in found and _is_a_flag(columns, column) and not found & {"s", "e", "w"}:
        ends, blanks = found & {"ft", "tf", "f", "t"}, counts.get("", 0)
        if found & {"y", "yes"} or not (ends or "b" in found) or ("b" not in found and not blanks):
            settled["n"] = BOTH
        elif "b" not in found and found <= {"ft", "tf", "n"} and counts["n"] < blanks:
            settled["n"] = CLOSED
    return settled


def _must_be_settled(columns: Columns, column: Column) -> bool:
    """As against a column that may as well hold something else, which a warning names."""
    if _is_a_flag(columns, column):
        return True
    values = set(columns.spelt(column)) - {""}
    are_codes = all(re.fullmatch(r"-?\d|\w\w?", value) for value in values)
    is_compass = all(re.fullmatch(_COMPASS, value) for value in values)
    is_usual = column in columns.candidates("direction")
    return is_usual and are_codes and not is_compass and len(values) <= _MOST_CODES


def _what_do_they_mean(columns: Columns, column: Column) -> InputError:
    values, given = columns.spelt(column), columns.meanings("directions")
    settled = _by_company(columns, column, values.value_counts(), given)
    odd = ~values.isin(["", *plain_words("direction"), *settled, *given])
    odd = odd if odd.any() else values != ""
    source, advice = columns.table.source, columns.advice
    if set(values[odd]) <= {"t", "f"}:
        return InputError(
            f"{source}: T and F in '{column}' may mean true and false, or the end that traffic "
            "comes from. "
            + advice.give(
                {"directions": "T=forward,F=both"}, {"directions": "F=forward,T=backward"}
            )
        )
    without = advice.spell({"direction": ""})
    return InputError(
        f"{source}: {_unknown(columns, column, odd)} {_cure(columns, column, odd)}"
        + (f"; or do without it: {without}" if not columns.is_given("direction") else "")
    )


def _unknown(columns: Columns, column: Column, odd: pd.Series) -> str:
    values = listed(sorted(set(columns.text(column)[odd])))
    return f"'{column}' has values that are no known direction: {values}."


def _cure(columns: Columns, column: Column, odd: pd.Series) -> str:
    written = columns.form.directions or {}
    given = [written] if isinstance(written, str) else [f"{k}={v}" for k, v in written.items()]
    each = [f"{value}=MEANING" for value in sorted(set(columns.text(column)[odd]))[:_MOST_CODES]]
    return (
        "Such codes differ from one maker of layers to another. Say whether each means forward, "
        "backward, both or closed: " + columns.advice.spell({"directions": ",".join(given + each)})
    )


def _combined(columns: Columns, found: dict[Column, pd.Series]) -> pd.Series:
    """The first column counts. Later ones fill its gaps, and say which way its "yes" goes."""
    ways = pd.Series([""] * len(columns), dtype=object)
    for column, more in found.items():
        is_open = (ways == "") | ((ways == _YES) & more.isin([FORWARD, BACKWARD]))
        ways = ways.mask(is_open & (more != ""), more)
        agrees = (more == "") | (more == ways) | ((more == _YES) & ways.isin([FORWARD, BACKWARD]))
        first = next(iter(found))
        schema = columns.schema_of("direction", column)
        if not agrees.all() and not (schema and schema.has("direction", first)):
            columns.warnings.append(
                f"'{first}' and '{column}' give different directions in {(~agrees).sum():,} rows, "
                f"where '{first}' counts. To go by the other, give "
                + columns.advice.spell({"direction": str(column)})
            )
    if found:
        columns.take("direction", *found)
    return ways.replace(_YES, FORWARD)


def _closed_by_costs(columns: Columns, ways: pd.Series, taken: list[Column]) -> pd.Series:
    """Of a cost each way, a negative or prohibitive one closes its direction, as in pgRouting."""
    for column in columns.table.rows.columns:
        is_time = columns.form.time and column == columns.table.named(columns.form.time)
        if not (is_time or (may_hold(column, "cost") and not is_of_the_way_back(column))):
            continue
        back = columns.way_back("time", column) if is_time else columns.twin(column)
        if back is None:
            continue
        costs = np.column_stack([as_numbers(columns.text(each)) for each in (column, back)])
        along, against = ((costs < 0) | (costs >= _PROHIBITIVE)).T
        columns.accounted.add(back)
        if along.any() or against.any():
            along, against = along | (ways == BACKWARD), against | (ways == FORWARD)
            ways = ways.mask(along, BACKWARD).mask(against, FORWARD).mask(along & against, CLOSED)
            taken = [*taken, column, back]
            columns.take("direction", *taken)
    return ways

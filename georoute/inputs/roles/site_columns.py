"""Which columns hold the names, ids and weights in a file of places."""

import pandas as pd

from georoute.errors import InputError
from georoute.inputs.formats import SiteFormat, WeightFormat
from georoute.inputs.roles.sample import Sample
from georoute.inputs.roles.words import name_of
from georoute.inputs.tables.table import Column
from georoute.inputs.values.numbers import as_text

_SITES = ("station", "hospital", "agency")
_AROUND = ("address", "district", "area")  # these name the surroundings of a site
_ATTRIBUTES = ("type", "category", "count", "unit", "date", "time", "place", "population", "weight")
_MEASURES = (
    *("count", "date", "time", "year", "population", "weight", "ratio", "duration", "seconds"),
    *("minutes", "type", "category", "status"),
)
_LONGEST_NAME = 60  # letters
_OF_A_COUNT = ("population", "weight", "count")


def choose_name_and_id(
    sample: Sample, form: SiteFormat, free: list[Column], of_areas: bool = False
) -> tuple[Column | None, Column | None]:
    """Either may be None. Without a column of names, the ids serve as names."""
    subjects = ("district", "area") if of_areas else _SITES
    around = tuple(word for word in _AROUND if word not in subjects)
    labels = {column: _labels(sample, column, subjects) for column in free}
    filled = [column for column in free if len(labels[column])]

    def is_distinct(column: Column) -> bool:
        cells = labels[column]
        return len(cells) > len(sample.rows) / 2 and cells.nunique() >= 0.8 * len(cells)

    def is_key(column: Column) -> bool:
        """Whether it leads the table with codes, as those of tracts and postcodes do."""
        cells = sample.filled(column)
        if column != filled[0] or not cells.is_unique or len(cells) < len(sample.rows):
            return False
        widths = cells.str.len()
        is_padded = sample.share(column, r"0\d+") > 0 or widths.min() == widths.max() >= 5
        return is_padded and sample.share(column, r"[\w-]*\d[\w -]*") == 1

    def id_merit(column: Column) -> float:
        name = name_of(column)
        if name.words == ("id",) and not is_distinct(column):
            return 0.2
        if name.says(*_ATTRIBUTES, "name") or not is_distinct(column):
            return 0
        if name.says(*around):
            return 0.4 * is_key(column)
        if name.says("id", "code"):
            is_row_count = name.words[0] in ("objectid", "fid")
            is_strange = bool(name.besides("id", "code", *subjects))
            return 2 + name.says(*subjects) - is_row_count - 0.5 * is_strange
        is_short = sample.share(column, r"\S{0,6}\d\S{0,2}") > 0.8
        if name.says(*subjects) and not name.besides(*subjects) and is_short:
            return 2.5
        return 0.4 * is_key(column)

    def name_merit(column: Column) -> float:
        name, is_text = name_of(column), not len(sample.numbers(column))
        if name.says("name") and not name.besides("name"):
            return 6
        if name.says("name") and not name.says(*around):
            return (4 if is_distinct(column) else 1) + name.says(*subjects)
        if name.says(*subjects) and not name.besides(*subjects):
            return 3
        if not (is_text and is_distinct(column)) or name.says("id", "code", *_ATTRIBUTES):
            return 0
        if name.says(*around):
            return 0.5 * name.says("name")
        is_prose = sample.filled(column).str.len().median() > 60
        return 0 if is_prose or sample.share(column, r".*(\d{4}|://|@).*") > 0.5 else 1.5

    def best(key: str, merits: dict[Column, float]) -> Column | None:
        if (named := getattr(form, key)) is not None:
            return sample.table.named(named) if named else None
        column = max(merits, key=merits.__getitem__, default=None)
        return column if column is not None and merits[column] > 0 else None

    id_column = best("id", {column: id_merit(column) for column in filled})
    merits = {column: name_merit(column) for column in filled}
    if id_column in filled:
        merits[id_column] = max(merits.get(id_column, 0), 2 if id_merit(id_column) >= 2 else 1.2)
    name_column = best("name", merits)
    if name_column is None and id_column is None and form.name is None and form.id is None:
        name_column = _any_labels(sample, filled, of_areas)
    return name_column, id_column


def _any_labels(sample: Sample, filled: list[Column], of_areas: bool) -> Column | None:
    """What tells the rows apart is a better name than their number, whatever its column is called.

    Words come before whole numbers, which must lead the table or be named for a place or a unit.
    """
    words, numbers = [], []
    for column in filled:
        name, cells = name_of(column), sample.filled(column)
        is_own = cells.nunique() > (0.5 if of_areas else 0.99) * len(sample.rows)
        if not is_own or name.says(*_MEASURES) or cells.str.len().median() > _LONGEST_NAME:
            continue
        if sample.share(column, r"[^:]*\pL[^:]*") == 1:
            words.append(column)
        elif sample.share(column, r"\d{1,9}") == 1 and (
            column == filled[0] or name.says(*_SITES, *_AROUND, "unit")
        ):
            numbers.append(column)
    return next(iter(words + numbers), None)


def _labels(sample: Sample, column: Column, subjects: tuple[str, ...]) -> pd.Series:
    """The filled cells. Among names or ids, NA or NULL stands for nothing only if it recurs."""
    if not name_of(column).says("name", "id", "code", *subjects):
        return sample.filled(column)
    cells = pd.Series(as_text(sample.rows[column]), sample.rows.index, "string[pyarrow]")
    is_own = cells.str.isalpha() & ~cells.duplicated(keep=False)
    return cells[is_own | cells.index.isin(sample.filled(column).index)]


def choose_weight(sample: Sample, form: WeightFormat, free: list[Column]) -> Column | None:
    """None if each row counts once: on request, or if the places carry nothing but names."""
    table = sample.table
    if form.column is not None:
        return table.named(form.column) if form.column else None
    names = {column: name_of(column) for column in free if name_of(column).words}

    def merit(column: Column) -> float:
        name = names[column]
        rest = [word for word in name.besides(*_OF_A_COUNT) if not word.isdecimal()]
        if name.says("weight") and not rest:
            return 4
        if name.words == ("calls",):
            return 3.5
        if not name.says("population") or name.says("ratio", "id", "code", "name", "type"):
            return 0
        return 3 if not name.besides("population") else 2 if not rest else 0.5

    merits = {column: merit(column) for column in names}
    best = [column for column in names if merits[column] == max(merits.values()) >= 1]
    if len(best) == 1 or (best and merits[best[0]] >= 3):
        return best[0]
    others = [c for c, name in names.items() if name.besides("name", "id", "station", "hospital")]
    if not others:
        return None
    numeric = [c for c in others if sample.share(c, r"[\d.,' \xa0]+") > 0.5]
    choices = [
        (sample.shown(column), {"column": str(column)})
        for column in sorted(numeric, key=lambda column: -merits[column])[:12]
    ]
    raise InputError(
        f"{table.source} has no one column that is plainly a weight or a population. Choose:"
        + table.advice.menu([*choices, ("count each row once", {"column": ""})])
    )

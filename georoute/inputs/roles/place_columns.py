"""Which columns hold coordinates."""

from collections.abc import Iterable
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from georoute.inputs.formats import Format
from georoute.inputs.roles.sample import Sample
from georoute.inputs.roles.words import Name, name_of
from georoute.inputs.tables.table import Column
from georoute.inputs.text import plain
from georoute.inputs.values.points import read_axis, read_pairs

_AXES = ("lon", "lat", "x", "y")
_OF_THE_CALL = ("place", "call", "incident", "scene", "address")
# In a log, these have places of their own, which are not the call's.
ELSEWHERE = ("station", "hospital", "unit", "from", "dispatch", "en_route", "agency")
_DECIMALS = r"[-+−]?\d+[.,]\d{3,}"
_TWO_NUMBERS = r"(?s).*\d[.,]\d+\D+\d+[.,]\d+.*|.*POINT.*"
_WIDEST_DEG, _WIDEST_M = 10, 500_000  # of a service's area, for numbers that nothing names


class PlaceColumns(NamedTuple):
    columns: tuple[Column, ...]  # x and y, or one that holds both
    merit: float = 0
    ordered: bool = True  # whether the names say which of two columns is x
    keys: tuple[str, ...] = ("lon", "lat")  # the settings that name two columns

    def says(self, *meanings: str) -> bool:
        return name_of(self.columns[0]).says(*meanings)

    @property
    def settings(self) -> dict[str, str]:
        """How a user would name them."""
        keys = self.keys if len(self.columns) == 2 else ("point",)
        return dict(zip(keys, map(str, self.columns), strict=True))

    def __str__(self) -> str:
        return " and ".join(map(repr, self.columns))


def is_header_of_places(cells: list[str], form: Format) -> bool:
    """Whether a row of names has the columns of coordinates that were named, or likely ones."""
    if named := form.point or form.lon:
        return plain(named) in map(plain, cells)
    names = [name_of(cell) for cell in cells]
    axes = {_axis(name) for name in names}
    has_pair = {"lon", "lat"} <= axes or {"x", "y"} <= axes
    return has_pair or any(
        name.says("place", "lon") and not name.besides(*_OF_THE_CALL, *_AXES) for name in names
    )


def find_places(sample: Sample, avoid: tuple[str, ...] = ()) -> list[PlaceColumns]:
    """The best first. Those whose names say one of `avoid` have a merit below 0."""
    found = [*_named_pairs(sample)]
    taken = {column for place in found for column in place.columns}
    rest = [c for c in sample.columns if c not in taken and len(sample.filled(c))]
    found += [PlaceColumns((c,), _merit(name_of(c), 3)) for c in rest if _holds_points(sample, c)]
    found = found or [
        PlaceColumns(pair, 1, ordered=False)
        for pair in pairwise(rest)
        if not any(map(_is_other, pair))
        and (_look_like_degrees(sample, pair) or _look_projected(sample, pair))
    ]
    found = [place._replace(merit=-1) if place.says(*avoid) else place for place in found]
    return sorted(found, key=lambda place: -place.merit)


def _named_pairs(sample: Sample) -> Iterable[PlaceColumns]:
    axes = {column: _axis(name_of(column)) for column in sample.columns}
    for x_word, y_word, merit in (("lon", "lat", 6), ("x", "y", 5)):
        xs, ys = ([c for c in axes if axes[c] == word] for word in (x_word, y_word))
        pairs = [(x, y) for x in xs for y in ys if _stem(name_of(x)) == _stem(name_of(y))]
        if not pairs and len(xs) == len(ys) == 1:
            pairs = [(xs[0], ys[0])]
        for pair in pairs:
            name = name_of(pair[0])
            is_plain = not name.besides(*_AXES, "place")
            read = [np.isfinite(read_axis(sample.filled(column)).values) for column in pair]
            if all(valid.any() and (is_plain or valid.mean() > 0.5) for valid in read):
                yield PlaceColumns(pair, _merit(name, merit))
            elif is_plain:
                yield PlaceColumns(pair, 0.1)  # so that the rows are reported as having no place
    # The letters E and N mean much else, so the values must bear them out.
    easts, norths = ([c for c in axes if name_of(c).says(letter)] for letter in "en")
    for east, north in product(easts, norths):
        same = name_of(east).besides("e") == name_of(north).besides("n")
        if same and east != north and _look_projected(sample, (east, north)):
            yield PlaceColumns((east, north), 4)


def _axis(name: Name) -> str | None:
    """Degrees outweigh letters: Cincinnati's LATITUDE_X is a latitude."""
    for a, b in (("lon", "lat"), ("x", "y")):
        if name.says(a, b):
            return None if name.says(a) and name.says(b) else a if name.says(a) else b
    return None


def _stem(name: Name) -> tuple[str, ...]:
    return name.besides(*_AXES)


def _merit(name: Name, best: float) -> float:
    is_plain = not name.besides(*_AXES)
    is_strange = bool(name.besides(*_AXES, *_OF_THE_CALL, "rough"))
    return best - (0 if is_plain else 0.1) - 1.2 * is_strange - 2 * name.says("rough")


def _holds_points(sample: Sample, column: Column) -> bool:
    """By the values. A column that is called a location may mix them with bare addresses."""
    name = name_of(column)
    is_named = name.says("place") or (name.says("lon", "x") and name.says("lat", "y"))
    if not is_named and sample.share(column, _TWO_NUMBERS) < 0.5:
        return False
    if len(sample.numbers(column)):
        return False  # one number with a decimal comma
    share = np.isfinite(read_pairs(sample.rows[column]).values).all(axis=1).sum()
    return bool(share > (0 if is_named else len(sample.filled(column)) / 2))


def _look_like_degrees(sample: Sample, pair: tuple[Column, Column]) -> bool:
    if any(sample.share(column, _DECIMALS) < 0.7 for column in pair):
        return False
    middles = [np.percentile(sample.numbers(column), [10, 90]) for column in pair]
    sizes = sorted(np.abs(middle).max() for middle in middles)
    return bool(
        sizes[0] <= 90 and 1 < sizes[1] <= 180 and np.ptp(middles, axis=1).max() < _WIDEST_DEG
    )


def _look_projected(sample: Sample, pair: tuple[Column, Column]) -> bool:
    for column in pair:
        values = np.abs(read_axis(sample.filled(column)).values)
        values = values[np.isfinite(values)]
        if len(values) < max(3, len(sample.filled(column)) / 2) or (np.diff(values) >= 0).all():
            return False
        low, high = np.percentile(values, [10, 90])
        if not (10_000 < low < 2e7 and 200 < high - low < min(_WIDEST_M, low / 2)):
            return False
    return True


def _is_other(column: Column) -> bool:
    return name_of(column).says(
        "id", "time", "date", "duration", "seconds", "minutes", "count", "population", "address"
    )

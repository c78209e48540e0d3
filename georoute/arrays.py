"""Array types and the few operations on ragged (CSR) arrays that every layer needs."""

import struct
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Shapes = NDArray[np.object_]  # of Shapely geometries
Bools = NDArray[np.bool_]
Records = NDArray[np.void]  # of a dtype with named fields
Row = Any  # one of them, in a kernel


def starts_of(counts: Ints) -> Ints:
    """Offsets such that group i fills `starts[i]:starts[i + 1]`."""
    return np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)


def group_starts(groups: Ints, count: int) -> Ints:
    """Offsets of groups 0 to `count - 1` in an array that is sorted by group."""
    return starts_of(np.bincount(groups, minlength=count))


def owners(starts: Ints) -> Ints:
    """The group of every member."""
    return np.repeat(np.arange(len(starts) - 1), np.diff(starts))


def members(starts: Ints, groups: Ints) -> tuple[Ints, Ints]:
    """The members of the chosen `groups` one after another, and where each group now starts."""
    counts = starts[groups + 1] - starts[groups]
    packed = starts_of(counts)
    return np.repeat(starts[groups] - packed[:-1], counts) + np.arange(packed[-1]), packed


def among(values: Ints, chosen: Ints | list[int]) -> Bools:
    """`numpy.isin` for many `values`, which it would sort together with the few `chosen`."""
    known, found = np.unique(chosen), np.zeros(len(values), bool)
    for run in runs(len(values), 1 << 16) if len(known) else ():
        found[run] = known.take(known.searchsorted(values[run]), mode="clip") == values[run]
    return found


def leading_parts(amounts: Floats | Ints, total: float) -> Floats:
    """The part of each amount, from 0 to 1, that is needed to make up `total` from the front."""
    before = np.cumsum(amounts) - amounts
    parts: Floats = np.clip((total - before) / np.maximum(amounts, 1e-12), 0, 1)
    return parts


def runs(count: int, length: int) -> Iterator[slice]:
    """Slices that cover `count` rows in order, for work whose temporary arrays would be large."""
    return (slice(first, first + length) for first in range(0, max(count, 1), length))


def json_ready(value: Any) -> Any:
    """Plain Python, with None for what is not a finite number."""
    if isinstance(value, dict):
        return {key: json_ready(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(json_ready, value))
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not np.isfinite(value) else value


def record(**fields: type) -> np.dtype[np.void]:
    """The dtype of `Records` with these fields, which a kernel reads as attributes."""
    return np.dtype(list(fields.items()), align=True)


def row_reader(rows: Records) -> Callable[[int], tuple[Any, ...]]:
    """Gives the fields of a row as Python's values, in a fifth of the time of `rows.item`."""
    fields = "".join(rows.dtype[name].char for name in rows.dtype.names or ())
    read, memory, size = struct.Struct(fields).unpack_from, rows.view(np.uint8).data, rows.itemsize
    return lambda row: read(memory, row * size)

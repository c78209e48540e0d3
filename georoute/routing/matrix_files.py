"""Writes a matrix block by block, so that its size is limited by the disk and not by memory."""

import shutil
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet

from georoute.arrays import Floats
from georoute.errors import InputError, TooLargeError
from georoute.files import PathLike, check_writable, replacing
from georoute.inputs.text import FORMULA, NUMBER
from georoute.routing.pairs import NOBODY, Pairs, Wanted

Progress = Callable[[int, int], object]

_BYTES_PER_CELL = {".npy": 4, ".parquet": 6, ".csv": 18}  # the last two are typical, not exact


class MatrixLabels(NamedTuple):
    """Text for each point at one end of the pairs."""

    names: pa.Array
    ids: pa.Array | None  # if they are not the names


def check_matrix_output(path: PathLike, wanted: Wanted) -> Path:
    target = check_writable(path)
    if target.suffix.lower() not in _BYTES_PER_CELL:
        raise InputError(f"{target}: a matrix is written as .csv, .parquet or .npy. Name it so.")
    if is_array(target) and not wanted.is_all:
        raise InputError(f"{target}: an array holds all pairs. Write the near ones as .csv.")
    return target


def is_array(path: Path) -> bool:
    return path.suffix.lower() == ".npy"


def check_disk(path: Path, rows: int, columns: int) -> None:
    suffix = path.suffix.lower()
    size = rows * columns * _BYTES_PER_CELL[suffix]
    free = shutil.disk_usage(next(p for p in path.absolute().parents if p.exists())).free
    if size > free:
        raise TooLargeError(
            f"A matrix of {rows:,} × {columns:,} takes about {size / 1e9:,.1f} GB as "
            f"{suffix}, and the disk has {free / 1e9:,.1f} GB free. Use fewer points."
        )


def write_array(path: Path, shape: tuple[int, int], blocks: Iterable[Floats]) -> None:
    """From runs of its rows."""
    with replacing(path) as partial, partial.open("wb") as out:
        header = {"descr": np.dtype(np.float32).str, "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(out, header)
        for block in blocks:
            out.write(block.data)


def write_pairs(
    path: Path,
    sources: MatrixLabels,
    targets: MatrixLabels,
    wanted: Wanted,
    blocks: Iterable[Pairs],
) -> None:
    """A table of source, target and seconds; then metres, rank and ids where there are such."""
    is_csv = path.suffix.lower() == ".csv"
    if is_csv:
        sources, targets = _defused(sources), _defused(targets)
    tables = (_table(pairs, sources, targets, wanted) for pairs in blocks)
    writer = pyarrow.csv.CSVWriter if is_csv else pyarrow.parquet.ParquetWriter
    first = next(tables)
    with replacing(path) as partial, writer(str(partial), first.schema) as out:
        out.write_table(first)
        del first
        for table in tables:
            out.write_table(table)


def _table(pairs: Pairs, sources: MatrixLabels, targets: MatrixLabels, wanted: Wanted) -> pa.Table:
    partner = pa.array(pairs.partner, mask=pairs.partner == NOBODY)
    source, target = (pairs.point, partner) if wanted.outbound else (partner, pairs.point)
    columns = {
        "source": sources.names.take(source),
        "target": targets.names.take(target),
        "seconds": pairs.seconds,
        "metres": pairs.metres,
        "rank": None if wanted.is_all else pairs.rank,
        "source_id": None if sources.ids is None else sources.ids.take(source),
        "target_id": None if targets.ids is None else targets.ids.take(target),
    }
    return pa.table({name: values for name, values in columns.items() if values is not None})


def _defused(labels: MatrixLabels) -> MatrixLabels:
    """With an apostrophe before each text that a spreadsheet would run as a formula."""

    def safe(text: pa.Array) -> pa.Array:
        risky = pc.and_not(*(pc.match_substring_regex(text, kind) for kind in (FORMULA, NUMBER)))
        return pc.if_else(risky, pc.binary_join_element_wise("'", text, ""), text)

    return MatrixLabels(safe(labels.names), None if labels.ids is None else safe(labels.ids))

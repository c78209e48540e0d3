"""What a city answers about many labelled points: their nearest sites, and matrices as files."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from georoute.arrays import Floats, Ints
from georoute.city.placing import Placed, Placer
from georoute.errors import InputError, note
from georoute.files import PathLike, reserved
from georoute.inputs.arguments import Points, Sites, is_inbound
from georoute.inputs.geodata import as_written
from georoute.inputs.labelled_points import names_of
from georoute.network.snapping import Places
from georoute.routing import matrix_files
from georoute.routing.matrices import check_fits
from georoute.routing.matrix_files import MatrixLabels, Progress
from georoute.routing.pairs import NOBODY, Pairs, Wanted, pairs_between
from georoute.routing.router import Router

_BLOCK_CELLS = 1 << 22
_PAIR_BYTES = 100  # in a table of nearest sites, while it is put together


@dataclass
class MatrixWritten:
    """What a file holds."""

    pairs: int = 0
    unreachable: int = 0  # of those pairs
    alone: int = 0  # points that have no partner near enough, if only near ones were wanted


def near_sites(k: int | None, within_s: float | None, direction: str, metres: bool) -> Wanted:
    """What the arguments of `City.nearest` ask for."""
    count = 1 if k is None and within_s is None else k
    return Wanted(count, within_s, is_inbound(direction), metres)


def near_pairs(nearest: int | None, within_s: float | None, per: str, metres: bool) -> Wanted:
    """What the arguments of `City.write_matrix` ask for."""
    if per not in ("source", "target"):
        raise InputError(f'per should be "source" or "target", not {per!r}.')
    wanted = Wanted(nearest, within_s, per == "source", metres)
    if wanted.is_all and per == "target":
        raise InputError("per says whose nearest pairs are kept. Say how many, or how near, too.")
    return wanted


def matrix_with_gaps(
    placer: Placer,
    sources: Points,
    targets: Points | None,
    measure: Callable[[Places, Places], Floats],
) -> Floats:
    """`measure`, with NaN in the rows and columns of the points that are set aside."""
    with reserved(placer.outputs):
        origins, ends = _ends(placer, sources, targets)
    matrix = measure(origins.places, ends.places)
    matrix[~origins.good], matrix[:, ~ends.good] = np.nan, np.nan
    return matrix


def nearest_table(
    placer: Placer, points: Sites, sites: Sites, wanted: Wanted, mode: str | None
) -> pd.DataFrame:
    """As `City.nearest` describes it."""
    with reserved(placer.outputs):
        given = {"points": placer.read(points, "points"), "sites": placer.read(sites, "sites")}
        if given["sites"].empty:
            raise InputError("There are no sites. Give at least one.")
        primary, others = placer.place(given)
    check_fits(len(primary.kept), wanted.least_each(len(others.kept)), _PAIR_BYTES)
    blocks, count = [], 0
    point_rows, site_rows = primary.kept, np.append(others.kept, NOBODY)
    ends = primary.places[primary.good], others.places[others.good]
    for pairs in pairs_between(placer.router, *ends, wanted, mode):
        count += len(pairs.point)
        check_fits(len(point_rows), count // max(len(point_rows), 1), _PAIR_BYTES // 2)
        block = {"point": point_rows[pairs.point], "rank": pairs.rank}
        block |= {"site": site_rows[pairs.partner], "seconds": pairs.seconds}
        blocks.append(block if pairs.metres is None else block | {"metres": pairs.metres})
    columns = {key: np.concatenate([each.pop(key) for each in blocks]) for key in list(blocks[0])}
    table = pd.DataFrame(columns, copy=False)
    for side, placed in (("point", primary), ("site", others)):
        for key in ("id", "name"):
            if key in placed.table:
                table[f"{side}_{key}"] = _taken(placed.table[key], table[side].to_numpy())
    table["site"] = pd.arrays.IntegerArray(columns["site"], columns["site"] == NOBODY)
    if alone := int((table["site"].isna() & (table["rank"] == 1)).sum()):
        way = "to" if wanted.outbound else "from"
        note(f"{alone:,} of {len(point_rows):,} points have no way {way} any site.")
    return table


def matrix_to_file(
    placer: Placer,
    sources: Sites,
    targets: Sites | None,
    path: PathLike,
    wanted: Wanted,
    mode: str | None,
    progress: Progress | None,
) -> MatrixWritten:
    """As `City.write_matrix` describes it."""
    file = matrix_files.check_matrix_output(path, wanted)
    with reserved([file, *placer.outputs]):
        origins, ends = _ends(placer, sources, targets)
    return write_placed(placer.router, origins, ends, file, wanted, mode, progress)


def write_placed(
    router: Router,
    sources: Placed,
    targets: Placed,
    path: Path,
    wanted: Wanted,
    mode: str | None,
    progress: Progress | None,
) -> MatrixWritten:
    """A table leaves out the points that were set aside, and an array has NaN for them."""
    sites, others = (sources, targets) if wanted.outbound else (targets, sources)
    matrix_files.check_disk(path, len(sites.kept), wanted.least_each(len(others.kept)))
    written, report = MatrixWritten(), progress or (lambda done, total: None)

    def rows() -> Iterator[Floats]:
        measure = router.distances if wanted.metres else router.times
        step = max(_BLOCK_CELLS // max(len(targets.good), 1), 32)
        for first in range(0, len(sources.good), step):
            block = measure(sources.places[first : first + step], targets.places, mode)
            block[~sources.good[first : first + step]], block[:, ~targets.good] = np.nan, np.nan
            written.unreachable += int(np.isinf(block).sum())
            yield block
            report(first + len(block), len(sources.good))

    def blocks() -> Iterator[Pairs]:
        points, partners = sites.places[sites.good], others.places[others.good]
        for pairs in pairs_between(router, points, partners, wanted, mode):
            has_way = pairs.seconds < np.inf
            written.pairs += len(has_way)
            written.unreachable += len(has_way) - int(has_way.sum())
            if not wanted.is_all:
                written.alone += len(pairs.points) - int((has_way & (pairs.rank == 1)).sum())
            yield pairs
            report(pairs.points.stop, len(points))

    if matrix_files.is_array(path):
        matrix_files.write_array(path, (len(sources.good), len(targets.good)), rows())
        written.pairs = len(sources.kept) * len(targets.kept)
    else:
        matrix_files.write_pairs(path, _labels(sources), _labels(targets), wanted, blocks())
    return written


def _ends(placer: Placer, sources: Sites, targets: Sites | None) -> tuple[Placed, Placed]:
    given = {"sources": placer.read(sources, "sources")}
    if targets is not None:
        given["targets"] = placer.read(targets, "targets")
    placed = placer.place(given)
    return placed[0], placed[-1]


def _labels(placed: Placed) -> MatrixLabels:
    def text(cells: pd.Series) -> pa.Array:
        return pa.chunked_array(pa.array(cells[placed.good])).combine_chunks().cast(pa.string())

    table = placed.table
    names = names_of(table)
    ids = as_written(table["id"]) if "id" in table else names
    return MatrixLabels(text(names), None if ((ids == names) | (ids == "")).all() else text(ids))


def _taken(cells: pd.Series, rows: Ints) -> pd.api.extensions.ExtensionArray:
    """Whole numbers stay whole where some rows are of NOBODY."""
    cells = cells.convert_dtypes() if (rows == NOBODY).any() else cells
    return cells.array.take(rows, allow_fill=True)

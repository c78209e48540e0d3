"""A small builder of integer programs, solved by HiGHS."""

import ctypes
import os
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint

from georoute.arrays import Floats, Ints
from georoute.siting.solvers import highs

_C_LIBRARY = "ucrtbase" if os.name == "nt" else None
_OPTIMAL, _INFEASIBLE = 0, 2  # statuses of milp


class Block(NamedTuple):
    """A run of variables."""

    first: int
    size: int

    def of(self, values: Floats) -> Floats:
        return values[self.first : self.first + self.size]


Terms = Mapping[Block, ArrayLike | sparse.sparray]  # the factors of each block


class _Constraint(NamedTuple):
    terms: Terms
    low: ArrayLike
    high: ArrayLike


class Solved(NamedTuple):
    """`values` is None if nothing feasible was found; then `proven` means that nothing is."""

    values: Floats | None
    objective: float
    bound: float
    proven: bool
    assigned: Ints | None = None  # in a siting model, the candidate of each demand, or -1


class Program:
    def __init__(self, tolerance: float = 0.0) -> None:
        self._tolerance = tolerance
        self._columns: list[Floats] = []  # rows of lower bound, upper bound, is whole
        self._rows: list[_Constraint] = []
        self._size = 0

    def variables(
        self, size: int, low: ArrayLike = 0, high: ArrayLike = 1, whole: bool = True
    ) -> Block:
        self._columns.append(np.array(np.broadcast_arrays(low, high, np.full(size, whole)), float))
        self._size += size
        return Block(self._size - size, size)

    def require(self, terms: Terms, low: ArrayLike = -np.inf, high: ArrayLike = np.inf) -> None:
        """`low` ≤ the sum of matrix @ block ≤ `high`. A vector is a matrix of one row."""
        self._rows.append(_Constraint(terms, low, high))

    def minimise(self, terms: Terms, time_limit_s: float = np.inf) -> Solved:
        low, high, whole = np.hstack(self._columns)
        problem = highs.MixedIntegerProgram(
            self._matrix(terms).toarray()[0],
            whole,
            Bounds(low, high),
            [LinearConstraint(self._matrix(row.terms), row.low, row.high) for row in self._rows],
            self._tolerance,
        )
        with silenced():
            result = highs.solve(problem, time_limit_s)
        bound = -np.inf if result.mip_dual_bound is None else float(result.mip_dual_bound)
        if result.x is None:
            return Solved(None, np.inf, bound, result.status == _INFEASIBLE)
        values = np.where(whole, np.rint(result.x), result.x)
        proven = result.status == _OPTIMAL
        return Solved(
            values,
            float(result.fun),
            bound if np.isfinite(bound) or not proven else float(result.fun),
            proven,
        )

    def _matrix(self, terms: Terms) -> sparse.csr_array:
        rows, columns, values = [], [], []
        for block, factors in terms.items():
            part = sparse.coo_array(factors if sparse.issparse(factors) else np.atleast_2d(factors))
            rows.append(part.row)
            columns.append(part.col + block.first)
            values.append(part.data.astype(float))
        entries = np.concatenate(values), (np.concatenate(rows), np.concatenate(columns))
        return sparse.csr_array(entries, shape=(part.shape[0], self._size))


def identity(size: int) -> sparse.csr_array:
    return sparse.eye_array(size, format="csr")


@contextmanager
def silenced() -> Iterator[None]:
    """HiGHS prints stray lines to the process's standard output, which may be carrying JSON."""
    kept = None
    if threading.current_thread() is threading.main_thread():
        with suppress(OSError):  # a windowed program has no standard output
            flush, kept = ctypes.CDLL(_C_LIBRARY).fflush, os.dup(1)
    if kept is None:
        yield
        return
    with Path(os.devnull).open("wb") as nowhere:
        try:
            os.dup2(nowhere.fileno(), 1)
            yield
        finally:
            flush(None)
            os.dup2(kept, 1)
            os.close(kept)

"""Compiles hot loops with Numba. No other package imports Numba.

`tuned/` goes into Numba's internals, to compile sooner and to keep the result safely. With a
version of Numba that it was not tested on, or with GEOROUTE_JIT=stock, `stock.py` takes its place.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING, Generic, ParamSpec, TypeVar

import numba

from georoute.jit.box import Box as Box
from georoute.jit.box import Boxes as Boxes

P = ParamSpec("P")
R = TypeVar("R")
T = TypeVar("T")

_TUNED_FOR = (0, 61), (0, 68)  # the first and the last version of Numba
IS_TUNED = (
    _TUNED_FOR[0] <= numba.version_info.short <= _TUNED_FOR[1]
    and os.environ.get("GEOROUTE_JIT") != "stock"
)
if TYPE_CHECKING or IS_TUNED:
    from georoute.jit import tuned as backend
else:
    from georoute.jit import stock as backend

bound = backend.bound


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile `function` on first use, keep it on disk, and release the GIL while it runs."""
    return backend.kept(function, nogil=True, makes_arrays=True)


def lean_kernel(function: Callable[P, R]) -> Callable[P, R]:
    """A kernel that makes no arrays, which is quicker both to compile and to call."""
    return backend.kept(function, nogil=True, makes_arrays=False)


def exclusive_kernel(function: Callable[P, R]) -> Callable[P, R]:
    """A kernel that keeps the GIL, so that threads can share its scratch arrays."""
    return backend.kept(function, nogil=False, makes_arrays=True)


def helper(function: Callable[P, R]) -> Callable[P, R]:
    """A function that only kernels call."""
    return backend.helper(function, makes_arrays=True, inline=False)


def lean(function: Callable[P, R]) -> Callable[P, R]:
    """A helper that makes no arrays, and so need not count references to any.

    Counting them takes most of the time of a query that lasts microseconds.
    """
    return backend.helper(function, makes_arrays=False, inline=False)


def inlined(function: Callable[P, R]) -> Callable[P, R]:
    """A lean helper whose instructions are put in the place of each call."""
    return backend.helper(function, makes_arrays=False, inline=True)


def view(function: Callable[P, R]) -> Callable[P, R]:
    """An inlined helper that returns a part of one of a box's arrays."""
    return backend.helper(function, makes_arrays=True, inline=True)


class Routine(Generic[T]):
    """A kernel of two boxes that returns a bool, with the first of them.

    Another kernel can run it through `call_routine`, without having been compiled with it.
    """

    def __init__(self, function: Callable[[Box[R], Box[T]], bool], tables: R) -> None:
        self._function, self._tables = function, Box(tables)

    def __call__(self, other: Box[T]) -> bool:
        return self._function(self._tables, other)

    def addresses(self, other: Box[T]) -> tuple[int, int]:
        """For `call_routine` with such a box. The first is 0 if only Python can call it."""
        return backend.address_of(self._function, self._tables, other), self._tables.address


call_routine: Callable[[int, int, object], bool] = backend.call_routine


def thread_count() -> int:
    """How many threads to use: every core, unless `NUMBA_NUM_THREADS` says fewer."""
    return int(numba.config.NUMBA_NUM_THREADS)


def in_threads(work: Callable[[], object], count: int) -> None:
    """Run `work` in `count` threads at once. This one is among them, so none waits to start."""
    if count < 2:
        work()
        return
    with ThreadPoolExecutor(count - 1) as pool:
        others = [pool.submit(work) for _ in range(count - 1)]
        work()
        for other in others:
            other.result()

"""How hot loops are compiled and spread over threads."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import ParamSpec, TypeVar, cast

import numba

P = ParamSpec("P")
R = TypeVar("R")
T = TypeVar("T")


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile `function` on first use, keep it on disk, and release the GIL while it runs."""
    return cast(Callable[P, R], numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def exclusive_kernel(function: Callable[P, R]) -> Callable[P, R]:
    """A kernel that keeps the GIL, so that threads can share its scratch arrays."""
    return cast(Callable[P, R], numba.njit(cache=True, error_model="numpy")(function))


def inlined(function: Callable[P, R]) -> Callable[P, R]:
    """A helper that is compiled into each kernel that calls it."""
    return cast(Callable[P, R], numba.njit(inline="always", error_model="numpy")(function))


def thread_count() -> int:
    """How many threads to use: every core, unless `NUMBA_NUM_THREADS` says fewer."""
    return int(numba.config.NUMBA_NUM_THREADS)


def map_threads(work: Callable[[T], R], items: Sequence[T]) -> list[R]:
    """Run `work` on every item, in threads when there are several of both."""
    threads = min(thread_count(), len(items))
    if threads < 2:
        return [work(item) for item in items]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, items))

"""How hot loops are compiled and spread over threads."""

import weakref
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import ParamSpec, TypeVar, cast

import numba

from georoute.kernel_cache import KernelCache
from georoute.kernels import box, compiler, sharing
from georoute.kernels.box import Box as Box

P = ParamSpec("P")
R = TypeVar("R")
T = TypeVar("T")

_OPTIONS = {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def _kept(function: Callable[P, R], **options: bool) -> Callable[P, R]:
    dispatcher = sharing.Kernel(function, {}, _OPTIONS | options, compiler.KernelCompiler)
    dispatcher._cache = KernelCache(function, __name__, box.__name__, compiler.__name__)
    return cast(Callable[P, R], dispatcher)


def _helper(function: Callable[P, R], **options: bool) -> Callable[P, R]:
    options |= {"_nrt": False, "no_cpython_wrapper": True}
    dispatcher = compiler.Dispatcher(function, {}, _OPTIONS | options, compiler.HelperCompiler)
    return cast(Callable[P, R], dispatcher)


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile `function` on first use, keep it on disk, and release the GIL while it runs."""
    return _kept(function, nogil=True, _nrt=True)


def lean_kernel(function: Callable[P, R]) -> Callable[P, R]:
    """A kernel that makes no arrays, which is quicker both to compile and to call."""
    return _kept(function, nogil=True, _nrt=False)


def exclusive_kernel(function: Callable[P, R]) -> Callable[P, R]:
    """A kernel that keeps the GIL, so that threads can share its scratch arrays."""
    return _kept(function, _nrt=True)


def lean(function: Callable[P, R]) -> Callable[P, R]:
    """A helper of kernels that makes no arrays, and so need not count references to any.

    Counting them takes most of the time of a query that lasts microseconds.
    """
    return _helper(function)


def inlined(function: Callable[P, R]) -> Callable[P, R]:
    """A lean helper whose instructions are put in the place of each call."""
    return _helper(function, forceinline=True)


def boxed(content: T) -> Box[T]:
    return Box(content)


def bound(function: Callable[..., R], box: Box[T], *examples: object) -> Callable[..., R]:
    """A kernel with `box` as its first argument, that is called without looking at types.

    Later arguments must have exactly the types of `examples`. It is compiled on first use.
    """

    def first_call(*arguments: object) -> R:
        dispatcher = cast(compiler.Dispatcher, function)
        compiled = dispatcher.compile(tuple(map(numba.typeof, (box, *examples))))
        itself.__setstate__((compiled, (box,), None, None))
        return cast(R, compiled(box, *arguments))

    call = partial(first_call)
    itself = weakref.proxy(call)  # a cycle would keep the box's arrays until garbage is collected
    return call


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

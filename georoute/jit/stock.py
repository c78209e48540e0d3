"""Numba's own compiler and cache: slower on the first run, and free of its internals."""

import hashlib
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import ParamSpec, TypeVar, cast

import numba

P = ParamSpec("P")
R = TypeVar("R")


def kept(function: Callable[P, R], nogil: bool, makes_arrays: bool) -> Callable[P, R]:
    """Numba's cache would miss a change in a helper's file, so the name stands for all sources."""
    function.__qualname__ += f"_{_digest_of_sources()}"
    compiled = partial(numba.njit, function, nogil=nogil, error_model="numpy")
    try:
        return cast(Callable[P, R], compiled(cache=True))
    except RuntimeError:  # there is no folder to write to
        return cast(Callable[P, R], compiled())


def helper(function: Callable[P, R], makes_arrays: bool, inline: bool) -> Callable[P, R]:
    return cast(Callable[P, R], numba.njit(function, error_model="numpy", forceinline=inline))


def bound(function: Callable[..., R], box: object, *examples: object) -> Callable[..., R]:
    return partial(function, box)


def address_of(function: Callable[..., bool], *boxes: object) -> int:
    return 0


@partial(helper, makes_arrays=False, inline=True)
def call_routine(address: int, tables: int, other: object) -> bool:
    return False


def is_compiled(function: object) -> bool:
    """Not known, and nothing is compiled ahead."""
    return True


@cache
def _digest_of_sources() -> str:
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256(b"".join(map(Path.read_bytes, sources))).hexdigest()[:12]

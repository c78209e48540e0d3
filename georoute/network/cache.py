"""Keeps computed arrays on disk, under a key made from everything that went into them."""

import dataclasses
import hashlib
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from georoute.errors import InputError
from georoute.files import cache_folder
from georoute.network.store import read_store, write_store


def digest(*values: Any) -> str:
    """A hash of numbers, text and arrays, also inside lists, mappings and dataclasses."""
    hashed = hashlib.sha256()

    def add(value: Any) -> None:
        if dataclasses.is_dataclass(value):
            value = [getattr(value, field.name) for field in dataclasses.fields(value)]
        if isinstance(value, np.ndarray):
            hashed.update(f"{value.dtype}{value.shape}".encode())
            hashed.update(np.ascontiguousarray(value).reshape(-1).view(np.uint8).data)
        elif isinstance(value, list | tuple | Mapping):
            hashed.update(f"[{len(value)}".encode())
            for item in value.items() if isinstance(value, Mapping) else value:
                add(item)
        else:
            hashed.update(f"{value!r},".encode())

    add(values)
    return hashed.hexdigest()[:32]


@cache
def code_digest(*packages: str) -> str:
    """Changes with the code of these packages, so that a correction reaches what was cached."""
    root = Path(__file__).parents[1]
    files = sorted(file for package in packages for file in (root / package).rglob("*.py"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:32]


def cached_arrays(key: str, compute: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    """The arrays kept under `key`. If they are absent or damaged, they are computed and kept."""
    entry = cache_folder() / "matrices" / f"{key}.arrays"
    with suppress(InputError):
        return read_store(entry)
    arrays = compute()
    with suppress(InputError):
        write_store(entry, arrays)
    return arrays

"""Keeps computed arrays on disk, under a key made from everything that went into them."""

import dataclasses
import hashlib
from collections.abc import Callable, Mapping
from contextlib import suppress
from copy import copy
from functools import cache, cached_property
from pathlib import Path
from typing import TypeVar

import numpy as np

from georoute.errors import InputError
from georoute.files import cache_folder
from georoute.storage.array_file import read_store, write_store
from georoute.storage.identity import identify

A = TypeVar("A")


def digest(*values: object) -> str:
    """A hash of the content of values. A list equals a tuple, as it does after a trip to disk.

    A dataclass counts by the fields that it compares, and a Router by its own digest.
    """
    hashed = hashlib.sha256()

    def add(value: object) -> None:
        has_digest = isinstance(getattr(type(value), "digest", None), cached_property)
        if has_digest and hasattr(value, "digest"):
            value = value.digest
        elif dataclasses.is_dataclass(value) and not isinstance(value, type):
            value = [getattr(value, f.name) for f in dataclasses.fields(value) if f.compare]
        if type(value) is np.ndarray and not value.dtype.hasobject:
            hashed.update(f"{value.dtype}{value.shape}".encode())
            hashed.update(np.ascontiguousarray(value).reshape(-1).view(np.uint8).data)
        elif isinstance(value, list | tuple | Mapping):
            hashed.update(f"[{len(value)}".encode())
            for item in value.items() if isinstance(value, Mapping) else value:
                add(item)
        elif value is None or type(value) in (str, int, float, bool):
            hashed.update(f"{value!r},".encode())
        else:
            hashed.update(f"<{identify(value).key}>".encode())

    add(values)
    return hashed.hexdigest()[:32]


@cache
def code_digest(*packages: str) -> str:
    """Changes with the code of these packages, or by default of all georoute, so that a correction
    reaches what was cached.
    """
    root = Path(__file__).parents[1]
    folders = [(root / package).resolve(strict=True) for package in packages] or [root]
    files = sorted(file for folder in folders for file in folder.rglob("*.*"))
    files = [file for file in files if file.suffix in (".py", ".toml")]  # which has words and codes
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:32]


def cached_arrays(key: str, compute: Callable[[], dict[str, A]]) -> dict[str, A]:
    """The arrays kept under `key`. If they are absent or damaged, they are computed and kept."""
    entry = cache_folder() / "matrices" / f"{key}.arrays"
    with suppress(InputError):  # copied, because a memory map holds its file open
        return {name: copy(array) for name, array in read_store(entry).items()}
    arrays = compute()
    with suppress(InputError):
        write_store(entry, arrays)
    return arrays

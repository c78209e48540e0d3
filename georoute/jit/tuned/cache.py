"""Keeps compiled kernels on disk for as long as everything that went into them is unchanged.

Numba's own cache looks only at the kernel's file, and stops at a damaged entry or a read-only disk.
This one uses its folders and files, but any trouble with them only means compiling again.
"""

import hashlib
import logging
import pickle
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, cached_property
from inspect import isfunction, ismodule, unwrap
from pathlib import Path
from types import CodeType, FunctionType

import numba
import numpy as np
from numba.core import caching, serialize
from numba.core.base import BaseContext
from numba.core.codegen import CPUCodegen
from numba.core.runtime import rtsys

_CONSTANTS = (int, float, str, bytes, np.generic, np.dtype, type(None))
_source_digests: dict[str, str] = {}  # by module


class KernelCache(caching.NullCache):  # type: ignore[misc]
    """The cache of one dispatcher. `compiler` has the modules that say how it is compiled."""

    def __init__(self, function: Callable[..., object], *compiler: str) -> None:
        self._function, self._compiler = function, compiler
        _read_sources({_package(function.__module__), *map(_package, compiler)})

    @cached_property
    def _disk(self) -> "_DiskCache | None":
        """Made on first use, when every helper that the kernel calls has been defined."""
        parts = _ingredients(self._function, _package(self._function.__module__), set())
        stamp = _digest(*map(_source_digests.get, self._compiler), np.__version__, *parts)
        try:
            return _DiskCache(self._function, stamp)
        except (RuntimeError, OSError):  # Numba found no folder to write to
            _say_not_kept()
            return None

    @property
    def is_empty(self) -> bool:
        """Whether there is a place for the kernel, and nothing up to date in it."""
        return self._disk is not None and not self._disk.index()

    @property
    def lock_file(self) -> Path | None:
        return self._disk.lock_file if self._disk else None

    def holds(self, signature: tuple[object, ...], context: BaseContext) -> bool:
        disk = self._disk
        return disk is not None and disk._index_key(signature, context.codegen()) in disk.index()

    def load_overload(self, signature: object, context: BaseContext) -> object:
        if self._disk:
            with suppress(Exception):
                return self._disk.load_overload(signature, context)
        return None

    def save_overload(self, signature: object, compiled: object) -> None:
        if self._disk:
            try:
                self._disk.save_overload(signature, compiled)
            except OSError:
                _say_not_kept()


class _DiskCache(caching.FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., object], stamp: str) -> None:
        super().__init__(function)
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)
        self.lock_file = Path(self.cache_path, f"{self._impl.filename_base}.lock")

    def index(self) -> dict[str, str]:
        return self._cache_file._load_index()

    def load_overload(self, signature: object, context: BaseContext) -> object:
        """Numba would first import all that compiling needs, which includes SciPy's BLAS."""
        rtsys.initialize(context)
        return self._load_overload(signature, context)

    def _index_key(self, signature: tuple[object, ...], codegen: CPUCodegen) -> str:
        return _digest(codegen.magic_tuple(), numba.config.BOUNDSCHECK, *map(_layout, signature))


class _CheckedFiles(caching.IndexDataCacheFile):  # type: ignore[misc]
    def save(self, key: str, data: object) -> None:
        code = serialize.dumps(data)
        super().save(key, (self._label(key, code), code))

    def load(self, key: str) -> object:
        label, code = super().load(key) or (None, b"")
        return pickle.loads(code) if label == self._label(key, code) else None

    def _label(self, key: str, code: bytes) -> str:
        """The index cannot be trusted alone: it is written first, and by several processes."""
        return _digest(self._source_stamp, key, zlib.crc32(code))

    def _load_index(self) -> dict[str, str]:
        try:
            return dict(super()._load_index())
        except Exception:  # unpickling a damaged file can raise anything
            return {}


def _read_sources(packages: set[str]) -> None:
    """At import, since an upgrade may replace the files under a program that is running."""
    for name, module in list(sys.modules.items()):
        if _package(name) in packages and name not in _source_digests:
            with suppress(OSError, AttributeError):  # it has no file
                source = Path(str(module.__file__)).read_bytes()
                _source_digests[name] = hashlib.sha256(source).hexdigest()


def _ingredients(value: object, package: str, seen: set[int]) -> Iterator[object]:
    """The constants that compiled code takes from `value`, and digests of the sources it uses."""
    if isinstance(value, _CONSTANTS):
        yield value
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, value.tobytes()
    elif isinstance(value, tuple):
        for item in value:
            yield from _ingredients(item, package, seen)
    elif callable(value) and id(value) not in seen:
        seen.add(id(value))
        plain = unwrap(value)  # the function of a kernel or an intrinsic
        module = getattr(plain, "__module__", None) or ""
        yield module, getattr(plain, "__name__", None)
        if _package(module) == package:
            yield _source_digests.get(module)
            for used in _used_by(plain, package) if isfunction(plain) else ():
                yield from _ingredients(used, package, seen)


def _used_by(function: FunctionType, package: str) -> Iterator[object]:
    names = list(_names(function.__code__))
    values = [function.__globals__[name] for name in names if name in function.__globals__]
    for value in values:
        if ismodule(value) and _package(value.__name__) == package:
            yield from (vars(value)[name] for name in names if name in vars(value))
    yield from values
    yield from (cell.cell_contents for cell in function.__closure__ or ())
    yield function.__defaults__


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _layout(kind: object) -> object:
    """A Numba type with the names of its fields, whose order is compiled into a kernel."""
    members = [kind.content] if hasattr(kind, "content") else getattr(kind, "types", ())
    record = getattr(kind, "instance_class", None), getattr(kind, "fields", None)
    return str(kind), record, [_layout(member) for member in members]


def _package(module: str) -> str:
    return module.partition(".")[0]


def _digest(*values: object) -> str:
    return hashlib.sha256(repr(values).encode()).hexdigest()


@cache
def _say_not_kept() -> None:
    """Logged, since a warning would be taken for a note on the results."""
    logging.getLogger(_package(__name__)).warning(
        "Compiled code cannot be kept, so each run compiles it again. "
        "Set NUMBA_CACHE_DIR to a writable folder with room."
    )

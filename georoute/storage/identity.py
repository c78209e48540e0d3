"""Tells whether two Python values are the same thing, also from one process to the next.

Users' classes and functions count by their code and by all that it refers to. Installed ones count
by name. Other objects count by the state that pickle would save. Names and `repr` prove nothing.
"""

import dis
import hashlib
import importlib
import importlib.util
import secrets
import site
import sys
import sysconfig
import threading
from collections import ChainMap
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import TYPE_CHECKING, Any

import cloudpickle
import numpy as np

if TYPE_CHECKING:
    import pandas as pd

_ATOMS = (type(None), bool, int, float, complex, str, type(...))
_LOCKS = (type(threading.Lock()), type(threading.RLock()))
_BOOKKEEPING = {
    "__builtins__", "__cached__", "__dict__", "__doc__", "__loader__", "__slotnames__", "__spec__",
    "__warningregistry__", "__weakref__", "_abc_impl",
}  # fmt: skip
_REACH_ANY_GLOBAL = {"globals", "eval", "exec"}
CachedFunction = type(cache(len))


@dataclass(frozen=True)
class Identity:
    key: str  # a random one if the value cannot be seen through, so that it equals no other
    late_imports: dict[str, ModuleType]  # users' modules that its functions import when called


def identify(value: object) -> Identity:
    walk = _Walk(ChainMap(), {})
    try:
        walk.add(value)
    except RecursionError:
        walk.add_unknown()
    return Identity(walk.hashed.hexdigest()[:32], walk.late_imports)


def is_users(module: str | None) -> bool:
    """Whether a module's code is the user's own: neither Python's, georoute's nor installed."""
    if module is None or (loaded := sys.modules.get(module)) is None:
        return True
    if file := getattr(loaded, "__file__", None):
        return module == "__main__" or is_users_file(file)
    if folders := list(getattr(loaded, "__path__", ())):
        return not _is_installed(folders[0])
    return module.partition(".")[0] not in sys.stdlib_module_names


def is_users_file(file: str) -> bool:
    return file.endswith(".py") and not _is_installed(file)


@cache
def _is_installed(path: str) -> bool:
    roots = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    roots += [*site.getsitepackages(), site.getusersitepackages(), str(Path(__file__).parents[1])]
    file = Path(path).resolve()
    return "site-packages" in file.parts or any(
        file.is_relative_to(Path(root).resolve()) for root in roots
    )


class _Walk:
    """Feeds a hash with all that can be reached from a value."""

    def __init__(
        self, seen: ChainMap[int, tuple[object, object]], late_imports: dict[str, ModuleType]
    ) -> None:
        self.hashed, self.late_imports = hashlib.sha256(), late_imports
        self._seen = seen  # holds each object, so that no other can come to have its id

    def add(self, value: object) -> None:
        kind = type(value)
        if kind in _ATOMS:
            self.hashed.update(f"{value!r},".encode(errors="backslashreplace"))
        elif type(value) is bytes or type(value) is bytearray:
            self.hashed.update(b"b%d," % len(value) + value)
        elif type(value) is tuple:
            self._add_all("tuple", value)
        elif id(value) in self._seen:
            self.add(("again", self._seen[id(value)][0]))
        else:
            self._seen[id(value)] = (len(self._seen.maps), len(self._seen.maps[0])), value
            try:
                self._add_all(kind.__name__, self._parts(value))
            except RecursionError:
                raise
            except Exception:  # an open connection, a generator, a pointer
                self.add_unknown()

    def add_unknown(self) -> None:
        self.hashed.update(secrets.token_bytes(16))

    def _add_all(self, tag: str, parts: Iterable[object]) -> None:
        self.hashed.update(f"{tag}(".encode())
        for part in parts:
            self.add(part)
        self.hashed.update(b")")

    def _parts(self, value: Any) -> Iterable[object]:
        kind = type(value)
        if kind is list:
            return list(value)
        if kind is dict:
            return list(value.items())
        if isinstance(value, set | frozenset):
            return kind, getattr(value, "__dict__", None), *sorted(map(self._apart, value))
        if kind is np.ndarray and not value.dtype.hasobject:
            return str(value.dtype), value.shape, value.tobytes()
        if kind is CodeType:
            return _code_parts(value)
        if isinstance(value, ModuleType):
            name = value.__name__
            by_value = sys.modules.get(name) is not value or is_users(name)
            return _members(value) if by_value else _installed(name, "")
        if isinstance(value, type | FunctionType) and _is_importable(value):
            return _installed(value.__module__, value.__qualname__)
        if isinstance(value, type):
            return kind, value.__qualname__, value.__bases__, *_members(value)
        if kind is FunctionType:
            return self._function_parts(value)
        if kind is CachedFunction or kind.__module__ == "numba.core.registry":
            return [value.__wrapped__]
        if kind in _LOCKS or any(value is stream for stream in (sys.stdout, sys.stderr)):
            return []
        if (pandas := sys.modules.get("pandas")) and isinstance(value, pandas.DataFrame):
            return _table_parts(value)
        return _pickled_parts(value)

    def _apart(self, member: object) -> str:
        """The hash of a member of a set, whose order differs between processes."""
        walk = _Walk(self._seen.new_child(), self.late_imports)
        walk.add(member)
        return walk.hashed.hexdigest()

    def _function_parts(self, function: FunctionType) -> Iterator[object]:
        yield from (function.__code__, function.__defaults__, function.__kwdefaults__)
        yield vars(function)
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # not yet assigned
                yield cell.cell_contents
        scope, codes = function.__globals__, list(_nested(function.__code__))
        if not is_users(scope.get("__name__")):  # such as the wrapper that a decorator made
            yield _installed(scope["__name__"], "")
            return
        names = {name for code in codes for name in _global_names(code)}
        used = scope.keys() if names & _REACH_ANY_GLOBAL else scope.keys() & names
        yield from ((name, scope[name]) for name in sorted(used - _BOOKKEEPING))
        for name in (name for code in codes for name in _imports(code, scope.get("__package__"))):
            if module := _users_module(name):
                self.late_imports[name] = module
                yield module


def _is_importable(value: type | FunctionType) -> bool:
    if is_users(value.__module__):
        return False
    if isinstance(value, type) and not value.__flags__ & (1 << 9):  # compiled, not made at run time
        return True
    found: object = sys.modules[value.__module__]
    for name in value.__qualname__.split("."):
        found = getattr(found, name, None)
    return found is value


def _installed(module: str, name: str) -> tuple[object, ...]:
    """Installing another release of a package gives its files another time."""
    file = getattr(sys.modules[module], "__file__", None)
    if file and module.partition(".")[0] != "georoute":
        with suppress(OSError):
            return module, name, Path(file).stat().st_mtime
    return module, name


def _members(holder: type | ModuleType) -> list[tuple[str, object]]:
    return [(name, item) for name, item in vars(holder).items() if name not in _BOOKKEEPING]


def _code_parts(code: CodeType) -> tuple[object, ...]:
    """All but where it was written."""
    arguments = code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount, code.co_flags
    names = code.co_names, code.co_varnames, code.co_freevars, code.co_cellvars
    return code.co_code, code.co_exceptiontable, code.co_consts, names, arguments


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _global_names(code: CodeType) -> list[str]:
    steps = dis.get_instructions(code)
    return [step.argval for step in steps if "GLOBAL" in step.opname or step.opname == "LOAD_NAME"]


def _imports(code: CodeType, package: str | None) -> Iterator[str]:
    """What its import statements may load, each package before its modules."""
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for level, members, step in zip(steps, steps[1:], steps[2:], strict=False):
        if step.opname == "IMPORT_NAME" and (package or not level.argval):
            name = importlib.util.resolve_name("." * level.argval + step.argval, package)
            parts = name.split(".")
            yield from (".".join(parts[:end]) for end in range(1, len(parts) + 1))
            yield from (f"{name}.{member}" for member in members.argval or ())


def _users_module(name: str) -> ModuleType | None:
    """The module, if it is the user's and can be imported. No library is imported to find out."""
    if name in sys.modules:
        return sys.modules[name] if is_users(name) else None
    package = name.rpartition(".")[0]
    if package and not (package in sys.modules and is_users(package)):
        return None
    with suppress(Exception):  # the function will meet the same error, if it gets that far
        spec = importlib.util.find_spec(name)
        folders = list(spec.submodule_search_locations or ()) if spec else []
        if spec and (is_users_file(spec.origin) if spec.origin else not _is_installed(folders[0])):
            return importlib.import_module(name)
    return None


def _table_parts(table: "pd.DataFrame") -> Iterator[object]:
    """Its content, however pandas happens to hold that in memory."""
    yield type(table), table.attrs, getattr(table, "active_geometry_name", None)
    yield tuple(table.columns.names), tuple(table.index.names)
    for values in (table.columns, table.index, *(column for _, column in table.items())):
        yield str(values.dtype)
        if str(values.dtype) == "geometry":
            yield str(values.crs), values.to_wkb().tolist()
        elif isinstance(values.dtype, np.dtype):
            yield values.to_numpy()
        elif values.dtype.kind == "M":  # times with a zone
            yield values.array.asi8
        else:
            yield values.tolist()
            if str(values.dtype) == "category":
                yield values.dtype.categories.tolist(), values.dtype.ordered


def _pickled_parts(value: object) -> list[object]:
    kind = type(value)
    if type(value) is cached_property:
        return [value.func]
    reduce = cloudpickle.Pickler.dispatch_table.get(kind)
    parts = reduce(value) if reduce else value.__reduce_ex__(4)
    if isinstance(parts, str):  # pickle knows it by name
        module = getattr(value, "__module__", None) or kind.__module__
        if is_users(module):
            raise TypeError(f"Only the name of {parts} is known.")
        return list(_installed(module, parts))
    return [list(part) if isinstance(part, Iterator) else part for part in parts]

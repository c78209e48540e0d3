"""A model as bytes for a worker. Users' code travels whole, so a worker runs what was planned."""

import io
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from types import FunctionType, ModuleType
from typing import TypedDict

import cloudpickle

from georoute.errors import GeorouteError, InputError
from georoute.experiment.workers.tasks import Runnable
from georoute.policies.own_modules import is_beside
from georoute.routing.router import Router
from georoute.storage.identity import CachedFunction, is_users

Reduced = tuple[object, ...]


class UnpackableError(InputError):
    """A policy holds something that cannot leave this process."""


def packed(
    model: Runnable, reduce_router: Callable[[Router], Reduced] = Router.__reduce__
) -> bytes:
    """A module that holds, say, a connection is left for the worker to import, if it can."""
    for travels in (is_users, lambda name: is_beside(name) or name not in sys.modules):
        with io.BytesIO() as stream:
            packer = _Packer(stream, travels, reduce_router)
            try:
                packer.dump(model)
                return stream.getvalue()
            except GeorouteError:
                raise
            except Exception as error:
                cause = error
            finally:
                packer.forget_modules()
    raise UnpackableError(
        f"A policy or its options cannot be sent to other processes ({cause}). Create that object "
        "in the rule's prepare(), or run with --workers 1."
    ) from cause


class _Packer(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(
        self,
        stream: io.BytesIO,
        travels: Callable[[str], bool],
        reduce_router: Callable[[Router], Reduced],
    ) -> None:
        super().__init__(stream)
        self._travels, self._reduce_router = travels, reduce_router
        self._registered: list[ModuleType] = []

    def reducer_override(self, value: object) -> object:
        if isinstance(value, Router):
            return self._reduce_router(value)
        if isinstance(value, ModuleType):
            if sys.modules.get(value.__name__) is not value or self._travels(value.__name__):
                return self._reduce_module(value)
        elif isinstance(value, CachedFunction) and self._travels(value.__module__):
            return _cached, (value.__wrapped__, value.cache_parameters())
        elif isinstance(value, type | FunctionType) and self._travels(value.__module__):
            self._send_by_value(value.__module__)
        return super().reducer_override(value)

    def forget_modules(self) -> None:
        for module in self._registered:
            with suppress(ValueError):
                cloudpickle.unregister_pickle_by_value(module)

    def _send_by_value(self, name: str) -> None:
        module = sys.modules.get(name)
        if (
            isinstance(module, ModuleType)
            and name not in cloudpickle.list_registry_pickle_by_value()
        ):
            cloudpickle.register_pickle_by_value(module)
            self._registered.append(module)

    def _reduce_module(self, module: ModuleType) -> Reduced:
        """Its functions and its attributes go on sharing one set of variables."""
        variables = self.globals_ref.setdefault(id(vars(module)), {})
        state = {k: v for k, v in vars(module).items() if k != "__builtins__"}
        return _Module, (variables,), state | {"__spec__": None, "__loader__": None}


class _Module:
    """Stands for a user's module on a worker."""

    def __init__(self, variables: dict[str, object]) -> None:
        self.__dict__ = variables


class _CacheSettings(TypedDict):
    maxsize: int | None
    typed: bool


def _cached(function: Callable[..., object], settings: _CacheSettings) -> object:
    return lru_cache(**settings)(function)

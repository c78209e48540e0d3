"""Processes share the work of compiling: each kernel is compiled by one, and loaded by the rest."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path

from numba.core.compiler_lock import global_compiler_lock

from georoute.jit.tuned.cache import KernelCache
from georoute.jit.tuned.compiler import Dispatcher
from georoute.jit.warm_up import say_compiling
from georoute.lock import holding

_PATIENCE_S = 60.0  # with a process that may have been paused in the middle of a kernel


class Kernel(Dispatcher):
    _cache: KernelCache

    def compile(self, signature: tuple[object, ...]) -> object:
        with global_compiler_lock:
            if signature in self.overloads or self._cache.holds(signature, self.targetctx):
                return super().compile(signature)
            say_compiling()
            with _in_turn(self._cache.lock_file):
                return super().compile(signature)


@contextmanager
def _in_turn(file: Path | None) -> Iterator[None]:
    """Wait for any other process that is compiling the same kernel."""
    with ExitStack() as turn:
        with suppress(OSError):
            turn.enter_context(holding(file, _PATIENCE_S) if file else nullcontext())
        yield

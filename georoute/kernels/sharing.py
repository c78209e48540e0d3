"""Processes share the work of compiling: each kernel is compiled by one, and loaded by the rest."""

import atexit
import logging
import multiprocessing
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import cast

import numba
from numba.core.compiler_lock import global_compiler_lock

from georoute.kernel_cache import KernelCache
from georoute.kernels.compiler import Dispatcher
from georoute.lock import Lock

_PATIENCE_S = 60.0  # with a process that may have been paused in the middle of a kernel
_LOOK_EVERY_S = 0.02
# It looks for modules where its parent does, and ends when that does, which closes its input.
_REHEARSE = """
import os, sys, threading
threading.Thread(target=lambda: (os.read(0, 1), os._exit(1)), daemon=True).start()
sys.path[:] = sys.argv[1:]
from {0} import {1}
{1}()
os._exit(0)
"""
_ONE_THREAD = {"NUMBA_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}

_rehearsals: dict[Callable[[], None], subprocess.Popen[bytes]] = {}


class Kernel(Dispatcher):
    _cache: KernelCache

    def compile(self, signature: tuple[object, ...]) -> object:
        with global_compiler_lock:
            if signature in self.overloads or self._cache.holds(signature, self.targetctx):
                return super().compile(signature)
            _say_compiling()
            with _in_turn(self._cache.lock_file):
                return super().compile(signature)


def compile_ahead(
    rehearsal: Callable[[], None], kernels: Iterable[object], *, finish: bool
) -> None:
    """Have another process call `rehearsal`, so that what it uses is compiled when needed.

    Nothing happens if its last `kernels` are compiled already, or if there is no core to spare.
    When this process ends, it lets the other `finish`, or else stops it.
    """
    busy_cores = 1 + sum(process.returncode is None for process in _rehearsals.values())
    if rehearsal in _rehearsals or busy_cores >= numba.config.NUMBA_NUM_THREADS:
        return
    if not any(cast(Kernel, kernel)._cache.is_empty for kernel in kernels):
        return
    if not Path(sys.executable or "").name.lower().startswith("python"):  # it may be QGIS itself
        return
    code = _REHEARSE.format(rehearsal.__module__, rehearsal.__name__)
    with suppress(OSError):  # then each kernel is compiled when it is needed
        process = _rehearsals[rehearsal] = subprocess.Popen(
            [sys.executable, "-P", "-c", code, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=os.environ | _ONE_THREAD | {"NUMBA_CACHE_DIR": numba.config.CACHE_DIR},
        )
        threading.Thread(target=process.wait, daemon=True).start()  # leaves no zombie
        atexit.register(_end, process, _PATIENCE_S if finish else 0.0)
        _say_compiling()


def _end(process: subprocess.Popen[bytes], patience_s: float) -> None:
    with suppress(subprocess.TimeoutExpired, KeyboardInterrupt):
        process.wait(patience_s)
    process.kill()
    process.communicate()


@contextmanager
def _in_turn(file: Path | None) -> Iterator[None]:
    """Wait for any other process that is compiling the same kernel."""
    lock, deadline = None, time.monotonic() + _PATIENCE_S
    with suppress(OSError):
        while file and not (lock := Lock.take(file)) and time.monotonic() < deadline:
            time.sleep(_LOOK_EVERY_S)
    try:
        yield
    finally:
        if lock:
            lock.release()


@cache
def _say_compiling() -> None:
    """Logged, since a warning would be taken for a note on the results. Workers keep quiet."""
    if multiprocessing.parent_process() is None:
        logging.getLogger("georoute").warning(
            "Compiling for this machine, which takes some seconds. Later runs reuse the result."
        )

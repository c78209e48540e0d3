"""JIT warm-up: on a fresh install, a second process compiles what will be needed next."""

import atexit
import logging
import multiprocessing
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path

import numba

_PATIENCE_S = 60.0
# It looks for modules where its parent does, and ends when that does. It does not wait on a pipe,
# since on Windows a thread that reads standard input can block the import of NumPy.
_PROGRAM = """
import os, sys, threading, time
sys.path[:] = sys.argv[1:]
import psutil
def watch():
    try:
        parent = psutil.Process({parent})
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.2)
    finally:
        os._exit(1)
threading.Thread(target=watch, daemon=True).start()
from {module} import {name}
{name}(*{arguments!r})
os._exit(0)
"""
_ONE_THREAD = {"NUMBA_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}

_processes: dict[Callable[..., None], subprocess.Popen[bytes]] = {}


def compile_ahead(
    warm_up: Callable[..., None], kernels: Iterable[object], *arguments: str, finish: bool
) -> None:
    """Have another process call `warm_up(*arguments)`, which compiles what it uses.

    Nothing happens if its last `kernels` are compiled already, or if there is no core to spare.
    When this process ends, it lets the other `finish`, or else stops it.
    """
    from georoute.jit import backend  # which uses this module

    busy_cores = 1 + sum(process.returncode is None for process in _processes.values())
    if warm_up in _processes or busy_cores >= numba.config.NUMBA_NUM_THREADS:
        return
    if all(map(backend.is_compiled, kernels)):
        return
    if not Path(sys.executable or "").name.lower().startswith("python"):  # it may be QGIS itself
        return
    code = _PROGRAM.format(
        parent=os.getpid(), module=warm_up.__module__, name=warm_up.__name__, arguments=arguments
    )
    with suppress(OSError):  # then each kernel is compiled when it is needed
        process = _processes[warm_up] = subprocess.Popen(
            [sys.executable, "-P", "-c", code, *map(str, sys.path)],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=os.environ | _ONE_THREAD | {"NUMBA_CACHE_DIR": numba.config.CACHE_DIR},
        )
        threading.Thread(target=process.wait, daemon=True).start()  # leaves no zombie
        atexit.register(_end, process, _PATIENCE_S if finish else 0.0)
        say_compiling()


def _end(process: subprocess.Popen[bytes], patience_s: float) -> None:
    with suppress(subprocess.TimeoutExpired, KeyboardInterrupt):
        process.wait(patience_s)
    process.kill()
    process.wait()


@cache
def say_compiling() -> None:
    """Logged, since a warning would be taken for a note on the results. Workers keep quiet."""
    if multiprocessing.parent_process() is None:
        logging.getLogger("georoute").warning(
            "Compiling for this machine, which can take a minute or two. Later runs reuse it."
        )

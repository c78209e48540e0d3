"""Runs HiGHS so that Ctrl-C stops it.

SciPy's HiGHS cannot be interrupted, and highspy's may take over 20 s to heed it. So it gets a
second in this process, which settles most programs, and the others start again in a process that
can be killed. Both find the same optimum.
"""

import ctypes
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from scipy.optimize import Bounds, LinearConstraint, OptimizeResult, milp

from georoute.arrays import Floats

_HERE_S = 1.0
_HERE_ENTRIES = 20_000  # with more, HiGHS may work for seconds before it looks at the clock
_OUT_OF_TIME = 1  # a status of milp
_PR_SET_PDEATHSIG = 1


class MixedIntegerProgram(NamedTuple):
    costs: Floats
    whole: Floats
    bounds: Bounds
    constraints: list[LinearConstraint]
    tolerance: float


def solve(problem: MixedIntegerProgram, time_limit_s: float) -> OptimizeResult:
    """What `scipy.optimize.milp` returns."""
    deadline = time.monotonic() + time_limit_s
    if sum(rows.A.nnz for rows in problem.constraints) <= _HERE_ENTRIES:
        result = _solve_here(problem, min(time_limit_s, _HERE_S))
        if result.status != _OUT_OF_TIME or time_limit_s <= _HERE_S:
            return result
        later = _solve_apart(problem, max(deadline - time.monotonic(), _HERE_S))
        return result if later.x is None and later.status == _OUT_OF_TIME else later
    return _solve_apart(problem, time_limit_s)


def _solve_here(problem: MixedIntegerProgram, time_limit_s: float) -> OptimizeResult:
    return milp(
        problem.costs,
        integrality=problem.whole,
        bounds=problem.bounds,
        constraints=problem.constraints,
        options={
            "time_limit": max(min(time_limit_s, 1e9), 0.05),
            "mip_rel_gap": max(problem.tolerance, 1e-9),
        },
    )


def _solve_apart(problem: MixedIntegerProgram, time_limit_s: float) -> OptimizeResult:
    """Or here after all, if no process can be had, as in a program that embeds Python."""
    if "python" in Path(sys.executable or "").name.lower():
        with suppress(OSError, EOFError, pickle.UnpicklingError), _process() as child:
            assert child.stdin and child.stdout
            pickle.dump((tuple(problem), time_limit_s), child.stdin)
            child.stdin.flush()
            return pickle.load(child.stdout)
    return _solve_here(problem, time_limit_s)


@contextmanager
def _process() -> Iterator[subprocess.Popen[bytes]]:
    with subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
    ) as child:
        try:
            yield child
        finally:
            child.kill()


def _serve() -> None:
    """Solve the one problem on standard input, and end as soon as the parent does."""

    def end_with_parent() -> None:
        os.read(sys.stdin.fileno(), 1)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_DFL)
    if sys.platform == "linux":  # an older SciPy keeps the GIL, so that no other thread could act
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
    fields, time_limit_s = pickle.load(sys.stdin.buffer)
    threading.Thread(target=end_with_parent, daemon=True).start()
    with os.fdopen(os.dup(1), "wb") as reply:
        os.dup2(2, 1)  # stray lines go where errors go, which is nowhere
        pickle.dump(_solve_here(MixedIntegerProgram(*fields), time_limit_s), reply)


if __name__ == "__main__":
    _serve()

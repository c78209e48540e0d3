"""Kernels read boxes rightly, and are compiled once, by one process."""

import contextlib
import os
import pickle
import re
import subprocess
import sys
import time
import weakref
from typing import NamedTuple

import numpy as np
import psutil
import pytest
from repository import ROOT

from georoute.jit import Box, Boxes, Routine, bound, call_routine, lean, lean_kernel


class Inner(NamedTuple):
    table: np.ndarray
    scale: np.float32


class Outer(NamedTuple):
    is_on: bool
    inner: Inner
    offset: int
    out: np.ndarray


@lean
def cell(inner, row, column):
    return inner.table[row, column] * inner.scale


@lean_kernel
def first_and_last(box, row):
    outer = box.content
    outer.out[0] = cell(outer.inner, 0, 0) + outer.offset
    outer.out[1] = cell(outer.inner, np.int32(row), outer.inner.table.shape[1] - 1)
    return outer.is_on, outer.inner.table.size


def test_a_box_gives_a_kernel_its_arrays_and_numbers(monkeypatch):
    monkeypatch.setattr(first_and_last._cache, "_disk", None)  # or a second run compiles nothing
    table = np.arange(60, dtype=np.int16).reshape(6, 10)[::-2, 1::3]
    original = Box(Outer(True, Inner(table, np.float32(0.5)), -7, np.zeros(2)))
    for box in (original, pickle.loads(pickle.dumps(original))):
        call = bound(first_and_last, box, 0)
        assert [call(1), call(2)] == [(True, table.size)] * 2
        assert box.content.out.tolist() == [table[0, 0] / 2 - 7, table[2, -1] / 2]
    assert len(cell.signatures) == len(first_and_last.signatures), "whatever the integers"


def test_a_kernel_that_was_never_called_lets_go_of_its_box():
    box = Box(Inner(np.zeros((1, 1)), np.float32(1)))
    call, held = bound(first_and_last, box, 0), weakref.ref(box)
    del box
    assert held() is not None
    del call
    assert held() is None


class Choice(NamedTuple):
    inners: Boxes
    address: int
    tables: int
    out: np.ndarray


@lean_kernel
def add_scales(own, box):
    for i in range(2):
        box.content.out[i] = own.content.scale + box.content.inners[i].table[0, 0]
    return own.content.scale > 0


@lean_kernel
def run_routine(box):
    return call_routine(box.content.address, box.content.tables, box.content)


@pytest.mark.parametrize("scale", [2, -3])
def test_a_kernel_runs_a_routine_on_a_list_of_boxes(scale):
    inners = [Inner(np.full((1, 1), float(n)), np.float32(scale)) for n in (10, 20)]
    routine, choice = (
        Routine(add_scales, inners[0]),
        Choice(Boxes([*map(Box, inners)]), 0, 0, np.zeros(2)),
    )
    address, tables = routine.addresses(Box(choice))
    assert run_routine(Box(choice._replace(address=address, tables=tables))) == (scale > 0)
    assert choice.out.tolist() == [10 + scale, 20 + scale]


TOY = """
import os, time
from pathlib import Path
from georoute.jit import lean_kernel, warm_up

@lean_kernel
def doubled(x):
    return 2 * x

def double_one():
    doubled(1)

def ahead():
    warm_up.compile_ahead(double_one, [doubled], finish=True)
    print(len(warm_up._processes))

def linger():
    Path("pid.part").write_text(str(os.getpid()))
    Path("pid.part").rename("pid")
    time.sleep(60)

def orphan():
    warm_up.compile_ahead(linger, [doubled], finish=True)
    time.sleep(60)

def together(me):
    Path(me).touch()
    while not (Path("a").exists() and Path("b").exists()):
        time.sleep(0.01)
    print(doubled(21), len(doubled.stats.cache_misses))
"""


@pytest.fixture
def start(tmp_path):
    (tmp_path / "toy.py").write_text(TOY)
    own = {"NUMBA_CACHE_DIR": str(tmp_path / "kernels"), "NUMBA_NUM_THREADS": "2"}
    return lambda code, first="pass": subprocess.Popen(
        [sys.executable, "-c", f"{first}; import toy; {code}"],
        cwd=tmp_path,
        env=os.environ | own,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


@pytest.mark.slow
def test_of_two_processes_one_compiles(start):
    both = [start(f"toy.together({name!r})") for name in "ab"]
    assert sorted(process.communicate()[0] for process in both) == ["42 0\n", "42 1\n"]


@pytest.mark.slow
def test_what_is_compiled_ahead_is_announced_and_kept(start):
    started, said = start("toy.ahead()").communicate()
    assert (started, said.count("Compiling")) == ("1\n", 1)
    later = start("toy.ahead(); print(toy.doubled(4), len(toy.doubled.stats.cache_misses))")
    assert later.communicate() == ("0\n8 0\n", "")


@pytest.mark.slow
def test_the_warm_up_ends_with_a_parent_that_is_killed(start, tmp_path):
    parent = start("toy.orphan()")
    while not (tmp_path / "pid").exists():
        assert parent.poll() is None
        time.sleep(0.05)
    child, deadline = psutil.Process(int((tmp_path / "pid").read_text())), time.monotonic() + 20
    parent.kill()
    parent.communicate()
    with contextlib.suppress(psutil.NoSuchProcess):
        while child.status() != psutil.STATUS_ZOMBIE:
            assert time.monotonic() < deadline
            time.sleep(0.05)


def test_only_the_jit_package_imports_numba():
    sources = (ROOT / "georoute").rglob("*.py")
    users = [
        f for f in sources if re.search(r"^\s*(from|import) (numba|llvmlite)", f.read_text(), re.M)
    ]
    assert users and all("jit" in file.relative_to(ROOT).parts for file in users)


@pytest.mark.slow
def test_a_numba_that_is_too_new_gets_the_stock_compiler(start):
    newer = "import numba; numba.version_info = numba.version_info._replace(short=(0, 999))"
    is_tuned = "'georoute.jit.tuned' in sys.modules"
    code = f"print(toy.doubled(4), len(toy.doubled.stats.cache_misses), {is_tuned})"
    runs = [start(f"import sys; {code}", newer).communicate()[0] for _ in range(2)]
    assert runs == ["8 1 False\n", "8 0 False\n"]

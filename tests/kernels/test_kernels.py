"""Kernels read boxes rightly, and are compiled once, by one process."""

import os
import pickle
import subprocess
import sys
import weakref
from typing import NamedTuple

import numpy as np
import pytest

from georoute.kernels import Box, bound, lean, lean_kernel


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


TOY = """
import sys, time
from pathlib import Path
from georoute.kernels import lean_kernel, sharing

@lean_kernel
def doubled(x):
    return 2 * x

def rehearse():
    doubled(1)

def ahead():
    sharing.compile_ahead(rehearse, [doubled], finish=True)
    print(len(sharing._rehearsals))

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
    return lambda code: subprocess.Popen(
        [sys.executable, "-c", f"import toy; {code}"],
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

"""Compiled kernels are reused only while all that went into them is unchanged."""

import errno
import importlib
import sys

import pytest
from numba.core import caching

from georoute.jit.tuned import cache as kernel_cache

SOURCES = {
    "__init__": "",
    "limits": "STEP = 1",
    "unrelated": "NAME = 'a'",
    "records": "from collections import namedtuple\nPair = namedtuple('Pair', 'low high')",
    "helpers": (
        "from georoute.jit import lean\nfrom toy.limits import STEP\n"
        "@lean\ndef stepped(x):\n    return x + STEP"
    ),
    "main": (
        "from georoute.jit import kernel\nfrom toy import records, unrelated\n"
        "from toy.helpers import stepped\n@kernel\ndef answer(pair):\n    return stepped(pair.low)"
    ),
}


class Toy:
    """A package with one kernel, which each `run` imports as a new process would."""

    def __init__(self, folder):
        self.folder = folder
        folder.mkdir()
        for name, text in SOURCES.items():
            (folder / f"{name}.py").write_text(text)

    def edit(self, name, old, new):
        (self.folder / f"{name}.py").write_text(SOURCES[name].replace(old, new))

    def forget(self):
        for name in [name for name in sys.modules if name.partition(".")[0] == "toy"]:
            del sys.modules[name]
            kernel_cache._source_digests.pop(name, None)

    def load(self):
        self.forget()
        return importlib.import_module("toy.main")

    def run(self, main=None):
        """The kernel's answer, and whether it had to be compiled."""
        main = main or self.load()
        return main.answer(main.records.Pair(10, 20)), bool(main.answer.stats.cache_misses)


@pytest.fixture
def toy(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    package = Toy(tmp_path / "toy")
    monkeypatch.syspath_prepend(tmp_path)
    yield package
    package.forget()


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (("helpers", "x + STEP", "x - STEP"), (9, True)),
        (("limits", "1", "5"), (15, True)),
        (("records", "low high", "high low"), (21, True)),
        (("unrelated", "'a'", "'b'"), (11, False)),
    ],
)
def test_a_change_in_another_file(toy, change, expected):
    assert [toy.run(), toy.run()] == [(11, True), (11, False)]
    toy.edit(*change)
    assert toy.run() == expected


def test_an_upgrade_under_a_running_program(toy):
    running = toy.load()
    toy.edit("helpers", "x + STEP", "x - STEP")
    assert [toy.run(running), toy.run()] == [(11, True), (9, True)]


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
@pytest.mark.parametrize(
    "damage",
    [
        lambda whole: b"",
        lambda whole: whole[: len(whole) // 2],
        lambda whole: whole[: len(whole) // 2] + b"garbling" + whole[len(whole) // 2 + 8 :],
    ],
)
def test_a_damaged_entry_is_compiled_again_and_mended(toy, ending, damage):
    toy.run()
    (file,) = toy.folder.rglob(f"*.{ending}")
    file.write_bytes(damage(file.read_bytes()))
    assert [toy.run(), toy.run()] == [(11, True), (11, False)]


@pytest.mark.parametrize(
    ("owner", "method", "code"),
    [
        (caching._CacheLocator, "ensure_cache_path", errno.EROFS),
        (caching.IndexDataCacheFile, "_save_data", errno.ENOSPC),
    ],
)
def test_a_read_only_or_full_disk_gives_no_old_code(toy, monkeypatch, caplog, owner, method, code):
    def refuse(*_):
        raise OSError(code, "refused")

    toy.run()
    toy.edit("limits", "1", "5")
    monkeypatch.setattr(owner, method, refuse)
    kernel_cache._say_not_kept.cache_clear()
    assert [toy.run(), toy.run()] == [(15, True), (15, True)]
    assert caplog.text.count("NUMBA_CACHE_DIR") == 1

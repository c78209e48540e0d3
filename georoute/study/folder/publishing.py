"""The results folder: one study at a time works in it, and replaces only what a study wrote."""

import shutil
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from georoute.errors import InputError, listed
from georoute.files import PathLike, check_writable, same_file, unwritable
from georoute.lock import Lock, is_held
from georoute.study.folder.ownership import (
    EARLIER,
    LOCK,
    READY,
    REJECTED_LOGS,
    Earlier,
    finished_runs,
    our_entries,
)
from georoute.study.results import CALLS, MAPS, REPORT, SUMMARY, UNFINISHED

ALWAYS_WRITTEN = (SUMMARY, CALLS, MAPS, REPORT)


def check_folder(out: PathLike, inputs: Collection[PathLike] = ()) -> Path:
    """Refuse a folder in which a study could not end well. Changes nothing."""
    folder = check_writable(out, folder=True)
    unfinished = folder / UNFINISHED
    if is_held(unfinished / LOCK):
        raise _in_use(folder)
    if unfinished.is_symlink() or (unfinished.exists() and not unfinished.is_dir()):
        raise InputError(f"{unfinished} is in the way and is not georoute's. Choose another --out.")
    visible = set(unfinished.glob("[!.]*"))
    if others := sorted(entry.name for entry in visible - set(our_entries(unfinished))):
        raise InputError(
            f"{unfinished} is in the way: what it holds is not georoute's ({listed(others, 3)}). "
            "Move that, or choose another --out."
        )
    check_names(folder, ALWAYS_WRITTEN, inputs)
    return folder


def check_names(folder: Path, names: Iterable[str], inputs: Collection[PathLike] = ()) -> None:
    """Refuse to write these files over an input, or over anything that no study wrote."""
    present = [name for name in names if (folder / name).exists()]
    for name in present:
        if (folder / name).is_file():
            check_writable(folder / name, inputs=inputs)
    earlier = Earlier(folder)
    if others := [str(folder / name) for name in present if not earlier.wrote(name)]:
        it = "it" if len(others) == 1 else "them"
        cause = f"no study wrote {it}, or someone has changed {it} since"
        raise InputError(
            f"{listed(others)} would be replaced, but {cause}. Move or delete {it}, or choose "
            "another --out."
        )


@contextmanager
def working_in(folder: Path) -> Iterator[Path]:
    """Lock the folder, and yield the one inside it for finished runs.

    Those runs outlast a failure. A study that fails without any leaves no trace.
    """
    unfinished = folder / UNFINISHED
    made = [path for path in (unfinished, folder, *folder.parents) if not path.exists()]
    if unfinished.exists() and ((unfinished / LOCK).exists() or our_entries(unfinished)):
        made = [unfinished]
    lock, finished = None, False
    try:
        try:
            lock = Lock.take(unfinished / LOCK)
        except OSError as error:
            raise unwritable(folder, error) from error
        if lock is None:
            raise _in_use(folder)
        yield unfinished
        finished = True
    finally:
        if lock:
            if finished or not finished_runs(unfinished):
                clear(unfinished)
            lock.release()
        for path in made:
            with suppress(OSError):  # it is not empty
                path.rmdir()


def clear(unfinished: Path) -> None:
    """Remove what a study made there, and nothing else."""
    for entry in our_entries(unfinished):
        with suppress(OSError):
            shutil.rmtree(entry) if entry.is_dir() else entry.unlink()


@contextmanager
def publishing(folder: Path, inputs: Collection[Path]) -> Iterator[Path]:
    """Yield an empty folder, whose files then replace the earlier results: all or none."""
    ready, aside = (folder / UNFINISHED / name for name in (READY, EARLIER))
    try:
        for path in (ready, aside):
            shutil.rmtree(path, ignore_errors=True)
            path.mkdir()
        yield ready
        names = sorted((file.name for file in ready.iterdir()), key=lambda name: name == SUMMARY)
        check_names(folder, names, inputs)  # a user may have saved one while the study ran
        earlier = Earlier(folder)
        outdated = [
            name
            for name in REJECTED_LOGS
            if name not in names
            and earlier.wrote(name)
            and not any(same_file(folder / name, source) for source in inputs)
        ]
        # The summary goes first and comes back last, so that no folder mixes two studies unseen.
        old = [name for name in (*names[::-1], *outdated) if (folder / name).exists()]
        _move_all(
            [(folder / name, aside / name) for name in old]
            + [(ready / name, folder / name) for name in names]
        )
    except BaseException:
        if not any(aside.glob("*")):
            shutil.rmtree(ready, ignore_errors=True)
        raise


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    done: list[tuple[Path, Path]] = []
    try:
        for source, target in moves:
            source.replace(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            target.replace(source)
        raise


def _in_use(folder: Path) -> InputError:
    return InputError(
        f"Another study is running in {folder}. Wait until it ends, or choose another --out."
    )

"""Worker processes on this machine, which end with the process that started them."""

import itertools
import os
import pickle
import shutil
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from georoute.errors import GeorouteError, InputError
from georoute.experiment.workers.packing import Reduced, packed
from georoute.experiment.workers.tasks import Runnable, Task
from georoute.files import replacing
from georoute.routing.router import Router
from georoute.storage.array_file import read_store, write_store

RESUME = "Finished runs are kept if there is an output folder; run again to go on."
_ONE_THREAD = dict.fromkeys(("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
_WATCH_EVERY_S = 0.2


class Processes:
    """Workers read each model from a file, and share one memory-mapped copy of its city."""

    def __init__(self, count: int) -> None:
        from loky import ProcessPoolExecutor

        self._count, self._numbers = count, itertools.count()  # workers know a model by its file
        self._sent: dict[Callable[[], Runnable], tuple[Path, list[Future[Any]]]] = {}
        with _needing_room():
            self._folder = Path(tempfile.mkdtemp(prefix="georoute-"))
        try:
            self._pool = ProcessPoolExecutor(
                count,
                timeout=60,
                env=_ONE_THREAD,
                initializer=_end_with,
                initargs=(os.getpid(), self._folder),
            )
        except OSError as error:
            self._folder.rmdir()
            raise _cannot_start(error) from error

    def width(self) -> int:
        return self._count

    def submit(self, task: Task) -> Future[Any]:
        if (model := task.load) not in self._sent:
            self._remove_finished_models()
            content, file = packed(model(), self._stored), f"{next(self._numbers)}.model"
            with _needing_room(), replacing(self._folder / file) as partial:
                partial.write_bytes(content)
            self._sent[model] = self._folder / file, []
        path, futures = self._sent[model]
        try:
            future: Future[Any] = self._pool.submit(_run_from_file, path, *task.arguments)
        except BrokenExecutor as error:
            raise _died() from error
        except OSError as error:
            raise _cannot_start(error) from error
        futures[:] = [*(other for other in futures if not other.done()), future]
        return future

    def result(self, future: Future[Any]) -> Any:
        try:
            return future.result()
        except BrokenExecutor as error:
            raise _died() from error

    def close(self) -> None:
        self._pool.shutdown(kill_workers=True)
        shutil.rmtree(self._folder, ignore_errors=True)

    def _stored(self, router: Router) -> Reduced:
        if not (file := self._folder / f"{router.digest}.city").exists():
            with _needing_room():
                write_store(file, router.stored())
        return _open_router, (file,)

    def _remove_finished_models(self) -> None:
        for model, (file, futures) in list(self._sent.items()):
            if all(future.done() for future in futures):
                del self._sent[model]
                file.unlink(missing_ok=True)


@contextmanager
def _needing_room() -> Iterator[None]:
    try:
        yield
    except (OSError, InputError) as error:
        cause = getattr(error.__cause__ or error, "strerror", None) or error
        raise GeorouteError(
            f"The files for the workers cannot be written to the temporary folder: {cause}. Make "
            f"room there, set TMPDIR to another, or use --workers 1. {RESUME}"
        ) from error


def _died() -> GeorouteError:
    return GeorouteError(f"A worker process died, perhaps for lack of memory. {RESUME}")


def _cannot_start(error: OSError) -> GeorouteError:
    return GeorouteError(
        f"Worker processes cannot be started: {error.strerror or error}. Use fewer --workers."
    )


def _end_with(parent: int, folder: Path) -> None:
    """A parent that is killed cannot stop its workers, so each watches for that itself."""
    import psutil

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(_WATCH_EVERY_S)
        shutil.rmtree(folder, ignore_errors=True)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@lru_cache(maxsize=2)
def _open_router(file: Path) -> Router:
    return Router.restored(read_store(file))


@lru_cache(maxsize=2)
def _open_model(file: Path) -> Runnable:
    model: Runnable = pickle.loads(file.read_bytes())
    return model


def _run_from_file(file: Path, *arguments: object) -> Any:
    return _open_model(file).run(*arguments)

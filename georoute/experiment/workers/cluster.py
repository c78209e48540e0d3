"""Workers on a Dask cluster, which share no disk with this process."""

import pickle
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager, suppress
from typing import Any

from georoute._version import __version__
from georoute.errors import GeorouteError, InputError, note
from georoute.experiment.workers.packing import packed
from georoute.experiment.workers.processes import RESUME
from georoute.experiment.workers.tasks import Runnable, Task

_FROM_A_RUN = "This was raised by a run on a Dask worker."


class Cluster:
    """Each model travels as a task, so the scheduler can make it again when a worker is lost."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("--scheduler needs Dask: pip install distributed.") from None
        try:
            self._client = Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address}. Check the address. ({error})"
            ) from None
        self._address, self._had_workers = address, True
        self._executor = self._client.get_executor(pure=False)
        self._sent: dict[Callable[[], Runnable], object] = {}

    def width(self) -> int:
        """Without workers it is 1, since a cluster may start some only when it has tasks."""
        with self._talking():
            threads = int(sum(self._client.nthreads().values()))
        if self._had_workers and not threads:
            note(
                f"The Dask scheduler at {self._address} has no workers, so the runs are waiting. "
                f"Start one with `dask worker {self._address}`, or stop and leave out --scheduler."
            )
        self._had_workers = bool(threads)
        return max(threads, 1)

    def submit(self, task: Task) -> Future[Any]:
        if (model := task.load) not in self._sent:  # the runs under way keep their own models alive
            content = packed(model())
            with self._talking(), warnings.catch_warnings():
                # Dask advises scattering, but scattered data is lost with its worker.
                warnings.filterwarnings("ignore", "Sending large graph")
                self._sent = {model: self._client.submit(_unpack, content, __version__, pure=False)}
        with self._talking():
            future: Future[Any] = self._executor.submit(_run, self._sent[model], *task.arguments)
        return future

    def result(self, future: Future[Any]) -> Any:
        with self._talking():
            return future.result()

    def close(self) -> None:
        with suppress(OSError):
            self._client.close()

    @contextmanager
    def _talking(self) -> Iterator[None]:
        from distributed import KilledWorker

        try:
            yield
        except KilledWorker as error:
            raise GeorouteError(f"One run killed several Dask workers in turn. {RESUME}") from error
        except Exception as error:
            lost = isinstance(error, OSError | CancelledError) or self._client.status != "running"
            if not lost or _FROM_A_RUN in getattr(error, "__notes__", ()):
                raise
            raise GeorouteError(
                f"The Dask scheduler at {self._address} was lost. {RESUME}"
            ) from error


def _unpack(content: bytes, version: str) -> Runnable:
    if version != __version__:
        raise InputError(
            f"A Dask worker has georoute {__version__}, not {version}. Install the same."
        )
    try:
        model: Runnable = pickle.loads(content)
    except Exception as error:
        raise InputError(
            f"A Dask worker cannot load the study: {error!r}. Give the workers the same Python "
            "and packages as here."
        ) from error
    return model


def _run(model: Runnable, *arguments: object) -> Any:
    try:
        return model.run(*arguments)
    except Exception as error:
        error.add_note(_FROM_A_RUN)
        raise

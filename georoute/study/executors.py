"""Where runs happen: in this process, in local processes beside it, or on a Dask cluster.

Both kinds of workers are reached through `concurrent.futures`. A run's result does not depend on
where it ran.
"""

import pickle
import tempfile
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle

from georoute._version import __version__
from georoute.errors import GeorouteError, InputError
from georoute.kernels import thread_count
from georoute.network.store import read_store, write_store
from georoute.routing.router import Router
from georoute.study.job import Job, Run

_WORTH_A_PROCESS = 150_000  # calls of the simplest policy; starting one takes about as long
_ONE_THREAD = dict.fromkeys(("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
_RESUME = "Finished runs are kept if there is an output folder; run again to go on."


class Task(NamedTuple):
    job: int
    policy: int
    replication: int


Submit = Callable[[Task], Future[Run]]


def run_tasks(
    jobs: Sequence[Job],
    tasks: Sequence[Task],
    work: float,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Generator[tuple[Task, Run], None, None]:
    """Each task with its result, as it finishes. `work` is roughly the number of calls in all.

    By default, all cores are used if there is enough work.
    """
    if not tasks:
        return
    if scheduler is not None:
        with _cluster(jobs, scheduler) as (submit, width):
            yield from _spread(jobs, tasks, submit, width, helps=False)
        return
    if workers is None:
        workers = min(thread_count(), 1 + int(work // _WORTH_A_PROCESS))
    if (others := min(workers, len(tasks)) - 1) < 1:
        yield from ((task, jobs[task.job].run(*task[1:])) for task in tasks)
        return
    with _processes(jobs, others) as submit:
        yield from _spread(jobs, tasks, submit, lambda: others, helps=True)


def _spread(
    jobs: Sequence[Job],
    tasks: Sequence[Task],
    submit: Submit,
    width: Callable[[], int],
    helps: bool,
) -> Iterator[tuple[Task, Run]]:
    """Keep a few tasks with each worker, so that results never pile up in memory."""
    left, running = deque(tasks), dict[Future[Run], Task]()
    while left or running:
        depth = 3 if len(left) > 6 * width() else 1 if helps else 2
        while len(left) > helps and len(running) < depth * width():
            running[submit(left[0])] = left[0]
            left.popleft()
        if helps and left:
            task = left.popleft()
            yield task, jobs[task.job].run(*task[1:])
        for future in wait(running, 0 if helps and left else 5, FIRST_COMPLETED).done:
            yield running.pop(future), future.result()


@contextmanager
def _processes(jobs: Sequence[Job], count: int) -> Iterator[Submit]:
    """Workers read each job from a file, and share one memory-mapped copy of its city."""
    from loky import BrokenProcessPool, ProcessPoolExecutor

    with tempfile.TemporaryDirectory(prefix="georoute-", ignore_cleanup_errors=True) as folder:

        class Packer(cloudpickle.Pickler):  # type: ignore[misc]
            def reducer_override(self, value: Any) -> Any:
                if not isinstance(value, Router):
                    return super().reducer_override(value)
                if not (file := Path(folder, f"{value.digest}.city")).exists():
                    write_store(file, value.stored())
                return _open_router, (file,)

        def submit(task: Task) -> Future[Run]:
            if not (file := Path(folder, f"{task.job}.job")).exists():
                with file.open("wb") as out:
                    Packer(out).dump(jobs[task.job])
            future: Future[Run] = pool.submit(_run_from_file, file, task.policy, task.replication)
            return future

        pool = ProcessPoolExecutor(count, timeout=60, env=_ONE_THREAD)
        try:
            yield submit
        except BrokenProcessPool as error:
            raise GeorouteError(
                f"A worker process died, perhaps for lack of memory. {_RESUME}"
            ) from error
        finally:
            pool.shutdown(kill_workers=True)


@lru_cache(maxsize=2)
def _open_router(file: Path) -> Router:
    return Router.restored(read_store(file))


@lru_cache(maxsize=2)
def _open_job(file: Path) -> Job:
    job: Job = pickle.loads(file.read_bytes())
    return job


def _run_from_file(file: Path, policy: int, replication: int) -> Run:
    return _open_job(file).run(policy, replication)


@contextmanager
def _cluster(jobs: Sequence[Job], address: str) -> Iterator[tuple[Submit, Callable[[], int]]]:
    """Each job travels inside a task, so the scheduler can make it again when a worker is lost."""
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install distributed.") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address}. Check the address. ({error})"
        ) from None
    sent: dict[int, Any] = {}

    def submit(task: Task) -> Future[Run]:
        if task.job not in sent:
            sent.clear()  # tasks come job by job; those under way keep theirs alive
            sent[task.job] = client.submit(
                _unpack, cloudpickle.dumps(jobs[task.job]), __version__, pure=False
            )
        future: Future[Run] = executor.submit(
            Job.run, sent[task.job], task.policy, task.replication
        )
        return future

    def width() -> int:
        return max(int(sum(client.nthreads().values())), 1)

    with client:
        executor = client.get_executor(pure=False)
        try:
            yield submit, width
        except KilledWorker as error:
            raise GeorouteError(
                f"One run killed several Dask workers in turn. {_RESUME}"
            ) from error
        except (OSError, CancelledError) as error:
            raise GeorouteError(f"The Dask scheduler at {address} was lost. {_RESUME}") from error


def _unpack(packed: bytes, version: str) -> Job:
    if version != __version__:
        raise InputError(
            f"A Dask worker has georoute {__version__}, not {version}. Install the same."
        )
    job: Job = pickle.loads(packed)
    return job

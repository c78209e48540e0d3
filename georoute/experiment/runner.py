"""Makes the runs of every study and search: here, in processes beside this one, or on Dask.

A run's result does not depend on where it ran.
"""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack
from types import TracebackType
from typing import Any, Self

from georoute.errors import InputError, note
from georoute.experiment.arms import Arm, Runs
from georoute.experiment.store import Store
from georoute.experiment.workers.cluster import Cluster
from georoute.experiment.workers.packing import UnpackableError
from georoute.experiment.workers.processes import Processes
from georoute.experiment.workers.tasks import Task
from georoute.files import scratch_folder
from georoute.jit import thread_count

Progress = Callable[[int, int], object]  # is given the steps that are done, and all

_WORTH_A_PROCESS = 250_000  # calls of the simplest policy; starting one takes about as long
_LAST_RUNS = 12


class Runner:
    """A context, in which the workers that were started stay for further runs.

    `workers` counts this process. By default all cores are used, once enough work has been asked
    for. Without a `store`, runs are kept in a temporary folder.
    """

    def __init__(
        self, workers: int | None = None, scheduler: str | None = None, store: Store | None = None
    ) -> None:
        self._count, self._scheduler, self._work = workers, scheduler, 0.0
        self._workers: Processes | Cluster | None = None
        self._stack = ExitStack()
        self.store = Store(self._stack.enter_context(scratch_folder())) if store is None else store

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        at: TracebackType | None,
    ) -> None:
        if self._workers:
            self._workers.close()
        self._stack.__exit__(kind, error, at)

    def evaluate(self, arms: Sequence[Arm], progress: Progress | None = None) -> list[Runs]:
        """The runs of each arm. Those that the store lacks are made, each only once."""
        tasks = {task.key: task for arm in arms for task in arm.tasks}
        columns = {task.key: arm.columns for arm in arms for task in arm.tasks}
        missing = [task for key, task in tasks.items() if not self.store.has(key)]
        # Workers finish together if the shortest runs come last.
        missing[-_LAST_RUNS:] = sorted(missing[-_LAST_RUNS:], key=lambda task: -task.work)
        done, progress = len(tasks) - len(missing), progress or (lambda done, total: None)
        progress(done, len(tasks))
        for task, run in self._made(deque(missing)):
            self.store.save(task.key, run, columns[task.key])
            done += 1
            progress(done, len(tasks))
        return [Runs(arm, self.store) for arm in arms]

    def search(self, tasks: Sequence[Task], progress: Progress) -> list[Any]:
        """The results of other long work, as JSON gives them back, from the same workers."""
        missing = [task for task in tasks if self.store.recall(task.key) is None]
        for done, (task, found) in enumerate(self._made(deque(missing)), 1):
            self.store.keep(task.key, found)
            progress(done, len(missing))
        return [self.store.recall(task.key) for task in tasks]

    def _made(self, left: deque[Task]) -> Iterator[tuple[Task, Any]]:
        """Each worker holds only a few runs, so that results never pile up in memory."""
        workers, running = self._started(left), dict[Future[Any], Task]()
        helps, can_travel = not isinstance(workers, Cluster), True
        while left or running:
            width = workers.width() if workers and can_travel else 0
            # While this process makes a run, it hands out none. Only the last go one by one.
            depth = min(max(len(left) // (2 * width or 1), 1 if helps else 2), 4)
            while workers and len(left) > helps and len(running) < depth * width:
                try:
                    running[workers.submit(left[0])] = left[0]
                except UnpackableError:
                    if self._count or not helps:
                        raise
                    width, can_travel = 0, False
                else:
                    left.popleft()
            if helps and left:
                task = left.popleft()
                yield task, task.run()
            for future in wait(running, 0 if helps and left else 5, FIRST_COMPLETED).done:
                assert workers
                yield running.pop(future), workers.result(future)

    def _started(self, tasks: Sequence[Task]) -> Processes | Cluster | None:
        if self._scheduler is not None:
            if tasks and not self._workers:
                self._workers = Cluster(self._scheduler)
            return self._workers
        self._work += sum(task.work for task in tasks)
        wanted = self._count or min(core_count(), 1 + int(self._work // _WORTH_A_PROCESS))
        others = min(wanted, len(tasks)) - 1
        if others >= max(2 * self._workers.width() if self._workers else 0, 1):
            if self._workers:
                self._workers.close()
            self._workers = Processes(others)
        return self._workers


def check_workers(workers: int | None, scheduler: str | None) -> None:
    if workers is not None and workers < 1:
        raise InputError(f"workers should be 1 or more, not {workers}.")
    if workers is not None and scheduler is not None:
        note("workers does not apply with a scheduler: the runs use all the cluster's workers.")


def core_count() -> int:
    """The cores that this process may use, also within a container's quota."""
    import loky

    return min(thread_count(), int(loky.cpu_count()))

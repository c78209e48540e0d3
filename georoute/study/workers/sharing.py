"""Where runs happen: in this process, in local processes beside it, or on a Dask cluster.

Both kinds of workers are reached through `concurrent.futures`. A run's result does not depend on
where it ran.
"""

from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack, closing, contextmanager
from contextvars import ContextVar
from typing import NamedTuple, Protocol

from georoute.errors import InputError, note
from georoute.jit import thread_count
from georoute.scenario.model import Model, Run
from georoute.study.workers.cluster import Cluster
from georoute.study.workers.packing import UnpackableError
from georoute.study.workers.processes import Processes

_WORTH_A_PROCESS = 60_000  # calls of the simplest policy; starting one takes about as long
_IDLE: ContextVar[list[Processes] | None] = ContextVar("idle", default=None)


class RunId(NamedTuple):
    variant: int
    policy: int
    replication: int


class Workers(Protocol):
    def width(self) -> int:
        """How many runs they can do at once."""

    def submit(self, variant: int, policy: int, replication: int) -> Future[Run]:
        """Runs come model by model."""

    def result(self, future: Future[Run]) -> Run:
        """Raises what the policy raised, or a GeorouteError if the workers failed."""


def check_workers(workers: int | None, scheduler: str | None) -> None:
    if workers is not None and workers < 1:
        raise InputError(f"workers should be 1 or more, not {workers}.")
    if workers is not None and scheduler is not None:
        note("workers does not apply with a scheduler: the runs use all the cluster's workers.")


def core_count() -> int:
    """The cores that this process may use, also within a container's quota."""
    import loky

    return min(thread_count(), int(loky.cpu_count()))


def processes_worth(work: float) -> int:
    """How many would save more time than they take to start."""
    return 1 + int(work // _WORTH_A_PROCESS)


@contextmanager
def keeping_workers() -> Iterator[None]:
    """Within the block, processes that have finished their runs stay to help with further ones."""
    idle: list[Processes] = []
    token = _IDLE.set(idle)
    try:
        yield
    finally:
        _IDLE.reset(token)
        for processes in idle:
            processes.close()


def share_runs(
    model_of: Callable[[int], Model],
    run_ids: Sequence[RunId],
    work: float,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Generator[tuple[RunId, Run], None, None]:
    """Each run with its result, as it finishes. `work` is roughly the number of calls in all.

    By default, all cores are used if there is enough work.
    """
    if not run_ids:
        return
    if scheduler is not None:
        with closing(Cluster(model_of, scheduler)) as cluster:
            yield from _spread(model_of, run_ids, cluster, helps=False)
        return
    count = workers or min(core_count(), processes_worth(work))
    left = dict.fromkeys(run_ids)
    others, idle = min(count, len(run_ids)) - 1, _IDLE.get()
    if idle or others > 0:
        try:
            with ExitStack() as ending:
                processes = idle.pop() if idle else Processes(model_of, others)
                ending.callback(processes.close)
                processes.take_up(model_of)
                for run_id, run in _spread(model_of, run_ids, processes, helps=True):
                    del left[run_id]
                    yield run_id, run
                if idle is not None:
                    idle.append(processes)
                    ending.pop_all()
        except UnpackableError:
            if workers:
                raise
    for run_id in left:
        yield run_id, model_of(run_id.variant).run(run_id.policy, run_id.replication)


def _spread(
    model_of: Callable[[int], Model], run_ids: Sequence[RunId], workers: Workers, helps: bool
) -> Iterator[tuple[RunId, Run]]:
    """Keep a few runs with each worker, so that results never pile up in memory."""
    left, running = deque(run_ids), dict[Future[Run], RunId]()
    while left or running:
        width = workers.width()
        # While this process makes a run, it hands out none. Only the last are given one by one.
        depth = min(max(len(left) // (2 * width or 1), 1 if helps else 2), 4)
        kept_back = 1 if helps else 0
        while len(left) > kept_back and len(running) < depth * width:
            running[workers.submit(*left[0])] = left[0]
            left.popleft()
        if helps and left:
            run_id = left.popleft()
            yield run_id, model_of(run_id.variant).run(run_id.policy, run_id.replication)
        for future in wait(running, 0 if helps and left else 5, FIRST_COMPLETED).done:
            yield running.pop(future), workers.result(future)

"""Keeps work off the event loop, and slow work out of the way of quick work."""

import asyncio
from collections.abc import Callable
from concurrent.futures import Future
from queue import SimpleQueue
from threading import Thread
from typing import ParamSpec, TypeVar

from georoute.server.replies import Refusal

P = ParamSpec("P")
R = TypeVar("R")


class ThreadPool:
    """A few threads, and a queue for them that is never longer than `most_waiting`.

    They are daemons, unlike an executor's, so that no work keeps Ctrl-C waiting.
    """

    def __init__(self, threads: int, most_waiting: int) -> None:
        self._most_threads, self._room = threads, threads + most_waiting
        self._threads = self._in_hand = 0  # only the event loop changes these
        self._jobs: SimpleQueue[Callable[[], None]] = SimpleQueue()

    async def run(self, work: Callable[P, R], *args: P.args, **kwargs: P.kwargs) -> R:
        if self._in_hand >= self._room:
            raise Refusal(
                "Busy",
                f"The server has {self._in_hand} such requests in hand, which is its limit. "
                "Send this one again in a moment.",
                429,
            )
        result: Future[R] = Future()

        def job() -> None:
            if result.set_running_or_notify_cancel():
                try:
                    result.set_result(work(*args, **kwargs))
                except Exception as error:
                    result.set_exception(error)

        self._in_hand += 1
        try:
            self._start(job)
            return await asyncio.wrap_future(result)
        finally:
            self._in_hand -= 1

    def _start(self, job: Callable[[], None]) -> None:
        self._jobs.put(job)
        if self._threads < min(self._in_hand, self._most_threads):
            self._threads += 1
            Thread(target=_work_through, args=(self._jobs,), daemon=True).start()


def _work_through(jobs: SimpleQueue[Callable[[], None]]) -> None:
    while True:
        jobs.get()()

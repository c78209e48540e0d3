"""Keeps work off the event loop, and slow work out of the way of quick work."""

from collections.abc import Callable
from functools import partial
from typing import ParamSpec, TypeVar

import anyio

from georoute.server.replies import Refusal

P = ParamSpec("P")
R = TypeVar("R")


class Lane:
    """A few threads, and a queue for them that is never longer than `most_waiting`."""

    def __init__(self, threads: int, most_waiting: int) -> None:
        self._threads = anyio.CapacityLimiter(threads)
        self._room = threads + most_waiting
        self._taken = 0

    async def run(self, work: Callable[P, R], *args: P.args, **kwargs: P.kwargs) -> R:
        if self._taken >= self._room:
            raise Refusal(
                "Busy",
                f"The server has {self._taken} such requests in hand, which is its limit. "
                "Send this one again in a moment.",
                429,
            )
        self._taken += 1
        try:
            return await anyio.to_thread.run_sync(
                partial(work, *args, **kwargs), abandon_on_cancel=True, limiter=self._threads
            )
        finally:
            self._taken -= 1

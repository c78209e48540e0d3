"""The queue of future events."""

from collections.abc import Callable
from heapq import heappop, heappush
from typing import Any

Handler = Callable[[Any], None]


class Agenda:
    """Events at one time happen in the order they were planned."""

    def __init__(self, now: float) -> None:
        self.now = now
        self._heap: list[list[Any]] = []
        self._planned = 0

    def plan(self, time: float, handler: Handler, subject: Any = None) -> list[Any]:
        """Returns a ticket for `cancel`."""
        self._planned += 1
        entry = [time, self._planned, handler, subject]
        heappush(self._heap, entry)
        return entry

    @staticmethod
    def cancel(ticket: list[Any] | None) -> None:
        if ticket:
            ticket[2] = None

    def run_until(self, end: float) -> None:
        """Handle the events up to and including `end`."""
        heap = self._heap
        while heap and heap[0][0] <= end:
            time, _, handler, subject = heappop(heap)
            if handler is not None:
                self.now = time
                handler(subject)

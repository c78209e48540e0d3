"""What a worker is given to do."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol


class Runnable(Protocol):
    """Such as a model. It goes to a worker once, for any number of tasks."""

    def run(self, *arguments: Any, **options: Any) -> Any: ...


class Task(NamedTuple):
    key: str  # of all that its result depends on
    load: Callable[[], Runnable]
    arguments: tuple[object, ...]
    work: float  # in simulated calls under the simplest policy

    def run(self) -> Any:
        return self.load().run(*self.arguments)

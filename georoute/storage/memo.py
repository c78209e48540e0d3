"""Results that are kept in memory for as long as their owner lives."""

from collections.abc import Callable, Hashable
from typing import TypeVar, cast

T = TypeVar("T")


class Memo:
    """A base class. Each object of a subclass brings its own `_kept`."""

    _kept: dict[Hashable, object]

    def once(self, key: Hashable, compute: Callable[[], T]) -> T:
        """`compute()`, worked out only the first time that this key is asked for."""
        if key not in self._kept:
            self._kept[key] = compute()
        return cast(T, self._kept[key])

"""A plan: who works when, and from where."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple


class Duty(NamedTuple):
    """One unit on one weekly pattern of shifts."""

    pattern: int
    site: int
    als: bool


Plan = tuple[Duty, ...]  # sorted, so that equal plans are equal


def plan_of(duties: Iterable[Duty]) -> Plan:
    return tuple(sorted(duties))


def differences(plan: Iterable[Duty], other: Iterable[Duty]) -> tuple[list[Duty], list[Duty]]:
    """The duties that only the first has, and those that only the other has."""
    first, others = Counter(plan), Counter(other)
    return list((first - others).elements()), list((others - first).elements())

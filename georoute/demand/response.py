"""Response plans: which units a call gets."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from georoute.arrays import Floats, Ints


class PlannedUnits(NamedTuple):
    share: float  # of a priority's calls
    units: int


@dataclass(frozen=True)
class Response:
    """What the response plans ask of one tier. All tiers see the same calls and the same plans."""

    shares: tuple[float, ...]  # of each priority, among all calls
    plans: tuple[tuple[PlannedUnits, ...], ...]  # of each priority
    prefix: str = ""  # of the names of the tier's random streams,
    common: frozenset[str] = frozenset()  # apart from these, which belong to the call

    @property
    def sent_shares(self) -> Floats:
        """Of all calls, those of each priority that get a unit of the tier."""
        sent = [sum(plan.share for plan in plans if plan.units) for plans in self.plans]
        return np.multiply(self.shares, sent)

    def units(self, priority: Ints, luck: Floats) -> Ints:
        """For each call, given a random number from 0 to below 1."""
        units = np.zeros(len(priority), int)
        for index, plans in enumerate(self.plans):
            shares, counts = zip(*plans, strict=True)
            calls = priority == index
            plan = np.searchsorted(np.cumsum(shares)[:-1], luck[calls], "right")
            units[calls] = np.array(counts)[plan]
        return units

    def stream(self, name: str) -> str:
        return name if name in self.common else self.prefix + name

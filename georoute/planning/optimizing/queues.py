"""A plan's loss by the queueing model: each slot of the week in a steady state of its own."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from georoute.arrays import Bools, Floats, Ints
from georoute.planning.optimizing.hypercube import (
    FULL,
    Answers,
    JobTimes,
    answers,
    expected_loss,
    savings,
)
from georoute.planning.optimizing.plans import Duty
from georoute.planning.optimizing.week import Patterns
from georoute.planning.optimizing.workload import Load, Losses

_ROUNDS = 4
_KEPT_SAVINGS, _KEPT_LOSSES = 10_000, 500_000
_CALL_STEPS = 3000  # what a call of a kernel costs, in rows times units


class View(NamedTuple):
    """How the model is bent. Plans are sought under several views, and simulation picks."""

    load: float = 1.0  # a factor on the rate of calls
    mobility: float = 0.0  # how far free units are moved to the best posts for their number


class Queues:
    """It remembers the lineups that it has seen, by a sum of random numbers for their units."""

    def __init__(
        self, load: Load, jobs: JobTimes, losses: Losses, patterns: Patterns, view: View
    ) -> None:
        self._load, self._jobs, self._losses = load, jobs, losses
        self._patterns, self._view = patterns, view
        self._rates = view.load * load.rates
        self.kind_of_slot = load.kind_of_hour[patterns.hour_of_slot]
        rng = np.random.default_rng(0)
        self._unit_marks = rng.integers(1 << 48, size=(len(jobs.drive), 2))
        self._slot_marks = rng.integers(1 << 60, size=len(self._rates))[self.kind_of_slot]
        self._known: dict[int, float] = {}
        self._saved: dict[bool, dict[int, Floats]] = {True: {}, False: {}}
        self._moved: dict[tuple[int, int], float] = {}
        self.steps = 0  # of work so far

    def loss(self, duties: Sequence[Duty]) -> float:
        """The mean over the week's calls."""
        if len(self._known) > _KEPT_LOSSES:
            self._known.clear()
        marks = self._marks(duties)
        for mark, kind, sites, als in self._lineups(duties, marks, self._known):
            self._known[mark] = self._loss(kind, sites, als)
        return float(np.dot([self._known[mark] for mark in marks], self._patterns.slot_hours))

    def savings(self, duties: Sequence[Duty], als: bool, slots: Ints) -> Floats:
        """Roughly what one more unit would save in each of these slots, as [slot, site]."""
        known = self._saved[als]
        if len(known) > _KEPT_SAVINGS:
            known.clear()
        marks = self._marks(duties, slots)
        for mark, kind, sites, are_als in self._lineups(duties, marks, known, slots):
            known[mark] = self._savings(kind, sites, are_als, als)
        return np.array([known[mark] for mark in marks]) * self._patterns.slot_hours[slots, None]

    def by_count(self, most: int, capacity: Floats) -> Floats:
        """An hour's loss with 0 to `most` well-placed ALS units, as [kind of hour, units]."""
        curves = np.zeros((len(self._rates), most + 1))
        for kind, curve in enumerate(curves):
            sites = np.zeros(0, np.int64)
            for units in range(most + 1):
                als = np.ones(len(sites), bool)
                curve[units] = self._loss(kind, sites, als)
                has_room = np.bincount(sites, minlength=len(capacity)) < capacity
                # The first units are placed for their own part of the load, or they would huddle.
                saved = self._savings(kind, sites, als, True, min(1, (2 * units + 1) / most))
                sites = np.append(sites, np.where(has_room, saved, -np.inf).argmax())
        return curves

    def _marks(self, duties: Sequence[Duty], slots: Ints | slice = slice(None)) -> list[int]:
        pattern, site, als = np.array(duties, np.int64).reshape(-1, 3).T
        marks = self._slot_marks + self._unit_marks[site, als] @ self._patterns.covers[pattern]
        self.steps += _CALL_STEPS
        return list(marks[slots].tolist())

    def _lineups(
        self,
        duties: Sequence[Duty],
        marks: list[int],
        known: dict[int, float] | dict[int, Floats],
        slots: Ints | None = None,
    ) -> Iterator[tuple[int, int, Ints, Bools]]:
        """Those that are not known yet, each with its mark and its kind of hour."""
        in_order = sorted(duties, key=lambda duty: duty[1:])
        pattern, site, als = np.array(in_order, np.int64).reshape(-1, 3).T
        covers = self._patterns.covers[pattern].T
        for slot, mark in zip(range(len(marks)) if slots is None else slots, marks, strict=True):
            if mark not in known:
                on = covers[slot]
                yield mark, self.kind_of_slot[slot], site[on], als[on] == 1

    def _answers(
        self, kind: int, sites: Ints, als: Bools, part: float = 1.0
    ) -> tuple[Answers, Floats]:
        """And the loss of a call that waits. Work beyond what the units can do makes that worse."""
        rates, rows = part * self._rates[kind], len(self._jobs.rest)
        self.steps += _CALL_STEPS + rows * len(sites)
        if len(sites):
            found = answers(self._jobs, sites, als, rates, self._load.away, _ROUNDS)
        else:
            load, nobody = float(rates @ self._jobs.rest), np.zeros((rows, 0), np.int64)
            wait_s = 2 * float(self._jobs.rest.mean()) / (1 - FULL)
            found = Answers(nobody, np.ones((rows, 1), np.float32), np.zeros(0), load + 1, wait_s)
        overload = max(found.load / max(len(sites), 0.5) - FULL, 0.0)
        waiting = self._losses.waiting + self._losses.per_second * found.wait_s
        return found, waiting * (1 + overload)

    def _table(self, kind: int) -> Floats:
        return np.asarray(self._losses.answered[self._load.speed_of_kind[kind]])

    def _loss(self, kind: int, sites: Ints, als: Bools) -> float:
        found, waiting = self._answers(kind, sites, als)
        loss = expected_loss(found, self._table(kind), waiting, self._load.shares[kind])
        if not (mobility := self._view.mobility):
            return loss
        return (1 - mobility) * loss + mobility * self._if_moved(kind, len(sites))

    def _savings(
        self, kind: int, sites: Ints, are_als: Bools, als: bool, part: float = 1.0
    ) -> Floats:
        found, waiting = self._answers(kind, sites, are_als, part)
        shares = self._load.shares[kind] * (als | ~self._jobs.needs_als)
        saved = savings(found, self._table(kind), waiting, shares)
        self.steps += len(shares) * len(saved) // 25
        if not (mobility := self._view.mobility):
            return saved
        by_number = self._if_moved(kind, len(sites)) - self._if_moved(kind, len(sites) + 1)
        return (1 - mobility) * saved + np.float32(mobility * by_number)

    def _if_moved(self, kind: int, units: int) -> float:
        """An hour's loss if the free units always stood at the best posts for their number."""
        if (kind, units) not in self._moved:
            shares, layouts = self._load.shares[kind], self._layouts
            found, waiting = self._answers(kind, np.resize(layouts, units), np.ones(units, bool))
            loss = float(shares @ waiting)
            if units:
                chances = erlang_delay(units, min(found.load, FULL * units))
                best = np.minimum.accumulate(self._table(kind)[:, np.resize(layouts, units)], 1)
                loss = float(chances[-1] * loss + chances[-2::-1] @ (shares @ best))
            self._moved[kind, units] = loss
        return self._moved[kind, units]

    @cached_property
    def _layouts(self) -> Ints:
        """The sites, each of which helps most after those before it."""
        table, shares = self._losses.answered[-1], self._load.shares.sum(axis=0)
        best, order = table.max(axis=1), list[int]()
        for _ in range(min(table.shape[1], 300)):
            left = shares @ np.minimum(table, best[:, None])
            left[order] = np.inf
            order.append(int(left.argmin()))
            best = np.minimum(best, table[:, order[-1]])
        return np.array(order, np.int64)


def erlang_delay(units: int, load: float) -> Floats:
    """The chances that 0 to `units` are busy, when calls wait for a free unit."""
    busy = np.arange(units + 1)
    logs = busy * np.log(max(load, 1e-12)) - gammaln(busy + 1)
    chances: Floats = np.exp(logs - logs.max())
    chances[-1] /= 1 - load / units
    return chances / float(chances.sum())

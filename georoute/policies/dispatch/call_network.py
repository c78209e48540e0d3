"""Lee's network of waiting calls, kept up to date so that a decision costs |U| and not |U|²."""

from collections import deque
from itertools import takewhile
from operator import attrgetter

import numpy as np

from georoute.arrays import Floats, Ints
from georoute.demand.service import Mode
from georoute.engine.state import Call
from georoute.network.snapping import Place, Places
from georoute.routing.router import Router


class CallNetwork:
    """Calls at one place share a column. Columns keep their order until the next `follow`."""

    def __init__(self, router: Router, mode: Mode, with_centrality: bool, by_age: bool) -> None:
        self.navigator, self._minute = router.navigator(mode.roads), 60 / mode.pace
        self._junctions, self._cancellations = router.network.segment_junctions, 0
        self._with_centrality, self._by_age = with_centrality, by_age
        self._known: set[Call] = set()
        self._column: dict[Place, int] = {}
        self._calls: list[deque[Call]] = []
        self._emptied: list[Place] = []
        # For each column: its place, its calls, and its closeness to all calls, its own included.
        self._rows, self._counts, self._pull = np.zeros((8, 3)), np.zeros(8, int), np.zeros(8)
        self._turns = np.zeros(8)

    @property
    def places(self) -> Places:
        return Places(self._rows[: len(self._calls)])

    @property
    def counts(self) -> Ints:
        return self._counts[: len(self._calls)]

    @property
    def turns(self) -> Floats:
        """For settling ties: the time of each column's oldest call, or else its junction."""
        return self._turns[: len(self._calls)]

    def centrality(self) -> Floats:
        """Equation (1) for a call in each column. A lone call has 1, so that closeness decides."""
        if len(self._known) < 2 or not self._with_centrality:
            return np.ones(len(self._calls))
        return np.maximum(self._pull[: len(self._calls)] - 1, 1e-9)

    def follow(self, queue: list[Call], cancellations: int = 0) -> None:
        """Take in the calls that joined the queue. Only diverted ones are not at its end."""
        if cancellations != self._cancellations:
            self._cancellations = cancellations
            for call in sorted(self._known.difference(queue), key=attrgetter("id")):
                self._remove(call, self._column[call.place])
        while self._emptied:
            self._drop(self._emptied.pop())
        new = list(takewhile(lambda call: call not in self._known, reversed(queue)))[::-1]
        if len(self._known) + len(new) != len(queue):
            new = [call for call in queue if call not in self._known]
        for call in new:
            self._add(call)

    def take(self, column: int) -> Call:
        """Remove the oldest call of a column."""
        call = self._calls[column][0]
        self._remove(call, column)
        return call

    def _remove(self, call: Call, column: int) -> None:
        self._calls[column].remove(call)
        self._known.remove(call)
        self._count(column, -1)
        if not self._calls[column]:
            self._emptied.append(call.place)
        elif self._by_age:
            self._turns[column] = self._calls[column][0].time

    def _add(self, call: Call) -> None:
        column = self._column.setdefault(call.place, len(self._calls))
        if column == len(self._calls):
            if column == len(self._rows):
                self._rows = np.vstack([self._rows] * 2)
                self._counts, self._pull = np.tile(self._counts, 2), np.tile(self._pull, 2)
                self._turns = np.tile(self._turns, 2)
            self._calls.append(deque())
            self._rows[column], self._counts[column], self._pull[column] = call.place, 0, 0
            junction = self._junctions[call.place.segment, round(call.place.fraction)]
            self._turns[column] = call.time if self._by_age else junction
            if self._with_centrality and column:
                seconds = self.navigator.times(self.places[column:], self.places)[0]
                self._pull[column] = (self.counts / (1 + seconds / self._minute)).sum()
        self._calls[column].append(call)
        self._known.add(call)
        self._count(column, 1)

    def _count(self, column: int, change: int) -> None:
        self._counts[column] += change
        if len(self._calls) == 1:
            self._pull[0] = self._counts[0]
        elif self._with_centrality:
            places = self.places
            seconds = self.navigator.times(places, places[column : column + 1])[:, 0]
            self._pull[: len(places)] += change / (1 + seconds / self._minute)

    def _drop(self, place: Place) -> None:
        """Fill an empty column with the last one."""
        column, calls = self._column.pop(place), self._calls.pop()
        if column < (last := len(self._calls)):
            self._calls[column] = calls
            for array in (self._rows, self._counts, self._pull, self._turns):
                array[column] = array[last]
            segment, fraction, off_road_m = self._rows[column].tolist()
            self._column[Place(int(segment), fraction, off_road_m)] = column

"""Centrality and parallelism: Lee, "Role of parallelism in ambulance dispatching" (2014).

A unit's fitness for a call is centrality ** alpha / (1 + minutes until it could be there). Pairs
are made in order of fitness. Idle units go; a call that is paired with a busy unit waits.
"""

from collections.abc import Iterator

import numpy as np
from pydantic import NonNegativeFloat, NonNegativeInt

from georoute.arrays import Floats, Ints
from georoute.network.snapping import Places
from georoute.policies.area import Area
from georoute.policies.dispatch.call_network import CallNetwork
from georoute.policies.state import Call, State, Unit

_JUST_MORE = 1 + 1e-9


class ParallelCentrality:
    """`alpha` defaults to 1 − the share of patients transported. Busy units are considered while
    at most `beta` calls wait. With `urgent_first`, the most urgent priority never waits for a
    busy unit (section VI).
    """

    reassigns = False

    def __init__(
        self,
        alpha: NonNegativeFloat | None = None,
        beta: NonNegativeInt | None = None,
        urgent_first: bool = False,
    ) -> None:
        self._alpha, self._urgent_first = alpha, urgent_first
        self._beta = np.inf if beta is None else beta

    def prepare(self, area: Area) -> None:
        self._power = 1 - area.service.transport_share if self._alpha is None else self._alpha
        self._networks = [
            CallNetwork(area.router.navigator(priority.mode), self._power > 0)
            for priority in area.service.priorities
        ]

    def dispatch(self, state: State) -> Iterator[tuple[Unit, Call]]:
        parallel = sum(map(len, state.queues)) <= self._beta
        paired: set[Unit] = set()
        for priority, (queue, network) in enumerate(zip(state.queues, self._networks, strict=True)):
            free = [unit for unit in state.available(priority) if unit not in paired]
            if not (queue and free):
                continue
            network.follow(queue)
            units = free
            if parallel and not (self._urgent_first and priority == 0):
                als = state.area.service.priorities[priority].needs_als
                others = (u for u in state.units if u.call and not u.leaving and u.als >= als)
                units = free + [u for u in others if u not in paired and u not in free]
            minutes = _seconds(state, units, len(free), priority, network.places) / 60
            fitness = network.centrality() ** self._power / (1 + minutes)
            fitness[: len(free)] *= _JUST_MORE  # of equals, the unit that can go now
            for row, column in best_first(fitness, network.counts, len(free)):
                paired.add(units[row])
                if row < len(free):
                    yield units[row], network.take(column)


class Parallel(ParallelCentrality):
    """Parallelism alone: alpha is 0."""

    def __init__(self, beta: NonNegativeInt | None = None, urgent_first: bool = False) -> None:
        super().__init__(0, beta, urgent_first)


class Centrality(ParallelCentrality):
    """Idle units alone: beta is 0. With alpha 0 as well, this is Lee's greedy policy."""

    def __init__(self, alpha: NonNegativeFloat | None = None) -> None:
        super().__init__(alpha, 0)


def best_first(fitness: Floats, counts: Ints, free: int) -> list[tuple[int, int]]:
    """Step 4: pairs in order of fitness, until the first `free` rows have one or no call is left.

    A column stands for `counts` calls at one place.
    """
    fitness, left = np.where(counts > 0, fitness, -1.0), counts.copy()
    pairs, unpaired = [], free
    while unpaired:
        row, column = divmod(int(fitness.argmax()), fitness.shape[1])
        if fitness[row, column] < 0:
            break
        pairs.append((row, column))
        unpaired -= row < free
        fitness[row] = -1
        left[column] -= 1
        if not left[column]:
            fitness[:, column] = -1
    return pairs


def _seconds(state: State, units: list[Unit], free: int, priority: int, places: Places) -> Floats:
    """Expected seconds until each unit could be at each place, after any job in hand."""
    ways = [[(1.0, state.delay(unit, priority), unit.place)] for unit in units[:free]]
    mode = state.area.service.priorities[priority].mode
    start_up = state.area.start_up_s(mode)
    for unit in units[free:]:
        ways.append([(p, wait + start_up, place) for p, wait, place in state.outlook(unit)])
    origins = Places.of(place for unit in ways for _, _, place in unit)
    chances, waits = np.zeros((len(units), len(origins))), np.zeros((len(units), 1))
    column = 0
    for row, unit_ways in enumerate(ways):
        for chance, wait, _ in unit_ways:
            chances[row, column] = chance
            waits[row, 0] += chance * wait
            column += 1
    driving = state.area.router.navigator(mode).matrix(origins, places)
    seconds: Floats = waits + chances @ driving / state.area.speed(state.now)
    return seconds

"""Centrality and parallelism: Lee, "Role of parallelism in ambulance dispatching" (2014).

A unit's fitness for a call is centrality ** alpha / (1 + minutes until it could be there). Pairs
are made in order of fitness. Idle units go; a call that is paired with a busy unit waits.
"""

from collections.abc import Iterator
from typing import Literal

import numpy as np
from pydantic import NonNegativeFloat, NonNegativeInt

from georoute.arrays import Floats, Ints, Records
from georoute.engine.area import Area
from georoute.engine.state import Call, State, Unit
from georoute.jit import kernel
from georoute.policies.dispatch.call_network import CallNetwork

Ties = Literal["oldest", "place"]
_EQUAL = 1e-9
# One way in which a unit may come to set off: from where, with what chance, and after how long.
_WAY = np.dtype([("place", float, 3), ("unit", np.int64), ("chance", float), ("wait", float)])


class ParallelCentrality:
    """`alpha` defaults to 1 − the share of patients transported. Busy units are considered while
    at most `beta` calls wait. With `urgent_first`, the most urgent priority never waits for a
    busy unit (section VI).

    The paper does not say which of equally fit calls is taken. With `ties` "oldest" it is the one
    that has waited longest; with "place", places have a fixed order, which starves the last.
    """

    reassigns = False

    def __init__(
        self,
        alpha: NonNegativeFloat | None = None,
        beta: NonNegativeInt | None = None,
        urgent_first: bool = False,
        ties: Ties = "oldest",
    ) -> None:
        self._alpha, self._urgent_first, self._ties = alpha, urgent_first, ties
        self._beta = np.inf if beta is None else beta

    def prepare(self, area: Area) -> None:
        self._power = 1 - area.service.transport_share if self._alpha is None else self._alpha
        self._networks = [
            CallNetwork(
                area.router,
                area.service.modes[priority.mode],
                self._power > 0,
                self._ties == "oldest",
            )
            for priority in area.service.priorities
        ]

    def dispatch(self, state: State) -> Iterator[tuple[Unit, Call]]:
        parallel = sum(map(len, state.queues)) <= self._beta
        paired: set[Unit] = set()
        for priority, (queue, network) in enumerate(zip(state.queues, self._networks, strict=True)):
            free = [unit for unit in state.available(priority) if unit not in paired]
            if not (queue and free):
                continue
            network.follow(queue, state.cancellations)
            units = free
            if parallel and not (self._urgent_first and priority == 0):
                skills = state.area.service.priorities[priority].skills
                others = (
                    u for u in state.units if u.call and not u.leaving and u.vehicle.has(skills)
                )
                units = free + [u for u in others if u not in paired and u not in free]
            columns = best_first(
                self._fitness(state, units, len(free), priority),
                network.counts,
                network.turns,
                len(free),
            )
            for row, column in enumerate(columns.tolist()):
                if column >= 0:
                    paired.add(units[row])
                    if row < len(free):
                        yield units[row], network.take(column)

    def _fitness(self, state: State, units: list[Unit], free: int, priority: int) -> Floats:
        """Equation (5) as [unit, place]. The first `free` units can go now."""
        area, network = state.area, self._networks[priority]
        mode = area.service.priorities[priority].mode
        start_up = area.start_up_s(mode)
        ways = [
            (unit.place, row, 1.0, state.delay(unit, priority))
            for row, unit in enumerate(units[:free])
        ]
        for row, unit in enumerate(units[free:], free):
            ways += [
                (place, row, chance, wait + start_up) for chance, wait, place in state.outlook(unit)
            ]
        table = np.array(ways, _WAY)
        navigator = area.router.at(state.now).navigator(area.roads(mode))
        driving = navigator.times([way[0] for way in ways], network.places)
        return _fitness(table, driving, state.speed(mode), network.centrality(), float(self._power))


class Parallel(ParallelCentrality):
    """Parallelism alone: alpha is 0."""

    def __init__(
        self, beta: NonNegativeInt | None = None, urgent_first: bool = False, ties: Ties = "oldest"
    ) -> None:
        super().__init__(0, beta, urgent_first, ties)


class Centrality(ParallelCentrality):
    """Idle units alone: beta is 0. With alpha 0 as well, this is Lee's greedy policy."""

    def __init__(self, alpha: NonNegativeFloat | None = None, ties: Ties = "oldest") -> None:
        super().__init__(alpha, 0, ties=ties)


@kernel
def _fitness(
    ways: Records, driving: Floats, speed: float, centrality: Floats, alpha: float
) -> Floats:
    """`ways` are in the order of their units; `driving` is [way, place]."""
    fitness = np.ones((ways[-1]["unit"] + 1, len(centrality)))
    for row, way in enumerate(ways):
        for c in range(len(centrality)):
            fitness[way["unit"], c] += way["chance"] * (way["wait"] + driving[row, c] / speed) / 60
    for c in range(len(centrality)):
        weight = centrality[c] ** alpha
        for unit in range(len(fitness)):
            fitness[unit, c] = weight / fitness[unit, c]
    return fitness


@kernel
def best_first(fitness: Floats, counts: Ints, turns: Floats, free: int) -> Ints:
    """Step 4: pair in order of fitness, until the first `free` rows have a column or none is left.

    Returns each row's column, or -1. A column stands for `counts` calls at one place. Of equal
    pairs, the earlier row wins, and then the column with the lower turn.
    """
    chosen, left, unpaired = np.full(len(fitness), -1), counts.copy(), free
    while unpaired:
        best, row, column = -1.0, -1, -1
        for r in range(len(fitness)):
            for c in range(len(left) if chosen[r] < 0 else 0):
                value = fitness[r, c]
                tied = r == row and value >= best * (1 - _EQUAL) and turns[c] < turns[column]
                if left[c] and (tied or value > best * (1 + _EQUAL)):
                    best, row, column = value, r, c
        if row < 0:
            break
        chosen[row] = column
        left[column] -= 1
        unpaired -= row < free
    return chosen

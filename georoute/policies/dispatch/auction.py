"""Dynamic allocation (DAAM): Algorithms 1 and 2 of Billhardt et al. (2014).

Whenever a call comes in or a unit is freed, all calls that are not yet reached are assigned anew
among the idle and responding units, so that the sum of travel times is least.
"""

from typing import NamedTuple

import numpy as np
from pydantic import PositiveFloat

from georoute.arrays import Floats, Ints
from georoute.engine.compiled_rules import CompiledDispatch
from georoute.engine.expected import (
    MANY_UNITS,
    add_available,
    least_in_column,
    next_waiting,
    response_times,
    scenes_of,
)
from georoute.engine.room import NONE, Room, is_in_view, members, propose_call
from georoute.engine.state import Call, State, Unit
from georoute.jit import Box, Routine, exclusive_kernel, helper, kernel
from georoute.policies.assignment.central_auction import auction, whole_numbers
from georoute.policies.assignment.hungarian import augmenting_paths
from georoute.policies.assignment.solve import Method, assign

_TIE_S = 1e-3  # a swap must save more than this


class _Settings(NamedTuple):
    by_auction: bool  # or else by the Hungarian method
    limit_s: float  # 0 for none


class Auction(CompiledDispatch):
    """Priorities are served in turn, the most urgent first.

    `limit_min` is the soft limit of Lujak et al. (2016) on a patient's wait.
    """

    def __init__(self, method: Method = "auction", limit_min: PositiveFloat | None = None) -> None:
        self._settings = _Settings(method == "auction", 60.0 * (limit_min or 0))
        self.routine = Routine(_assign_anew, self._settings)
        if method == "distributed":
            self.dispatch = self._negotiate  # type: ignore[method-assign]

    def _negotiate(self, state: State) -> list[tuple[Unit, Call]]:
        """The agents exchange their messages in Python."""
        pairs, is_proposed = list[tuple[int, int]](), state.control.room.units["is_proposed"]
        for priority in range(len(state.queues)):
            units, calls, cost = _whole_problem(state.box, priority, self._settings.limit_s)
            rows, columns = assign(cost, "distributed")
            is_proposed[units[rows]] = True
            pairs += zip(units[rows].tolist(), calls[columns].tolist(), strict=True)
        is_proposed[:] = False
        return [(state.units[unit], state.open_calls[call]) for unit, call in pairs]


@exclusive_kernel
def _assign_anew(settings: Box[_Settings], box: Box[Room]) -> bool:
    room, limit_s = box.content, settings.content.limit_s
    for priority in range(len(room.queues)):
        units, calls = _parties(room, priority)
        if not (len(units) and len(calls)):
            continue
        cost = _costs(room, units, calls, limit_s, limit_s == 0)
        column_of = _first_choices(cost)
        if not len(column_of):  # some calls want the same unit
            if len(units) >= MANY_UNITS and limit_s == 0:
                cost = _costs(room, units, calls, limit_s, False)
            column_of = _least_in_all(cost, settings.content.by_auction)
        for row in range(len(units)):
            if column_of[row] != NONE:
                propose_call(room, units[row], calls[column_of[row]])
    return True


@exclusive_kernel
def _whole_problem(box: Box[Room], priority: int, limit_s: float) -> tuple[Ints, Ints, Floats]:
    units, calls = _parties(box.content, priority)
    if not (len(units) and len(calls)):
        return units, calls, np.empty((0, 0))
    return units, calls, _costs(box.content, units, calls, limit_s, False)


@helper
def _parties(room: Room, priority: int) -> tuple[Ints, Ints]:
    """The units and the calls of a priority that can be paired: first those that are paired now."""
    units, unit_count = np.empty(len(room.units), np.int64), 0
    calls, call_count = np.empty(room.responding[0] + room.desk[0].waiting, np.int64), 0
    for unit in members(room.responding):
        seen = room.units[unit]
        if (
            not seen.leaving
            and is_in_view(room, seen.part)
            and room.calls[seen.call].priority == priority
        ):
            units[unit_count], calls[call_count] = unit, seen.call
            unit_count, call_count = unit_count + (not seen.is_proposed), call_count + 1
    call = next_waiting(room, room.queues[priority].first)
    while call != NONE:
        calls[call_count], call_count = call, call_count + 1
        call = next_waiting(room, room.calls[call].after)
    unit_count = add_available(room, priority, units, unit_count) if call_count else 0
    return units[:unit_count], calls[:call_count]


@helper
def _costs(room: Room, units: Ints, calls: Ints, limit_s: float, only_least: bool) -> Floats:
    """As [unit, call]. With `only_least`, just the least of each call's are sure."""
    priority = room.calls[calls[0]].priority
    cost = response_times(room, units, scenes_of(room, calls), priority, only_least)
    if limit_s:
        excess = np.empty(cost.shape)
        for column in range(len(calls)):
            waited = room.desk[0].now - room.calls[calls[column]].time
            for row in range(len(units)):
                excess[row, column] = cost[row, column] + waited - limit_s
        cost = softly_limited(cost, excess)
    for row in range(len(units)):
        for column in range(min(len(calls), room.responding[0])):
            if room.units[units[row]].call == calls[column]:
                cost[row, column] -= _TIE_S
    return cost


@kernel
def softly_limited(cost: Floats, excess: Floats) -> Floats:
    """Costs under which as few pairs as possible exceed a limit, and those by little.

    Seconds beyond the limit count double.
    """
    rows, columns = cost.shape
    penalised, least, most = np.empty((rows, columns)), np.inf, -np.inf
    for row in range(rows):
        for column in range(columns):
            penalty = penalised[row, column] = cost[row, column] + max(excess[row, column], 0.0)
            least, most = min(least, penalty), max(most, penalty)
    for row in range(rows):
        for column in range(columns):
            if excess[row, column] > 0:
                penalised[row, column] = (
                    penalised[row, column] + min(rows, columns) * (most - least) + 1
                )
    return penalised


@helper
def _first_choices(cost: Floats) -> Ints:
    """Each row's column or NONE, if each column can have its cheapest row. Otherwise nothing."""
    column_of = _unassigned(len(cost))
    for column in range(cost.shape[1]):
        row = least_in_column(cost, column)
        if column_of[row] != NONE:
            return column_of[:0]
        column_of[row] = column
    return column_of


@helper
def _least_in_all(cost: Floats, by_auction: bool) -> Ints:
    """Each row's column, or NONE. The fewer of the two bid for the others."""
    is_tall = len(cost) > cost.shape[1]
    bidders, objects = min(cost.shape), max(cost.shape)
    bids, won = np.empty((bidders, objects)), np.empty(bidders, np.int64)
    is_contested = False
    for i in range(bidders):
        won[i] = 0
        for j in range(objects):
            bids[i, j] = cost[j, i] if is_tall else cost[i, j]
            won[i] = j if bids[i, j] < bids[i, won[i]] else won[i]
        least = bids[i, won[i]]
        for j in range(objects if by_auction else 0):
            bids[i, j] -= least
        for other in range(i):
            is_contested |= won[other] == won[i]
    if is_contested:
        won = auction(whole_numbers(bids)) if by_auction else augmenting_paths(bids)
    column_of = _unassigned(len(cost))
    for i in range(bidders):
        column_of[won[i] if is_tall else i] = i if is_tall else won[i]
    return column_of


@helper
def _unassigned(rows: int) -> Ints:
    column_of = np.empty(rows, np.int64)
    for row in range(rows):
        column_of[row] = NONE
    return column_of

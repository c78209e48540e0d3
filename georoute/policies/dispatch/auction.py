"""Dynamic allocation (DAAM): Algorithms 1 and 2 of Billhardt et al. (2014).

Whenever a call comes in or a unit is freed, all calls that are not yet reached are assigned anew
among the idle and responding units, so that the sum of travel times is least.
"""

from collections.abc import Sequence
from itertools import filterfalse

import numpy as np
from pydantic import PositiveFloat

from georoute.arrays import Floats
from georoute.policies.assignment.solve import Method, assign
from georoute.policies.state import Call, State, Unit

_TIE_S = 1e-3  # a swap must save more than this


class Auction:
    """Priorities are served in turn, the most urgent first.

    `limit_min` is the soft limit of Lujak et al. (2016) on a patient's wait.
    """

    def __init__(self, method: Method = "auction", limit_min: PositiveFloat | None = None) -> None:
        self._method, self._limit_min = method, limit_min

    def dispatch(self, state: State) -> list[tuple[Unit, Call]]:
        pairs: dict[Unit, Call] = {}
        responding = state.reassignable()
        for priority, queue in enumerate(state.queues):
            held = {u: u.call for u in responding if u.call and u.call.priority == priority}
            calls = [*held.values(), *queue]
            units = [*held, *state.available(priority)]
            if pairs:
                units = [*filterfalse(pairs.__contains__, units)]
            if not (calls and units):
                continue
            if len(calls) == 1 and not self._limit_min:
                nearest = state.nearest(units, calls[0])
                if not held or nearest in held:
                    pairs[nearest] = calls[0]
                    continue
            few, cost = self._costs(state, units, calls, held, whole=bool(self._limit_min))
            chosen = {row: column for column, row in enumerate(cost.argmin(0).tolist())}
            if len(chosen) < len(calls):  # some calls want the same unit
                if few is not units:
                    few, cost = self._costs(state, units, calls, held, whole=True)
                rows, columns = assign(cost, self._method)
                chosen = dict(zip(rows.tolist(), columns.tolist(), strict=True))
            for row in sorted(chosen):
                pairs[few[row]] = calls[chosen[row]]
        return [(unit, call) for unit, call in pairs.items() if unit.call is not call]

    def _costs(
        self,
        state: State,
        units: Sequence[Unit],
        calls: list[Call],
        held: dict[Unit, Call],
        whole: bool,
    ) -> tuple[Sequence[Unit], Floats]:
        """Units and their costs as [unit, call]. Unless `whole`, only the least ones are sure."""
        units, cost = (
            (units, state.times(units, calls)) if whole else state.contenders(units, calls)
        )
        if self._limit_min:
            waited = np.array([state.now - call.time for call in calls])
            cost = softly_limited(cost, cost + waited - 60 * self._limit_min)
        for row, unit in enumerate(units[: len(held)]):  # which come first
            if unit in held:
                cost[row, calls.index(held[unit])] -= _TIE_S
        return units, cost


def softly_limited(cost: Floats, excess: Floats) -> Floats:
    """Costs under which as few pairs as possible exceed a limit, and those by little.

    Seconds beyond the limit count double.
    """
    penalised: Floats = cost + excess.clip(0)
    return np.where(excess > 0, penalised + min(cost.shape) * np.ptp(penalised) + 1, penalised)

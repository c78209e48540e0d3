"""Bertsekas's auction on whole-number costs, with ε-scaling.

With more objects than bidders, each phase ends with the reverse auction of Bertsekas and
Castañon (1992): an object that was left over lowers its price until it is taken or is among the
cheapest. Without that, prices from an earlier phase would make the result wrong.
"""

import numpy as np

from georoute.arrays import Floats, Ints
from georoute.jit import kernel, lean

SHRINK = 6  # of ε, from one phase to the next
_HUGE = 1 << 62
_PRICE_BITS = 55  # of an int64; prices grow to some tens of times the greatest cost
_COST_BITS = 42


@kernel
def whole_numbers(excess: Floats) -> Ints:
    """Costs of 0 or more as multiples of (rows + 1), in which an ε of 1 gives the optimum.

    One that is infinite becomes dearer than all the others together.
    """
    rows, columns = excess.shape
    largest, is_whole, forbids, bits = 0.0, True, False, 0
    for row in range(rows):
        for cost in excess[row]:
            forbids, is_whole = forbids or cost == np.inf, is_whole and cost == np.rint(cost)
            largest = max(largest, cost) if cost < np.inf else largest
    while (rows + 1) >> bits:
        bits += 1
    limit = float(1 << min(_PRICE_BITS - bits * (1 + forbids), _COST_BITS))
    is_scaled, whole = largest > limit or not is_whole, np.empty((rows, columns), np.int64)
    forbidden = rows * int(limit if is_scaled else largest) + 1
    for row in range(rows):
        for column in range(columns):
            cost = (
                np.rint(excess[row, column] / largest * limit) if is_scaled else excess[row, column]
            )
            whole[row, column] = (rows + 1) * (int(cost) if cost < np.inf else forbidden)
    return whole


@kernel
def auction(cost: Ints) -> Ints:
    """Each row's column. `cost` is multiples of (rows + 1) from 0, and no taller than wide."""
    rows, columns = cost.shape
    price, holder = np.zeros(columns, np.int64), np.empty(columns, np.int64)
    held, waiting = np.empty(rows, np.int64), np.empty(columns, np.int64)
    paid = np.empty(rows, np.int64)
    epsilon = cost.max()
    while True:
        epsilon = max(epsilon // SHRINK, 1)
        _bid(cost, price, holder, held, waiting, epsilon)
        if rows < columns:
            _undercut(cost, price, holder, held, waiting, paid, epsilon)
        if epsilon == 1:
            return held


@lean
def _bid(cost: Ints, price: Ints, holder: Ints, held: Ints, waiting: Ints, epsilon: int) -> None:
    """Rows bid until each holds a column that is within ε of its cheapest at the final prices."""
    rows, columns = cost.shape
    for column in range(columns):
        holder[column], waiting[column] = -1, column
    count = rows
    while count:
        count -= 1
        row = waiting[count]
        best, second, column = _HUGE, _HUGE, 0
        for c in range(columns):
            value = cost[row, c] + price[c]
            if value <= second:
                # Of equal offers take a free one, which spares a price war.
                if value < best or (value == best and holder[c] < 0):
                    best, second, column = value, best, c
                else:
                    second = value
        price[column] += (second - best if columns > 1 else 0) + epsilon
        if holder[column] >= 0:
            waiting[count] = holder[column]
            count += 1
        holder[column], held[row] = row, column


@lean
def _undercut(
    cost: Ints, price: Ints, holder: Ints, held: Ints, waiting: Ints, paid: Ints, epsilon: int
) -> None:
    """Free columns lower their prices until none is dearer than the cheapest that is held."""
    rows, columns = cost.shape
    floor, count = _HUGE, 0
    for row in range(rows):
        floor, paid[row] = min(floor, price[held[row]]), cost[row, held[row]] + price[held[row]]
    for column in range(columns):
        if holder[column] < 0 and price[column] > floor:
            waiting[count] = column
            count += 1
    while count:
        count -= 1
        column = waiting[count]
        best, second, row = -_HUGE, -_HUGE, 0  # the prices at which rows would change over
        for r in range(rows):
            value = paid[r] - cost[r, column]
            if value > best:
                best, second, row = value, best, r
            elif value > second:
                second = value
        if best - epsilon <= floor:
            price[column] = floor
            continue
        price[column] = max(floor, second - epsilon)
        left = held[row]
        holder[left], holder[column], held[row] = -1, row, column
        paid[row] = cost[row, column] + price[column]
        if price[left] > floor:
            waiting[count] = left
            count += 1

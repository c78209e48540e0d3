"""The Hungarian method for kernels, by the shortest augmenting paths of Crouse (2016)."""

import numpy as np

from georoute.arrays import Floats, Ints
from georoute.jit import kernel

_NONE = -1


@kernel
def augmenting_paths(cost: Floats) -> Ints:
    """Each row's column, at the least cost in all. Infinity forbids a pair.

    `cost` is no taller than wide, and every row must be able to have a column. Throughout, no cost
    is below its row's and its column's price together, and those of the pairs equal that.
    """
    rows, columns = cost.shape
    row_price, price, distance = np.zeros(rows), np.zeros(columns), np.empty(columns)
    column_of, row_of = np.empty(rows, np.int64), np.empty(columns, np.int64)
    before, order = np.empty(columns, np.int64), np.empty(columns, np.int64)
    for column in range(columns):
        row_of[column] = _NONE
    for newcomer in range(rows):
        # Columns whose distance is settled move to the end of `order`.
        for i in range(columns):
            order[i], distance[i] = columns - 1 - i, np.inf
        row, unsettled, reached, column = newcomer, columns, 0.0, _NONE
        while row != _NONE:
            nearest, least = 0, np.inf
            for i in range(unsettled):
                column = order[i]
                by_row = reached + cost[row, column] - row_price[row] - price[column]
                if by_row < distance[column]:
                    distance[column], before[column] = by_row, row
                # Of equals, a free column ends the search.
                if distance[column] < least or (
                    distance[column] == least and row_of[column] == _NONE
                ):
                    nearest, least = i, distance[column]
            if least == np.inf:
                raise AssertionError("a row can have no column")
            column, reached, unsettled = order[nearest], least, unsettled - 1
            order[nearest], order[unsettled], row = order[unsettled], column, row_of[column]
        row_price[newcomer] += reached
        for i in range(unsettled + 1, columns):
            row_price[row_of[order[i]]] += reached - distance[order[i]]
            price[order[i]] -= reached - distance[order[i]]
        while row != newcomer:
            row = row_of[column] = before[column]
            column, column_of[row] = column_of[row], column
    return column_of

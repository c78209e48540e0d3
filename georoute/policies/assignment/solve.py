"""One-to-one assignment at the least total cost."""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import linear_sum_assignment

from georoute.arrays import Floats, Ints
from georoute.errors import InputError, suggest
from georoute.policies.assignment.central_auction import auction, whole_numbers
from georoute.policies.assignment.distributed_auction import Mailbox, negotiate

Method = Literal["auction", "hungarian", "distributed"]


class Negotiated(NamedTuple):
    """A distributed assignment, and what it took.

    Attributes
    ----------
    rows, columns
        The rows that were paired, ascending, and their columns.
    rounds
        The number of rounds in which messages were delivered.
    messages
        The number that were sent.
    """

    rows: Ints
    columns: Ints
    rounds: int
    messages: int


def assign(cost: ArrayLike, method: Method = "auction") -> tuple[Ints, Ints]:
    """Pair rows with columns at the least total cost.

    As many pairs are made as the allowed ones permit: all rows or all columns, if that is
    possible.

    Parameters
    ----------
    cost
        A matrix as [row, column], in any one unit. inf forbids a pair.
    method
        "auction", "hungarian" or "distributed". All reach the same total.

    Returns
    -------
    rows, columns : numpy.ndarray
        The rows that were paired, ascending, and their columns.

    Raises
    ------
    GeorouteError
        If `cost` is not a matrix of numbers, holds NaN or -inf, or there is no such method.
    """
    if method not in get_args(Method):
        raise InputError(f"There is no method '{method}'. {suggest(str(method), get_args(Method))}")
    if method == "distributed":
        agreed = distributed_auction(cost)
        return agreed.rows, agreed.columns
    return _solved(_checked(cost), _hungarian if method == "hungarian" else _scaled(auction))


def distributed_auction(
    cost: ArrayLike, *, max_delay: int = 0, duplicates: float = 0.0, seed: int = 0
) -> Negotiated:
    """`assign` by agents that know only their own costs and exchange messages.

    The result is optimal however late or often the messages arrive.

    Parameters
    ----------
    cost
        A matrix as [row, column], in any one unit. inf forbids a pair.
    max_delay
        The most rounds by which a message is late, and so may be overtaken.
    duplicates
        The probability that a message arrives twice, from 0 to 1.
    seed
        The same seed gives the same delays and duplicates.

    Returns
    -------
    Negotiated
        The pairs, and the rounds and messages that they took.

    Raises
    ------
    GeorouteError
        If `cost` is not a matrix of numbers or holds NaN or -inf, or a setting is out of
        range.
    """
    if max_delay < 0 or not 0 <= duplicates <= 1:
        raise InputError("max_delay should be 0 or more, and duplicates from 0 to 1.")
    post = Mailbox(max_delay, duplicates, seed)
    pairs = _solved(_checked(cost), _scaled(lambda whole: negotiate(whole, post)))
    return Negotiated(*pairs, post.rounds, post.messages)


def _checked(cost: ArrayLike) -> Floats:
    try:
        matrix = np.asarray(cost, float)
    except (TypeError, ValueError):
        raise InputError("cost should be a matrix of numbers.") from None
    if matrix.ndim != 2:
        raise InputError(f"cost should be a matrix, not shape {matrix.shape}.")
    if matrix.size and not matrix.min() > -np.inf:
        row, column = np.argwhere(~(matrix > -np.inf))[0]
        raise InputError(
            f"cost[{row}, {column}] is {matrix[row, column]}. Use inf to forbid a pair."
        )
    return matrix


def _solved(cost: Floats, solve: Callable[[Floats], Ints]) -> tuple[Ints, Ints]:
    """`solve` gives each row a column, allowed or not, in a matrix that is no taller than wide."""
    if len(cost) > cost.shape[1]:
        columns, rows = _solved(cost.T, solve)
        order = np.argsort(rows)
        return rows[order], columns[order]
    rows = np.arange(len(cost))
    if not cost.size:
        return rows, rows
    columns = cost.argmin(axis=1)
    if len(set(columns.tolist())) < len(rows):  # otherwise nobody needs to bid against another
        columns = solve(cost)
    allowed = cost[rows, columns] < np.inf
    return rows[allowed], columns[allowed]


def _hungarian(cost: Floats) -> Ints:
    columns: Ints
    try:
        _, columns = linear_sum_assignment(cost)
    except ValueError:  # some row must go without: give each a column that stands for none
        spare = np.full((len(cost), len(cost)), _dearer_than_all(cost))
        _, columns = linear_sum_assignment(np.hstack([cost, spare]))
        columns = np.where(columns < cost.shape[1], columns, np.isinf(cost).argmax(axis=1))
    return columns


def _dearer_than_all(cost: Floats) -> float:
    allowed = cost[cost < np.inf]
    return float(allowed.max() + len(cost) * np.ptp(allowed) + 1) if allowed.size else 1.0


def _scaled(solve: Callable[[Ints], Ints]) -> Callable[[Floats], Ints]:
    """A solver of whole-number costs as a solver of any."""

    def solve_any(cost: Floats) -> Ints:
        allowed = cost < np.inf
        rows = np.arange(len(cost))
        if not allowed.any():
            return rows
        # Taking each row's least cost off changes nothing, provided that every row gets a column.
        excess = cost - (cost.min(axis=1, keepdims=True) if allowed.all() else cost.min())
        while True:
            columns = solve(whole_numbers(np.ascontiguousarray(excess)))
            chosen = excess[rows, columns]
            enough = 2 * chosen[chosen < np.inf].sum()
            # A few huge costs leave too few digits for the rest. None above the total just found
            # can be in the optimum, so cut them down and solve again.
            if not 0 < 64 * enough < excess[allowed].max():
                return columns
            excess = np.where(allowed, np.minimum(excess, enough), np.inf)

    return solve_any

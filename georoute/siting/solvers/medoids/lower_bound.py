"""A lower bound for k-medoids, by pricing the rule that each demand is served exactly once.

For any prices, opening the k candidates that undercut them most costs no more than the optimum.
The prices are improved by deflected subgradient steps.
"""

import numpy as np

from georoute.arrays import Bools, Floats, Ints
from georoute.jit import kernel

_PATIENCE = 20  # steps without a better bound before the step is shortened
_SHORTEST_STEP = 2e-4


class Relaxation:
    """`cost` is weighted and laid out as [demand, candidate]; `prices` are where to start."""

    def __init__(self, cost: Floats, weights: Floats, k: int, fixed: Ints, prices: Floats) -> None:
        self._cost, self._weights, self._k, self._fixed = cost, weights, k, fixed
        self._prices = self._best_prices = prices
        self._direction = np.zeros(len(cost))
        self._step, self._stalled = 1.0, 0
        self._best = -np.inf
        self.bound = float(cost.min(axis=1).sum(dtype=float))
        self.sites = fixed

    @property
    def settled(self) -> bool:
        return self._step < _SHORTEST_STEP

    def improve(self, best_known: float) -> None:
        """Take one step. `sites` becomes the candidates that the prices open."""
        _, self.sites, value = self._opened(self._prices)
        if value > self._best:
            self._best_prices = self._prices
        self._stalled = 0 if value > self._best + 1e-9 * best_known else self._stalled + 1
        self._best, self.bound = max(self._best, value), max(self.bound, value)
        if self._stalled >= _PATIENCE:
            self._step, self._stalled = self._step / 2, 0
        unserved = 1 - (self._cost[:, self.sites] < self._prices[:, None]).sum(axis=1)
        self._direction = 0.6 * self._direction + unserved
        scaled = self._weights * self._direction
        if length := float((scaled * self._direction).sum()):
            self._prices = self._prices + self._step * max(best_known - value, 0) / length * scaled
        else:
            self._step = 0

    def promising(self, best_known: float) -> Bools:
        """The [demand, candidate] pairs whose use would not lift the bound over `best_known`."""
        savings, opened, value = self._opened(self._best_prices)
        opening = (savings[np.setdiff1d(opened, self._fixed)].min() - savings).clip(0)
        opening[self._fixed] = 0
        serving = (self._cost - self._best_prices[:, None]).clip(0)
        allowed: Bools = value + opening + serving <= best_known * (1 + 1e-6)
        return allowed

    def _opened(self, prices: Floats) -> tuple[Floats, Ints, float]:
        """Each candidate's savings, the k that are opened, and the bound."""
        savings = _savings(self._cost, prices)
        ranking = savings.copy()
        ranking[self._fixed] = np.inf
        opened = np.argpartition(-ranking, self._k - 1)[: self._k]
        return savings, opened, float(prices.sum() - savings[opened].sum())


@kernel
def _savings(cost: Floats, prices: Floats) -> Floats:
    """By how much each candidate undercuts the prices, summed over the demand."""
    savings = np.zeros(cost.shape[1])
    for d in range(len(cost)):
        price = prices[d]
        for c in range(cost.shape[1]):
            savings[c] += price - (cost[d, c] if cost[d, c] < price else price)
    return savings

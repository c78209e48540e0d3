"""The double standard relocation problem: (3.5) to (3.14) of Sofyan et al., after Gendreau et al.

With few units its constraints cannot all hold, so they are ranked instead: first the demand within
the outer radius, then the demand within the inner radius up to the share alpha, and only then the
objective. Where the model is feasible, that gives its optimum.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import linear_sum_assignment

from georoute.arrays import Floats, Ints
from georoute.siting.solvers.integer_program import Program, identity

_DIGITS = 9
_SCALE = 1e6


@dataclass(frozen=True)
class Relocation:
    inner: Floats  # [site, demand]: 1 where the site covers the demand within the inner radius
    outer: Floats
    weights: Floats  # adding up to 1
    alpha: float
    penalty: Floats  # [unit, site]
    capacity: Floats

    def score(self, sites: Ints) -> tuple[float, float, float]:
        """The three ranked aims, for a site for each unit."""
        inner, outer = self.inner[sites].sum(axis=0), self.outer[sites].sum(axis=0)
        objective = self.weights @ (inner > 1) - self.penalty[np.arange(len(sites)), sites].sum()
        reached, covered = self.weights @ (outer > 0), min(self.weights @ (inner > 0), self.alpha)
        return round(reached, _DIGITS), round(covered, _DIGITS), round(objective, _DIGITS)

    def search(self, start: Ints) -> Ints:
        """Make the best move of one unit, or else match units to the same sites more cheaply,
        while either helps. A unit at -1 starts at its cheapest site.
        """
        sites, units = start.copy(), np.arange(len(start))
        for unit in np.flatnonzero(start < 0):
            sites[unit] = np.where(self._full(sites), np.inf, self.penalty[unit]).argmin()
        while True:
            # What the others cover, for each unit; then the aims with that unit at each site.
            inner = self.inner[sites].sum(axis=0) - self.inner[sites]
            outer = self.outer[sites].sum(axis=0) - self.outer[sites]
            present = self.penalty[units, sites]
            penalty = present.sum() - present[:, None] + self.penalty
            aims = (
                self._covered(outer, self.outer, 1),
                np.minimum(self._covered(inner, self.inner, 1), self.alpha),
                self._covered(inner, self.inner, 2) - penalty,
            )
            best = np.tile(~self._full(sites), (len(sites), 1))
            best[units, sites] = True
            for aim in aims:
                best &= aim >= aim[best].max() - 10.0**-_DIGITS
            if not best[units, sites].any():
                unit, site = np.argwhere(best)[0]
                sites[unit] = site
                continue
            cheapest = sites[linear_sum_assignment(self.penalty[:, sites])[1]]
            if self.penalty[units, cheapest].sum() > present.sum() - 10.0**-_DIGITS:
                return sites
            sites = cheapest

    def solve(self) -> Ints:
        """The exact optimum, by one integer program for each aim."""
        (units, sites), demand = self.penalty.shape, len(self.weights)
        program = Program()
        placed = program.variables(units * sites)
        reached, once = (program.variables(demand, whole=whole) for whole in (False, True))
        twice, share = program.variables(demand), program.variables(1, 0, self.alpha, whole=False)
        at_site, each = sparse.kron(np.ones((1, units)), identity(sites)), identity(demand)
        program.require({placed: sparse.kron(identity(units), np.ones((1, sites)))}, 1, 1)
        program.require({placed: at_site}, high=self.capacity)
        program.require({placed: sparse.csr_array(self.outer.T) @ at_site, reached: -each}, 0)
        inner = sparse.csr_array(self.inner.T) @ at_site
        program.require({placed: inner, once: -each, twice: -each}, 0)
        program.require({once: each, twice: -each}, 0)
        # In millionths of the demand, so that the solver's own tolerances do not matter.
        weights, penalty = _SCALE * self.weights, _SCALE * self.penalty.ravel()
        program.require({once: weights, share: [-_SCALE]}, 0)
        for aim in ({reached: -weights}, {share: [-_SCALE]}):
            program.require(aim, high=program.minimise(aim).objective + 5)
        values = program.minimise({twice: -weights, placed: penalty}).values
        assert values is not None, "any placement within capacity is feasible"
        chosen: Ints = placed.of(values).reshape(units, sites).argmax(axis=1)
        return chosen

    def _full(self, sites: Ints) -> np.typing.NDArray[np.bool_]:
        return np.bincount(sites[sites >= 0], minlength=len(self.capacity)) >= self.capacity

    def _covered(self, others: Floats, covers: Floats, times: int) -> Floats:
        already = (others >= times) @ self.weights
        total: Floats = already[:, None] + ((others == times - 1) * self.weights) @ covers.T
        return total

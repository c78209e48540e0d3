"""Which places wait longest even when a fleet is placed with them in mind.

Favouring the places that are worst served leaves others worst served, so the two are played against
each other: each round places the units for the weights so far, and then marks the worst places
under the layouts so far. This is fictitious play, in which the mean of the marks settles.
"""

import numpy as np
from scipy.special import bdtr

from georoute.arrays import Floats, Ints, leading_parts
from georoute.siting.solvers.medoids.search import k_medoids

# Tuned by simulation on seeds 1000 and 1001.
_ROUNDS = 12
_WORST_SHARE = 0.08  # of the calls; the marks move about, and so spread over more than this
_FLEETS = 3  # numbers of free units that are placed in each round
_EFFORT = 0.1  # of k-medoids; greedy layouts have gaps of their own, which would be marked


def cell_weights(seconds: Floats, demand: Floats, units: int, busy: float, extra: float) -> Floats:
    """What a second counts in each cell, if it counts `extra` more where calls wait longest.

    `seconds` is [post, cell], and `demand` is each cell's share of the calls. Each of the `units`
    is `busy` for that share of the time. The weights of all calls average 1.
    """
    fleets = _usually_free(units, busy).clip(1, len(seconds)).tolist()
    waits, marks, weights = np.zeros(len(demand)), np.zeros(len(demand)), np.ones(len(demand))
    for played in range(1, _ROUNDS + 1):
        for free in fleets:
            posts = k_medoids(seconds, free, demand * weights, effort=_EFFORT).sites
            waits += seconds[posts].min(axis=0)
        worst_first = np.argsort(-waits, kind="stable")
        marks[worst_first] += leading_parts(demand[worst_first], _WORST_SHARE)
        weights = 1 + extra * marks / played
    return weights / float(demand @ weights)


def _usually_free(units: int, busy: float) -> Ints:
    """Evenly spaced quantiles of the number of free units."""
    at_most = bdtr(np.arange(units + 1), units, 1 - busy)
    return np.searchsorted(at_most, (np.arange(_FLEETS) + 0.5) / _FLEETS)

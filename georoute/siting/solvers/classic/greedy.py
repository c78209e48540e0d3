"""Quick answers to the covering models, for when HiGHS runs out of time with none as good."""

import numpy as np

from georoute.arrays import Floats, Ints
from georoute.siting.solvers.classic.constraints import Choice
from georoute.siting.solvers.fleet.relocation import Relocation
from georoute.siting.solvers.integer_program import Solved
from georoute.siting.solvers.medoids.search import k_medoids

NONE = Solved(None, np.inf, -np.inf, False)
_TANGENTS = 600


def most_covered(choice: Choice, k: int, radius: float, busy: float) -> Solved:
    """Add units one by one; then put each anew where it helps most, until none moves."""
    if choice.max_demand is not None:
        return NONE
    covers = (choice.cost <= radius).astype(float)
    counts = choice.low.astype(float)

    def gains() -> Floats:
        gain = covers @ (choice.weights * (1 - busy) * busy ** (counts @ covers))
        return np.where(counts < choice.high, gain, -1)

    while counts.sum() < k:
        counts[gains().argmax()] += 1
    moved = True
    while moved:
        moved = False
        for site in np.flatnonzero(counts > choice.low):
            counts[site] -= 1
            gain = gains()
            best = gain.argmax() if gain.max() > gain[site] + 1e-9 * gain.max() else site
            counts[best] += 1
            moved |= bool(best != site)
    return _answer(counts, -choice.weights @ (1 - busy ** (counts @ covers)))


def most_covered_bound(choice: Choice, k: int, radius: float, busy: float) -> float:
    """No answer of `most_covered` is below this.

    With parts of units allowed, the expected coverage is concave, so it lies under each of its
    tangents and under their mean. The tangents are those of Frank and Wolfe's (1956) steps.
    """
    covers, spare = (choice.cost <= radius).astype(np.float32), k - choice.low.sum()
    room = np.minimum(choice.high - choice.low, spare)

    def best_counts(slope: Floats) -> Floats:
        order, counts = np.argsort(-slope), choice.low.astype(float)
        counts[order] += np.diff(np.cumsum(room[order]).clip(max=spare), prepend=0)
        return counts

    counts, height, slope, bound = choice.low.astype(float), 0.0, np.zeros(len(covers)), np.inf
    for step in range(_TANGENTS):
        whole, share = np.floor(counts.astype(np.float32) @ covers).astype(float), 2 / (step + 2)
        rise = choice.weights * (1 - busy) * busy**whole
        height += share * (choice.weights @ (1 - busy**whole) - rise @ whole - height)
        slope += share * (covers @ rise.astype(np.float32) - slope)
        bound = min(bound, height + float(slope @ (best := best_counts(slope))))
        counts += share * (best - counts)
    return -bound


def covering_with(choice: Choice, k: int, radius: float) -> Solved:
    """k sites that cover everything, if a short search finds them."""
    if choice.max_demand is not None:
        return NONE
    beyond = (choice.cost > radius).astype(np.float32)
    found = k_medoids(beyond, k, fixed=np.flatnonzero(choice.low), effort=0.05)
    return NONE if found.cost else _answer(_counted(found.sites, choice), k)


def fewest_covering(choice: Choice, radius: float) -> Solved:
    if choice.max_demand is not None:
        return NONE
    covers, counts = choice.cost <= radius, choice.low.astype(float)
    while (left := ~covers[counts > 0].any(axis=0)).any():
        counts[covers[:, left].sum(axis=1).argmax()] = 1
    best = _answer(counts, counts.sum())
    while best.objective > max(choice.low.sum(), 1):
        if (fewer := covering_with(choice, int(best.objective) - 1, radius)).values is None:
            break
        best = fewer
    return best


def double_standard(choice: Choice, k: int, radii: tuple[float, float], alpha: float) -> Solved:
    inner, outer = ((choice.cost <= radius).astype(float) for radius in radii)
    inner_radius, _ = radii
    start = most_covered(choice, k, inner_radius, 0.3).values
    assert start is not None
    sites = np.repeat(np.arange(len(start)), start.astype(int))
    shares = choice.weights / choice.weights.sum()
    problem = Relocation(inner, outer, shares, alpha, np.zeros((k, len(inner))), choice.high)
    counts = _counted(problem.search(sites), choice)
    if (
        (counts < choice.low).any()
        or not (counts @ outer).all()
        or shares @ (counts @ inner > 0) < alpha
    ):
        return NONE
    return _answer(counts, -choice.weights @ (counts @ inner > 1))


def _counted(sites: Ints, choice: Choice) -> Floats:
    return np.bincount(sites, minlength=len(choice.cost)).astype(float)


def _answer(counts: Floats, objective: float) -> Solved:
    return Solved(counts, float(objective), -np.inf, False)

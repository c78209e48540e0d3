"""The classic siting models on a cost matrix, with a time limit and an honest gap."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Literal, cast, get_args

import numpy as np
from numpy.typing import ArrayLike

from georoute.arrays import Floats, Ints
from georoute.errors import InputError, note, suggest
from georoute.siting.solvers.classic import constraints, greedy
from georoute.siting.solvers.classic.constraints import Choice
from georoute.siting.solvers.classic.infeasible import Explainer
from georoute.siting.solvers.cost_matrix import (
    check_feasible_size,
    check_reachable,
    checked_costs,
    checked_count,
    checked_sites,
)
from georoute.siting.solvers.integer_program import Solved
from georoute.siting.solvers.medoids.search import k_medoids, promising_pairs

Model = Literal[
    "p-median", "p-center", "set-covering", "maximal-covering", "mexclp", "double-standard"
]
ALIASES = {
    "lscp": "set-covering",
    "mclp": "maximal-covering",
    "dsm": "double-standard",
    "k-medoids": "p-median",
    "p-centre": "p-center",
}
SEVERAL_UNITS = ("mexclp", "double-standard")
NO_RADIUS = ("p-median", "p-center")
ALPHA, BUSY = 0.9, 0.3
_LAST_S = 3.0  # for the best assignment to sites that are chosen
_MOST_PAIRS = 250_000  # beyond this, HiGHS would not finish reading the program in time


@dataclass(frozen=True)
class Siting:
    """The answer of a siting model.

    Attributes
    ----------
    sites
        Rows of the matrix, once for each unit there.
    objective
        The weighted cost (p-median), the worst cost (p-center), the number of sites (set
        covering), or the demand that is covered, expected to be, or covered twice.
    bound
        In the same unit. No answer is better.
    assigned
        Under `max_demand`, the row that serves each demand, or -1 for none. Otherwise None, and
        the nearest site serves.
    """

    sites: Ints
    objective: float
    bound: float
    assigned: Ints | None = None

    @property
    def gap(self) -> float:
        """How far from the optimum the answer may be, as a share. 0 means proven optimal."""
        gap = abs(self.objective - self.bound) / max(abs(self.objective), abs(self.bound), 1e-300)
        return gap if gap > 1e-7 else 0.0


def checked_model(name: str) -> Model:
    model = ALIASES.get(name.lower(), name.lower())
    if model not in get_args(Model):
        raise InputError(f"There is no model '{name}'. {suggest(name, get_args(Model))}")
    return cast(Model, model)


def solve_siting(
    model: str,
    cost: ArrayLike,
    weights: ArrayLike | None = None,
    *,
    k: int | None = None,
    radius: float | None = None,
    outer_radius: float | None = None,
    alpha: float = ALPHA,
    busy: float = BUSY,
    fixed: ArrayLike | None = None,
    capacity: ArrayLike | None = None,
    max_demand: ArrayLike | None = None,
    time_limit_s: float = 60.0,
    tolerance: float = 0.0,
    names: Sequence[str] | None = None,
    unit: tuple[str, float] = ("", 1.0),
) -> Siting:
    """Solve a siting model on a matrix of costs with HiGHS.

    Parameters
    ----------
    model
        "p-median", "p-center", "set-covering", "maximal-covering", "mexclp" or
        "double-standard".
    cost
        A matrix as [candidate, demand], in any one unit such as seconds. inf is
        unreachable.
    weights
        One for each demand; 1 by default.
    k
        The number of sites, with the fixed ones; in the last two models, of ambulances. Set
        covering takes none.
    radius
        Within this, in the unit of `cost`, demand is covered. For the last four models.
    outer_radius
        The double standard's second radius, in the same unit; by default twice the first.
    alpha
        The share of the demand that the double standard must cover within `radius`.
    busy
        MEXCLP's share of the time for which an ambulance is busy.
    fixed
        Rows of `cost` that must be used.
    capacity
        The most ambulances at a candidate, in the last two models: one number, or one for
        each.
    max_demand
        Likewise the most weight that a candidate can serve, in the first four.
    time_limit_s
        Seconds after which the best answer so far is taken.
    tolerance
        A gap, as a share, at which to stop before the time is up.
    names, unit
        For messages: a name for each demand, and a unit with its size in the matrix's
        costs, such as `("min", 60)`.

    Returns
    -------
    Siting
        The sites, the objective, and how far from the optimum that may be.

    Raises
    ------
    GeorouteError
        If an argument is unusable, or no plan meets the model. The message then says what
        would.
    """
    deadline = time.monotonic() + time_limit_s
    kind = checked_model(model)
    matrix, weight = checked_costs(cost, weights)
    demand = np.flatnonzero(weight)
    choice, usable = _choice(kind, matrix[:, demand], weight[demand], fixed, capacity, max_demand)
    choice = replace(choice, tolerance=tolerance)
    explain = Explainer(choice, demand if names is None else np.asarray(names)[demand], unit)
    if not (time_limit_s > 0 and 0 <= alpha <= 1 and 0 <= busy < 1):
        raise InputError(
            "The time limit should be above 0, alpha from 0 to 1, and busy from 0 to below 1."
        )
    _note_unused(kind, radius, outer_radius, alpha, busy, capacity)
    if k is None and kind != "set-covering":
        raise InputError(f"{kind} needs k, the number of sites.")
    if k is not None and kind == "set-covering":
        raise InputError(f"{kind} finds the number of sites itself. Give no k.")
    room = int(np.minimum(choice.high, 1e6).sum())
    if kind in SEVERAL_UNITS and isinstance(k, Integral):
        check_feasible_size(int(k), "ambulances")
    count = 0 if k is None else checked_count(k, room, int(choice.low.sum()))
    if kind in NO_RADIUS:
        check_reachable(matrix[usable], weight)
        explain.check_room(count)
        solved = (_median if kind == "p-median" else _center)(choice, count, deadline)
    elif radius is None or not 0 <= radius < np.inf:
        raise InputError(f"{kind} needs a radius of 0 or more, within which demand is covered.")
    elif kind == "set-covering":
        explain.check_coverable(radius)
        solved = _fewest(choice, radius, deadline)
    elif kind == "double-standard":
        outer = 2 * radius if outer_radius is None else outer_radius
        radii = radius, outer
        if not outer >= radius:
            raise InputError("The outer radius should be at least the inner one.")
        explain.check_coverable(outer)
        solved = _better(
            constraints.double_standard(choice, count, radii, alpha, _left(deadline)),
            greedy.double_standard(choice, count, radii, alpha),
            -choice.weights.sum(),
        )
        if solved.values is None and solved.proven:
            raise explain.double_standard(
                count,
                radii,
                alpha,
                lambda c, n: _center(c, n, time.monotonic() + min(time_limit_s, 10)),
            )
    else:
        solved = _most_covered(choice, count, radius, busy if kind == "mexclp" else 0.0, deadline)
    if solved.values is None:
        raise explain.no_answer(solved.proven)
    sites = np.repeat(usable, solved.values.astype(int))
    assigned = None
    if choice.max_demand is not None:
        nearest = _assigned(kind, choice, solved, radius)
        assigned = np.full(len(weight), -1)
        assigned[demand] = np.where(nearest < 0, -1, usable[nearest])
    return Siting(sites, abs(float(solved.objective)), abs(float(solved.bound)), assigned)


def _assigned(kind: Model, choice: Choice, solved: Solved, radius: float | None) -> Ints:
    """A covering model is content with any site in range. Of those, take the least cost in all."""
    assert solved.values is not None and solved.assigned is not None
    if kind == "p-median":
        return solved.assigned
    served, is_open = solved.assigned >= 0, solved.values > 0
    cost, weights = choice.cost[:, served], choice.weights[served]
    pairs = is_open[:, None] & (cost <= (solved.objective if kind == "p-center" else radius or 0))
    fixed = replace(choice, cost=cost, weights=weights, low=is_open.astype(int), high=1.0 * is_open)
    assigned = solved.assigned.copy()
    best = constraints.median(fixed, int(is_open.sum()), pairs, _LAST_S) if served.any() else None
    if best is not None and best.assigned is not None:
        assigned[served] = best.assigned
    return assigned


def _choice(
    kind: Model,
    cost: Floats,
    weights: Floats,
    fixed: ArrayLike | None,
    capacity: ArrayLike | None,
    max_demand: ArrayLike | None,
) -> tuple[Choice, Ints]:
    """Among the candidates that have room, and which rows of `cost` those are."""

    def limits(values: ArrayLike | None, what: str) -> Floats:
        try:
            given = np.broadcast_to(
                np.asarray(np.inf if values is None else values, float), len(cost)
            )
        except ValueError:
            raise InputError(f"{what} should be one number, or one for each candidate.") from None
        if (given < 0).any():
            raise InputError(f"{what} should be 0 or more.")
        return np.where(np.isnan(given), np.inf, given)

    low = np.bincount(checked_sites(fixed, len(cost), "fixed"), minlength=len(cost))
    high = np.floor(
        np.minimum(limits(capacity, "capacity"), np.inf if kind in SEVERAL_UNITS else 1)
    )
    if (low > high).any():
        raise InputError(
            "A site that must be kept has capacity 0. Give it room, or do not keep it."
        )
    served = limits(max_demand, "max_demand")
    if kind in SEVERAL_UNITS and np.isfinite(served).any():
        raise InputError(
            f"{kind} limits ambulances at a site, not demand. Give capacity instead of max_demand."
        )
    if not len(usable := np.flatnonzero(high)):
        raise InputError("Every candidate has capacity 0. Give some of them room.")
    cost, served = cost if high.all() else cost[usable], served[usable]
    most = served if np.isfinite(served).any() else None
    return Choice(cost, weights, low[usable], high[usable], most), usable


def _note_unused(
    kind: Model,
    radius: float | None,
    outer_radius: float | None,
    alpha: float,
    busy: float,
    capacity: ArrayLike | None,
) -> None:
    if radius is not None and kind in NO_RADIUS:
        note(f"The radius is a setting of the covering models, and has no effect on {kind}.")
    room = np.asarray(0 if capacity is None else capacity, float)
    if kind not in SEVERAL_UNITS and ((room > 1) & np.isfinite(room)).any():
        note(
            f"capacity counts ambulances at a site, and has no effect on {kind}, which puts one at "
            "each. To limit the demand that a site serves, give max_demand."
        )
    for what, is_given, model in (
        ("The outer radius", outer_radius is not None, "double-standard"),
        ("alpha", alpha != ALPHA, "double-standard"),
        ("busy", busy != BUSY, "mexclp"),
    ):
        if is_given and kind != model:
            note(f"{what} is a setting of the model {model}, and has no effect on {kind}.")


def _left(deadline: float) -> float:
    return deadline - time.monotonic()


def _better(solved: Solved, heuristic: Solved, trivial_bound: float) -> Solved:
    """HiGHS's answer, unless it stopped with a worse one than a quick search found."""
    best = heuristic if heuristic.objective < solved.objective else solved
    return best._replace(
        bound=min(max(solved.bound, trivial_bound), best.objective), proven=solved.proven
    )


def _median(choice: Choice, k: int, deadline: float) -> Solved:
    """Search first. The Lagrangian bound then proves the answer, or rules out most of the pairs."""
    if choice.max_demand is not None:
        return _better(
            constraints.median(choice, k, np.isfinite(choice.cost), _left(deadline)),
            greedy.NONE,
            0,
        )
    found, pairs = promising_pairs(
        choice.cost, k, choice.weights, np.flatnonzero(choice.low), choice.tolerance
    )
    searched = Solved(
        np.bincount(found.sites, minlength=len(pairs)).astype(float),
        found.cost,
        found.lower_bound or 0,
        False,
    )
    if (
        (found.gap or 0) <= max(choice.tolerance, 1e-7)
        or pairs.sum() > _MOST_PAIRS
        or _left(deadline) < 0
    ):
        return searched
    narrowed = replace(choice, high=np.where(pairs.any(axis=1), choice.high, choice.low))
    return _better(
        constraints.median(narrowed, k, pairs, _left(deadline)), searched, searched.bound
    )


def _most_covered(choice: Choice, k: int, radius: float, busy: float, deadline: float) -> Solved:
    """A search whose bound is within the tolerance needs no integer program."""
    searched, bound = greedy.most_covered(choice, k, radius, busy), -choice.weights.sum()
    if choice.tolerance and searched.values is not None:
        bound = min(greedy.most_covered_bound(choice, k, radius, busy), searched.objective)
        if searched.objective - bound <= choice.tolerance * -bound:
            return searched._replace(bound=bound)
    solved = constraints.most_covered(choice, k, radius, busy, _left(deadline))
    return _better(solved, searched, max(bound, -choice.weights.sum()))


def _fewest(choice: Choice, radius: float, deadline: float) -> Solved:
    solved = _better(
        constraints.fewest_covering(choice, radius, _left(deadline)),
        greedy.fewest_covering(choice, radius),
        1,
    )
    return solved._replace(bound=float(np.ceil(solved.bound - 1e-6)))


def _center(choice: Choice, k: int, deadline: float) -> Solved:
    """Halve the range of radii; each is a set covering problem. The bound rises only on a proof."""
    radii = np.unique(choice.cost[np.isfinite(choice.cost)])
    proven = low = int(np.searchsorted(radii, choice.cost.min(axis=0).max()))
    best, assigned, high = None, None, len(radii)
    while low < high and (best is None or _left(deadline) > 0):
        middle = high - 1 if best is None else (low + high) // 2
        solved = greedy.covering_with(choice, k, radii[middle])
        if solved.values is None:
            solved = constraints.fewest_covering(choice, radii[middle], _left(deadline) / 3, k)
        if solved.values is not None:
            best, assigned, high = solved.values, solved.assigned, middle
            if choice.max_demand is None:
                high = int(np.searchsorted(radii, choice.cost[best > 0].min(axis=0).max()))
        elif best is None:
            return solved
        else:
            low, proven = middle + 1, middle + 1 if solved.proven else proven
    assert best is not None
    # Sites that are left over go where they lower the mean most.
    reachable = np.minimum(choice.cost, 2 * radii[-1] + 1)
    sites = k_medoids(reachable, k, choice.weights, fixed=np.flatnonzero(best), effort=0).sites
    return Solved(
        np.bincount(sites, minlength=len(best)).astype(float),
        radii[high],
        radii[min(proven, high)],
        proven >= high,
        assigned,
    )

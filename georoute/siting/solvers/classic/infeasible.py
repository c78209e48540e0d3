"""Says why a siting model has no answer, and what would give it one."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import ceil

import numpy as np
from numpy.typing import NDArray

from georoute.arrays import Bools
from georoute.errors import InfeasibleError, listed
from georoute.siting.solvers.classic import constraints
from georoute.siting.solvers.classic.constraints import Choice
from georoute.siting.solvers.integer_program import Solved

_EXPLAINING_S = 10.0


@dataclass(frozen=True)
class Explainer:
    choice: Choice
    names: NDArray[np.generic]  # of each demand
    unit: tuple[str, float]

    def check_coverable(self, radius: float) -> None:
        nearest = self.choice.cost.min(axis=0)
        if np.isinf(nearest).any():
            raise InfeasibleError(
                f"No candidate reaches {self._named(np.isinf(nearest))}. Add one there."
            )
        if (nearest > radius).any():
            raise InfeasibleError(
                f"No candidate is within {self._amount(radius)} of "
                f"{self._named(nearest > radius)}. "
                f"A radius of {self._amount(nearest.max())} would do, or more candidates."
            )

    def check_room(self, k: int) -> None:
        room, needed = self.choice.max_demand, self.choice.weights.sum()
        if room is not None and (most := np.sort(room)[-k:].sum()) < needed:
            raise InfeasibleError(
                f"{k} sites can serve a demand of {most:,.6g} at most, and there is {needed:,.6g}. "
                "Raise k or their max_demand."
            )

    def double_standard(
        self,
        k: int,
        radii: tuple[float, float],
        alpha: float,
        centre: Callable[[Choice, int], Solved],
    ) -> InfeasibleError:
        choice, (inner, outer) = self.choice, radii
        single = replace(choice, high=np.minimum(choice.high, 1))
        widest = centre(single, min(k, len(single.high)))
        if widest.values is not None and widest.objective > outer:
            left = choice.cost[widest.values > 0].min(axis=0) > outer
            return InfeasibleError(
                f"{k} ambulances cannot cover all demand within {self._amount(outer)}: the most "
                f"even plan leaves out {self._named(left)}. An outer radius of "
                f"{self._amount(widest.objective)} would do, or more ambulances."
            )
        best = constraints.most_covered(choice, k, inner, 0, _EXPLAINING_S)
        share = -best.objective / choice.weights.sum()
        if best.values is None or share >= alpha or widest.values is None:
            return InfeasibleError(
                f"{k} ambulances can cover all demand within {self._amount(outer)}, or "
                f"{alpha:.0%} "
                f"within {self._amount(inner)}, but not both. Lower alpha or add ambulances."
            )
        nearest = choice.cost[widest.values > 0].min(axis=0)
        enough = np.quantile(nearest, alpha, weights=choice.weights, method="inverted_cdf")
        return InfeasibleError(
            f"{k} ambulances can cover {share:.1%} of the demand within {self._amount(inner)}, "
            f"not {alpha:.0%}; that plan leaves out "
            f"{self._named(choice.cost[best.values > 0].min(axis=0) > inner)}. A radius of "
            f"{self._amount(enough)} would do, or more ambulances."
        )

    def no_answer(self, proven: bool) -> InfeasibleError:
        if not proven:
            return InfeasibleError(
                "No plan was found within the time limit. Raise it, or give fewer candidates."
            )
        if (room := self.choice.max_demand) is None:
            return InfeasibleError("That many sites cannot reach all the demand. Raise k.")
        too_large = self.choice.weights > room.max()
        cause = (
            f"{self._named(too_large)} alone is more than any site can serve"
            if too_large.any()
            else "the sites within reach cannot serve it all"
        )
        return InfeasibleError(f"The demand does not fit: {cause}. Raise max_demand or add sites.")

    def _named(self, which: Bools) -> str:
        count = int(which.sum())
        points = "points" if count > 1 else "point"
        return f"{count:,} demand {points} ({listed(self.names[which].tolist(), 5)})"

    def _amount(self, cost: float) -> str:
        """Rounded up, so that it does do."""
        name, size = self.unit
        return f"{ceil(round(cost / size * 100, 6)) / 100:g} {name}".strip()

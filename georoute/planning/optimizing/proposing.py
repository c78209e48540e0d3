"""Plans that the queueing model thinks well of, for any budget and any weights on the standards."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from georoute.arrays import Floats
from georoute.planning.optimizing.choices import Choices
from georoute.planning.optimizing.hypercube import Jobs
from georoute.planning.optimizing.journal import Journal
from georoute.planning.optimizing.plans import Plan, plan_of
from georoute.planning.optimizing.queues import Queues, View
from georoute.planning.optimizing.scoring import aims_of
from georoute.planning.optimizing.search import Search
from georoute.planning.optimizing.workload import Losses, Workload
from georoute.scenario.model import Model

_STEPS = 1.5e8  # of one search for a dozen units, at the usual effort
_SAMPLED_CALLS = 80_000
_FIXED_POSTS = (View(), View(0.9), View(), View(1.1), View(), View(0.8), View(1.25))
_MOVING_UNITS = (View(1, 0.6), View(1, 0.9), View(), View(1.15, 0.9), View(0.9, 0.3))


class Proposer:
    def __init__(
        self,
        model: Model,
        choices: Choices,
        journal: Journal,
        effort: float,
        tick: Callable[[], None],
    ) -> None:
        self.choices, self._model, self._journal, self._tick = choices, model, journal, tick
        self._effort = effort
        self._steps = _STEPS * effort * np.clip(choices.hours / 2000, 1, 3)
        fixed = model.policies[0].redeploy.name in ("home", "static")
        self.views = _FIXED_POSTS if fixed else _MOVING_UNITS
        self.weights: Floats = np.ones(len(model.standards)) / max(len(model.standards), 1)
        self._jobs: Jobs | None = None
        self._losses: tuple[object, Losses] | None = None

    def first(self, budget: float) -> list[Plan]:
        """A first plan, if there is one. The junctions around its sites become candidates."""
        found = self.proposed(budget, [], self.views[0], seed=0, length=0.7)
        if found and self.choices.sites.anywhere:
            sites = self.choices.sites.around(self._model.area, (duty.site for duty in found[0]))
            self.choices, self._jobs = replace(self.choices, sites=sites), None
        return found

    def proposed(
        self, budget: float, known: Sequence[Plan], view: View, seed: int, length: float = 1.0
    ) -> list[Plan]:
        """One plan, or none if the limits could not be kept.

        The search starts afresh, from today's plan and from the `known` ones, and goes on with
        whichever of them looks best after a while.
        """

        def search() -> list[Plan]:
            choices, own = self.choices, self._search(budget, view, seed)
            is_capped = choices.keys.most_changes is not None
            today = [plan_of(choices.today)] if choices.today and (is_capped or not known) else []
            starts = [own.resized(plan) for plan in dict.fromkeys([*known, *today])]
            starts = [*map(own.with_best_changes, starts)] if is_capped else [*starts, own.afresh()]
            steps = length * self._steps
            tried = [own.improved(plan, 0.4 * steps / len(starts)) for plan in starts if plan]
            tried = [plan for plan in tried if not any(choices.exceeded(plan, budget))]
            best = [own.improved(plan, 0.6 * steps) for plan in sorted(tried, key=own.cost)[:1]]
            return [plan for plan in best if choices.allows(plan, budget)]

        return self._once((budget, known, view, seed, length), search)

    def neighbours(self, plan: Plan, budget: float, count: int) -> list[Plan]:
        return self._once(
            (plan, budget, count),
            lambda: self._search(budget, self.views[0], 0).neighbours(plan, count),
        )

    def _once(self, key: object, search: Callable[[], list[Plan]]) -> list[Plan]:
        found = self._journal.plans((key, self._tables_key), search)
        self._tick()
        return found

    @property
    def _tables_key(self) -> object:
        return len(self.choices.sites), self.weights.tolist()

    @cached_property
    def _workload(self) -> Workload:
        size = int(_SAMPLED_CALLS * np.clip(self._effort**0.5, 0.1, 2))
        return Workload(self._model, size, self.choices.needs_als)

    def _search(self, budget: float, view: View, seed: int) -> Search:
        """It starts with an empty memory, so that it does not matter which came before it."""
        choices, places = self.choices, self.choices.sites.places
        self._jobs = self._jobs or self._workload.jobs(places)
        if self._losses is None or self._losses[0] != self._tables_key:
            aims = aims_of(choices.keys.goal, self._model.standards, self.weights)
            self._losses = self._tables_key, self._workload.losses(places, aims)
        queues = Queues(self._workload, self._jobs, self._losses[1], choices.patterns, view)
        return Search(choices, queues, budget, seed)

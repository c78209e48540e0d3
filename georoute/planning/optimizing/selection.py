"""Selects among proposed plans by simulation, on common random numbers from the scenario's seed.

The better plans get more calls, as in successive halving (Karnin, Koren and Somekh, 2013).
"""

from collections.abc import Sequence
from itertools import cycle
from typing import NamedTuple

import numpy as np

from georoute.errors import InfeasibleError, InputError
from georoute.planning.optimizing import scoring
from georoute.planning.optimizing.plans import Plan
from georoute.planning.optimizing.proposing import Proposer, Request
from georoute.planning.optimizing.simulating import Batching, Entry, PlanSimulator
from georoute.scenario.model import Model, Run

_ROUNDS = ((1.0, 3), (3.0, 1))  # the batches that each plan gets, and how many plans go on
_NEIGHBOURS, _POLISHES = 6, 3
_MOST_POLISHED = 40  # duties: with more, one change is lost in the noise
_WEIGHINGS = 3  # of several standards against each other
_BUDGETS = 10  # that are tried for the fewest hours
_CLOSE = 0.01  # of the hours
_LARGEST = 5  # times today's hours: where the search for enough of them ends


class Budgeted(NamedTuple):
    budget: float
    plan: Plan | None  # None if none keeps to the limits
    used: float  # of what the hardest standard allows


class SuccessiveHalving:
    def __init__(
        self, model: Model, proposer: Proposer, simulator: PlanSimulator, effort: Batching
    ) -> None:
        self._model, self._proposer, self._simulator = model, proposer, simulator
        self._effort, self._goal = effort, proposer.choices.keys.goal
        self._refusal: InputError | None = None

    def best_for(self, budget: float) -> Plan | None:
        """None if no plan keeps to the limits."""
        proposer = self._proposer
        plans = self._workable(proposer.first(budget))
        weighs = self._goal == "standards" and len(self._model.standards) > 1
        for seed in range(_WEIGHINGS if weighs and plans else 0):
            self._reweigh(plans[-1])
            request = Request(budget, plans[-1:], proposer.views[0], seed)
            plans += self._workable(proposer.proposed(request))
        count = int(np.clip(round(len(proposer.views) * self._effort.share**0.3), 2, 20))
        views, starts = cycle(proposer.views), cycle([plans[-1:], []])
        requests = [Request(budget, next(starts), next(views), seed + 1) for seed in range(count)]
        plans += self._workable(proposer.proposed(*requests))
        return self._polished(self._winner(plans), budget) if plans else None

    def fewest_hours(self) -> Budgeted:
        """The cheapest plan found that meets every standard beyond doubt."""
        choices, proposer = self._proposer.choices, self._proposer
        most = choices.keys.unit_hours_per_week or _LARGEST * max(choices.hours, 168)
        budget, tried = min(choices.hours, most), list[Budgeted]()
        known = proposer.first(budget)
        for seed in range(_BUDGETS):
            request = Request(budget, known, proposer.views[0], seed)
            found = self._workable(proposer.proposed(request))
            known = found or known
            tried.append(
                Budgeted(budget, *((found[0], self._reweigh(found[0])) if found else (None, 9)))
            )
            if (following := _next_budget(tried, most)) is None:
                break
            budget = following
        if met := [step for step in tried if step.used <= 1]:
            return min(met, key=lambda step: choices.hours_of(step.plan or ()))
        closest = min(tried, key=lambda step: (step.plan is None, step.used))
        if closest.plan is None:
            raise self.failure(most)
        used = scoring.usage(self._model, self._runs([closest.plan], 2)[0])
        if used.max() <= 1:
            return closest
        hardest = self._model.standards[int(used.argmax())]
        raise InfeasibleError(
            f"No plan was found that gives {hardest.label}. The closest, with "
            f"{choices.hours_of(closest.plan):,.0f} unit-hours a week, has {used.max():.2f} times "
            f"the {'late calls' if hardest.share else 'mean'} that it allows. Relax the standard, "
            'allow more hours or stations, or set optimize.goal to "standards" to come as close '
            "as a budget can."
        )

    def resized(self, plan: Plan | None, *budgets: float) -> list[Plan]:
        """A good plan for each other budget that allows one, without simulation."""
        known, view = [plan] if plan else [], self._proposer.views[0]
        requests = (Request(budget, known, view, 0) for budget in budgets)
        return self._workable(self._proposer.proposed(*requests))

    @property
    def notes(self) -> list[str]:
        if self._refusal is None:
            return []
        name = self._model.policies[0].name
        return [f"Plans that policy '{name}' cannot work with were left out: {self._refusal}"]

    def failure(self, budget: float) -> InputError:
        if self._refusal is None:
            return self._proposer.choices.impossible(budget)
        return InputError(
            f"Policy '{self._model.policies[0].name}' cannot work with other shifts or stations: "
            f"{self._refusal} Make another policy the first."
        )

    def _workable(self, plans: Sequence[Plan]) -> list[Plan]:
        refusals = {plan: self._simulator.refusal(plan) for plan in plans}
        self._refusal = next(filter(None, refusals.values()), self._refusal)
        return [plan for plan, refusal in refusals.items() if refusal is None]

    def _runs(self, plans: Sequence[Plan], batches: float) -> list[list[Run]]:
        entries = [Entry(plan, self._model.seed) for plan in plans]
        count = self._effort.runs(batches, fewest=2 if batches > 1 else 1)
        return self._simulator.runs(entries, count)

    def _winner(self, plans: Sequence[Plan]) -> Plan:
        """The better ones get more calls. Of equals, the first wins."""
        plans = list(dict.fromkeys(plans))
        for batches, kept in _ROUNDS:
            if len(plans) > kept:
                runs = self._runs(plans, batches)
                scores = [scoring.score(self._goal, self._model, of_plan) for of_plan in runs]
                plans = [plans[i] for i in np.argsort(scores, kind="stable")[:kept]]
        return plans[0]

    def _polished(self, plan: Plan, budget: float) -> Plan:
        """With the small changes that simulation clearly favours, though the model does not."""
        for _ in range(_POLISHES if len(plan) <= _MOST_POLISHED else 0):
            others = self._workable(self._proposer.neighbours(plan, budget, _NEIGHBOURS))
            if (rival := self._winner([plan, *others])) == plan or not self._beats(rival, plan):
                break
            plan = rival
        return plan

    def _beats(self, rival: Plan, plan: Plan) -> bool:
        """By more than about one standard error."""
        runs = self._runs([rival, plan], _ROUNDS[-1][0])
        if self._goal == "standards":
            new, old = (scoring.score(self._goal, self._model, of_plan) for of_plan in runs)
            return new < 0.98 * old
        ours, theirs = (scoring.loss(self._goal, self._model, of_plan) for of_plan in runs)
        change = ours.change_from(theirs)
        return change.value + (change.high if change.has_interval else 0) < 0

    def _reweigh(self, plan: Plan) -> float:
        """Turns the search to the standards that this plan does worst on. Returns the worst."""
        cautious = self._goal == "fewest-hours" and not self._model.is_replay
        used = scoring.usage(self._model, self._runs([plan], 2)[0], cautious)
        self._proposer.weights = scoring.reweighted(self._proposer.weights, used)
        return float(used.max())


def _next_budget(tried: Sequence[Budgeted], most: float) -> float | None:
    """Where the hardest standard is likely to be just met. None if that is known well enough, or
    out of reach. What a plan uses of a standard falls roughly as a power of its hours.
    """
    enough = min(
        (step for step in tried if step.used <= 1), key=lambda step: step.budget, default=None
    )
    below = [
        step for step in tried if step.used > 1 and not (enough and step.budget >= enough.budget)
    ]
    short = max(reversed(below), key=lambda step: step.budget, default=None)
    if enough and short:
        if enough.budget < (1 + _CLOSE) * short.budget + 8:
            return None
        part = np.clip(np.log(short.used) / np.log(short.used / enough.used), 0.2, 0.8)
        return float(round(short.budget * (enough.budget / short.budget) ** part))
    last, power = tried[-1], 1.5
    if len(tried) > 1 and last.plan and tried[-2].plan:
        power = np.log(tried[-2].used / last.used) / np.log(last.budget / tried[-2].budget)
        if short and len(tried) > 3 and last.used > 0.98 * tried[-3].used:
            return None
    factor = np.clip(last.used ** (1 / np.clip(power, 0.4, 4)), 0.6, 1.6) * (
        1.02 if short else 0.98
    )
    budget = min(float(round(last.budget * factor)), most)
    return None if budget == last.budget or budget < 8 else budget

"""Decides among proposed plans by simulation, on the calls of the scenario's own seed."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from georoute.errors import InfeasibleError, InputError
from georoute.planning.optimizing import scoring
from georoute.planning.optimizing.plans import Plan
from georoute.planning.optimizing.proposing import Proposer
from georoute.planning.optimizing.trials import Effort, Entry, Trials
from georoute.scenario.model import Model, Run

_HEATS = ((1.0, 3), (3.0, 1))  # the batches that each plan gets, and how many plans go on
_NEIGHBOURS, _POLISHES = 6, 3
_MOST_POLISHED = 40  # duties: with more, one change is lost in the noise
_WEIGHINGS = 3  # of several standards against each other
_BUDGETS = 10  # that are tried for the fewest hours
_CLOSE = 0.01  # of the hours
_LARGEST = 5  # times today's hours: where the search for enough of them ends


class Tried(NamedTuple):
    budget: float
    plan: Plan | None  # None if none keeps to the limits
    used: float  # of what the hardest standard allows


class Settler:
    def __init__(
        self,
        model: Model,
        proposer: Proposer,
        trials: Trials,
        effort: Effort,
        tick: Callable[[], None],
    ) -> None:
        self._model, self._proposer, self._trials = model, proposer, trials
        self._effort, self._tick, self._goal = effort, tick, proposer.choices.keys.goal
        self._refusal: InputError | None = None

    def best_for(self, budget: float) -> Plan | None:
        """None if no plan keeps to the limits."""
        proposer = self._proposer
        plans = self._workable(proposer.first(budget))
        weighs = self._goal == "standards" and len(self._model.standards) > 1
        for seed in range(_WEIGHINGS if weighs and plans else 0):
            self._reweigh(plans[-1])
            plans += self._workable(proposer.proposed(budget, plans[-1:], proposer.views[0], seed))
        count = int(np.clip(round(len(proposer.views) * self._effort.share**0.3), 2, 20))
        latest = plans[-1:]
        for number in range(count):
            view = proposer.views[number % len(proposer.views)]
            known = latest if number % 2 == 0 else []
            plans += self._workable(proposer.proposed(budget, known, view, number + 1))
        return self._polished(self._winner(plans), budget) if plans else None

    def fewest_hours(self) -> Tried:
        """The cheapest plan found that meets every standard beyond doubt."""
        choices, proposer = self._proposer.choices, self._proposer
        most = choices.keys.unit_hours_per_week or _LARGEST * max(choices.hours, 168)
        budget, tried = min(choices.hours, most), list[Tried]()
        known = proposer.first(budget)
        for seed in range(_BUDGETS):
            found = self._workable(proposer.proposed(budget, known, proposer.views[0], seed))
            known = found or known
            tried.append(
                Tried(budget, *((found[0], self._reweigh(found[0])) if found else (None, 9)))
            )
            if (following := _next_budget(tried, most)) is None:
                break
            budget = following
        if met := [own for own in tried if own.used <= 1]:
            return min(met, key=lambda own: choices.hours_of(own.plan or ()))
        closest = min(tried, key=lambda own: (own.plan is None, own.used))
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

    def resized(self, plan: Plan | None, budget: float) -> Plan | None:
        """A good plan for another budget, without simulation."""
        proposer, known = self._proposer, [plan] if plan else []
        found = self._workable(proposer.proposed(budget, known, proposer.views[0], 0))
        return found[0] if found else None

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
        refusals = {plan: self._trials.refusal(plan) for plan in plans}
        self._refusal = next(filter(None, refusals.values()), self._refusal)
        return [plan for plan, refusal in refusals.items() if refusal is None]

    def _runs(self, plans: Sequence[Plan], batches: float) -> list[list[Run]]:
        entries = [Entry(plan, self._model.seed) for plan in plans]
        count = self._effort.runs(batches, fewest=2 if batches > 1 else 1)
        self._trials.make(entries, count, self._tick)
        return [self._trials.runs(entry, count) for entry in entries]

    def _winner(self, plans: Sequence[Plan]) -> Plan:
        """The better ones get more calls. Of equals, the first wins."""
        plans = list(dict.fromkeys(plans))
        for batches, kept in _HEATS:
            if len(plans) > kept:
                runs = self._runs(plans, batches)
                scores = [scoring.score(self._goal, self._model, own) for own in runs]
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
        runs = self._runs([rival, plan], _HEATS[-1][0])
        if self._goal == "standards":
            new, old = (scoring.score(self._goal, self._model, own) for own in runs)
            return new < 0.98 * old
        ours, theirs = (scoring.loss(self._goal, self._model, own) for own in runs)
        change = ours.change_from(theirs)
        return change.value + (change.high if change.has_interval else 0) < 0

    def _reweigh(self, plan: Plan) -> float:
        """Turns the search to the standards that this plan does worst on. Returns the worst."""
        cautious = self._goal == "fewest-hours" and not self._model.is_replay
        used = scoring.usage(self._model, self._runs([plan], 2)[0], cautious)
        self._proposer.weights = scoring.reweighted(self._proposer.weights, used)
        return float(used.max())


def _next_budget(tried: Sequence[Tried], most: float) -> float | None:
    """Where the hardest standard is likely to be just met. None if that is known well enough, or
    out of reach. What a plan uses of a standard falls roughly as a power of its hours.
    """
    enough = min((own for own in tried if own.used <= 1), key=lambda own: own.budget, default=None)
    below = [own for own in tried if own.used > 1 and not (enough and own.budget >= enough.budget)]
    short = max(reversed(below), key=lambda own: own.budget, default=None)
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

"""Simulates plans on common calls. Each is set up from the very keys that would be written."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import lru_cache
from math import ceil
from typing import NamedTuple, Self

import numpy as np

from georoute.analysis.standards import JUDGED_COLUMNS
from georoute.errors import GeorouteWarning, InputError
from georoute.planning.optimizing.journal import Journal
from georoute.planning.optimizing.plans import Plan
from georoute.scenario.draft import Draft
from georoute.scenario.model import Model, Run
from georoute.scenario.setup.calls import DEFAULT_DAYS
from georoute.scenario.sources import Sources
from georoute.scenario.variants import Variant, model_of
from georoute.study.workers.sharing import RunId, share_runs

CREW_KEYS = ("ambulances", "bls", "shift", "roster", "stations", "station_capacity")  # of [fleet]
_COLUMNS = [*JUDGED_COLUMNS, "hour", "lon", "lat"]
_FEWEST_CALLS, USUAL_CALLS = 10_000, 45_000  # in a batch, at an effort of 1
_SLOW_POLICY = 4  # times the work of a policy that moves only freed units
_RUNS_IN_A_BATCH = 8
_KEPT_MODELS = 24


class Entry(NamedTuple):
    plan: Plan | None  # None: the scenario as it is
    seed: int
    fit: int = 0  # which of the alternative fits, from 1


@dataclass(frozen=True)
class Effort:
    """Simulation is measured in *batches* of calls, each about as large as the scenario's study."""

    share: float  # of the usual batch
    days: float | None  # of a run
    runs_in_a_batch: float
    work_of_a_run: float
    fixed_runs: int | None  # of a replay, whose calls are the same however often it is run

    @classmethod
    def of(cls, variant: Variant, effort: float) -> Self:
        keys, model = variant.scenario, variant.model
        study = variant.expected_calls * keys.replications
        calls = effort * float(np.clip(study, _FEWEST_CALLS, USUAL_CALLS))
        quick = getattr(model.policies[0].redeploy.maker, "moves_only_freed_units", False)
        cost = 1 if quick else _SLOW_POLICY
        days, per_day = keys.days, max(variant.expected_calls / model.measured_days, 1e-9)
        if not model.is_replay and all(crew.weekly for crew in model.area.crews):
            weeks = ceil(model.measured_days / 7)  # so that no day of a roster counts for more
            if not keys.demand.surge:
                weeks = int(np.clip(calls / cost / _RUNS_IN_A_BATCH / (7 * per_day), 1, 520))
            days = 7 * weeks
        in_a_run = per_day * (model.measured_days if model.is_replay else days or DEFAULT_DAYS)
        fixed = keys.replications if model.is_replay else None
        return cls(calls / USUAL_CALLS, days, calls / cost / in_a_run, cost * in_a_run, fixed)

    def runs(self, batches: float, fewest: int = 1) -> int:
        wanted = max(ceil(batches * self.runs_in_a_batch), fewest)
        return min(wanted, self.fixed_runs or wanted)


class Trials:
    """Runs of the scenario's first policy. `changes_for` gives the keys that make a plan."""

    def __init__(
        self,
        draft: Draft,
        sources: Sources,
        effort: Effort,
        journal: Journal,
        changes_for: Callable[[Plan], Mapping[str, object]],
        workers: int | None,
        scheduler: str | None,
    ) -> None:
        policies, fleet = draft.values.get("policy"), draft.values["fleet"]
        assert isinstance(fleet, Mapping)
        # Marked as changed, today's crews are the same under every fit.
        held = {f"fleet.{key}": fleet.get(key) for key in CREW_KEYS}
        first = list(policies)[:1] if isinstance(policies, list | tuple) else None
        self._fits = draft.changed(
            held | {"days": effort.days, "policy": first}
        ).with_alternatives()
        self._sources, self._effort, self._journal = sources, effort, journal
        self._changes_for, self._workers, self._scheduler = changes_for, workers, scheduler
        self.model = lru_cache(_KEPT_MODELS)(self._model)
        self._simulated: dict[object, int] = {}

    @property
    def alternatives(self) -> int:
        return len(self._fits) - 1

    @property
    def calls(self) -> int:
        """Of all runs that were asked for."""
        return sum(self._simulated.values())

    def refusal(self, plan: Plan) -> InputError | None:
        """Why the policy cannot work with this plan, if so."""
        try:
            model = self.model(plan, 0)
            model.policies[0].coordinator(model.area)  # also does the work that its runs share
        except InputError as error:
            return error
        return None

    def make(self, entries: Sequence[Entry], count: int, tick: Callable[[], None]) -> None:
        """So many runs of each, apart from those that the journal has."""
        entries = list(dict.fromkeys(entries))
        every = (RunId(i, 0, run) for i in range(len(entries)) for run in range(count))
        missing = [own for own in every if not self._has((entries[own.variant], own.replication))]

        def seeded(index: int) -> Model:
            plan, seed, fit = entries[index]
            return replace(self.model(plan, fit), seed=seed)

        work = len(missing) * self._effort.work_of_a_run
        with closing(share_runs(seeded, missing, work, self._workers, self._scheduler)) as finished:
            for (index, _, replication), run in finished:
                key = entries[index], replication
                self._journal.save(key, run._replace(calls=run.calls.select(_COLUMNS)))
                self._simulated[key] = len(run.calls)
                tick()

    def runs(self, entry: Entry, count: int) -> list[Run]:
        """Those that were made."""
        found = [self._journal.run((entry, replication)) for replication in range(count)]
        if None in found:
            raise InputError(
                "Finished runs have gone from the output folder while the plan was sought. Run "
                "the same command again."
            )
        return [run for run in found if run]

    def _has(self, key: tuple[Entry, int]) -> bool:
        if key not in self._simulated and (run := self._journal.run(key)):
            self._simulated[key] = len(run.calls)
        return key in self._simulated

    def _model(self, plan: Plan | None, fit: int) -> Model:
        draft = self._fits[fit].changed(None if plan is None else self._changes_for(plan))
        with warnings.catch_warnings():  # the scenario's own were given already
            warnings.simplefilter("ignore", GeorouteWarning)
            return model_of(draft, self._sources)

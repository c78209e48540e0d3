"""Fits by simulation what a log does not show, and keeps the fits that it cannot tell apart."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from math import ceil
from typing import NamedTuple, get_args

import numpy as np
import pandas as pd

from georoute.arrays import Floats
from georoute.demand.model import DAY_S, HOUR_S
from georoute.demand.slow_areas import paces
from georoute.planning import rosters
from georoute.planning.fitting.driving import Driving, Match, Matcher, SimulatedLog
from georoute.planning.fitting.facts import Facts
from georoute.planning.fitting.guess import Files, Guess, Rule, scenario_of, shifts_under
from georoute.planning.fitting.noted import bare
from georoute.planning.fitting.patterns import hours_apart, speeds_by_group
from georoute.planning.jobs import Jobs
from georoute.scenario.draft import Draft
from georoute.scenario.model import Model
from georoute.scenario.sources import Sources
from georoute.scenario.variants import model_of

_RULES: tuple[Rule, ...] = get_args(Rule)
_OUT_OF_SERVICE, _BUSY = (0.1, 0.2), (0.3, 0.6)  # that are tried besides a guess's defaults
_CLOSER_LOOKS = 4  # of the rules, after a rough one
_CRUISING = 1.25  # the speed between posts may be off by this factor
_START_UPS = 8  # tried between none and the most
_ROUGH_CALLS, _CALLS, _FINAL_CALLS, _MOST_RUNS = 2000, 5000, 10_000, 12  # simulated for each step
_ALIKE = 16.0  # misfits that differ by less, for a model that fits, are about equally good
_MOST_ALTERNATIVES = 6
STEPS, STEPS_FOR_ALTERNATIVES = 27, _MOST_ALTERNATIVES  # at most


class Candidate(NamedTuple):
    """A guess, with how well it would match under each start-up time."""

    guess: Guess
    matches: list[Match]

    @property
    def best(self) -> Match:
        return min(self.matches, key=lambda match: match.misfit)


class Search:
    """Each step replays the log under its own roster, and reads the result as a log."""

    def __init__(
        self, facts: Facts, log: pd.DataFrame, sources: Sources, seed: int, step: Callable[[], None]
    ) -> None:
        self._facts, self._log, self._sources = facts, log, sources
        self._seed, self._step = seed, step
        self._candidates: list[Candidate] = []

    def best(self) -> Guess:
        facts = self._facts
        count, has_units = len(facts.kinds), facts.jobs.has("unit")
        margin_s = rosters.mean_idle_s(facts.jobs, facts.gap_s)
        guess = Guess("home", (Driving(),) * count, (1.0,) * count, margin_s)
        if not facts.jobs.has("on_scene"):
            return guess
        guess = self._settled(guess, _ROUGH_CALLS, 0.3 * float(np.nanmedian(facts.jobs.travel)))
        may_be_regular = has_units and rosters.could_be_regular(
            shifts_under(facts, guess), facts.days
        )
        if may_be_regular:
            both = [self._candidate(replace(guess, regular=r), _ROUGH_CALLS) for r in (False, True)]
            guess = min(both, key=lambda candidate: candidate.best.misfit).guess
        rules = _RULES if has_units else _RULES[:2]
        rough = [self._candidate(replace(guess, rule=rule), _ROUGH_CALLS) for rule in rules]
        rough.sort(key=lambda candidate: candidate.best.misfit)
        self._candidates = [self._candidate(guess, _CALLS) for guess, _ in rough[:_CLOSER_LOOKS]]
        for guess, _ in sorted(self._candidates, key=lambda c: c.best.misfit)[:2]:
            others = [replace(guess, busy=share) for share in _BUSY]
            if has_units:
                others = [replace(guess, out_of_service=share) for share in _OUT_OF_SERVICE]
            if may_be_regular:
                other_roster = replace(guess, regular=not guess.regular)
                others.append(self._settled(other_roster, _ROUGH_CALLS))
            self._candidates += [self._candidate(other, _CALLS) for other in others]
        self._candidates.sort(key=lambda candidate: candidate.best.misfit)
        guess = replace(self._likeliest(), by_zone=(1.0,) * len(facts.zones.shapes))
        for _ in range(2):
            guess = self._with_patterns(guess)
        for _ in range(2):
            guess = self._settled(guess, _FINAL_CALLS)
        return guess

    def alternatives(self, best: Guess) -> list[Guess]:
        """Of the guesses that match about as well, for each rule those that leave least and most
        to gain. What the log does not show at all is pushed the same way.
        """
        if not self._candidates:
            return []
        limit, error = self._candidates[0].best.misfit + self._tolerance(), self._facts.demand_error
        alike = [
            replace(candidate.guess, driving=match.driving)
            for candidate in self._candidates
            for match in candidate.matches
            if match.misfit <= limit
        ]
        ends, crossed = [], []
        for rule in dict.fromkeys(guess.rule for guess in alike):
            own = sorted((guess for guess in alike if guess.rule == rule), key=_leverage)
            for guess, sign in ((own[0], -1), (own[-1], 1)):
                guess = replace(guess, cruising=_CRUISING**sign)
                ends.append(replace(guess, demand=1 + sign * error))
                crossed.append(replace(guess, demand=1 - sign * error))
        found = []
        for guess in (ends + crossed)[:_MOST_ALTERNATIVES]:
            guess = replace(
                guess, handling=best.handling, by_hour=best.by_hour, by_zone=best.by_zone
            )
            if guess.regular == best.regular:
                guess = replace(guess, margin_s=best.margin_s)
            found.append(replace(guess, driving=self._settled(guess, _CALLS).driving))
        return found

    def _tolerance(self) -> float:
        """The worse the best model fits, the less it can rule out others."""
        best = self._candidates[0].best
        return _ALIKE * max(1.0, best.misfit / max(best.terms / 2, 1))

    def _likeliest(self) -> Guess:
        """The best rule, with the time out of service that its candidates suggest between them."""
        best, tolerance = self._candidates[0], self._tolerance()
        own = [
            c
            for c in self._candidates
            if (c.guess.rule, c.guess.regular) == (best.guess.rule, best.guess.regular)
        ]
        weights = [np.exp(_ALIKE / tolerance * (best.best.misfit - c.best.misfit) / 2) for c in own]
        share = float(np.average([c.guess.out_of_service for c in own], weights=weights))
        busy = float(np.average([c.guess.busy for c in own], weights=weights))
        nearest = min(
            own, key=lambda c: abs(c.guess.out_of_service - share) + abs(c.guess.busy - busy)
        )
        return replace(nearest.guess, out_of_service=round(share, 2), busy=round(busy, 2))

    def _candidate(self, guess: Guess, calls: int) -> Candidate:
        runs = self._simulate(guess, calls)
        matcher = self._matcher(runs)
        matches = [
            match
            for longest in matcher.longest_start_ups()
            for match in _scan(matcher, longest, guess.driving, closely=calls > _ROUGH_CALLS)
        ]
        driving = Candidate(guess, matches).best.driving
        return Candidate(replace(self._adjusted(guess, runs), driving=driving), matches)

    def _settled(self, guess: Guess, calls: int, start_up_s: float | None = None) -> Guess:
        """One step towards the log's means and quantiles, at fixed start-up times."""
        runs = self._simulate(guess, calls)
        seconds = np.array([start_up_s or driving.start_up_s for driving in guess.driving])
        driving = self._matcher(runs).with_start_up(seconds, guess.driving, any_shape=True).driving
        return replace(self._adjusted(guess, runs), driving=driving)

    def _adjusted(self, guess: Guess, runs: list[SimulatedLog]) -> Guess:
        """With the handling and the margin under which waits and spells would be the log's."""
        recorded, gap_s = self._facts.jobs, self._facts.gap_s
        handling = list(guess.handling)
        for index, kind in enumerate(self._facts.kinds if recorded.has("dispatched") else ()):
            seen = _mean_wait(recorded, kind.name)
            too_long = np.mean([_mean_wait(run.jobs, kind.name) for run in runs]) - seen
            if seen > 0 and np.isfinite(too_long):
                handling[index] = float(np.clip(handling[index] - too_long / seen, 0.2, 1.05))
        margin_s = guess.margin_s
        if recorded.has("unit"):
            spells = recorded.spells(gap_s)
            missing = spells.seconds - np.mean([run.jobs.spells(gap_s).seconds for run in runs])
            margin_s += float(missing) / (2 * len(spells.unit))
        return replace(guess, handling=tuple(handling), margin_s=min(max(margin_s, 0), gap_s / 2))

    def _with_patterns(self, guess: Guess) -> Guess:
        facts, runs = self._facts, self._simulate(guess, _FINAL_CALLS)
        speed = {kind.name: own.speed for kind, own in zip(facts.kinds, guess.driving, strict=True)}
        road = [run.route / run.jobs.firsts["priority"].map(speed).to_numpy(float) for run in runs]
        hour = (facts.history.times % DAY_S // HOUR_S).astype(int)
        zones = facts.zones
        by_hour = speeds_by_group(
            facts.jobs, runs, road, hour, hours_apart(), np.array(guess.by_hour)
        )
        by_zone = speeds_by_group(
            facts.jobs, runs, road, zones.of_call, zones.apart_m, np.array(guess.by_zone)
        )
        return replace(guess, by_hour=tuple(by_hour.tolist()), by_zone=tuple(by_zone.tolist()))

    def _matcher(self, runs: list[SimulatedLog]) -> Matcher:
        facts = self._facts
        return Matcher(facts.jobs, facts.clues, runs, [kind.name for kind in facts.kinds])

    def _simulate(self, guess: Guess, calls: int) -> list[SimulatedLog]:
        facts, roster = self._facts, None
        if facts.jobs.has("unit"):
            shifts = shifts_under(facts, guess)
            roster = rosters.dated_roster(shifts, facts.history.monday, facts.homes)
        scenario = bare(scenario_of(facts, guess, Files.in_memory(facts, roster)))
        scenario |= {"demand": {"replay": self._log}, "seed": self._seed}
        model = model_of(Draft.read(scenario), self._sources)
        count = min(ceil(calls / len(facts.history.times)), _MOST_RUNS)
        runs = [self._one_run(model, guess, replication) for replication in range(count)]
        self._step()
        return runs

    def _one_run(self, model: Model, guess: Guess, replication: int) -> SimulatedLog:
        facts, calls = self._facts, model.calls(replication)
        record = model.simulate(0, calls, replication=replication)
        jobs = Jobs.simulated(model, calls, record, like=facts.jobs)
        rows = jobs.firsts.index.to_numpy()
        stamps = np.array([record.reached, record.dispatched, record.turnout])[:, rows]
        drive: Floats = stamps[0] - stamps[1] - stamps[2]
        area = paces(model.slow_areas, facts.router.lonlat(calls.places[rows]), calls.time[rows])
        route = (drive - calls.start_up_out[rows]).clip(0) * area / calls.pace_out[rows]
        return SimulatedLog(jobs, facts.clues_in(jobs), drive, route)


def _scan(
    matcher: Matcher, longest: Floats, before: Sequence[Driving], closely: bool
) -> list[Match]:
    """Start-ups from none to the `longest`, and with `closely` more of them around the best."""
    shares = np.linspace(0, 1, _START_UPS)
    matches = [matcher.with_start_up(share * longest, before) for share in shares]
    if closely:
        best = int(np.argmin([match.misfit for match in matches]))
        near = shares[best] + shares[1] * np.array([-1.5, -0.6, -0.3, 0.3, 0.6, 1.5])
        near = near[(near > 0) & (near < 1)]
        matches += [matcher.with_start_up(share * longest, matches[best].driving) for share in near]
    return matches


def _leverage(guess: Guess) -> float:
    """Roughly, how much a policy or a further crew can change."""
    scarcity = guess.busy * (1 + 2 * guess.out_of_service) * (0.9 if guess.regular else 1)
    return scarcity * sum(1 / driving.speed for driving in guess.driving)


def _mean_wait(jobs: Jobs, priority: str) -> float:
    waits = jobs.interval("waiting")[np.asarray(jobs.firsts["priority"] == priority)]
    return float(np.nanmean(waits)) if np.isfinite(waits).any() else np.nan

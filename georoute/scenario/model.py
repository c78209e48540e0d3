"""One variant of a scenario, ready to run anywhere."""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from georoute.demand.calls import Arrivals, Calls, draw_calls, streams_of
from georoute.demand.destinations import HospitalChoice
from georoute.demand.model import DAY_S
from georoute.demand.slow_areas import SlowArea, paces
from georoute.engine.area import Area
from georoute.engine.coordinator import Coordinator
from georoute.engine.record import Detail, Record
from georoute.engine.run import simulate
from georoute.errors import InputError, suggest
from georoute.fleet.breaks import BreakRule, draw_breaks
from georoute.network.snapping import Places
from georoute.policies.registry import Rule
from georoute.scenario.calls_table import Districts, calls_table
from georoute.scenario.dispatch_log import unit_rows
from georoute.scenario.standards import Standard
from georoute.scenario.stranded import with_hospitals_in_reach
from georoute.storage.cache import digest


@dataclass(frozen=True)
class Policy:
    name: str
    dispatch: Rule
    redeploy: Rule
    pathway: Rule | None

    @property
    def rules(self) -> list[Rule]:
        return [rule for rule in (self.dispatch, self.redeploy, self.pathway) if rule]

    @property
    def moves_only_freed_units(self) -> bool:
        return getattr(self.redeploy.maker, "moves_only_freed_units", False)

    @property
    def key(self) -> str:
        """Equal only for policies that are known to act alike."""
        return digest([rule.identity.key for rule in self.rules])

    def coordinator(self, area: Area) -> Coordinator:
        if not all(rule.is_built_in for rule in self.rules):
            # Two users' rules may well give `once` the same key for different things.
            area = area.once(("policy", self.key), partial(replace, area, _kept={}))
        pathway = self.pathway.made(area) if self.pathway else None
        return Coordinator(
            area, self.dispatch.made(area), self.redeploy.made(area), pathway, self.name
        )


class Totals(NamedTuple):
    """Of the whole fleet, in the measured time."""

    metres: float
    duty_s: float
    busy_s: float
    overtime_s: float
    in_station_s: float
    moves: float
    reassignments: float
    waiting_midway: float  # calls that were not reached yet
    waiting_at_end: float


class Run(NamedTuple):
    calls: pa.Table
    totals: Totals


@dataclass(frozen=True)
class Model:
    area: Area
    arrivals: Arrivals
    policies: tuple[Policy, ...]
    seed: int
    start: float
    window: tuple[float, float]
    districts: Districts | None = None
    log_ids: pa.Array | None = None
    breaks: tuple[BreakRule, ...] = ()
    slow_areas: tuple[SlowArea, ...] = ()
    hospital_choice: HospitalChoice | None = None
    standards: tuple[Standard, ...] = ()

    @property
    def is_replay(self) -> bool:
        return self.arrivals.recorded is not None

    @property
    def measured_days(self) -> float:
        return (self.window[1] - self.window[0]) / DAY_S

    def policy_named(self, name: str | None) -> int:
        """Its index; without a name, the first's."""
        names = [policy.name for policy in self.policies]
        if name is not None and name not in names:
            raise InputError(f"The scenario has no policy '{name}'. {suggest(name, names)}")
        return 0 if name is None else names.index(name)

    def calls(self, replication: int) -> Calls:
        area = self.area
        calls = draw_calls(self.arrivals, area.service, self.seed, replication)
        calls = with_hospitals_in_reach(area, calls)
        if self.slow_areas:
            pace = paces(self.slow_areas, area.router.lonlat(calls.places), calls.time)
            calls = replace(calls, pace_out=calls.pace_out * pace, pace_in=calls.pace_in * pace)
        if self.hospital_choice and len(calls):
            places = Places.of(hospital.place for hospital in area.hospitals)
            able = {need: area.able_to_treat(need)[0] for need in ("", *area.service.needs)}
            rng = streams_of(self.seed, replication)("hospital")
            chosen = self.hospital_choice.made(calls, area.service, area.router, places, able, rng)
            calls = replace(calls, hospital=chosen)
        return calls

    def simulate(
        self, policy: int, calls: Calls, detail: Detail | None = None, replication: int = 0
    ) -> Record:
        rng, coordinator = streams_of(self.seed, replication), self.policies[policy].coordinator
        breaks = draw_breaks(self.breaks, self.area.crews, self.start, self.window[1], rng)
        return simulate(coordinator(self.area), calls, self.start, self.window, detail, breaks)

    def run(self, policy: int, replication: int, as_log: bool = False) -> Run:
        """It depends on nothing but the model and these numbers.

        `as_log` gives a row for each unit sent, as `unit_rows` has them, and not for each call.
        """
        calls = self.calls(replication)
        record = self.simulate(policy, calls, replication=replication)
        reached = np.array(record.reached)
        needed = self.area.router.connected[calls.places.segment] & np.isinf(calls.cancelled_after)

        def not_reached_at(time: float) -> float:
            return float((needed & (calls.time <= time) & ~(reached <= time)).sum())

        totals = Totals(
            metres=float(record.metres),
            duty_s=float(record.duty_s),
            busy_s=float(record.busy_s),
            overtime_s=float(record.overtime_s),
            in_station_s=float(record.in_station_s),
            moves=float(record.moves),
            reassignments=float(record.reassignments),
            waiting_midway=not_reached_at(sum(self.window) / 2),
            waiting_at_end=not_reached_at(self.window[1]),
        )
        area, start = self.area, self.window[0]
        if as_log:
            rows = unit_rows(area, calls, record, start, self.districts, self.slow_areas)
            return Run(pa.Table.from_pandas(rows, preserve_index=False), totals)
        return Run(calls_table(area, calls, record, start, self.districts, self.log_ids), totals)

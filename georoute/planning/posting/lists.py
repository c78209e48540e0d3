"""The ranked lists of a posting plan: one for each part of the week that gains by its own."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, softmax

from georoute.arrays import Bools, Floats, Ints
from georoute.engine.area import Area, Posts
from georoute.errors import InfeasibleError
from georoute.inputs.posting_table import PartOfWeek
from georoute.network.snapping import Place
from georoute.policies.redeploy.goals import Costs, Goal
from georoute.policies.redeploy.posts import PostSet
from georoute.siting.solvers.fleet.post_list import PostList

# Tuned by simulation on seed 1000.
_GONE = 0.1  # times the busy share: the chance that the nearest unit is taken first
_UNPOSTED = 1.15  # units that are busy or far from their post, for each that is busy

# Shares of the avoidable cost that must be saved, so that the plan stays short.
_STREET_FEE = 0.001  # by a post that is not a station
_NEW_POST_FEE = 0.004  # by a post that no other part of the week has
_OWN_LIST = 0.003  # by a list for a part of the week

_WEEKDAYS, _WEEKEND = (0, 1, 2, 3, 4), (5, 6)
_SHORTEST_PART_H = 6


class Ranking(NamedTuple):
    """With k of these units free, they staff the first k places."""

    when: PartOfWeek
    type: str  # "ALS" or "BLS"; empty for all units
    places: list[Place]


def rankings(area: Area, goal: Goal, allowed: Posts) -> list[Ranking]:
    """Of an area in one part. Where some calls need ALS, those units get lists of their own."""
    planner = _Planner(area, goal, allowed)
    whole_week = planner.lists(PartOfWeek(), None)
    chosen = {PartOfWeek(): whole_week}
    if (hours := _day_and_night(area)) is not None:
        chosen = {}
        for start, end in (hours, hours[::-1]):
            workday = planner.lists(PartOfWeek(_WEEKDAYS, start, end), whole_week)
            weekend = planner.lists(PartOfWeek(_WEEKEND, start, end), workday)
            chosen |= {
                PartOfWeek(days, start, end): ranked
                for days, ranked in ((_WEEKDAYS, workday), (_WEEKEND, weekend))
            }
        chosen = _merged(chosen)
    return [
        Ranking(when, kind, planner.posts.at(np.array(posts)))
        for when, lists in sorted(chosen.items(), key=lambda item: (item[0].days[0], item[0].start))
        for kind, posts in lists.items()
    ]


Lists = dict[str, list[int]]  # by type of unit


class _Planner:
    def __init__(self, area: Area, goal: Goal, allowed: Posts) -> None:
        self._area, self._rows = area, area.allowed(allowed)
        self._costs = Costs(area, goal, allowed)
        self.posts = PostSet(area, self._rows)
        at_station = np.array([place in area.station_places for place in self.posts.places])
        self._fee, self._used = _STREET_FEE * ~at_station, np.zeros(len(self._rows), bool)
        # One table serves all parts of the roads, so all count by type if any has a reason to.
        als, by_type = area.skilled, not (area.whole or area).skilled.all()
        kinds = {"ALS": als, "BLS": ~als} if by_type else {"": np.ones_like(als)}
        self._crews = {kind: of_kind for kind, of_kind in kinds.items() if self._peak(of_kind)}
        if sum(map(self._peak, self._crews.values())) > self.posts.capacity.sum():
            raise InfeasibleError(
                "The stations cannot hold the most ALS and the most BLS units at once, as a "
                'posting plan needs. Raise their capacity, or set posts = "anywhere".'
            )

    def lists(self, when: PartOfWeek, otherwise: Lists | None) -> Lists:
        """The lists for some hours: those of `otherwise`, unless others are clearly better."""
        calls = np.zeros(len(self._area.demand.rates))
        calls[when.hours] = self._area.demand.rates.sum(axis=1)[when.hours]
        if otherwise and not calls.any():
            return otherwise
        found: Lists = {}
        before = after = 0.0
        for kind, problem in self._problems(calls, found):
            start = np.array(otherwise[kind]) if otherwise else None
            if (
                start is None
                or (np.bincount(start, minlength=len(problem.room)) > problem.room).any()
            ):
                posts = problem.best()
            else:
                posts = problem.improved(start)
            before += problem.cost(posts if start is None else start)
            found[kind], after = posts.tolist(), after + problem.cost(posts)
        if otherwise and after >= (1 - _OWN_LIST) * before:
            return otherwise
        self._used[np.concatenate(list(found.values()))] = True
        return found

    def _problems(self, calls: Floats, found: Lists) -> Iterator[tuple[str, PostList]]:
        """ALS units are placed first. BLS units then fill the gaps that those in `found` leave."""
        area = self._area
        costs, shares = self._costs.at(self._costs.usual_traffic(calls))
        costs = costs[:, self._rows] - costs[:, self._rows].min(axis=1, keepdims=True)
        weights = area.grid.cells.calls_in((calls > 0).astype(float))
        fee = self._fee + _NEW_POST_FEE * (~self._used & self._used.any())
        for kind, crews in self._crews.items():
            chances, gone = self._free(crews, calls), _GONE * area.busy_share
            problem = PostList(costs[0], weights, chances, self.posts.capacity, gone, fee)
            if kind == "ALS" and shares[1:].any():
                problem = replace(problem, costs=costs[1])
            elif als := found.get("ALS"):
                usual = als[: int(self._free(self._crews["ALS"], calls).argmax()) + 1]
                helped = np.minimum(costs[0], costs[0, usual].min(axis=0))
                room = problem.room - np.bincount(als, minlength=len(self._rows))
                # Those ALS units are often busy, and are better kept for their own calls.
                problem = replace(problem, costs=(helped + costs[0]) / 2, room=room)
            yield kind, problem

    def _peak(self, crews: Bools) -> int:
        return max(int(crews[together].sum()) for together, _ in self._area.lineups)

    def _free(self, crews: Bools, calls: Floats) -> Floats:
        """The chances that 1, 2, ... of these crews are free at a call, by Erlang's loss model."""
        area = self._area
        rates = area.demand.rates.sum(axis=1)
        load = (_UNPOSTED * area.busy_share * area.mean_fleet * rates / rates.mean()).clip(1e-6)
        chances = np.full(self._peak(crews), 1e-12)
        for together, hours in area.lineups:
            count, at = int(crews[together].sum()), np.flatnonzero(hours * calls)
            busy: Ints = np.arange(count, -1, -1)
            log_load = np.log(load[at, None] * max(count, 1) / len(together))
            by_hour = softmax(busy * log_load - gammaln(busy + 1), axis=1)
            chances[:count] += (hours * calls)[at] @ by_hour[:, 1:]
        shares: Floats = chances / chances.sum()
        return shares


def _day_and_night(area: Area) -> tuple[int, int] | None:
    """The two hours that cut the day into the most even parts, by crews, calls and speeds.

    None if all hours of the week are alike.
    """
    crews = sum(len(together) * hours for together, hours in area.lineups)
    rates = area.demand.rates
    features = np.column_stack(
        [
            crews / np.mean(crews),
            rates / rates.sum(axis=1).mean(),
            area.speed_by_hour or np.ones(len(rates)),
        ]
    )
    if np.allclose(features, features[0]):
        return None
    by_hour = features.reshape(7, 24, -1).mean(axis=0)

    def unevenness(cut: tuple[int, int]) -> tuple[float, int]:
        inside = np.isin(np.arange(24), range(*cut))
        spread = sum(
            len(part) * part.var(axis=0).sum() for part in (by_hour[inside], by_hour[~inside])
        )
        return round(spread, 9), abs(cut[0] - 7) + abs(cut[1] - 19)

    longest = 24 - _SHORTEST_PART_H
    cuts = ((a, b) for a, b in combinations(range(24), 2) if _SHORTEST_PART_H <= b - a <= longest)
    return min(cuts, key=unevenness)


def _merged(chosen: dict[PartOfWeek, Lists]) -> dict[PartOfWeek, Lists]:
    """Of weekdays and weekends by day, then by night. Parts with equal lists become one."""
    (day, a), (weekend_day, b), (night, c), (_, d) = chosen.items()
    if a == b == c == d:
        return {PartOfWeek(): a}
    if a == c and b == d:
        return {day._replace(end=day.start): a, weekend_day._replace(end=day.start): b}
    for part, workday, weekend in ((day, a, b), (night, c, d)):
        if workday == weekend:
            del chosen[part], chosen[part._replace(days=_WEEKEND)]
            chosen[part._replace(days=PartOfWeek().days)] = workday
    return chosen

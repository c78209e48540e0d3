"""What a response costs under each goal, so that a rule for the mean can serve them all.

A cost is counted in seconds of waiting: on the service's usual drives, one second more costs one.
A goal only shifts that weight: towards the drives that end near the target or that are long, and
towards the places that wait longest.
"""

from collections.abc import Hashable
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import ndtr

from georoute.arrays import Floats, Ints
from georoute.demand.durations import Duration
from georoute.demand.model import HOUR_S, WEEK_HOURS
from georoute.demand.service import Priority
from georoute.engine.area import Area, Posts
from georoute.inputs.values.week import Period
from georoute.policies.redeploy.worst_served import cell_weights
from georoute.siting.solvers.fleet.expected_time import station_units
from georoute.storage.memo import Memo

Goal = Literal["mean", "on-time", "fair"]


class _Shape(NamedTuple):
    """The weights of three terms, with times in usual drives, and that of the worst places."""

    time: float
    squared: float
    late: float
    worst_served: float = 0.0  # how much more a second counts there


# Tuned by simulation on seed 1000, and "fair" also on 1001.
_SHAPES = {"on-time": _Shape(0.2, 0.05, 3.0), "fair": _Shape(1.0, 0.1, 0.5, 2.5)}
_BLUR = 0.16  # of a drive, on a log scale: calls lie all over a cell, and units are often moving
_MARGIN = 0.94  # of the time that a target leaves

_SHORTEST = 0.1  # of the target: a usual drive, even where each village has a unit of its own
_LONGER = 1.3  # real drives are up to so many times those from the best posts
_SPEED_STEP = 0.05  # speeds that are closer, on a log scale, share their tables
_DRAWS, _QUANTILES, _POINTS = 4000, 50, 300


class Traffic(NamedTuple):
    """What tells one hour's costs from another's."""

    speed: float = 1.0
    period: Period | None = None  # of measured speeds


class Costs(Memo):
    """The cost of reaching each cell of the area's grid from each of its rows.

    Calls fall into *groups*: 0 is for any unit, and 1, if some units cannot take them, for
    skilled units. A priority counts by its share of the calls, and by how short its target is.
    """

    def __init__(self, area: Area, goal: Goal, allowed: Posts) -> None:
        self._area, self._goal, self._allowed = area, goal, allowed
        kinds = [kind for kind in area.service.priorities if kind.share]
        kinds = [kind for kind in kinds if not kind.booked] or kinds
        self._groups = [kinds]
        if not area.skilled.all():
            self._groups = [[k for k in kinds if bool(k.skills) == group] for group in (0, 1)]
        self._kept: dict[Hashable, object] = {}
        self._speeds = area.speed_by_hour or [1.0] * WEEK_HOURS
        self.by_hour = [
            Traffic(self._rounded(speed), self._period((hour + 0.5) * HOUR_S))
            for hour, speed in enumerate(self._speeds)
        ]

    @property
    def groups(self) -> int:
        return len(self._groups)

    def usual_traffic(self, calls: Floats) -> Traffic:
        """That which calls meet, given their number in each hour of the week."""
        periods = [traffic.period for traffic in self.by_hour]
        period = max(dict.fromkeys(periods), key=lambda one: calls @ [p == one for p in periods])
        return Traffic(self._rounded(float(np.average(self._speeds, weights=calls))), period)

    def at(self, traffic: Traffic) -> tuple[Floats, Floats]:
        """The costs as [group, row, cell], and the groups' weights, which add up to 1."""

        def compute() -> tuple[Floats, Floats]:
            parts = [self._of_group(group, traffic) for group in range(self.groups)]
            weights = np.array([weight for _, weight in parts])
            costs = np.array([costs for costs, _ in parts], np.float32)
            return costs, weights / weights.sum()

        return self.once(("costs", traffic), compute)

    def _rounded(self, speed: float) -> float:
        if self._goal == "mean":  # whose best posts are the same at any speed
            return 1.0
        return float(np.exp(round(np.log(speed) / _SPEED_STEP) * _SPEED_STEP))

    def _period(self, time: float) -> Period | None:
        return next((period for period in self._area.router.periods if period.holds(time)), None)

    def _of_group(self, group: int, traffic: Traffic) -> tuple[Floats, float]:
        area, kinds = self._area, self._groups[group]
        weights = [kind.share / kind.target_s for kind in kinds]
        if self._goal == "mean" or not kinds:
            paces = [area.service.modes[kind.mode].pace for kind in kinds]
            return self._seconds(area.response_mode, traffic.period), float(np.dot(weights, paces))
        demand = area.weights(None)
        rows = self.once(("nearest", group), lambda: self._nearest(group))
        nearest = rows, np.arange(len(demand))
        at_station = np.array([[place in area.station_places] for place in area.post_places])
        costs, rise = np.zeros(area.grid.seconds.shape), 0.0
        for kind, weight in zip(kinds, weights, strict=True):
            drives = self._driving(kind.mode, traffic.period) / traffic.speed
            usual = drives[nearest]
            usual_s = max(float(demand @ usual), _SHORTEST * kind.target_s)
            indoors, outdoors = (
                self._curve(kind, turnout, usual_s, drives)
                for turnout in (kind.turnout, kind.turnout_in_vehicle)
            )
            costs += weight * np.where(
                at_station, np.interp(drives, *indoors), np.interp(drives, *outdoors)
            )
            longer, as_is = (np.interp(factor * usual, *outdoors) for factor in (_LONGER, 1))
            rise += weight * float(demand @ (longer - as_is))
        seconds = (_LONGER - 1) * float(demand @ self._driving(area.response_mode, None)[nearest])
        slope = rise / seconds if seconds > 1e-3 else sum(weights)
        by_cell = self.once(("by cell", group), lambda: self._by_cell(group))
        return (costs - costs.min()) / slope * by_cell, slope

    def _curve(
        self, kind: Priority, turnout: Duration, usual_s: float, drives: Floats
    ) -> tuple[Floats, Floats]:
        """Seconds of driving, up to the longest of `drives`, and what they cost."""
        shape, mode = _SHAPES[self._goal], self._area.service.modes[kind.mode]
        seconds = np.linspace(0, 1, _POINTS) ** 2 * _LONGER * max(float(drives.max()), 1.0)
        rng = np.random.default_rng(0)
        before = np.sum(
            [d.sample(rng, _DRAWS) for d in (kind.call_handling, turnout, mode.start_up)], 0
        )
        left = kind.target_s - np.quantile(before, (np.arange(_QUANTILES) + 0.5) / _QUANTILES)
        chance = np.log1p(mode.noise**2)
        over = np.log(seconds.clip(1e-3)[:, None] / (_MARGIN * left.clip(1e-6))) - chance / 2
        if mode.scatter:  # as a lognormal factor, which is as wide on a drive that just fits
            chance = mode.scatter.spread(max(float(np.median(left)), 60.0)) ** 2
        late = ndtr(over / np.sqrt(chance + _BLUR**2)).mean(axis=1)
        wait = (
            seconds + turnout.mean - min(kind.turnout.mean, kind.turnout_in_vehicle.mean)
        ) / usual_s
        return seconds, usual_s * (shape.time * wait + shape.squared * wait**2 + shape.late * late)

    def _driving(self, mode: str, period: Period | None) -> Floats:
        return (self._seconds(mode, period) - self._area.start_up_s(mode)).clip(0)

    def _seconds(self, mode: str, period: Period | None) -> Floats:
        """The times of the area's grid, in any mode and period."""
        area, grid = self._area, self._area.grid
        if mode == area.response_mode and period is None:
            return grid.seconds

        def compute() -> Floats:
            router = area.router.periods[period] if period else area.router
            return area.as_driven(grid.cells.times(router, grid.posts, area.roads(mode)), mode)

        return self.once(("seconds", mode, period), compute)

    def _on_duty(self, group: int) -> float:
        """The mean number of units that can take the group's calls."""
        able = self._area.skilled >= group
        return float(sum(able[crews].sum() * hours.mean() for crews, hours in self._area.lineups))

    def _by_cell(self, group: int) -> Floats | float:
        """What a second counts in each cell."""
        area, extra = self._area, _SHAPES[self._goal].worst_served
        if not extra:
            return 1.0
        seconds = area.grid.seconds[area.allowed(self._allowed)]
        units = max(round(self._on_duty(group)), 1)
        return cell_weights(seconds, area.weights(None), units, area.busy_share, extra)

    def _nearest(self, group: int) -> Ints:
        """The row that serves each cell when the usual number of units is free and well placed."""
        area, seconds = self._area, self._area.grid.seconds
        free = max(round(self._on_duty(group) * (1 - area.busy_share)), 1)
        room = np.full(len(seconds), np.inf)
        rows = station_units(seconds, area.weights(None), free, room, 0.0, improve=False)
        nearest: Ints = rows[seconds[rows].argmin(axis=0)]
        return nearest

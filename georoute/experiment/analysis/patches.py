"""Response times by square of the city, for the maps and for the worst-served tenth."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from georoute.arrays import Floats, Ints, leading_parts
from georoute.network.geometry import metres_per_degree
from georoute.scenario.model import Model

_CALLS_PER_PATCH = 60


@dataclass(frozen=True)
class Patches:
    """Squares over the city, in degrees."""

    corner: Floats
    size: Floats
    shape: tuple[int, int]  # columns, rows

    @classmethod
    def for_runs(cls, model: Model, runs: int) -> Self:
        """As many as that number of its runs will fill."""
        area, calls = model.area, model.arrivals.expected_calls * runs
        wanted = int(np.clip(calls / _CALLS_PER_PATCH, 20, 700))
        return cls.over(area.router.lonlat(area.demand.spots), area.demand.weights, wanted)

    @classmethod
    def over(cls, lonlat: Floats, weights: Floats, wanted: int) -> Self:
        """Of the smallest size at which no more than `wanted` hold nearly all the demand."""
        corner, span = lonlat.min(axis=0), np.ptp(lonlat, axis=0)
        degree = np.ravel(metres_per_degree(np.array(lonlat[:, 1].mean())))
        metres = max(200.0, float((span * degree).max()) / 300)
        while True:
            size = metres / degree
            columns, rows = (span // size + 1).astype(int).tolist()
            patches = cls(corner, size, (columns, rows))
            demand = np.sort(np.bincount(patches.of(lonlat), weights))[::-1]
            if demand[:wanted].sum() >= 0.98 * demand.sum():
                return patches
            metres *= 1.25

    def of(self, lonlat: Floats) -> Ints:
        column, row = np.clip((lonlat - self.corner) // self.size, 0, np.array(self.shape) - 1).T
        patch: Ints = (row * self.shape[0] + column).astype(int)
        return patch


class PatchSums:
    """Served calls and their seconds as [half, patch]. The halves are the even and odd calls."""

    def __init__(self, patches: Patches) -> None:
        self.patches = patches
        self.calls, self.seconds = np.zeros((2, 2, patches.shape[0] * patches.shape[1]))

    def add(self, lonlat: Floats, response_s: Floats) -> None:
        where = np.arange(len(lonlat)) % 2, self.patches.of(lonlat)
        np.add.at(self.calls, where, 1)
        np.add.at(self.seconds, where, response_s)

    @property
    def mean_s(self) -> Floats:
        """Of each patch; 0 without calls."""
        means: Floats = self.seconds.sum(axis=0) / self.calls.sum(axis=0).clip(1)
        return means

    def worst_tenth_s(self) -> float:
        """The mean response in the worst-served patches that hold a tenth of the calls.

        Patches are ranked on half of the calls and measured on the other half, both ways round, so
        that a patch that was merely unlucky does not count.
        """
        calls, seconds, total = self.calls, self.seconds, np.zeros(2)
        for ranked, measured in ((0, 1), (1, 0)):
            usual = seconds[ranked].sum() / max(calls[ranked].sum(), 1)
            order = np.argsort(-(seconds[ranked] + usual) / (calls[ranked] + 1), kind="stable")
            count = calls[measured, order]
            part = leading_parts(count, count.sum() / 10)
            total += (part * seconds[measured, order]).sum(), (part * count).sum()
        return float(total[0] / total[1]) if total[1] else np.nan

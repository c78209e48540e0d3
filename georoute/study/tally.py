"""Sums over the runs of one policy, kept so that memory does not grow with their calls."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from georoute.arrays import Floats, Ints
from georoute.network.geometry import metres_per_degree
from georoute.study.job import Run

# Bins of one second for the first half hour, then each 0.2% wider than the last.
_EDGES = np.concatenate([np.arange(1800.0), 1800 * 1.002 ** np.arange(7500)])
GROUPS = ("priority", "hour", "district")


def survival(response_s: Floats) -> Floats:
    """The chance of surviving a cardiac arrest, by De Maio et al. (2003)."""
    chance: Floats = 1 / (1 + np.exp(np.minimum(0.679 + 0.262 * response_s / 60, 700)))
    return chance


@dataclass(frozen=True)
class Patches:
    """Squares over the city, in degrees."""

    corner: Floats
    size: Floats
    shape: tuple[int, int]  # columns, rows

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


class Spread:
    """The response times of some calls, as a histogram."""

    def __init__(self) -> None:
        self.counts = np.zeros(len(_EDGES), np.int64)
        self.calls = self.on_time = 0
        self.seconds = 0.0

    def add(self, response: Floats, on_time: Any) -> None:
        served = response[np.isfinite(response)]
        np.add.at(self.counts, _bin(served), 1)
        self.calls += len(response)
        self.on_time += int(on_time.sum())
        self.seconds += float(served.sum())

    def quantile(self, share: float) -> float:
        """To within a bin."""
        passed = np.cumsum(self.counts)
        if not passed[-1]:
            return np.nan
        at = min(int(np.searchsorted(passed, share * passed[-1])), len(_EDGES) - 2)
        inside = 1 - (passed[at] - share * passed[-1]) / max(self.counts[at], 1)
        return float(_EDGES[at] + inside * (_EDGES[at + 1] - _EDGES[at]))

    def exact_quantiles(self, shares: list[float], responses: Iterable[Floats]) -> list[float]:
        """As NumPy would give them, from a second look at the few calls in the bins that matter."""
        passed = np.cumsum(self.counts)
        if not passed[-1]:
            return [np.nan] * len(shares)
        ranks = np.array(shares) * (passed[-1] - 1)
        wanted = np.unique(np.searchsorted(passed, [np.floor(ranks), np.ceil(ranks)], "right"))
        served = (response[np.isfinite(response)] for response in responses)
        values = np.sort(np.concatenate([r[np.isin(_bin(r), wanted)] for r in served]))
        rank_of = np.concatenate([np.arange(passed[b] - self.counts[b], passed[b]) for b in wanted])
        return list(np.interp(ranks, rank_of, values).tolist())

    def reached_within(self, seconds: Floats) -> Floats:
        """The share of all calls."""
        passed = np.concatenate([[0], np.cumsum(self.counts)[:-1]])
        shares: Floats = np.interp(seconds, _EDGES, passed / max(self.calls, 1))
        return shares

    def row(self) -> dict[str, float]:
        served = int(self.counts.sum())
        return {
            "calls": self.calls,
            "mean_response_s": self.seconds / served if served else np.nan,
            "median_response_s": self.quantile(0.5),
            "p90_response_s": self.quantile(0.9),
            "on_time_share": self.on_time / self.calls,
        }


class Tally:
    def __init__(self, patches: Patches) -> None:
        self.all = Spread()
        self.groups: dict[str, dict[Any, Spread]] = {group: defaultdict(Spread) for group in GROUPS}
        self.statuses: dict[str, int] = defaultdict(int)
        self.sums: dict[str, list[float]] = defaultdict(list)  # one entry for each replication
        self._patches = patches
        # Calls and their seconds in each patch, for even and for odd calls.
        self.by_patch = np.zeros((2, 2, patches.shape[0] * patches.shape[1]))

    def add(self, run: Run) -> None:
        calls = run.calls
        response, on_time = numbers(calls, "response_s"), np.asarray(calls["on_time"])
        served = np.isfinite(response)
        self.all.add(response, on_time)
        for group, spreads in self.groups.items():
            coded = pc.dictionary_encode(calls[group].combine_chunks())
            code = np.asarray(coded.indices.fill_null(-1))
            for i, value in enumerate(coded.dictionary.to_pylist()):
                spreads[value].add(response[code == i], on_time[code == i])
        for status in pc.value_counts(calls["status"]).to_pylist():
            self.statuses[status["values"]] += status["counts"]
        sums = {
            "calls": len(response),
            "on_time": on_time.sum(),
            "survivors": survival(response[served]).sum(),
        }
        for name in ("response_s", "balloon_s", "handover_wait_s", "saved"):
            values = numbers(calls, name)
            sums |= {name: np.nansum(values), f"with_{name}": np.isfinite(values).sum()}
        for name, value in (sums | run.totals).items():
            self.sums[name].append(float(value))
        patch = self._patches.of(np.column_stack([calls["lon"], calls["lat"]])[served])
        half = np.arange(len(patch)) % 2
        np.add.at(self.by_patch[0], (half, patch), 1)
        np.add.at(self.by_patch[1], (half, patch), response[served])

    def pair(self, sums: str, counts: str) -> tuple[Floats, Floats]:
        return np.array(self.sums[sums]), np.array(self.sums[counts])

    def worst_tenth_s(self) -> float:
        """The mean response in the worst-served patches that hold a tenth of the calls.

        Patches are ranked on half of the calls and measured on the other half, both ways round, so
        that a patch that was merely unlucky does not count.
        """
        (calls, seconds), total = self.by_patch, np.zeros(2)
        for ranked, measured in ((0, 1), (1, 0)):
            usual = seconds[ranked].sum() / max(calls[ranked].sum(), 1)
            order = np.argsort(-(seconds[ranked] + usual) / (calls[ranked] + 1), kind="stable")
            count = calls[measured, order]
            part = np.clip(
                (count.sum() / 10 - (np.cumsum(count) - count)) / np.maximum(count, 1), 0, 1
            )
            total += (part * seconds[measured, order]).sum(), (part * count).sum()
        return float(total[0] / total[1]) if total[1] else np.nan


def numbers(calls: pa.Table, column: str) -> Floats:
    """With NaN for null."""
    return np.asarray(pc.cast(calls[column], pa.float64()).fill_null(np.nan))


def _bin(seconds: Floats) -> Ints:
    return np.maximum(np.searchsorted(_EDGES, seconds, "right") - 1, 0)

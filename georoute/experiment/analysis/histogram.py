"""Quantiles of any number of response times in a fixed amount of memory."""

from collections.abc import Iterable

import numpy as np

from georoute.arrays import Bools, Floats, Ints

# Bins of one second for the first half hour, then each 0.2% wider than the last.
_SECONDS = 1800
_EDGES = np.concatenate([np.arange(float(_SECONDS)), _SECONDS * 1.002 ** np.arange(7500)])


class Histogram:
    """The response times of some calls."""

    def __init__(self) -> None:
        self.counts = np.zeros(len(_EDGES), np.int64)
        self._rounded_down = np.zeros(_SECONDS, np.int64)  # of the counts in the one-second bins
        self.calls = self.on_time = 0
        self.seconds = 0.0

    def add(self, response: Floats, on_time: Bools) -> None:
        served = response[np.isfinite(response)]
        np.add.at(self.counts, _bin(served), 1)
        np.add.at(
            self._rounded_down, _bin(served[(served < _SECONDS) & (np.round(served) <= served)]), 1
        )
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

    def quantile_to_the_second(self, share: float) -> float:
        """Up to half an hour, it rounds as the time of the call at that rank does, which is the
        percentile of a standard. So a page never shows the two a second apart.
        """
        seconds, passed = self.quantile(share), np.cumsum(self.counts)
        at = int(np.searchsorted(passed, share * passed[-1]))
        if not passed[-1] or at >= _SECONDS:
            return seconds
        is_down = share * passed[-1] <= passed[at] - self.counts[at] + self._rounded_down[at]
        return min(seconds, at + 0.499) if is_down else max(seconds, at + 0.501)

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

    @property
    def mean_s(self) -> float:
        served = int(self.counts.sum())
        return self.seconds / served if served else np.nan


def _bin(seconds: Floats) -> Ints:
    return np.maximum(np.searchsorted(_EDGES, seconds, "right") - 1, 0)

"""Confidence intervals over replications, and what a difference means in words."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from georoute.arrays import Floats


class Estimate(NamedTuple):
    """A value with its 95% interval, which is NaN if there is only one replication."""

    value: float
    low: float
    high: float

    @property
    def within_noise(self) -> bool:
        """Whether it could well be 0."""
        return not (self.low > 0 or self.high < 0)


def ratio(sums: Floats, counts: Floats) -> Estimate:
    """The mean over all calls, from each replication's sum and count."""
    value, errors = _linearised(sums, counts)
    return _with_interval(value, errors)


def difference(sums: Floats, counts: Floats, base_sums: Floats, base_counts: Floats) -> Estimate:
    """One mean less another, paired by replication."""
    (value, errors), (base, base_errors) = (
        _linearised(sums, counts),
        _linearised(base_sums, base_counts),
    )
    return _with_interval(value - base, errors - base_errors)


def mean(values: Floats) -> Estimate:
    return ratio(np.asarray(values, float), np.ones(len(values)))


def _linearised(sums: Floats, counts: Floats) -> tuple[float, Floats]:
    """The ratio of the totals, and each replication's share in its error (the delta method)."""
    if not counts.sum():
        return np.nan, np.full(len(sums), np.nan)
    value = float(sums.sum() / counts.sum())
    return value, (sums - value * counts) / counts.mean()


def _with_interval(value: float, errors: Floats) -> Estimate:
    if len(errors) < 2:
        return Estimate(value, np.nan, np.nan)
    margin = float(stdtrit(len(errors) - 1, 0.975) * errors.std(ddof=1) / np.sqrt(len(errors)))
    return Estimate(value, value - margin, value + margin)

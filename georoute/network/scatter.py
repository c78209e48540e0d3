"""How the time of a drive varies from one occasion to the next."""

from typing import NamedTuple, Self

import numpy as np

from georoute.arrays import Floats
from georoute.errors import InputError

LEVELS = (np.arange(200) + 0.5) / 200  # the middles of equally likely slices of all drives
_LEAST_QUANTILE = 0.005
_ONE_SIGMA = (0.159, 0.841)


class Scatter(NamedTuple):
    """At each of `LEVELS`, a drive takes `start_up_s + pace × its usual seconds of driving`.

    Both rise with the level, so each quantile is a travel time in its own right, with the same
    fastest routes. The spread of the start-up is that of every drive, so the scatter shrinks
    relative to the length, as Budge, Ingolfsson and Zerom (2010) found for ambulances.
    """

    start_up_s: Floats
    pace: Floats

    @classmethod
    def of_draws(cls, start_up_s: Floats, pace: Floats, driving_s: float) -> Self:
        """Closest to the quantiles of a sample, for a third to three times that much driving."""
        lengths = max(driving_s, 60.0) * 3 ** np.linspace(-1, 1, 7)
        seconds = np.quantile(start_up_s + pace * lengths[:, None], LEVELS, axis=1)
        slope, intercept = np.polyfit(lengths, seconds.T, 1, w=lengths**-0.5)
        return cls(*(np.maximum.accumulate(values.clip(0)) for values in (intercept, slope)))

    def at(self, quantile: float) -> tuple[float, float]:
        """The start-up time and the pace within which that share of drives arrives."""
        start_up_s, pace = (float(np.interp(quantile, LEVELS, values)) for values in self)
        return start_up_s, pace

    def draw(self, uniform: Floats) -> tuple[Floats, Floats]:
        """Start-up times and paces, for random numbers from 0 to below 1."""
        level = (uniform * len(LEVELS)).astype(int)
        return self.start_up_s[level], self.pace[level]

    def spread(self, driving_s: float) -> float:
        """The standard deviation of such a drive's seconds as a share of them, without outliers."""
        low, high = (start_up + pace * driving_s for start_up, pace in map(self.at, _ONE_SIGMA))
        return (high - low) / 2 / driving_s

    def chance(self, driving_s: Floats, limit_s: float) -> Floats:
        """The probability that each drive, of these usual seconds, arrives within the limit."""
        longest = (limit_s - self.start_up_s) / self.pace.clip(1e-9)
        return np.searchsorted(np.sort(-longest), -driving_s, "right") / len(LEVELS)


def checked_quantile(quantile: object) -> float:
    low, high = _LEAST_QUANTILE, 1 - _LEAST_QUANTILE
    if not (isinstance(quantile, float | np.floating) and low <= quantile <= high):
        raise InputError(
            f"A quantile should be a share from {low} to {high}, such as 0.9 for the 90th "
            f"percentile, not {quantile!r}."
        )
    return float(quantile)

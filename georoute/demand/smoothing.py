"""Smoothed counts of calls. How much to smooth is chosen on days that were held out."""

from collections.abc import Callable, Sequence
from itertools import product
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter, gaussian_filter1d

from georoute.arrays import Floats, Ints

_HOURS = (0.01, 0.6, 1.2, 2.5, 5.0)  # widths of the kernel over the time of day
_LONGEST_SIDE = 1500  # of the raster on which places are smoothed


def best_on_held_out(
    fit: Callable[..., Floats], folds: Sequence[tuple[Any, Floats, Any]], *choices: Sequence[float]
) -> tuple[float, ...]:
    """The settings with the highest Poisson likelihood, or the last ones if nothing is held out.

    A fold is what to `fit` on, the counts that were held out, and what multiplies the fit to give
    their expected number.
    """

    def likelihood(settings: tuple[float, ...]) -> float:
        total = 0.0
        for training, counts, exposure in folds:
            fitted = fit(training, *settings)
            total += (counts * np.log(fitted + 1e-300) - exposure * fitted).sum()
        return total

    return max(reversed(list(product(*choices))), key=likelihood)


def weekly_rates(seen: Floats, width_h: float, even_days: float, strength: float) -> Floats:
    """Calls an hour from [calls, hours observed] for each hour of the week.

    Each hour's own count is pulled, with the `strength` of that many weeks, towards the product of
    a smooth daily curve and a factor for its weekday.
    """
    calls, hours = seen.reshape(2, 7, 24)
    mean = calls.sum() / hours.sum()
    by_hour = gaussian_filter1d(seen.reshape(2, 7, 24).sum(axis=1), width_h, mode="wrap")
    daily = (by_hour[0] + 0.5) / (by_hour[1] + 0.5 / mean)
    weekday = (calls.sum(axis=1) + even_days) / (hours @ daily + even_days)
    rates: Floats = ((calls + strength * np.outer(weekday, daily)) / (hours + strength)).ravel()
    return rates


RATE_CHOICES = _HOURS, (1.0, 30.0, 300.0, 1e4), (1.0, 4.0, 16.0, 64.0, 1e4)


def zone_shares(counts: Floats, width_h: float, other_days: float, strength: float) -> Floats:
    """Each zone's share of an hour's calls, from counts as [hour of the week, zone].

    An hour borrows from the hours around it, from the same hours of `other_days`, and with the
    `strength` of that many calls from the week as a whole.
    """
    smooth = gaussian_filter1d(counts, width_h, axis=0, mode="wrap")
    pooled = smooth + other_days * np.tile(smooth.reshape(7, 24, -1).sum(axis=0), (7, 1))
    overall = (counts.sum(axis=0) + 0.5) / (counts.sum() + 0.5 * counts.shape[1])
    shares: Floats = (pooled + strength * overall) / (pooled.sum(axis=1, keepdims=True) + strength)
    return shares


ZONE_CHOICES = _HOURS[1:], (0.0, 0.2, 1.0), (10.0, 50.0, 250.0, 1250.0, 1e7)


class SpotSmoother:
    """Shares of spots from their counts: partly where calls were, partly on the roads nearby."""

    CHOICES = (100.0, 200.0, 400.0, 800.0, 1600.0), (0.02, 0.1, 0.25, 0.45, 0.7, 1.0)

    def __init__(self, xy: Floats, homes: Floats) -> None:
        self._pixel_m = max(100.0, float(np.ptp(xy, axis=0).max()) / _LONGEST_SIDE)
        column, row = ((xy - xy.min(axis=0)) // self._pixel_m).astype(int).T
        self._shape = row.max() + 1, column.max() + 1
        self._pixel, self._homes = row * self._shape[1] + column, homes
        self._spread: dict[tuple[bytes, float], Floats] = {}

    def __call__(self, counts: Floats, width_m: float, spread_share: float) -> Floats:
        key = counts.tobytes(), width_m
        if key not in self._spread:
            # Dividing first keeps each call's weight whole, however few roads lie around it.
            spread = self._homes * self._blurred(
                counts / self._blurred(self._homes, width_m), width_m
            )
            # One call's worth goes everywhere, since any address may call.
            self._spread[key] = (spread + self._homes / self._homes.sum()) / (spread.sum() + 1)
        exact: Floats = counts / counts.sum()
        shares: Floats = (1 - spread_share) * exact + spread_share * self._spread[key]
        return shares

    def _blurred(self, values: Floats, width_m: float) -> Floats:
        rows, columns = self._shape
        raster = np.bincount(self._pixel, values, rows * columns).reshape(rows, columns)
        blurred = gaussian_filter(raster, width_m / self._pixel_m, mode="constant")
        at_spots: Floats = blurred.ravel()[self._pixel]
        return at_spots


def split_evenly(xy: Floats, weights: Floats, halvings: int) -> Ints:
    """Compact zones of about equal weight, by halving each along its longer side."""
    zone = np.zeros(len(xy), int)
    for _ in range(halvings):
        for members in [np.flatnonzero(zone == z) for z in np.unique(zone)]:
            axis = np.diag(np.cov(xy[members].T, aweights=weights[members], bias=True)).argmax()
            order = members[np.argsort(xy[members, axis], kind="stable")]
            passed = np.cumsum(weights[order]) - weights[order] / 2
            zone[order] = 2 * zone[order] + (passed > weights[order].sum() / 2)
    return np.unique(zone, return_inverse=True)[1]

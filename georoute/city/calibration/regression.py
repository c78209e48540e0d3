"""Fits a start-up time and the coefficients of `Effects` to trips whose routes are given.

    seconds = start-up + the hour's factor × (fixed seconds + Σ a stretch's seconds × its factor)

The loss is the absolute error of the logarithm, smoothed near 0, so outliers do not drag the fit
and it gives the median. Each coefficient has a ridge by its expected size. L-BFGS does the rest.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from georoute.arrays import Bools, Floats, Ints
from georoute.city.calibration.effects import Effects
from georoute.city.calibration.routes import Routes

_SMOOTH = 0.2  # of the typical error: smaller errors count by their square
_STEPS = 50
_SHORTEST_S = 1.0
_SHORT_S = 60.0  # longer drives count more, since their relative errors are smaller


class ObservedTrips(NamedTuple):
    seconds: Floats
    hour: Ints  # a row of `Effects.of_hours`
    pace: Floats  # the factor that the city had for that hour before the fit


class Solution(NamedTuple):
    start_up_s: float
    coefficients: Floats


class Regression:
    """It works on the stretches that the routes use, and on the coefficients that those have."""

    def __init__(self, effects: Effects, routes: Routes, observed: ObservedTrips) -> None:
        self._observed, self._fixed_s, self._of_hours = observed, routes.fixed_s, effects.of_hours
        used = np.flatnonzero(routes.on_stretches.sum(axis=0))
        self._on_stretches, of_stretches = routes.on_stretches[:, used], effects.of_stretches[used]
        self._used = np.union1d(np.arange(effects.of_hours.shape[1]), of_stretches.indices)
        self._of_stretches = of_stretches[:, self._used]
        self._rough_s = routes.seconds + _SHORT_S
        self._weights = np.sqrt(self._rough_s) / np.sqrt(self._rough_s).mean()
        self._curvature = self._rough_curvature()

    def driving_s(self, fit: Solution) -> tuple[Floats, Floats]:
        """Of each trip at the usual speeds, and the factor of its hour on that."""
        _, driving_s, pace = self._parts(fit.coefficients[self._used])
        return driving_s, pace

    def predicted(self, fit: Solution) -> Floats:
        driving_s, pace = self.driving_s(fit)
        return fit.start_up_s + driving_s * pace

    def fit(
        self, start: Solution, sizes: Floats, error: float, trips: Bools | None = None
    ) -> Solution:
        """To some of the `trips`, or all, whose mean relative error is about `error`.

        A coefficient of size 0 stays as it is at the `start`.
        """
        weights = self._weights * (1 if trips is None else trips) / error
        found = self._minimised(start, sizes, weights, _SMOOTH * error, with_start_up=True)
        if found.start_up_s < 0:
            start = found._replace(start_up_s=0.0)
            return self._minimised(start, sizes, weights, _SMOOTH * error, with_start_up=False)
        return found

    def _minimised(
        self, start: Solution, sizes: Floats, weights: Floats, smooth: float, with_start_up: bool
    ) -> Solution:
        """Each unknown is scaled by its curvature, which saves four steps in five."""
        is_free = np.append(with_start_up, sizes[self._used] > 0)
        ridge = np.append(0, np.where(is_free[1:], sizes[self._used], np.inf) ** -2.0)
        curvature = self._curvature * weights.mean() / (8 * smooth) + ridge
        first = np.append(start.start_up_s, start.coefficients[self._used])
        scale = curvature[is_free] ** -0.5

        def unknowns(steps: Floats) -> Floats:
            values = first.copy()
            values[is_free] += scale * steps
            return values

        def with_ridge(steps: Floats) -> tuple[float, Floats]:
            values = unknowns(steps)
            loss, gradient = self._loss(values[0], values[1:], weights, smooth)
            return loss + ridge @ values**2 / 2, scale * (gradient + ridge * values)[is_free]

        steps = minimize(
            with_ridge,
            np.zeros(len(scale)),
            jac=True,
            method="L-BFGS-B",
            options={"maxiter": _STEPS},
        ).x
        values, coefficients = unknowns(steps), np.where(sizes > 0, 0, start.coefficients)
        coefficients[self._used] = values[1:]
        return Solution(float(values[0]), coefficients)

    def _parts(self, coefficients: Floats) -> tuple[Floats, Floats, Floats]:
        """The factors of the stretches, and as `driving_s`."""
        factors = np.exp((self._of_stretches @ coefficients).clip(-20, 20))
        by_hour = np.exp((self._of_hours @ coefficients[: self._of_hours.shape[1]]).clip(-20, 20))
        pace = self._observed.pace * by_hour[self._observed.hour]
        return factors, self._on_stretches @ factors + self._fixed_s, pace

    def _loss(
        self, start_up_s: float, coefficients: Floats, weights: Floats, smooth: float
    ) -> tuple[float, Floats]:
        """With its gradient by the start-up time and the coefficients."""
        factors, driving_s, pace = self._parts(coefficients)
        seconds = start_up_s + driving_s * pace
        errors = np.log(seconds.clip(_SHORTEST_S) / self._observed.seconds)
        sizes = np.hypot(errors, smooth)
        by_second = weights * errors / sizes / seconds.clip(_SHORTEST_S) * (seconds > _SHORTEST_S)
        gradient = factors * ((by_second * pace) @ self._on_stretches) @ self._of_stretches
        by_hour = np.bincount(
            self._observed.hour, by_second * driving_s * pace, len(self._of_hours)
        )
        gradient[: self._of_hours.shape[1]] += by_hour @ self._of_hours
        return float(weights @ sizes), np.append(by_second.sum(), gradient)

    def _rough_curvature(self) -> Floats:
        """For each unknown, the sum over the trips of its squared effect on their logarithms."""
        some = slice(None, None, len(self._rough_s) // 10_000 + 1)
        effects = (self._on_stretches[some] @ self._of_stretches).power(2)
        curvature = some.step * self._rough_s[some] ** -2 @ effects
        trips = np.bincount(self._observed.hour, minlength=len(self._of_hours))
        curvature[: self._of_hours.shape[1]] += trips @ self._of_hours**2
        return np.append((self._rough_s**-2).sum(), curvature)

"""Fits a start-up time and speeds by road class to observed trips."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from georoute import intervals
from georoute.arrays import Floats, Ints
from georoute.city.facts import CalibrationSummary, ClassSpeeds, Gain
from georoute.city.model import City, rerouted, router_of
from georoute.city.speeds import retimed
from georoute.errors import InputError, note
from georoute.inputs.formats import TableSource, TripFormat
from georoute.inputs.settings import validate
from georoute.inputs.trips import read_trips
from georoute.network.geometry import distance_m
from georoute.network.legal.enforce import enforce_rules
from georoute.network.model import in_ticks
from georoute.network.snapping import FAR_M, Place
from georoute.routing.router import Router
from georoute.routing.trip import LEG_ARC, LEG_END, LEG_START

FEWEST_TRIPS = 30
_MOST_TRIPS = 20_000  # of more, a random sample is used
_FOLDS = 5
_ROUNDS = 3  # of routing and fitting; new speeds lead to new routes
_SMOOTH_S = 5.0  # errors count by their size, except below this, where by their square
_PULL = 30.0  # of each class towards the common factor: worth about this many trips
_FASTEST_KMH = 130.0  # no road is made faster than this
_FACTORS = np.log([0.2, 10.0])
MODELS = ("uncalibrated roads", "constant", "straight line", "roads, one factor", "calibrated")
_UNCALIBRATED, _CONSTANT, _STRAIGHT_LINE, _ONE_FACTOR, _CALIBRATED = range(len(MODELS))


@dataclass(frozen=True)
class Calibration:
    """The answer of `calibrate`.

    Attributes
    ----------
    city
        A copy with the fitted times.
    summary
        A dict for JSON: the `mode`; the numbers of `rows`, of `trips` used and of those
        `rejected` by reason; `start_up_s` in seconds; `classes`, with each one's km/h
        before and after; `held_out`, the errors in seconds of this and simpler models on
        trips that they were not fitted to; and `gain_over_straight_line_s`, with its 95%
        interval.
    rejected
        The rows that were set aside, with their reasons.
    """

    city: City
    summary: CalibrationSummary
    rejected: pd.DataFrame


def calibrate(
    city: City, trips: TableSource, *, mode: str | None = None, seed: int = 0, **format: object
) -> Calibration:
    """Fit a start-up time and a speed for each class of road to observed trips.

    The fit has the least absolute error, so outliers do not drag it and its median error is
    0.

    Parameters
    ----------
    city
        The roads.
    trips
        A file, several, or a table with each trip's two ends and its duration: such as
        `from_lon`, `from_lat`, `to_lon` and `to_lat` in degrees, and `seconds`.
    mode
        The travel mode in which they were driven; by default the city's first. The other
        modes' speeds change by the same factors.
    seed
        For the split into fitted and held-out trips, and the sample of over 20,000.
    **format
        How to read the file, where that is not found unaided. `from_lon`, `from_lat`,
        `to_lon` and `to_lat` name columns, and so do `seconds`, `minutes`, or `departed`
        with `arrived`. `crs`, `axis_order`, `sheet`, `where`, `encoding`, `decimal`,
        `date_order` and `timezone` are as for `read_calls`.

    Returns
    -------
    Calibration
        The calibrated city, a summary of the fit, and the rows that were set aside.

    Raises
    ------
    GeorouteError
        If the trips cannot be read, fewer than 30 are usable, the seed is negative, or the mode
        does not exist.
    """
    if seed < 0:
        raise InputError(f"seed should be 0 or more, not {seed}.")
    router = router_of(city)
    row = router.network.mode_index(mode)
    read = read_trips(trips, validate(TripFormat, format, "calibrate"), city)
    ledger = read.ledger
    origins, ends = (
        router.snapper.nearest(np.nan_to_num(lonlat))
        for lonlat in (read.origins, read.destinations)
    )
    far = np.maximum(origins.off_road_m, ends.off_road_m) > FAR_M
    if far[ledger.good].all():
        lonlat, places = (
            (read.origins, origins)
            if origins.off_road_m[ledger.good].max() > FAR_M
            else (read.destinations, ends)
        )
        raise InputError(
            router.snapper.explain_far(
                lonlat[ledger.good], places[ledger.good], FAR_M, ledger.table.source
            )
        )
    ledger.reject(far, f"over {FAR_M:g} m from any road")
    ledger.reject(
        ~(router.connected[origins.segment] & router.connected[ends.segment]), "cut off by closures"
    )
    apart = router.parts[origins.segment] != router.parts[ends.segment]
    ledger.reject(apart, "no road leads there and back")
    ledger.reject((origins.rows == ends.rows).all(axis=1), "ends where it starts")
    note(ledger.summary())
    used = np.random.default_rng(seed).permutation(np.flatnonzero(ledger.good))[:_MOST_TRIPS]
    if len(used) < FEWEST_TRIPS:
        raise InputError(
            f"{ledger.table.source} has {len(used)} usable trips; a fit needs {FEWEST_TRIPS} or "
            "more."
        )

    sample = _Sample(
        router,
        row,
        list(zip(origins[used].tolist(), ends[used].tolist(), strict=True)),
        read.seconds[used],
    )
    start_up, factors, fitted = sample.fit(np.arange(len(used)), _ROUNDS)
    errors = sample.held_out_errors(distance_m(read.origins[used], read.destinations[used]))
    summary: CalibrationSummary = {
        "mode": router.network.modes[row],
        "trips": len(used),
        "rows": ledger.total,
        "rejected": ledger.counts(),
        "start_up_s": start_up,
        "classes": sample.by_class(fitted),
        "held_out": [
            {
                "model": name,
                "mean_absolute_error_s": float(np.abs(e).mean()),
                "median_error_s": float(np.median(e)),
            }
            for name, e in zip(MODELS, errors, strict=True)
        ],
        "gain_over_straight_line_s": _gain(
            np.abs(errors[_STRAIGHT_LINE]) - np.abs(errors[_CALIBRATED])
        ),
    }

    def calibrated(roads: Router) -> Router:
        return retimed(roads, fitted if roads is router else _scaled(roads, start_up, factors))

    return Calibration(rerouted(city, calibrated, calibration=summary), summary, ledger.rejected())


class _Routed(NamedTuple):
    seconds: Floats  # [trip, class of road]
    fixed_s: Floats  # of each trip: off the road, and turning round
    metres: Floats  # of all trips, on each class


class _Sample:
    def __init__(
        self, router: Router, mode: int, trips: list[tuple[Place, Place]], seconds: Floats
    ) -> None:
        self._router, self._mode, self._trips, self._seconds = router, mode, trips, seconds
        self._parts, self._fixed, _ = self._routed(router)

    def fit(self, rows: Ints, rounds: int) -> tuple[float, Floats, Router]:
        """The start-up time, a factor on each class's times, and the roads with both."""
        parts, fixed, router = self._parts, self._fixed, self._router
        for done in range(1, rounds + 1):
            start_up, factors = _least_absolute(parts[rows], (self._seconds - fixed)[rows])
            router = _scaled(self._router, start_up, factors)
            if done < rounds:
                parts, fixed, _ = self._routed(router)
                parts = parts / factors
        return start_up, factors, router

    def held_out_errors(self, straight_m: Floats) -> Floats:
        """Predicted less observed seconds as [model, trip], by fits that have not seen it."""
        driving, observed = self._parts.sum(axis=1), self._seconds
        predicted = np.empty((len(MODELS), len(observed)))
        predicted[_UNCALIBRATED] = (
            driving + self._fixed + self._router.network.start_up_s[self._mode]
        )
        for fold in range(_FOLDS):
            held = np.arange(len(observed)) % _FOLDS == fold
            predicted[_CONSTANT, held] = np.median(observed[~held])
            for model, x in (
                (_STRAIGHT_LINE, straight_m / 10),
                (_ONE_FACTOR, driving + self._fixed),
            ):
                start_up, (slope,) = _least_absolute(x[~held, None], observed[~held], bounded=False)
                predicted[model, held] = start_up + slope * x[held]
            start_up, _, router = self.fit(np.flatnonzero(~held), 2)
            parts, fixed, _ = self._routed(router)
            predicted[_CALIBRATED, held] = (start_up + parts.sum(axis=1) + fixed)[held]
        errors: Floats = predicted - observed
        return errors

    def by_class(self, fitted: Router) -> list[ClassSpeeds]:
        """Mean speeds of each class that the trips use, with the kilometres they drove on it."""
        network, driven = fitted.network.plain(), self._routed(fitted).metres
        legal = network.arc_is_legal
        kind = network.segment_class[network.arc_segment[legal]]
        metres = np.bincount(kind, network.segment_metres[network.arc_segment[legal]])
        before, after = (
            np.bincount(kind, roads.arc_seconds[self._mode, legal])
            for roads in (self._router.network.plain(), network)
        )
        return [
            {
                "class": network.classes[i],
                "km": float(driven[i] / 1000),
                "kmh_before": float(3.6 * metres[i] / before[i]),
                "kmh_after": float(3.6 * metres[i] / after[i]),
            }
            for i in np.argsort(-driven)
            if driven[i]
        ]

    def _routed(self, router: Router) -> _Routed:
        network, classes = router.network, len(router.network.classes)
        navigator = router.navigator(network.modes[self._mode])
        driving_s = network.arc_driving_s[self._mode]
        parts, fixed, metres = (
            np.zeros((len(self._trips), classes)),
            np.zeros(len(self._trips)),
            np.zeros(classes),
        )
        for i, ends in enumerate(self._trips):
            trip = navigator.trip(*ends)
            assert trip is not None, "trips that are cut off were set aside"
            kind = network.segment_class[trip.segments]
            share = np.abs(trip.legs[:, LEG_END] - trip.legs[:, LEG_START])
            arcs = trip.legs[share > 0, LEG_ARC].astype(int)
            parts[i] = np.bincount(kind[share > 0], share[share > 0] * driving_s[arcs], classes)
            fixed[i] = trip.seconds - parts[i].sum()
            metres += np.bincount(kind, np.diff(trip.metres_so_far), classes)
        return _Routed(parts, fixed, metres)


def _scaled(router: Router, start_up: float, factors: Floats) -> Router:
    network = router.network.plain()
    seconds = network.arc_seconds * factors[network.segment_class[network.arc_segment]]
    fastest = 3.6 * network.segment_metres[network.arc_segment] / _FASTEST_KMH
    seconds = np.maximum(seconds, np.minimum(fastest, network.arc_seconds))
    start_ups = [start_up] * len(network.modes)
    return Router(
        enforce_rules(replace(network, arc_seconds=in_ticks(seconds), start_up_s=start_ups)),
        index=router.index,
    )


def _least_absolute(parts: Floats, seconds: Floats, bounded: bool = True) -> tuple[float, Floats]:
    """A start-up time of 0 or more and a factor for each column, drawn towards a common one."""
    typical = np.median(np.abs(seconds - np.median(seconds))) + _SMOOTH_S
    pull = np.sqrt(2 * _SMOOTH_S * _PULL * typical)

    def unknowns(x: Floats) -> tuple[float, float, Floats]:
        """The start-up time, and the logarithms of the common factor and of each column's own."""
        return x[0], x[1], x[2:]

    def residuals(x: Floats) -> Floats:
        start_up, common, own = unknowns(x)
        error = start_up + parts @ np.exp(common + own) - seconds
        # Squared, this is the smoothed absolute error.
        soft = error * np.sqrt(2 / (1 + np.sqrt(1 + (error / _SMOOTH_S) ** 2)))
        return np.concatenate([soft, pull * own])

    columns = parts.shape[1]
    low, high = _FACTORS if bounded else (-10, 10)
    bounds = [0, low, *[-2] * columns], [np.inf, high, *[2] * columns]
    start = np.concatenate([[1 + np.median(seconds).clip(0) / 4], np.zeros(columns + 1)])
    _, common, own = unknowns(least_squares(residuals, start, bounds=bounds, x_scale="jac").x)
    factors = np.exp(common + own)
    return max(float(np.median(seconds - parts @ factors)), 0.0), factors


def _gain(saved: Floats) -> Gain:
    mean, low, high = map(float, intervals.mean(saved))
    return {"mean": mean, "low": low, "high": high}

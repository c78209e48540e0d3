"""Fits where and when calls arise to a log of them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from georoute.arrays import Floats, Ints
from georoute.demand import smoothing
from georoute.demand.model import HOUR_S, WEEK_HOURS, Demand
from georoute.demand.spread import street_samples
from georoute.network.geometry import Plane
from georoute.network.snapping import OFF_ROAD_M, Places
from georoute.routing.router import Router

_FOLDS = 5
_CALLS_PER_ZONE = 100
_MOST_HALVINGS = 5
_BUSY_DAY = 10  # calls; in a log with as many a day, an empty day is a gap in the record


class Observed(NamedTuple):
    hours: Ints  # every hour that the log covers, counted like simulated time
    missing_days: int


def observed_hours(times: Floats) -> Observed:
    hour = (times // HOUR_S).astype(int)
    days = np.unique(hour // 24)
    hours = np.arange(days[0] * 24, days[-1] * 24 + 24)
    if len(times) < _BUSY_DAY * len(days):
        return Observed(hours, 0)
    # A log may begin or end within a day. A short silence there is chance; a long one is not.
    silence = 8 * 24 * len(days) // len(times) + 1
    first = hour.min() if hour.min() - hours[0] > silence else hours[0]
    last = hour.max() if hours[-1] - hour.max() > silence else hours[-1]
    hours = hours[(hours >= first) & (hours <= last) & np.isin(hours // 24, days)]
    return Observed(hours, int(days[-1] - days[0] + 1 - len(days)))


def fit_demand(router: Router, times: Floats, places: Places) -> Demand:
    """`times` are local, in seconds from some Monday at midnight; `places` are the calls' own."""
    samples, homes = street_samples(router)
    spot, hour = samples.holding(places), (times // HOUR_S).astype(int)
    # A call in the study area may be nearest to a road just outside it.
    pieces = np.union1d(np.flatnonzero(homes), spot)
    spots, homes = samples.places[pieces], np.where(homes > 0, homes, 1e-3)[pieces]
    spot = np.searchsorted(pieces, spot)
    hours = observed_hours(times).hours
    days = np.unique(hour // 24)

    def fitted(
        model: Callable[..., Floats],
        count: Callable[[Ints, Ints], Floats],
        held_out: Callable[[Floats], tuple[Floats, Floats | float]],
        choices: tuple[tuple[float, ...], ...],
    ) -> Floats:
        """`count` sums up some calls and hours; `held_out` makes counts and exposure of that."""
        folds = []
        for fold in range(min(_FOLDS, len(days)) if len(days) > 1 else 0):
            calls, watched = (
                np.searchsorted(days, h // 24) % _FOLDS == fold for h in (hour, hours)
            )
            training = count(np.flatnonzero(~calls), hours[~watched])
            folds.append((training, *held_out(count(np.flatnonzero(calls), hours[watched]))))
        settings = smoothing.best_on_held_out(model, folds, *choices)
        return model(count(np.arange(len(hour)), hours), *settings)

    def by_hour(calls: Ints, watched: Ints) -> Floats:
        return np.array(
            [np.bincount(h % WEEK_HOURS, None, WEEK_HOURS) for h in (hour[calls], watched)], float
        )

    def by_spot(calls: Ints, _: Ints) -> Floats:
        return np.bincount(spot[calls], minlength=len(homes)).astype(float)

    def by_zone(calls: Ints, _: Ints) -> Floats:
        cell = hour[calls] % WEEK_HOURS * zones + zone[spot[calls]]
        return np.bincount(cell, minlength=WEEK_HOURS * zones).reshape(-1, zones).astype(float)

    def as_shares(counts: Floats) -> tuple[Floats, float]:
        return counts, 0.0  # shares add up to 1 whatever the settings

    lonlat = router.lonlat(spots)
    xy = Plane(lonlat).xy(lonlat)
    rates = fitted(
        smoothing.weekly_rates, by_hour, lambda seen: (seen[0], seen[1]), smoothing.RATE_CHOICES
    )
    smoother = smoothing.SpotSmoother(xy, homes)
    weights = fitted(smoother, by_spot, as_shares, smoother.CHOICES)
    halvings = int(np.clip(np.log2(len(hour) / _CALLS_PER_ZONE), 0, _MOST_HALVINGS))
    zone = smoothing.split_evenly(xy, weights, halvings)
    zones = int(zone.max()) + 1
    shares = fitted(smoothing.zone_shares, by_zone, as_shares, smoothing.ZONE_CHOICES)

    # A call lies as far from its road as those recorded there did.
    rows = spots.rows.copy()
    usual = np.median(places.off_road_m)
    rows[:, OFF_ROAD_M] = (np.bincount(spot, places.off_road_m, len(rows)) + usual) / (
        by_spot(np.arange(len(spot)), hours) + 1
    )
    share = weights / np.bincount(zone, weights)[zone]
    return Demand(Places(rows), samples.span[pieces], share, zone, rates[:, None] * shares)

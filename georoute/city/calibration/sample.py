"""The observed trips that a city's roads can explain."""

from typing import NamedTuple

import numpy as np

from georoute.arrays import Floats, Ints
from georoute.city.calibration.effects import UNKNOWN_HOUR
from georoute.city.calibration.regression import ObservedTrips
from georoute.city.calibration.routes import Journeys
from georoute.city.scaling import USUAL
from georoute.errors import InputError, note
from georoute.inputs.trips import Trips
from georoute.inputs.values.week import HOUR_S, WEEK_HOURS
from georoute.network.geometry import distance_m
from georoute.network.snapping import FAR_M, Places
from georoute.routing.router import Router

FEWEST_TRIPS = 30
MOST_TRIPS = 200_000  # of more, a random sample is used
_STUCK = 10  # times the city's seconds


class TripSample(NamedTuple):
    journeys: Journeys
    observed: ObservedTrips
    period: Ints
    day: Floats
    straight_m: Floats


def sample_of(router: Router, mode: int, trips: Trips, rng: np.random.Generator) -> TripSample:
    """The others are set aside in the ledger of the `trips`."""
    ledger, (origins, ends) = trips.ledger, _on_roads(router, trips)
    navigator, long = router.navigator(router.network.modes[mode]), trips.seconds > HOUR_S
    is_stuck = np.zeros(len(long), bool)
    for row in np.flatnonzero(long & ledger.good):
        usual_s = navigator.times(origins[row : row + 1], ends[row : row + 1]).item()
        is_stuck[row] = trips.seconds[row] > _STUCK * usual_s
    ledger.reject(is_stuck, f"over an hour, and over {_STUCK} times as long as the route takes")
    note(ledger.summary())
    used = np.flatnonzero(ledger.good)
    if len(used) < FEWEST_TRIPS:
        raise InputError(
            f"{ledger.table.source} has {len(used)} usable trips; a fit needs {FEWEST_TRIPS} or "
            "more."
        )
    if len(used) > MOST_TRIPS:
        note(f"Of the {len(used):,} usable trips, a random sample of {MOST_TRIPS:,} is fitted.")
        used = rng.choice(used, MOST_TRIPS, replace=False)
    # In an order of their own, so that the order of the rows changes nothing.
    keys = trips.seconds, *trips.origins.T, *trips.destinations.T, *trips.departures
    used = used[np.lexsort([key[used] for key in keys])]
    departures = trips.departures.take(used)
    in_week, in_day = departures.in_week_s // HOUR_S, WEEK_HOURS + departures.in_day_s // HOUR_S
    hour = np.nan_to_num(np.where(np.isnan(in_week), in_day, in_week), nan=UNKNOWN_HOUR).astype(int)
    paces = np.array(router.network.pace_by_hour or np.ones(WEEK_HOURS))
    paces = np.concatenate([paces, paces.reshape(7, 24).mean(axis=0), [1]])
    period = _periods(router, departures.in_week_s)
    return TripSample(
        Journeys(router, mode, origins[used], ends[used], period),
        ObservedTrips(trips.seconds[used], hour, paces[hour]),
        period,
        departures.day,
        distance_m(trips.origins[used], trips.destinations[used]),
    )


def _on_roads(router: Router, trips: Trips) -> tuple[Places, Places]:
    ledger = trips.ledger
    origins, ends = (
        router.snapper.nearest(np.nan_to_num(lonlat))
        for lonlat in (trips.origins, trips.destinations)
    )
    far = np.maximum(origins.off_road_m, ends.off_road_m) > FAR_M
    if far[ledger.good].all():
        lonlat, places = (
            (trips.origins, origins)
            if origins.off_road_m[ledger.good].max() > FAR_M
            else (trips.destinations, ends)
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
    return origins, ends


def _periods(router: Router, in_week_s: Floats) -> Ints:
    """The number of the period in which each trip departed."""
    number = np.full(len(in_week_s), USUAL)
    for i, period in enumerate(router.periods):
        for start, end in period.spans:
            number[(start <= in_week_s) & (in_week_s < end)] = i
    if router.periods and (undated := int(np.isnan(in_week_s).sum())):
        note(
            f"{undated:,} trips have no date and time of departure, so they are taken to lie "
            "outside the city's periods. Any that lie in one will bend the fit."
        )
    return number

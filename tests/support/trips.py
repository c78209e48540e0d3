"""Invented trips in the test town, from a travel model that is known."""

import numpy as np
import pandas as pd
import shapely
from maps import at

ENDS = ["from_lon", "from_lat", "to_lon", "to_lat"]
START_UP_S = 40


def pace_at(departed):
    """1.4 at 08:00, 0.7 at 20:00."""
    return 1.4 ** np.cos(2 * np.pi * (np.asarray(departed.dt.hour) - 8) / 24)


def slowed(town):
    """Its east and one street of its west are at half speed."""
    east, street = shapely.box(*at(2200, -99), *at(3700, 3700)), [at(0, 1200), at(2000, 1200)]
    town = town.change_speeds(east, factor=0.5)
    return town.change_speeds(shapely.LineString(street), factor=0.5, buffer_m=1)


def journeys(city, count, seed=0):
    """Ends, and departures in four weeks."""
    rng = np.random.default_rng(seed)
    origins, ends = rng.choice(city.node_lonlat, (2, count))
    trips = pd.DataFrame(np.hstack([origins, ends]), columns=ENDS)
    seconds = rng.integers(0, 28 * 86400, count)
    trips["departed"] = pd.Timestamp("2024-01-01") + pd.to_timedelta(seconds, "s")
    return trips[(origins != ends).any(axis=1)].reset_index(drop=True)


def times(city, trips, **options):
    origins, ends = trips[ENDS[:2]].to_numpy(), trips[ENDS[2:]].to_numpy()
    return city.travel_times(origins, ends, **options).diagonal().astype(float)


def in_their_hours(city, trips, **options):
    seconds = np.empty(len(trips))
    for hour, rows in trips.groupby(trips["departed"].dt.strftime("%a %H:00")).indices.items():
        seconds[rows] = times(city.during(hour), trips.iloc[rows], **options)
    return seconds


def driven(town, count, seed=0):
    """With their `seconds` and their true `median`. The start-up varies more than the driving."""
    trips, rng = journeys(town, count, seed), np.random.default_rng([seed, 1])
    driving, luck = (
        times(slowed(town), trips) * pace_at(trips["departed"]),
        rng.normal(size=len(trips)),
    )
    seconds = START_UP_S * np.exp(0.5 * luck) + driving * np.exp(0.08 * luck)
    return trips.assign(seconds=seconds, median=START_UP_S + driving)

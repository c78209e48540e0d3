"""How well does `calibrate` foretell trips that it has not seen, beside gradient boosting?"""

import time
from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd
from common import DATA, MAPS, main, span, table

import georoute as gr
from georoute.network.geometry import distance_m

TRIPS = {
    "Manhattan": ("manhattan/taxi-2016.csv", "start"),
    "Porto": ("porto/taxi-2013.csv", "start"),
    "San Francisco": ("san-francisco/trips.csv", "time"),
}
FOLDS = 5
ORIGIN, DESTINATION = ["from_lon", "from_lat"], ["to_lon", "to_lat"]


def trips_of(name: str) -> tuple[gr.City, pd.DataFrame]:
    """Those of 200 m and more, of 30 s to 90 min, with both ends within 100 m of a road."""
    file, departure = TRIPS[name]
    city, trips = gr.build_city(MAPS[name]), pd.read_csv(DATA / file).dropna()
    trips["departed"] = pd.to_datetime(trips.pop(departure))
    ends = [trips[end].to_numpy() for end in (ORIGIN, DESTINATION)]
    on_roads = np.all([city.snap(end)["off_road_m"] <= 100 for end in ends], axis=0)
    trips = trips[on_roads & (distance_m(*ends) >= 200) & trips["seconds"].between(30, 5400)]
    return city, trips[np.isfinite(times(city, trips))].reset_index(drop=True)


def times(city: gr.City, trips: pd.DataFrame, quantile: float | None = None) -> np.ndarray:
    blocks = (trips[first : first + 500] for first in range(0, len(trips), 500))
    ends = ((block[ORIGIN].to_numpy(), block[DESTINATION].to_numpy()) for block in blocks)
    return np.concatenate([city.travel_times(*own, quantile=quantile).diagonal() for own in ends])


def in_their_hours(city: gr.City, trips: pd.DataFrame) -> np.ndarray:
    """The usual times and the 90th percentiles."""
    found = np.empty((2, len(trips)))
    for hour, rows in trips.groupby(trips["departed"].dt.strftime("%a %H:00")).indices.items():
        during = city.during(hour)
        found[:, rows] = [times(during, trips.iloc[rows], quantile) for quantile in (None, 0.9)]
    return found


def folds_of(trips: pd.DataFrame) -> np.ndarray:
    """Every fifth day; of a single day, every fifth trip."""
    day = pd.factorize(trips["departed"].dt.date, sort=True)[0]
    return (day if day.max() else np.arange(len(trips))) % FOLDS


def boosted(features: np.ndarray, seconds: np.ndarray, fold: np.ndarray, tried: int) -> np.ndarray:
    """Its settings are chosen on one of the other folds."""
    from sklearn.ensemble import HistGradientBoostingRegressor

    def predicted(seen: np.ndarray, unseen: np.ndarray, leaves: int, trees: int) -> np.ndarray:
        model = HistGradientBoostingRegressor(
            loss="absolute_error", learning_rate=0.05, max_iter=trees, max_leaf_nodes=leaves
        )
        return np.exp(model.fit(features[seen], np.log(seconds[seen])).predict(features[unseen]))

    tuning = fold == (tried + 1) % FOLDS
    best = min(
        product((4, 12, 31), (100, 300, 900)),
        key=lambda settings: np.abs(
            predicted(~tuning & (fold != tried), tuning, *settings) - seconds[tuning]
        ).mean(),
    )
    return predicted(fold != tried, fold == tried, *best)


def held_out(name: str) -> list[str]:
    city, trips = trips_of(name)
    fold, seconds, free_flow = folds_of(trips), trips["seconds"].to_numpy(), times(city, trips)
    a, b, when = trips[ORIGIN].to_numpy(), trips[DESTINATION].to_numpy(), trips["departed"].dt
    clock = when.hour + when.minute / 60, when.day_of_week
    features = np.column_stack([a, b, b - a, distance_m(a, b), free_flow, *clock])
    peer, ours, in_hour_90, any_hour, any_hour_90, fitting = *np.empty((5, len(trips))), []
    for tried in range(FOLDS):
        own, start = fold == tried, time.perf_counter()
        calibrated = gr.calibrate(city, trips[~own]).city
        fitting.append(time.perf_counter() - start)
        ours[own], in_hour_90[own] = in_their_hours(calibrated, trips[own])
        any_hour[own], any_hour_90[own] = (times(calibrated, trips[own], q) for q in (None, 0.9))
        peer[own] = boosted(features, seconds, fold, tried)
    errors = [np.abs(own - seconds).mean() for own in (free_flow, any_hour, ours, peer)]
    thirds = pd.Series(seconds <= in_hour_90).groupby(pd.qcut(ours, 3), observed=True).mean()
    return [
        f"{len(trips):,}",
        f"{np.median(free_flow / seconds) - 1:+.0%}",
        *(f"{error:.1f} s" for error in errors),
        f"{errors[2] / errors[3]:.2f}",
        f"{ours.mean() / seconds.mean() - 1:+.1%}",
        f"{(seconds <= any_hour_90).mean():.1%}",
        f"{(seconds <= in_hour_90).mean():.1%}",
        " / ".join(f"{share:.0%}" for share in thirds),
        span(float(np.median(fitting))),
    ]


def errors() -> None:
    figures = [
        *("Trips", "Free-flow against measured, median", "Error: free-flow"),
        *("Error: calibrated, hour not given", "Error: calibrated, in the trip's hour"),
        *("Error: gradient boosting", "Calibrated over boosting", "Mean bias"),
        *("Within the 90th percentile, hour not given", "The same in the trip's hour"),
        *("The same for short / middling / long drives", "One fit"),
    ]
    columns = [[text.replace("-", "−") for text in held_out(name)] for name in TRIPS]
    table("Trips that were held out", ["", *TRIPS], zip(figures, *columns, strict=True))


def many_trips() -> None:
    """Real trips' ends, paired anew and moved a little, with times from the calibrated city."""

    def rows() -> Iterator[list[str]]:
        for name in list(TRIPS)[:2]:
            (city, real), rng, count = trips_of(name), np.random.default_rng(0), 100_000
            trips = real.sample(count, replace=True, random_state=0).reset_index(drop=True)
            trips[DESTINATION] = rng.permutation(trips[DESTINATION].to_numpy())
            trips[ORIGIN + DESTINATION] += rng.normal(0, 0.001, (count, 4))
            trips["departed"] += pd.to_timedelta(rng.integers(0, 20, count), "W")
            true = gr.calibrate(city, real).city
            trips["seconds"] = times(true, trips) * rng.lognormal(0, 0.3, count)
            start = time.perf_counter()
            gr.calibrate(city, trips)
            yield [name, span(time.perf_counter() - start)]

    table("100,000 invented trips", ["Map", "`calibrate`"], rows())


if __name__ == "__main__":
    main(errors, many_trips)

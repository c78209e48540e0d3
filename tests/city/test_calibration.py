"""Fitting speeds to observed trips."""

import numpy as np
import pandas as pd
import pytest
import shapely
from maps import at

import georoute as gr
from georoute.city.model import unchanged


@pytest.fixture(scope="module")
def trips(town):
    """Driven at half speed except on the primary road, after 40 s; with noise and gross errors."""
    everywhere, avenue = (
        shapely.box(*at(-99, -99), *at(3700, 3700)),
        shapely.LineString([at(1600, 0), at(1600, 3600)]),
    )
    true = town.change_speeds(everywhere, factor=0.5).change_speeds(avenue, factor=2, buffer_m=1)
    rng = np.random.default_rng(0)
    origins, ends = rng.choice(town.node_lonlat, (2, 900))
    exact = true.travel_times(origins, ends).diagonal() + 40
    seconds = exact + rng.laplace(0, 8, 900)
    seconds[:60] *= 9
    seconds[60:70] = 0
    return pd.DataFrame(
        np.hstack([origins, ends]), columns=["from_lon", "from_lat", "to_lon", "to_lat"]
    ).assign(seconds=seconds, exact=exact)


def test_the_fit_recovers_start_up_and_speeds_despite_outliers(town, trips, cli, tmp_path):
    town.save(tmp_path / "town.city")
    trips.to_csv(tmp_path / "trips.csv", index=False, sep=";", decimal=",")
    summary = cli("calibrate", "town.city", "trips.csv", "--out", "fitted.city", "--json").json
    assert summary["rejected"]["duration of zero or less"] == 10
    assert summary["start_up_s"] == pytest.approx(40, abs=8)
    factors = {row["class"]: row["kmh_after"] / row["kmh_before"] for row in summary["classes"]}
    assert factors == pytest.approx({"residential": 0.5, "primary": 1}, rel=0.1)
    errors = {row["model"]: row["mean_absolute_error_s"] for row in summary["held_out"]}
    assert (
        errors["calibrated"]
        < errors["roads, one factor"]
        < errors["straight line"]
        < errors["constant"]
    )

    fitted, moving = gr.load_city(tmp_path / "fitted.city"), trips[trips["exact"] > 40]
    origins, ends = moving.iloc[:, :2].to_numpy(), moving.iloc[:, 2:4].to_numpy()
    predicted = fitted.travel_times(origins, ends).diagonal()
    assert np.abs(predicted - moving["exact"]).mean() < 5
    assert fitted.route(origins[0], ends[0]).seconds == pytest.approx(predicted[0], abs=1e-3)
    assert fitted.travel_times(origins[:1])[0, 0] == 0

    log = pd.DataFrame({"time": ["2024-01-13 10:00"], "lon": ends[0, 0], "lat": ends[0, 1]})
    fleet = {"ambulances": 1, "stations": [{"lon": origins[0, 0], "lat": origins[0, 1]}]}
    scenario = {"city": fitted, "demand": {"replay": log}, "fleet": fleet, "travel": {"noise": 0}}
    assert gr.run(scenario).calls["response_s"][0] == pytest.approx(predicted[0], abs=1e-3)


def test_too_few_trips_and_swapped_coordinates(town, trips):
    with pytest.raises(gr.GeorouteError, match="a fit needs 30"):
        gr.calibrate(town, trips[100:110])
    with pytest.raises(gr.GeorouteError, match="swapped"):
        gr.calibrate(town, trips, to_lon="to_lat", to_lat="to_lon")


def test_the_roads_before_a_closure_are_calibrated_too(town, trips, tmp_path):
    """Studies place calls and stations on those, so that a closure moves neither."""
    shut = shapely.box(*at(1500, 1500), *at(1700, 1700))
    gr.calibrate(town.close_roads(shut), trips[100:140]).city.save(tmp_path / "shut.city")
    fitted = gr.load_city(tmp_path / "shut.city")
    before, ends = unchanged(fitted), [at(1600, 1200), at(1600, 2000), at(0, 0), at(3600, 0)]
    assert before.route(*ends[:2]).metres == pytest.approx(800, abs=1)
    assert before.route(*ends[2:]).seconds > 1.5 * town.route(*ends[2:]).seconds
    assert before.close_roads(shut).travel_times(ends) == pytest.approx(
        fitted.travel_times(ends), abs=0.5
    )


def test_a_seed_is_not_negative(town, trips):
    with pytest.raises(gr.GeorouteError, match="seed should be"):
        gr.calibrate(town, trips, seed=-1)

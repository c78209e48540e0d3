"""A calibrated city's places, hours and scatter, and that everything goes by them."""

from itertools import combinations, combinations_with_replacement

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from maps import at, site
from scipy.sparse.csgraph import dijkstra
from servers import ask, points_in_town, serving
from trips import ENDS, START_UP_S, driven, in_their_hours, journeys, times

import georoute as gr
from georoute.routing.hierarchy import model as hierarchies
from georoute.server.served import Served

RUSH = "mon-fri 07:00-09:30"
STATION, SCENE = at(400, 400), at(3200, 2400)
HOMES = pd.DataFrame(points_in_town(40), columns=["lon", "lat"]).assign(weight=np.arange(1, 41))


@pytest.fixture(scope="module")
def fitted(town):
    return gr.calibrate(town, driven(town, 2500).drop(columns="median"))


@pytest.fixture(scope="module")
def city(fitted, tmp_path_factory):
    fitted.city.save(file := tmp_path_factory.mktemp("fitted") / "fitted.city")
    return gr.load_city(file)


@pytest.fixture(scope="module")
def unseen(town):
    return driven(town, 1500, seed=1)


def error(city, trips):
    return np.abs(in_their_hours(city, trips) / trips["median"] - 1).mean()


def chances(city, sites, limits_s):
    """[site, home], by counting the quantiles that arrive within each site's limit."""
    homes, levels = HOMES[["lon", "lat"]], np.linspace(0.005, 0.995, 199)
    seconds = np.array([city.travel_times(sites, homes, quantile=q) for q in levels.tolist()])
    return (seconds <= np.reshape(limits_s, (-1, 1))).mean(axis=0)


def simulated(city, hour, travel=None, calls=1):
    """Responses from STATION to SCENE at that hour of some Tuesdays."""
    days = pd.date_range(f"2024-01-02 {hour:02}:05", periods=calls, freq="7D")
    scenario = {
        "city": city,
        "replications": 1,
        "demand": {"replay": pd.DataFrame({"time": days, "lon": SCENE[0], "lat": SCENE[1]})},
        "fleet": {"ambulances": 1, "stations": [site(400, 400)]},
        "travel": travel or {},
    }
    return gr.run(scenario).calls["response_s"].to_numpy()


def test_places_and_hours_are_recovered(fitted, city, unseen):
    assert fitted.summary["learnt"] == ["road class", "area", "street", "segment", "hour"]
    assert fitted.summary["held_out_days"]
    assert fitted.summary["start_up_s"] == pytest.approx(START_UP_S, abs=10)
    assert error(city, unseen) < 0.03  # the hours alone move times by a fifth on average


@pytest.mark.parametrize("quantile", [0.1, 0.5, 0.9])
def test_unseen_trips_fall_within_their_quantile_with_or_without_the_hour(city, unseen, quantile):
    in_hour = unseen["seconds"] <= in_their_hours(city, unseen, quantile=quantile)
    any_hour = unseen["seconds"] <= times(city, unseen, quantile=quantile)
    assert [in_hour.mean(), any_hour.mean()] == pytest.approx([quantile] * 2, abs=0.03)


def test_the_scatter_shrinks_relative_to_the_length(city, unseen):
    within = unseen["seconds"] <= in_their_hours(city, unseen, quantile=0.9)
    by_length = within.groupby(pd.qcut(unseen["median"], 3), observed=True).mean()
    assert by_length.to_numpy() == pytest.approx(0.9, abs=0.05)


def test_noise_is_not_taken_for_detail(town):
    trips = journeys(town, 150)
    seconds = 1.5 * times(town, trips) * np.random.default_rng(0).lognormal(0, 0.3, len(trips))
    found = gr.calibrate(town, trips.assign(seconds=seconds))
    assert found.summary["learnt"] == ["road class"]
    assert times(found.city.during("tue 08:15"), trips) == pytest.approx(times(found.city, trips))


def test_the_order_of_the_rows_changes_nothing(town):
    trips = driven(town, 200).drop(columns="median")
    one, other = (gr.calibrate(town, own).city for own in (trips, trips[::-1]))
    assert times(one, trips, quantile=0.9).tolist() == times(other, trips, quantile=0.9).tolist()


def test_the_mean_bias_is_that_of_unseen_trips(town):
    """The mean of a lognormal lies above its median by exp(σ² / 2)."""
    trips = journeys(town, 2000)
    seconds = times(town, trips) * np.random.default_rng(0).lognormal(0, 0.5, len(trips))
    summary = gr.calibrate(town, trips[ENDS].assign(seconds=seconds)).summary
    assert summary["mean_bias"] == pytest.approx(np.exp(-0.125) - 1, abs=0.025)


def test_an_hour_costs_no_hierarchy_and_is_searched_exactly(city, monkeypatch):
    monkeypatch.setattr(hierarchies, "contract", None)
    rush, points = city.during("tue 08:15"), points_in_town(20)
    assert rush.node_times(None) == pytest.approx(dijkstra(rush.to_scipy()), rel=1e-5)
    assert rush.travel_distances(points) == pytest.approx(city.travel_distances(points), abs=0.1)
    for quantile in (None, 0.9):
        routed = [rush.route(points[0], end, quantile=quantile).seconds for end in points]
        assert rush.travel_times(points, quantile=quantile)[0] == pytest.approx(routed, rel=1e-5)


def test_calibrating_again_does_not_count_the_hours_twice(city, unseen):
    again = gr.calibrate(city, unseen.drop(columns="median")).city
    assert error(again, unseen) < 0.03


def slow_avenues():
    lines = [shapely.LineString([at(x, 0), at(x, 3600)]) for x in (0, 400, 1600, 3200)]
    return gpd.GeoDataFrame({"kmh": [10] * 4}, geometry=lines, crs=4326)


def test_trips_that_match_a_city_with_a_period_leave_it_as_it_is(town):
    rush, trips = town.with_speeds(slow_avenues(), RUSH), journeys(town, 800)
    clock = trips["departed"].dt.hour + trips["departed"].dt.minute / 60
    inside = (trips["departed"].dt.day_of_week < 5) & (clock >= 7) & (clock < 9.5)
    seconds = np.where(inside, times(rush.during(RUSH), trips), times(rush, trips))
    after = gr.calibrate(rush, trips.assign(seconds=seconds)).city
    for moment in ("tue 08:15", "tue 09:45", "sun 03:00"):
        before = times(rush.during(moment), trips)
        assert times(after.during(moment), trips) == pytest.approx(before, rel=0.005, abs=0.5)
    with pytest.warns(gr.GeorouteWarning, match="outside the city's periods"):
        gr.calibrate(rush, trips[ENDS].assign(seconds=seconds)[:50])


def test_a_measured_speed_is_the_mean_of_its_period_whatever_the_hours(fitted, city):
    rush, start_up_s = city.with_speeds(slow_avenues(), RUSH), fitted.summary["start_up_s"]
    ends = at(400, 0), at(400, 100)
    assert rush.during(RUSH).route(*ends).seconds == pytest.approx(start_up_s + 36, abs=0.2)
    flat = {"speed_by_hour": [1] * 24, "noise": 0}
    as_measured = rush.during(RUSH).route(*ends).seconds
    log = pd.DataFrame({"time": ["2024-01-02 08:00"], "lon": ends[1][0], "lat": ends[1][1]})
    fleet = {"ambulances": 1, "stations": [site(400, 0)]}
    study = gr.run({"city": rush, "demand": {"replay": log}, "fleet": fleet, "travel": flat})
    assert study.calls["response_s"][0] == pytest.approx(as_measured, abs=0.1)


def test_a_simulation_draws_the_quantiles_of_each_hour(city):
    responses = simulated(city, 8, calls=400)
    for quantile in (0.1, 0.5, 0.9):
        limit = city.during("tue 08:05").route(STATION, SCENE, quantile=quantile).seconds
        assert (responses <= limit).mean() == pytest.approx(quantile, abs=0.05)


def test_a_scenarios_own_keys_take_the_place_of_hours_and_scatter(fitted, city):
    start_up_s, usual = fitted.summary["start_up_s"], city.route(STATION, SCENE).seconds
    at_night = city.during("tue 20:05").route(STATION, SCENE).seconds
    assert simulated(city, 20, {"noise": 0}, 3) == pytest.approx(at_night, abs=0.01)
    assert simulated(city, 20, {"mode": {"siren": {"noise": 0}}}) == pytest.approx(
        at_night, abs=0.01
    )
    halved = simulated(city, 20, {"noise": 0, "speed_by_hour": [0.5] * 24})
    assert halved == pytest.approx(2 * usual - start_up_s, abs=0.01)


def test_bands_at_a_quantile_hold_the_homes_that_the_matrix_puts_in_time(city):
    sites, homes = [STATION, SCENE], HOMES[["lon", "lat"]]
    bands = gr.isochrones(city, sites, 4, weights=HOMES, quantile=[0.9, 0.2])
    for band in bands.itertuples():
        in_time = city.travel_times(sites, homes, quantile=band.quantile).min(axis=0) <= 240
        assert band.population == HOMES["weight"][in_time].sum()
    assert bands["quantile"].tolist() == [0.2, 0.9]
    assert bands["area_km2"][0] > 1.2 * bands["area_km2"][1]
    assert "Probability of arriving within 4 min" in gr.plot(city, bands).texts[0].get_text()


def test_the_expected_share_with_delays_depths_and_single_sites(city):
    sites = pd.DataFrame([site(400, 400), site(1600, 2000), site(3200, 2400)]).assign(
        delay_s=[0, 60, 60]
    )
    chance = chances(city, sites[["lon", "lat"]], 360 - sites["delay_s"].to_numpy())
    share = HOMES["weight"].to_numpy() / HOMES["weight"].sum()
    together = gr.isochrones(city, sites, 6, weights=HOMES, at_least=[1, 2, 4])["expected_share"]
    assert together.tolist() == pytest.approx([*np.sort(chance, 0)[[2, 1]] @ share, 0], abs=0.005)
    apart = gr.isochrones(city, sites, 6, weights=HOMES, each=True)["expected_share"]
    assert apart.to_numpy() == pytest.approx(chance @ share, abs=0.005)


@pytest.mark.parametrize(("model", "busy"), [("maximal-covering", 0), ("mexclp", 0.3)])
def test_covering_by_probability_is_as_good_as_enumeration(city, model, busy):
    candidates = np.array(points_in_town(9, seed=3))
    chance, weights = chances(city, candidates, 240), HOMES["weight"].to_numpy()

    def expected(rows):
        return (1 - busy) * busy ** np.arange(3) @ -np.sort(-chance[list(rows)], 0) @ weights

    best = max(
        map(expected, (combinations_with_replacement if busy else combinations)(range(9), 3))
    )
    found = gr.choose_sites(
        city, model, 3, candidates=candidates, weights=HOMES, minutes=4, probabilistic=True
    )
    rows = [np.abs(candidates[:, 0] - lon).argmin() for lon in found.sites["lon"]]
    assert expected(np.repeat(rows, found.sites["ambulances"])) >= 0.99 * best
    assert found.summary["objective"] == pytest.approx(best, rel=0.02)
    assert found.summary["bound"] >= found.summary["objective"]
    nearest = chance[rows].max(axis=0) @ weights / weights.sum()
    assert found.summary["expected_share"] == pytest.approx(nearest, abs=0.005)


def test_set_covering_at_a_quantile_reaches_every_home_that_surely(city):
    sites = gr.choose_sites(city, "set-covering", weights=HOMES, minutes=5, quantile=0.9).sites
    assert city.travel_times(sites, HOMES[["lon", "lat"]], quantile=0.9).min(axis=0).max() <= 300


def test_the_server_takes_an_hour_and_a_quantile(city):
    points = points_in_town(3)
    wanted = city.during("tue 08:15").travel_times(points, quantile=0.9)
    with serving(Served(city)) as url:
        ask(url, "table", points, period="tue 20:00", quantile=0.9)
        table, route = (
            ask(url, service, points, period="tue 08:15", quantile=0.9)
            for service in ("table", "route")
        )
        assert ask(url, "route", points, quantile=90)["code"] == "InvalidQuery"
    assert np.array(table["durations"]) == pytest.approx(wanted, abs=0.06)
    assert route["routes"][0]["duration"] == pytest.approx(wanted[0, 1] + wanted[1, 2], abs=0.11)


def test_what_cannot_have_a_quantile_says_why(town, city):
    for work, words in (
        (lambda: town.travel_times([STATION], quantile=0.9), "georoute calibrate"),
        (lambda: gr.isochrones(town, [STATION], quantile=0.9), "georoute calibrate"),
        (lambda: city.travel_times([STATION], quantile=90), "0.9 for the 90th"),
        (lambda: gr.isochrones(city, [STATION], metres=500, quantile=0.9), "by metres"),
        (lambda: gr.isochrones(city, [STATION], quantile=[0.5, 0.9], each=True), "one quantile"),
        (lambda: gr.choose_sites(city, k=2, probabilistic=True), "give a quantile"),
        (lambda: city.during("rush"), "Give a moment"),
    ):
        with pytest.raises(gr.GeorouteError, match=words):
            work()
    assert "expected_share" not in gr.isochrones(town, [STATION])


def test_commands_say_once_that_times_are_free_flow_unless_they_are_not(cli, town, city):
    town.save("plain.city")
    city.save("fitted.city")
    for command, *flags in (
        ("route", "--from={},{}".format(*STATION), "--to={},{}".format(*SCENE)),
        ("matrix", "--sources", "hospitals", "--out", "times.csv"),
        ("reach", "--sites", "hospitals", "--json"),
        ("cells", "--sites", "hospitals"),
        ("site", "-k", 1),
    ):
        plain, fitted = (cli(command, name, *flags) for name in ("plain.city", "fitted.city"))
        assert [(own.out + own.err).count("free-flow") for own in (plain, fitted)] == [1, 0]
    cli("matrix", "fitted.city", "--sources", "hospitals", "--quantile", 0.9, "--out", "times.npy")
    assert np.load("times.npy") == pytest.approx(city.travel_times(city.hospitals, quantile=0.9))

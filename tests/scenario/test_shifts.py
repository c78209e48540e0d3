"""Stations and posts suit the crews that are on duty together."""

from itertools import product

import numpy as np
import pytest
from maps import at, site
from runs import model_of

import georoute as gr

SITES = [
    dict(zip(("lon", "lat"), at(x, y), strict=True)) for x, y in product((0, 1600, 3600), repeat=2)
]


def day_and_night(day_hours, day=6, night=2):
    return [
        {"ambulances": day, "start": "07:00", "hours": day_hours},
        {"ambulances": night, "start": "19:00", "hours": 12},
    ]


@pytest.mark.slow
@pytest.mark.parametrize("stations", ["optimize", SITES])
def test_a_handover_of_some_minutes_leaves_the_night_as_it_was(scenario, stations):
    policies = [{"redeploy": rule} for rule in ("home", "static", "multi-period", "balanced")]
    scenario |= {"days": 14, "policy": policies, "demand": {"calls_per_day": 12}}

    def at_night(fleet):
        calls = gr.run(scenario, changes={"fleet": fleet | {"stations": stations}}).calls
        night = calls[(calls["hour"] >= 21) | (calls["hour"] < 6)]
        return night.groupby("policy", sort=False)["driving_s"].mean().to_numpy()

    apart, overlapping = (at_night({"shift": day_and_night(hours)}) for hours in (12, 12.25))
    assert overlapping == pytest.approx(apart, rel=0.02)
    assert overlapping == pytest.approx(at_night({"ambulances": 2}), rel=0.06)


@pytest.mark.parametrize("day_hours", [12, 12.25])
@pytest.mark.parametrize("counts", [[3, 0, 3], [4, 1, 3]])
def test_stations_own_ambulances_are_those_of_the_day_or_of_all_shifts(scenario, counts, day_hours):
    stations = [site | {"ambulances": n} for site, n in zip(SITES[::4], counts, strict=True)]
    fleet = {"stations": stations, "shift": day_and_night(day_hours)}
    homes = [crew.station for crew in model_of(scenario, {"fleet": fleet}).area.crews]
    assert np.bincount(homes[: sum(counts)], minlength=3).tolist() == counts


def test_no_station_ever_holds_more_than_its_capacity(scenario):
    shifts = [{"ambulances": 3, "start": f"{hour:02}:00", "hours": 9} for hour in (0, 8, 16)]
    shifts[2]["hours"] = 8
    for stations in ("optimize", SITES[:6]):
        fleet = {"stations": stations, "station_capacity": 1, "shift": shifts}
        area = model_of(scenario, {"fleet": fleet}).area
        for together, _ in area.lineups:
            assert len({area.crews[i].station for i in together}) == len(together)


def test_als_crews_get_the_stations_that_urgent_calls_need(scenario):
    """The two ALS crews are the last to be named, and work only by day."""
    changes = {
        "fleet": {"ambulances": 5, "bls": 5, "shift": day_and_night(12, 2, 0)[:1]},
        "priority": [{"name": "urgent", "share": 0.5, "needs_als": True}, {"name": "other"}],
    }
    area = model_of(scenario, changes).area
    seconds, weights = area.grid.seconds[: len(area.stations)], area.weights(None)
    pairs = [weights @ np.minimum(a, b) for a, b in product(seconds, repeat=2)]
    als = [crew.station for crew in area.crews if crew.vehicle.name == "ALS"]
    assert weights @ seconds[als].min(axis=0) <= 1.05 * min(pairs)


def test_day_and_night_crews_share_a_bay(scenario):
    shifts = [{"ambulances": 2, "start": start, "hours": 12} for start in ("07:00", "19:00")]
    area = model_of(scenario, {"fleet": {"ambulances": 1, "shift": shifts}}).area
    assert (len(area.crews), len(area.stations), area.peak_fleet) == (5, 3, 3)


def test_a_stations_own_ambulances_and_capacity(scenario):
    stations = [site(0, 0, ambulances=3, capacity=3), site(1600, 1600, ambulances=1, capacity=1)]
    assert [
        crew.station for crew in model_of(scenario, {"fleet.stations": stations}).area.crews
    ] == [
        0,
        0,
        0,
        1,
    ]
    with pytest.raises(gr.GeorouteError, match="room for 4 ambulances, and the fleet needs 5"):
        model_of(scenario, {"fleet.stations": stations, "fleet.ambulances": 5})

"""The optional parts of a real service."""

import geopandas as gpd
import pandas as pd
import pytest
import shapely
from maps import at, site

import georoute as gr


def log_at(place, *times):
    return pd.DataFrame({"time": times, "lon": place[0], "lat": place[1]})


def test_shifts_by_weekday_with_overtime_for_the_job_in_hand(scenario):
    changes = {
        "days": None,
        "replications": 1,
        "demand": {
            "replay": log_at(at(0, 0), "2024-01-05 15:50", "2024-01-06 12:00", "2024-01-11 23:00")
        },
        "fleet": {
            "stations": [site(0, 0)],
            "shift": [{"ambulances": 1, "start": "08:00", "hours": 8, "days": ["Mon", "friday"]}],
        },
        "service": {"on_scene_min": 40, "transport_share": 0},
    }
    study = gr.run(scenario, changes=changes)
    assert (study.calls["response_s"] / 3600).tolist() == pytest.approx([0, 44, 9])
    assert study.summary["overtime_h_per_week"][0] == pytest.approx(0.5)
    assert study.summary["utilisation"][0] == pytest.approx(80 / (16 * 60 + 30))


def test_speeds_change_on_the_hour_even_within_a_trip(town, scenario):
    usual = town.route(at(0, 0), at(3600, 0)).seconds
    changes = {
        "days": None,
        "demand": {
            "replay": log_at(
                at(3600, 0), "2024-01-01 03:00", "2024-01-01 07:58", "2024-01-01 12:00"
            )
        },
        "fleet": {"ambulances": 1, "stations": [site(0, 0)]},
        "travel.speed_by_hour": [1] * 8 + [0.5] * 16,
    }
    assert gr.run(scenario, changes=changes).calls["response_s"][:3].tolist() == pytest.approx(
        [usual, 120 + 2 * (usual - 120), 2 * usual]
    )


def test_noise_changes_the_times_but_not_what_policies_see(scenario):
    changes = {
        "demand.calls_per_day": 2,
        "days": 300,
        "service.on_scene_min": 0,
        "service.transport_share": 0,
    }
    calm, noisy = (
        gr.run(scenario, changes=changes | {"travel.noise": noise}).calls for noise in (0, 0.3)
    )
    ratio = (noisy["response_s"] / calm["response_s"])[calm["free_units"] == 4]
    assert (ratio.mean(), ratio.std()) == pytest.approx((1, 0.3), abs=0.04)
    assert (calm["unit"] == noisy["unit"]).mean() > 0.99


def test_patients_go_to_the_nearest_hospital_that_can_treat_them(scenario):
    hospitals = [
        site(1600, 1600, name="General"),
        site(3600, 3600, name="Trauma", capabilities=["Trauma"]),
    ]
    changes = {
        "hospitals": {"sites": hospitals, "needs": {"trauma": 0.25}},
        "service.transport_share": 0,
        "days": 10,
    }
    shares = (
        gr.run(scenario, changes=changes)
        .calls["hospital"]
        .value_counts(normalize=True, dropna=False)
    )
    assert "General" not in shares and shares["Trauma"] == pytest.approx(0.25, abs=0.04)
    with pytest.raises(gr.GeorouteError, match="no hospital has that capability"):
        gr.run(scenario, changes={"hospitals.needs": {"burns": 0.1}})


def test_priorities_have_their_own_target_and_mode(scenario):
    priorities = [
        {"name": "red", "share": 0.5, "target_min": 1},
        {"name": "green", "target_min": 30, "mode": "normal"},
    ]
    changes = {"priority": priorities, "demand.calls_per_day": 4, "days": 400}
    red, green = gr.run(scenario, changes=changes).by("priority").itertuples()
    assert green.mean_response_s / red.mean_response_s == pytest.approx(1.26, abs=0.07)
    assert red.on_time_share < 0.5 and green.on_time_share == 1


def test_patients_are_saved_if_reached_within_their_time_to_live(scenario):
    study = gr.run(scenario, changes={"service.time_to_live_min": 2})
    assert study.summary["saved_share"][0] == pytest.approx(
        (study.calls["response_s"] <= 120).mean()
    )


def test_calls_cut_off_by_closures_are_reported_and_count_as_late(scenario):
    river = gpd.GeoDataFrame(
        geometry=[shapely.LineString([at(2200, -50), at(2200, 3700)])], crs=4326
    )
    with pytest.warns(gr.GeorouteWarning, match="were cut off by closures"):
        study = gr.run(
            scenario, changes={"travel.closures": river, "hospitals.sites": [site(800, 800)]}
        )
    cut_off = study.calls["status"] == "cut off by closures"
    assert (cut_off == (study.calls["lon"] > at(2200, 0)[0])).all() and not study.calls["on_time"][
        cut_off
    ].any()
    assert study.summary["served"][0] == (~cut_off).sum()


def test_the_balloon_waits_for_the_team_and_for_the_lab(town, scenario):
    changes = {
        "days": None,
        "demand": {"replay": log_at(at(0, 0), "2024-01-01 10:00:00", "2024-01-01 10:00:01")},
        "fleet": {"ambulances": 2, "stations": [site(0, 0)]},
        "hospitals.sites": [site(0, 0)],
        "service.on_scene_min": 1,
        "angioplasty": {"share": 1, "teams": [site(3600, 0), site(3600, 0)], "procedure_min": 50},
    }
    drive = town.route(at(3600, 0), at(0, 0), mode="normal").seconds
    assert gr.run(scenario, changes=changes).calls["balloon_s"][:2].tolist() == pytest.approx(
        [drive, drive + 2999]
    )

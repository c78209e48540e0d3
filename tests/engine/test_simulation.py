"""The simulator against queueing theory, and what must hold in any run."""

import os
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from maps import at
from queues import ONE_POINT, erlang_c
from runs import model_of

import georoute as gr
from georoute.engine.record import Detail
from georoute.policies.registry import BUILT_IN


def queue(town, servers, per_hour, changes):
    """A service without any travel, whose jobs take an hour on average."""
    scenario = {
        "city": town,
        "days": 60_000 / (24 * per_hour) / 10,
        "warmup_hours": 50,
        "demand": {"calls_per_day": 24 * per_hour, "weights": pd.DataFrame(ONE_POINT)},
        "fleet": {"ambulances": servers, "stations": ONE_POINT},
        "hospitals": {"sites": ONE_POINT},
        "service": {"on_scene_min": {"dist": "exponential", "mean": 60}, "transport_share": 0},
    }
    return gr.run(scenario, changes=changes)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("servers", "load", "dispatch"), [(1, 0.5, "nearest"), (3, 2, "nearest"), (8, 6, "auction")]
)
def test_waits_follow_erlang_c(town, servers, load, dispatch):
    study = queue(town, servers, load, {"policy": [{"dispatch": dispatch}]})
    row, waiting = study.summary.iloc[0], erlang_c(servers, load)
    margin = row["mean_response_high_s"] - row["mean_response_s"]
    assert row["mean_response_s"] == pytest.approx(
        3600 * waiting / (servers - load), abs=1.5 * margin
    )
    assert margin < 0.15 * row["mean_response_s"]
    assert (study.calls["response_s"] > 0).mean() == pytest.approx(waiting, abs=0.02)
    assert (row["utilisation"], row["km_per_unit_day"]) == (
        pytest.approx(load / servers, rel=0.02),
        0,
    )


@pytest.mark.slow
def test_priorities_follow_cobhams_formula(town):
    by = queue(town, 2, 1.4, {"priority": [{"name": "high", "share": 0.4}, {"name": "low"}]}).by(
        "priority"
    )
    first, busy = 3600 * erlang_c(2, 1.4) / 2 / (1 - 0.28), 0.7
    assert by["mean_response_s"].tolist() == pytest.approx([first, first / (1 - busy)], rel=0.08)


@pytest.mark.slow
def test_the_queue_for_a_handover_bay_follows_pollaczek_and_khinchine(town):
    changes = {"service": {"on_scene_min": 0, "handover_min": 30}, "hospitals.bays": 1}
    assert queue(town, 40, 1.2, changes).summary["mean_handover_wait_s"][0] == pytest.approx(
        0.6 * 1800 / (2 * 0.4), rel=0.06
    )


FEATURES = [
    {
        "service.turnout_min": {"dist": "uniform", "min": 0, "max": 2},
        "service.call_handling_min": {"dist": "exponential", "mean": 2},
    },
    {"service.transport_share": 0.4, "hospitals.bays": 1},
    {
        "fleet.bls": 1,
        "priority": [
            {"name": "a", "share": 0.3, "divert": True, "needs_als": True},
            {"name": "b", "mode": "normal"},
        ],
    },
    {
        "fleet.shift": [
            {"ambulances": 2, "start": "20:00", "hours": 9},
            {"ambulances": 1, "start": "05:00", "hours": 7, "bls": 1},
        ]
    },
    {"travel.speed_by_hour": [1, 0.4] * 12},
    {"angioplasty": {"share": 0.2, "procedure_min": 30}},
    {"fleet.stations": "hospitals", "fleet.station_capacity": 4},
    {"demand.calls_per_day": 400, "warmup_hours": 0},
]


def least_seconds(router, origin, place):
    """Between two places beside one spot of a road, a vehicle need not return to the road."""
    if origin[:2] == pytest.approx(place[:2]):
        return abs(origin.off_road_m - place.off_road_m) / router.network.off_road_speed("siren")
    return router.navigator("siren").times([origin], [place]).item()


@pytest.mark.slow
@settings(max_examples=150 if os.environ.get("FUZZ") else 40)
@given(
    st.integers(0, 999),
    st.sampled_from(list(BUILT_IN["dispatch"])),
    st.sampled_from(list(BUILT_IN["redeploy"])),
    st.sets(st.integers(0, len(FEATURES) - 1)),
)
def test_what_holds_in_any_run(town, seed, dispatch, redeploy, features):
    policy = {"dispatch": dispatch, "redeploy": redeploy} | (
        {"pathway": list(BUILT_IN["pathway"])[seed % 2]} if 5 in features else {}
    )
    scenario = {
        "city": town,
        "days": 0.7,
        "demand": {"calls_per_day": 110},
        "fleet": {"ambulances": 4},
        "policy": [policy],
    }
    model = model_of(scenario, {key: value for i in features for key, value in FEATURES[i].items()})
    calls, detail, router = model.calls(seed), Detail(), model.area.router
    record = model.simulate(0, calls, detail)

    # Every call is reached once, after it was made, and every patient who needs a lab gets one.
    assert sum(isinstance(event, gr.events.ReachedScene) for event, _ in detail.transcript) == len(
        calls
    )
    assert (
        np.diff(
            [calls.time + calls.handling, record.dispatched, record.reached, record.cleared], axis=0
        )
        >= 0
    ).all()
    assert (np.isfinite(record.balloon) == np.equal(calls.need, "angioplasty")).all()
    # No unit has two jobs.
    jobs = pd.DataFrame(
        {"unit": record.unit, "start": record.dispatched, "end": record.cleared}
    ).sort_values("start")
    assert not (jobs["start"] < jobs.groupby("unit")["end"].shift()).any()
    # Each drive begins where the last ended, follows open directions, and outruns no road.
    network = router.network
    directions = set(zip(network.arc_segment.tolist(), network.arc_forward.tolist(), strict=True))
    for crew, drives in zip(model.area.crews, detail.drives, strict=True):
        place = model.area.stations[crew.station].place
        assert all(before.end <= after.start for before, after in pairwise(drives))
        for start, end, trip, progress in drives:
            assert trip.origin == pytest.approx(place, abs=1e-6)
            assert all(
                (segment, to > since) in directions
                for segment, since, to, *_ in trip.legs.tolist()
                if to != since
            )
            place = trip.after(progress)[0]
            assert end - start >= least_seconds(router, trip.origin, place) - 1e-3

    # Keeping the detail changes nothing.
    np.testing.assert_equal(model.simulate(0, calls)._asdict(), record._asdict())

    # Another Coordinator that hears the same events gives the same orders.
    listener = model.policies[0].coordinator(model.area)
    assert all(listener.handle(event) == orders for event, orders in detail.transcript)


def test_one_call_takes_exactly_the_routed_times(town):
    station, scene, hospital = at(0, 1000), at(3000, 3200), at(3200, 2790)
    scenario = {
        "city": town,
        "replications": 1,
        "demand": {
            "replay": pd.DataFrame({"time": ["2024-01-03 10:00"], "lon": scene[0], "lat": scene[1]})
        },
        "fleet": {"ambulances": 1, "stations": [{"lon": station[0], "lat": station[1]}]},
        "service": {
            "call_handling_min": 2,
            "turnout_min": 1,
            "on_scene_min": 10,
            "handover_min": 5,
        },
    }
    study = gr.run(scenario)
    call = study.calls.iloc[0]
    legs = (
        town.route(station, scene),
        town.route(scene, hospital, mode="normal"),
        town.route(hospital, station, mode="normal"),
    )
    assert call["response_s"] == pytest.approx(180 + legs[0].seconds)
    assert call["cleared_s"] == pytest.approx(call["response_s"] + 900 + legs[1].seconds)
    assert (call["hospital"], call["weekday"], call["hour"]) == ("East Hospital", 2, 10)
    assert study.summary["km_per_unit_day"][0] == pytest.approx(
        sum(leg.metres for leg in legs) / 1000
    )


def test_a_returning_unit_is_sent_from_where_it_really_is(town):
    far, near = at(3600, 0), at(2000, 0)
    log = pd.DataFrame(
        [("2024-01-01 00:00:00", *far), ("2024-01-01 00:09:00", *near)],
        columns=["time", "lon", "lat"],
    )
    home = dict(zip(("lon", "lat"), at(0, 0), strict=True))
    scenario = {
        "city": town,
        "replications": 1,
        "demand": {"replay": log},
        "fleet": {"ambulances": 1, "stations": [home]},
        "service": {"on_scene_min": 1, "transport_share": 0},
    }
    first, second = gr.run(scenario).calls["response_s"]
    driven = 8 * (540 - first - 60)  # metres towards home, at 80% of 36 km/h
    assert second == pytest.approx((1600 - driven) / 10, abs=10)

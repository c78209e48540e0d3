"""Cancelled calls, further units, breaks, chosen hospitals and ways of driving."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from maps import at
from queues import ONE_POINT
from runs import Desk, model_of
from scipy.special import softmax

import georoute as gr
from georoute.engine.record import Detail
from georoute.policies.registry import BUILT_IN

WEST, EAST = at(0, 0), at(3600, 0)
HOSPITALS = [
    {"name": name, "lon": at(*xy)[0], "lat": at(*xy)[1]}
    for name, xy in (("Near", (3600, 800)), ("Far", (0, 3600)))
]


def replay(town, *times, **more):
    """One unit in the west, and calls in the east on Monday 1 January."""
    log = pd.DataFrame({"time": [f"2024-01-01 {t}" for t in times], "lon": EAST[0], "lat": EAST[1]})
    return {
        "city": town,
        "replications": 1,
        "demand": {"replay": log.assign(**more)},
        "fleet": {"ambulances": 1, "stations": [{"lon": WEST[0], "lat": WEST[1]}]},
        "hospitals": {"sites": HOSPITALS},
    }


def no_travel(town, calls_per_day, ambulances):
    return {
        "city": town,
        "days": 40,
        "replications": 3,
        "demand": {"calls_per_day": calls_per_day, "weights": pd.DataFrame(ONE_POINT)},
        "fleet": {"ambulances": ambulances, "stations": ONE_POINT},
        "hospitals": {"sites": ONE_POINT},
    }


@pytest.mark.parametrize("minutes", [1, 30])
def test_a_cancelled_call_holds_its_unit_until_then_and_counts_in_no_response(town, minutes):
    changes = {"service": {"cancelled_share": 0.999999, "cancelled_after_min": minutes}}
    study = gr.run(replay(town, "10:00"), changes=changes)
    call, row = study.calls.iloc[0], study.summary.iloc[0]
    assert (call["status"], call["cleared_s"], call["unit"]) == ("cancelled", 60 * minutes, "A1")
    assert (row["calls"], row["cancelled"], row["reassignments_per_unit_day"]) == (0, 1, 0)
    route = town.route(WEST, EAST)
    there = route.metres * min(60 * minutes / route.seconds, 1)
    assert row["km_per_unit_day"] == pytest.approx(2 * there / 1000, rel=0.1)


def test_the_coordinator_takes_a_cancelled_call_off_its_queue_and_its_unit():
    desk = Desk([(0, 0)])
    for number in (1, 2, 3):
        desk.call(number, (number, 4))
    assert desk.tell("CallCancelled", 2) == []
    assert desk.tell("CallCancelled", 1) == [gr.events.StandDown(0), gr.events.Dispatch(0, 3)]
    with pytest.raises(gr.GeorouteError, match="not open"):
        desk.tell("CallCancelled", 2)


def test_the_load_counts_every_unit_priority_and_outcome(town):
    """By Little's law, busy units are the rate of jobs times their length."""
    changes = {
        "service": {
            "on_scene_min": {"transported": 10, "not_transported": 30},
            "transport_share": 0.25,
            "handover_min": 20,
            "cancelled_after_min": 4,
        },
        "priority": [
            {"name": "a", "share": 0.5, "cancelled_share": 0.2, "handover_min": 60},
            {"name": "b", "units_per_call": [0.5, 0.3, 0.2], "further_unit_cancelled_share": 0.5},
        ],
    }
    study = gr.run(no_travel(town, 100, 20), changes=changes)
    a = 0.2 * 4 + 0.8 * (0.25 * 70 + 0.75 * 30)
    b = 30 + 0.7 * (0.5 * 4 + 0.5 * 30)
    assert 20 * study.summary["utilisation"][0] == pytest.approx(50 * (a + b) / 1440, rel=0.025)
    units = study.calls.groupby("priority")["units"].value_counts(normalize=True)
    assert units["b"].sort_index().tolist() == pytest.approx([0.5, 0.3, 0.2], abs=0.02)
    assert units["a"].tolist() == [1]


def test_a_call_is_answered_by_the_first_of_its_units_and_keeps_its_other_luck(scenario):
    scenario |= {"fleet": {"ambulances": 12}, "demand": {"calls_per_day": 10}, "days": 20}
    one = gr.run(scenario).calls
    two = gr.run(scenario, changes={"service.units_per_call": [0, 1]}).calls
    assert two["time_s"].equals(one["time_s"]) and (two["units"] == 2).all()
    assert np.median(two["response_s"] - one["response_s"]) == 0


def test_a_break_waits_for_the_job_and_calls_wait_for_the_break(town):
    scenario = replay(town, "03:50", "04:30") | {"service": {"transport_share": 0}}
    scenario["fleet"]["breaks"] = [{"minutes": 45, "after_hours": 4, "within_hours": 0}]
    first, second = gr.run(scenario).calls.itertuples()
    assert first.cleared_s > 600 and first.dispatch_s == 0
    assert second.time_s + second.dispatch_s == pytest.approx(first.time_s + first.cleared_s + 2700)


def test_time_out_of_service_takes_its_share_of_the_fleet(town):
    changes = {
        "service": {"on_scene_min": 0.001, "transport_share": 0},
        "fleet.breaks": [{"minutes": {"dist": "exponential", "mean": 30}, "every_hours": 2}],
    }
    study = gr.run(no_travel(town, 60, 8), changes=changes)
    assert study.calls["free_units"].mean() == pytest.approx(8 * (1 - 30 / 120), rel=0.02)
    assert study.summary["unit_hours_per_week"][0] == pytest.approx(8 * 168)


def test_hospitals_are_chosen_with_the_chances_of_a_logit(town):
    changes = {"hospitals.preference": {"Far": 5}, "hospitals.detour_min": 4, "replications": 60}
    times = [f"{hour:02}:00" for hour in range(24)]
    calls = gr.run(replay(town, *times), changes=changes).calls
    seconds = town.travel_times([EAST], [(h["lon"], h["lat"]) for h in HOSPITALS], mode="normal")[0]
    chances = softmax(np.log([1, 5]) - seconds / 240)
    assert (calls["hospital"] == "Far").mean() == pytest.approx(chances[1], abs=0.035)


def test_a_replay_can_take_the_hospitals_of_its_log(town):
    times = "01:00", "03:00", "05:00", "07:00"
    scenario = replay(town, *times, hospital=["FAR", "", "Elsewhere", "Far"])
    study = gr.run(scenario, changes={"hospitals.from_log": True})
    assert study.calls["hospital"].tolist() == ["Far", "Near", "Near", "Far"]
    assert any("'Elsewhere'" in note for note in study.notes)


def test_modes_and_slow_areas_set_the_time_of_each_drive(town):
    east = gpd.GeoDataFrame(geometry=[shapely.Point(EAST).buffer(0.002)], crs=4326)
    changes = {
        "travel": {
            "mode": {
                "own": {"like": "siren", "speed": 0.5, "start_up_min": 2},
                "normal": {"speed": 2, "start_up_min": 1},
            },
            "slow": [{"area": east, "factor": 0.8, "start": "07:00", "hours": 2, "days": ["mon"]}],
        },
        "priority": [{"name": "all", "mode": "own"}],
    }
    calls = gr.run(replay(town, "03:00", "08:00"), changes=changes).calls
    out = town.route(WEST, EAST).seconds
    back = town.route(EAST, (HOSPITALS[0]["lon"], HOSPITALS[0]["lat"]), mode="normal").seconds
    assert calls["response_s"].tolist() == pytest.approx([120 + 2 * out, 120 + 2.5 * out])
    transport = calls["at_hospital_s"] - calls["response_s"] - 900
    assert transport.tolist() == pytest.approx([60 + back / 2, 60 + back / 1.6])


@pytest.mark.slow
def test_policies_see_a_modes_speed_as_they_see_slower_roads(scenario, town):
    rules = [("auction", "balanced"), ("parallel-centrality", "dmexclp"), ("nearest", "static")]
    scenario |= {"policy": [{"dispatch": a, "redeploy": b} for a, b in rules], "days": 8}
    scenario |= {"split_gain": False}
    slow_roads = town.change_speeds(shapely.box(*at(-99, -99), *at(3700, 3700)), factor=0.5)
    modes = {"mode": {"siren": {"speed": 0.5}, "normal": {"speed": 0.5}}}
    by_mode, by_road = gr.run(scenario | {"travel": modes}), gr.run(scenario | {"city": slow_roads})
    for column in ("mean_response_s", "km_per_unit_day"):
        assert by_mode.summary[column].tolist() == pytest.approx(by_road.summary[column], rel=0.02)


FEATURES = [
    {
        "service.cancelled_share": 0.3,
        "service.cancelled_after_min": {"dist": "exponential", "mean": 4},
    },
    {"service.units_per_call": [0.6, 0.3, 0.1], "service.further_unit_after_min": 1},
    {"fleet.breaks": [{"minutes": 40, "every_hours": 2}, {"minutes": 30, "after_hours": 1}]},
    {"fleet.shift": [{"ambulances": 2, "start": "02:00", "hours": 3}]},
    {"hospitals.detour_min": 5, "hospitals.bays": 1},
    {"service.turnout_min": 2, "service.turnout_in_vehicle_min": 0.5},
    {
        "fleet.bls": 1,
        "priority": [{"name": "a", "share": 0.3, "divert": True, "needs_als": True}, {"name": "b"}],
    },
    {"angioplasty": {"share": 0.1, "procedure_min": 30}},
    {"demand.calls_per_day": 250},
]


@pytest.mark.slow
@settings(max_examples=60)
@given(
    st.integers(0, 999),
    st.sampled_from(list(BUILT_IN["dispatch"])),
    st.sampled_from(list(BUILT_IN["redeploy"])),
    st.lists(st.booleans(), min_size=len(FEATURES), max_size=len(FEATURES)),
)
def test_what_holds_when_these_meet(town, seed, dispatch, redeploy, wanted):
    scenario = {
        "city": town,
        "days": 0.5,
        "warmup_hours": 0,
        "demand": {"calls_per_day": 100},
        "fleet": {"ambulances": 4},
        "policy": [{"dispatch": dispatch, "redeploy": redeploy}],
    }
    chosen = [feature for feature, has in zip(FEATURES, wanted, strict=True) if has]
    model = model_of(scenario, {key: value for feature in chosen for key, value in feature.items()})
    calls, detail = model.calls(seed), Detail()
    record = model.simulate(0, calls, detail, seed)
    # Every unit that is needed arrives, and none that is not; no unit has two jobs.
    assert (np.isfinite(record.reached) == np.isinf(calls.cancelled_after)).all()
    jobs = pd.DataFrame({"unit": record.unit, "start": record.dispatched, "end": record.cleared})
    jobs = jobs[jobs["unit"] >= 0].sort_values(["start", "end"])
    assert not (jobs["start"] < jobs.groupby("unit")["end"].shift()).any()
    assert record.busy_s + record.in_station_s <= record.duty_s + record.overtime_s + 1e-6
    for unit, drives in enumerate(detail.drives if redeploy == "home" else ()):
        home = model.area.stations[model.area.crews[unit].station].place
        assert not drives or drives[-1].trip.destination == home
    # Another Coordinator, which checks each event, gives the same orders.
    listener = model.policies[0].coordinator(model.area)
    assert all(listener.handle(event) == orders for event, orders in detail.transcript)

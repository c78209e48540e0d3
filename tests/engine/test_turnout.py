"""Turnout from a station and from the vehicle, and the parts of a response."""

import numpy as np
import pandas as pd
import pytest
from maps import at

import georoute as gr

WEST, EAST = at(0, 0), at(3600, 0)


class Shuttle:
    """Keeps idle units driving between their own station and the next."""

    def redeploy(self, state):
        stations = [station.place for station in state.area.stations]
        for unit in state.idle:
            other = stations[np.argsort(state.travel([unit.home], stations)[0])[1]]
            yield unit, other if unit.post == unit.home else unit.home


class GoEast:
    def redeploy(self, state):
        return [(unit, state.area.stations[1].place) for unit in state.idle]


def test_pointless_driving_does_not_win(scenario):
    scenario |= {"days": 7, "replications": 4, "policy": [{}, {"redeploy": Shuttle}]}
    home, shuttle = gr.run(scenario | {"service": {"turnout_min": 2}}).summary.itertuples()
    assert shuttle.verdict != "faster" and shuttle.turnout_change_s == pytest.approx(0, abs=1e-6)
    assert shuttle.away_h_per_unit_day > home.away_h_per_unit_day + 1


def test_a_gain_from_sitting_in_the_vehicle_is_called_turnout(scenario):
    scenario |= {"days": 7, "replications": 4, "policy": [{}, {"redeploy": Shuttle}]}
    study = gr.run(scenario | {"service": {"turnout_min": 4, "turnout_in_vehicle_min": 0}})
    row = study.summary.iloc[1]
    assert row["turnout_change_s"] < 0 and "less turnout" in study.finding
    parts = row[["waiting_change_s", "turnout_change_s", "driving_change_s"]]
    assert parts.sum() == pytest.approx(row["response_change_s"])


@pytest.mark.parametrize(
    ("after_s", "turnout_s", "head_start_s"),
    [(30, 30 + 0.75 * 90, 0), (120, 30, 0), (180, 30, 60), (3600, 120, np.inf)],
)
def test_a_crew_turns_out_for_a_move_and_then_sits_in_its_vehicle(
    town, after_s, turnout_s, head_start_s
):
    """At midnight the only unit is told to move east, where a call then comes in."""
    time = pd.Timestamp("2024-01-01") + pd.Timedelta(seconds=after_s)
    stations = [
        {"lon": lon, "lat": lat, "ambulances": count}
        for (lon, lat), count in ((WEST, 1), (EAST, 0))
    ]
    study = gr.run(
        {
            "city": town,
            "replications": 1,
            "demand": {"replay": pd.DataFrame({"time": [time], "lon": EAST[0], "lat": EAST[1]})},
            "fleet": {"ambulances": 1, "stations": stations},
            "service": {"turnout_min": 2, "turnout_in_vehicle_min": 0.5, "transport_share": 0},
            "policy": [{"redeploy": GoEast}],
        }
    )
    call = study.calls.iloc[0]
    siren, normal = (town.route(WEST, EAST, mode=mode).seconds for mode in town.modes)
    assert call["turnout_s"] == pytest.approx(turnout_s)
    assert call["driving_s"] == pytest.approx(siren * max(1 - head_start_s / normal, 0), abs=5)
    away_s = call["cleared_s"] + (120 + normal if after_s == 3600 else after_s)
    assert study.summary["away_h_per_unit_day"][0] == pytest.approx(away_s / 3600)


def test_the_parts_add_up_to_each_response_also_when_units_are_swapped(scenario):
    changes = {
        "service": {
            "call_handling_min": 1,
            "turnout_min": {"dist": "uniform", "min": 1, "max": 3},
            "turnout_in_vehicle_min": 0.25,
        },
        "policy": [{"dispatch": "auction", "redeploy": "balanced"}],
    }
    study = gr.run(scenario, changes=changes)
    calls = study.calls
    total = calls["dispatch_s"] + calls["turnout_s"] + calls["driving_s"]
    assert total.to_numpy() == pytest.approx(calls["response_s"].to_numpy())
    assert study.summary["reassignments_per_unit_day"][0] > 0
    assert calls["turnout_s"].between(0, 180).all() and (calls["turnout_s"] == 15).any()

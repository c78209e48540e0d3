"""The smallest fleet that meets a target."""

import pandas as pd
import pytest
from islands import streets
from logs import log_of
from maps import Osm, site
from queues import ONE_POINT, erlang_c

import georoute as gr
from georoute.planning.sized import FleetSizes
from georoute.report.fleet_sizes import worth


@pytest.mark.slow
def test_without_travel_the_fleet_is_erlang_cs(town):
    scenario = {
        "city": town,
        "days": 20,
        "replications": 4,
        "demand": {"calls_per_day": 96, "weights": pd.DataFrame(ONE_POINT)},
        "fleet": {"ambulances": 2, "stations": ONE_POINT},
        "service": {"on_scene_min": {"dist": "exponential", "mean": 60}, "transport_share": 0},
    }
    sized = gr.size_fleet(scenario, share=0.8, minutes=0.01)
    assert (
        sized["policies"][0]["ambulances"]
        == next(n for n in range(5, 20) if erlang_c(n, 4) < 0.2)
        == 7
    )
    assert sized["confirmation_seed"] != sized["search_seed"]


@pytest.mark.slow
def test_a_policys_worth_in_ambulances_and_its_stations(cli, town_file, tmp_path):
    policies = '[[policy]]\nredeploy = "stay"\n[[policy]]\nredeploy = "k-medoids"\n'
    (tmp_path / "s.toml").write_text(
        f'city = "{town_file}"\ndays = 4\nreplications = 3\n[demand]\ncalls_per_day = 60\n'
        f"[fleet]\nambulances = 4\n{policies}"
    )
    base, better = cli(
        "size",
        "s.toml",
        "--minutes",
        5,
        "--set",
        "service.transport_share=0.5",
        "--out",
        "stations.csv",
        "--json",
    ).json["policies"]
    assert better["worth_ambulances"] == base["ambulances"] - better["ambulances"] > 0
    assert better["one_fewer"]["on_time_share"] < 0.9 <= better["on_time_share"]
    assert (
        pd.read_csv(tmp_path / "stations.csv").groupby("policy")["ambulances"].sum()[better["name"]]
        == better["ambulances"]
    )


def test_a_target_that_no_fleet_meets_is_said_to_be_so(cli, town_file, tmp_path):
    (tmp_path / "s.toml").write_text(
        f'city = "{town_file}"\ndays = 2\nreplications = 2\n[demand]\ncalls_per_day = 20\n'
        '[fleet]\nambulances = 4\nstations = "hospitals"\n'
    )
    outcome = cli("size", "s.toml", "--minutes", 0.5)
    assert outcome.status == 0 and "not met" in outcome.out and "Add stations" in outcome.out


def test_sizing_on_a_replay_does_not_claim_fresh_calls(scenario):
    changes = {"days": None, "demand": {"replay": log_of(5, 1)}}
    with pytest.warns(gr.GeorouteWarning) as caught:
        sized = gr.size_fleet(scenario, minutes=5, changes=changes)
    assert any("no fresh calls" in str(warning.message) for warning in caught)
    found = sized["policies"][0]
    assert sized["confirmed_on"] == "the same calls"
    assert found["on_time_high_share"] - found["on_time_low_share"] > 0.01


@pytest.mark.slow
def test_sizing_names_a_full_hospital(cli, town_file, tmp_path):
    (tmp_path / "s.toml").write_text(
        f'city = "{town_file}"\ndays = 3\nreplications = 2\ndemand.calls_per_day = 260\n'
        "fleet.ambulances = 10\nhospitals.bays = 1\n"
    )
    outcome = cli("size", "s.toml", "--most", 12)
    assert "Add bays" in outcome.out and "Add stations" not in outcome.out


QUEUE = {
    "days": 14,
    "replications": 3,
    "demand": {"calls_per_day": 48, "weights": pd.DataFrame(ONE_POINT)},
    "service": {"on_scene_min": {"dist": "exponential", "mean": 60}, "transport_share": 0},
    "standard": [{"share": 0.4, "within_min": 0.01}, {"mean_min": 2.5}],
}
ALL_WEEK = {"ambulances": 2, "start": "00:00", "hours": 24}


@pytest.mark.slow
@pytest.mark.parametrize("crews", [{"shift": [ALL_WEEK]}, {"roster": pd.DataFrame([ALL_WEEK])}])
def test_the_hardest_standard_decides_what_is_added_to_the_shifts(town, crews):
    mean_wait_min = {n: 60 * erlang_c(n, 2) / (n - 2) for n in (4, 5)}
    assert erlang_c(3, 2) < 0.6 and mean_wait_min[5] < 2.5 < mean_wait_min[4]
    sized = gr.size_fleet(QUEUE | {"city": town, "fleet": crews | {"stations": ONE_POINT}})
    (found,) = sized["policies"]
    assert (found["ambulances"], found["unit_hours_per_week"]) == (3, 5 * 168)
    assert [own["margin_share"] > 0 for own in found["one_fewer"]["standards"]] == [True, False]
    assert sized["target"] == "the scenario's 2 standards"


def test_a_target_that_is_given_comes_before_the_standards(scenario):
    with pytest.warns(gr.GeorouteWarning, match="not for the standards"):
        sized = gr.size_fleet(scenario | {"standard": [{"mean_min": 0.1}]}, share=0.8)
    assert sized == gr.size_fleet(scenario, share=0.8)


def test_size_says_where_other_fits_fall_short(cli, town_file, tmp_path):
    (tmp_path / "s.toml").write_text(
        f'city = "{town_file}"\ndays = 3\nreplications = 3\ndemand.calls_per_day = 30\n'
        'fleet.shift = [{ ambulances = 4, start = "00:00", hours = 24 }]\n'
        'standard = [{ mean_min = 10 }]\nfit.alternative = [{ "service.turnout_min" = 12 }]\n'
    )
    printed = cli("size", "s.toml").out
    assert all(words in printed for words in ("shifts alone", "some of the fits", "too close"))


def test_minutes_hold_for_priorities_that_are_named_by_numbers(scenario):
    kinds = [{"name": "2", "share": 0.5, "target_min": 0.01}, {"name": "3", "target_min": 0.01}]
    kinds[0]["on_scene_min"] = {
        "transported": {"dist": "exponential", "mean": 5},
        "not_transported": 5,
    }
    scenario |= {"priority": kinds, "demand": {"calls_per_day": 10}}
    assert gr.size_fleet(scenario, minutes=600, most=1)["policies"][0]["on_time_share"] == 1


def test_a_fleet_that_meets_a_mean_says_which_calls_it_leaves_out(build):
    city = build(streets(streets(Osm(), 0, 0), 3000, 0))
    scenario = {"city": city, "days": 2, "replications": 2, "service": {"transport_share": 0}}
    scenario["demand"] = {"calls_per_day": 10}
    scenario["fleet"] = {"ambulances": 1, "stations": [site(0, 0)]}
    with pytest.warns(gr.GeorouteWarning, match="cut off"):
        sized = FleetSizes.model_validate(gr.size_fleet(scenario, mean_minutes=30))
    assert sized.policies[0].ambulances == 1
    assert any("never reached" in sentence for sentence in worth(sized))


def test_a_target_other_than_the_standards_is_said_to_rest_on_one_fit(scenario):
    fits = {"fit.alternative": [{"service.turnout_min": 12}]}
    with pytest.warns(gr.GeorouteWarning, match="own fit alone"):
        gr.size_fleet(scenario, mean_minutes=60, most=1, changes=fits)

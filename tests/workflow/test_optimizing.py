"""`optimize` from a scenario to a folder that `run` takes."""

import json
from itertools import combinations_with_replacement
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from maps import at
from plans import CORNERS, small_service, stations
from runs import model_of

import georoute as gr
from georoute.experiment.folder.output import OPTIMIZATION
from georoute.planning.optimizing import optimizer, simulating
from georoute.planning.posting import trial
from georoute.workflow import optimizing

pytestmark = pytest.mark.slow

IN_FILES = """
city = "../town.osm"
title = "<b>Town</b>"
days = 7
replications = 2
target_min = 3.5
demand = { calls_per_day = 30 }
fleet = { ambulances = 3, stations = { file = "stations.csv" } }
standard = [{ share = 0.3 }]
policy = [{ redeploy = { rule = "own_rule:Home" } }]
optimize = { effort = 0.02 }
"""
RULE = """
class Home:
    moves_only_freed_units = True

    def redeploy(self, state):
        return [(unit, unit.home) for unit in state.freed]
"""


@pytest.fixture
def no_pages(monkeypatch):
    """They and the curve take longer than these small searches."""
    monkeypatch.setattr(optimizer, "_CURVE", ())
    monkeypatch.setattr(optimizing, "_write_pages", lambda *_: None)


def on_time(scenario, changes=None, runs=2):
    model = model_of(scenario, changes)
    return np.mean(np.concatenate([model.run(0, run).calls["on_time"] for run in range(runs)]))


def test_the_command_writes_a_plan_that_runs_from_anywhere(cli, town_file, monkeypatch):
    monkeypatch.setattr(trial, "_WORK", 1)
    Path("study").mkdir()
    Path("town.osm").write_bytes(town_file.read_bytes())
    table = pd.DataFrame(stations()).assign(name=["=1+1", "007", "<i>", "Far"])
    table.assign(ambulances=[0, 0, 0, 3]).to_csv("study/stations.csv", index=False)
    Path("study/own_rule.py").write_text(RULE)
    Path("study/today.toml").write_text(IN_FILES)
    found = cli("optimize", "study/today.toml", "--out", "out/plan", "--json").json
    assert found["verdict"] == "new plan" and found["change"]["late_calls_share"] < -0.2
    assert [own["standards"][0]["verdict"] for own in (found["today"], found["plan"])] == [
        "not met",
        "met",
    ]
    curve = pd.read_csv("out/plan/curve.csv")
    assert len(curve) > 3 and curve["on_time_share"].iloc[-1] > curve["on_time_share"].iloc[0]
    assert pd.read_csv("out/plan/posting-plan.csv").size
    page = Path("out/plan/plan.html").read_text("utf-8")
    assert "&lt;b&gt;Town" in page and "<i>" not in page

    plan = Path("out/plan/scenario.toml").resolve()
    monkeypatch.chdir("study")
    row = gr.run(plan, changes=found["confirmation"]).data["policies"][0]
    assert row["on_time_share"] == pytest.approx(found["plan"]["on_time_share"]["value"])
    assert row["worst_tenth_response_s"] == pytest.approx(found["plan"]["worst_tenth_response_s"])
    assert row["unit_hours_per_week"] == found["plan"]["unit_hours_per_week"] <= 504

    assert cli("optimize", plan, "--out", plan.parent).refused("is an input")
    plan.with_name("roster.xlsx").write_text("mine")
    assert cli("optimize", "today.toml", "--out", plan.parent).refused("roster.xlsx", "changed")


def test_it_is_within_a_hundredth_of_enumeration(town, tmp_path, no_pages):
    scenario = small_service(town) | {"optimize": {"effort": 0.1, "shift": []}}
    fresh = {"seed": 77, "days": 70}

    def share(homes):
        shifts = [{"ambulances": 1, "start": "00:00", "hours": 24, "station": s} for s in homes]
        return on_time(scenario, fresh | {"fleet.shift": shifts}, runs=1)

    best = max(map(share, combinations_with_replacement(CORNERS, 3)))
    assert on_time(gr.optimize(scenario, tmp_path), fresh, runs=1) >= 0.99 * best


def test_a_plan_that_cannot_be_bettered_stands_as_it_is(town, tmp_path, no_pages):
    scenario = small_service(town) | {"fleet": {"ambulances": 1, "stations": stations()[:1]}}
    found = gr.optimize(scenario, tmp_path, changes={"demand.calls_per_day": 8})
    assert found.data["verdict"] == "today's plan" and "today's stands" in found.finding
    assert on_time(found) == on_time(scenario, {"demand.calls_per_day": 8})


def test_neither_workers_nor_an_interruption_change_the_plan(town, tmp_path, no_pages, monkeypatch):
    scenario, run, made = small_service(town), simulating.Model.run, []
    whole = gr.optimize(scenario, tmp_path / "whole", workers=2)

    def counted(model, *numbers):
        made.append(None)
        if len(made) == 12:
            raise KeyboardInterrupt
        return run(model, *numbers)

    monkeypatch.setattr(simulating.Model, "run", counted)
    with pytest.raises(KeyboardInterrupt):
        gr.optimize(scenario, tmp_path / "cut", workers=1)
    saved = sorted((tmp_path / "cut" / OPTIMIZATION.unfinished).glob("*.run"))
    saved[0].write_text("damaged")
    kept = saved[1].stat().st_ino
    (link := tmp_path / "link").hardlink_to(saved[1])

    def check(done, total):
        assert done == total or saved[1].stat().st_ino == link.stat().st_ino == kept

    resumed = gr.optimize(scenario, tmp_path / "cut", workers=1, progress=check)
    assert len(saved) == 11 and resumed.data == whole.data and resumed.roster.equals(whole.roster)
    assert resumed.scenario.read_bytes() == whole.scenario.read_bytes()
    assert not (tmp_path / "cut" / OPTIMIZATION.unfinished).exists()


def test_the_fewest_hours_meet_the_standards_under_every_fit(town, tmp_path, no_pages):
    other = {"fit.demand_factor": 1.1, "fleet.ambulances": 9}
    scenario = small_service(town) | {
        "standard": [{"share": 0.9, "within_min": 6}, {"mean_min": 4.5}],
        "fit": {"alternative": [other]},
    }
    changes = {"optimize.goal": "fewest-hours", "fleet.shift.1.ambulances": 6}
    found = gr.optimize(scenario, tmp_path, changes=changes)
    plan = found.data["plan"]
    hours = plan["unit_hours_per_week"]
    assert hours < 700 and len(found.data["change_by_fit"]) == 2
    assert [(own["fits"], own["fits_met"]) for own in plan["standards"]] == [(2, 2)] * 2
    fewer = {"optimize.goal": "standards", "optimize.unit_hours_per_week": 0.75 * hours}
    missed = gr.optimize(scenario, tmp_path / "fewer", changes=changes | fewer).data["plan"]
    assert min(own["fits_margin_share"] for own in missed["standards"]) < 0
    assert "fleet.ambulances" not in found.scenario.read_text()


def test_a_replay_with_closures_priorities_and_a_dated_roster(town, tmp_path, no_pages):
    kinds = [{"name": "urgent", "share": 0.3, "needs_als": True}, {"name": "routine"}]
    log = gr.simulate_log(small_service(town) | {"priority": kinds, "days": 4})
    first = log["received"].min().floor("D")
    roster = pd.DataFrame({"type": ["ALS", "ALS", "BLS"], "start": first, "hours": 96})
    closed = gpd.GeoDataFrame(geometry=[shapely.box(*at(2100, -50), *at(2300, 50))], crs=4326)
    scenario = small_service(town) | {
        "days": None,
        "demand": {"replay": log},
        "fleet": {"roster": roster.assign(station="Far"), "stations": stations()},
        "priority": kinds,
        "travel": {"closures": closed},
    }
    found = gr.optimize(scenario, tmp_path, changes={"optimize.candidates": "anywhere"})
    today, plan = (found.data[name]["on_time_share"]["value"] for name in ("today", "plan"))
    assert (today, plan) == pytest.approx((on_time(scenario), on_time(found))) and plan > today
    assert found.data["plan"]["unit_hours_per_week"] <= 504
    assert found.data["confirmed_on"] == "the same calls"
    assert json.loads((tmp_path / "plan.json").read_text()) == found.data


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"optimize.keep": ["Wets"]}, "Did you mean 'West'"),
        ({"optimize.goal": "standards"}, r"no \[\[standard\]\]"),
        ({"optimize.fewest_on_duty": 4}, "504 unit-hours .* optimize.fewest_on_duty"),
        ({"optimize.shift": [{"starts": ["7am"]}]}, "time of day"),
        (
            {
                "optimize.goal": "fewest-hours",
                "optimize.unit_hours_per_week": 600,
                "standard": [{"mean_min": 1}],
                "service.call_handling_min": 2,
            },
            "No plan was found that gives a mean",
        ),
    ],
)
def test_what_cannot_be_done_is_said(town, tmp_path, changes, words):
    with pytest.raises(gr.GeorouteError, match=words):
        gr.optimize(small_service(town), tmp_path / "out", changes=changes)
    assert not (tmp_path / "out" / "scenario.toml").exists()

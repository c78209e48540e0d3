"""What a released georoute stored must open whole in every later one. Never rewrite the samples."""

import json
import shutil

import numpy as np
import pytest
from maps import at
from repository import ROOT
from scipy.sparse.csgraph import dijkstra

import georoute as gr
from georoute.city.model import facts_of

FIRST = ROOT / "tests/formats/1"


def test_a_city_of_format_1_answers_as_it_did():
    city = gr.load_city(FIRST / "town.city")
    start, ends = at(100, 0), [at(3600, 3000), at(-300, 0)]
    assert city.travel_times([start], ends)[0] == pytest.approx([575.876, 40.376], abs=0.01)
    normal = city.travel_times([start], ends, mode="normal")[0]
    assert normal == pytest.approx([725.626, 50.626], abs=0.01)
    assert city.route(start, ends[0]).metres == pytest.approx(6900, abs=0.1)
    assert np.array_equal(city.node_times(None), dijkstra(city.to_scipy()))
    assert city.hospitals["name"].tolist() == ["East Hospital", "West Hospital"]
    assert city.stations["name"].tolist() == ["Mid Station"]
    assert city.snap([at(-300, 10)])["road"].tolist() == ["Spur"]
    assert (city.info()["junctions"], city.info()["restrictions_applied"]) == (96, 1)


@pytest.mark.parametrize(("mode", "turn_s", "back_s"), [("siren", 40, 20), ("normal", 120, 110)])
def test_a_city_of_format_2_answers_as_it_did(mode, turn_s, back_s):
    """Its roads take 10 m/s. A siren allows the banned left turn, and 5 m/s the wrong way."""
    city = gr.load_city(ROOT / "tests/formats/2/islands.city")
    start, ends = at(0, -200), [at(-200, 0), at(1300, 0), at(5000, 0)]
    for own, far_s in ((city, 150), (city.during("rush"), 450)):
        times = own.travel_times([start], ends, mode=mode)[0]
        assert times == pytest.approx([turn_s, far_s, np.inf], abs=0.01)
        assert own.node_times(None, mode=mode) == pytest.approx(dijkstra(own.to_scipy(mode=mode)))
    assert city.route(at(0, 200), at(0, 100), mode=mode).seconds == pytest.approx(back_s, abs=0.01)
    scenery = facts_of(city).scenery
    assert scenery.water and [place.name for place in scenery.places] == ["Lakeside"]


def test_results_of_format_1_open_whole_and_are_redrawn(cli, tmp_path):
    folder = shutil.copytree(FIRST / "study", tmp_path / "study")
    study = gr.load_results(folder)
    for stored, opened in zip(
        json.loads((folder / "summary.json").read_text())["policies"],
        study.data["policies"],
        strict=True,
    ):
        assert stored.items() <= opened.items()
    means = study.calls.groupby("policy", sort=False)["response_s"].mean().tolist()
    assert means == pytest.approx([205.603, 190.479], abs=0.001)
    assert study.summary["mean_response_s"].tolist() == pytest.approx(means)
    assert study.by("hour")["calls"].sum() == len(study.calls) == 158
    assert cli("report", folder).status == 0
    page = (folder / "report.html").read_text("utf-8")
    assert "No policy is clearly faster" in page and "<canvas" in page


def test_a_scenario_of_format_1_runs_on_its_city():
    summary = gr.run(FIRST / "scenario.toml").summary
    assert summary["name"].tolist() == ["today", "balanced"]
    assert summary["served"].tolist() == summary["calls"].tolist() != [0, 0]

"""Verdicts on standards, against pandas, SciPy and distributions whose truth is known."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pyarrow as pa
import pytest
import shapely
from maps import at
from runs import model_of
from scipy import stats

import georoute as gr
from georoute.experiment.analysis.standards import judge, least_margin, over_fits, overall
from georoute.scenario.model import Run
from georoute.scenario.standards import Standard

DISTRICTS = gpd.GeoDataFrame(
    {"name": ["West", "East", "Sea"]},
    geometry=[shapely.box(*at(x, -99), *at(x + 2300, 3700)) for x in (-99, 2201, 9000)],
    crs=4326,
)
SERVICE = {
    "days": 5,
    "replications": 4,
    "districts": DISTRICTS,
    "demand": {"calls_per_day": 70},
    "fleet": {"ambulances": 5},
    "service": {"cancelled_share": 0.1, "cancelled_after_min": 1},
    "priority": [
        {"name": "urgent", "share": 0.4, "target_min": 3},
        {"name": "routine", "target_min": 6},
    ],
    "policy": [{}, {"redeploy": "stay"}],
    "standard": [
        {"priority": "urgent", "share": 0.3},
        {"district": "each", "percentile": 90, "within_min": 2},
        {"priority": "routine", "district": "East", "mean_min": 30},
        {"share": 0.8},
    ],
}
SHARE, P90 = Standard(1, "share", 0.9, 600), Standard(2, "percentile", 0.9, 600)
MEAN = Standard(3, "mean", None, 600)


@pytest.fixture(scope="module")
def study(town):
    return gr.run(SERVICE | {"city": town})


@pytest.fixture(scope="module")
def model(town):
    return model_of({"city": town, "demand": {"calls_per_day": 9}, "fleet": {"ambulances": 1}})


def run_of(response, days=1):
    """NaN is a call that was never reached."""
    response, count = np.asarray(response, float), len(response)
    calls = {
        "time_s": np.linspace(0, 86400 * days, count, endpoint=False),
        "priority": pa.array(["all"] * count, pa.string()),
        "district": pa.nulls(count, pa.string()),
        "response_s": response,
        "on_time": response <= 480,
    }
    return Run(pa.table(calls), None)


def test_each_figure_is_that_of_its_own_calls(study):
    for policy in study.data["policies"]:
        calls = study.calls.query("policy == @policy['name'] and status != 'cancelled'")
        urgent, east, sea, west, mean, everyone = policy["standards"]
        own = calls[calls["priority"] == "urgent"]
        assert urgent["standard"] == "30% of “urgent” calls within 3 min"
        assert (urgent["calls"], urgent["verdict"]) == (len(own), "met")
        assert urgent["value"] == pytest.approx((own["response_s"] <= 180).mean())
        for result in (east, west):
            own = calls["response_s"][calls["district"] == result["district"]]
            assert result["value"] == np.quantile(own, 0.9, method="inverted_cdf")
            assert 120 < result["low"] < result["value"] < result["high"]
            assert result["verdict"] == "not met"
        assert (sea["district"], sea["verdict"], sea["value"]) == ("Sea", "no calls", None)
        own = calls.query("priority == 'routine' and district == 'East'")
        assert (mean["value"], mean["goal"]) == pytest.approx((own["response_s"].mean(), 1800))
        assert everyone["standard"] == "80% of calls within their targets"
        assert everyone["value"] == pytest.approx(policy["on_time_share"])


def test_standards_move_no_other_figure(study, town):
    plain = gr.run(SERVICE | {"city": town, "standard": []})
    assert plain.calls.equals(study.calls)
    assert plain.summary["mean_response_s"].equals(study.summary["mean_response_s"])


def test_intervals_hold_the_truth_and_a_service_on_the_line_is_too_close_to_call(model):
    rng, scale = np.random.default_rng(1), 600 / np.log(10)  # 90% are within 600 s
    standards = [SHARE, P90, MEAN._replace(limit_s=scale)]
    trials = [
        judge(model, [run_of(rng.exponential(scale, 150)) for _ in range(5)], standards)
        for _ in range(150)
    ]
    for results in zip(*trials, strict=True):
        held = [result.low <= result.goal <= result.high for result in results]
        assert 0.91 <= np.mean(held) < 1
        assert held == [result.verdict == "too close to call" for result in results]
    assert all(share.verdict == percentile.verdict for share, percentile, _ in trials)


def test_a_few_calls_that_are_all_on_time_prove_little(model):
    (few,) = judge(model, [run_of([60] * 3)] * 4, [SHARE])
    assert (few.value, few.verdict) == (1, "too close to call")
    assert few.low == pytest.approx(stats.binomtest(12, 12).proportion_ci(method="wilson").low)
    assert judge(model, [run_of([60] * 30)] * 4, [SHARE])[0].verdict == "met"


def test_replaying_the_same_calls_again_adds_no_certainty(model):
    replay = replace(model, arrivals=replace(model.arrivals, recorded=object()))
    run = run_of(np.random.default_rng(2).exponential(250, 90), days=6)
    assert [r.low for r in judge(replay, [run] * 20, [SHARE, MEAN])] == pytest.approx(
        [r.low for r in judge(replay, [run], [SHARE, MEAN])]
    )


def test_one_run_rests_on_its_days_and_one_day_settles_nothing(model):
    assert judge(model, [run_of([60] * 90, days=3)], [SHARE])[0].verdict == "met"
    for result in judge(model, [run_of([60] * 90)], [SHARE, P90, MEAN]):
        assert np.isnan(result.low) and result.verdict == "too close to call"


def test_calls_that_are_never_reached_count_against_every_measure(model):
    share, p90, mean = judge(model, [run_of([60] * 80 + [np.nan] * 20)] * 4, [SHARE, P90, MEAN])
    assert [result.verdict for result in (share, p90, mean)] == ["not met"] * 3
    assert (share.value, share.never_reached, share.margin) == pytest.approx((0.8, 80, -1))
    assert np.isnan(p90.value) and (mean.value, mean.margin) == (60, -np.inf)
    nobody = judge(model, [run_of([np.nan] * 50), run_of([np.nan] * 50), run_of([])], [P90, MEAN])
    assert overall(nobody) == "not met" and least_margin(nobody) == -np.inf


def test_a_verdict_stands_only_if_every_fit_agrees(model):
    fast, faster, slow = (judge(model, [run_of([s] * 50)] * 2, [MEAN]) for s in (500, 400, 900))
    (agreed,), (split,) = over_fits([fast, faster]), over_fits([fast, faster, slow])
    assert (agreed.verdict, agreed.fits_low, agreed.fits_high) == ("met", 400, 500)
    assert (split.verdict, split.value, split.fits, split.fits_met) == (
        "too close to call", 500, 3, 2,
    )  # fmt: skip
    assert split.fits_margin == -0.5


@pytest.mark.parametrize(
    ("standard", "words"),
    [
        ({}, "one of share, percentile and mean_min"),
        ({"share": 0.9, "mean_min": 5}, "one of share, percentile and mean_min"),
        ({"share": 90}, "such as 0.9 for 90%"),
        ({"percentile": 0.9, "within_min": 8}, "such as 90"),
        ({"percentile": 90}, "within_min"),
        ({"mean_min": 5, "within_min": 8}, "Remove it"),
        ({"share": 0.9, "priority": "urgnt"}, r"standard\[1\].priority.*urgent"),
        ({"share": 0.9, "district": "east"}, "no district 'east'.*East"),
    ],
)
def test_a_standard_that_makes_no_sense_is_refused(town, standard, words):
    with pytest.raises(gr.GeorouteError, match=words):
        gr.run(SERVICE | {"city": town, "standard": [standard]})


def test_a_standard_for_districts_needs_districts(scenario):
    with pytest.raises(gr.GeorouteError, match="Set districts"):
        gr.run(scenario | {"standard": [{"share": 0.9, "district": "each"}]})


@pytest.mark.parametrize("days", [1, 9])
def test_unit_hours_are_those_of_a_whole_week_however_many_days_are_run(scenario, days):
    shifts = [
        {"ambulances": 2, "start": "08:00", "hours": 8, "days": ["mon", "tue", "wed"]},
        {"ambulances": 1, "start": "20:00", "hours": 10.5, "days": ["sun"]},
    ]
    study = gr.run(scenario, changes={"days": days, "fleet.shift": shifts})
    assert study.summary["unit_hours_per_week"][0] == 4 * 168 + 2 * 3 * 8 + 10.5

"""The parts of a gain, against the same steps run as a user's own policies."""

import numpy as np
import pytest
from scipy import stats

import georoute as gr
from georoute.intervals import Average
from georoute.scenario.model import Model

HOME = {}
POSTS = {"redeploy": "static"}
AUCTION = {"dispatch": "auction", "redeploy": "static"}
BEST = {"dispatch": "auction", "redeploy": "balanced"}


@pytest.fixture(scope="module")
def poorly_placed(town):
    return {
        "city": town,
        "days": 2,
        "replications": 4,
        "target_min": 4,
        "demand": {"calls_per_day": 70},
        "fleet": {"ambulances": 5, "stations": "hospitals"},
        "policy": [HOME, BEST],
    }


@pytest.fixture(scope="module")
def study(poorly_placed):
    return gr.run(poorly_placed)


@pytest.fixture
def simulated(monkeypatch):
    """The rules of each run that is made."""
    made, run = [], Model.run

    def counted(model, policy, *arguments):
        made.append(tuple(rule.name for rule in model.policies[policy].rules))
        return run(model, policy, *arguments)

    monkeypatch.setattr(Model, "run", counted)
    return made


def test_each_part_is_the_paired_change_between_two_policies(study, poorly_placed):
    apart = gr.run(poorly_placed | {"policy": [HOME, POSTS, AUCTION, BEST], "split_gain": False})
    gain, means = study.gain, apart.summary["mean_response_s"]
    assert apart.gain.empty and list(apart.gain) == list(gain)
    assert gain["part"].tolist() == ["fixed posts", "dispatch", "moving units"]
    assert gain["street_posts"].tolist() == [True, False, False]
    assert gain["response_change_s"].tolist() == pytest.approx(means.diff()[1:].tolist())
    runs = apart.by("replication").groupby("name", sort=False)["mean_response_s"].apply(list)
    for part, before, after in zip(gain.itertuples(), runs, runs[1:], strict=False):
        ends = part.response_change_low_s, part.response_change_high_s
        by_scipy = tuple(stats.ttest_rel(after, before).confidence_interval())
        assert ends == pytest.approx(by_scipy, abs=2)  # it weighs every replication alike


def test_the_parts_add_up_and_add_no_rows(study):
    for column in ("response_change_s", "on_time_change_share"):
        assert study.gain[column].sum() == pytest.approx(study.summary[column][1])
    assert study.gain["gain_share"].sum() == pytest.approx(1)
    names = ["nearest + home", "auction + balanced"]
    assert study.summary["name"].tolist() == study.calls["policy"].unique().tolist() == names


def test_the_interval_of_a_share_holds_the_truth():
    rng, held = np.random.default_rng(0), []
    for _ in range(400):
        first, middle, last = averages = [Average(8) for _ in range(3)]
        common = rng.normal(0, 50, 8)
        for average, level in zip(averages, (500, 470, 400), strict=True):
            average.add(np.arange(8), level + common + rng.normal(0, 8, 8))
        share = middle.share_of_change(first, last, first)
        held.append(share.low <= 0.3 <= share.high)
    assert np.mean(held) == pytest.approx(0.95, abs=0.03)


def test_a_policy_that_the_study_has_is_not_run_again(study, poorly_placed, simulated):
    spelled_out = AUCTION | {"redeploy": {"rule": "static", "busy": None}}
    shared = gr.run(poorly_placed | {"policy": [HOME, spelled_out, BEST]}, workers=1)
    assert len(simulated) == 4 * 4 and shared.gain.equals(study.gain)


def test_a_sweep_and_other_fits_cost_no_further_steps(study, poorly_placed, simulated):
    more = {
        "sweep": {"fleet.ambulances": [5, 6]},
        "fit": {"alternative": [{"demand.growth": 1.1}]},
    }
    swept = gr.run(poorly_placed | more, workers=1)
    assert simulated.count(("nearest", "static")) == 4 and swept.gain.equals(study.gain)
    assert swept.data["gain"]["variant"] == "fleet.ambulances=5"


@pytest.mark.parametrize(
    ("policies", "parts", "runs"),
    [
        ([HOME, POSTS], ["fixed posts"], 2),
        ([HOME, AUCTION], ["fixed posts", "dispatch"], 3),
        ([POSTS, {"redeploy": "k-medoids"}], ["moving units"], 2),
        ([POSTS, HOME], [], 2),
    ],
)
def test_only_rules_that_differ_make_a_step(poorly_placed, simulated, policies, parts, runs):
    study = gr.run(poorly_placed | {"policy": policies}, workers=1)
    assert study.gain["part"].tolist() == parts and len(simulated) == 4 * runs


def test_fixed_posts_keep_to_stations_if_the_policy_does(poorly_placed):
    stations = {"fleet.stations": "optimize", "policy.2.redeploy.posts": "stations"}
    study = gr.run(poorly_placed, changes=stations | {"policy.1.redeploy": "stay"})
    fixed = [{"redeploy": "stay"}, {"redeploy": {"rule": "static", "posts": "stations"}}]
    apart = gr.run(poorly_placed | {"policy": fixed}, changes={"fleet.stations": "optimize"})
    assert not study.gain["street_posts"][0]
    assert study.gain["response_change_s"][0] == apart.summary["response_change_s"][1]


def test_an_interruption_among_the_steps_loses_no_run(
    study, poorly_placed, simulated, monkeypatch, tmp_path
):
    counted = Model.run

    def interrupted(*arguments):
        if len(simulated) == 11:
            raise KeyboardInterrupt
        return counted(*arguments)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Model, "run", interrupted)
        gr.run(poorly_placed, tmp_path, workers=1)
    assert gr.run(poorly_placed, tmp_path, workers=1).gain.equals(study.gain)
    assert len(simulated) == 16 and gr.load_results(tmp_path).gain.equals(study.gain)
    assert 'id="gain"' in (tmp_path / "report.html").read_text("utf-8")


class OnlyFromStations:
    def dispatch(self, state):
        if any(unit.post not in (None, unit.home) for unit in state.idle):
            raise LookupError("not a station")
        return zip(state.idle, state.waiting, strict=False)


def test_an_own_rule_that_fails_in_a_step_does_not_lose_the_study(poorly_placed):
    policies = [{"dispatch": OnlyFromStations}, BEST]
    with pytest.warns(gr.GeorouteWarning, match="not split.*not a station.*split_gain"):
        study = gr.run(poorly_placed | {"policy": policies})
    assert study.gain.empty and study.summary["verdict"][1] == "faster"

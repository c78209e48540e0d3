"""Policies, tables and cities that only look alike never share a result."""

import numpy as np
import pandas as pd
import pytest
from maps import at

import georoute as gr
from georoute.city.model import derived, facts_of


def dispatch(self, state):
    pick = max if self.is_far() else min
    for call in state.waiting[:1] if state.idle else []:
        yield pick(state.idle, key=lambda unit: state.times([unit], [call])[0, 0]), call


def rule(is_far, **more):
    return type("Mine", (), {"dispatch": dispatch, "is_far": is_far, **more})


def with_option(is_far):
    def init(self, option):
        self.option = option

    return rule(lambda self: is_far(self.option), __init__=init)


def long_table(far):
    return pd.DataFrame({"far": (np.arange(3000) == 1500) * far})


class Setting:
    def __init__(self, far):
        self.far = far

    def __repr__(self):
        return "a setting"


def in_a_notebook(far):
    cell = {"__name__": "__main__", "dispatch": dispatch}
    exec(f"class Mine:\n dispatch = dispatch\n def is_far(self): return {far}", cell)
    return cell["Mine"]


def by_a_global(far):
    return rule(eval("lambda self: FAR", {"__name__": "__main__", "FAR": far}))


def prepare_once(self, area):
    self.far = area.once("table", lambda: self.wanted)


BY_TABLE = with_option(lambda table: table["far"].any())
BY_SETTING = with_option(lambda setting: setting.far)
BY_CALL = with_option(lambda function: function())
KINDS = {
    "closure": lambda far: rule(lambda self: far),
    "class attribute": lambda far: rule(lambda self: self.far, far=far),
    "redefined": in_a_notebook,
    "global": by_a_global,
    "table": lambda far: {"rule": BY_TABLE, "option": long_table(far)},
    "object": lambda far: {"rule": BY_SETTING, "option": Setting(far)},
    "array": lambda far: {
        "rule": with_option(lambda setting: setting.far.any()),
        "option": Setting(long_table(far)["far"].to_numpy()),
    },
    "function": lambda far: {"rule": BY_CALL, "option": lambda: far},
    "once": lambda far: rule(lambda self: self.far, wanted=far, prepare=prepare_once),
}


@pytest.fixture
def scenario(scenario):
    return scenario | {"days": 1}


@pytest.fixture
def near_and_far(scenario):
    runs = (gr.run(scenario | {"policy": [{"dispatch": KINDS["closure"](far)}]}) for far in (0, 1))
    near, far = (study.summary["mean_response_s"][0] for study in runs)
    assert near < far
    return [near, far]


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_policies_that_look_alike_get_their_own_results(scenario, near_and_far, kind):
    policies = [{"name": str(far), "dispatch": KINDS[kind](far)} for far in (False, True)]
    assert (
        gr.run(scenario | {"policy": policies}).summary["mean_response_s"].tolist() == near_and_far
    )


@pytest.mark.parametrize(
    ("key", "values", "shown"),
    [
        ("policy.1.dispatch", [KINDS["closure"](far) for far in (False, True)], "Mine"),
        ("policy.1.dispatch.option", [long_table(False), long_table(True)], "a table in memory"),
    ],
)
def test_a_sweep_tells_its_values_apart(scenario, near_and_far, key, values, shown):
    policy = {"name": "mine", "dispatch": BY_TABLE}
    study = gr.run(scenario | {"policy": [policy]}, sweep={key: values})
    assert study.summary["mean_response_s"].tolist() == near_and_far
    assert study.summary[key].tolist() == [f"{shown} (1)", f"{shown} (2)"]
    assert study.calls["variant"].nunique() == 2


def test_a_sweep_refuses_two_equal_tables(scenario):
    tables = [pd.DataFrame([at(0, 0)], columns=["lon", "lat"]) for _ in range(2)]
    with pytest.raises(gr.GeorouteError, match="has a value twice"):
        gr.run(scenario, sweep={"demand.weights": tables})


def test_cities_with_the_same_roads_and_other_hospitals(scenario, town):
    cities = [town, derived(town, facilities=facts_of(town).facilities[1:])]
    assert len(cities[1].hospitals) == 1
    apart = [gr.run(scenario | {"city": city}).summary["km_per_unit_day"][0] for city in cities]
    swept = gr.run(scenario, sweep={"city": cities}).summary
    assert swept["km_per_unit_day"].tolist() == apart and apart[0] != apart[1]


@pytest.mark.slow
def test_an_edit_after_an_interruption_is_not_given_the_old_runs(scenario, near_and_far, tmp_path):
    def stop(done, total):
        if done == total:
            raise KeyboardInterrupt

    policy = {"dispatch": {"rule": with_option(lambda file: file.read_text() == "far")}}
    policy["dispatch"]["option"] = file = tmp_path / "choice.txt"
    file.write_text("near")
    with pytest.raises(KeyboardInterrupt):
        gr.run(scenario | {"policy": [policy]}, tmp_path / "out", progress=stop)
    file.write_text("far")
    study = gr.run(scenario | {"policy": [policy]}, tmp_path / "out")
    assert study.summary["mean_response_s"][0] == near_and_far[1]

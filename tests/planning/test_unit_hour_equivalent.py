"""A policy's worth in unit-hours, against larger fleets that are run apart."""

import pytest

import georoute as gr
from georoute.experiment.results import summary_of
from georoute.experiment.runner import Runner
from georoute.planning.unit_hour_equivalent import worth_of_best
from georoute.scenario.draft import Draft
from georoute.scenario.variants import plan_study


def worth_in(scenario):
    draft, rows = Draft.read(scenario), summary_of(gr.run(scenario)).policies
    with Runner() as runner:
        area = plan_study(draft).variants[0].model.area
        return worth_of_best(draft, area, rows, runner), rows[1]


@pytest.mark.slow
def test_the_worth_lies_between_a_fleet_that_falls_short_and_one_that_does_not(scenario):
    scenario |= {"days": 5, "replications": 4, "target_min": 4, "split_gain": False}
    scenario |= {"fleet": {"ambulances": 6}, "policy": [{}, {"redeploy": "k-medoids"}]}
    worth, best = worth_in(scenario)
    crews = int(worth.unit_hours_per_week // 168)
    sizes = {"fleet.ambulances": [6 + crews, 7 + crews]}
    short, enough = gr.run(scenario | {"policy": [{}]}, sweep=sizes).summary["on_time_share"]
    assert short < best.on_time_share <= enough
    assert (
        worth.low_unit_hours_per_week < worth.unit_hours_per_week < worth.high_unit_hours_per_week
    )


def test_a_policy_that_gains_nothing_has_no_worth(scenario):
    assert worth_in(scenario | {"policy": [{}, {"redeploy": "stay"}]})[0] is None

"""The goals of `balanced`, on a road that takes a minute from each post to the next."""

import numpy as np
import pandas as pd
import pytest
from runs import Desk

import georoute as gr
from georoute.papers.common import lonlat_of, sites_at

LINE = [(x, 4) for x in range(9)]


def waits_at(goal, changes, units=((8, 4),)):
    """Seven calls in ten are at one end, and the others at the other, eight minutes away."""
    ends = pd.DataFrame(lonlat_of([LINE[0], LINE[8]]), columns=["lon", "lat"])
    keys = {"demand.weights": ends.assign(weight=[7, 3]), "fleet.posts": sites_at(LINE)}
    rule = {"rule": "balanced", "goal": goal, "price": 0}
    desk = Desk(list(units), keys | {"demand.calls_per_day": 5} | changes, redeploy=rule)
    posts = np.array([desk.coordinator.area.lonlat(unit.post) for unit in desk.state.idle])
    return [int(np.abs(lonlat_of(LINE) - post).sum(axis=1).argmin()) for post in posts]


@pytest.mark.parametrize("target_min", [5, 30])
def test_the_mean_is_best_at_the_median_whatever_the_target(target_min):
    assert waits_at("mean", {"target_min": target_min}) == [0]


@pytest.mark.parametrize("goal", ["on-time", "fair"])
def test_both_ends_are_reached_in_time_if_one_post_can(goal):
    (post,) = waits_at(goal, {"target_min": 5.5})
    assert max(post, 8 - post) <= 5


def test_call_handling_counts_as_a_shorter_target():
    slow = {"target_min": 8.5, "service.call_handling_min": 3}
    assert waits_at("on-time", slow) == waits_at("on-time", {"target_min": 5.5})
    assert waits_at("on-time", slow) != waits_at("on-time", {"target_min": 30})


def test_where_no_call_is_late_fair_still_shortens_the_longest_drive():
    (on_time,), (fair,) = (waits_at(goal, {"target_min": 30}) for goal in ("on-time", "fair"))
    assert on_time < fair <= 3  # 2.4 has the least squares


def test_the_only_als_unit_stands_where_its_calls_are_all_reached():
    priorities = [
        {"name": "urgent", "share": 0.5, "needs_als": True, "target_min": 5.5},
        {"name": "routine", "target_min": 5.5},
    ]
    changes = {"fleet.bls": 2, "priority": priorities}
    posts = waits_at("on-time", changes, units=[(8, 4), (7, 4), (6, 4)])
    assert max(posts[0], 8 - posts[0]) <= 5


@pytest.mark.slow
def test_fair_helps_the_worst_served_tenth_and_urgent_calls_that_need_als(example):
    fair = {"dispatch": "auction", "redeploy": {"rule": "balanced", "goal": "fair"}}
    scenario = {
        "city": example,
        "days": 7,
        "replications": 4,
        "split_gain": False,
        "demand": {"calls_per_day": 160},
        "fleet": {"ambulances": 12},
        "policy": [{}, fair],
    }
    before, after = gr.run(scenario, workers=1).data["policies"]
    assert after["worst_tenth_response_s"] < 0.95 * before["worst_tenth_response_s"]
    assert 1 - after["on_time_share"] < 0.6 * (1 - before["on_time_share"])
    urgent = {"name": "urgent", "share": 0.3, "needs_als": True}
    mixed = {"fleet.bls": 8, "priority": [urgent, {"name": "routine", "target_min": 15}]}
    after = gr.run(scenario, changes=mixed, workers=1).data["policies"][1]
    assert after["by_priority"][0]["verdict"] == "faster"

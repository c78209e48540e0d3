"""What the compiled engine promises beyond its results."""

import numpy as np
import pytest
from runs import model_of
from scipy.optimize import linear_sum_assignment

from georoute.engine import run
from georoute.engine.coordinator import Coordinator
from georoute.engine.record import Detail
from georoute.engine.state import State
from georoute.jit import IS_TUNED
from georoute.policies.assignment.hungarian import augmenting_paths
from georoute.policies.dispatch.auction import Auction
from georoute.policies.redeploy.balanced import Balanced

BUSY = {
    "demand.calls_per_day": 110,
    "fleet.shift": [{"ambulances": 2, "start": "08:00", "hours": 9}],
    "travel.speed_by_hour": [0.6] * 12 + [1.2] * 12,
    "service.cancelled_share": 0.2,
    "service.cancelled_after_min": 2,
}


def same(one, other):
    return one.totals == other.totals and one.calls.to_pandas().equals(other.calls.to_pandas())


@pytest.mark.skipif(not IS_TUNED, reason="the stock compiler's rules are called from Python")
@pytest.mark.parametrize("dispatch", ["nearest", "auction"])
@pytest.mark.parametrize(
    "redeploy", ["home", "static", "compliance-table", "k-medoids", "balanced"]
)
def test_the_usual_rules_need_no_state_in_python(scenario, monkeypatch, dispatch, redeploy):
    model = model_of(scenario, BUSY | {"policy": [{"dispatch": dispatch, "redeploy": redeploy}]})
    monkeypatch.setattr(State, "refresh", None)
    asked, answer = [], Coordinator._answer
    monkeypatch.setattr(Coordinator, "_answer", lambda *own: asked.append(answer(*own)))
    assert len(model.run(0, 0).calls) > 200
    assert len(asked) <= 7  # for a new table, once for each number of units


class OwnAuction(Auction):
    def dispatch(self, state):
        return super().dispatch(state)


class OwnBalanced(Balanced):
    def redeploy(self, state):
        yield from super().redeploy(state)


def test_a_rule_in_python_can_build_on_a_compiled_one(scenario):
    policies = [
        {"dispatch": "auction", "redeploy": "balanced"},
        {"dispatch": OwnAuction, "redeploy": OwnBalanced},
    ]
    model = model_of(scenario, BUSY | {"policy": policies})
    assert same(model.run(0, 0), model.run(1, 0))


def test_how_many_legs_are_at_hand_changes_nothing(scenario, monkeypatch):
    model = model_of(scenario, BUSY | {"policy": [{"dispatch": "auction", "redeploy": "balanced"}]})
    usual = model.run(0, 0)
    monkeypatch.setattr(run, "LEGS_AT_HAND", 2)
    assert same(model.run(0, 0), usual)


def test_the_event_queue_grows_with_the_calls_that_wait_to_be_cancelled(scenario):
    changes = {"fleet.ambulances": 1, "demand.calls_per_day": 400, "service.cancelled_share": 0.99}
    model = model_of(scenario, changes | {"service.cancelled_after_min": 600})
    calls, detail = model.calls(0), Detail()
    model.simulate(0, calls, detail)
    times = [e.time for e, _ in detail.transcript if type(e).__name__ == "CallCancelled"]
    assert times == (calls.time + calls.cancelled_after)[calls.cancelled_after < np.inf].tolist()


def test_a_reported_position_is_where_the_trip_has_the_vehicle(scenario):
    model, detail = model_of(scenario, {"policy": [{"dispatch": "auction"}]}), Detail()
    model.simulate(0, model.calls(0), detail)
    reports = [e for e, _ in detail.transcript if type(e).__name__ == "PositionReport"]
    checked = 0
    for report in reports:
        for drive in detail.drives[report.unit]:
            if drive.start < report.time < drive.end:
                assert report.place == pytest.approx(drive.trip.after(report.time - drive.start)[0])
                checked += 1
    assert checked > 20


@pytest.mark.parametrize("shape", [(1, 1), (1, 6), (7, 7), (5, 12), (40, 40)])
def test_the_kernels_hungarian_method_has_scipys_total(shape):
    rng = np.random.default_rng(0)
    for trial in range(60):
        cost = rng.integers(0, 4, shape) * 1.0 if trial % 2 else rng.normal(size=shape)
        cost[(rng.random(shape) < 0.2) & ~np.eye(*shape, dtype=bool)] = np.inf
        columns = augmenting_paths(cost)
        assert len(set(columns)) == len(cost)
        assert cost[range(len(cost)), columns].sum() == pytest.approx(
            cost[linear_sum_assignment(cost)].sum()
        )

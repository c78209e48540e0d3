"""The searches that keep their tables between events, against those that look at everything."""

from collections import Counter

import numpy as np
import pytest
from runs import model_of
from scipy.optimize import linear_sum_assignment

from georoute.engine import control_room
from georoute.engine.coordinator import Coordinator
from georoute.engine.events import Move
from georoute.engine.record import Detail
from georoute.engine.run import simulate
from georoute.policies.dispatch.nearest import Nearest
from georoute.policies.redeploy import balanced, k_medoids
from georoute.policies.redeploy.rematch import rematch


def drives(rng, posts):
    xy = rng.uniform(0, 1000, (posts, 2))
    return np.linalg.norm(xy[:, None] - xy, axis=2).astype(np.float32)


@pytest.mark.parametrize("chain_s", [300.0, np.inf])
def test_a_mended_matching_of_parked_units_is_the_cheapest(chain_s):
    rng, count = np.random.default_rng(0), 30
    for _ in range(40):
        driving, post = drives(rng, 50), rng.integers(50, size=count)
        here, slots, kind = post.copy(), post.copy(), rng.integers(2, size=count)
        loose = rng.choice(count, 6, replace=False)
        post[loose[:3]], slots[loose] = -1, rng.choice(np.setdiff1d(range(50), post), 6)
        penalty = np.where(post < 0, 0, rng.choice([1.0, 90, np.inf], count))
        penalty[loose] = 1
        drive = driving[here][:, slots].astype(float)
        cost = drive * (1 + drive / chain_s) + np.where(slots == post[:, None], 0, penalty[:, None])
        cost[kind != kind[:, None]] = np.inf

        found = rematch(driving, here, post, penalty, kind, slots, chain_s)
        assert Counter(zip(found, kind, strict=True)) == Counter(zip(slots, kind, strict=True))
        own = driving[here, found].astype(float)
        total = (own * (1 + own / chain_s) + np.where(found == post, 0, penalty)).sum()
        assert total == pytest.approx(cost[linear_sum_assignment(cost)].sum())


def test_a_unit_on_its_way_hands_its_post_to_a_freed_one_that_is_nearer():
    driving = abs(
        np.arange(0, 1000, 100, np.float32)[:, None] - np.arange(0, 1000, 100, np.float32)
    )
    here, post, slots = np.array([2, 8]), np.array([9, -1]), np.array([9, 0])
    found = rematch(driving, here, post, np.full(2, 20.0), np.zeros(2, int), slots, np.inf)
    assert found.tolist() == [0, 9]


SKILLS = {
    "fleet.bls": 4,
    "priority": [{"name": "urgent", "share": 0.4, "needs_als": True}, {"name": "routine"}],
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "changes"),
    [({}, {}), ({"goal": "fair"}, SKILLS), ({"posts": "stations"}, {"fleet.station_capacity": 2})],
)
def test_kept_tables_choose_the_posts_that_the_whole_search_does(
    example, monkeypatch, options, changes
):
    """Both searches hear the events of one run, and are handed back the posts that it chose."""
    scenario = {
        "city": example,
        "days": 1,
        "demand": {"calls_per_day": 200},
        "fleet": {"ambulances": 10, "shift": [{"ambulances": 4, "start": "08:00", "hours": 9}]},
    }
    agreed = []

    class Both:
        def prepare(self, area):
            self.rules = [balanced.Balanced(moves_per_hour=10_000, **options) for _ in range(2)]
            for rule, large_from in zip(self.rules, (0, 99), strict=True):
                monkeypatch.setattr(balanced, "LARGE_FLEET", large_from)
                rule.prepare(area)

        def redeploy(self, state):
            whole = self.rules[1].redeploy(state)
            self.rules[0]._ledger.kept["until"] = np.inf  # with the same outlook of busy units
            self.rules[0]._ledger.kept["coming"] = len(coming(state))
            self.rules[0]._ledger.coming[:] = self.rules[1]._ledger.coming
            posts = (
                sorted(dict(moves).get(unit, unit.post) for unit in state.idle)
                for moves in (whole, self.rules[0].redeploy(state))
            )
            agreed.append(next(posts) == next(posts))
            return whole

    def coming(state):
        return [unit for unit in state.units if unit.hospital is not None and not unit.leaving]

    model = model_of(scenario, changes)
    rule = Both()
    rule.prepare(model.area)
    simulate(Coordinator(model.area, Nearest(), rule), model.calls(0), model.start, model.window)
    assert len(agreed) > 300 and np.mean(agreed) > 0.99  # rounding may settle a tie otherwise


@pytest.mark.slow
def test_a_mended_matching_fills_the_medoids_and_responds_as_fast(example, monkeypatch):
    scenario = {
        "city": example,
        "days": 6,
        "demand": {"calls_per_day": 160},
        "fleet": {"ambulances": 12},
        "policy": [{"redeploy": "k-medoids"}],
    }
    model = model_of(scenario)
    calls, detail = model.calls(0), Detail()
    whole = model.simulate(0, calls)
    monkeypatch.setattr(k_medoids, "LARGE_FLEET", 0)
    mended = model.simulate(0, calls, detail)
    assert np.mean(mended.reached - calls.time) == pytest.approx(
        np.mean(whole.reached - calls.time), rel=0.03
    )
    listener = model.policies[0].coordinator(model.area)
    rule, state = k_medoids.AtMedoids(), listener.state
    rule.prepare(model.area)
    for event, orders in detail.transcript:
        assert listener.handle(event) == orders
        if any(isinstance(order, Move) for order in orders):
            medoids = rule._posts.at(rule.posts_for(len(state.idle), None))
            assert sorted(unit.post for unit in state.idle) == sorted(medoids)


HINDRANCES = SKILLS | {
    "priority": [SKILLS["priority"][0] | {"divert": True}, {"name": "routine", "turnout_min": 3}],
    "service": {"turnout_min": 1.5, "turnout_in_vehicle_min": 0.25},
    "travel.mode.siren": {"speed": 1.6, "start_up_min": 0.5},
}


@pytest.mark.parametrize("changes", [{}, HINDRANCES])
def test_ruling_out_far_units_changes_no_dispatch(example, monkeypatch, changes):
    scenario = {
        "city": example,
        "days": 0.3,
        "demand": {"calls_per_day": 700},
        "fleet": {"ambulances": 70},
        "policy": [{"dispatch": "nearest"}, {"dispatch": "auction"}],
    }
    model = model_of(scenario, changes)
    pruned = [model.run(policy, 0) for policy in (0, 1)]
    monkeypatch.setattr(control_room, "MANY_UNITS", 999)  # so that there are no landmarks
    for policy, run in enumerate(pruned):
        every = model.run(policy, 0)
        assert every.totals == run.totals and every.calls.to_pandas().equals(run.calls.to_pandas())

"""Posts for units that may be busy, work shifts or relocate, against enumeration."""

from itertools import permutations, product

import numpy as np
import pytest

from georoute.siting.solvers.fleet.crew_posts import ANYWHERE, OnDuty, post_crews
from georoute.siting.solvers.fleet.expected_time import move_values, rank_chances, station_units
from georoute.siting.solvers.fleet.post_list import PostList


@pytest.mark.parametrize("seed", range(12))
def test_posts_come_close_to_enumeration_and_keep_to_the_room(seed):
    rng = np.random.default_rng(seed)
    posts, cells = rng.random((6, 2)), rng.random((40, 2))
    seconds = (600 * np.linalg.norm(posts[:, None] - cells, axis=2)).astype(np.float32)
    sets = [[0, 1, 2], [0, 3], [0, 1, 2, 3]]
    duties = [OnDuty(np.array(s), rng.random(40) * rng.random(), np.ones(6)) for s in sets]

    def cost(own):
        return sum(d.calls @ seconds[np.array(own)[d.crews]].min(axis=0) for d in duties)

    def layout(duty, held):
        return station_units(seconds, duty.calls, len(duty.crews), duty.room, 0, held, False)

    found = post_crews(seconds, duties, np.full(4, ANYWHERE), layout, 0, np.ones(4, bool), 0)
    best = min(cost(own) for own in product(range(6), repeat=4) if len(set(own)) == 4)
    assert len(set(found)) == 4 and cost(found) <= 1.05 * best


@pytest.mark.parametrize("units", [0, 1, 2, 3, 6])
def test_values_of_moves_equal_working_each_out(units):
    rng = np.random.default_rng(units)
    seconds, standing = rng.random((37, 20), np.float32), rng.random((units, 20), np.float32)
    worst, weights, chances = np.ones(20, np.float32), rng.random(20, np.float32), rank_chances(0.4)

    def expected(rows):
        return chances @ np.sort(np.vstack([*rows, worst, worst, worst]), axis=0)[:3] @ weights

    direct = [
        [expected([*np.delete(standing, range(u, min(u + 1, units)), 0), post]) for post in seconds]
        for u in range(units + 1)
    ]
    values = move_values(np.ascontiguousarray(seconds.T), worst, standing, weights, chances)
    assert values == pytest.approx(np.array(direct) - expected(standing), abs=1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_a_ranked_list_of_posts_is_about_as_good_as_the_best_of_all_lists(seed):
    rng = np.random.default_rng(seed)
    costs = np.linalg.norm(rng.random((8, 1, 2)) - rng.random((30, 2)), axis=2) * 600
    weights, chances, room = rng.random(30), rng.dirichlet(np.ones(4)), np.ones(8)

    def cost(posts):
        total = 0
        for free, chance in enumerate(chances, 1):
            first, second, *_ = np.sort([*costs[list(posts[:free])], costs.max(axis=0)], axis=0)
            total += chance * np.average(0.9 * first + 0.1 * second, weights=weights)
        return total

    problem = PostList(costs, weights, chances, room, 0.1, np.zeros(8))
    found = problem.best()
    assert len(set(found)) == 4 and problem.cost(found) == pytest.approx(cost(found), rel=1e-5)
    assert cost(found) <= 1.01 * min(map(cost, permutations(range(8), 4)))


def test_a_crew_that_meets_no_call_does_not_undo_the_posts_of_the_others():
    seconds = 100 * (1 - np.eye(3, dtype=np.float32))
    duties = [OnDuty(np.arange(3), np.ones(3), np.full(3, np.inf))]

    def layout(duty, held):
        return station_units(seconds, duty.calls, len(duty.crews), duty.room, 0, held, False)

    posts = post_crews(seconds, duties, np.full(4, ANYWHERE), layout, 0.0, np.ones(4, bool), 0)
    assert sorted(posts[:3]) == [0, 1, 2] and posts[3] != ANYWHERE

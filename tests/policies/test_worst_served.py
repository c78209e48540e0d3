"""The weights of places under `fair`, judged by the layouts that enumeration finds for them."""

from itertools import combinations

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from georoute.policies.redeploy.worst_served import cell_weights


def town(seed):
    """A dense centre and thin edges: 14 posts, and 100 cells with equal calls."""
    rng = np.random.default_rng(seed)
    cells = rng.normal(size=(100, 2)) * rng.choice([100, 300], (100, 1), p=[0.7, 0.3])
    return cdist(rng.uniform(-400, 400, (14, 2)), cells), np.full(100, 0.01)


def best_waits(seconds, weights, units):
    layouts = map(list, combinations(range(len(seconds)), units))
    return min((seconds[posts].min(axis=0) for posts in layouts), key=weights.__matmul__)


def test_the_best_layout_for_the_weights_trades_a_little_of_the_mean_for_the_worst_tenth():
    changes = []
    for seconds, demand in map(town, range(20)):
        weights = cell_weights(seconds, demand, 4, 0.0, 2.5)
        plain, fair = (np.sort(best_waits(seconds, demand * w, 4)) for w in (1, weights))
        changes.append([fair.mean() / plain.mean() - 1, fair[-10:].sum() / plain[-10:].sum() - 1])
    mean, tenth = np.mean(changes, axis=0)
    assert 0 < mean < -tenth / 2
    assert tenth < -0.03


@pytest.mark.parametrize(("units", "busy"), [(1, 0.9), (4, 0.0), (6, 0.4), (40, 0.1)])
def test_weights_average_one_for_any_fleet(units, busy):
    seconds, demand = town(0)
    weights = cell_weights(seconds, demand, units, busy, 2.5)
    assert demand @ weights == pytest.approx(1)
    assert 1 < weights.max() / weights.min() <= 3.5 + 1e-9


def test_with_a_unit_at_every_post_the_places_furthest_from_any_count_more():
    seconds, demand = town(1)
    weights = cell_weights(seconds, demand, 14, 0.0, 2.5)
    furthest = np.argsort(seconds.min(axis=0))[-8:]
    assert set(np.flatnonzero(weights > 1)) == set(furthest)


def test_places_without_calls_change_no_other_weight():
    seconds, demand = town(2)
    wider = np.column_stack([seconds, np.full(len(seconds), 5000.0)])
    weights = cell_weights(wider, np.append(demand, 0), 5, 0.3, 2.5)
    assert weights[:-1] == pytest.approx(cell_weights(seconds, demand, 5, 0.3, 2.5))

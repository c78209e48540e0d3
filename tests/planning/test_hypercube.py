"""The queueing model against Erlang's formula and the exact hypercube."""

from itertools import product

import numpy as np
import pytest
from queues import erlang_c

from georoute.planning.optimizing.hypercube import JobTimes, answers, expected_loss, savings
from georoute.planning.optimizing.queues import erlang_delay

JOB_S = 3000.0


def approximate(nearness, rates, als=None, needs_als=None):
    """`nearness` only ranks the units, as [unit, row]: every job takes the same time."""
    units, rows = nearness.shape
    needs_als = np.zeros(rows, bool) if needs_als is None else np.array(needs_als)
    drive = (nearness * 1e-3).astype(np.float32)
    jobs = JobTimes(drive, np.full(rows, JOB_S), np.zeros(units), 0.0, needs_als)
    als = np.ones(units, bool) if als is None else np.array(als)
    return answers(jobs, np.arange(units), als, rates / JOB_S, 0.0, 4)


def exact(nearness, rates):
    """Each row's chances by rank and of waiting, and each unit's busy share, from all states."""
    units = len(nearness)
    states = np.array(list(product((0, 1), repeat=units)))
    bit, order = 2 ** np.arange(units)[::-1], nearness.T.argsort(axis=1)
    flows = np.zeros((len(states), len(states)))
    for index, state in enumerate(states):
        flows[index, index - bit[state == 1]] = 1
        for own, rate in zip(order, rates, strict=True):
            if free := [unit for unit in own if not state[unit]]:
                flows[index, index + bit[free[0]]] += rate
    balance = np.vstack([(flows - np.diag(flows.sum(axis=1))).T, np.ones(len(states))])
    chance = np.linalg.lstsq(balance, np.append(np.zeros(len(states)), 1), rcond=None)[0]
    chance[-1] /= 1 - rates.sum() / units  # the states in which calls wait
    chance /= chance.sum()
    ranks = [
        np.append(states[:, own], np.zeros((len(states), 1)), 1).argmin(axis=1) for own in order
    ]
    return np.array([np.bincount(own, chance) for own in ranks]), chance @ states


@pytest.mark.parametrize(("units", "load"), [(1, 0.5), (3, 1.2), (8, 6.5), (25, 18.0)])
def test_units_that_share_the_calls_evenly_follow_erlang(units, load):
    in_a_ring = (np.arange(units)[:, None] - np.arange(units)) % units
    found = approximate(in_a_ring, np.full(units, load / units))
    assert found.chances[:, -1] == pytest.approx(erlang_c(units, load), rel=1e-3)
    assert found.busy == pytest.approx(load / units, rel=1e-3)
    assert found.wait_s == pytest.approx(JOB_S / (units - load), rel=1e-3)
    assert erlang_delay(units, load)[-1] == pytest.approx(erlang_c(units, load))


@pytest.mark.parametrize(("seed", "busy"), [(0, 0.2), (1, 0.4), (2, 0.6), (3, 0.8)])
def test_it_is_close_to_the_exact_hypercube(seed, busy):
    rng = np.random.default_rng(seed)
    nearness = np.linalg.norm(rng.random((7, 1, 2)) - rng.random((40, 2)), axis=2)
    rates = 7 * busy * rng.dirichlet(np.ones(40))
    chances, workloads = exact(nearness, rates)
    found = approximate(nearness, rates)
    assert found.chances.sum(axis=1) == pytest.approx(1, abs=1e-3)
    assert found.busy == pytest.approx(workloads, abs=0.02)
    assert np.abs(found.chances - chances).mean() < 0.006
    assert found.chances == pytest.approx(chances, abs=0.04)


def test_a_bls_unit_takes_no_call_that_needs_als():
    nearness = np.array([[1.0, 1.0], [2.0, 2.0]])
    found = approximate(nearness, np.array([0.3, 1e-9]), [False, True], [True, False])
    assert (found.sites[0, 0], found.chances[0, 1]) == (1, 0)
    assert found.busy == pytest.approx([0, 0.3], abs=0.01)


def test_losses_and_savings_of_one_unit_by_hand():
    found = approximate(np.array([[1.0]]), np.array([0.25]))
    losses, waiting, calls = np.array([[0.4, 0.1, 0.8]], np.float32), np.ones(1), np.array([2.0])
    assert expected_loss(found, losses, waiting, calls) == pytest.approx(2 * (0.3 + 0.25), 1e-3)
    saved = 2 * np.array([0.25 * 0.6, 0.75 * 0.3 + 0.25 * 0.9, 0.25 * 0.2])
    assert savings(found, losses, waiting, calls) == pytest.approx(saved, 1e-3)

"""The siting models against enumeration and spopt."""

from itertools import combinations, combinations_with_replacement, product

import numpy as np
import pandas as pd
import pulp
import pytest
from maps import at
from spopt import locate

import georoute as gr
from georoute.papers import sofyan


def problem(seed, candidates=7, demand=14):
    rng = np.random.default_rng(seed)
    return np.hypot(*(rng.random((2, candidates, 1)) - rng.random((2, 1, demand)))), rng.integers(
        1, 9, demand
    ).astype(float)


def worth(model, cost, weights, sites):
    near = cost[list(sites)]
    times = (near <= 0.4).sum(axis=0)
    meets = (near.min(axis=0) <= 0.8).all() and weights @ (times > 0) >= 0.6 * weights.sum()
    return {
        "p-median": -weights @ near.min(axis=0),
        "p-center": -near.min(axis=0).max(),
        "maximal-covering": weights @ (times > 0),
        "mexclp": weights @ (1 - 0.3**times),
        "double-standard": weights @ (times > 1) if meets else -np.inf,
    }[model]


@pytest.mark.parametrize(
    "model", ["p-median", "p-center", "maximal-covering", "mexclp", "double-standard"]
)
@pytest.mark.parametrize("seed", range(6))
def test_models_equal_enumeration(model, seed):
    cost, weights = problem(seed)
    fixed, capacity = [0] * (seed % 2), [2, 1, 2, 0, 1, 2, 1]
    choose = (
        combinations_with_replacement if model in ("mexclp", "double-standard") else combinations
    )
    plans = [
        p
        for p in choose(range(7), 3)
        if set(fixed) <= set(p) and (np.bincount(p, minlength=7) <= capacity).all()
    ]
    found = gr.solve_siting(
        model, cost, weights, k=3, radius=0.4, alpha=0.6, fixed=fixed, capacity=capacity
    )
    best = max(worth(model, cost, weights, plan) for plan in plans)
    assert tuple(found.sites) in plans and found.gap == 0
    assert (found.objective, worth(model, cost, weights, found.sites)) == pytest.approx(
        (abs(best), best)
    )


@pytest.mark.parametrize("seed", range(3))
def test_capacities_equal_enumeration(seed):
    cost, weights = problem(seed, 4, 6)
    room = 0.6 * weights.sum()
    plans = [np.array(p) for sites in combinations(range(4), 2) for p in product(sites, repeat=6)]
    served = np.array([cost[p, range(6)] for p in plans if np.bincount(p, weights).max() <= room])
    for model, best in (
        ("p-median", (served @ weights).min()),
        ("p-center", served.max(axis=1).min()),
    ):
        assert gr.solve_siting(
            model, cost, weights, k=2, max_demand=room
        ).objective == pytest.approx(best)


def test_models_equal_spopt():
    cost, weights = problem(9, 25, 60)
    peers = {
        "p-median": locate.PMedian.from_cost_matrix(cost.T, weights, 4),
        "p-center": locate.PCenter.from_cost_matrix(cost.T, 4),
        "set-covering": locate.LSCP.from_cost_matrix(cost.T, 0.3),
        "maximal-covering": locate.MCLP.from_cost_matrix(cost.T, weights, 0.3, 4),
    }
    for model, peer in peers.items():
        expected = peer.solve(pulp.HiGHS(msg=False), results=False).problem.objective.value()
        found = gr.solve_siting(
            model, cost, weights, k=None if model == "set-covering" else 4, radius=0.3
        )
        assert found.objective == pytest.approx(expected, rel=1e-6), model


def test_highs_closes_a_gap_that_the_lagrangian_bound_leaves():
    cost = np.random.default_rng(3).random((16, 40))
    assert gr.k_medoids(cost, 3, bound=True).gap > 0.001
    found = gr.solve_siting("p-median", cost, k=3)
    assert (found.gap, found.objective) == (
        0,
        pytest.approx(min(cost[list(s)].min(axis=0).sum() for s in combinations(range(16), 3))),
    )


def test_a_time_limit_gives_an_answer_and_its_gap():
    cost = np.random.default_rng(0).random((300, 400))
    found = gr.solve_siting("set-covering", cost, radius=0.04, time_limit_s=0.2)
    assert (cost[found.sites].min(axis=0) <= 0.04).all() and found.bound < found.objective == len(
        found.sites
    )


def test_an_infeasible_model_names_the_points_and_a_radius_that_does_do():
    cost, names = np.array([[1, 2, 9.501], [4, 1, 12]]), ["Ash", "Birch", "Cedar"]
    with pytest.raises(
        gr.GeorouteError, match=r"1 demand point \(Cedar\). A radius of 9.51 would do"
    ):
        gr.solve_siting("set-covering", cost, radius=5, names=names)
    with pytest.raises(gr.GeorouteError, match=r"\(Birch\). An outer radius of 6 would do"):
        gr.solve_siting("double-standard", [[1, 6], [8, 1]], k=1, radius=2, names=names)
    with pytest.raises(gr.GeorouteError, match="can serve a demand of 2 at most"):
        gr.solve_siting("p-median", cost, k=2, max_demand=1)


def test_keep_these_stations_and_add_two(town):
    kept = [at(0, 0), at(400, 0)]
    found = gr.choose_sites(town, keep=kept, add=2)
    assert found.sites["kept"].tolist() == [True, True, False, False]
    assert found.sites.get_coordinates()[:2].to_numpy() == pytest.approx(np.array(kept))
    assert found.summary["mean_s"] < 0.6 * gr.choose_sites(town, keep=kept, add=0).summary["mean_s"]


def test_on_a_city_the_sites_are_the_best_junctions(town):
    points = np.array([at(*xy) for xy in np.random.default_rng(0).uniform(0, 3600, (30, 2))])
    weights = {"lon": points[:, 0], "lat": points[:, 1]}
    cost = town.travel_times(town.node_lonlat, points)
    best = min(np.minimum(cost[i], cost[i:]).mean(axis=1).min() for i in range(len(cost)))
    found = gr.choose_sites(town, k=2, weights=pd.DataFrame(weights))
    assert found.summary["mean_s"] == pytest.approx(best, rel=1e-5)


@pytest.mark.slow
def test_set_covering_covers_all_demand_although_it_was_aggregated(example):
    summary = gr.choose_sites(example, "set-covering", minutes=10).summary
    assert summary["demand_cells"] < 1000 and summary["worst_s"] <= 600


@pytest.mark.parametrize("seed", range(15))
def test_double_standard_relocation_equals_enumeration(seed):
    relocation = sofyan.small_relocation(np.random.default_rng(seed), units=1 + seed % 3)
    best = sofyan.best_relocation(relocation)
    assert relocation.score(relocation.solve()) == pytest.approx(best, abs=1e-6)
    assert relocation.score(relocation.search(np.full(len(relocation.penalty), -1))) <= best


def test_a_candidate_without_room_is_never_chosen_and_reaches_nothing():
    cost = [[2.0], [0.0], [1.0], [np.inf]]
    assert gr.solve_siting("p-median", cost, k=3, capacity=[0, 1, 1, 1]).sites.tolist() == [1, 2, 3]
    with pytest.raises(gr.GeorouteError, match="Demand 1 is unreachable"):
        gr.solve_siting("p-center", [[1, np.inf], [np.inf, 1]], k=1, capacity=[1, 0])
    with pytest.raises(gr.GeorouteError, match="Every candidate has capacity 0"):
        gr.solve_siting("set-covering", cost, radius=1, capacity=0)


@pytest.mark.parametrize("setting", [{"busy": 0.5}, {"alpha": 0.5}, {"outer_radius": 2}])
def test_a_setting_of_another_model_draws_a_warning(setting):
    with pytest.warns(gr.GeorouteWarning, match="no effect on maximal-covering"):
        gr.solve_siting("maximal-covering", [[1.0], [2.0]], k=1, radius=1, **setting)


@pytest.mark.parametrize("setting", ["radius", "capacity"])
def test_the_median_has_no_radius_and_one_unit_at_a_site(setting):
    with pytest.warns(gr.GeorouteWarning, match=f"{setting} .*no effect on p-median"):
        gr.solve_siting("p-median", [[1, 9], [9, 2]], k=1, **{setting: 5})


@pytest.mark.filterwarnings("error::georoute.GeorouteWarning")
def test_choosing_warns_only_of_what_it_cannot_use(town):
    sites = pd.DataFrame([at(0, 0), at(800, 0)], columns=["lon", "lat"])
    given = {"candidates": sites.assign(capacity=3), "weights": sites}
    assert gr.choose_sites(town, k=1, minutes=0, **given).summary["covered_share"] == 0.5
    with pytest.warns(gr.GeorouteWarning, match="capacity .*no effect on p-median"):
        gr.choose_sites(town, k=1, capacity=500, candidates=sites, weights=sites)
    with pytest.warns(gr.GeorouteWarning, match="kept with one ambulance each"):
        gr.choose_sites(town, "mexclp", 2, keep=sites[:1].assign(ambulances=2), minutes=1, **given)
    twice = gr.choose_sites(town, "mexclp", 2, keep=sites.iloc[[0, 0]], minutes=1, **given).sites
    assert twice["ambulances"].sum() == 2 and twice["kept"].all()


def test_under_a_cap_the_assignment_is_reported_and_not_the_nearest_cells(town):
    points = np.array([at(x, 0) for x in (0, 400, 800, 3600)])
    weights = pd.DataFrame({"lon": points[:, 0], "lat": points[:, 1], "population": 10})
    ends = points[[0, 3]]
    found = gr.choose_sites(town, k=2, candidates=ends, weights=weights, max_demand=20)
    cost = town.travel_times(ends, points)
    assert found.sites["demand"].tolist() == [20, 20]
    assert found.summary["mean_s"] == pytest.approx(cost[[0, 0, 1, 1], range(4)].mean(), rel=1e-3)
    assert found.summary["mean_s"] > 1.5 * cost.min(axis=0).mean()

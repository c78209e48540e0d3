"""Where each redeployment rule has idle units wait."""

from collections import Counter
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from runs import Desk, model_of

import georoute as gr
from georoute.engine.events import Move, UnitCleared
from georoute.engine.record import Detail
from georoute.papers.common import lonlat_of, sites_at


def demand_at(weights):
    table = pd.DataFrame(lonlat_of(list(weights)), columns=["lon", "lat"])
    return {"demand.weights": table.assign(weight=list(weights.values()))}


def posts(desk):
    lonlat = np.array([desk.coordinator.area.lonlat(unit.post) for unit in desk.state.idle])
    return sorted(
        map(
            tuple,
            ((lonlat - lonlat_of((0, 0))) / (lonlat_of((1, 1)) - lonlat_of((0, 0))))
            .round(1)
            .tolist(),
        )
    )


TWO_TOWNS = demand_at({(1, 1): 3, (1, 2): 1, (7, 7): 3, (7, 6): 1})


@pytest.mark.parametrize(
    "rule",
    [
        "k-medoids",
        "network-cvt",
        {"rule": "balanced", "price": 0.01},
        {"rule": "static", "busy": 0.1},
        "multi-period",
    ],
)
def test_two_units_go_to_the_two_towns(rule):
    assert posts(Desk([(3, 3), (5, 5)], TWO_TOWNS, redeploy=rule)) == [(1, 1), (7, 7)]


def test_k_medoids_stands_the_idle_units_at_the_best_posts():
    desk = Desk([(0, 0), (0, 1), (0, 2)], redeploy="k-medoids")
    desk.call(0, (8, 8))
    area = desk.coordinator.area

    def mean(rows):
        return area.grid.seconds[list(rows)].min(axis=0) @ area.weights(None)

    best = min(map(mean, combinations(range(len(area.post_places)), 2)))
    assert mean(area.post_places.index(unit.post) for unit in desk.state.idle) == pytest.approx(
        best, rel=0.01
    )


def test_the_euclidean_rule_goes_to_the_centroid_unless_that_is_within_300_m():
    demand, rule = demand_at({(2, 4): 1, (6, 4): 1}), {"rule": "euclidean-cvt", "cell_m": 10}
    assert posts(Desk([(0, 0)], demand, redeploy=rule)) == [(4, 4)]
    assert Desk([(4.25, 4)], demand, redeploy=rule).opening == []
    assert len(Desk([(4.35, 4)], demand, redeploy=rule).opening) == 1


def test_voronoi_shares_units_by_the_size_of_the_cells():
    changes = demand_at({(0, 1): 3, (8, 7): 1}) | {"fleet.ambulances": 4}
    desk = Desk([(0, 0), (8, 8)], changes, redeploy="voronoi")
    assert Counter(posts(desk)) == {(0, 0): 3, (8, 8): 1}


@pytest.mark.parametrize(("busy", "expected"), [(0.1, [(0, 0), (8, 8)]), (0.5, [(0, 0), (0, 0)])])
def test_dmexclp_doubles_up_only_if_units_are_often_busy(busy, expected):
    changes = demand_at({(0, 1): 3, (8, 7): 1})
    assert (
        posts(
            Desk(
                [(0, 0), (8, 8)],
                changes,
                redeploy={"rule": "dmexclp", "busy": busy, "radius_min": 3},
            )
        )
        == expected
    )


def test_a_compliance_table_is_obeyed():
    desk = Desk(
        [(0, 0), (8, 8)], redeploy={"rule": "compliance-table", "table": [["2"], ["1", "2"]]}
    )
    assert desk.call(0, (8, 7))[-1] == Move(0, desk.state.units[1].home)
    with pytest.raises(gr.GeorouteError, match="row 2 of table names 1"):
        Desk([(0, 0), (8, 8)], redeploy={"rule": "compliance-table", "table": [["2"], ["1"]]})


@pytest.mark.parametrize("exact", [False, True])
def test_the_double_standard_covers_what_it_can_with_too_few_units(exact):
    rule = {"rule": "double-standard", "radius_min": 2, "outer_min": 3, "exact": exact}
    desk = Desk([(0, 0), (8, 8)], demand_at({(0, 1): 3, (8, 7): 1}), redeploy=rule)
    assert posts(desk) == [(0, 0), (8, 8)]
    desk.call(0, (0, 1))
    assert posts(desk) == [(0, 0)]


def test_posts_follow_the_demand_of_the_hour():
    rng = np.random.default_rng(0)
    times = pd.Timestamp("2024-01-01") + pd.to_timedelta(rng.uniform(0, 14, 3000), "D")
    xy = np.where((times.hour < 12)[:, None], (1, 1), (7, 7)) + rng.integers(-1, 2, (3000, 2))
    log = pd.DataFrame(lonlat_of(xy), columns=["lon", "lat"]).assign(time=times)
    for rule in ("euclidean-cvt", "network-cvt", "k-medoids", "multi-period", "balanced"):
        desk, seen = Desk([(4, 4)], {"demand": {"history": log}}, redeploy=rule), []
        for hour in (6, 18):
            desk.now = 3600.0 * hour
            desk.tell("Tick")
            seen.append(posts(desk)[0])
        assert np.abs(np.subtract(seen, [(1, 1), (7, 7)])).max() <= 1.5, rule


def moves_of(scenario, rule, changes=None):
    """Each move of a unit that had a post already, as (time, unit, place), and the area."""
    model, detail = (
        model_of(scenario, {"policy": [{"redeploy": rule}], **(changes or {})}),
        Detail(),
    )
    record = model.simulate(0, model.calls(0), detail)
    moves = [
        (event.time, order.unit, order.place)
        for event, orders in detail.transcript[1:]
        for order in orders
        if isinstance(order, Move) and event != UnitCleared(event.time, order.unit)
    ]
    return pd.DataFrame(moves, columns=["time", "unit", "place"]), record, model.area


@pytest.mark.parametrize("limit", [0, 1, 2])
def test_balanced_keeps_to_its_moves_per_hour(scenario, limit):
    moves, record, _ = moves_of(scenario, {"rule": "balanced", "price": 0, "moves_per_hour": limit})
    assert bool(len(moves)) == bool(record.moves) == bool(limit)
    assert not (moves.groupby("unit")["time"].diff(limit) <= 3600).any()


def test_balanced_keeps_to_the_allowed_posts(scenario):
    allowed = [{"lon": lon, "lat": lat} for lon, lat in scenario["city"].node_lonlat[::20].tolist()]
    moves, _, area = moves_of(scenario, "balanced", {"fleet.posts": allowed})
    stations = {station.place for station in area.stations}
    assert stations < set(moves["place"]) | stations <= stations | set(area.street_posts)
    assert (
        set(moves_of(scenario, {"rule": "balanced", "posts": "stations"})[0]["place"]) <= stations
    )


@pytest.mark.slow
def test_balanced_beats_the_baseline_and_its_dial_trades_time_for_driving(example):
    rules = ["home", "k-medoids", "balanced", {"rule": "balanced", "price": 10}]
    policies = [{"name": str(rule), "dispatch": "auction", "redeploy": rule} for rule in rules]
    scenario = {
        "city": example,
        "days": 7,
        "replications": 3,
        "demand": {"calls_per_day": 160},
        "fleet": {"ambulances": 12},
    }
    home, medoids, balanced, thrifty = gr.run(scenario | {"policy": policies}).summary.itertuples()
    assert balanced.mean_response_s < medoids.mean_response_s < home.mean_response_s
    assert balanced.mean_response_s < thrifty.mean_response_s < home.mean_response_s
    assert thrifty.km_per_unit_day < balanced.km_per_unit_day < medoids.km_per_unit_day


def test_stations_fill_no_further_than_their_capacity():
    stations = [
        site | {"capacity": room}
        for site, room in zip(sites_at([(0, 0), (8, 8)]), (2, 5), strict=True)
    ]
    changes = demand_at({(0, 1): 30, (8, 7): 1}) | {
        "fleet.stations": stations,
        "fleet.ambulances": 5,
    }
    for rule in (
        "home",
        "voronoi",
        "dmexclp",
        "compliance-table",
        "double-standard",
        *({"rule": r, "posts": "stations"} for r in ("balanced", "static", "k-medoids")),
    ):
        assert Counter(posts(Desk([(0, 0), (8, 8)], changes, redeploy=rule)))[0, 0] == 2, rule


def test_a_network_cvt_sends_no_unit_to_a_full_station():
    """The second unit is freed beside the first one's station, and so starts from it too."""
    stations = [site | {"capacity": 1} for site in sites_at([(0, 0), (8, 8)])]
    changes = demand_at({(1, 0): 1}) | {"fleet.stations": stations}
    changes["fleet.posts"] = sites_at([(0, 5)])
    desk = Desk([(0, 0), (8, 8)], changes, redeploy="network-cvt")
    desk.call(0, (0, 0))
    desk.call(1, (0, 1))
    for event in ("ReachedScene", "UnitCleared"):
        for unit in (0, 1):
            desk.tell(event, unit)
    assert posts(desk) == [(0, 0), (0, 5)]


@pytest.mark.slow
def test_a_high_price_ends_in_fixed_posts_and_not_in_drift(example):
    scenario = {
        "city": example,
        "days": 10,
        "replications": 2,
        "demand": {"calls_per_day": 60},
        "fleet": {"ambulances": 12},
        "policy": [{}, {"redeploy": {"rule": "balanced", "price": 30}}],
    }
    dear = gr.run(scenario).summary.iloc[1]
    assert dear["response_change_share"] < 0.03 and dear["km_ratio"] < 1.1

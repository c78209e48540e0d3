"""Dispatch rules, driven from outside through the Coordinator."""

import numpy as np
import pytest
from runs import GRID, Desk

import georoute as gr
from georoute.city.model import router_of
from georoute.demand.service import Mode
from georoute.engine.events import Dispatch, StandDown
from georoute.engine.state import Call
from georoute.network.snapping import Place, Places
from georoute.policies.dispatch.call_network import CallNetwork
from georoute.policies.dispatch.parallel_centrality import best_first

TWO_PRIORITIES = {
    "priority": [{"name": "urgent", "share": 0.5, "divert": True}, {"name": "routine"}]
}


@pytest.mark.parametrize(
    ("rule", "after_second_call", "after_third_unit"),
    [
        ("nearest", {0: 1, 1: 2}, {0: 1, 1: 2}),
        ("auction", {0: 2, 1: 1}, {0: 1, 2: 2}),
        ("hungarian", {0: 2, 1: 1}, {0: 2, 1: 1}),
    ],
)
def test_billhardts_figure_1(rule, after_second_call, after_third_unit):
    desk = Desk([(3, 0), (8, 0), (0, 1)], dispatch=rule)
    desk.call(0, (0, 1))
    desk.tell("ReachedScene", 2)
    desk.call(1, (5, 0))
    assert desk.jobs == {0: 1}
    desk.call(2, (0, 0))
    assert desk.jobs == after_second_call
    desk.tell("UnitCleared", 2)
    assert desk.jobs == after_third_unit


@pytest.mark.parametrize("method", ["auction", "distributed"])
def test_the_auction_makes_no_swap_on_a_tie(method):
    desk = Desk([(0, 0), (0, 1), (1, 0)], dispatch={"rule": "auction", "method": method})
    assert [len(desk.call(number, xy)) for number, xy in enumerate([(5, 5), (6, 5), (5, 7)])] == [
        1,
        1,
        1,
    ]


def test_a_soft_limit_spares_the_patient_who_has_waited():
    def second_call(dispatch):
        desk = Desk([(2, 0), (8, 0)], dispatch=dispatch)
        desk.call(0, (4, 0))
        desk.now = 330.0
        desk.call(1, (1, 0))
        return desk.jobs

    assert second_call("auction") == {0: 1, 1: 0}
    assert second_call({"rule": "auction", "limit_min": 8}) == {0: 0, 1: 1}


def test_the_queue_is_served_by_priority_and_then_by_age():
    desk = Desk([(0, 0)], TWO_PRIORITIES)
    served = []
    for number, priority in enumerate([0, 1, 1, 0]):
        desk.call(number, (number, 0), priority=priority)
    for _ in range(4):
        served.append(desk.jobs[0])
        desk.tell("ReachedScene", 0)
        desk.tell("UnitCleared", 0)
    assert served == [0, 3, 1, 2]


@pytest.mark.parametrize("rule", ["nearest", "auction", "centrality"])
def test_a_unit_is_diverted_to_a_more_urgent_call_and_its_call_gets_another(rule):
    desk = Desk([(0, 0), (8, 8)], TWO_PRIORITIES, dispatch=rule)
    desk.call(0, (3, 0), priority=1)
    desk.call(1, (0, 1), priority=0)
    assert desk.jobs == {0: 1, 1: 0}


@pytest.mark.parametrize("rule", ["nearest", "auction", "parallel-centrality"])
def test_a_call_that_needs_als_passes_over_a_nearer_bls_unit(rule):
    desk = Desk(
        [(0, 0), (8, 8)],
        {"fleet.bls": 1, "priority": [{"name": "all", "needs_als": True}]},
        dispatch=rule,
    )
    (als,), (bls,) = (
        [unit for unit in desk.state.units if unit.als == level] for level in (True, False)
    )
    assert desk.tell("CallReceived", 0, bls.place) == [Dispatch(als.id, 0)]
    assert desk.tell("CallReceived", 1, bls.place) == []


def test_a_unit_that_loses_its_call_is_stood_down():
    desk = Desk([(8, 8), (0, 0)], dispatch="auction")
    desk.call(0, (0, 0))
    desk.tell("ReachedScene", 1)
    desk.call(1, (1, 0))
    assert desk.tell("UnitCleared", 1) == [Dispatch(1, 1), StandDown(0)]


def test_lees_step_4():
    """f25 is among the largest, then f36, then f14: so the idle a3 goes to c6."""
    units, calls = ["a3", "a1", "a2"], ["c3", "c4", "c5", "c6", "c7"]
    fitness = np.array(
        [[0.2, 0.2, 0.38, 0.35, 0.3], [0.21, 0.25, 0.3, 0.2, 0.1], [0.1, 0.3, 0.4, 0.39, 0.2]]
    )
    chosen = best_first(fitness, np.ones(5, int), np.arange(5.0), free=3)
    assert {unit: calls[column] for unit, column in zip(units, chosen, strict=True)} == {
        "a2": "c5",
        "a3": "c6",
        "a1": "c4",
    }


@pytest.mark.parametrize(
    ("rule", "waits"),
    [
        ("centrality", False),
        ("parallel", True),
        ({"rule": "parallel", "beta": 0}, False),
        ({"rule": "parallel", "urgent_first": True}, False),
    ],
)
def test_with_parallelism_a_call_waits_for_a_busy_unit_that_is_sooner(rule, waits):
    desk = Desk(
        [(0, 0), (8, 8)], {"service": {"on_scene_min": 1, "transport_share": 0}}, dispatch=rule
    )
    desk.call(0, (0, 0))
    desk.tell("ReachedScene", 0)
    assert desk.call(1, (1, 0)) == ([] if waits else [Dispatch(1, 1)])


def test_a_busy_units_outlook_uses_means_and_the_chance_of_transport():
    service = {
        "on_scene_min": {"dist": "exponential", "mean": 1},
        "transport_share": 0.7,
        "handover_min": 0,
    }
    desk = Desk([(0, 0)], {"service": service})
    desk.call(0, (2, 0))
    ways = desk.state.outlook(desk.state.units[0])
    assert [way[:2] for way in ways] == [pytest.approx((0.3, 180)), pytest.approx((0.7, 540))]


@pytest.mark.parametrize(("alpha", "chosen"), [(0, 1), (1, 2)])
def test_centrality_draws_a_freed_unit_to_a_cluster(alpha, chosen):
    desk = Desk([(3, 0)], dispatch={"rule": "centrality", "alpha": alpha})
    for number, xy in enumerate([(3, 0), (1, 0), (6, 0), (7, 0), (6, 1), (7, 1)]):
        desk.call(number, xy)
    desk.tell("ReachedScene", 0)
    assert desk.tell("UnitCleared", 0) == [Dispatch(0, chosen)]


def test_centrality_kept_up_to_date_equals_equation_1():
    router, rng = router_of(GRID), np.random.default_rng(0)
    places, network, queue = (
        router.junctions.tolist()[:15],
        CallNetwork(router, Mode("normal"), True, True),
        [],
    )
    for number in range(400):
        if len(queue) > 2 and rng.random() < 0.47:
            queue.remove(network.take(int(rng.choice(np.flatnonzero(network.counts)))))
        else:
            queue.insert(
                len(queue) - (number % 7 == 0),
                Call(number, number, places[rng.integers(15)], 0, ""),
            )
        network.follow(queue)
        if len(queue) > 1:
            closeness = 1 / (
                1 + router.times(network.places, Places.of(call.place for call in queue)) / 60
            )
            assert network.centrality() == pytest.approx(closeness.sum(axis=1) - 1, rel=1e-5)


@pytest.mark.parametrize(
    ("event", "cause"),
    [
        (("ReachedScene", 0), "is idle"),
        (("UnitCleared", 7), "numbered from 0 to 0"),
        (("UnitCleared", -1), "numbered from 0 to 0"),
        (("ShiftChange", (7,), (0,)), "numbered from 0 to 0"),
        (("ProcedureEnded", 0), "not an event"),
        (("CallReceived", 1, (-71.25, -29.9)), "area.place"),
        (("PositionReport", 0, Place(10**6, 0.5, 0.0)), "no place on the open roads"),
    ],
)
def test_an_event_that_cannot_happen_is_refused(event, cause):
    desk = Desk([(0, 0)])
    with pytest.raises(gr.GeorouteError, match=cause):
        desk.tell(*event)
    assert desk.call(1, (2, 2)) == [gr.events.Dispatch(0, 1)]

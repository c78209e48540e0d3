"""A vehicle that is driving needs time to turn round."""

from dataclasses import replace

import numpy as np
import pytest
from arc_search import ArcSearch
from maps import Osm, at
from runs import model_of

from georoute.city.model import router_of
from georoute.engine.record import Detail
from georoute.network.legal.enforce import enforce_rules
from georoute.network.snapping import Place, Places
from georoute.routing.router import Router


@pytest.fixture
def street(build):
    osm = Osm()
    osm.road((0, 0), (1000, 0), (2000, 0))
    osm.road((1000, 0), (1000, 500))
    router = router_of(build(osm))
    return router.navigator(), lambda x: router.places([at(x, 0)], "point").tolist()[0]


def test_a_vehicle_that_is_sent_back_turns_first(street):
    navigator, place = street
    here, _ = navigator.trip(place(100), place(1900)).after(89)  # 10 m before the junction
    assert navigator.times([here], [place(490), place(1490), here])[0] == pytest.approx(
        [20 + 50, 50, 0], abs=0.1
    )
    back = navigator.trip(here, place(490))
    assert back.seconds == pytest.approx(70, abs=0.1)
    turning, metres = back.after(5)
    assert turning == here and metres == 0
    # A quarter of the way round, it can finish the turn or undo it.
    assert navigator.times([turning], [place(490), place(1490)])[0] == pytest.approx(
        [15 + 50, 5 + 50], abs=0.1
    )
    assert back.after(30)[1] == pytest.approx(100, abs=0.5)


@pytest.mark.parametrize("mode", ["siren", "normal"])
def test_expected_and_driven_times_equal_a_search_over_arcs(example, mode):
    router, rng = router_of(example), np.random.default_rng(0)
    network, navigator = router.network, router.navigator(mode)
    search = ArcSearch(network, mode)
    first = network.segment_count // 2
    segments = rng.integers(first, first + 150, 60)  # neighbours on the map
    places = Places.on_road(segments, rng.uniform(0.05, 0.95, 60)).tolist()
    turned = 0
    for origin, destination in zip(places[:12], places[12:], strict=False):
        trip = navigator.trip(origin, destination)
        here = trip.after(trip.seconds * rng.uniform())[0]
        forward = int(here.heading) % 2 == 1
        ahead, behind = (search.times(here, places, way) for way in (forward, not forward))
        expected = np.minimum(ahead, behind + 20)
        turned += (expected < ahead).sum()
        assert navigator.times([origin, here], places)[1] == pytest.approx(expected, abs=0.01)
        assert navigator.times([here], Places.of(places))[0] == pytest.approx(expected, abs=0.01)
        driven = [navigator.trip(here, place).seconds for place in places]
        assert driven == pytest.approx(expected, abs=0.01)
        assert (navigator.times([Place(*here)], places)[0] <= expected + 0.01).all()
    assert turned > 20


def test_a_heading_holds_where_other_speeds_gave_the_graph_other_copies(build):
    osm = Osm()
    south, west = osm.road((0, -300), (0, 0)), osm.road((0, 0), (-300, 0))
    osm.road((0, 0), (0, 100), (0, 200), (0, 300), (0, 400), (-300, 400), (-300, 0))
    for y in (100, 200, 300):
        osm.road((0, y), (500, y))
    osm.restriction("no_left_turn", south, (0, 0), west)
    usual = router_of(build(osm))
    plain = usual.network.plain()
    is_long = plain.segment_metres[plain.arc_segment] > 700
    slowed = replace(plain, arc_seconds=plain.arc_seconds * np.where(is_long, 9, 1).astype("f4"))
    rush = Router(enforce_rules(slowed))
    assert len(rush.network.arc_tail) != len(usual.network.arc_tail)
    for y in (100, 200, 300):
        start, end = usual.places([at(100, y), at(400, y)], "points")
        here, _ = usual.navigator().trip(start, end).after(10)
        assert rush.navigator().times([here], [start, end])[0] == pytest.approx([30, 20], abs=0.1)


@pytest.mark.parametrize("rule", ["nearest", "auction"])
def test_a_simulated_unit_arrives_when_its_rule_expects(scenario, rule):
    model = model_of(scenario, {"policy": [{"dispatch": rule, "redeploy": "balanced"}]})
    detail, router = Detail(), model.area.router
    model.simulate(0, model.calls(0), detail)
    trips = [drive.trip for drives in detail.drives for drive in drives]
    turning = [trip for trip in trips if trip.metres_so_far[1] == 0 < trip.seconds_so_far[1]]
    assert turning and max(trip.seconds_so_far[1] for trip in turning) == 20
    for trip in turning:
        expected = [
            router.navigator(mode).times([trip.origin], [trip.destination]).item()
            for mode in router.network.modes
        ]
        assert min(abs(np.subtract(expected, trip.seconds))) < 0.01

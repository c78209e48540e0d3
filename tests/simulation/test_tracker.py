"""Positions that one kernel keeps up to date are those of each vehicle's own trip."""

import numpy as np
import pytest

from georoute.city.model import router_of
from georoute.network.snapping import Places
from georoute.routing.positions import Positions
from georoute.simulation import tracker
from georoute.simulation.ambulance import Ambulance
from georoute.simulation.road_clock import RoadClock


@pytest.mark.parametrize("clock", [None, RoadClock((0.5, 2.0) * 84)])
def test_each_vehicle_is_followed_until_it_arrives(example, monkeypatch, clock):
    monkeypatch.setattr(tracker, "_FIRST_ROOM", 2)
    router, rng = router_of(example), np.random.default_rng(0)
    segments = rng.choice(np.flatnonzero(router.connected), 20)
    rows = np.column_stack([segments, rng.choice([0, 0.4], 20), rng.choice([0, 150], 20)])
    places = Places(rows).tolist()
    positions = Positions(places[:10])
    own = tracker.Tracker(positions, clock)
    units = [Ambulance(i, home, 1.0, clock, False) for i, home in enumerate(places[:10])]
    for unit, there in zip(units, places[10:], strict=True):
        unit.drive(3400, router.navigator().trip, there, rng.uniform(0, 60), rng.uniform(0.7, 1.3))
        own.follow(unit)
    left = set(range(10))
    for now in map(float, range(3400, 9000, 7)):
        reading = clock.reading(now) if clock else now
        while (arrived := own.advance(now, reading)) != tracker.NOBODY:
            assert now - 7 < units[arrived].arrives <= now
            left.remove(arrived)
        for number in left:
            seen, expected = positions.read(number), units[number].position(now)[0]
            assert seen == expected
            assert getattr(seen, "heading", None) == getattr(expected, "heading", None)
    assert not left

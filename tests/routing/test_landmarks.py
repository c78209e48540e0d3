"""The vehicles that could be first, against routing them all."""

import numpy as np
import pytest
from maps import Osm

from georoute.city.model import router_of
from georoute.jit import exclusive_kernel
from georoute.network.snapping import Place
from georoute.routing.landmarks import fill_least_times
from georoute.routing.trip import positions_of


@exclusive_kernel
def pruned(box, positions, vehicles, ends, margin_s, out):
    fill_least_times(box.content, positions, vehicles, ends, margin_s, out)


def check(router, segments, rng, mode=None):
    navigator = router.navigator(mode)

    def places(count):
        fractions = rng.choice([0.0, 1.0, *rng.random(4)], count).tolist()
        off_road_m = rng.choice([0.0, 0.0, 80.0], count).tolist()
        return list(map(Place, rng.choice(segments, count).tolist(), fractions, off_road_m))

    fleet = places(30)
    trips = filter(None, map(navigator.trip, places(30), places(30)))
    fleet += [trip.after(trip.seconds * rng.random())[0] for trip in trips]
    ends = places(rng.integers(1, 11)) + fleet[:1]
    rows = rng.permutation(len(fleet))[5:]
    seconds, found = (
        navigator.times([fleet[row] for row in rows], ends),
        np.empty((len(rows), len(ends))),
    )
    for margin_s in (0.0, 45.0):
        pruned(
            navigator.with_landmarks, positions_of(fleet), rows, positions_of(ends), margin_s, found
        )
        within = seconds <= seconds.min(axis=0) + margin_s
        assert np.array_equal(found, np.where(within, seconds, np.inf))


@pytest.mark.parametrize("mode", ["siren", "normal"])
def test_they_are_those_within_the_margin_of_the_soonest(example, mode):
    router, rng = router_of(example), np.random.default_rng(0)
    count = router.network.segment_count
    for spread in [count, 2000, 40] * 10:  # segments with near numbers are neighbours
        check(router, rng.integers(count - spread + 1) + np.arange(spread), rng, mode)


def test_they_are_found_on_one_way_streets_and_on_an_island(build):
    osm, rng = Osm(), np.random.default_rng(0)
    for west in (0, 40_000):
        corners = [(west, 0), (west + 9000, 0), (west + 9000, 6000), (west, 6000)]
        osm.road(*corners, corners[0], oneway="yes")
        osm.road(corners[0], (west + 4000, 3000), corners[2])
        osm.road((west + 4000, 3000), corners[1])
    router = router_of(build(osm))
    assert router.parts.max() == 1
    for _ in range(20):
        check(router, np.arange(router.network.segment_count), rng)

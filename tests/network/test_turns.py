"""Turn restrictions, against a search over the ways a vehicle has just driven."""

import heapq
from functools import cache
from itertools import pairwise, product

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from maps import Osm, at, plain_profile

import georoute as gr

CORNERS = list(product(range(0, 900, 300), repeat=2))


@cache
def neighbours(point):
    return [other for other in CORNERS if np.abs(np.subtract(point, other)).sum() == 300]


@st.composite
def walks(draw):
    walk = [draw(st.sampled_from(CORNERS))]
    for _ in range(draw(st.integers(2, 3))):
        walk.append(draw(st.sampled_from([p for p in neighbours(walk[-1]) if p not in walk[-2:]])))
    return tuple(walk)


def blocks_from(start, banned):
    """The fewest blocks from the middle of one block to the middle of each other, without turning
    round or driving a banned sequence of corners.
    """
    best, seen, queue = {}, set(), [(0, start), (0, start[::-1])]
    while queue:
        count, recent = heapq.heappop(queue)
        if recent not in seen:
            seen.add(recent)
            best.setdefault(frozenset(recent[-2:]), count)
            onward = [(*recent, step) for step in neighbours(recent[-1])]
            onward = [path for path in onward if banned.isdisjoint([path[-3:], path[-4:]])]
            assume(onward)  # or else the way in is dropped
            for path in onward:
                if path[-1] != path[-3]:
                    heapq.heappush(queue, (count + 1, path[-3:]))
    return best


@pytest.mark.slow
@settings(max_examples=40)
@given(
    st.lists(
        st.tuples(st.booleans(), walks()), min_size=1, max_size=4, unique_by=lambda r: r[1][:2]
    )
)
def test_routes_obey_restrictions_via_nodes_and_ways(tmp_path_factory, restrictions):
    osm, folder = Osm(), tmp_path_factory.mktemp("turns")
    ways = {frozenset((a, b)): osm.road(a, b) for a in CORNERS for b in neighbours(a) if a < b}
    banned = set()
    for only, walk in restrictions:
        steps = [ways[frozenset(pair)] for pair in pairwise(walk)]
        osm.restriction(
            "only_straight_on" if only else "no_left_turn",
            steps[0],
            steps[1:-1] or walk[1],
            steps[-1],
        )
        leaving = {
            (*walk[:n], p)
            for n in range(2, len(walk))
            for p in neighbours(walk[n - 1])
            if p != walk[n]
        }
        banned |= leaving if only else {walk}
    for corner in CORNERS:  # short dead ends, in which turning round would be quick
        osm.road(corner, (corner[0] + 5, corner[1] + 5))
    city = gr.build_city(osm.write(folder / "map.osm"), plain_profile(folder), cache=False)
    found = [blocks_from(tuple(block), banned) for block in ways]
    # A direction that cannot be both entered and left is dropped, which the search does not know.
    assume(len(set(city.to_geodataframes()[1].geometry.to_wkt())) == 2 * len(ways) + 18)
    assume(all(len(best) == len(ways) for best in found))
    expected = np.array([[30 * best[block] for block in ways] for best in found])
    middles = [at(*np.mean(list(block), axis=0)) for block in ways]
    assert city.travel_times(middles) == pytest.approx(expected, abs=0.1)


def crossing(**tags):
    osm = Osm()
    south, west = osm.road((0, -300), (0, 0)), osm.road((0, 0), (-300, 0))
    osm.road((0, 0), (0, 500))
    osm.restriction("no_left_turn", south, (0, 0), west, **tags)
    return osm


@pytest.mark.parametrize(("profile", "length"), [("ambulance", 600), ("car", 1600)])
def test_an_exemption_for_emergency_vehicles(tmp_path, profile, length):
    city = gr.build_city(crossing(except_="emergency").write(tmp_path / "map.osm"), profile)
    assert city.route(at(0, -300), at(-300, 0)).metres == pytest.approx(length, abs=1)


def test_restrictions_that_cannot_be_applied_are_counted(tmp_path):
    osm = crossing()
    osm.restriction("no_right_turn", 1, (0, 0), 99)
    osm.relation([("way", 1, "from")], type="restriction", restriction="no_u_turn")
    info = gr.build_city(osm.write(tmp_path / "map.osm")).info()
    assert (info["restrictions_applied"], sum(info["restrictions_not_applied"].values())) == (1, 2)

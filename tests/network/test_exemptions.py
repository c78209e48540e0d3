"""What a profile may allow under lights and siren, and in no other mode."""

from itertools import permutations

import networkx as nx
import numpy as np
import pytest
import shapely
from maps import Osm, at
from runs import model_of
from scipy.sparse.csgraph import dijkstra

import georoute as gr
from georoute.city.model import router_of
from georoute.network.snapping import Places

BOTH = "ignores_turn_bans = true\nwrong_way_kmh = 18"


def profile(folder, options):
    (path := folder / "ours.toml").write_text(
        f"[modes.siren]\njunction_s = 0\n{options}\n"
        "[modes.normal]\njunction_s = 0\nlimit_share = 1\n"
    )
    return path


def block(folder, options, **one_way):
    """No left turn from the south at (0, 0), and a one-way street from there to the north."""
    osm = Osm()
    south, west = osm.road((0, -300), (0, 0)), osm.road((0, 0), (-300, 0))
    osm.road((0, 0), (0, 400), oneway="yes", **one_way)
    osm.road((0, 400), (-300, 400), (-300, 0))
    osm.restriction("no_left_turn", south, (0, 0), west)
    return gr.build_city(osm.write(folder / "map.osm"), profile(folder, options))


@pytest.mark.parametrize(
    ("options", "left_s", "back_s"),
    [
        ("", 140, 120),
        ("ignores_turn_bans = true", 20, 120),
        ("wrong_way_kmh = 18", 140, 40),
        ("wrong_way_kmh = 90", 140, 20),
        (BOTH, 20, 40),
    ],
)
def test_each_option_opens_its_own_way_to_its_own_mode(tmp_path, options, left_s, back_s):
    city = block(tmp_path, options)
    city.save(tmp_path / "saved.city")
    slowed = city.change_speeds(shapely.Point(at(0, 200)), kmh=36)
    for each in (city, gr.load_city(tmp_path / "saved.city"), slowed):
        for mode, expected in (("siren", [left_s, back_s]), ("normal", [140, 120])):
            starts, ends = [at(0, -100), at(0, 300)], [at(-100, 0), at(0, 100)]
            times = each.travel_times(starts, ends, mode=mode).diagonal()
            routes = [
                each.route(a, b, mode=mode).seconds for a, b in zip(starts, ends, strict=True)
            ]
            assert times == pytest.approx(routes, abs=0.01)
            assert times == pytest.approx(expected, abs=1.1 if each is slowed else 0.1)
            nodes = each.node_times(None, mode=mode)
            assert np.array_equal(nodes, dijkstra(each.to_scipy(mode=mode)))


def test_an_export_has_only_the_arcs_of_its_mode(tmp_path):
    city = block(tmp_path, BOTH)
    siren, normal = (city.to_geodataframes(mode=mode)[1] for mode in city.modes)
    assert np.isfinite(normal["travel_time"]).all()
    assert normal["oneway"].any() and not siren["oneway"].any()


def test_no_one_drives_against_a_motorway_or_through_a_tunnel(tmp_path):
    city = block(tmp_path, BOTH, tunnel="yes")
    assert city.route(at(0, 300), at(0, 100), any_road=True).seconds == pytest.approx(120, abs=0.1)


def test_a_unit_that_is_stood_down_on_the_wrong_way_turns_round(tmp_path):
    router = router_of(block(tmp_path, BOTH))
    start, call, home = router.places([at(0, 300), at(0, 100), at(0, -100)], "points")
    here, _ = router.navigator("siren").trip(start, call).after(20)
    assert router.navigator("normal").trip(here, home).seconds == pytest.approx(20 + 130, abs=0.1)


@pytest.mark.filterwarnings("ignore::georoute.GeorouteWarning")
@pytest.mark.parametrize("seed", range(8))
def test_wherever_a_siren_takes_a_unit_it_has_a_legal_way_home(tmp_path, seed):
    rng, osm = np.random.default_rng(seed), Osm()
    blocks = [np.multiply(block, 200) for block in nx.grid_2d_graph(5, 5).edges]
    oneways = rng.choice(["no", "yes", "-1"], len(blocks))
    ways = [osm.road(*block, oneway=way) for block, way in zip(blocks, oneways, strict=True)]
    for i, j in permutations(range(len(blocks)), 2):
        if (blocks[i][1] == blocks[j][0]).all() and rng.random() < 0.2:
            osm.restriction(
                rng.choice(["no_left_turn", "only_left_turn"]), ways[i], blocks[i][1], ways[j]
            )
    city = gr.build_city(osm.write(tmp_path / "map.osm"), profile(tmp_path, BOTH))
    middles = shapely.points(
        city.snap([at(*block.mean(axis=0)) for block in blocks]).get_coordinates()
    )
    city = city.change_speeds(shapely.multipoints(middles[::2]), factor=0.9, buffer_m=30)
    router = router_of(city.close_roads(shapely.multipoints(rng.choice(middles, 3))))
    segments = rng.choice(np.flatnonzero(router.parts == 0), 12)
    places = Places.on_road(segments, np.full(12, 0.5)).tolist()
    siren, normal = router.navigator("siren"), router.navigator("normal")
    trips = [siren.trip(a, b) for a, b in permutations(places, 2)]
    on_the_way = [trip.after(trip.seconds * share)[0] for trip in trips for share in rng.random(8)]
    assert np.isfinite(normal.times(on_the_way, places)).all()


def test_a_service_that_turns_units_back_reaches_every_call_that_stands(
    scenario, town_file, tmp_path
):
    changes = {
        "service.cancelled_share": 0.3,
        "service.cancelled_after_min": 1,
        "policy": [{"redeploy": "balanced"}],
    }
    city = gr.build_city(town_file, profile(tmp_path, "wrong_way_kmh = 30"))
    model = model_of(scenario | {"city": city}, changes)
    calls = model.calls(0)
    reached = np.isfinite(model.simulate(0, calls).reached)
    assert (reached == np.isinf(calls.cancelled_after)).all() and not reached.all()

"""Metres along the fastest routes."""

import numpy as np
import pandas as pd
import pytest
import shapely
from maps import Osm, at
from repository import ROOT

import georoute as gr
from georoute.city.model import router_of
from georoute.network.snapping import Places


def routed_metres(city, sources, targets, **options):
    return np.array([[city.route(a, b, **options).metres for b in targets] for a in sources])


def test_metres_are_of_the_fastest_way_and_not_the_shortest(build):
    osm = Osm()
    osm.road((-100, 0), (0, 0), (1000, 0), (1100, 0), maxspeed=10)
    osm.road((0, 0), (0, 300), (1000, 300), (1000, 0), maxspeed=90, oneway="yes")
    metres = build(osm).travel_distances([at(-50, -20), at(1080, 0)])
    assert metres.dtype == np.float32
    assert metres == pytest.approx(np.array([[0, 20 + 50 + 1600 + 80], [1130 + 20, 0]]), abs=0.1)


@pytest.mark.parametrize("mode", ["siren", "normal"])
def test_metres_equal_those_of_routes(example, mode):
    rng = np.random.default_rng(0)
    points = rng.choice(example.node_lonlat, 45) + rng.choice([0, 2e-4], (45, 1))
    points[:6] = points[0] + rng.normal(0, 1e-4, (6, 2))
    expected = routed_metres(example, points, points, mode=mode)
    assert example.travel_distances(points, mode=mode) == pytest.approx(expected, abs=0.02)
    few = example.travel_distances(points, points[:2], mode=mode)
    assert few == pytest.approx(expected[:, :2], abs=0.02)


def test_equally_fast_ways_of_different_lengths_are_settled_as_routes_settle_them(build):
    """Every block takes 20 s, however long it is, so nearly every pair has ties."""
    osm, xs, ys = Osm(), np.cumsum([0, 100, 200, 100, 300, 200]), np.cumsum([0, 200, 100, 300, 100])
    for i, x in enumerate(xs.tolist()):
        for j, y in enumerate(ys.tolist()):
            bend = 10 * ((i + 2 * j) % 3)
            for far in ((xs[(i + 1) % 6], y), (x, ys[(j + 1) % 5])):
                if far > (x, y):
                    osm.road((x, y), ((x + far[0]) / 2 + bend, (y + far[1]) / 2 + bend), far)
    router = router_of(build(osm))
    router.network.arc_seconds[:] = 20
    router = type(router)(type(router.network)(**router.network.as_dict()))
    segments = np.repeat(np.arange(router.network.segment_count), 2)
    places = Places.on_road(segments, np.resize([0, 0.5, 1, 0.25, 0.1], len(segments)))
    assert np.isnan(router.matrix(places, places, metres=True).metres).mean() > 0.3
    trips = [[router.navigator().trip(a, b).metres for b in places] for a in places]
    assert router.distances(places, places) == pytest.approx(np.array(trips), abs=0.02)


def test_there_are_no_metres_without_a_way(build):
    osm = Osm()
    osm.road((0, 0), (2000, 0))
    cut = build(osm).close_roads(shapely.Point(at(1200, 0)))
    metres = cut.travel_distances([at(100, 0), at(400, 0), at(1900, 0)])
    expected = [[0, 300, np.inf], [300, 0, np.inf], [np.inf, np.inf, 0]]
    assert metres == pytest.approx(np.array(expected), abs=0.1)
    assert cut.travel_distances([], [at(0, 0)]).shape == (0, 1)


def test_a_city_saved_in_format_1_gives_metres():
    city = gr.load_city(ROOT / "tests/formats/1/town.city")
    points = city.node_lonlat[::4] + 1e-4
    expected = routed_metres(city, points, points)
    assert city.travel_distances(points) == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize("suffix", [".npy", ".csv", ".parquet"])
def test_the_command_writes_metres(cli, town, town_file, suffix):
    points = pd.DataFrame(town.node_lonlat[::3], columns=["lon", "lat"])
    points.to_csv("points.csv", index=False)
    out = f"out{suffix}"
    assert cli("matrix", town_file, "--sources", "points.csv", "--metres", "--out", out).status == 0
    if suffix == ".npy":
        written = np.load(out).ravel()
    else:
        table = pd.read_csv(out) if suffix == ".csv" else pd.read_parquet(out)
        assert list(table) == ["source", "target", "seconds", "metres"]
        assert table["seconds"].to_numpy() == pytest.approx(town.travel_times(points).ravel())
        written = table["metres"].to_numpy()
    expected = routed_metres(town, points.to_numpy(), points.to_numpy())
    assert written == pytest.approx(expected.ravel(), abs=0.02)

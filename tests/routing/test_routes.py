"""Matrices between points, and routes."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from maps import Osm, at, metres

import georoute as gr


def test_two_points_on_one_road_in_both_directions(build):
    osm = Osm()
    osm.road((0, 0), (1000, 0), oneway="yes")
    osm.road((1000, 0), (1000, 500), (0, 500), (0, 0))
    city = build(osm)
    assert city.travel_times([at(200, 0), at(700, 0)]) == pytest.approx(
        np.array([[0, 50], [250, 0]]), abs=0.05
    )
    assert city.travel_times([at(200, 500), at(700, 500)]) == pytest.approx(
        np.array([[0, 50], [50, 0]]), abs=0.05
    )


def test_a_route_is_as_long_as_its_line_and_as_fast_as_the_matrix(example):
    points = example.node_lonlat[::700] + 0.0003
    seconds = example.travel_times(points)
    for (i, a), (j, b) in zip(enumerate(points), reversed(list(enumerate(points))), strict=True):
        route = example.route(a, b)
        assert route.seconds == pytest.approx(seconds[i, j], abs=1e-3)
        assert route.metres == pytest.approx(
            pyproj.Geod(ellps="WGS84").geometry_length(route.geometry), abs=1.5
        )
        assert shapely.get_coordinates(route.geometry)[[0, -1]] == pytest.approx(np.array([a, b]))


def test_routes_never_run_against_a_one_way_street(town):
    line = metres(town.route(at(800, 2000), at(800, 400)).geometry.coords)
    on_avenue = np.abs(line[:, 0] - 800) < 1
    assert (np.diff(line[:, 1])[on_avenue[1:] & on_avenue[:-1]] > 0).all() and not on_avenue.all()


def test_points_may_be_frames_in_any_crs(town):
    points = np.array([at(100, 10), at(3000, 2000)])
    frame = gpd.GeoDataFrame(geometry=gpd.points_from_xy(*points.T), crs=4326).to_crs(25832)
    for given in (frame, pd.DataFrame(points, columns=["Lon", "Lat"]), shapely.points(points)):
        assert town.travel_times(given, points) == pytest.approx(
            town.travel_times(points, points + 0), abs=5
        )
        assert town.travel_times(given) == pytest.approx(town.travel_times(points), abs=0.01)


def test_a_matrix_too_large_for_memory_is_refused_with_its_size(town):
    points = np.tile(at(0, 0), (400_000, 1))
    with pytest.raises(gr.GeorouteError, match=r"400,000 × 400,000 takes 640.0 GB"):
        town.travel_times(points)


@pytest.mark.parametrize("suffix", [".npy", ".csv", ".parquet"])
def test_a_matrix_streams_to_disk_in_blocks(town, tmp_path, monkeypatch, suffix):
    monkeypatch.setattr("georoute.routing.pairs._BLOCK_CELLS", 1)
    monkeypatch.setattr("georoute.city.queries._BLOCK_CELLS", 1)
    sources = pd.DataFrame(town.node_lonlat, columns=["lon", "lat"]).assign(name="=SUM(A1)")
    town.write_matrix(sources, town.node_lonlat[:7], path := tmp_path / f"times{suffix}")
    if suffix == ".npy":
        written = np.load(path)
    else:
        table = pd.read_csv(path) if suffix == ".csv" else pd.read_parquet(path)
        assert table["source"][0] == "'" * (suffix == ".csv") + "=SUM(A1)"
        written = table["seconds"].to_numpy().reshape(-1, 7)
    assert written == pytest.approx(town.travel_times(sources, town.node_lonlat[:7]))

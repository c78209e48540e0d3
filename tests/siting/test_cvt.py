"""Both centroidal Voronoi tessellations, and their comparison."""

import numpy as np
import pytest
import shapely

import georoute as gr
from georoute.siting.cvt import euclidean_cvt, network_cvt


@pytest.mark.parametrize("seed", range(5))
def test_a_lloyd_step_equals_cutting_cells_with_shapely(seed):
    rng = np.random.default_rng(seed)
    centres = (np.indices((6, 6)).reshape(2, -1).T + 0.5) * 1300
    sites, weights = rng.uniform(0, 7800, (9, 2)), rng.random(36)
    squares = shapely.box(*(centres - 650).T, *(centres + 650).T)
    regions = shapely.get_parts(
        shapely.voronoi_polygons(
            shapely.multipoints(sites), extend_to=shapely.box(-1e4, -1e4, 2e4, 2e4), ordered=True
        )
    )
    shares = shapely.area(shapely.intersection(regions[:, None], squares)) * weights
    assert euclidean_cvt(sites, centres, weights, 1300.0, 1) == pytest.approx(
        shares @ centres / shares.sum(axis=1, keepdims=True)
    )


def test_four_sites_on_a_square_find_its_quarters_even_from_one_point():
    centres = np.indices((20, 20)).reshape(2, -1).T + 0.5
    start = np.array([[3, 4.0], [3, 4.0], [12, 3], [4, 15]])
    found = euclidean_cvt(start, centres, np.ones(400), 1.0, 200)
    assert sorted(found.round().tolist()) == [[5, 5], [5, 15], [15, 5], [15, 15]]


@pytest.mark.parametrize("power", [1, 2])
def test_on_the_network_each_site_ends_at_the_centre_of_its_cell(town, power):
    table = np.ascontiguousarray(town.node_times(None).T ** power)
    weights, start = np.random.default_rng(0).random(len(table)), np.arange(5)
    sites = network_cvt(start, table, weights, 50)
    cell = table[:, sites].argmin(axis=1)
    for i, site in enumerate(sites):
        totals = weights[cell == i] @ table[cell == i]
        assert totals[site] == pytest.approx(totals.min(), rel=1e-5)
    assert weights @ table[:, sites].min(axis=1) < weights @ table[:, start].min(axis=1)


@pytest.mark.slow
def test_the_comparison_and_its_files(cli, town_file, tmp_path):
    found = cli(
        "compare-cvt", town_file, "-k", "1,4", "--seeds", 2, "--starts", 3, "--out", "cvt", "--json"
    ).json
    mean = {(row["k"], row["method"]): row["mean_s"] for row in found["table"]}
    assert mean[4, "k-medoids"] < mean[4, "Euclidean CVT"] < mean[1, "k-medoids"]
    assert [row["misassigned_share"] > 0 for row in found["table"]] == [False] * 6 + [True] * 6
    curve = [row["road_s"] for row in found["convergence"] if row["k"] == 4]
    assert len(curve) == 51 and curve == sorted(curve, reverse=True)
    assert {file.name for file in (tmp_path / "cvt").iterdir()} == {
        "table.csv",
        "sites.geojson",
        "maps.png",
        "cells.gpkg",
        "iterations.csv",
        *(f"convergence.{suffix}" for suffix in ("csv", "png", "svg")),
        *(f"maps-k{k}.{suffix}" for k in (1, 4) for suffix in ("svg", "pdf")),
    }
    assert "<image" not in (tmp_path / "cvt/maps-k4.svg").read_text()


def test_too_many_sites(town):
    with pytest.raises(gr.GeorouteError, match=r"only 9\d junctions"):
        gr.compare_cvt(town, 500)

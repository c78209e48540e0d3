"""Siting where the roads are in several parts."""

import numpy as np
import pandas as pd
import pytest
from islands import streets
from maps import Osm, at, metres, site

import georoute as gr

MAINLAND, ISLAND = at(400, 400), at(3200, 200)


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    """9.6 km of streets, and 4.8 km across the water."""
    osm = streets(streets(Osm(), 0, 0, block=400), 3000, 0)
    return gr.build_city(osm.write(tmp_path_factory.mktemp("map") / "map.osm"))


def on_island(sites):
    return int((metres(sites[["lon", "lat"]].to_numpy())[:, 0] > 2000).sum())


@pytest.mark.parametrize(
    ("model", "k"),
    [
        ("p-median", 2),
        ("p-center", 2),
        ("set-covering", None),
        ("maximal-covering", 2),
        ("mexclp", 2),
        ("double-standard", 2),
    ],
)
def test_every_model_gives_an_island_a_site_of_its_own(city, model, k):
    found = gr.choose_sites(city, model, k, minutes=10)
    assert (len(found.sites), on_island(found.sites)) == (2, 1)
    assert sorted(found.sites["demand"]) == pytest.approx([4.8, 9.6], abs=0.01)
    assert found.summary["unreachable_share"] == 0 and found.summary["worst_s"] < 600


@pytest.mark.parametrize(
    "model", ["p-median", "p-center", "maximal-covering", "mexclp", "double-standard"]
)
def test_demand_that_too_few_sites_cannot_reach_is_told_and_is_not_in_the_mean(city, model):
    with pytest.warns(gr.GeorouteWarning, match="33.3% of the demand.*cut off from every site"):
        found = gr.choose_sites(city, model, 1, minutes=10)
    assert on_island(found.sites) == 0
    shares = found.summary["unreachable_share"], found.summary["covered_share"]
    assert shares == pytest.approx((1 / 3, 2 / 3), abs=1e-3)
    assert found.summary["mean_s"] == pytest.approx(found.sites["mean_s"][0])
    assert abs(found.summary.get("aggregation_error", 0)) < 1e-3


def test_candidates_and_kept_sites_settle_which_parts_are_served(city):
    offered = gr.choose_sites(city, k=2, candidates=[MAINLAND, at(800, 800)])
    assert offered.summary["unreachable_share"] == pytest.approx(1 / 3, abs=1e-3)
    kept = gr.choose_sites(city, keep=[ISLAND], add=0)
    assert kept.summary["unreachable_share"] == pytest.approx(2 / 3, abs=1e-3)
    with pytest.raises(gr.GeorouteError, match="No road leads from any site"):
        gr.choose_sites(
            city, k=1, candidates=[ISLAND], weights=pd.DataFrame([site(0, 0, weight=1)])
        )


@pytest.mark.parametrize(("people", "sites"), [(5, 0), (50, 1)])
def test_the_p_median_spends_no_site_on_a_part_with_hardly_any_demand(city, people, sites):
    rows = [site(0, 0, weight=500), site(1200, 1200, weight=500), site(3000, 0, weight=people)]
    assert on_island(gr.choose_sites(city, k=2, weights=pd.DataFrame(rows)).sites) == sites


def test_a_part_that_can_be_entered_and_not_left_needs_its_own_site(build):
    osm = streets(streets(Osm(), 0, 0, block=1500), 4700, 0, block=400)
    osm.road((4500, 0), (4700, 0), oneway="yes", highway="primary")
    sites = gr.choose_sites(build(osm), k=2).sites
    assert (metres(sites[["lon", "lat"]].to_numpy())[:, 0] > 4600).sum() == 1


@pytest.mark.slow
def test_every_method_of_the_comparison_has_sites_in_both_parts(city):
    found = gr.compare_cvt(city, [2, 3], seeds=2, starts=2)
    assert np.isfinite(found.table.drop(columns="method")).all(axis=None)
    assert np.isfinite(found.convergence).all(axis=None)
    groups = found.sites.groupby(["k", "method"])
    assert [(len(sites), on_island(sites)) for _, sites in groups] == [(2, 1)] * 6 + [(3, 1)] * 6

"""What a large network does a run at a time gives what it would give at once."""

import numpy as np
import pytest

from georoute.arrays import among
from georoute.city.model import router_of
from georoute.network import geometry, snapping
from georoute.routing import matrices, router
from georoute.siting import candidates


@pytest.fixture
def places(example):
    rng = np.random.default_rng(0)
    lonlat = rng.choice(example.node_lonlat, 400) + rng.normal(0, 2e-4, (400, 2))
    return router_of(example).snapper.nearest(lonlat)


@pytest.mark.parametrize("inbound", [False, True])
@pytest.mark.parametrize("sites", [3, 70])
def test_blocks_of_a_matrix(example, places, monkeypatch, sites, inbound):
    roads, own = router_of(example), places[:sites]
    expected = roads.times(places, own).T if inbound else roads.times(own, places)
    monkeypatch.setattr(router, "_BLOCK_CELLS", 1000)
    monkeypatch.setattr(matrices, "_TARGETS_AT_ONCE", 150)
    monkeypatch.setattr(matrices, "_USUAL_ANCHORS", 0)
    found = np.full_like(expected, np.nan)
    for rows, block in roads.blocks(own, places, inbound=inbound):
        found[rows] = block
    np.testing.assert_allclose(found, expected, rtol=1e-6 if inbound else 0)


def test_the_remoteness_of_junctions(example, places, monkeypatch):
    roads = router_of(example)
    expected = candidates._remoteness(roads, roads.junctions, places[:260], None)
    monkeypatch.setattr(candidates, "_AT_ONCE", 2000)
    assert len(roads.junctions) > 4000
    found = candidates._remoteness(roads, roads.junctions, places[:260], None)
    np.testing.assert_allclose(found, expected, rtol=1e-4)


def test_the_index_of_roads(example, monkeypatch):
    roads = router_of(example)
    for module in (geometry, snapping):
        monkeypatch.setattr(module, "RUN", 1001)
    assert all(map(np.array_equal, snapping.index_roads(roads.network), roads.index))


@pytest.mark.parametrize("chosen", [[], [5], [900, -3, 5, 5, 10**12]])
def test_among(chosen):
    values = np.random.default_rng(0).integers(-10, 1000, 150_000)
    assert np.array_equal(among(values, chosen), np.isin(values, chosen))

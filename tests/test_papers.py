"""Small parts of the reproductions; `georoute reproduce` runs them whole."""

from itertools import permutations

import numpy as np
import pytest

from georoute.routing.city import router_of
from georoute.study.papers import lee, lujak, sofyan
from georoute.study.papers.common import Effort, lattice, lonlat_of


def test_lattices_are_a_grid_and_nearly_a_plane():
    xy = np.random.default_rng(0).integers(0, 12, (30, 2))
    apart = xy[:, None] - xy
    assert (lattice(12, 60).travel_times(lonlat_of(xy)) == 60 * np.abs(apart).sum(axis=2)).all()
    straight, routed = 60 * np.hypot(*apart.T), lattice(12, 60, reach=2).travel_times(lonlat_of(xy))
    assert (routed >= straight - 0.1).all() and (routed <= 1.03 * straight).all()
    assert len(router_of(lattice(5, 60)).junctions) == 25


@pytest.mark.parametrize("case", [(5, 0.0), (2, 0.3)])
def test_lees_figures(case):
    ours = (
        lee.measured(Effort(workers=1), lee.scenario("fast", "uniform", 1, 1), [case])
        .loc[case]
        .tolist()
    )
    assert ours[0] == pytest.approx(lee.CASES[case][0], rel=0.2)
    assert ours[1:] == pytest.approx(lee.CASES[case][1:], abs=5)


def test_the_exact_program_for_angioplasty_equals_enumeration():
    delay = np.random.default_rng(0).random((2, 3, 3, 3))
    pairs = list(permutations(range(3), 2))
    assert lujak.least_total_delay(delay) == pytest.approx(
        min(delay[(0, 1), a, h, c].sum() for a in pairs for h in pairs for c in pairs)
    )


def test_three_levels_are_close_to_the_exact_program_and_never_below():
    plane = lattice(lujak.SIDE_KM + 1, 60, reach=2)
    gaps = [lujak.gap_to_exact(plane, seed, patients=3) for seed in range(5)]
    assert min(gaps) > -1e-6 and max(gaps) < 0.2


@pytest.mark.parametrize("seed", range(10))
def test_the_chain_of_periods_equals_enumeration(seed):
    assert sofyan.period_plan_is_best(np.random.default_rng(seed))


@pytest.mark.parametrize(
    "arguments",
    [
        ("billhardt", "--only", "load=1"),
        ("meinzer", "--only", "bases=unfavourable"),
        ("lee", "--only", "units=5", "--only", "hospital_prob=0.1"),
    ],
)
def test_the_command_sets_our_figures_beside_the_papers(cli, arguments, monkeypatch):
    monkeypatch.setattr(lee, "CALLS", 500)
    found = cli("reproduce", *arguments, "--seeds", 2, "--json").json
    assert (
        found["figures"]
        and sum(bool(claim["paper"] and claim["ours"]) for claim in found["claims"]) >= 3
    )


def test_a_long_design_says_how_long_and_how_to_narrow_it(cli):
    outcome = cli("reproduce", "lee", "--full", "--json")
    assert not outcome.json["ran"] and "hours" in outcome.err and "--only" in outcome.err
    assert cli("reproduce", "lee", "--only", "unit=4").refused("Did you mean 'units'")

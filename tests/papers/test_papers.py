"""Small parts of the reproductions; `georoute reproduce` runs them whole."""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest

from georoute.city.model import router_of
from georoute.papers import billhardt, lee, lujak, sofyan
from georoute.papers.common import Effort, gain_claim, lattice, lonlat_of
from georoute.scenario.draft import Draft


def test_lattices_are_a_grid_and_nearly_a_plane():
    xy = np.random.default_rng(0).integers(0, 12, (30, 2))
    apart = xy[:, None] - xy
    assert (lattice(12, 60).travel_times(lonlat_of(xy)) == 60 * np.abs(apart).sum(axis=2)).all()
    straight, routed = 60 * np.hypot(*apart.T), lattice(12, 60, reach=2).travel_times(lonlat_of(xy))
    assert (routed >= straight - 0.1).all() and (routed <= 1.03 * straight).all()
    assert len(router_of(lattice(5, 60)).junctions) == 25


def lees_case(units, hospital_prob, seeds=1):
    scenario = lee.scenario("fast", "uniform", 1, seeds)
    return lee.measured(Effort(workers=1), scenario, [(units, hospital_prob)]).iloc[0]


@pytest.mark.slow
def test_lees_largest_reductions_come_out_at_their_conditions():
    assert lees_case(5, 0.0)["parallel"] == pytest.approx(34.2, abs=2)
    overloaded = lees_case(2, 0.3, seeds=4)  # a single run of an overloaded fleet scatters widely
    assert overloaded["centrality"] == pytest.approx(89.6, abs=2)
    assert overloaded["parallel-centrality"] == pytest.approx(89.9, abs=2)


def lees_table(reductions):
    conditions = pd.MultiIndex.from_product([range(2, 6), np.arange(11) / 10])
    return pd.DataFrame(dict.fromkeys(lee.RIVALS, reductions), index=conditions)


def test_the_ends_of_lees_ranges_are_the_ends_of_the_table_and_no_flukes():
    true = lees_table(np.linspace(0, 34, 44))
    noisy = true.copy()
    noisy.iloc[5] += 60
    noisy.iloc[20] -= 50
    noisy.iloc[-2] += 3
    table = lee.with_ends_afresh(noisy, lambda conditions: true.loc[conditions])
    assert table.equals(true)


@pytest.mark.parametrize(("ours", "agrees"), [(6.0, True), (1.8, False), (9.0, False)])
def test_lees_figures_agree_within_two_points_and_only_over_all_conditions(ours, agrees):
    table, printed = lees_table(np.linspace(0, ours, 44)), ((-20.5, 6.5),) * 3
    largest, smallest, *_ = lee.range_claims(table, printed)
    assert largest[1:] == ("6.5%", f"{ours}% (5, 1)", agrees)
    assert smallest[1:] == ("−20.5%", "0.0% (2, 0)", False)
    assert {claim.agrees for claim in lee.range_claims(table[1:], printed)} == {None}


def test_lujaks_largest_gain_does_not_agree_if_it_comes_with_few_hospitals():
    table = pd.DataFrame({"hospitals": [2, 14, 50], "gain": [0.4, 0.1, 0.01]})
    table = table.assign(period_min=1, load="low", ambulances=5, gain_as_printed=0.0)
    assert {claim.paper: claim.agrees for claim in lujak.claims_of(table) if claim.paper} == {
        "at least 0.001%": True,
        "up to 15%": False,
        "39.98%": False,
        "grows": False,
    }


@pytest.mark.parametrize(
    ("gains", "agrees"), [([0.05, 0.06, 0.04], True), ([0.05, -0.04, 0.03], False), ([0.05], None)]
)
def test_a_gain_agrees_only_beyond_noise(gains, agrees):
    assert gain_claim("", "larger", np.array(gains)).agrees is agrees


def test_the_exact_program_for_angioplasty_equals_enumeration():
    delay = np.random.default_rng(0).random((2, 3, 3, 3))
    pairs = list(permutations(range(3), 2))
    assert lujak.least_total_delay(delay) == pytest.approx(
        min(delay[(0, 1), a, h, c].sum() for a in pairs for h in pairs for c in pairs)
    )


@pytest.mark.slow
def test_three_levels_are_close_to_the_exact_program_and_never_below():
    plane = lattice(lujak.SIDE_KM + 1, 60, reach=2)
    gaps = [lujak.gap_to_exact(plane, seed, patients=3) for seed in range(3)]
    assert min(gaps) > -1e-6 and max(gaps) < 0.2


@pytest.mark.parametrize("seed", range(10))
def test_the_chain_of_periods_equals_enumeration(seed):
    assert sofyan.period_plan_is_best(np.random.default_rng(seed))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "agreeing"),
    [
        (("billhardt", "--only", "load=1"), []),
        (
            ("meinzer", "--only", "bases=unfavourable"),
            ["k-medoid against greedy", "Voronoi against greedy"],
        ),
        (("lee", "--only", "units=5", "--only", "hospital_prob=0.1"), []),
    ],
)
def test_the_command_sets_our_figures_beside_the_papers(cli, arguments, agreeing, monkeypatch):
    monkeypatch.setattr(lee, "CALLS", 500)
    found = cli("reproduce", *arguments, "--seeds", 2, "--json").json
    printed = [claim for claim in found["claims"] if claim["paper"]]
    assert found["figures"] and len(printed) >= 3 and all(claim["ours"] for claim in printed)
    assert all(claim["agrees"] is None for claim in found["claims"] if not claim["paper"])
    agreed = [claim["what"] for claim in printed if claim["agrees"]]
    assert all(any(what.endswith(words) for what in agreed) for words in agreeing), agreed
    assert "agrees if" in found["remarks"][0]


def test_a_long_design_says_how_long_and_how_to_narrow_it(cli):
    outcome = cli("reproduce", "lee", "--full", "--json")
    assert not outcome.json["ran"] and "hours" in outcome.err and "--only" in outcome.err
    assert cli("reproduce", "lee", "--only", "unit=4").refused("Did you mean 'units'")


def test_madrids_load_counts_the_crews_on_shifts(scenario):
    shift = {"ambulances": 3, "start": "08:00", "hours": 8}
    assert billhardt.units_on_duty(Draft.read(scenario).changed({"fleet.shift": [shift]})) == 4 + 1

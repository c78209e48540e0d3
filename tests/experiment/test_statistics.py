"""The summary against the same figures worked out from the calls by pandas and SciPy."""

import geopandas as gpd
import numpy as np
import pytest
import shapely
from maps import at
from scipy import stats

import georoute as gr
from georoute import intervals
from georoute.experiment.analysis.histogram import Histogram
from georoute.experiment.analysis.tally import survival


@pytest.fixture(scope="module")
def study(town):
    districts = gpd.GeoDataFrame(
        {"name": ["West", "East"]},
        geometry=[shapely.box(*at(x, -99), *at(x + 2300, 3700)) for x in (-99, 2201)],
        crs=4326,
    )
    policies = [{}, {"redeploy": "stay"}, {"redeploy": "k-medoids"}, {"name": "twin"}]
    scenario = {
        "city": town,
        "days": 10,
        "replications": 6,
        "target_min": 2,
        "districts": districts,
        "policy": policies,
    }
    return gr.run(scenario | {"demand": {"calls_per_day": 70}, "fleet": {"ambulances": 5}})


def test_headline_figures(study):
    for row in study.summary.itertuples():
        response = study.calls["response_s"][study.calls["policy"] == row.name]
        expected = (
            len(response),
            response.mean(),
            response.median(),
            response.quantile(0.9),
            (response <= 120).mean(),
        )
        assert (
            row.calls,
            row.mean_response_s,
            row.median_response_s,
            row.p90_response_s,
            row.on_time_share,
        ) == pytest.approx(expected)
        assert row.cardiac_survival_share == pytest.approx(
            (1 / (1 + np.exp(0.679 + 0.262 * response / 60))).mean()
        )
        assert (
            row.mean_response_s
            < row.worst_tenth_response_s
            < response[response > response.quantile(0.9)].mean()
        )


@pytest.mark.parametrize("group", ["hour", "district", "replication"])
def test_breakdowns(study, group):
    expected = study.calls.groupby(["policy", group])["response_s"]
    table = study.by(group).set_index(["name", group]).sort_index()
    assert table["mean_response_s"].to_numpy() == pytest.approx(expected.mean().to_numpy())
    if group == "district":
        assert table["p90_response_s"].to_numpy() == pytest.approx(
            expected.quantile(0.9).to_numpy(), abs=1
        )


def test_differences_are_paired_and_put_in_words(study):
    means = study.calls.groupby(["policy", "replication"])["response_s"].mean()
    row = study.summary.iloc[2]
    paired = stats.ttest_rel(means[row["name"]], means["nearest + home"]).confidence_interval()
    assert (row["response_change_low_s"], row["response_change_high_s"]) == pytest.approx(
        tuple(paired), abs=0.5
    )
    assert study.summary["verdict"].tolist() == ["baseline", "slower", "faster", "identical"]
    assert (
        study.finding.startswith("“nearest + k-medoids” reaches calls")
        and "times as far" in study.finding
    )


def test_a_difference_within_noise_is_called_so(scenario):
    study = gr.run(
        scenario, changes={"policy": [{}, {"dispatch": "hungarian"}], "days": 3, "replications": 2}
    )
    assert study.summary["verdict"][1] == "within noise" and "within noise" in study.finding


def test_intervals_cover_the_truth_95_times_in_100():
    rng = np.random.default_rng(0)
    counts = rng.poisson(50, (4000, 5)).astype(float)
    estimates = map(intervals.ratio, rng.gamma(counts, 3), counts)
    assert np.mean([low <= 3 <= high for _, low, high in estimates]) == pytest.approx(
        0.95, abs=0.015
    )


def test_survival_gives_de_maios_figures():
    assert survival(np.array([300, 540])) == pytest.approx([0.120, 0.046], abs=0.0005)


def test_one_replication_has_no_interval(scenario):
    study = gr.run(scenario, changes={"replications": 1})
    assert np.isnan(study.summary["mean_response_low_s"][0]) and "no interval" in study.finding


def test_the_warm_up_is_not_counted_but_fills_the_queue(scenario):
    cold, warm = (
        gr.run(scenario, changes={"warmup_hours": hours, "demand.calls_per_day": 300}).calls
        for hours in (0, 24)
    )
    assert cold["time_s"].min() >= 0 <= warm["time_s"].min()
    assert cold["free_units"][0] == 4 and warm["response_s"][0] > 3600


@pytest.mark.parametrize(("calls_per_day", "overloaded"), [(110, False), (190, True)])
def test_an_overloaded_fleet_draws_a_warning(scenario, calls_per_day, overloaded):
    study = gr.run(scenario, changes={"demand.calls_per_day": calls_per_day, "days": 7})
    assert (
        study.summary["overloaded"][0]
        == any("never settles" in note for note in study.notes)
        == overloaded
    )


def test_a_breakdowns_percentile_rounds_as_a_standards_does():
    rng = np.random.default_rng(0)
    for count in rng.integers(1, 3000, 100):
        histogram, response = Histogram(), rng.uniform(600, 900, count)
        histogram.add(response, response < 700)
        exact = np.quantile(response, 0.9, method="inverted_cdf")
        assert round(histogram.quantile_to_the_second(0.9)) == round(exact)

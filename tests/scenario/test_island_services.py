"""A service whose roads are in several parts."""

import numpy as np
import pandas as pd
import pytest
from islands import streets
from maps import Osm, metres, site
from runs import model_of

import georoute as gr
from georoute.policies.registry import BUILT_IN

WEST, EAST = site(400, 400, name="West"), site(1200, 800, name="East")
ISLE = site(3200, 200, name="Isle")


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    """Two thirds of the streets, and one third across the water."""
    osm = streets(streets(Osm(), 0, 0, block=400), 3000, 0)
    return gr.build_city(osm.write(tmp_path_factory.mktemp("map") / "map.osm"))


def service(city, stations, hospitals, ambulances=3, **more):
    return {
        "city": city,
        "days": 1,
        "replications": 1,
        "demand": {"calls_per_day": 40},
        "fleet": {"ambulances": ambulances, "stations": stations},
        "hospitals": {"sites": hospitals},
    } | more


def split(calls):
    """The mainland's calls and the island's."""
    afar = metres(calls[["lon", "lat"]].to_numpy())[:, 0] > 2000
    assert afar.any() and not afar.all()
    return calls[~afar], calls[afar]


def homes(scenario):
    area = model_of(scenario).area
    return sorted(area.stations[crew.station].name for crew in area.crews)


EVERY_RULE = [{"name": rule, "dispatch": rule} for rule in BUILT_IN["dispatch"]] + [
    {"name": rule, "redeploy": rule} for rule in BUILT_IN["redeploy"]
]


@pytest.mark.slow
@pytest.mark.parametrize("hospitals", [[WEST, ISLE], [WEST]])
def test_under_every_rule_an_island_is_served_by_its_own_units(city, hospitals):
    study = gr.run(service(city, [WEST, EAST, ISLE], hospitals, policy=EVERY_RULE), workers=1)
    mainland, island = split(study.calls)
    assert set(study.calls["status"]) == {"served"}
    assert (set(mainland["unit"]), set(island["unit"])) == ({"A1", "A2"}, {"A3"})
    assert set(mainland["hospital"].dropna()) == {"West"} and not mainland["no_hospital"].any()
    assert set(island["hospital"].dropna()) == ({"Isle"} if ISLE in hospitals else set())
    assert island["no_hospital"].any() == (ISLE not in hospitals)
    assert np.isfinite(study.summary["mean_response_s"]).all()


@pytest.mark.slow
def test_under_every_rule_the_calls_of_an_island_without_units_are_accounted_for(city):
    scenario = service(city, [WEST, EAST], [WEST, ISLE], policy=EVERY_RULE)
    with pytest.warns(gr.GeorouteWarning, match="33.3% of the demand.*cut off from every unit"):
        study = gr.run(scenario, workers=1)
    mainland, island = split(study.calls)
    assert set(island["status"]) == {"cut off from every unit"} and not island["on_time"].any()
    assert set(mainland["status"]) == {"served"}
    means = mainland.groupby("policy", sort=False)["response_s"].mean()
    assert study.summary["mean_response_s"].tolist() == pytest.approx(means.tolist())


def test_an_island_without_a_hospital_is_warned_of(city):
    with pytest.warns(gr.GeorouteWarning, match="33.3% .* cut off from every hospital"):
        gr.run(service(city, [WEST, ISLE], [WEST]))


def test_a_service_that_can_reach_no_hospital_is_refused(city):
    with pytest.raises(gr.GeorouteError, match=r"from any unit to a hospital \('Isle'\)"):
        gr.run(service(city, [WEST], [ISLE]))


@pytest.mark.parametrize(("ambulances", "on_isle"), [(1, 0), (2, 1), (4, 1), (9, 3)])
def test_units_are_shared_among_the_parts_in_step_with_their_calls(city, ambulances, on_isle):
    stations = [WEST, EAST, ISLE, site(0, 0, name="South"), site(0, 1200, name="North")]
    assert homes(service(city, stations, [WEST], ambulances)).count("Isle") == on_isle


def test_optimised_stations_serve_both_parts_on_every_shift(city):
    scenario = service(city, "optimize", [WEST, ISLE], 2)
    scenario["fleet"]["shift"] = [{"ambulances": 2, "start": "08:00", "hours": 12}]
    mainland, island = split(gr.run(scenario).calls)
    assert set(mainland["unit"]).isdisjoint(island["unit"])
    assert {"A1", "A2"} & set(island["unit"]) and {"A1", "A2"} & set(mainland["unit"])


def test_a_station_in_a_part_without_demand_keeps_its_unit_idle(city):
    weights = pd.DataFrame([site(0, 0, weight=1), site(1200, 1200, weight=1)])
    scenario = service(city, [WEST, ISLE], [WEST], 2, policy=[{"redeploy": "balanced"}])
    scenario["demand"]["weights"] = weights
    with pytest.warns(gr.GeorouteWarning, match="No road leads from A2"):
        assert set(gr.run(scenario).calls["unit"]) == {"A1"}


def test_patients_choose_among_the_hospitals_that_they_can_reach(city):
    scenario = service(city, [WEST, EAST, ISLE], [WEST, ISLE])
    scenario["hospitals"]["preference"] = {"West": 100}
    assert set(split(gr.run(scenario).calls)[1]["hospital"].dropna()) == {"Isle"}


@pytest.mark.parametrize("pathway", BUILT_IN["pathway"])
def test_only_patients_with_a_road_to_a_lab_get_an_angioplasty(city, pathway):
    scenario = service(city, [WEST, EAST, ISLE], [WEST, ISLE], policy=[{"pathway": pathway}])
    with pytest.warns(gr.GeorouteWarning, match="the labs of 'Isle' are not used"):
        mainland, island = split(gr.run(scenario | {"angioplasty": {"share": 0.4}}).calls)
    assert mainland["balloon_s"].notna().any() and island["balloon_s"].isna().all()
    assert set(island["hospital"][island["no_hospital"]]) == {"Isle"}

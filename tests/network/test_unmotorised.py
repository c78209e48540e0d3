"""On foot and by bicycle. The expectations follow the OSM wiki."""

import pytest
from maps import Osm, at

import georoute as gr
from georoute.demand.spread import demand_of
from georoute.network.osm.profile import load_profile
from georoute.network.osm.tag_rules import node_rule, restriction_rule, way_rule

PROFILES = load_profile("foot"), load_profile("bicycle")


def tags(text):
    return dict(pair.split("=") for pair in text.split())


@pytest.mark.parametrize(
    ("text", "foot", "bicycle"),
    [
        ("residential maxspeed=50 maxweight=1", (5, 5), (17, 17)),
        ("residential oneway=yes", (5, 5), (17, 0)),
        ("residential junction=roundabout", (5, 5), (17, 0)),
        ("residential oneway=yes oneway:bicycle=no", (5, 5), (17, 17)),
        ("residential oneway=yes cycleway=opposite_lane", (5, 5), (17, 17)),
        ("residential oneway=yes cycleway:left=lane cycleway:left:oneway=-1", (5, 5), (17, 17)),
        ("residential motor_vehicle=no", (5, 5), (17, 17)),
        ("residential vehicle=no", (5, 5), None),
        ("service access=private", None, None),
        ("service access=no foot=yes", (5, 5), None),
        ("service service=emergency_access", (5, 5), (15, 15)),
        ("primary foot=use_sidepath bicycle=use_sidepath", None, None),
        ("motorway", None, None),
        ("trunk motorroad=yes", None, None),
        ("trunk motorroad=yes sidewalk=right", (5, 5), None),
        ("footway", (5, 5), None),
        ("footway bicycle=yes", (5, 5), (10, 10)),
        ("footway bicycle=dismount", (5, 5), (5, 5)),
        ("pedestrian area=yes", (5, 5), None),
        ("cycleway oneway=yes", None, (18, 0)),
        ("cycleway oneway=yes foot=designated", (5, 5), (18, 0)),
        ("steps", (2.5, 2.5), None),
        ("steps conveying=backward", (0, 2.5), None),
        ("path surface=sand", (3.5, 3.5), (5, 5)),
        ("path sac_scale=mountain_hiking", (3.5, 3.5), None),
        ("path sac_scale=alpine_hiking", None, None),
    ],
)
def test_ways(text, foot, bicycle):
    rules = (way_rule(tags(f"highway={text}"), profile) for profile in PROFILES)
    found = [None if isinstance(r, str) else (r.forward_kmh, r.backward_kmh) for r in rules]
    assert found == [foot, bicycle]


@pytest.mark.parametrize(
    ("text", "passes"),
    [
        ("barrier=bollard", [True, True]),
        ("barrier=cycle_barrier", [True, True]),
        ("barrier=stile", [True, False]),
        ("barrier=fence", [False, False]),
        ("barrier=gate locked=yes", [False, False]),
        ("barrier=gate access=private foot=yes", [True, False]),
        ("barrier=lift_gate motor_vehicle=no", [True, True]),
    ],
)
def test_barriers(text, passes):
    assert [not node_rule(tags(text), profile).blocks for profile in PROFILES] == passes


def test_turn_restrictions_bind_cyclists_unless_excepted_and_never_walkers():
    ban = tags("type=restriction restriction=no_left_turn")
    assert [restriction_rule(ban, profile) == "no" for profile in PROFILES] == [False, True]
    assert restriction_rule(ban | {"except": "psv;bicycle"}, PROFILES[1]) != "no"


def test_a_walker_takes_the_path_and_maps_say_so(tmp_path):
    osm = Osm()
    osm.road((0, 0), (0, 500), (500, 500), (500, 0), oneway="yes")
    osm.way((0, 0), (500, 0), highway="footway")
    osm.way((0, 0), (-9000, 0), highway="path")
    city = gr.build_city(osm.write(tmp_path / "map.osm"), "foot")
    assert city.route(at(500, 0), at(0, 0)).seconds == pytest.approx(360, abs=0.1)
    assert city.route(at(500, -100), at(500, 500)).seconds == pytest.approx(90 + 360, abs=0.1)
    assert demand_of(city).weights.sum() == pytest.approx(1.5, abs=0.001)
    assert (
        gr.plot(city, gr.isochrones(city, [at(0, 0)], 5)).texts[0].get_text().startswith("Walking")
    )

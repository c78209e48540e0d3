"""Tags in, direction and speed out. The expectations follow the OSM wiki."""

import pytest
from maps import Osm, at

import georoute as gr
from georoute.network.osm.profile import load_profile
from georoute.network.osm.tag_rules import node_rule, restriction_rule, way_rule
from georoute.network.osm.tag_values import duration_s, size_m, speed_kmh, weight_t

AMBULANCE, CAR = load_profile("ambulance"), load_profile("car")


def tags(text):
    return dict(pair.replace("_mph", " mph").split("=") for pair in text.split())


def speeds(text, profile=AMBULANCE):
    rule = way_rule(tags(text), profile)
    return None if isinstance(rule, str) else (round(rule.forward_kmh), round(rule.backward_kmh))


@pytest.mark.parametrize(
    ("value", "kmh"),
    [
        ("50", 50), ("50 km/h", 50), ("30 mph", 48.28), ("30mph", 48.28), ("10 knots", 18.52),
        ("RO:urban", 50), ("RO:rural", 90), ("RU:urban", 60), ("DE:rural", 100), ("DE:zone30", 30),
        ("DE:zone:30", 30), ("GB:nsl_single", 96.56), ("GB:zone20", 32.19), ("DE:living_street", 6),
        ("none", 130), ("walk", 6), ("50;30", 30), ("80|60|60", 60), ("fast;40", 40),
        ("signals", None), ("", None), ("0", None), ("-30", None), ("900", None), ("nan", None),
    ],
)  # fmt: skip
def test_speed_limits(value, kmh):
    assert speed_kmh(value) == (kmh and pytest.approx(kmh, abs=0.01))


@pytest.mark.parametrize(
    ("read", "value", "expected"),
    [
        (size_m, "3", 3), (size_m, "2,2 m", 2.2), (size_m, "3.8 metres", 3.8),
        (size_m, "6'7\"", 2.007), (size_m, "7 ft", 2.134), (size_m, "7.5'", 2.286),
        (size_m, "180 cm", 1.8), (size_m, "3;2.1", 2.1), (size_m, "default", None),
        (size_m, "below_default", None), (size_m, "none", None), (size_m, "0", None),
        (weight_t, "3.5", 3.5), (weight_t, "3,5 t", 3.5), (weight_t, "2800 kg", 2.8),
        (weight_t, "3 st", 2.722), (weight_t, "6,000 lbs", 2.722), (weight_t, "unsigned", None),
        (weight_t, "3 axles", None),
        (duration_s, "30", 1800), (duration_s, "0:30", 1800), (duration_s, "1:05:10", 3910),
        (duration_s, "131:00", 471_600), (duration_s, "PT30M", 1800), (duration_s, "PT1.5H", 5400),
        (duration_s, "PT2H25M6S", 8706), (duration_s, "PT022506", 8706),
        (duration_s, "P1DT2H", 93_600), (duration_s, "20 min", 1200), (duration_s, "1h30", 5400),
        (duration_s, "2 hours", 7200), (duration_s, "P30M", None), (duration_s, "", None),
        (duration_s, "00:00", None), (duration_s, "short", None),
    ],
)  # fmt: skip
def test_sizes_weights_and_durations(read, value, expected):
    assert read(value) == (expected and pytest.approx(expected, abs=0.001))


@pytest.mark.parametrize(
    ("text", "ambulance", "car"),
    [
        ("highway=residential", (30, 30), (30, 30)),
        ("highway=primary maxspeed=nonsense", (65, 65), (65, 65)),
        ("highway=primary maxspeed=40_mph", (64, 64), (64, 64)),
        ("highway=primary maxspeed=50 maxspeed:backward=30", (50, 30), (50, 30)),
        ("highway=primary maxspeed:forward=70", (70, 65), (70, 65)),
        ("highway=primary source:maxspeed=RO:urban", (50, 50), (50, 50)),
        ("highway=primary maxspeed=90 surface=gravel", (40, 40), (40, 40)),
        ("highway=residential oneway=yes", (30, 0), (30, 0)),
        ("highway=residential oneway=-1", (0, 30), (0, 30)),
        ("highway=motorway", (110, 0), (110, 0)),
        ("highway=motorway oneway=no", (110, 110), (110, 110)),
        ("highway=residential junction=roundabout", (30, 0), (30, 0)),
        ("highway=residential junction=circular", (30, 0), (30, 0)),
        ("highway=residential oneway=reversible", None, None),
        ("highway=residential oneway=alternating", (15, 15), (15, 15)),
        ("highway=residential oneway=yes oneway:emergency=no", (30, 30), (30, 0)),
        ("highway=residential oneway=yes oneway:bicycle=no", (30, 0), (30, 0)),
        ("highway=residential access=no", None, None),
        ("highway=residential access=no emergency=yes", (30, 30), None),
        ("highway=residential access=no motor_vehicle=yes", (30, 30), (30, 30)),
        ("highway=residential access=yes motorcar=no", None, None),
        ("highway=residential emergency=no", None, (30, 30)),
        ("highway=residential access=emergency", (30, 30), None),
        ("highway=residential access=destination", (30, 30), (30, 30)),
        ("highway=residential motor_vehicle:backward=no", (30, 0), (30, 0)),
        ("highway=service service=driveway", (18, 18), (18, 18)),
        ("highway=service service=driveway access=private", (10, 10), None),
        ("highway=service access=private emergency=designated", (18, 18), None),
        ("highway=service service=emergency_access", (18, 18), None),
        ("highway=service service=emergency_access access=no", (18, 18), None),
        ("highway=service service=parking_aisle", (10, 10), (10, 10)),
        ("highway=footway", None, None),
        ("highway=footway access=yes", None, None),
        ("highway=pedestrian emergency=designated", (10, 10), None),
        ("highway=steps emergency=yes", None, None),
        ("highway=busway", None, None),
        ("highway=service area=yes", None, None),
        ("highway=construction construction=primary", None, None),
        ("highway=proposed", None, None),
        ("highway=residential maxheight=2.2", None, (30, 30)),
        ("route=ferry motorcar=yes", None, (10, 10)),
        ("route=ferry foot=yes", None, None),
        ("route=ferry", None, None),
        ("route=ferry vehicle=yes", None, (10, 10)),
        ("route=ferry access=customers", None, (10, 10)),
        ("route=ferry ferry=primary", None, (10, 10)),
        ("route=ferry ferry=footway", None, None),
        ("route=ferry ferry=primary motor_vehicle=no", None, None),
        ("route=ferry vehicle=yes motorcar=no", None, None),
        ("route=ferry motorcar=yes maxweight=1", None, None),
        ("route=shuttle_train", None, (10, 10)),
        ("highway=living_street maxspeed=none", (12, 12), (12, 12)),
        ("highway=primary maxspeed=none", (65, 65), (65, 65)),
        ("highway=motorway_link maxspeed=none", (55, 55), (55, 55)),
        ("highway=trunk maxspeed=none", (130, 130), (130, 130)),
        ("highway=motorway maxspeed=none", (130, 0), (130, 0)),
        ("highway=primary maxspeed=50 maxspeed:hgv=30", (50, 50), (50, 50)),
        ("highway=primary maxspeed=50 maxspeed:emergency=70", (70, 70), (50, 50)),
        ("highway=primary zone:traffic=DE:urban", (50, 50), (50, 50)),
        ("highway=residential access=taxi", None, None),
        ("highway=residential motor_vehicle=hgv;bus", None, None),
        ("highway=residential access=taxi;emergency", (30, 30), None),
        ("highway=residential access=employees", (10, 10), None),
        ("highway=residential access=permit", (10, 10), None),
        ("highway=residential access=No", None, None),
        ("highway=residential access=unknown", (30, 30), (30, 30)),
        ("highway=residential access=no motorcar=unknown", None, None),
        ("highway=residential access:motorcar=no", None, None),
        ("highway=residential hgv=no taxi=no bus=no", (30, 30), (30, 30)),
        ("highway=residential maxwidth=1.5", None, None),
        ("highway=residential maxwidth=2", None, (30, 30)),
        ("highway=residential maxwidth=2.2", (30, 30), (30, 30)),
        ("highway=residential maxwidth=2 emergency=yes", None, (30, 30)),
        ("highway=residential maxwidth=2 maxwidth:emergency=none", (30, 30), (30, 30)),
        ("highway=residential maxwidth:physical=2 maxwidth:emergency=none", None, (30, 30)),
        ("highway=residential maxheight=2.5 maxheight:physical=3", None, (30, 30)),
        ("highway=residential maxheight:backward=2.5", (30, 0), (30, 30)),
        ("highway=residential maxlength=5", None, (30, 30)),
        ("highway=residential maxweight=3.5", (30, 30), (30, 30)),
        ("highway=residential maxweight=2.8", None, (30, 30)),
        ("highway=residential maxweightrating=2.8", None, (30, 30)),
        ("highway=residential maxweightrating:hgv=2.8", (30, 30), (30, 30)),
        ("highway=residential maxaxleload=1.5", None, (30, 30)),
        ("highway=residential maxweight=1 maxweight:conditional=none@emergency", (30, 30), None),
    ],
)
def test_ways(text, ambulance, car):
    assert (speeds(text), speeds(text, CAR)) == (ambulance, car)


@pytest.mark.parametrize(
    ("text", "ambulance_passes", "car_passes"),
    [
        ("barrier=bollard", False, False),
        ("barrier=bollard emergency=yes", True, False),
        ("barrier=bollard bollard=removable", True, False),
        ("barrier=block", False, False),
        ("barrier=gate", True, True),
        ("barrier=gate access=private", True, False),
        ("barrier=gate access=no", False, False),
        ("barrier=gate locked=yes", False, False),
        ("barrier=cattle_grid", True, True),
        ("barrier=toll_booth", True, True),
        ("barrier=height_restrictor maxheight=2.1", False, True),
        ("motor_vehicle=no", False, False),
        ("motor_vehicle=no emergency=yes", True, False),
        ("access=private", True, False),
        ("access=taxi", False, False),
        ("maxwidth=2", False, True),
        ("bicycle=no", True, True),
        ("amenity=parking access=private", True, True),
        ("amenity=parking_entrance access=private", True, False),
        ("amenity=hospital emergency=no", True, True),
        ("emergency=fire_hydrant", True, True),
        ("highway=crossing access=no", True, True),
        ("traffic_sign=maxweight maxweight=1", True, True),
        ("barrier=bollard bollard=rising", True, False),
        ("barrier=bollard bollard=rising access=permissive", True, True),
        ("barrier=bollard bollard=rising vehicle=destination", True, True),
        ("barrier=bollard bollard=rising access=private", True, False),
        ("barrier=bollard bollard=removable emergency=no", False, False),
        ("barrier=bollard bollard=fixed access=permissive", False, False),
        ("barrier=bollard motor_vehicle=yes maxwidth:physical=2", False, True),
        ("barrier=cycle_barrier", False, False),
        ("barrier=cycle_barrier cycle_barrier:installation=openable", True, False),
        ("barrier=chain", True, False),
        ("barrier=chain access=permissive", True, True),
        ("barrier=gate locked=yes emergency=yes", True, False),
    ],
)
def test_barriers(text, ambulance_passes, car_passes):
    assert [not node_rule(tags(text), p).blocks for p in (AMBULANCE, CAR)] == [
        ambulance_passes,
        car_passes,
    ]


@pytest.mark.parametrize(
    ("text", "ambulance", "car"),
    [
        ("access=destination", (True, True), (True, True)),
        ("access=customers", (True, True), (True, True)),
        ("motor_vehicle=destination emergency=yes", (False, False), (True, True)),
        ("vehicle:backward=destination", (False, True), (False, True)),
        ("hgv=destination", (False, False), (False, False)),
        ("maxweight=2.8 maxweight:conditional=none@(destination)", (True, True), (False, False)),
    ],
)
def test_ways_closed_to_through_traffic(text, ambulance, car):
    rules = (way_rule(tags(f"highway=residential {text}"), p) for p in (AMBULANCE, CAR))
    assert [(rule.local_forward, rule.local_backward) for rule in rules] == [ambulance, car]


@pytest.mark.parametrize(
    ("way", "node", "length"),
    [
        ({}, {"motor_vehicle": "no"}, 3000),
        ({}, {"maxwidth": "1.5"}, 3000),
        ({}, {"barrier": "bollard", "bollard": "rising", "access": "permissive"}, 1000),
        ({}, {"barrier": "gate", "access": "destination"}, 3000),
        ({"access": "destination"}, {}, 3000),
        ({"route": "ferry", "vehicle": "yes", "duration": "PT1M"}, {}, 1000),
        ({"route": "ferry", "vehicle": "yes", "duration": "PT30M"}, {}, 3000),
    ],
)
def test_a_car_takes_the_short_cut_or_goes_round(tmp_path, way, node, length):
    osm = Osm()
    osm.road((100, 0), (500, 0), (900, 0), **way)
    osm.road((100, 0), (0, 0), (0, 1000), (1000, 1000), (1000, 0), (900, 0), maxspeed=36.1)
    osm.node((500, 0), **node)
    city = gr.build_city(osm.write(tmp_path / "map.osm"), "car")
    assert city.route(at(0, 0), at(1000, 0)).metres == pytest.approx(length, abs=1)


@pytest.mark.parametrize(
    ("text", "ambulance", "car"),
    [
        ("restriction=no_left_turn", "no", "no"),
        ("restriction=only_straight_on", "only", "only"),
        ("restriction=no_u_turn except=psv;emergency", "vehicle is exempt", "no"),
        ("restriction:hgv=no_left_turn", "for other vehicles", "for other vehicles"),
        ("restriction:motorcar=no_left_turn", "no", "no"),
        (
            "restriction:conditional=no_left_turn@(07:00-09:00)",
            *["applies only at certain times"] * 2,
        ),
    ],
)
def test_restrictions(text, ambulance, car):
    assert [restriction_rule(tags(text), p) for p in (AMBULANCE, CAR)] == [ambulance, car]


def test_a_profile_file_changes_only_what_it_names(tmp_path):
    (path := tmp_path / "own.toml").write_text(
        "busways = true\n[roads]\nresidential = 25\nservice = false\n"
    )
    own = load_profile(path)
    assert [
        speeds(f"highway={kind}", own) for kind in ("busway", "residential", "service", "primary")
    ] == [(40, 40), (25, 25), None, (65, 65)]


def test_later_keys_leave_the_digests_of_released_profiles_alone(tmp_path):
    assert (AMBULANCE.digest, CAR.digest) == (
        "625a0b34b0087fa3752e63f134a31671",
        "475c2ca1345f1258c24f1fdddc02d263",
    )
    (path := tmp_path / "own.toml").write_text('base = "car"\n')
    assert load_profile(path).digest == CAR.digest
    for change in ("weight_t = 3.5", "length_m = 7", "[modes.normal]\nu_turn_s = 5"):
        path.write_text(f'base = "car"\n{change}\n')
        assert load_profile(path).digest != CAR.digest


def test_a_mode_written_for_the_first_release_still_loads(tmp_path):
    (path := tmp_path / "own.toml").write_text(
        "[modes.night]\nlimit_share = 1\nmax_kmh = 90\nsignal_s = 1\njunction_s = 1\ngate_s = 9\n"
    )
    night = load_profile(path).modes["night"]
    assert (night.u_turn_s, night.ignores_turn_bans, night.wrong_way_kmh) == (20, False, 0)


def test_a_misspelt_profile_key_is_named(tmp_path):
    (path := tmp_path / "own.toml").write_text("busway = true\n")
    with pytest.raises(gr.GeorouteError, match=r"busway.*Did you mean 'busways'"):
        load_profile(path)


def test_signals_and_gates_delay_each_mode_by_its_own_time(tmp_path):
    osm = Osm()
    osm.road((0, 0), (300, 0), (600, 0), (1000, 0))
    osm.node((300, 0), highway="traffic_signals")
    osm.node((600, 0), barrier="gate")
    city = gr.build_city(osm.write(tmp_path / "map.osm"))
    seconds = [city.route(at(0, 0), at(1000, 0), mode=mode).seconds for mode in city.modes]
    assert seconds == pytest.approx([100 + 5 + 20, 125 + 10 + 20], abs=0.05)


def test_only_the_side_street_slows_at_a_junction(tmp_path):
    osm = Osm()
    osm.road((0, 0), (500, 0), (1000, 0), highway="primary")
    osm.road((500, 500), (500, 0))
    city = gr.build_city(osm.write(tmp_path / "map.osm"))
    assert city.travel_times([at(0, 0), at(500, 500)], [at(1000, 0)]).ravel() == pytest.approx(
        [100, 101.5], abs=0.05
    )


@pytest.mark.parametrize(
    ("more", "ambulance", "car"),
    [
        (
            {"maxweight": "2", "maxweight:conditional": "none @ (delivery; destination)"},
            "local",
            "open",
        ),
        (
            {"maxweight": "2", "maxweight:conditional": "none @ (destination; delivery)"},
            "local",
            "open",
        ),
        ({"maxweight": "2", "maxweight:conditional": "none @ delivery"}, "closed", "open"),
        ({"motor_vehicle:conditional": "no @ (weight>3)"}, "closed", "open"),
        ({"motor_vehicle:conditional": "no @ (weight>3.5)"}, "open", "open"),
        ({"motor_vehicle:conditional": "no @ (weight>3 AND 22:00-06:00)"}, "open", "open"),
        ({"access:conditional": "destination @ (length > 5 m)"}, "local", "open"),
        ({"access:conditional": "no @ (weight>3)", "emergency": "yes"}, "open", "open"),
    ],
)
def test_conditions_on_the_vehicle_and_the_trip(more, ambulance, car):
    rules = (way_rule({"highway": "residential"} | more, p) for p in (AMBULANCE, CAR))
    found = [
        "closed" if isinstance(r, str) else "local" if r.local_forward else "open" for r in rules
    ]
    assert found == [ambulance, car]

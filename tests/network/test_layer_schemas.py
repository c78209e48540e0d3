"""Layers in known schemas, and columns that must not be lost in silence.

A road of 1 km has a two-way detour of 3 km, so the metres there and back show what was read.
"""

import json
import warnings

import pandas as pd
import pytest
import shapely
from layers import layer, line
from maps import at, plain_profile

import georoute as gr

ROAD, DETOUR = [(0, 0), (1000, 0)], [(0, 0), (0, 1000), (1000, 1000), (1000, 0)]
ENDS = [at(0, 0), at(1000, 0)]
TWO_WAY, FORWARD, BACKWARD, CLOSED = (1, 1), (1, 3), (3, 1), (3, 3)


def built(road, detour, **keys):
    return gr.build_city({"file": layer(line(*ROAD, **road), line(*DETOUR, **detour)), **keys})


def km(city):
    metres = city.travel_distances(ENDS)
    return round(metres[0, 1] / 1000), round(metres[1, 0] / 1000)


def said(*arguments, **keys):
    with warnings.catch_warnings(record=True, action="always") as caught:
        built(*arguments, **keys)
    return " ".join(str(warning.message) for warning in caught)


def both(**columns):
    """The road's row and the detour's."""
    return [{name: values[i] for name, values in columns.items()} for i in (0, 1)]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (both(ONEWAY=["Y", "N"], ONEWAY_DIR=["TF", None]), BACKWARD),
        (both(IsOneWay=[True, False]), FORWARD),
        (both(FLOW_DIR=["TF", "B"]), BACKWARD),
        (both(direction=[-1, 0]), BACKWARD),
        (both(DIR_TRAVEL=["N", "B"]), CLOSED),
        (both(Oneway=["T", ""], F_ELEV=[0, 0], T_ELEV=[0, 0]), BACKWARD),
        (both(TRAFFICDIR=["Opposite direction", "Both directions"]), BACKWARD),
        (both(SENSCIRCUL=["Même direction", "Bi-directionel"]), FORWARD),
        (both(TRAFFICDIR=[2, 1], NID=["a", "b"]), FORWARD),
        (both(one_way=[-1, 2], tag_id=[110, 110]), BACKWARD),
        (both(one_way=[2, 0], oneway=["NO", "UNKNOWN"]), TWO_WAY),
        (both(cost=[-1, 3], reverse_cost=[1, 3]), BACKWARD),
        (both(cost=[0.1, 3], reverse_cost=[1e6, 3]), FORWARD),
        (both(AB_TIME=[1, 3], BA_TIME=[-1, 3]), FORWARD),
        (both(directed=[True, False], dir_flag=[-1, 1]), BACKWARD),
        (both(directed=[0, 0], allowed_uses=["walk,bike", "bike, auto"]), CLOSED),
        (both(directionality=["inOppositeDirection", "bothDirections"]), BACKWARD),
        (both(RoadClass=["Bike Path or Trail", "Local"]), CLOSED),
        (both(ROADCLASS=["Rapid Transit", "Local / Street"]), CLOSED),
        (both(function=["Local Road"] * 2, formOfWay=["Guided Busway", "Slip Road"]), CLOSED),
        (both(FEATURE_DESC=["Major Railway", "Local"]), CLOSED),
        (both(type=["Creek/Tributary", "Collector"]), CLOSED),
        (both(FUNC_CLASS=[None, "Local"], TYPE=["Multi-use trail", "Local"]), CLOSED),
    ],
)
def test_directions_and_what_is_not_driven(rows, expected):
    assert km(built(*rows)) == expected


@pytest.mark.parametrize(
    ("rows", "keys", "expected"),
    [
        (both(RoadClass=["Primary", "Local"], OneWay=["B", "B"]), {}, "motorway"),
        (both(RoadClass=["Secondary", "Service Drive"]), {}, "primary"),
        (both(RoadClass=["Primary", "Local"]), {"road_schema": "ng911"}, "motorway"),
        (both(RoadClass=["Primary", "Local"]), {"road_schema": "osm"}, "primary"),
        (both(RoadClass=["Primary", "Residential"]), {}, "primary"),
        (both(RoadClass=["Primary", "Interstate"]), {}, "primary"),
        (both(ROADCLASS=["Expressway / Highway", "Collector"]), {}, "trunk"),
        (both(ROADCLASS=[3, 5], ROADSEGID=[1, 2], NID=["a", "b"]), {}, "primary"),
        (both(road_function=["B Road", "Local Road"]), {}, "secondary"),
        (both(function=["Motorway"] * 2, formOfWay=["Slip Road", "Dual"]), {}, "motorway_link"),
        (both(F_SYSTEM=[4, 7]), {}, "secondary"),
        (both(FC=[4, 7]), {"road_class": "FC", "road_schema": "fhwa"}, "secondary"),
        (both(FunctionalClass=["Principal Arterial - Interstate", "Local"]), {}, "motorway"),
        (both(FUNCCLASS=["3 - Principal Arterial (Non-Interstate)", "Local"]), {}, "primary"),
        (both(func_class=["Rural Minor Collector", "Urban Local"]), {}, "tertiary"),
    ],
)
def test_classes(rows, keys, expected):
    snapped = built(*rows, **keys).snap([at(500, 0)], any_road=True)
    assert snapped["road_class"].tolist() == [expected]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (both(RoadClass=["Primary", "Local"]), '"road_schema": "ng911"'),
        (both(oneway=[2, 0]), '"0=MEANING,2=MEANING"'),
        (both(direction=[1, 2]), '"1=MEANING,2=MEANING"'),
        (both(TRAFFICDIR=[2, 1]), "1=MEANING,2=MEANING"),
        (both(oneway=["T", ""]), "true and false"),
        (both(ONEWAY=["N", "B"]), "N=MEANING"),
        (both(ONEWAY_DIR=["N", "E"]), "E=MEANING,N=MEANING"),
    ],
)
def test_a_code_that_differs_between_schemas_is_asked_about(rows, words):
    with pytest.raises(gr.GeorouteError, match=words):
        built(*rows)


@pytest.mark.parametrize(
    ("rows", "named"),
    [
        (both(SENTIDO=["U", "D"]), "'SENTIDO'"),
        (both(TWOWAY=["N", "Y"]), "'TWOWAY'"),
        (both(ONEWAY=["Y", "N"], OW_DIR=["W", ""]), "'OW_DIR'"),
        (both(ONEWAY=["N", "N"], TRAVEL_DIR=["FT", "B"]), "different directions in 1 rows"),
        (both(X7=["FT", "B"]), "'X7'"),
        (both(TF_IMPEDANCE=[-1, 3]), "'TF_IMPEDANCE'"),
        (both(ACCESS=["R", "P"]), "'ACCESS'"),
        (both(LIFE=["Proposed", "Built"]), "'LIFE'"),
        (both(VELOCIDAD=[30, 50]), "'VELOCIDAD'"),
        (both(FUNC_CLASS=[1, 5]), "'FUNC_CLASS'"),
        (both(CLASS=["Local", "Local"], USE=["Trail", "Collector"]), "'USE'"),
    ],
)
def test_a_column_that_looks_relevant_and_is_unused_is_named(rows, named):
    text = said(*rows)
    assert named in text and "=forward" not in text and "=primary" not in text


def test_columns_that_only_look_relevant_are_not():
    rows = both(highway=["residential"] * 2, St_PreDir=["N", "S"], SUFDIR=["E", ""], ACCESS=[1, 1])
    assert said(*rows) == ""
    rows = both(highway=["residential"] * 2, STATE=["Built", "Built"], DIR=["N", "S"])
    assert said(*rows, direction="", where="STATE!=Proposed").count("not used") == 0


def test_the_way_back_is_found_beside_the_way_along(tmp_path):
    def seconds(roads, **keys):
        times = gr.build_city({"file": roads, **keys}, plain_profile(tmp_path)).travel_times(ENDS)
        return pytest.approx([times[0, 1], times[1, 0]], abs=0.1)

    assert seconds(layer(line(*ROAD, FT_Minutes=1, TF_Minutes=2)), time="FT_Minutes") == [60, 120]
    assert seconds(layer(line(*ROAD, t=50, t_back=70)), time="t", time_back="") == [50, 50]
    assert seconds(layer(line(*ROAD, SPEED_AB=36, SPEED_BA=18))) == [100, 200]
    each_way = layer(line(*ROAD, kmh=36), line(*ROAD[::-1], kmh=18))
    with pytest.warns(gr.GeorouteWarning, match="drawn once in each direction"):
        assert seconds(each_way) == [100, 200]


def test_a_row_may_be_one_direction_of_travel():
    roads = layer(line(*ROAD), line(*DETOUR), line(*DETOUR[::-1]))
    assert km(gr.build_city({"file": roads, "directions": "forward"})) == FORWARD


@pytest.mark.parametrize("name", ["r.csv", "r.tsv", "r.csv.gz", "r.xlsx"])
@pytest.mark.parametrize("form", ["wkt", "ewkt", "ewkb"])
def test_a_table_of_roads_as_postgis_writes_it(tmp_path, name, form):
    roads = layer(line(*ROAD, cost=1, reverse_cost=-1), line(*DETOUR, cost=3, reverse_cost=3))
    shapes = shapely.set_srid(roads.to_crs(25832).geometry.to_numpy(), 25832)
    geom = {
        "wkt": roads.geometry.to_wkt(),
        "ewkt": [f"SRID=25832;{shape.wkt}" for shape in shapes],
        "ewkb": shapely.to_wkb(shapes, hex=True, include_srid=True),
    }
    table = pd.DataFrame(roads.drop(columns="geometry")).assign(the_geom=geom[form])
    if name.endswith("xlsx"):
        table.to_excel(tmp_path / name, index=False)
    else:
        table.to_csv(tmp_path / name, index=False, sep="\t" if "tsv" in name else ",")
    assert km(gr.build_city(tmp_path / name)) == FORWARD


def rule(kind, between=None, **when):
    return {"access_type": kind, "when": when or None, "between": between}


def overture(tmp_path, profile="ambulance", file=None, **road):
    usual = {"subtype": "road", "class": "residential", "names": {"primary": "Oak"}}
    roads = layer(line(*ROAD, **usual | road), line(*DETOUR, **usual))
    if file == "parquet":
        roads.to_parquet(roads_file := tmp_path / "o.parquet")
    elif file:
        rows = [{k: v for k, v in row.items() if v == v} for row in roads.to_dict("records")]
        features = [
            {
                "type": "Feature",
                "geometry": row.pop("geometry").__geo_interface__,
                "properties": row,
            }
            for row in rows
        ]
        text = json.dumps({"type": "FeatureCollection", "features": features})
        (roads_file := tmp_path / "o.geojson").write_text(text)
    return gr.build_city(roads_file if file else roads, profile)


def heavier(tonnes):
    return [{"dimension": "weight", "comparison": "greater_than", "value": tonnes, "unit": "t"}]


@pytest.mark.parametrize(
    ("rules", "ambulance", "car"),
    [
        ([rule("denied", heading="forward")], BACKWARD, BACKWARD),
        ([rule("denied", heading="backward", mode=["bicycle"])], TWO_WAY, TWO_WAY),
        (
            [rule("denied", heading="backward"), rule("allowed", heading="backward", mode=["bus"])],
            FORWARD,
            FORWARD,
        ),
        ([rule("denied"), rule("allowed", mode=["emergency"])], TWO_WAY, CLOSED),
        ([rule("allowed", mode=["emergency"]), rule("denied")], CLOSED, CLOSED),
        ([rule("denied", mode=["motor_vehicle"])], CLOSED, CLOSED),
        ([rule("denied", mode=["hgv"])], TWO_WAY, TWO_WAY),
        ([rule("denied", during="Mo-Fr 07:00-09:00")], TWO_WAY, TWO_WAY),
        ([rule("denied", vehicle=heavier(3))], CLOSED, TWO_WAY),
        ([rule("denied", [0.4, 0.6])], CLOSED, CLOSED),
    ],
)
def test_overtures_access_rules(tmp_path, rules, ambulance, car):
    for profile, expected in (("ambulance", ambulance), ("car", car)):
        assert km(overture(tmp_path, profile, access_restrictions=rules)) == expected


@pytest.mark.parametrize("file", [None, "parquet", "geojson"])
def test_overtures_limits_hold_on_their_part_of_a_segment(tmp_path, file):
    limits = [
        {"max_speed": {"value": 36, "unit": "km/h"}, "between": [0, 0.25], "when": None},
        {"max_speed": {"value": 45, "unit": "mph"}, "between": [0.25, 1], "when": None},
        {"max_speed": {"value": 10, "unit": "km/h"}, "between": None, "when": {"mode": ["hgv"]}},
    ]
    city = overture(tmp_path, plain_profile(tmp_path), file, speed_limits=limits)
    assert city.route(*ENDS).seconds == pytest.approx(25 + 750 / (45 * 0.44704), abs=0.1)
    assert city.snap([at(500, 0)])["road"].tolist() == ["Oak"]


def test_what_overture_has_beside_roads(tmp_path):
    assert km(overture(tmp_path, subtype="rail", **{"class": "unknown"})) == CLOSED
    assert km(overture(tmp_path, road_flags=[{"values": ["is_under_construction"]}])) == CLOSED
    with pytest.warns(gr.GeorouteWarning, match="turn restrictions are not applied: 1"):
        overture(tmp_path, prohibited_transitions=[{"sequence": []}])
    with pytest.raises(gr.GeorouteError, match="row 1 does not follow Overture's schema"):
        overture(tmp_path, access_restrictions="[{'access_type': 'den")

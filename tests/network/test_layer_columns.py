"""What the columns of a layer mean, and the files that it comes in."""

import shutil

import geopandas as gpd
import numpy as np
import osmnx
import pandas as pd
import pytest
import shapely
from layers import layer, line, street
from maps import at, plain_profile

import georoute as gr

ROAD, DETOUR = [(0, 0), (1000, 0)], [(0, 0), (0, 1000), (1000, 1000), (1000, 0)]
ENDS = [at(0, 0), at(1000, 0)]


@pytest.fixture
def seconds(tmp_path):
    """There and back along a kilometre, beside which a two-way detour of three may run."""

    def there_and_back(road, detour=None, mode=None, **keys):
        rows = [line(*ROAD, **road), *([line(*DETOUR, **detour)] if detour is not None else [])]
        city = gr.build_city({"file": layer(*rows), **keys}, plain_profile(tmp_path))
        times = city.travel_times(ENDS, mode=mode)
        return pytest.approx((times[0, 1], times[1, 0]), abs=0.1)

    return there_and_back


@pytest.mark.parametrize(
    ("columns", "keys", "kmh"),
    [
        ({"highway": "primary"}, {}, 65),
        ({"highway": "primary", "maxspeed": "30 mph"}, {}, 48.28),
        ({"highway": "primary", "surface": "gravel"}, {}, 40),
        ({"highway": "primary", "other_tags": '"lit"=>"no","maxspeed"=>"20"'}, {}, 20),
        ({"highway": ["primary", "residential"]}, {}, 30),
        ({"fclass": "tertiary", "maxspeed": 0, "oneway": "B"}, {}, 45),
        ({"MTFCC": "S1100"}, {}, 110),
        ({"MTFCC": "S1740"}, {}, 10),
        ({"RoadClass": "Local", "SPEED_MPH": 25.0}, {}, 40.23),
        ({"KAT": 2.0}, {"road_class": "kat", "classes": "1=trunk, 2=secondary"}, 55),
        ({"V": "32,5"}, {"speed": "V"}, 32.5),
        ({"V": 50}, {"speed": "V", "speed_unit": "mph"}, 80.47),
        ({"type": "asphalt", "direction": "NE"}, {}, 30),
    ],
)
def test_class_and_speed(seconds, columns, keys, kmh):
    assert seconds(columns, **keys) == (3600 / kmh, 3600 / kmh)


@pytest.mark.parametrize(
    ("column", "value", "other", "expected"),
    [
        ("oneway", "yes", None, (120, 360)),
        ("oneway", -1, 0, (360, 120)),
        ("oneway", True, False, (120, 360)),
        ("oneway", "F", "B", (120, 360)),
        ("oneway", "T", "B", (360, 120)),
        ("ONEWAY", "TF", "", (360, 120)),
        ("ONE_WAY", "Y", "N", (120, 360)),
        ("DIR_TRAVEL", "FT", "N", (120, 360)),
    ],
)
def test_directions(seconds, column, value, other, expected):
    assert seconds({column: value}, {column: other}) == expected


def test_the_n_of_an_esri_layer_closes_a_road():
    spur = [line((0, 0), (0, -9), ONEWAY="FT"), line((0, 0), (-9, 0), ONEWAY="")]
    city = gr.build_city(layer(line(*ROAD, ONEWAY="N"), line(*DETOUR, ONEWAY=""), *spur))
    assert city.route(*ENDS).metres == pytest.approx(3000, abs=1)


def test_directions_that_are_unknown_or_ambiguous_need_their_meaning(seconds):
    with pytest.raises(gr.GeorouteError, match=r'true and false.*"directions": "T=forward,F=both"'):
        seconds({"oneway": "T"}, {"oneway": "F"})
    assert seconds({"oneway": "T"}, {"oneway": "F"}, directions="T=forward,F=both") == (120, 360)
    with pytest.raises(gr.GeorouteError, match="no known direction: 0, 3"):
        seconds({"RI": 3}, {"RI": 0}, direction="RI")
    assert seconds({"RI": 3}, {"RI": 0}, direction="RI", directions={"3": "backward"}) == (360, 120)


@pytest.mark.parametrize("mode", ["siren", "normal"])
def test_a_column_of_times_holds_in_every_mode(seconds, mode):
    assert seconds({"t": 77, "maxspeed": 20}, mode=mode, time="t") == (77, 77)
    both = {"time": "FT_MINUTES", "time_back": "TF_MINUTES", "mode": mode}
    assert seconds({"FT_MINUTES": 2, "TF_MINUTES": 3}, **both) == (120, 180)
    detour = {"FT_MINUTES": 9, "TF_MINUTES": 8}
    assert seconds({"FT_MINUTES": 2, "TF_MINUTES": -1}, detour, **both) == (120, 480)


def test_times_that_are_unused_or_lacking_draw_a_warning(seconds):
    with pytest.warns(gr.GeorouteWarning, match="'travel_time' are not used"):
        assert seconds({"travel_time": 77, "maxspeed": 36}) == (100, 100)
    with pytest.warns(gr.GeorouteWarning, match="1 of 2 rows have no time"):
        assert seconds({"t": None, "maxspeed": 36}, {"t": 500}, time="t") == (100, 100)


@pytest.mark.parametrize(
    ("columns", "keys", "cause"),
    [
        ({"cost": 1.5}, {"time": "cost"}, "faster than 2,400 km/h.*time_unit"),
        ({"t": "slow"}, {"time": "t"}, "row 1: 't' is 'slow', which is no number"),
        ({"speed": 30}, {"speed": "sped"}, "no column 'sped'. Did you mean 'speed'"),
        ({}, {"speed_unit": "mph"}, "speed_unit needs a column for speed"),
        ({}, {"tolerence_m": 2}, "tolerance_m"),
        ({"highway": "footway"}, {}, "no drivable roads"),
        ({"K": 1}, {"road_class": "K", "classes": "1=primery"}, "Did you mean 'primary'"),
    ],
)
def test_bad_columns_and_settings_are_refused_by_name(seconds, columns, keys, cause):
    with pytest.raises(gr.GeorouteError, match=cause):
        seconds(columns, **keys)


def test_a_speed_without_a_unit_is_not_guessed_where_miles_are_used():
    road = shapely.LineString([(-76, 36.8), (-76, 36.81)])
    with pytest.raises(gr.GeorouteError, match="mph or in km/h"):
        gr.build_city(gpd.GeoDataFrame({"SPEEDLIMIT": [35]}, geometry=[road], crs=4326))


@pytest.fixture
def roads():
    rows = street(*ROAD, oneway="yes", name="Åsen"), street(*DETOUR), street(*ROAD, highway="steps")
    return layer(*rows, {"geometry": None}, {"geometry": shapely.Point(at(5, 5))})


@pytest.mark.parametrize("kind", ["shp", "zip", "gpkg", "geojson", "json", "parquet", "csv"])
def test_every_kind_of_file_is_a_city_wherever_a_map_is(cli, roads, tmp_path, kind):
    (folder := tmp_path / "gis" / "inner").mkdir(parents=True)
    file, projected = folder / f"roads.{kind}", roads.to_crs(25832)
    if kind in ("shp", "zip"):
        projected[:-1].to_file(folder / "roads.shp")
        file = file if kind == "shp" else shutil.make_archive("roads", "zip", folder.parent)
    elif kind == "gpkg":
        projected[-1:].to_file(file, layer="stations")
        projected[:-1].to_file(file, layer="lines")
    elif kind == "parquet":
        projected.to_parquet(file)
    else:
        roads.to_csv(file) if kind == "csv" else roads.to_file(file, driver="GeoJSON")
    facts = cli("info", file, "--json").json
    assert facts["road_km"] == pytest.approx(4, abs=0.001)
    assert (
        facts["dropped_ways"]["not a line"] and facts["layer"]["columns"]["direction"] == "oneway"
    )
    city = gr.build_city(file)
    assert city.route(*ENDS[::-1]).metres == pytest.approx(3000, abs=1)
    assert city.snap([at(500, 5)])["road"].tolist() == ["Åsen"]


def test_a_change_to_a_shapefiles_columns_is_not_hidden_by_the_cache(roads, tmp_path):
    for kmh in (36, 72):
        roads[:2].assign(maxspeed=kmh).to_file(tmp_path / "roads.shp")
        route = gr.build_city(tmp_path / "roads.shp").route(*ENDS)
        assert route.seconds == pytest.approx(3600 / kmh, abs=0.1)


def test_a_layer_that_does_not_record_its_crs_needs_it(cli, roads, tmp_path):
    roads[:2].to_crs(25832).to_file("roads.shp")
    (tmp_path / "roads.prj").unlink()
    assert cli("info", "roads.shp").refused("`georoute build` with --read roads.crs=CODE")
    built = cli("build", "roads.shp", "--read", "roads.crs=25832", "--out", "a.city", "--json")
    assert built.json["bbox"][0] == pytest.approx(10, abs=1e-5)


def test_build_takes_times_and_writes_loose_ends(cli, town_file):
    layer(line(*ROAD, T=50), line((500, 3), (500, 900), T=70)).to_file("roads.gpkg")
    told = cli("build", "roads.gpkg", "--time", "T", "--loose-ends", "ends.csv", "--out", "a.city")
    assert "4 with dead ends, of which 1 lie" in told.out and "time: T (s)" in told.out
    assert pd.read_csv("ends.csv")["gap_m"].tolist() == [3]
    assert gr.load_city("a.city").route(*ENDS).seconds == 50
    again = cli("build", "roads.gpkg", "--loose-ends", "roads.gpkg", "--out", "a.city")
    assert again.refused("roads.gpkg")
    assert cli("build", town_file, "--time", "T", "--out", "a.city").refused("only a line layer")


def test_a_scenario_runs_on_a_layer(roads, scenario, tmp_path):
    roads[:2].to_file(tmp_path / "roads.gpkg")
    changes = {"city": str(tmp_path / "roads.gpkg"), "service": {"transport_share": 0}}
    assert set(gr.run(scenario | changes | {"fleet": {"ambulances": 2}}).calls["status"]) == {
        "served"
    }


def test_the_edges_of_an_osmnx_graph_give_the_times_of_its_map(town, town_file):
    edges = osmnx.graph_to_gdfs(osmnx.graph_from_xml(town_file), nodes=False)
    points = [at(100, 0), at(3600, 3000), at(800, 1900), at(2800, 500)]
    assert np.allclose(
        gr.build_city(edges).travel_times(points), town.travel_times(points), atol=0.5
    )


@pytest.mark.slow
def test_the_tiger_roads_of_virginia_beach_are_a_city(data):
    city = gr.build_city(data / "virginia-beach/roads.zip")
    info = city.info()
    assert info["layer"]["columns"] == {"road_class": "MTFCC", "name": "FULLNAME"}
    assert info["road_km_by_part"][0] > 0.99 * (info["road_km"] + info["cut_off_km"])
    route = city.route((-76.18, 36.845), (-75.978, 36.85))  # 18 km apart, along the interstate
    assert 18_000 < route.metres < 22_000 and 80 < 3.6 * route.metres / route.seconds < 110

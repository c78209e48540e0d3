"""A study area and its buffer: times are those of the uncut map, and demand is the area's."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from maps import Osm, at, metres, site, town_osm
from runs import model_of

import georoute as gr
from georoute.city.model import router_of
from georoute.demand.spread import demand_of


def box(west, south, east, north):
    return shapely.Polygon([at(west, south), at(east, south), at(east, north), at(west, north)])


WEST = box(-100, -100, 1450, 3700)  # of the town: four avenues, and 1,450 m of ten streets


@pytest.fixture(scope="module")
def west(tmp_path_factory):
    return gr.build_city(town_osm().write(tmp_path_factory.mktemp("map") / "m.osm"), boundary=WEST)


def horseshoe(depth):
    """Two hamlets, whose slow lane loses to a main road that bends `depth` metres to the north."""
    osm = Osm()
    osm.road((0, 0), (100, 0), (900, 0), (1000, 0), maxspeed=3)
    osm.road((100, 0), (100, depth), (900, depth), (900, 0), highway="primary", maxspeed=130)
    osm.road((900, depth), (900, 24_000), highway="primary")
    return osm


def as_layer(city):
    edges = city.to_geodataframes()[1].reset_index()
    return {
        "file": edges[["geometry", "travel_time"]],
        "time": "travel_time",
        "directions": "forward",
    }


@pytest.mark.parametrize("kind", ["osm", "layer", "export", "graph"])
@pytest.mark.parametrize(("depth", "buffers_m"), [(300, (5000, 5000)), (9000, (8900, 9500))])
def test_the_buffer_holds_the_fastest_trips_and_little_more(tmp_path, kind, depth, buffers_m):
    source = horseshoe(depth).write(tmp_path / "map.osm")
    whole, time = gr.build_city(source), "travel_time" if kind == "graph" else None
    others = {"layer": as_layer, "export": gr.City.to_geodataframes, "graph": gr.City.to_networkx}
    source = others[kind](whole) if kind in others else source
    city = gr.build_city(source, boundary=box(-50, -100, 1050, 100), time=time)
    points = [at(x, 0) for x in range(0, 1001, 125)]
    assert city.travel_times(points) == pytest.approx(whole.travel_times(points), abs=0.05)
    assert buffers_m[0] <= city.info()["area"]["buffer_m"] <= buffers_m[1]
    assert city.info()["area"]["road_km"] == pytest.approx(1.2, abs=0.01)


def test_a_given_buffer_is_kept_and_a_road_that_only_crosses_is_not_dropped(tmp_path):
    file = horseshoe(9000).write(tmp_path / "map.osm")
    city = gr.build_city(file, boundary=box(-50, -100, 1050, 100), buffer_m=500)
    assert city.info()["area"]["buffer_m"] == 500
    assert city.info()["bbox"][3] < at(0, 9001)[1]
    crossed = gr.build_city(file, boundary=box(800, 12_000, 1000, 13_000), buffer_m=0)
    assert crossed.route(at(900, 12_000), at(900, 13_000)).seconds == pytest.approx(100, abs=0.1)


def test_the_buffer_reaches_the_nearest_hospital_and_no_further(tmp_path):
    osm = horseshoe(300)
    for y, name in ((11_000, "Near"), (20_000, "Far")):
        osm.node((920, y), amenity="hospital", name=name)
    city = gr.build_city(osm.write(tmp_path / "map.osm"), boundary=box(-50, -100, 1050, 100))
    assert city.hospitals["name"].tolist() == ["Near"]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"buffer_m": 100}, "Give a place, bbox or boundary"),
        ({"boundary": WEST, "buffer_m": -1}, "buffer_m should be"),
        ({"boundary": WEST, "buffer_m": np.nan}, "buffer_m should be"),
        ({"boundary": box(5000, 0, 5500, 500)}, "None lies in the area"),
    ],
)
def test_an_impossible_area_is_refused(tmp_path, settings, words):
    with pytest.raises(gr.GeorouteError, match=words):
        gr.build_city(town_osm().write(tmp_path / "map.osm"), **settings)


def test_demand_candidates_and_shares_belong_to_the_area(west):
    km = 4 * 3.6 + 10 * 1.45
    demand = demand_of(west)
    assert demand.weights.sum() == pytest.approx(km, abs=0.03)
    calls = router_of(west).lonlat(demand.sample_places(np.random.default_rng(0), 5000))
    assert 1440 < metres(calls)[:, 0].max() <= 1451
    assert gr.choose_sites(west, k=3).sites.within(WEST).all()
    assert gr.compare_cvt(west, 2, seeds=1, starts=2).sites.within(WEST).all()
    band = gr.isochrones(west, west.hospitals, 30).iloc[0]
    cells = gr.network_voronoi(west, west.hospitals)
    lines = gr.network_voronoi(west, west.hospitals, roads=True)
    assert band.road_km == pytest.approx(km, abs=0.03) == cells["road_km"].sum()
    for shape in (band.geometry, cells.union_all(), lines.union_all()):
        assert WEST.buffer(1e-8).contains(shape)


def test_the_area_outlasts_saving_and_every_change(west, tmp_path):
    west.close_roads(shapely.Point(at(200, 0))).save(tmp_path / "west.city")
    city = gr.load_city(tmp_path / "west.city").change_speeds(WEST, factor=0.5)
    assert city.area.equals(WEST)
    assert demand_of(city).weights.sum() == pytest.approx(demand_of(west).weights.sum(), abs=0.02)


def test_a_simulation_has_the_areas_calls_and_the_buffers_hospitals(west, tmp_path):
    spots = [at(300, 0), at(1440, 390), at(3000, 400), at(800, 900)]
    log = pd.DataFrame(spots * 3, columns=["lon", "lat"])
    log["time"] = pd.date_range("2024-01-01 08:00", periods=12, freq="3h")
    scenario = {
        "city": west,
        "replications": 1,
        "fleet": {"ambulances": 2},
        "demand": {"replay": log},
    }
    study = gr.run(scenario)
    assert len(study.calls) == 9
    assert any("outside the study area" in note for note in study.notes)
    area = model_of(scenario).area
    assert "East Hospital" in [hospital.name for hospital in area.hospitals]
    assert metres(area.router.lonlat(area.demand.spots))[:, 0].max() <= 1451


def zones(*boxes):
    return gpd.GeoDataFrame({"population": [1000] * len(boxes)}, geometry=[*boxes], crs=4326)


def test_a_zone_keeps_the_people_that_the_uncut_map_has_in_the_area(west, town):
    census = zones(
        box(-50, -50, 1000, 1000), box(1000, -50, 2600, 1000), box(2600, -50, 3700, 1000)
    )
    uncut = gr.isochrones(town, [at(0, 0)], 60, weights=census, districts=zones(WEST))
    cut = gr.isochrones(west, [at(0, 0)], 60, weights=census)
    assert 1100 < cut["population"][0] == pytest.approx(uncut["population"][0], rel=0.02)
    assert cut["population_share"][0] == 1


def test_where_the_roads_are_not_known_a_zone_is_split_by_its_land(tmp_path):
    file = town_osm().write(tmp_path / "map.osm")
    city = gr.build_city(file, boundary=box(-100, -100, 3700, 3700))
    census = zones(box(2700, 0, 6700, 1000))
    assert demand_of(city, census).weights.sum() == pytest.approx(250, rel=0.01)
    points = pd.DataFrame([site(0, 0, population=7), site(3900, 0, population=5)])
    assert demand_of(city, points).weights.sum() == 7
    with pytest.warns(gr.GeorouteWarning, match="lie mostly beyond the map"):
        demand_of(gr.build_city(file), census)


def test_a_poly_file_has_rings_and_holes(tmp_path):
    def ring(name, shape):
        return "\r\n".join([name, *(f"  {x:E}\t{y:.7f}" for x, y in shape.exterior.coords), "END"])

    hole, file = box(100, 100, 700, 700), town_osm().write(tmp_path / "map.osm")
    (poly := tmp_path / "a.poly").write_text(f"west\n{ring('1', WEST)}\n{ring('!2', hole)}\nEND\n")
    assert gr.build_city(file, boundary=poly).area.area == pytest.approx(
        (WEST - hole).area, rel=1e-3
    )
    poly.write_text("west\n1\n 10 50\n 10 north\n")
    with pytest.raises(gr.GeorouteError, match="line 4"):
        gr.build_city(file, boundary=poly)

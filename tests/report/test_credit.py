"""Whose roads a map says that it shows."""

import geopandas as gpd
import pytest
import shapely
from maps import at

import georoute as gr
from georoute.city.model import router_of
from georoute.report.maps.sheet import Sheet, credit_of


@pytest.fixture(scope="module")
def own_roads():
    lines = [[(x, 0), (x, 800)] for x in (0, 800)] + [[(0, y), (800, y)] for y in (0, 800)]
    shapes = [shapely.LineString([at(*xy) for xy in line]) for line in lines]
    return gr.build_city(
        gpd.GeoDataFrame({"highway": ["residential"] * 4}, geometry=shapes, crs=4326)
    )


def credit(city):
    network = router_of(city).network
    return credit_of(Sheet.of(network).roads(network))


def test_the_credit_follows_the_roads_through_an_export(town, own_roads):
    for city, is_osm in ((town, True), (own_roads, False)):
        for same in (city, gr.build_city(city.to_geodataframes())):
            assert ("OpenStreetMap" in credit(same)) == is_osm


def test_nothing_made_of_a_line_layer_names_openstreetmap(cli, own_roads, tmp_path):
    own_roads.save(tmp_path / "own.city")
    (tmp_path / "sites.csv").write_text("lon,lat\n{},{}\n".format(*at(0, 400)))
    outputs = ["--out", "map.html", "--out", "map.svg"]
    assert cli("reach", "own.city", "--sites", "sites.csv", *outputs).status == 0
    keys = {"days": 1, "replications": 1, "demand": {"calls_per_day": 5}}
    keys |= {"fleet": {"ambulances": 1}, "service": {"transport_share": 0}}
    gr.run({"city": own_roads} | keys, tmp_path / "study")
    for name in ("map.html", "map.svg", "study/report.html"):
        assert "OpenStreetMap" not in (tmp_path / name).read_text(encoding="utf-8")

"""From an OSM file, in any format and order, to a network."""

import bz2
import gzip
import random

import numpy as np
import osmium
import pytest
import shapely
from maps import Osm, at, metres, town_osm

import georoute as gr

POINTS = [at(100, 0), at(3600, 3000), at(800, 1900), at(2800, 500)]


def same_roads(city, other):
    return np.allclose(city.travel_times(POINTS), other.travel_times(POINTS), atol=0.02) and len(
        city.hospitals
    ) == len(other.hospitals)


def as_pbf(source, path):
    with osmium.SimpleWriter(str(path)) as writer:
        for item in osmium.FileProcessor(str(source)):
            writer.add(item)
    return path


@pytest.mark.parametrize(
    "name", ["map.osm.pbf", "map.osm.gz", "map.osm.bz2", "wrong name.xml", "utf16.osm"]
)
def test_every_format_gives_the_same_city(town, town_file, tmp_path, name):
    content, path = town_file.read_bytes(), tmp_path / name
    packed = {"gz": gzip.compress(content), "bz2": bz2.compress(content), "xml": content}
    packed["osm"] = content.decode().replace("UTF-8", "UTF-16").encode("utf-16")
    as_pbf(town_file, path) if name.endswith("pbf") else path.write_bytes(
        packed[name.split(".")[-1]]
    )
    assert same_roads(gr.build_city(path), town)


def test_objects_may_come_in_any_order_and_twice(town, tmp_path):
    objects = town_osm().objects() * 2
    random.Random(0).shuffle(objects)
    assert same_roads(gr.build_city(Osm().write(tmp_path / "map.osm", objects)), town)


def test_negative_ids_and_deleted_objects_from_an_editor(town, tmp_path):
    osm = town_osm(sign=-1)
    osm.road((0, 0), (3600, 3200), maxspeed=120)
    osm.ways[-1] = osm.ways[-1].replace("<way ", "<way action='delete' ")
    city = gr.build_city(osm.write(tmp_path / "map.osm"))
    assert same_roads(city, town)
    assert city.info()["dropped_ways"] == {"deleted in the file": 1}


def test_overpass_xml_with_inline_geometry(tmp_path):
    nodes = "".join(
        '<nd ref="{}" lon="{}" lat="{}"/>'.format(i + 1, *at(x, 0))
        for i, x in enumerate((0, 500, 1000))
    )
    way = f'<way id="1"><bounds/>{nodes}<tag k="highway" v="residential"/></way>'
    city = gr.build_city(
        Osm().write(tmp_path / "map.osm", ["<note>data</note>", '<meta osm_base="x"/>', way])
    )
    assert city.info()["road_km"] == pytest.approx(1, abs=0.001)


def test_a_way_is_cut_where_its_nodes_are_missing(tmp_path):
    osm = Osm()
    osm.road((0, 0), (100, 0), (200, 0), (300, 0), (400, 0))
    osm.road((0, 0), (0, 300), (400, 300), (400, 0))
    objects = [text for text in osm.objects() if not text.startswith('<node id="3"')]
    city = gr.build_city(osm.write(tmp_path / "map.osm", objects))
    assert city.route(at(100, 0), at(300, 0)).metres == pytest.approx(1200, abs=1)
    assert city.info()["clipped_ways"] == 1


def test_chains_are_merged_and_keep_their_bends(tmp_path):
    osm, bends = Osm(), [(0, 0), (100, 50), (200, 0), (300, 80), (400, 0)]
    osm.road(*bends[:3])
    osm.road(*bends[:1:-1])
    city = gr.build_city(osm.write(tmp_path / "map.osm"))
    assert len(city.node_lonlat) == 2
    assert metres(city.route(at(0, 0), at(400, 0)).geometry.coords) == pytest.approx(
        np.array(bends), abs=0.02
    )


def test_only_the_largest_strong_part_is_kept_and_a_large_loss_draws_a_warning(tmp_path):
    osm = Osm()
    osm.road((0, 0), (3000, 0))
    osm.road((3000, 0), (3500, 0), oneway="yes")
    osm.road((0, 900), (1000, 900))
    with pytest.warns(gr.GeorouteWarning, match=r"33% of the roads \(1.5 km\) are cut off"):
        info = gr.build_city(osm.write(tmp_path / "map.osm")).info()
    assert (info["road_km"], info["cut_off_km"]) == pytest.approx((3, 1.5), abs=0.01)


def test_a_bbox_and_a_boundary_cut_alike(town_file):
    box = (*at(-50, -50), *at(1250, 1250))
    cities = (
        gr.build_city(town_file, bbox=box, buffer_m=100),
        gr.build_city(town_file, boundary=shapely.box(*box), buffer_m=100),
    )
    for city in cities:
        assert city.info()["area"]["road_km"] == pytest.approx(8 * 1.25 - 0.05, abs=0.02)
        assert city.info()["cut_off_km"] == pytest.approx(0.05, abs=0.003)  # a one-way street
        assert city.hospitals["name"].tolist() == ["West Hospital"]


def test_facilities_from_nodes_areas_and_relations_appear_once_each(tmp_path):
    osm = Osm()
    osm.road((0, 0), (5000, 0))

    def square(x, **tags):
        return osm.way((x, 20), (x + 200, 20), (x + 200, 220), (x, 220), (x, 20), **tags)

    square(0, amenity="hospital", name="General")
    osm.node((100, 100), amenity="hospital", name="General, main building")
    osm.node((200, 60), emergency="emergency_ward_entrance")
    osm.relation(
        [("way", square(2000), "outer")], type="multipolygon", healthcare="hospital", name="Campus"
    )
    square(4000, emergency="ambulance_station")
    osm.node((4100, 50), emergency="ambulance_station", name="Depot")
    city = gr.build_city(osm.write(tmp_path / "map.osm"))
    assert city.hospitals["name"].tolist() == ["Campus", "General"]
    assert metres(city.hospitals.get_coordinates()) == pytest.approx(
        np.array([[2100, 120], [200, 60]]), abs=1
    )
    assert city.stations["name"].tolist() == ["Depot"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "does not exist"),
        (b"", "is empty"),
        (b"name,lon,lat\n", "not an OpenStreetMap file"),
        (b"<html><body>Too many requests</body></html>", "web page"),
        (b'<osm version="0.6"><node id="1" lat="1" lon="1"/></osm>', "no drivable roads"),
        (b'<osm version="0.6"><remark>runtime error: timed out</remark></osm>', "incomplete"),
        ("xml", "truncated"),
        ("gz", "truncated"),
        ("pbf", "truncated"),
    ],
)
def test_a_bad_map_gets_one_message_and_leaves_nothing(cli, town_file, tmp_path, content, cause):
    if isinstance(content, str):
        whole = {"xml": town_file.read_bytes(), "gz": gzip.compress(town_file.read_bytes())}
        whole["pbf"] = as_pbf(town_file, tmp_path / "whole.osm.pbf").read_bytes()
        content = whole[content][:-150]
    if content is not None:
        (tmp_path / "map.osm").write_bytes(content)
    assert cli("build", "map.osm", "--out", "new/a.city").refused("map.osm", cause)
    assert not (tmp_path / "new").exists()

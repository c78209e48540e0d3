"""Maps on both sides of 180°."""

import pytest

import georoute as gr


def map_of(path, *roads):
    """Each road runs along one parallel, between two longitudes."""
    lons = [lon for road in roads for lon in road]
    nodes = [f'<node id="{i}" lon="{lon}" lat="-16.8"/>' for i, lon in enumerate(lons, 1)]
    ways = [
        f'<way id="{i}"><nd ref="{i}"/><nd ref="{i + 1}"/><tag k="highway" v="primary"/></way>'
        for i in range(1, len(lons), 2)
    ]
    path.write_text(f'<osm version="0.6">{"".join(nodes + ways)}</osm>')
    return path


@pytest.mark.parametrize("beyond", [(-180, -179.99), (179.99, -179.99)])
def test_roads_across_it_are_refused_with_a_bbox_that_works(tmp_path, beyond):
    file = map_of(tmp_path / "map.osm", (179.98, 180), beyond)
    with pytest.raises(
        gr.GeorouteError, match=r"antimeridian.*bbox 179,-17,180,-16 or -180,-17,-179,-16"
    ):
        gr.build_city(file)
    city = gr.build_city(file, bbox="179,-17,180,-16")
    assert city.route((179.98, -16.8), (180, -16.8)).metres == pytest.approx(2132, abs=1)


def test_a_distant_island_beyond_it_is_left_out_by_name(tmp_path):
    file = map_of(tmp_path / "map.osm", (174.7, 174.8), (174.7, 174.6), (-176.5, -176.4))
    with pytest.warns(gr.GeorouteWarning, match=r"antimeridian.*-180,-17,-176,-16"):
        assert gr.build_city(file).node_lonlat[:, 0].min() > 0


def test_greenwich_is_no_obstacle(tmp_path):
    city = gr.build_city(map_of(tmp_path / "map.osm", (-0.01, 0.01)))
    assert city.route((-0.01, -16.8), (0.01, -16.8)).metres == pytest.approx(2132, abs=1)


def test_a_bbox_across_it_is_refused_by_name(town_file):
    with pytest.raises(gr.GeorouteError, match="crosses the antimeridian"):
        gr.build_city(town_file, bbox=(179.9, -17, -179.9, -16))

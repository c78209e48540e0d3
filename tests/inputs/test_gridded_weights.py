"""Weights as rasters and H3 cells, and cells without data."""

import sys

import h3
import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import shapely
from maps import at, metres, site, town_osm

import georoute as gr
from georoute.demand.spread import demand_of
from georoute.inputs.geodata import read_weights


def raster(path, people, crs, size, origin=(0, 3000), **more):
    """The cell in the middle has its corner at `origin`."""
    x, y = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(*at(*origin))
    bands, height, width = np.reshape(people, (-1, *people.shape[-2:])).shape
    place = rasterio.Affine(size, 0, x - width // 2 * size, 0, -size, y + height // 2 * size)
    with rasterio.open(
        path, "w", "GTiff", width, height, bands, crs, place, people.dtype, **more
    ) as file:
        file.write(people.reshape(bands, height, width))
    return path


@pytest.mark.parametrize(
    ("crs", "size", "kind", "nodata"),
    [
        ("EPSG:4326", 0.001, "float32", -99999),
        ("ESRI:54009", 100, "float64", -200),
        ("EPSG:3035", 100, "uint16", 65535),
    ],
)
def test_a_raster_is_read_where_the_city_is(town, tmp_path, crs, size, kind, nodata):
    people = np.full((600, 600), nodata, kind)
    people[300, 300], people[310, 315], people[0, 0] = 70, 30, 5000
    file = raster(tmp_path / "people.tif", people, crs, size, nodata=nodata)
    with pytest.warns(gr.GeorouteWarning, match=r"cells have no data"):
        zones = read_weights(file, city=town)
    assert zones["weight"].tolist() == [70, 30]
    assert metres(zones.geometry[0].exterior.coords[0])[0] == pytest.approx([0, 3000], abs=0.1)
    assert gr.isochrones(town, [at(0, 0)], 60, weights=file)["population"][0] == pytest.approx(100)


def test_a_cell_keeps_its_share_of_the_area_and_a_band_is_asked_for(tmp_path):
    area = shapely.box(*at(-100, -100), *at(3700, 3700))
    city = gr.build_city(town_osm().write(tmp_path / "map.osm"), boundary=area)
    people = np.ones((2, 20, 20), "float32") * np.float32([[[100]], [[7]]])
    file = raster(tmp_path / "people.tif", people, "EPSG:25832", 1000)
    with pytest.raises(gr.GeorouteError, match="has the bands 1, 2"):
        demand_of(city, file)
    total = demand_of(city, {"file": file, "column": "1"}).weights.sum()
    assert total == pytest.approx(100 * 3.8**2, rel=0.01)


def test_a_raster_that_is_elsewhere_or_broken_is_refused(town, tmp_path):
    file = raster(tmp_path / "a.tif", np.ones((300, 300), "float32"), "EPSG:3035", 10, (90_000, 0))
    with pytest.raises(gr.GeorouteError, match="does not cover"):
        demand_of(town, file)
    file.write_bytes(file.read_bytes()[:6])
    with pytest.raises(gr.GeorouteError, match="damaged"):
        demand_of(town, file)


@pytest.mark.parametrize(
    ("suffix", "column", "spelt"),
    [(".csv", "id", str), (".csv", "h3", h3.str_to_int), (".parquet", "hex_id", h3.str_to_int)],
)
def test_h3_cells_are_zones(tmp_path, suffix, column, spelt):
    points = [at(400, 400), at(2800, 2000)]
    cells = [h3.latlng_to_cell(lat, lon, 8) for lon, lat in points]
    table = pd.DataFrame({column: map(spelt, cells), "population": [5, 9]})
    getattr(table, f"to_{suffix[1:]}")(file := tmp_path / f"cells{suffix}", index=False)
    zones = read_weights(file)
    assert zones["weight"].tolist() == [5, 9]
    assert shapely.contains_xy(zones.geometry, points).all()
    assert zones.to_crs(3035).area.tolist() == pytest.approx(
        [h3.cell_area(c, "m^2") for c in cells], rel=0.01
    )


def test_a_missing_extra_gives_the_command(town, tmp_path, monkeypatch):
    file = raster(tmp_path / "a.tif", np.ones((2, 2), "float32"), "EPSG:3035", 100)
    for package, weights in (("rasterio", file), ("h3", pd.DataFrame({"h3": ["881fa44181fffff"]}))):
        monkeypatch.setitem(sys.modules, package, None)
        with pytest.raises(gr.GeorouteError, match=f"pip install {package}"):
            demand_of(town, weights)


@pytest.mark.parametrize("nodata", [-99999, -9999.0, -200, -666666666, -3.4028235e38])
def test_rows_without_data_are_set_aside_and_counted(nodata):
    table = pd.DataFrame([site(0, 0, population=5), site(9, 0, population=nodata)])
    with pytest.warns(gr.GeorouteWarning, match="1 of 2 rows have no data"):
        assert read_weights(table)["weight"].sum() == 5
    with pytest.raises(gr.GeorouteError, match="0 or more"):
        read_weights(table.assign(population=[5, -7]))

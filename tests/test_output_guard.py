"""No writer replaces an input, or anything of the user's that shares a file with its output."""

import shutil
import sqlite3
import warnings
from contextlib import closing
from pathlib import Path

import geopandas as gpd
import openpyxl
import pyogrio
import pytest
import shapely
from maps import at

import georoute as gr
from georoute.errors import InputError
from georoute.files import check_writable
from georoute.inputs.geopackage import write_geopackage


def test_an_input_is_refused_under_every_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    source = tmp_path / "sites.csv"
    source.write_text("lon,lat\n")
    (tmp_path / "soft.csv").symlink_to(source)
    (tmp_path / "hard.csv").hardlink_to(source)
    for name in ("sites.csv", "./sites.csv", "absent/../sites.csv", "soft.csv", "hard.csv"):
        with pytest.raises(InputError, match="is an input"):
            check_writable(name, inputs=[source])
    assert check_writable("other.csv", inputs=[source]).name == "other.csv"


def test_the_parts_of_a_shapefile_are_inputs_too(tmp_path):
    with pytest.raises(InputError, match="is an input"):
        check_writable(tmp_path / "zones.dbf", inputs=[tmp_path / "zones.shp"])


def files_in(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def points(**columns):
    return gpd.GeoDataFrame(columns, geometry=shapely.points([at(0, 0), at(800, 800)]), crs=4326)


def layers_of(path):
    names = [name for name, _ in pyogrio.list_layers(path) if name != "layer_styles"]
    return {name: gpd.read_file(path, layer=name) for name in names}


@pytest.fixture
def folder(cli, town, town_file, tmp_path):
    """The working folder, with a city, its map, places, a log and a scenario."""
    town.save("a.city")
    shutil.copy(town_file, "map.osm")
    places = points(name=["A", "B"], population=[10, 20])
    places.to_file("st.geojson")
    places.assign(lon=places.geometry.x, lat=places.geometry.y).drop(columns="geometry").to_csv(
        "st.csv", index=False
    )
    shutil.copy("st.csv", "table.csv")
    Path("link.csv").symlink_to("st.csv")
    Path("log.csv").write_text("time,lon,lat\n2024-02-01 10:00,{},{}\n".format(*at(0, 0)))
    Path("car.city").write_text('base = "car"\n')
    Path("s.toml").write_text(
        'city = "a.city"\n[demand]\ncalls_per_day = 9\n[fleet]\nambulances = 2\nstations = "st.csv"'
    )
    return tmp_path


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("reach a.city --sites st.csv --out st.csv", "is an input"),
        ("reach a.city --sites st.csv --out link.csv", "is an input"),
        ("reach a.city --sites hospitals --close-roads st.geojson --out st.geojson", "is an input"),
        ("cells a.city --sites hospitals --weights st.csv --out ./st.csv", "is an input"),
        ("site a.city -k 1 --candidates link.csv --out st.csv", "is an input"),
        ("matrix a.city --sources hospitals --targets st.csv --out st.csv", "is an input"),
        ("build map.osm --out map.osm", "is an input"),
        ("build map.osm --profile car.city --out car.city", "is an input"),
        ("build map.osm --out st.geojson", "is not a city"),
        ("calls log.csv --rejected log.csv", "is an input"),
        ("calibrate a.city log.csv --out a.city", "is an input"),
        ("init a.city --stations st.csv --out st.csv --force", "is an input"),
        ("size s.toml --out st.csv", "is an input"),
        ("compare-cvt a.city --weights table.csv --out .", "is an input"),
        ("compare-cvt a.city --out .", "not written by compare-cvt"),
        ("calls log.csv --out new.csv --rejected ./new.csv", "two outputs"),
        ("reach a.city --sites hospitals --out st.csv --out link.csv", "two outputs"),
    ],
)
def test_a_command_refuses_and_changes_nothing(cli, folder, line, words):
    before = files_in(folder)
    assert cli(*line.split()).refused(words)
    assert files_in(folder) == before


def test_a_city_is_not_saved_over_its_map(folder):
    with pytest.raises(InputError, match="is not a city"):
        gr.build_city("map.osm").save("map.osm")


def test_a_link_stays_a_link_and_a_private_file_private(cli, folder):
    Path("st.csv").chmod(0o600)
    assert cli("matrix", "a.city", "--sources", "hospitals", "--out", "link.csv").status == 0
    assert Path("link.csv").is_symlink() and "seconds" in Path("st.csv").read_text()
    assert Path("st.csv").stat().st_mode & 0o777 == 0o600


def test_a_geopackage_keeps_the_users_layers(cli, folder):
    for layer in ("parcels", "Sites"):
        points(name=["mine", "too"]).to_file("project.gpkg", layer=layer)
    reach = ["reach", "a.city", "--sites", "hospitals", "--out", "project.gpkg"]
    for minutes in ("1,2", "3"):
        assert "the new one is 'sites_georoute'" in cli(*reach, "--minutes", minutes).err
    layers = layers_of("project.gpkg")
    assert layers.keys() == {"parcels", "Sites", "bands", "sites_georoute"}
    assert layers["bands"]["minutes"].tolist() == [3]
    assert all(layers[name]["name"].tolist() == ["mine", "too"] for name in ("parcels", "Sites"))


def test_a_rerun_drops_its_own_outdated_layers_only(cli, folder):
    reach = ["reach", "a.city", "--sites", "hospitals", "--out", "p.gpkg"]
    assert (
        cli(*reach, "--close", 1).status == cli("calls", "log.csv", "--out", "p.gpkg").status == 0
    )
    assert layers_of("p.gpkg").keys() == {"change", "bands", "sites", "p"}
    assert cli(*reach).status == 0
    assert layers_of("p.gpkg").keys() == {"bands", "sites", "p"}


def test_layers_that_version_0_1_wrote_are_replaced(cli, folder):
    bands = points(minutes=[4, 8], at_least=1, area_km2=1.0, road_km=1.0)
    for name, layer in {"bands": bands, "sites": points(name=["a", "b"]), "own": points()}.items():
        layer.to_file("p.gpkg", layer=name)
    outcome = cli("reach", "a.city", "--sites", "st.csv", "--minutes", 3, "--out", "p.gpkg")
    layers = layers_of("p.gpkg")
    assert layers.keys() == {"bands", "sites", "own"} and "Warning" not in outcome.err
    assert layers["sites"]["name"].tolist() == ["A", "B"] and len(layers["bands"]) == 1


def test_a_geopackage_with_unsaved_edits_is_left_alone(cli, folder):
    points().to_file("p.gpkg", layer="own")
    with closing(sqlite3.connect("p.gpkg")) as editor:
        editor.executescript("PRAGMA journal_mode = WAL; CREATE TABLE notes (note TEXT)")
        assert cli("calls", "log.csv", "--out", "p.gpkg").refused("another program")
    assert cli("calls", "log.csv", "--out", "p.gpkg").status == 0
    assert layers_of("p.gpkg").keys() == {"own", "notes", "p"}


def test_only_our_own_workbook_is_replaced(cli, folder):
    arguments = "calls", "log.csv", "--out", "book.xlsx"
    assert cli(*arguments).status == cli(*arguments).status == 0
    book = openpyxl.load_workbook("book.xlsx")
    book.create_sheet("Budget")
    book.save("book.xlsx")
    assert cli(*arguments).refused("sheets that georoute did not write")
    assert openpyxl.load_workbook("book.xlsx").sheetnames == ["Sheet1", "Budget"]


@pytest.mark.slow
def test_compare_cvt_runs_again_into_its_folder(cli, folder):
    line = "compare-cvt a.city --seeds 1 --starts 1 --out cvt -k"
    assert cli(*line.split(), 1).status == cli(*line.split(), 2).status == 0
    assert set(gpd.read_file("cvt/sites.geojson")["k"]) == {2}


@pytest.mark.slow
def test_report_replaces_only_a_report(cli, folder):
    gr.run("s.toml", "out", changes={"days": 1, "replications": 2})
    assert cli("report", "out").status == 0
    Path("out/report.html").write_text("<p>Annual report</p>")
    assert cli("report", "out").refused("not georoute's report")
    assert Path("out/report.html").read_text() == "<p>Annual report</p>"


def test_rejected_rows_do_not_replace_their_log(tmp_path):
    text = "time,lon,lat\n2024-03-13 10:00,10,50\nnever,10,50\n"
    (tmp_path / "log.csv").write_text(text)
    with pytest.raises(gr.GeorouteError, match="is an input"):
        gr.read_calls(tmp_path / "log.csv", rejected=tmp_path / "log.csv")
    assert (tmp_path / "log.csv").read_text() == text


def test_gdal_has_nothing_to_warn_of_in_a_geopackage(tmp_path, monkeypatch):
    """Filters are shared by all threads, so a warning must not arise at all."""
    monkeypatch.setattr(warnings, "simplefilter", lambda *_, **__: None)
    frame = gpd.GeoDataFrame(geometry=[shapely.Point(0, 0)], crs=4326)
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", category=RuntimeWarning)
        for name in "ab":
            write_geopackage({name: frame}, tmp_path / "o.gpkg", name, {})
    assert not [own for own in caught if own.category is RuntimeWarning]
    assert [file.name for file in tmp_path.iterdir()] == ["o.gpkg"]

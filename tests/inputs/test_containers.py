"""One log in JSON, in archives, in several files and in other scripts."""

import bz2
import gzip
import json
import lzma
import shutil
import zipfile

import geopandas as gpd
import pandas as pd
import pytest

import georoute as gr

RECORDS = [
    {"call_id": "007", "time": "2024-01-13 10:05", "lon": -71.2505, "lat": -29.9051},
    {"call_id": "008", "time": "2024-02-14 11:15", "lon": -71.3395, "lat": -29.9533},
    {"call_id": "009", "time": "2024-03-15 12:25", "lon": -71.2480, "lat": -29.9410},
]
TABLE = pd.DataFrame(RECORDS)
CSV = TABLE.to_csv(index=False)
VALUES = TABLE.to_numpy().tolist()
NESTED = [
    {**{k: r[k] for k in ("call_id", "time")}, "at": {"type": "Point", "coordinates": v[2:]}}
    for r, v in zip(RECORDS, VALUES, strict=True)
]


def check(calls):
    assert calls["call_id"].tolist() == ["007", "008", "009"]
    assert calls["time"].tolist() == pd.to_datetime(TABLE["time"]).tolist()
    assert calls[["lon", "lat"]].to_numpy().tolist() == [row[2:] for row in VALUES]


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


@pytest.mark.parametrize(
    "text",
    [
        json.dumps(RECORDS, indent=1),
        "\n".join(map(json.dumps, RECORDS)),
        json.dumps(NESTED),
        json.dumps({"result": {"fields": [{"id": name} for name in TABLE], "records": RECORDS}}),
        json.dumps({"records": [{"fields": record} for record in RECORDS]}),
        json.dumps({"meta": {"columns": [{"name": name} for name in TABLE]}, "data": VALUES}),
        json.dumps([list(TABLE), *VALUES]),
    ],
)
def test_json(tmp_path, text):
    (tmp_path / "log.json").write_text(text)
    check(gr.read_calls(tmp_path / "log.json"))


@pytest.mark.parametrize("packer", [gzip, bz2, lzma])
@pytest.mark.parametrize("text", [CSV, json.dumps(RECORDS)])
def test_compressed_files(tmp_path, packer, text):
    (tmp_path / "log.packed").write_bytes(packer.compress(text.encode()))
    check(gr.read_calls(tmp_path / "log.packed"))


def test_a_zip_with_other_files_beside_the_table(tmp_path):
    members = {"README.txt": "About this export", "__MACOSX/._log.csv": b"\0\5", "a/log.csv": CSV}
    check(gr.read_calls(zipped(tmp_path / "log.zip", members)))


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("log.json", json.dumps(RECORDS)[:-9].encode(), "line 1: this is not valid JSON"),
        ("log.json", b"[]", "no list of records"),
        ("log.csv.gz", gzip.compress(CSV.encode())[:-20], "cannot be unpacked"),
        ("log.zip", b"PK\3\4 cut short", "cannot be unpacked"),
    ],
    ids=["cut json", "empty json", "cut gzip", "cut zip"],
)
def test_damaged_files_name_the_cause(tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(gr.GeorouteError, match=cause):
        gr.read_calls(tmp_path / name)


@pytest.fixture
def months(tmp_path):
    """Three exports that differ in layout, of which the last overlaps the second."""
    (folder := tmp_path / "2024").mkdir()
    TABLE[:1].to_csv(folder / "1.csv", index=False)
    TABLE[1:2].iloc[:, ::-1].rename(columns=str.upper).to_csv(
        folder / "2.csv", index=False, sep=";"
    )
    TABLE[1:].to_csv(folder / "3.csv", index=False)
    return sorted(folder.iterdir())


def test_several_files_are_one_log(months, tmp_path):
    packed = zipped(tmp_path / "year.zip", {file.name: file.read_bytes() for file in months})
    for source in (packed, months[0].parent, tmp_path / "2024" / "*.csv", months):
        check(calls := gr.read_calls(source, rejected=tmp_path / "rejected.csv"))
        assert calls.attrs["rejected"] == {"also in an earlier file": 1}
    assert calls["file"].tolist() == list(map(str, months)) and calls["row"].tolist() == [2, 2, 3]
    rejected = pd.read_csv(tmp_path / "rejected.csv")
    assert rejected[["file", "row"]].to_numpy().tolist() == [[str(months[2]), 2]]


def test_several_files_in_a_command_and_a_scenario(cli, months, example):
    assert cli("calls", *months, "--json").json["calls"] == 3
    assert cli("calls", "2024", "--out", months[1]).refused("is an input")
    fleet = {"ambulances": 1, "stations": [{"lon": -71.25, "lat": -29.91}]}
    for log in (months, {"file": "2024/*.csv", "id": "call_id"}):
        study = gr.run(
            {"city": example, "demand": {"replay": log}, "fleet": fleet, "replications": 1}
        )
        assert len(study.calls) == 3


def test_files_that_do_not_belong_together_are_refused(months):
    months[2].write_text("name,x,y\nA,1,2\n")
    with pytest.raises(gr.GeorouteError, match="not parts of one table"):
        gr.read_calls(months)


def test_the_sheets_of_a_workbook_as_one_log(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "year.xlsx") as book:
        for i in range(3):
            TABLE[i : i + 1].to_excel(book, sheet_name=f"month {i}", index=False)
    with pytest.raises(gr.GeorouteError, match=r'sheet="\*"'):
        gr.read_calls(path)
    check(gr.read_calls(path, sheet="*"))


@pytest.mark.parametrize(
    ("encoding", "header", "place"),
    [
        ("cp949", "사고번호,신고일시,경도,위도,주소", "서울특별시 강남구"),
        ("cp932", "事案番号,覚知日時,経度,緯度,住所", "東京都新宿区"),
        ("euc_jp", "事案番号,覚知日時,経度,緯度,住所", "東京都新宿区"),
        ("gbk", "事件编号,呼救时间,经度,纬度,地址", "北京市朝阳区"),
        ("big5", "案件編號,發生時間,經度,緯度,地址", "臺中市西屯區"),
        ("cp1251", "Номер,Время вызова,Долгота,Широта,Адрес", "Тверская улица"),
        ("koi8_r", "Номер,Время вызова,Долгота,Широта,Адрес", "Тверская улица"),
        ("cp1250", "Numer,Czas zgłoszenia,Długość,Szerokość,Adres", "Łódź Śródmieście"),
        ("cp1252", "Nr,Tidspunkt,Lengdegrad,Breddegrad,Adresse", "Tromsø Ålesund Næss"),
    ],
)
def test_code_pages(tmp_path, encoding, header, place):
    table = TABLE.assign(place=place).set_axis(header.split(","), axis=1)
    table.to_csv(path := tmp_path / "log.csv", index=False, encoding=encoding)
    for settings in ({}, {"encoding": encoding}):
        check(calls := gr.read_calls(path, **settings))
        assert calls[table.columns[-1]].tolist() == [place] * 3


@pytest.mark.parametrize(("name", "cause"), [("utf-8", "looks like cp1252"), ("x", "not known")])
def test_a_wrong_encoding_is_refused(tmp_path, name, cause):
    TABLE.assign(kind="caída").to_csv(tmp_path / "log.csv", index=False, encoding="cp1252")
    with pytest.raises(gr.GeorouteError, match=cause):
        gr.read_calls(tmp_path / "log.csv", encoding=name)


def test_a_file_without_a_header_loses_no_row(tmp_path):
    (tmp_path / "log.csv").write_text(CSV.partition("\n")[2])
    check(gr.read_calls(tmp_path / "log.csv", id="column 1", lon="column 3", lat="column 4"))


@pytest.mark.parametrize("zipped", [False, True])
@pytest.mark.parametrize(
    ("encoding", "label"),
    [("utf-8", "Caída – São João"), ("cp1252", "Caída – São João"), ("cp1251", "Падение человека")],
)
def test_a_shapefile_that_does_not_give_its_encoding(tmp_path, encoding, label, zipped):
    points = gpd.points_from_xy(TABLE["lon"], TABLE["lat"], crs=4326)
    layer = gpd.GeoDataFrame(TABLE[["time"]].assign(año=[label, "fall", label]), geometry=points)
    layer = layer.rename(columns={"año": (column := "año" if "í" in label else "повод")})
    (folder := tmp_path / "layer").mkdir()
    layer.to_file(file := folder / "log.shp", encoding=encoding)
    file.with_suffix(".cpg").unlink()
    if zipped:
        file = shutil.make_archive(tmp_path / "log", "zip", folder)
    assert gr.read_calls(file, priority=column)["priority"].tolist() == [label, "fall", label]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("angioplasty = { share = 0.1, labs = 1000000000 }", "labs"),
        ("service.on_scene_min = 1e300", "on_scene_min is too large"),
        ("days = " + "[" * 3000 + "]" * 3000, "nested"),
        (".".join(["a"] * 3000) + " = 1", "nested"),
    ],
    ids=["labs", "minutes", "lists", "tables"],
)
def test_a_scenario_beyond_all_measure_is_refused_by_its_cause(town_file, tmp_path, text, words):
    head = f"city = '{town_file}'\ndemand.calls_per_day = 9\nfleet.ambulances = 1\n"
    (tmp_path / "s.toml").write_text(head + text)
    with pytest.raises(gr.GeorouteError, match=words):
        gr.run(tmp_path / "s.toml")

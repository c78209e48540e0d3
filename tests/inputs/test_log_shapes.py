"""Logs with a row for each status, durations beside clocks, NEMSIS's codes and doubtful labels."""

import pandas as pd
import pytest
from invented_service import STEPS, Style, jobs, misreadings

import georoute as gr

PLACE = (10.0, 50.0)
JOBS = jobs(PLACE, per_unit=True)
WORDS = "Call received|Dispatched|En Route|ON SCENE|Transporting|At Hospital|Available"


def status_rows(words=WORDS, skip=()):
    """In the order of time. Only the call's own row has its priority, and it has no unit."""
    rows = [
        {
            "Run": job["call"],
            "Unit": "" if step == "received" else job["unit"],
            "Status": word,
            "Time": job[step].at,
            "Priority": job["priority"] if step == "received" else "",
            "Hospital": job["destination"] if step == "left_scene" else "",
            "lon": job["lon"],
            "lat": job["lat"],
        }
        for job in JOBS
        for step, word in zip(STEPS, words.split("|"), strict=True)
        if job[step].at and step not in skip
    ]
    return pd.DataFrame(rows).drop_duplicates().sort_values("Time", kind="stable")


def assert_jobs(units, steps=STEPS):
    units = units.sort_values(["call", "unit"], ascending=[True, False])
    assert units["unit"].tolist() == [job["unit"] for job in JOBS]
    for step in steps:
        assert units[step].tolist() == [job[step].at or pd.NaT for job in JOBS], step
    return units


@pytest.mark.parametrize("order", ["Time", "Unit", "Status"])
def test_a_row_for_each_status_gives_each_unit_its_steps(order):
    log = status_rows().sort_values(order)
    units = assert_jobs(gr.read_calls(log, per_unit=True))
    assert units["priority"].tolist() == [job["priority"] for job in JOBS]
    assert units["destination"].tolist() == [job["destination"] for job in JOBS]
    calls = gr.read_calls(log)
    first = pd.DataFrame(JOBS).groupby("call")["response_s"].min()
    assert calls["response_s"].tolist() == first.tolist()
    assert calls.attrs == {"rows": len(log), "rejected": {}}


def test_statuses_may_lack_places_or_calls_and_stand_beside_the_calls_own_time():
    log = status_rows(skip=["received"])
    log.insert(0, "Call Received", log["Run"].map({j["call"]: j["received"].at for j in JOBS}))
    log.loc[log["Status"] != "Dispatched", ["lon", "lat"]] = None
    log = pd.concat([log, log.head(3).assign(Run="", Status="Out of service")])
    units = gr.read_calls(log, per_unit=True)
    assert assert_jobs(units)["lon"].tolist() == [job["lon"] for job in JOBS]
    assert units.attrs["rejected"] == {"a status outside any call": 3}


def test_places_that_move_are_the_units_own():
    log = status_rows(skip=["received"])
    log.loc[log["Status"] != "ON SCENE", "lon"] += 0.02
    with pytest.warns(gr.GeorouteWarning, match="place changes among the statuses"):
        units = assert_jobs(gr.read_calls(log, per_unit=True), STEPS[1:])
    assert units["lon"].tolist() == [job["lon"] for job in JOBS]


def test_codes_of_statuses_are_asked_about():
    log = status_rows("0|9|3|4|7|8|1")
    with pytest.warns(gr.GeorouteWarning, match="row for each status.*not known.*statuses="):
        assert "response_s" not in gr.read_calls(log)
    meanings = dict(zip("0934781", STEPS, strict=True))
    assert_jobs(gr.read_calls(log, statuses=meanings, per_unit=True))
    with pytest.raises(gr.GeorouteError, match="Did you mean 'on_scene'"):
        gr.read_calls(log, statuses="4=on_scen")
    with pytest.warns(gr.GeorouteWarning, match="every row counts as a call"):
        gr.read_calls(status_rows().drop(columns="Run"))


def test_the_last_status_of_each_job_is_no_row_for_each():
    log = status_rows().drop_duplicates(["Run", "Unit"], keep="last").query("Unit != ''")
    log["Status"] = ["Available", "On scene"] * (len(log) // 2) + ["Available"] * (len(log) % 2)
    units = gr.read_calls(log, per_unit=True)
    assert len(units) == len(JOBS) and units["on_scene"].isna().all()


@pytest.mark.parametrize("name", ["Incident", "Nr", "Sak"])
def test_a_call_number_is_found_from_its_values(name):
    """Each unit's row has a time of its own, so no two rows are alike."""
    log = pd.DataFrame(JOBS)[["call", "unit", "lon", "lat"]].rename(columns={"call": name})
    log["time"] = [job["dispatched"].at + pd.Timedelta(seconds=job["row"] % 7) for job in JOBS]
    assert len(gr.read_calls(log.assign(zip=[10001, 10002, 10003][0]))) == 80
    recurring = log.assign(**{name: log.index % 30 + 100})
    assert len(gr.read_calls(recurring)) == len(JOBS)


@pytest.mark.parametrize(
    "columns",
    [
        "eResponse.03 = I{call} | eResponse.14 = {unit} | eDispatch.05 = 230500{priority}\n"
        "eTimes.01 = {received} | eTimes.02 = {entered} | eTimes.03 = {dispatched}\n"
        "eTimes.04 = {dispatched} | eTimes.05 = {en_route} | eTimes.06 = {on_scene}\n"
        "eTimes.07 = {patient} | eTimes.09 = {left_scene} | eTimes.11 = {at_hospital}\n"
        "eTimes.13 = {available} | eTimes.16 = {edited} | eDisposition.01 = {destination}\n"
        "eDisposition.12 = {outcome} | ePatient.17 = {born} | eScene.11 = {lat},{lon}",
        "Date = {received:%m/%d/%Y} | Alarm Time = {received:%H:%M:%S} | Lat = {lat}\n"
        "Call Processing Time = 00:00:{age:02} | Received to Scene Time = {response_clock:%H:%M:%S}"
        "\nArrival Time = {on_scene:%H:%M:%S} | Lon = {lon}",
    ],
    ids=["nemsis", "durations"],
)
def test_a_style_of_export_is_read_whole(tmp_path, columns):
    style = Style(columns.replace("{age:02}", "45"), PLACE, per_unit="eTimes" in columns)
    written = style.write(tmp_path / "log.csv")
    assert misreadings(style, written, gr.read_calls(tmp_path / "log.csv", per_unit=True)) == []


def test_a_log_with_only_durations_has_no_time_of_day():
    log = pd.DataFrame(jobs(PLACE))[["lon", "lat"]].assign(date="2024-03-15")
    log["Call Time"] = [f"00:0{i % 10}:30" for i in range(len(log))]
    with pytest.raises(gr.GeorouteError, match="is a duration"):
        gr.read_calls(log)


def test_any_number_among_serial_times_is_a_time():
    written = jobs(PLACE)
    log = pd.DataFrame(written)[["lon", "lat"]]
    for step in STEPS:
        times = pd.to_datetime([job[step].at for job in written])
        log[step] = (times - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)
    read = gr.read_calls(log, per_unit=True)["at_hospital"]
    assert read.tolist() == [job["at_hospital"].at or pd.NaT for job in written]


def test_steps_after_midnight_that_kept_the_calls_date_are_mended_and_counted():
    written = jobs(PLACE)
    log = pd.DataFrame(written)[["lon", "lat"]]
    for step in STEPS:
        log[step] = [
            f"{j['received']:%Y-%m-%d} {j[step]:%H:%M}" if j[step].at else "" for j in written
        ]
    late = sum(job["available"].at.date() > job["received"].at.date() for job in written)
    with pytest.warns(gr.GeorouteWarning, match=f": {late} rows have steps after midnight"):
        units = gr.read_calls(log, per_unit=True)
    assert late and units["available"].tolist() == [job["available"].at for job in written]
    log.loc[:4, "on_scene"] = log["received"]
    with pytest.warns(gr.GeorouteWarning, match="5 of 80 arrivals are logged in the same second"):
        gr.read_calls(log)


@pytest.mark.parametrize(
    ("role", "column", "values"),
    [
        ("unit", "vehicles", [1, 1, 2, 3]),
        ("unit", "unit", ["1 vehicle", "2 vehicles"]),
        ("unit", "Unit", ["", "", "", "", "", "", "", "4B"]),
        ("unit", "vehicle_colour", ["red", "white"]),
        ("district", "area_of_injury", ["Head", "Leg", "Arm", "Chest"]),
    ],
)
def test_a_label_in_doubt_is_left_out_and_named(role, column, values):
    written = jobs(PLACE)
    log = pd.DataFrame(written)[["lon", "lat"]].assign(time=[j["received"].at for j in written])
    log[column] = values * (len(log) // len(values))
    with pytest.warns(gr.GeorouteWarning, match=f'does not plainly hold.*{role}="{column}"'):
        assert set(gr.read_calls(log, per_unit=True)[role]) == {""}


def test_an_area_under_an_odd_name_is_a_district_if_its_calls_lie_together():
    written = jobs(PLACE)
    log = pd.DataFrame(written)[["lon", "lat"]].assign(time=[j["received"].at for j in written])
    log["First due area"] = ["East" if lon > 10 else "West" for lon in log["lon"]]
    assert gr.read_calls(log, per_unit=True)["district"].tolist() == log["First due area"].tolist()

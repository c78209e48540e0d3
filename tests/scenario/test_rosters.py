"""Rosters from a file, weekly or dated."""

import pandas as pd
import pytest
from maps import at
from runs import model_of

import georoute as gr

HOUR = 3600


def roster(tmp_path, text):
    (tmp_path / "roster.csv").write_text(text)
    return {"roster": tmp_path / "roster.csv"}


def test_a_weekly_roster_is_the_same_as_its_shifts(scenario, tmp_path):
    text = (
        "Start;End;Days;Ambulances;Type\n00:00;24:00;;2;\n7:30;19:00;Fri - Mon;2;als\n"
        "22:00;06:00;weekdays;1;BLS\n"
    )
    shifts = [
        {"ambulances": 2, "start": "07:30", "hours": 11.5, "days": ["fri", "sat", "sun", "mon"]},
        {
            "ambulances": 1,
            "bls": 1,
            "start": "22:00",
            "hours": 8,
            "days": ["mon", "tue", "wed", "thu", "fri"],
        },
    ]
    scenario["days"] = 7
    by_file = gr.run(scenario | {"fleet": roster(tmp_path, text)})
    by_keys = gr.run(scenario | {"fleet": {"ambulances": 2, "shift": shifts}})
    assert by_file.calls.equals(by_keys.calls)
    assert by_file.summary["unit_hours_per_week"][0] == pytest.approx(2 * 168 + 8 * 11.5 + 40)


@pytest.mark.parametrize(
    "text",
    [
        "unit,start,end\nM1,2024-03-13 08:00,2024-03-13 20:00\nM2,2024-03-13 21:00,2024-03-14 "
        "09:00\n",
        "unit,date,start,end\nM1,13/03/2024,08:00,20:00\nM2,13/03/2024,21:00,09:00\n",
        "Crew,Start,Hours\nM1,3/13/2024 8:00 AM,12\nM2,3/13/2024 9:00 PM,12\nM3,1/2/2023 8:00 "
        "AM,8\n",
    ],
)
def test_a_dated_roster_keeps_the_calendar_of_a_replay(town, tmp_path, text):
    times = ["2024-03-13 07:00", "2024-03-13 20:30", "2024-03-14 08:00", "2024-03-14 10:00"]
    log = pd.DataFrame({"time": times, "lon": at(0, 0)[0], "lat": at(0, 0)[1]})
    scenario = {"city": town, "replications": 1, "demand": {"replay": log}}
    study = gr.run(scenario | {"fleet": roster(tmp_path, text)})
    assert study.calls["unit"][:3].tolist() == ["M1", "M2", "M2"]
    assert (study.calls["dispatch_s"][:3] / HOUR).tolist() == [1, 0.5, 0]
    assert study.calls["status"][3] == "never dispatched"
    assert any("covers only" in note for note in study.notes)


def test_the_rows_of_a_unit_are_one_crew_and_further_crews_leave_it_alone(scenario, tmp_path):
    rows = ["unit,days,start,hours,station", "A1,mon,08:00,4,", "A1,tue,09:00,4,"]
    text = "\n".join([rows[0], *(row + "West Hospital" for row in rows[1:])])
    fleet = roster(tmp_path, text) | {"stations": "hospitals", "ambulances": 1}
    area = model_of(scenario | {"fleet": fleet}).area
    assert (area.crews[0].name, area.stations[area.crews[0].station].name) == (
        "A1",
        "West Hospital",
    )
    assert area.crews[0].shifts == ((8 * HOUR, 12 * HOUR), (33 * HOUR, 37 * HOUR))
    assert (area.crews[1].name, len(area.crews)) == ("A2", 2)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("start,end\n08:00,soon\n", "row 2"),
        ("start,hours,days\n08:00,8,someday\n", "mon-fri"),
        ("start,hours,type\n08:00,8,boat\n", "ALS or BLS"),
        ("start,hours,unit,ambulances\n08:00,8,M1,2\n", "1 if a unit is named"),
        ("start,hours,station\n08:00,8,Nowhere\n", "Nowhere"),
        ("start,weather\n08:00,fine\n", "end or hours"),
    ],
)
def test_a_bad_roster_is_refused_by_its_fault(scenario, tmp_path, text, words):
    with pytest.raises(gr.GeorouteError, match=words):
        gr.run(scenario | {"fleet": roster(tmp_path, text)})


def test_weekly_crews_are_planned_for_beyond_the_dates_of_a_roster(scenario, tmp_path):
    fleet = roster(tmp_path, "start,end\n2024-01-01 08:00,2024-01-01 20:00\n") | {"ambulances": 1}
    fleet["shift"] = [{"ambulances": 2, "days": ["sat"], "start": "08:00", "hours": 12}]
    week, monday = (model_of(scenario | {"fleet": fleet, "days": days}).area for days in (7, 1))
    assert (week.peak_fleet, monday.peak_fleet) == (3, 2)
    assert week.mean_fleet == pytest.approx(1 + 36 / 168)
    assert monday.mean_fleet == pytest.approx(1.5)
    with pytest.warns(gr.GeorouteWarning, match="covers only days"):
        gr.coordinator(scenario | {"fleet": fleet, "days": 7})


@pytest.mark.parametrize(
    ("shift", "zone"),
    [
        ("2024-07-01T11:00:00Z,2024-07-01T23:00:00Z", None),
        ("2024-07-01 13:00+02:00,2024-07-02 01:00+02:00", None),
        ("2024-07-01 11:00,2024-07-01 23:00", "UTC"),
        ("2024-07-01 07:00,2024-07-01 19:00", None),
    ],
)
def test_a_roster_is_put_on_the_clock_of_the_log(town, tmp_path, shift, zone):
    times = ["2024-07-01 06:30", "2024-07-01 12:00", "2024-07-01 19:30"]
    log = pd.DataFrame({"time": times, "lon": at(0, 0)[0], "lat": at(0, 0)[1]})
    log.to_csv(tmp_path / "log.csv", index=False)
    file = roster(tmp_path, f"unit,start,end\nM1,{shift}\n")["roster"]
    scenario = {
        "city": town,
        "replications": 1,
        "demand": {"replay": {"file": tmp_path / "log.csv", "timezone": "America/New_York"}},
        "fleet": {"roster": {"file": file, "timezone": zone} if zone else file},
    }
    calls = gr.run(scenario).calls
    assert (calls["dispatch_s"][:2] / HOUR).tolist() == [0.5, 0]
    assert calls["status"][2] == "never dispatched"

"""Tables of speeds between OSM nodes, on a road of 1,000 m through the nodes 1, 2 and 3."""

import numpy as np
import pandas as pd
import pytest
from layers import layer, line
from maps import Osm, at

import georoute as gr

RUSH = "mon-fri 07:00-09:00"


@pytest.fixture
def seconds(build, tmp_path):
    osm = Osm()
    osm.road((0, 0), (400, 0), (1000, 0))
    city = build(osm)

    def along(speeds, period=None, **keys):
        if isinstance(speeds, str):
            (file := tmp_path / "speeds.csv").write_text(speeds)
        measured = city.with_speeds(
            {"file": file if isinstance(speeds, str) else speeds, **keys}, period
        )
        measured = measured.during(period) if period else measured
        return pytest.approx(measured.route(at(0, 0), at(1000, 0)).seconds, abs=0.1)

    return along


@pytest.mark.parametrize(
    "text",
    [
        "1,2,18\n",
        "1,2,50\n1,2,18,1.5,a remark\n3,2,99,,another\n",
        "1;2;18,0\n",
        "1\t2\t18\n",
        'Speeds of March\n\n"to_node";"from_node";"speed_kmh"\n"2";"1";"18"\n',
        "u,v,length_m,speed_limit,speed\n1,2,400,50,18\n",
        "way,osm_start_node_id,osm_end_node_id,speed_mph_mean,speed_mph_stddev\n9,1,2,11.1847,3\n",
        "source,target,speed_m_s\n1,2,5\n",
        "from,to,travel_time\n1,2,80\n",
        "a,b,velocidad\n1.0,2.0,18\n",
        "from,to,hour,kmh\n1,2,7,12\n1,2,8,36\n",
    ],
)
def test_a_table_as_people_save_it(seconds, text):
    assert seconds(text) == 80 + 60


def test_columns_and_rows_can_be_chosen(seconds):
    table = pd.DataFrame({"hour": [3, 8], "p": 1, "q": 2, "speed_a": [72, 18], "speed_b": 5})
    keys = {"from_node": "p", "to_node": "q", "speed": "speed_a"}
    assert seconds(table, where="hour>=7", **keys) == 140


@pytest.mark.parametrize(
    ("speeds", "words"),
    [
        ("1,2,1000\n", "row 1 gives 1,000 km/h"),
        ("from,to,length_m\n1,2,100\n", "no one column"),
        ("from,to,speed_am,speed_pm\n1,2,30,40\n", '"speed": "speed_pm"'),
        ("from,to,kmh\n1.2E+09,2,30\n", "line 2 is not readable"),
        ("1,2," + ",".join(["30"] * 100), "neither one speed nor a week"),
        ("1,2," + ",".join(["30"] * 168), "on which day it begins"),
        ("1,2," + ",".join(["30"] * 2015 + ["900"]), "900 km/h"),
        (layer(line((0, 0), (1000, 0), kmh=450)), "450 km/h"),
    ],
    ids=range(8),
)
def test_what_cannot_be_a_speed_is_refused(seconds, speeds, words):
    with pytest.raises(gr.GeorouteError, match=words):
        seconds(speeds)


def week(step, first):
    """18 km/h in the first hour of the rush and 36 in its second: 150 s on average."""
    times = pd.date_range(first, periods=pd.Timedelta(days=7) // pd.Timedelta(step), freq=step)
    kmh = np.select([times.day_of_week > 4, times.hour == 7, times.hour == 8], [72, 18, 36], 72)
    return times, ",".join(map(str, kmh))


def test_a_week_of_speeds_gives_a_periods_mean_time(seconds):
    _, from_sunday = week("5min", "2024-03-03")
    assert seconds(f"1,3,{from_sunday}", RUSH) == 150
    assert seconds(f"1,3,{from_sunday}", "sun 07:00-09:00") == 50
    assert seconds(f"1,3,{from_sunday}", "tue 06:30-07:30") == (50 + 200) / 2
    assert seconds(f"1,3,{from_sunday}") == (5 * 300 + 158 * 50) / 168
    _, from_monday = week("15min", "2024-03-04")
    assert seconds(f"1,3,{from_monday}", RUSH, week_starts="mon") == 150


@pytest.mark.parametrize("form", ["%a %H:%M", "speed_%a_%H%M", "%A %I %p"])
def test_a_week_whose_columns_are_named(seconds, form):
    times, speeds = week("1h", "2024-03-06")
    assert seconds(f"from,to,{','.join(times.strftime(form))}\n1,3,{speeds}\n", RUSH) == 150

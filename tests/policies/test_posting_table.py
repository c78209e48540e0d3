"""A compliance table that is read from a file, and followed as a dispatcher would."""

import numpy as np
import pandas as pd
import pytest
from maps import site
from runs import Desk, model_of

import georoute as gr
from georoute.engine.events import Move, Tick
from georoute.engine.record import Detail
from georoute.papers.common import lonlat_of

DAY_AND_NIGHT = "days,start,end,free_units,name\n,07:00,19:00,1,{}\n,19:00,07:00,1,{}\n"


@pytest.fixture
def rule(tmp_path):
    def written(text):
        (file := tmp_path / "plan.csv").write_text(text)
        return {"rule": "compliance-table", "table": str(file)}

    return written


def nested(*points):
    lonlat = lonlat_of(list(points)).tolist()
    rows = (f"{k},{x},{y}" for k in range(1, len(points) + 1) for x, y in lonlat[:k])
    return "\n".join(["free_units,lon,lat", *rows])


def test_the_first_empty_post_gets_the_nearest_unit_whatever_that_leaves_for_the_next(rule):
    desk = Desk([(3, 0), (8, 0)], redeploy=rule(nested((4, 0), (0, 0))))
    posts = np.array([desk.coordinator.area.lonlat(unit.post) for unit in desk.state.units])
    assert posts == pytest.approx(lonlat_of([(4, 0), (0, 0)]), abs=1e-6)


def test_a_parked_unit_stays_though_it_is_nearest_to_a_higher_post(rule):
    desk = Desk([(1, 0), (8, 0)], redeploy=rule(nested((0, 0), (1, 0))))
    assert [order.unit for order in desk.opening] == [1]


def test_a_unit_on_its_way_may_be_sent_elsewhere(rule):
    desk = Desk([(8, 8), (6, 2), (0, 0)], redeploy=rule(nested((8, 8), (4, 0), (0, 0))))
    first, second, _ = (unit.post for unit in desk.state.units)
    assert desk.call(0, (8, 7))[1:] == [Move(1, first), Move(2, second)]


def test_the_list_changes_on_the_hour_though_nothing_else_happens(scenario, rule):
    stations = [site(0, 0, name="Day"), site(3600, 3600, name="Night")]
    changes = {
        "fleet": {"ambulances": 1, "stations": stations},
        "demand.calls_per_day": 0.001,
        "policy": [{"redeploy": rule(DAY_AND_NIGHT.format("Day", "Night"))}],
    }
    model, detail = model_of(scenario, changes), Detail()
    model.simulate(0, model.calls(0), detail)
    names = {station.place: station.name for station in model.area.stations}
    moves = [
        (event.time / 3600, names[order.place])
        for event, orders in detail.transcript
        for order in orders
        if isinstance(event, Tick) and event.time > 0
    ]
    assert moves == [(7, "Day"), (19, "Night"), (31, "Day"), (43, "Night")]


def test_als_and_bls_units_follow_their_own_rows(rule):
    text = "type,free_units,name\nALS,1,2\nbls,1,1\n"
    desk = Desk([(0, 0), (8, 8)], {"fleet.bls": 1}, redeploy=rule(text))
    first, second = (station.place for station in desk.coordinator.area.stations)
    assert {unit.als: unit.post for unit in desk.state.idle} == {True: second, False: first}


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_a_table_beside_the_scenario_is_read_as_a_spreadsheet_saves_it(town, tmp_path, suffix):
    town.save(tmp_path / "town.city")
    lon, lat = site(800, 800).values()
    table = pd.DataFrame(
        {
            "Start": ["7:00 AM", "19:00:00"],
            "End": ["7:00 PM", "07:00:00"],
            "Free units": [1, 1],
            "Post": [5, 5],
            "Lon": [lon, None],
            "Lat": [lat, None],
        }
    )
    if suffix == ".csv":
        table.to_csv(tmp_path / "plan.csv", sep=";", decimal=",", index=False)
    else:
        table.to_excel(tmp_path / "plan.xlsx", index=False)
    (file := tmp_path / "scenario.toml").write_text(
        'city = "town.city"\ndemand = { calls_per_day = 5 }\nfleet = { ambulances = 1 }\n'
        f'[[policy]]\nredeploy = {{ rule = "compliance-table", table = "plan{suffix}" }}'
    )
    control = gr.coordinator(file)
    (move,) = control.handle(gr.events.ShiftChange(0, (0,)))
    assert control.area.lonlat(move.place) == pytest.approx((lon, lat), abs=1e-6)


def test_an_edited_table_shares_no_runs_with_the_old_one(scenario, rule):
    def key(*names):
        fleet = {"ambulances": 1, "stations": [site(0, 0, name="A"), site(400, 0, name="B")]}
        policy = [{"redeploy": rule(DAY_AND_NIGHT.format(*names))}]
        return model_of(scenario, {"fleet": fleet, "policy": policy}).policies[0].key

    assert key("A", "B") == key("A", "B") != key("B", "A")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("units,name\n1,1", "needs the columns free_units"),
        ("free_units,name\n1,1", "0 posts for 2 free on Mon 00:00, when 2 can be on duty"),
        ("free_units,name\n1,1\n2,1\n2,Depot", "no station 'Depot'"),
        ("free_units,name\none,1", "row 2: free_units should be 1 or more"),
        ("free_units,name\n1,", "row 2 names no place"),
        ("free_units,lon,lat\n1,500000,40", "row 2: lon and lat should be degrees"),
        ("start,free_units,name\n07:30,1,1", "row 2: start should be a whole hour"),
        ("days,free_units,name\nmon-fri,1,1\nfri-sun,1,1", "two parts of the week hold Fri 00:00"),
        ("days,free_units,name\nmon-sat,1,1\nmon-sat,2,1\nmon-sat,2,2", "1 free on Sun 00:00"),
        ("type,free_units,name\nALS,1,1\n,1,2", "a type in some rows only"),
        ("free_units,post,name\n1,7,1\n2,7,2", "row 3: post 7 is '1' in an earlier row"),
        ("free_units,name\n1,1\n2,1\n2,1", "2 units at '1' on Mon 00:00, and its capacity is 1"),
    ],
)
def test_a_table_that_cannot_be_followed_is_refused(rule, text, message):
    with pytest.raises(gr.GeorouteError, match=message):
        Desk([(0, 0), (8, 8)], {"fleet.station_capacity": 1}, redeploy=rule(text))


@pytest.mark.parametrize(("table", "message"), [("gone.csv", "does not exist"), (3, "be a file")])
def test_a_table_that_is_neither_rows_nor_a_file_is_refused(table, message):
    with pytest.raises(gr.GeorouteError, match=message):
        Desk([(0, 0)], redeploy={"rule": "compliance-table", "table": table})

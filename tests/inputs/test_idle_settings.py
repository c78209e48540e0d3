"""A setting or a column that cannot take effect draws a warning, and one that does draws none."""

import warnings

import geopandas as gpd
import pandas as pd
import pytest
import shapely
from layers import layer, street
from maps import at

import georoute as gr
from georoute.fleet.roster_file import read_roster
from georoute.inputs.formats import RosterFormat, TripFormat
from georoute.inputs.geodata import read_districts, read_sites
from georoute.inputs.labelled_points import labelled_points
from georoute.inputs.trips import read_trips

pytestmark = pytest.mark.filterwarnings("error::georoute.GeorouteWarning")

SHIFT = {"start": "07:00", "end": "19:00"}
PLACE = pd.DataFrame([at(0, 0)], columns=["lon", "lat"])


def said(work, *arguments, **settings):
    with warnings.catch_warnings(record=True, action="always") as caught:
        work(*arguments, **settings)
    return " ".join(str(w.message) for w in caught if w.category is gr.GeorouteWarning)


def roster(row, **settings):
    return read_roster(pd.DataFrame([SHIFT | row]), RosterFormat(**settings))


@pytest.mark.parametrize(
    ("row", "settings", "words"),
    [
        ({}, {"crs": 4326, "axis_order": "latlon"}, "crs, axis_order do not apply to a roster"),
        ({}, {"date_order": "dmy"}, "date_order does not apply to a roster without dates"),
        ({"date": "2024-03-04", "days": "mon-fri"}, {}, "'days' was not used"),
        ({"start": "2024-03-04 07:00", "days": "sat"}, {}, "'days' was not used"),
        ({"date": "4th of the month"}, {}, "'date' holds no dates"),
        ({"date": "2024-03-04", "start": "2024-03-05 07:00"}, {}, "row 1.*other dates"),
        ({"end": "07:00", "hours": 48}, {}, "row 1.*lasts 24 hours by its end, and 48 by 'hours'"),
    ],
)
def test_of_a_roster(row, settings, words):
    with pytest.warns(gr.GeorouteWarning, match=words):
        roster(row, **settings)


def test_a_roster_whose_columns_agree_draws_none():
    assert roster({"day": "04/03/2024", "hours": 12}, date_order="dmy").monday
    assert roster({"date": "2024-03-04", "start": "2024-03-04 07:00", "days": ""}).monday
    assert len(roster({"days": "sat, sun", "date": ""}).crews[0].shifts) == 2


@pytest.mark.parametrize(("key", "value"), [("decimal", ","), ("axis_order", "latlon")])
def test_of_a_line_layer(key, value):
    roads = {"file": layer(street((0, 0), (400, 0))), key: value}
    assert f"{key} does not apply to a layer of lines" in said(gr.build_city, roads)


def test_of_a_table_in_memory():
    source = {"file": PLACE, "sheet": "2024", "encoding": "cp949"}
    assert "sheet, encoding do not apply to a DataFrame" in said(read_sites, source, "sites")


def test_the_order_of_axes_of_a_geometry():
    point = shapely.Point(at(0, 0))
    shapes = gpd.GeoDataFrame({"time": ["2024-03-04 10:00"]}, geometry=[point], crs=4326)
    for table in (shapes, pd.DataFrame({"time": shapes["time"], "location": point.wkt})):
        source = {"file": table, "axis_order": "latlon"}
        assert "axis_order does not apply" in said(read_sites, source, "sites")
        assert "axis_order does not apply" in said(gr.read_calls, source)


def test_the_numbers_of_sites_where_only_labels_count():
    source = {"file": PLACE.assign(room=2), "capacity": "room"}
    assert read_sites(source, "sites")["capacity"].tolist() == [2]
    assert "capacity does not apply" in said(labelled_points, source, "points")
    zones = gpd.GeoDataFrame({"room": [2]}, geometry=[shapely.box(0, 0, 1, 1)], crs=4326)
    assert "capacity does not apply" in said(read_districts, source | {"file": zones})


def test_the_clock_of_trips_that_have_durations():
    columns = ["from_lon", "from_lat", "to_lon", "to_lat"]
    trips = pd.DataFrame([[*at(0, 0), *at(400, 0)]], columns=columns)
    form = TripFormat(timezone="Europe/Madrid", date_order="dmy")
    for own in ({"seconds": 60}, {"departed": "10:00", "arrived": "10:01"}):
        assert "date_order, timezone do not apply" in said(read_trips, trips.assign(**own), form)
    dated = trips.assign(departed="04/03/2024 10:00", arrived="04/03/2024 10:01")
    assert read_trips(dated, form).seconds.tolist() == [60]

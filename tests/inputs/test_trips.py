"""The usual columns of trips."""

import numpy as np
import pandas as pd
import pytest

import georoute as gr
from georoute.inputs.formats import TripFormat
from georoute.inputs.trips import read_trips

DEPARTED = pd.Series(pd.date_range("2024-03-12 08:15:00", periods=40, freq="517min"))
SECONDS = 300.0 + 7 * np.arange(40)
ARRIVED = DEPARTED + pd.to_timedelta(SECONDS, "s")
ENDS = [-73.9812, 40.7512, -73.9655, 40.7701] + 0.0001 * np.arange(40)[:, None]
PLAIN = "from_lon from_lat to_lon to_lat"
TAXI = "pickup_longitude pickup_latitude dropoff_longitude dropoff_latitude"


def read(tmp_path, ends, columns, **keys):
    pd.DataFrame(ENDS, columns=ends.split()).assign(**columns).to_csv(
        tmp_path / "t.csv", index=False
    )
    return read_trips(tmp_path / "t.csv", TripFormat(**keys))


@pytest.mark.parametrize(
    ("ends", "columns"),
    [
        (TAXI, {"tpep_dropoff_datetime": ARRIVED, "tpep_pickup_datetime": DEPARTED, "extra": 0.5}),
        (TAXI, {"pickup_datetime": DEPARTED, "passenger_count": 1, "trip_duration": SECONDS}),
        (TAXI, {"pickup_datetime": DEPARTED, "duration": SECONDS / 60, "trip_distance": 1.2}),
        (TAXI, {"pickup_datetime": DEPARTED, "trip_time_in_secs": SECONDS}),
        (
            "PickupCentroidLongitude PickupCentroidLatitude DropOffLongitude DropOffLatitude",
            {"Trip Start Timestamp": DEPARTED.dt.strftime("%m/%d/%Y %I:%M:%S %p")}
            | {"Trip End Timestamp": ARRIVED.dt.round("15min"), "Trip Seconds": SECONDS},
        ),
        ("start_lng start_lat end_lng end_lat", {"started_at": DEPARTED, "ended_at": ARRIVED}),
        ("start_lng start_lat end_lng end_lat", {"starttime": DEPARTED, "stoptime": ARRIVED}),
        ("origin_x origin_y dest_x dest_y", {"en_route": DEPARTED, "on_scene": ARRIVED}),
        (PLAIN, {"time": DEPARTED, "seconds": SECONDS}),
        (PLAIN, {"arrived": ARRIVED, "minutes": SECONDS / 60}),
        (PLAIN, {"date": DEPARTED.dt.date, "start": DEPARTED.dt.time, "end": ARRIVED.dt.time}),
        (PLAIN, {"start": DEPARTED, "travel_time": pd.to_datetime(SECONDS, unit="s").time}),
    ],
)
def test_ends_durations_and_departures_are_found(tmp_path, ends, columns):
    trips = read(tmp_path, ends, columns)
    assert np.hstack([trips.origins, trips.destinations]) == pytest.approx(ENDS)
    assert trips.seconds == pytest.approx(SECONDS)
    from_monday = (DEPARTED - pd.Timestamp("2024-03-11")).dt.total_seconds() % (7 * 86400)
    assert trips.departures.in_week_s == pytest.approx(from_monday, abs=1e-3)


def test_departures_in_utc_are_named_and_take_a_time_zone(tmp_path):
    columns = {"start": DEPARTED.dt.strftime("%Y-%m-%dT%H:%M:%SZ"), "seconds": SECONDS}
    with pytest.warns(gr.GeorouteWarning, match="in UTC"):
        read(tmp_path, PLAIN, columns)
    local = read(tmp_path, PLAIN, columns, timezone="America/New_York")
    assert local.departures.in_day_s[0] == 4.25 * 3600


def test_dates_that_could_be_either_way_round_leave_the_time_of_day(tmp_path):
    columns = {"start": DEPARTED.dt.strftime("03/04/2024 %H:%M"), "seconds": SECONDS}
    with pytest.warns(gr.GeorouteWarning, match="only the time of day"):
        departures = read(tmp_path, PLAIN, columns).departures
    assert departures.in_day_s[0] == 8.25 * 3600
    assert np.isnan(departures.day).all()


def test_of_two_times_without_telling_names_the_departure_is_asked_for(tmp_path):
    columns = {"time a": DEPARTED, "time b": ARRIVED, "seconds": SECONDS}
    with pytest.warns(gr.GeorouteWarning, match="clearly the departure"):
        assert np.isnan(read(tmp_path, PLAIN, columns).departures.in_day_s).all()
    assert read(tmp_path, PLAIN, columns, departed="time a").departures.in_day_s[0] == 8.25 * 3600

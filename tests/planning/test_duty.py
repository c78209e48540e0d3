"""Shifts from jobs, against the rosters of simulated services."""

import numpy as np
import pandas as pd
import pytest
from maps import at

import georoute as gr
from georoute.demand.history import History
from georoute.fleet.roster import Roster
from georoute.inputs.formats import LogFormat
from georoute.planning.duty import LoggedDuty, mean_idle_s, usual_gap_s
from georoute.planning.jobs import Jobs
from georoute.planning.rosters import dated_roster, weekly_roster

PLACES = [(0, 0), (3600, 400), (400, 3200), (1600, 1600), (3200, 3200)]
STATIONS = pd.DataFrame([at(*xy) for xy in PLACES], columns=["lon", "lat"]).assign(
    name=list("ABCDE")
)
ROSTER = pd.DataFrame(
    {
        "unit": ["N1", "N2", "N3", "day", "weekdays"],
        "station": list("ABCDE"),
        "start": ["00:00"] * 3 + ["08:00", "00:00"],
        "hours": [24, 24, 24, 10, 24],
        "days": ["mon-sun"] * 4 + ["mon-fri"],
    }
)
HOURS = {"N1": 168, "N2": 168, "N3": 168, "day": 70, "weekdays": 120}


def log_of(town, days, calls_per_day, roster=ROSTER):
    fleet = {"stations": STATIONS, "roster": roster}
    demand = {"calls_per_day": calls_per_day}
    return gr.simulate_log({"city": town, "days": days, "demand": demand, "fleet": fleet})


def weekly(town, log):
    history = History.read(town, log, LogFormat())
    jobs = Jobs.recorded(history)
    gap_s = usual_gap_s(jobs)
    shifts = LoggedDuty(jobs, gap_s).shifts(mean_idle_s(jobs, gap_s))
    return weekly_roster(dated_roster(shifts, history.monday, Roster([], [])), jobs.hours).crews


def hours_of(crews):
    return {crew.name: sum(b - a for a, b in crew.shifts) / 3600 for crew in crews}


@pytest.mark.parametrize(("days", "calls_per_day"), [(21, 60), (120, 5)])
def test_busy_and_quiet_units_get_their_hours(town, days, calls_per_day):
    assert hours_of(weekly(town, log_of(town, days, calls_per_day))) == pytest.approx(HOURS, abs=11)


def test_a_log_from_noon_to_noon_leaves_no_hole(town):
    log = log_of(town, 8, 60)
    log = log[log["received"].between("2024-01-01 12:00", "2024-01-08 12:00")]
    crews = weekly(town, log)
    on_duty = [sum(crew.on_duty(3600 * (hour + 0.5)) for crew in crews) for hour in range(168)]
    assert min(on_duty) == 3 and np.median(on_duty[:12]) == 4


def test_a_reserve_that_seldom_works_is_not_taken_for_a_quiet_unit(town):
    log = log_of(town, 60, 30)
    lent = log.index[log["unit"] == "day"][::150]
    log.loc[lent, "unit"] = "reserve"
    assert len(lent) > 1 and hours_of(weekly(town, log)).get("reserve", 0) < 10


def test_units_that_take_turns_make_one_crew(town):
    days = pd.date_range("2024-01-01", periods=28)
    turns = pd.DataFrame({"unit": np.resize(["X", "Y", "Z"], 28), "start": days, "hours": 24})
    always = pd.DataFrame({"unit": ["N1", "N2"], "start": days[0], "hours": 24 * 28})
    roster = pd.concat([turns.assign(station="D"), always.assign(station=["A", "E"])])
    hours = hours_of(weekly(town, log_of(town, 28, 50, roster)))
    assert sum(hours.values()) == pytest.approx(3 * 168, rel=0.04)

"""The search under the queueing model keeps to every limit."""

from collections import Counter
from itertools import combinations_with_replacement
from unittest.mock import Mock

import numpy as np
import pytest
from maps import at
from plans import small_service, stations
from runs import model_of

from georoute.experiment.runner import Runner
from georoute.experiment.store import Store
from georoute.fleet.week import as_rows
from georoute.planning.optimizing.choices import Choices
from georoute.planning.optimizing.optimizer import Optimizer
from georoute.planning.optimizing.plans import Duty
from georoute.planning.optimizing.proposing import Proposer
from georoute.planning.optimizing.queues import View
from georoute.planning.optimizing.rostering import crews_of, roster_table, station_rows
from georoute.planning.optimizing.sites import CandidateSites
from georoute.scenario.draft import Draft
from georoute.scenario.sources import Sources
from georoute.scenario.values import weekly_windows
from georoute.scenario.variants import plan_study

QUARTERS = np.arange(0, 7 * 86400, 900) + 450


def proposer_for(scenario, changes, folder):
    draft = Draft.read(scenario).changed(changes)
    variant = plan_study(draft, sources := Sources(draft.folder)).variants[0]
    sites = CandidateSites.of(variant.scenario, variant.model.area, sources)
    choices = Choices.of(variant.scenario.optimize, variant.model, sites)
    return Proposer(
        variant.model, choices, 0.02, Runner(1, store=Store(folder)), "job", lambda *_: None
    )


class Proposed:
    """A proposed plan, as a scenario reads it back."""

    def __init__(self, scenario, changes, folder):
        proposer = proposer_for(scenario, changes, folder)
        (plan,) = proposer.first(
            proposer.choices.keys.unit_hours_per_week or proposer.choices.hours
        )
        crews, sites = crews_of(proposer.choices, plan), proposer.choices.sites
        self.roster = roster_table(crews, sites)
        fleet = {"roster": self.roster, "stations": station_rows(sites, (c.station for c in crews))}
        area = model_of(scenario, changes | {"fleet": fleet}).area
        self.crews, self.homes = area.crews, [area.stations[c.station].name for c in area.crews]
        self.on = np.array([[crew.on_duty(time) for time in QUARTERS] for crew in area.crews])
        self.hours = self.on.sum() / 4

    def at(self, station):
        return self.on[np.equal(self.homes, station)].sum(axis=0)


@pytest.fixture
def propose(town, tmp_path):
    def proposed(changes=None, **keys):
        own = {f"optimize.{key}": value for key, value in keys.items()}
        return Proposed(small_service(town), (changes or {}) | own, tmp_path)

    return proposed


def test_hours_go_to_the_day_and_no_hour_is_left_empty(propose):
    found = propose()
    on_duty = found.on.sum(axis=0).reshape(7, 24, 4)
    assert 504 - 8 < found.hours <= 504
    assert on_duty[:, 14].min() > on_duty[:, 3].max() >= on_duty.min() >= 1


def test_hours_go_to_the_busy_days(propose):
    on_duty = propose({"demand.by_hour": [1] * 120 + [3] * 48}).on.sum(axis=0).reshape(7, -1)
    assert on_duty[5:].mean() > 1.3 * on_duty[:5].mean()


def test_only_allowed_shifts_are_worked(propose):
    allowed = [
        {"starts": ["07:30", "10:00"], "hours": 9.5, "days": ["mon", "tue", "wed", "thu", "fri"]},
        {"starts": "09:00", "hours": [12], "days": ["sat", "sun"]},
    ]
    found = propose(shift=allowed, unit_hours_per_week=480)
    worked = set(found.roster[["days", "start", "hours"]].itertuples(index=False, name=None))
    weekdays = {("mon-fri", "07:30", 9.5), ("mon-fri", "10:00", 9.5)}
    assert worked & weekdays and found.hours <= 480
    assert worked <= weekdays | {("sat-sun", "09:00", 12), ("mon-sun", "00:00", 24)}


def test_stations_that_must_stay_and_capacities_hold(propose):
    fleet = {"stations": stations(capacity=1), "ambulances": 4}
    found = propose({"fleet": fleet}, keep="Far", unit_hours_per_week=600)
    assert found.at("Far").min() == 1
    assert max(found.at(name).max() for name in found.homes) == 1


def test_limits_on_stations_and_on_units_on_duty_hold(propose):
    found = propose(most_stations=2, most_on_duty=4, fewest_on_duty=3, unit_hours_per_week=650)
    assert len(set(found.homes)) == 2
    assert (found.on.sum(axis=0).min(), found.on.sum(axis=0).max()) == (3, 4)


@pytest.mark.parametrize("cap", [1, 2])
def test_a_cap_on_changes_is_used_and_kept(propose, cap):
    found = propose(most_changes=cap)
    stay = Counter(zip(found.homes, found.on.all(axis=1), strict=True))["Far", True]
    assert (stay, len(found.crews)) == (3 - cap, 3)


def test_als_units_get_no_more_hours_and_one_is_always_there(propose):
    kinds = [{"name": "urgent", "share": 0.4, "needs_als": True}, {"name": "routine"}]
    found = propose({"priority": kinds, "fleet": {"ambulances": 4, "bls": 2}})
    als = found.on[[crew.vehicle.name == "ALS" for crew in found.crews]]
    assert als.sum() / 4 <= 336 < found.hours <= 672 and als.sum(axis=0).min() >= 1


def test_a_good_candidate_is_opened(propose):
    middle = dict(zip(("lon", "lat"), at(1600, 1600), strict=True), name="Middle")
    found = propose({"fleet.stations": stations()[-1:]}, candidates=[middle])
    assert found.at("Middle").sum() > found.at("Far").sum()


def test_the_search_finds_what_enumeration_finds_under_the_model(town, tmp_path):
    whole_days = {"optimize.shift": [], "demand.by_hour": None, "fleet.shift.1.ambulances": 5}
    proposer = proposer_for(small_service(town), whole_days, tmp_path)
    every = combinations_with_replacement([Duty(0, site, True) for site in range(4)], 5)
    assert proposer.first(840) == [min(every, key=proposer._problem().search(840, View(), 0).cost)]


def test_shifts_are_written_as_people_write_them():
    shifts = weekly_windows(["mon", "tue", "wed", "sun"], "22:30", 8.5)
    assert as_rows(shifts) == [("mon-wed, sun", "22:30", 8.5)]


@pytest.mark.parametrize(("used", "chosen"), [(0.99, "cheaper"), (1.01, None)])
def test_a_cheaper_plan_replaces_a_sufficient_one_only_if_it_is_sufficient_too(used, chosen):
    optimizer = Mock(_keys=Mock(unit_hours_per_week=None), _seed=0)
    optimizer._choices = Mock(hours=1000, hours_of=lambda plan: 900)
    optimizer._selection.fewest_hours.return_value = 800, "cheaper", 0.9
    optimizer._selection.resized.return_value = []
    optimizer._broken_today.return_value = []
    optimizer._used = {"cheaper": used, None: 0.5}.get
    assert Optimizer._fewest_hours(optimizer)[1] == chosen

"""Rules where the roads are in several parts."""

import numpy as np
import pytest
from islands import streets
from maps import Osm, at, site
from runs import model_of

import georoute as gr
from georoute.policies.registry import BUILT_IN

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::georoute.GeorouteWarning")
MAINLAND = [site(0, 0, name="West", ambulances=2), site(1200, 800, name="East", ambulances=1)]
ISLAND = [site(3000, 0, name="Pier", ambulances=2)]


@pytest.fixture(scope="module")
def both(tmp_path_factory):
    """The island has two units and no hospital."""
    osm = streets(streets(Osm(), 0, 0, block=400), 3000, 0)
    return {
        "city": gr.build_city(osm.write(tmp_path_factory.mktemp("map") / "map.osm")),
        "days": 1,
        "demand": {"calls_per_day": 90},
        "fleet": {"ambulances": 5, "stations": ISLAND + MAINLAND},
        "hospitals": {"sites": [site(400, 400)]},
    }


def responses(scenario, policy, changes=None):
    calls = model_of(scenario, {"policy": [policy], **(changes or {})}).run(0, 0).calls.to_pandas()
    on_island = calls["lon"] > at(2000, 0)[0]
    return calls["response_s"][~on_island], calls["response_s"][on_island]


@pytest.mark.parametrize("rule", [*BUILT_IN["redeploy"], {"rule": "balanced", "goal": "fair"}])
def test_an_island_is_served_and_changes_nothing_on_the_mainland(both, rule):
    mainland, island = responses(both, {"redeploy": rule})
    alone, _ = responses(
        both, {"redeploy": rule}, {"fleet": {"ambulances": 3, "stations": MAINLAND}}
    )
    assert len(island) > 10 and np.isfinite(island).all()
    assert mainland.tolist() == pytest.approx(alone.tolist())


@pytest.mark.parametrize(
    "rule", [*BUILT_IN["dispatch"], {"rule": "auction", "limit_min": 1, "method": "distributed"}]
)
def test_calls_wait_for_the_units_of_their_own_part(both, rule):
    busy = {"demand.calls_per_day": 200, "days": 0.5, "warmup_hours": 0}
    for own in responses(both, {"dispatch": rule}, busy):
        assert np.isfinite(own).all() and own.max() > 400  # some had to wait


def test_shifts_and_priorities_work_on_an_island(both):
    changes = {
        "fleet.bls": 2,
        "fleet.shift": [{"ambulances": 1, "start": "08:00", "hours": 8, "station": "Pier"}],
        "priority": [{"name": "urgent", "share": 0.3, "needs_als": True}, {"name": "routine"}],
    }
    for rule in ("static", "multi-period", {"rule": "balanced", "goal": "on-time"}):
        mainland, island = responses(both, {"dispatch": "auction", "redeploy": rule}, changes)
        assert np.isfinite(mainland).all() and np.isfinite(island).mean() > 0.6


def test_a_users_rule_sees_one_part_and_may_not_leave_it(both):
    seen = set()

    class Emigrate:
        def redeploy(self, state):
            seen.add((len(state.idle), state.on_duty, np.isfinite(state.area.grid.seconds).all()))
            return [(unit, state.area.place(*at(0, 0))) for unit in state.idle]

    with pytest.raises(gr.GeorouteError, match=r"Emigrate.*no road leads there and back"):
        responses(both, {"redeploy": Emigrate})
    assert seen == {(3, 3, True), (2, 2, True)}


def test_events_across_the_water_are_refused(both):
    control, events = gr.coordinator(both), gr.events
    control.handle(events.ShiftChange(0, tuple(range(5))))
    (order,) = control.handle(events.CallReceived(1, 1, control.area.place(*at(3200, 200))))
    with pytest.raises(gr.GeorouteError, match="no road leads there from the unit's station"):
        control.handle(events.PositionReport(2, order.unit, control.area.place(*at(0, 0))))
    control.handle(events.ReachedScene(3, order.unit))
    assert [way[0] for way in control.state.outlook(control.state.units[order.unit])] == [1]
    with pytest.raises(gr.GeorouteError, match="no road leads to a hospital"):
        control.handle(events.PatientLoaded(4, order.unit))

"""The timetable and the breaks, against looking at every crew in every quarter of an hour."""

from itertools import takewhile

import numpy as np
import pytest

from georoute.demand.calls import streams_of
from georoute.demand.durations import Duration
from georoute.demand.model import DAY_S, HOUR_S, WEEK_S
from georoute.fleet.breaks import BreakRule, draw_breaks
from georoute.fleet.crews import Crew, Timetable

QUARTER_S = 900
QUARTERS = WEEK_S // QUARTER_S


@pytest.mark.parametrize("seed", range(5))
def test_the_timetable_has_each_crew_on_duty_in_its_own_quarters(seed):
    rng, crews = np.random.default_rng(seed), []
    working = np.zeros((int(QUARTERS), 4), bool)
    for crew in range(4):
        spans = [(a, a + rng.integers(1, 100)) for a in rng.integers(QUARTERS, size=6)]
        for first, end in spans:  # they may overlap, or run into the next week
            working[np.arange(first, end) % len(working), crew] = True
        crews.append(Crew("", 0, shifts=tuple((a * QUARTER_S, b * QUARTER_S) for a, b in spans)))
    timetable, found = Timetable(crews), np.zeros((2 * len(working), 4), bool)
    for time, starting, ending in takewhile(lambda c: c.time < 2 * WEEK_S, timetable.changes(0)):
        found[int(time // QUARTER_S) :, list(starting)] = True
        found[int(time // QUARTER_S) :, list(ending)] = False
    assert np.array_equal(found, np.vstack([working, working]))
    for together, hours in timetable.lineups():
        exactly = (working == np.isin(range(4), together)).all(axis=1)
        assert hours == pytest.approx(exactly.reshape(-1, 4).mean(axis=1))


def test_each_shift_has_its_break_and_a_further_crew_moves_none():
    days = tuple((day * DAY_S + 8 * HOUR_S, day * DAY_S + 20 * HOUR_S) for day in range(7))
    crews = [Crew("A", 0, shifts=days), Crew("B", 0)]
    rules = [BreakRule(Duration(30.0), into_shift_s=(4 * HOUR_S, 6 * HOUR_S))]
    alone, both = (draw_breaks(rules, crews[:n], 0, WEEK_S, streams_of(0, 0)) for n in (1, 2))
    assert [due // DAY_S for due, _, _ in alone] == list(range(7))
    assert all(12 <= due % DAY_S / HOUR_S <= 14 and seconds == 1800 for due, _, seconds in alone)
    assert [each for each in both if each.unit == 0] == alone

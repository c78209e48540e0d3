"""Which crews are on duty together."""

import numpy as np
import pytest

from georoute.fleet.crews import Crew, Timetable


def test_lineups_are_the_sets_of_crews_on_duty_minute_by_minute():
    hour = 3600.0
    shifts = [(), ((6.5 * hour, 19 * hour),), ((160 * hour, 175.25 * hour),)]
    crews = [Crew(str(i), 0, shifts=own) for i, own in enumerate(shifts)]
    expected = {}
    for minute in range(7 * 24 * 60):
        together = tuple(i for i, crew in enumerate(crews) if crew.on_duty(60 * minute))
        expected.setdefault(together, np.zeros(168))[minute // 60] += 1 / 60
    found = {tuple(together): hours for together, hours in Timetable(crews).lineups()}
    assert found.keys() == expected.keys() and len(found) == 4
    assert all(found[key] == pytest.approx(expected[key]) for key in found)

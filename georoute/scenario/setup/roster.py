"""From a roster file to crews with their shifts in the simulation's time."""

from typing import NamedTuple

from georoute.demand.model import DAY_S, HOUR_S, WEEK_S
from georoute.errors import InputError, TooLargeError, note
from georoute.fleet.crews import Shifts
from georoute.inputs.roster import Roster
from georoute.scenario.setup.calls import CallSetup

MOST_CREWS = 20_000
_FIRST_MONDAY_S = 4 * DAY_S  # of 1970
_UNCOVERED_S = 12 * HOUR_S  # at either end of a run: more than this draws a note


class Rostered(NamedTuple):
    name: str  # empty if it has none yet
    als: bool
    station: str | None
    shifts: Shifts
    weekly: bool = True


def rostered_crews(roster: Roster, calls: CallSetup) -> list[Rostered]:
    """The rows of one unit are one crew, as long as they agree on its station and type."""
    if (total := sum(not duty.unit and duty.ambulances for duty in roster.duties)) > MOST_CREWS:
        raise TooLargeError(f"{roster.source} has {total:,} crews; the limit is {MOST_CREWS:,}.")
    zero = zero_of(roster, calls) if roster.dated else 0.0
    crews: list[Rostered] = []
    named: dict[tuple[str, bool, str | None], int] = {}
    for unit, ambulances, als, station, written in roster.duties:
        shifts = tuple((start - zero, end - zero) for start, end in written)
        if roster.dated and (shifts[0][1] <= calls.start or shifts[0][0] > calls.window[1] + DAY_S):
            continue
        if unit and ambulances and (known := named.get((unit, als, station))) is not None:
            crews[known] = crews[known]._replace(shifts=crews[known].shifts + shifts)
        elif ambulances:
            others = sum(key[0] == unit for key in named) if unit else 0
            named[unit, als, station] = len(crews)
            name = f"{unit} ({others + 1})" if others else unit
            crews += [Rostered(name, als, station, shifts, not roster.dated)] * ambulances
    if not crews:
        raise InputError(f"{roster.source} has no crew on duty in the days that are simulated.")
    if roster.dated:
        _check_cover(roster.source, crews, calls)
    return crews


def zero_of(roster: Roster, calls: CallSetup) -> float:
    """The simulation's time 0: the replayed log's first Monday, or else the roster's."""
    if calls.replayed is not None:
        return float(calls.replayed.monday.timestamp())
    first_day = min(duty.shifts[0][0] for duty in roster.duties) // DAY_S * DAY_S
    return first_day + (_FIRST_MONDAY_S - first_day) % WEEK_S


def _check_cover(source: str, crews: list[Rostered], calls: CallSetup) -> None:
    times = [time for crew in crews for shift in crew.shifts for time in shift]
    (start, end), first, last = calls.window, min(times), max(times)
    if first > start + _UNCOVERED_S or last < end - _UNCOVERED_S:
        note(
            f"{source} has dates, and covers only days {max(first - start, 0) / DAY_S:.1f} to "
            f"{(min(last, end) - start) / DAY_S:.1f} of the {(end - start) / DAY_S:g} that are "
            "simulated. Its crews are missing on the others. Lower days, or give a weekly roster."
        )

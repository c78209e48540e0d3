"""A roster: crews with their shifts and stations, for every week or for given dates."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import pandas as pd

from georoute.demand.model import DAY_S, HOUR_S, WEEK_S
from georoute.errors import InputError, note
from georoute.fleet.crews import Crew
from georoute.fleet.week import ALWAYS, Window, as_rows

MOST_CREWS = 20_000
UNHOUSED = -1  # the station of a crew for which one is still to be chosen
_UNCOVERED_S = 12 * HOUR_S  # at either end of a run: more than this draws a note


@dataclass(frozen=True)
class Roster:
    """A crew's station is an index of `stations`. Its name is empty if it has none yet."""

    crews: Sequence[Crew]
    stations: Sequence[str]
    monday: pd.Timestamp | None = None  # at time 0, if the shifts have dates
    source: str = "The roster"

    def station_of(self, crew: Crew) -> str:
        """Empty if it has none."""
        return "" if crew.station == UNHOUSED else self.stations[crew.station]

    def for_run(self, start: float, window: Window, monday: pd.Timestamp | None) -> Self:
        """Without the dated shifts that a run does not meet. Its time 0 is `monday`, if it has one.

        The entries of one unit become one crew, as long as they agree on its station and type.
        """
        monday = self.monday and (monday or self.monday)
        later = (self.monday - monday).total_seconds() if self.monday else 0.0
        joined: dict[object, Crew] = {}
        namesakes = Counter[str]()
        for number, crew in enumerate(self.crews):
            shifts = tuple((begins + later, ends + later) for begins, ends in crew.shifts)
            if monday and (shifts[0][1] <= start or shifts[0][0] > window[1] + DAY_S):
                continue
            if (key := (crew.name or number, crew.vehicle, crew.station)) in joined:
                joined[key] = replace(joined[key], shifts=joined[key].shifts + shifts)
            else:
                namesakes[crew.name] += bool(crew.name)
                suffix = f" ({namesakes[crew.name]})" if namesakes[crew.name] > 1 else ""
                joined[key] = replace(crew, name=crew.name + suffix, shifts=shifts)
        if not joined:
            raise InputError(f"{self.source} has no crew on duty in the days that are simulated.")
        roster = replace(self, crews=list(joined.values()), monday=monday)
        if monday:
            roster._check_cover(*window)
        return roster

    def table(self) -> pd.DataFrame:
        """As a roster file has it."""
        rows = [
            {"unit": crew.name, "type": crew.vehicle.name, "station": self.station_of(crew)} | when
            for crew in self.crews
            for when in self._when(crew)
        ]
        starts = [start for crew in self.crews for start, _ in crew.shifts]
        if self.monday and first_monday_s(min(starts)):
            # A run starts on the roster's first Monday, which a row without a crew keeps in place.
            nobody = self._dated(0, HOUR_S) | {"ambulances": 0}
            rows = [*(row | {"ambulances": 1} for row in rows), nobody]
        return pd.DataFrame(rows)

    def _when(self, crew: Crew) -> list[dict[str, object]]:
        if self.monday:
            return [self._dated(*shift) for shift in crew.shifts]
        return [row._asdict() for row in as_rows(crew.shifts or ALWAYS)]

    def _dated(self, start: float, end: float) -> dict[str, object]:
        begins, ends = (self.monday + pd.Timedelta(seconds=round(time)) for time in (start, end))
        return {"start": begins, "end": ends}

    def _check_cover(self, start: float, end: float) -> None:
        times = [time for crew in self.crews for shift in crew.shifts for time in shift]
        first, last = min(times), max(times)
        if first > start + _UNCOVERED_S or last < end - _UNCOVERED_S:
            note(
                f"{self.source} has dates, and covers only days "
                f"{max(first - start, 0) / DAY_S:.1f} to {(min(last, end) - start) / DAY_S:.1f} of "
                f"the {(end - start) / DAY_S:g} that are simulated. Its crews are missing on the "
                "others. Lower days, or give a weekly roster."
            )


def first_monday_s(time: float) -> float:
    """The midnight that begins the first Monday on or after that day, in seconds from another."""
    day = time // DAY_S * DAY_S
    return day + -day % WEEK_S

"""Levels two and three of Algorithm 1 in Lujak, Billhardt and Ossowski (2016).

Patients are assigned to labs, and then teams to those patients' hospitals, anew at every event.
Level one, ambulances to patients, is the dispatch rule `auction`.
"""

from typing import Literal

import numpy as np
from pydantic import PositiveFloat

from georoute.arrays import Floats
from georoute.engine.pathway import PathwayState, Patient, Team
from georoute.policies.assignment.solve import Method, assign
from georoute.policies.dispatch.auction import softly_limited

TeamCost = Literal["lateness", "difference"]
_TIE = 1e-4  # of equal plans, take the one with the least driving


class ThreeLevel:
    """`limit_min` is the soft limit from call to balloon. `team_cost` "difference" is (17) as
    printed, which rewards a team for being early; "lateness" does not.
    """

    def __init__(
        self,
        limit_min: PositiveFloat = 90,
        team_cost: TeamCost = "lateness",
        method: Method = "auction",
    ) -> None:
        self._limit_s, self._team_cost, self._method = 60 * limit_min, team_cost, method

    def hospitals(self, pathway: PathwayState) -> list[tuple[Patient, int]]:
        open_ = [patient for patient in pathway.under_way() if not patient.on_board]
        if not open_:
            return []
        windows = pathway.lab_windows(
            [patient for patient in pathway.under_way() if patient.on_board]
        )
        # A lab can be taken several times over, each time one procedure later.
        turns = -(-len(open_) // sum(map(len, windows.values()))) + (len(open_) > 1)
        procedure = pathway.state.area.service.procedure.mean
        slots = [
            (column, free + turn * procedure)
            for column, hospital in enumerate(pathway.hospitals)
            for free in windows[hospital]
            for turn in range(turns)
        ]
        column, free = (np.array(values) for values in zip(*slots, strict=True))
        arrival = pathway.arrivals(open_, pathway.hospitals)[:, column]
        cost = self._limited(pathway, open_, np.maximum(arrival, free)) + _TIE * arrival
        rows, chosen = assign(cost, self._method)
        return [(open_[r], pathway.hospitals[c]) for r, c in zip(rows, column[chosen], strict=True)]

    def teams(self, pathway: PathwayState) -> list[tuple[Patient, Team]]:
        teams = pathway.free_teams()
        patients, ready = pathway.next_in_each_lab() if teams else ([], np.empty(0))
        if not patients:
            return []
        drives = pathway.drives(teams, patients).T
        if self._team_cost == "difference":
            cost = drives - ready[:, None]
        else:  # the start of the procedure: the patient's own time plus the team's lateness
            cost = (
                self._limited(pathway, patients, np.maximum(drives, ready[:, None])) + _TIE * drives
            )
        rows, columns = assign(cost, self._method)
        return [(patients[r], teams[c]) for r, c in zip(rows, columns, strict=True)]

    def _limited(self, pathway: PathwayState, patients: list[Patient], begins: Floats) -> Floats:
        """A patient who is over the limit whatever is done is not put behind others for it."""
        left = np.array([[self._limit_s - (pathway.state.now - p.call.time)] for p in patients])
        hopeless = begins.min(axis=1, keepdims=True) > left
        return softly_limited(
            *map(np.ascontiguousarray, (begins, np.where(hopeless, 0, begins - left)))
        )

"""The angioplasty pathway as the Coordinator sees it: patients, cardiology teams and labs."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from georoute.arrays import Floats
from georoute.demand.service import ANGIOPLASTY
from georoute.engine import events
from georoute.engine import room as codes
from georoute.engine.state import Call, State
from georoute.errors import InputError
from georoute.network.snapping import Place
from georoute.routing.trip import place_of, positions_of


@dataclass(slots=True, eq=False)
class Patient:
    call: Call
    hospital: int | None = None  # may change until the patient is on board
    arrived: bool = False
    team: "Team | None" = None

    @property
    def on_board(self) -> bool:
        return self.arrived or (self.call.unit is not None and self.call.unit.hospital is not None)


@dataclass(slots=True, eq=False)
class Team:
    id: int
    place: Place
    hospital: int | None = None  # where it was sent
    operating_since: float | None = None


class PathwayRule(Protocol):
    def hospitals(self, pathway: "PathwayState") -> Iterable[tuple[Patient, int]]:
        """A hospital for patients who have an ambulance and are not yet on board."""

    def teams(self, pathway: "PathwayState") -> Iterable[tuple[Patient, Team]]:
        """Every pair that should hold from now. A free team that is left out goes home."""


class PathwayState:
    def __init__(self, state: State, rule: PathwayRule) -> None:
        self.state, self._rule = state, rule
        self.patients: dict[int, Patient] = {}  # not yet treated, by call, the oldest first
        self.teams = [Team(i, home) for i, home in enumerate(state.area.teams)]
        self.hospitals = state.area.able_to_treat(ANGIOPLASTY)[0]
        self.treated: int | None = None  # the call of a procedure that begins, if it has no row

    def refresh(self) -> None:
        positions = self.state.control.room.team_positions.tolist()
        for team, position in zip(self.teams, positions, strict=True):
            team.place = place_of(*position)

    def answer(self) -> None:
        """Take in the control room's latest event, and add the teams' orders to its own."""
        room, desk = self.state.control.room, self.state.control.desk
        _, _, event, team, row, count = self.state.control.read_desk(0)[:6]
        number, call = self.state.call_ids.get(row, row), self.state.open_calls.get(row)
        patient = self.patients.get(number) if row != codes.NONE else None
        if event == codes.REACHED_HOSPITAL:
            if patient:
                patient.arrived = True
            return
        if event == codes.CALL_RECEIVED and call and call.need == ANGIOPLASTY:
            self.patients[number] = Patient(call)
        elif (
            event in (codes.CALL_CANCELLED, codes.UNIT_CLEARED) and patient and not patient.arrived
        ):
            del self.patients[number]
        elif event == codes.PROCEDURE_STARTED:
            self._start(self.teams[team], number if self.treated is None else self.treated)
        elif event == codes.PROCEDURE_ENDED:
            self.teams[team].operating_since = self.teams[team].hospital = None
        sent = self._replan()
        if event == codes.PROCEDURE_ENDED and self.teams[team].hospital is None:
            sent.append(self.teams[team])
        elif event == codes.PATIENT_LOADED and patient:
            desk["hospital"] = patient.hospital
        for i, order in enumerate(sent, count):
            hospital = codes.NONE if order.hospital is None else order.hospital
            room.orders[i] = codes.SEND_TEAM, order.id, hospital
        desk["orders"] += len(sent)

    def _replan(self) -> list[Team]:
        """Returns the teams that are sent elsewhere."""
        for patient, hospital in list(self._rule.hospitals(self)):
            patient.hospital = hospital
        pairs = list(self._rule.teams(self))
        for patient in self.patients.values():
            patient.team = None
        for patient, team in pairs:
            patient.team = team
        wanted = {team: patient.hospital for patient, team in pairs}
        changed = [team for team in self.free_teams() if team.hospital != wanted.get(team)]
        for team in changed:
            team.hospital = wanted.get(team)
        return changed

    def free_teams(self) -> list[Team]:
        return [team for team in self.teams if team.operating_since is None]

    def under_way(self) -> list[Patient]:
        """The patients who have an ambulance or are at a hospital, the oldest first."""
        return [patient for patient in self.patients.values() if patient.call.unit is not None]

    def arrivals(self, patients: Sequence[Patient], hospitals: Sequence[int]) -> Floats:
        """Expected seconds until each patient could be at each hospital, from means."""
        places = [self.state.area.hospitals[h].place for h in hospitals]
        return np.array([self._arrival(patient, places) for patient in patients]).clip(0)

    def _arrival(self, patient: Patient, places: list[Place]) -> Floats:
        state, area, call, unit = self.state, self.state.area, patient.call, patient.call.unit
        assert unit is not None, "only patients who are under way are planned for"
        before, kind = unit.since - state.now, area.service.priorities[call.priority]
        if unit.status == "responding":
            before = state.times([unit], [call]).item() + kind.steps.on_scene.transported.mean
        elif unit.status == "on_scene":
            before = kind.steps.on_scene.transported.remaining(-before)
        mode = kind.transport_mode
        seconds: Floats = state.travel([call.place], places, mode)[0]
        return seconds + (before + area.start_up_s(mode))

    def lab_windows(self, booked: Sequence[Patient]) -> dict[int, list[float]]:
        """For each hospital, expected seconds until each lab is done with the `booked` patients."""
        area, now = self.state.area, self.state.now
        windows = {h: [0.0] * area.hospitals[h].labs for h in self.hospitals}
        for team in self.teams:
            if team.operating_since is not None and team.hospital is not None:
                labs = windows[team.hospital]
                labs[labs.index(min(labs))] = area.service.procedure.remaining(
                    now - team.operating_since
                )
        for ready, hospital in sorted((self.ready(p), p.hospital or 0) for p in booked):
            labs = windows[hospital]
            labs[labs.index(min(labs))] = max(min(labs), ready) + area.service.procedure.mean
        return windows

    def next_in_each_lab(self) -> tuple[list[Patient], Floats]:
        """The patients who are next for a lab, and the expected seconds until they are in it."""
        windows = {hospital: sorted(labs) for hospital, labs in self.lab_windows([]).items()}
        patients, seconds = [], []
        placed = [(self.ready(p), p) for p in self.under_way() if p.hospital is not None]
        for ready, patient in sorted(placed, key=lambda pair: pair[0]):
            if labs := windows[patient.hospital or 0]:
                patients.append(patient)
                seconds.append(max(ready, labs.pop(0)))
        return patients, np.array(seconds)

    def ready(self, patient: Patient) -> float:
        """Expected seconds until the patient is at the hospital chosen."""
        if patient.arrived:
            return 0.0
        there = self.state.area.hospitals[patient.hospital or 0].place
        return max(float(self._arrival(patient, [there]).item()), 0.0)

    def drives(self, teams: Sequence[Team], patients: Sequence[Patient]) -> Floats:
        """Seconds from each team to each patient's hospital."""
        hospitals = self.state.area.hospitals
        return self.state.travel(
            [team.place for team in teams], [hospitals[p.hospital or 0].place for p in patients]
        )

    def _start(self, team: Team, call: int) -> None:
        treated = self.patients.pop(call)
        for patient in self.patients.values():  # the team took whoever was there first
            if patient.team is team:
                patient.team = treated.team
        team.operating_since, team.hospital = self.state.now, treated.hospital
        team.place = self.state.area.hospitals[treated.hospital or 0].place
        self.state.control.room.team_positions[team.id] = positions_of([team.place])

    def check(self, event: events.TeamEvent) -> None:
        """Refuse an event that cannot have happened."""
        if not 0 <= event.team < len(self.teams):
            raise InputError(f"{event}: teams are numbered from 0 to {len(self.teams) - 1}.")
        is_free = self.teams[event.team].operating_since is None
        if isinstance(event, events.ProcedureEnded if is_free else events.ProcedureStarted):
            raise InputError(f"{event} cannot happen: the team is {'free' if is_free else 'busy'}.")
        if isinstance(event, events.ProcedureStarted):
            patient = self.patients.get(event.call)
            if not (patient and patient.arrived):
                raise InputError(
                    f"{event} cannot happen: that patient is not waiting at a hospital."
                )

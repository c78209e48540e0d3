"""Catheterization labs and the cardiology teams who drive in to staff them.

A procedure, and with it the balloon, begins when a patient, a team and a free lab are together.
"""

from collections import deque
from collections.abc import Callable

from georoute.demand.calls import Calls
from georoute.policies import events
from georoute.policies.area import Area
from georoute.simulation.agenda import Agenda, Ticket
from georoute.simulation.record import Record
from georoute.simulation.road_clock import RoadClock
from georoute.simulation.vehicle import Vehicle


class CathLabs:
    """`tell` gives the Coordinator the positions and an event, and carries out its orders."""

    def __init__(
        self,
        area: Area,
        calls: Calls,
        record: Record,
        agenda: Agenda,
        clock: RoadClock | None,
        tell: Callable[[events.Event], None],
    ) -> None:
        self._area, self._calls, self._record = area, calls, record
        self._agenda, self._tell = agenda, tell
        self._cars = [Vehicle(home, clock) for home in area.teams]
        roads = area.roads(area.normal_mode)
        self._navigator = area.router.navigator_in_time(roads, lambda: agenda.now)
        self._pace = area.service.modes[area.normal_mode].pace
        self._sent_to: list[int | None] = [None] * len(area.teams)
        self._tickets: list[Ticket | None] = [None] * len(area.teams)
        self._free_labs = [hospital.labs for hospital in area.hospitals]
        self._patients: list[deque[int]] = [deque() for _ in area.hospitals]
        self._teams: list[list[int]] = [[] for _ in area.hospitals]  # there and free

    def positions(self) -> list[events.TeamPosition]:
        now, reports = self._agenda.now, []
        for team, car in enumerate(self._cars):
            if car.trip is not None:
                reports.append(events.TeamPosition(now, team, car.position(now)[0]))
                if now >= car.arrives:
                    car.halt(now)
        return reports

    def send(self, order: events.SendTeam) -> None:
        team, hospital = order.team, order.hospital
        if (before := self._sent_to[team]) is not None and team in self._teams[before]:
            self._teams[before].remove(team)
        self._agenda.cancel(self._tickets[team])
        self._sent_to[team] = hospital
        to = self._area.teams[team] if hospital is None else self._area.hospitals[hospital].place
        arrives = self._cars[team].drive(
            self._agenda.now, self._navigator.trip, to, 0.0, self._pace
        )
        if hospital is not None:
            self._tickets[team] = self._agenda.plan(arrives, self._team_arrives, (team, hospital))

    def admit(self, call: int, hospital: int) -> None:
        self._patients[hospital].append(call)
        self._begin(hospital)

    def _team_arrives(self, subject: tuple[int, int]) -> None:
        team, hospital = subject
        self._teams[hospital].append(team)
        self._begin(hospital)

    def _begin(self, hospital: int) -> None:
        now = self._agenda.now
        while self._patients[hospital] and self._teams[hospital] and self._free_labs[hospital]:
            call, team = self._patients[hospital].popleft(), self._teams[hospital].pop(0)
            self._free_labs[hospital] -= 1
            self._record.balloon[call] = now
            self._agenda.plan(now + self._calls.procedure.item(call), self._end, (team, hospital))
            self._tell(events.ProcedureStarted(now, team, call))

    def _end(self, subject: tuple[int, int]) -> None:
        team, hospital = subject
        self._free_labs[hospital] += 1
        self._tell(events.ProcedureEnded(self._agenda.now, team))
        self._begin(hospital)

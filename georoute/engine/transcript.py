"""Writes down a run event by event, in the terms of `georoute.events`."""

from collections.abc import Callable

import numpy as np

from georoute.engine import events
from georoute.engine import room as codes
from georoute.engine.control_room import listed
from georoute.engine.coordinator import Coordinator, latest_orders
from georoute.engine.record import Detail, Drive
from georoute.engine.world import World
from georoute.routing.trip import DESTINATION, POSITION_SIZE, place_of

_OF_A_UNIT: dict[int, Callable[[float, int], events.Event]] = {
    codes.REACHED_SCENE: events.ReachedScene,
    codes.REACHED_HOSPITAL: events.ReachedHospital,
    codes.UNIT_CLEARED: events.UnitCleared,
    codes.PROCEDURE_ENDED: events.ProcedureEnded,
}


class Transcriber:
    def __init__(self, coordinator: Coordinator, detail: Detail) -> None:
        self._coordinator, self._detail = coordinator, detail
        self._statuses = np.full(len(coordinator.area.crews), codes.NONE)
        detail.drives = [[] for _ in coordinator.area.crews]

    def catch_up(self, world: World) -> None:
        """After each step of the simulator."""
        room, detail = world.room.content, self._detail
        self._note_drives(world)
        if room.desk["event"][0] == codes.NONE:
            return
        event, units = self._event(world), len(room.units)
        for vehicle in np.flatnonzero(world.vehicles["was_reported"]).tolist():
            kind, positions, row = (
                (events.PositionReport, room.positions, vehicle)
                if vehicle < units
                else (events.TeamPosition, room.team_positions, vehicle - units)
            )
            detail.transcript.append(
                (kind(event.time, row, place_of(*positions[row].tolist())), [])
            )
        world.vehicles["was_reported"] = False
        detail.transcript.append((event, latest_orders(self._coordinator)))
        for unit in np.flatnonzero(room.units["status"] != self._statuses).tolist():
            status = self._statuses[unit] = room.units["status"][unit]
            detail.statuses.append((event.time, unit, codes.STATUSES[status]))

    def _note_drives(self, world: World) -> None:
        count, world.run["halts"] = world.run["halts"][0], 0
        halts = zip(
            world.halts[:count].tolist(), world.halted_courses[:count].tolist(), strict=True
        )
        for (vehicle, roads, start, end, progress), course in halts:
            ends = (place_of(*course[at : at + POSITION_SIZE]) for at in (0, DESTINATION))
            trip = self._coordinator.control.navigators[roads].trip(*ends)
            assert trip is not None
            self._detail.drives[vehicle].append(
                Drive(start, end, trip, min(progress, trip.seconds))
            )

    def _event(self, world: World) -> events.Event:
        room = world.room.content
        time, _, kind, unit, call = self._coordinator.control.read_desk(0)[:5]
        if kind == codes.SHIFT_CHANGE:
            return events.ShiftChange(
                time, tuple(listed(room.starting)), tuple(listed(room.ending))
            )
        if kind == codes.CALL_RECEIVED:
            place, job = place_of(*room.scenes[call].tolist()), room.calls[call]
            need = self._coordinator.control.needs[job["need"]]
            return events.CallReceived(time, call, place, int(job["priority"]), need)
        if kind == codes.CALL_CANCELLED:
            return events.CallCancelled(time, call)
        if kind == codes.PATIENT_LOADED:
            chosen = world.jobs.hospital.item(call)
            return events.PatientLoaded(time, unit, None if chosen == codes.NONE else chosen)
        if kind == codes.PROCEDURE_STARTED:
            return events.ProcedureStarted(time, unit, call)
        return events.Tick(time) if kind == codes.TICK else _OF_A_UNIT[kind](time, unit)

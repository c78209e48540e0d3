"""Catheterization labs and the cardiology teams who drive in to staff them.

A procedure, and with it the balloon, begins when a patient, a team and a free lab are together.
"""

from georoute.engine.driving import drive, report_positions
from georoute.engine.event_queue import new_ticket, plan
from georoute.engine.room import NONE, PROCEDURE_ENDED, PROCEDURE_STARTED, REPLANNING
from georoute.engine.transitions import note_event
from georoute.engine.world import BEGIN_PROCEDURE, END_PROCEDURE, TEAM_ARRIVES, World
from georoute.jit import lean


@lean
def send_team(world: World, team: int, hospital: int) -> None:
    """Home, if the hospital is NONE."""
    service, car = world.room.content.service, len(world.crews) + team
    world.teams[team].hospital, world.teams[team].there = hospital, 0
    ends, row = (world.team_homes, team) if hospital == NONE else (service.hospitals, hospital)
    mode, vehicle = service.normal_mode, world.vehicles[car]
    arrives = drive(world, car, mode, ends, row, 0.0, service.modes[mode].pace)
    vehicle.ticket = 0 if hospital == NONE else plan(world, arrives, TEAM_ARRIVES, car)
    vehicle.is_followed = True


@lean
def team_arrives(world: World, car: int) -> None:
    team = world.teams[car - len(world.crews)]
    team.there = new_ticket(world)
    begin_procedure(world, team.hospital)


@lean
def admit(world: World, call: int, hospital: int) -> None:
    labs = world.hospitals[hospital]
    if labs.first_patient == NONE:
        labs.first_patient = call
    else:
        world.outcomes[labs.last_patient].next_patient = call
    labs.last_patient = call
    plan(world, world.run[0].now, BEGIN_PROCEDURE, hospital)


@lean
def begin_procedure(world: World, hospital: int) -> None:
    """If it can: on the patient and by the team that came first."""
    now, labs, teams, team = world.run[0].now, world.hospitals[hospital], world.teams, NONE
    for other in range(len(teams)):
        is_free_there = teams[other].hospital == hospital and teams[other].there != 0
        if is_free_there and (team == NONE or teams[other].there < teams[team].there):
            team = other
    call = labs.first_patient
    if call == NONE or team == NONE or not labs.free_labs:
        return
    labs.first_patient, labs.free_labs = world.outcomes[call].next_patient, labs.free_labs - 1
    teams[team].there, world.outcomes[call].balloon = 0, now
    plan(world, now + world.jobs.procedure[call], END_PROCEDURE, team)
    plan(world, now, BEGIN_PROCEDURE, hospital)
    report_positions(world)
    note_event(world.room.content, PROCEDURE_STARTED, now, team, call, REPLANNING)


@lean
def end_procedure(world: World, team: int) -> None:
    now, hospital = world.run[0].now, world.teams[team].hospital
    world.hospitals[hospital].free_labs += 1
    plan(world, now, BEGIN_PROCEDURE, hospital)
    report_positions(world)
    note_event(world.room.content, PROCEDURE_ENDED, now, team, NONE, REPLANNING)

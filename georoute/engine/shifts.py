"""Crews come on and go off duty, and take breaks.

A crew on a break takes no call and goes to its station, so the control room hears of it as of the
end of a shift. A break that falls due during a job begins when the job ends.
"""

from math import inf

from georoute.demand.model import WEEK_S
from georoute.engine import timesheet, transitions
from georoute.engine.driving import report_positions
from georoute.engine.event_queue import plan
from georoute.engine.room import NONE, append
from georoute.engine.world import BREAK_DUE, CHANGE_SHIFT, END_BREAK, World
from georoute.jit import lean


@lean
def goes_on(world: World) -> bool:
    """After the window, only while calls are open and some were served within a week."""
    run = world.run[0]
    is_alive = run.open_calls > 0 and run.now < max(run.last_progress, world.last) + WEEK_S
    return bool(run.now <= world.last or is_alive)


@lean
def change_shift(world: World, index: int) -> None:
    room, now, change = world.room.content, world.run[0].now, world.shifts.changes[index]
    room.starting[0] = room.ending[0] = 0
    for unit in world.shifts.crews[change.split : change.end]:
        crew = world.crews[unit]
        crew.off_since, crew.is_owed_break, crew.break_s, crew.break_ticket = now, False, 0.0, 0
        if crew.call == NONE:
            timesheet.end_duty(world, crew)
        append(room.ending, unit)
    for unit in world.shifts.crews[change.first : change.split]:
        crew = world.crews[unit]
        timesheet.end_duty(world, crew)  # which ends overtime that runs into it
        crew.on_since = now
        if crew.call == NONE:
            crew.free_since = now
        append(room.starting, unit)
    if goes_on(world):
        _plan_next_change(world)
    report_positions(world)
    transitions.change_shift(room, now)


@lean
def _plan_next_change(world: World) -> None:
    run, changes, weekly_end = world.run[0], world.shifts.changes, world.shifts.weekly_end
    if run.next_weekly == weekly_end:
        run.next_weekly, run.week = 1, run.week + 1
    weekly = run.week * WEEK_S + changes[run.next_weekly].time if weekly_end > 1 else inf
    dated = changes[run.next_dated].time if run.next_dated < len(changes) else inf
    if dated < weekly:
        plan(world, dated, CHANGE_SHIFT, run.next_dated)
        run.next_dated += 1
    elif weekly < inf:
        plan(world, weekly, CHANGE_SHIFT, run.next_weekly)
        run.next_weekly += 1


@lean
def plan_next_break(world: World) -> None:
    run = world.run[0]
    if run.next_break < len(world.breaks):
        plan(world, world.breaks[run.next_break].due, BREAK_DUE, run.next_break)
        run.next_break += 1


@lean
def break_falls_due(world: World, index: int) -> None:
    plan_next_break(world)
    due = world.breaks[index]
    crew = world.crews[due.unit]
    if not timesheet.is_on_duty(crew) or timesheet.is_in_overtime(crew):
        return
    is_out_already = crew.is_owed_break or crew.break_ticket != 0
    crew.is_owed_break, crew.break_s = True, crew.break_s + due.seconds
    if is_out_already:
        return
    if crew.call == NONE:
        crew.free_since = due.due
        begin_break(world, due.unit)
    _tell(world, due.unit, False)


@lean
def begin_break(world: World, unit: int) -> None:
    """The crew has no job, and is owed a break."""
    crew = world.crews[unit]
    crew.break_ticket = plan(world, world.run[0].now + crew.break_s, END_BREAK, unit)
    crew.is_owed_break, crew.break_s = False, 0.0


@lean
def end_break(world: World, unit: int) -> None:
    crew = world.crews[unit]
    crew.break_ticket = 0
    if crew.is_owed_break:
        begin_break(world, unit)
    else:
        crew.free_since = world.run[0].now
        _tell(world, unit, True)


@lean
def _tell(world: World, unit: int, is_back: bool) -> None:
    room = world.room.content
    room.starting[0] = room.ending[0] = 0
    append(room.starting if is_back else room.ending, unit)
    report_positions(world)
    transitions.change_shift(room, world.run[0].now)

"""Adds up the crews' hours within the measured window."""

from math import inf, isnan, nan

from georoute.arrays import Row
from georoute.engine.world import World
from georoute.jit import inlined, lean


@inlined
def is_on_duty(crew: Row) -> bool:
    """Overtime counts."""
    return not isnan(crew.on_since)


@inlined
def is_in_overtime(crew: Row) -> bool:
    return not isnan(crew.off_since)


@inlined
def is_measured(world: World) -> bool:
    """Whether this moment is."""
    return bool(world.first <= world.run[0].now < world.last)


@lean
def end_job(world: World, crew: Row) -> None:
    world.totals[0].busy_s += _measured(world, crew.busy_since, world.run[0].now)
    if is_in_overtime(crew):
        end_duty(world, crew)


@lean
def leave_station(world: World, crew: Row) -> None:
    _count_station_time(world, crew)
    crew.in_station_from = inf


@lean
def end_duty(world: World, crew: Row) -> None:
    if is_on_duty(crew):
        now, totals = world.run[0].now, world.totals[0]
        off_since = crew.off_since if is_in_overtime(crew) else now
        _count_station_time(world, crew)
        totals.duty_s += _measured(world, crew.on_since, off_since)
        totals.overtime_s += _measured(world, off_since, now)
    crew.on_since = crew.off_since = nan


@lean
def _count_station_time(world: World, crew: Row) -> None:
    if is_on_duty(crew):
        since = max(crew.in_station_from, crew.on_since)
        world.totals[0].in_station_s += _measured(world, since, world.run[0].now)


@lean
def _measured(world: World, start: float, end: float) -> float:
    return max(min(end, world.last) - max(start, world.first), 0.0)

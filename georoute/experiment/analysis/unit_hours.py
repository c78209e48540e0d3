"""What a fleet costs: its crews' hours on duty in a week."""

from itertools import pairwise

from georoute.demand.model import HOUR_S, WEEK_S
from georoute.fleet.crews import Crew
from georoute.scenario.model import Model


def unit_hours_per_week(model: Model) -> float:
    """Of a whole week, however few days are simulated. Dated shifts count as in those days."""
    shares = (
        _share_on_duty(crew, *((0, WEEK_S) if crew.weekly else model.window))
        for crew in model.area.crews
    )
    return round(sum(shares) * WEEK_S / HOUR_S, 6)


def _share_on_duty(crew: Crew, start: float, end: float) -> float:
    times = [start, *(time for time, _ in crew.marks() if start < time < end), end]
    return sum(b - a for a, b in pairwise(times) if crew.on_duty((a + b) / 2)) / (end - start)

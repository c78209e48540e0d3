"""A plan as a scenario has it: named units in a roster, and a list of stations."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from georoute.arrays import Bools
from georoute.planning.optimizing.choices import Choices, Worked
from georoute.planning.optimizing.plans import Duty, Plan, as_rows, differences
from georoute.planning.optimizing.sites import Sites
from georoute.scenario.setup.fleet import unit_names


def crews_of(choices: Choices, plan: Plan) -> list[Worked]:
    """A unit of today's that stays or only moves keeps its name. Other duties at one station
    share a unit where they do not overlap.
    """
    shifts, left, crews = choices.patterns.shifts, list(plan), list[Worked]()
    unmatched = list(zip(choices.crews, choices.today or [], strict=False))
    for stays in (True, False):
        for crew, old in unmatched.copy():
            same = (d for d in left if d == (old if stays else old._replace(site=d.site)))
            if (duty := next(same, None)) is not None:
                unmatched.remove((crew, old))
                left = differences(left, [duty])[0]
                crews.append(crew._replace(site=duty.site))
    names = unit_names({crew.name for crew in choices.crews})
    for duties in _sharing_units(choices, left):
        own = tuple(sorted(shift for duty in duties for shift in shifts[duty.pattern]))
        crews.append(Worked(next(names[duties[0].als]), own, duties[0].site, duties[0].als))
    order = {crew.name: place for place, crew in enumerate(choices.crews)}
    return sorted(crews, key=lambda crew: order.get(crew.name, len(order)))


def _sharing_units(choices: Choices, duties: list[Duty]) -> list[list[Duty]]:
    patterns, units = choices.patterns, list[tuple[list[Duty], Bools]]()
    for duty in sorted(duties, key=lambda d: (d.site, -patterns.hours[d.pattern], d)):
        covers = patterns.covers[duty.pattern]
        for own, busy in units:
            if own[0][1:] == duty[1:] and not (busy & covers).any():
                own.append(duty)
                busy |= covers
                break
        else:
            units.append(([duty], covers.copy()))
    return [own for own, _ in units]


def roster_table(crews: list[Worked], sites: Sites) -> pd.DataFrame:
    stations = sites.names(crew.site for crew in crews)
    return pd.DataFrame(
        {
            "unit": crew.name,
            "type": "ALS" if crew.als else "BLS",
            "station": stations[crew.site],
            **shift._asdict(),
        }
        for crew in crews
        for shift in as_rows(crew.shifts)
    )


def station_rows(sites: Sites, listed: Iterable[int]) -> list[dict[str, object]]:
    """As `fleet.stations` takes them."""
    indices = sorted(set(listed))
    names, rows = sites.names(indices), []
    for index in indices:
        site = sites.all[index]
        room = {"capacity": int(site.capacity)} if np.isfinite(site.capacity) else {}
        rows.append({"name": names[index], "lon": site.lon, "lat": site.lat, **room})
    return rows

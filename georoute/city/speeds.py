"""A city's speeds over the week: measured ones, its periods, and the factors of its hours.

A measured speed is the mean of its period. So where hours have factors, a period stores the times
of its measured roads divided by its mean factor.
"""

from collections.abc import Mapping

import numpy as np

from georoute.arrays import Floats
from georoute.errors import InputError, listed, suggest
from georoute.inputs.values.week import HOUR_S, WEEK_S, Period, moment
from georoute.network.measured.applying import Measured, carried_over, with_measured
from georoute.network.model import Network, PacedMode
from georoute.routing.router import Router


def period_for(router: Router, hours: str | None, name: str | None) -> Period | None:
    """One of the router's own, by its name or its hours, or else a new one."""
    if hours is None:
        if name is not None:
            raise InputError("A name is for a period. Give its hours too, as in 'mon-fri 07-09'.")
        return None
    known = {period.name: period for period in router.periods}
    wanted = known.get(hours) or Period.of(hours, name)
    for period in router.periods:
        if period.spans == wanted.spans and name in (None, period.name):
            return period
        if period.overlaps(wanted) or period.name == wanted.name:
            raise InputError(
                f"The city already has the period '{period.name}' ({period.hours}). Give that "
                "name as the period to add to it, or a new name and hours that do not overlap it."
            )
    return wanted


def router_during(router: Router, period: str) -> Router:
    """`period` is a name, or a moment such as "tue 08:15"."""
    roads, pace = speeds_during(router, period)
    network = roads.network
    if not network.pace_by_hour:
        return roads.with_periods({}) if roads.periods else roads
    modes = enumerate(zip(network.modes, network.start_up_s, strict=True))
    paced = roads.with_periods({}).paced([PacedMode(name, i, pace, s) for i, (name, s) in modes])
    return paced.with_variation([], network.scatter_in_hour, network.scatter_in_hour)


def speeds_during(router: Router, period: str) -> tuple[Router, float]:
    """The roads of a period or a moment, and the factor on their times."""
    known, paces = {kept.name: kept for kept in router.periods}, router.network.pace_by_hour
    if not (known or paces):
        raise InputError(
            f"This city has the same speeds all week, so it has no period {period!r}. Add measured "
            "speeds with `georoute speeds`, or `georoute calibrate` it to trips with departures."
        )
    if period in known:
        return router.periods[known[period]], mean_pace(router, known[period])
    if (time := moment(period)) is None:
        cure = suggest(period, known) if len(known) > 5 else f"It has {listed(list(known))}."
        ways = f"{cure} A moment such as 'tue 08:15' also does."
        raise InputError(
            f"This city has no period {period!r}. "
            + (ways if known else "Give a moment, such as 'tue 08:15'.")
        )
    return router.at(time), paces[time % WEEK_S // HOUR_S] if paces else 1.0


def hour_shares(period: Period) -> Floats:
    """The share of a period that lies in each hour of the week."""
    edges = np.arange(0, WEEK_S + 1, HOUR_S)
    seconds: Floats = np.sum([np.diff(edges.clip(*span)) for span in period.spans], axis=0)
    return seconds / float(seconds.sum())


def mean_pace(router: Router, period: Period) -> float:
    """The geometric mean of the factors of a period's hours."""
    paces = router.network.pace_by_hour
    return float(np.exp(hour_shares(period) @ np.log(paces))) if paces else 1.0


def without_hours(router: Router) -> Router:
    """With the usual times in every hour, and each period's measured roads as measured."""
    usual, periods = router.network, {}
    for period, in_period in router.periods.items():
        network = carried_over(in_period.network, usual, usual, mean_pace(router, period))
        periods[period] = _like(router, network)
    in_hour = usual.scatter_in_hour
    return router.with_periods(periods).with_variation([], in_hour, in_hour)


def measured_router(
    router: Router, measured: Measured, period: Period | None, mode: str | None
) -> Router:
    row = None if mode is None else router.network.mode_index(mode)
    if period is None:
        return _retimed(router, _like(router, with_measured(router.network, measured, row)))
    measured = measured._replace(pace=measured.pace / mean_pace(router, period))
    network = with_measured(router.periods.get(period, router).network, measured, row)
    return router.with_periods({**router.periods, period: _like(router, network)})


def _retimed(before: Router, after: Router) -> Router:
    """`after` has other usual times. It gets the periods of `before`, on top of those."""
    periods: Mapping[Period, Router] = {
        period: _like(after, carried_over(in_period.network, before.network, after.network))
        for period, in_period in before.periods.items()
    }
    return after.with_periods(periods)


def _like(router: Router, network: Network) -> Router:
    return Router(network, index=router.index)

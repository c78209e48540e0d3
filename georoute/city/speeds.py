"""Gives a city's roads measured speeds, for the whole week or for a period of it."""

from collections.abc import Mapping

from georoute.errors import InputError, listed, suggest
from georoute.inputs.values.week import Period, moment
from georoute.network.measured.applying import Measured, carried_over, with_measured
from georoute.network.model import Network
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
    known = {own.name: roads for own, roads in router.periods.items()}
    if not known:
        raise InputError(
            f"This city has the same speeds all week, so it has no period {period!r}. Add measured "
            "speeds with `georoute speeds`."
        )
    if period in known:
        return known[period]
    if (time := moment(period)) is None:
        cure = suggest(period, known) if len(known) > 5 else f"It has {listed(list(known))}."
        raise InputError(
            f"This city has no period {period!r}. {cure} A moment such as 'tue 08:15' also does."
        )
    return router.at(time).with_periods({})


def measured_router(
    router: Router, measured: Measured, period: Period | None, mode: str | None
) -> Router:
    row = None if mode is None else router.network.mode_index(mode)
    if period is None:
        return retimed(router, _like(router, with_measured(router.network, measured, row)))
    network = with_measured(router.periods.get(period, router).network, measured, row)
    return router.with_periods({**router.periods, period: _like(router, network)})


def retimed(before: Router, after: Router) -> Router:
    """`after` has other usual times. It gets the periods of `before`, on top of those."""
    periods: Mapping[Period, Router] = {
        period: _like(after, carried_over(own.network, before.network, after.network))
        for period, own in before.periods.items()
    }
    return after.with_periods(periods)


def _like(router: Router, network: Network) -> Router:
    return Router(network, index=router.index)

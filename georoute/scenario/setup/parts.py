"""What a service can and cannot do where its roads are in several parts, such as islands."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from georoute.demand.model import Demand
from georoute.demand.service import ANGIOPLASTY
from georoute.engine.area import Area, Hospital
from georoute.errors import InputError, listed, note
from georoute.network.snapping import Place, Places
from georoute.routing.router import Router
from georoute.siting.reach import share_and_place, within

_HARDLY_ANY = 1e-9  # of the demand


def with_labs_in_one_part(
    router: Router, demand: Demand, hospitals: tuple[Hospital, ...]
) -> tuple[Hospital, ...]:
    """The pathway is simulated in one part: of those with labs, the one with the most demand."""
    parts = _parts_of(router, (hospital.place for hospital in hospitals if hospital.labs))
    if len(parts) < 2:
        return hospitals
    spots = router.parts[demand.spots.segment]
    main = max(sorted(parts), key=lambda part: demand.weights[spots == part].sum())
    apart = [h for h in hospitals if h.labs and router.parts[h.place.segment] != main]
    note(
        "Angioplasty is simulated in one part of the roads only, so the labs of "
        f"{listed([repr(hospital.name) for hospital in apart])} are not used."
    )
    return tuple(
        replace(h, labs=0, capabilities=h.capabilities - {ANGIOPLASTY}) if h in apart else h
        for h in hospitals
    )


def within_reach(area: Area) -> Area:
    """Only the parts that have a crew, each with some demand. Notes say what any part lacks."""
    whole, usual = area.router, area.demand
    if whole.parts.max() == 0:
        return area
    staffed = _parts_of(whole, (area.stations[crew.station].place for crew in area.crews))
    router, demand = within(whole, usual, sorted(staffed))
    if not (reached := router.connected[usual.spots.segment]).all():
        note(
            f"{share_and_place(whole, usual, ~reached)} is cut off from every unit: no road leads "
            "there and back. Its calls count as late and are not in the response times. To serve "
            "them, station an ambulance there."
        )
    kept = [i for i, station in enumerate(area.stations) if router.connected[station.place.segment]]
    posts = area.street_posts and tuple(p for p in area.street_posts if router.connected[p.segment])
    hospitals = _hospitals_in_reach(area, router)
    area = replace(
        area,
        router=router,
        demand=_in_every_part(router, demand, [area.stations[i].place for i in kept]),
        stations=tuple(area.stations[i] for i in kept),
        crews=tuple(replace(crew, station=kept.index(crew.station)) for crew in area.crews),
        hospitals=hospitals,
        street_posts=posts,
        teams=_teams_by_the_labs(area, hospitals),
    )
    for part in sorted(staffed):
        _note_what_lacks(area, usual, part)
    return area


def _parts_of(router: Router, places: Iterable[Place]) -> set[int]:
    return {int(router.parts[place.segment]) for place in places}


def _in_every_part(router: Router, demand: Demand, stations: list[Place]) -> Demand:
    """A part that expects no calls gets hardly any at its stations, for rules to plan on."""
    places = Places.of(stations)
    idle = places[~np.isin(router.parts[places.segment], router.parts[demand.spots.segment])]
    if not len(idle):
        return demand
    return replace(
        demand,
        spots=demand.spots + idle,
        span=np.append(demand.span, np.zeros(len(idle))),
        share=np.append(demand.share, np.full(len(idle), _HARDLY_ANY)),
        zone=np.append(demand.zone, np.full(len(idle), demand.zone[demand.weights.argmax()])),
    )


def _hospitals_in_reach(area: Area, router: Router) -> tuple[Hospital, ...]:
    apart = [h for h in area.hospitals if not router.connected[h.place.segment]]
    names = listed([repr(hospital.name) for hospital in apart])
    if apart and len(apart) == len(area.hospitals) and area.service.transport_share:
        raise InputError(
            f"No road leads from any unit to a hospital ({names}) and back. Add the pier or "
            "helipad where patients are handed over to hospitals.sites, or set "
            "service.transport_share to 0."
        )
    if apart:
        note(f"Hospitals that are cut off from every unit were left out: {names}.")
    return tuple(hospital for hospital in area.hospitals if hospital not in apart)


def _teams_by_the_labs(area: Area, hospitals: tuple[Hospital, ...]) -> tuple[Place, ...]:
    with_labs = _parts_of(area.router, (h.place for h in hospitals if h.labs))
    teams = tuple(home for home in area.teams if area.router.parts[home.segment] in with_labs)
    if area.teams and not teams:
        raise InputError(
            "No lab for angioplasty has both a unit and a cardiology team that can drive to it and "
            "back. Put some of each in the part of the map that has the labs."
        )
    if len(teams) < len(area.teams):
        note(f"{len(area.teams) - len(teams)} cardiology teams can reach no lab, and are unused.")
    return teams


def _note_what_lacks(area: Area, usual: Demand, part: int) -> None:
    router, service = area.router, area.service
    spots = router.parts[usual.spots.segment] == part
    stationed = [
        c for c in area.crews if router.parts[area.stations[c.station].place.segment] == part
    ]
    if not spots.any():
        names = listed([crew.name for crew in stationed])
        note(f"No road leads from {names} to any of the usual demand and back.")
        return
    where = share_and_place(router, usual, spots)
    lacks = [
        need
        for need in ("", *service.needs)
        if part not in _parts_of(router, area.able_to_treat(need)[1])
    ]
    if "" in lacks and service.transport_share:
        note(
            f"{where} has units but is cut off from every hospital. Its calls are reached, but no "
            "patient is transported, so units are free too soon; `no_hospital` marks those calls. "
            "Add the pier or helipad where patients are handed over to hospitals.sites."
        )
    elif lacks and "" not in lacks:
        note(
            f"{where} is cut off from every hospital with {listed(list(map(repr, lacks)))}. Those "
            "patients go to a hospital that can be reached; `no_hospital` marks their calls."
        )
    if not any(crew.vehicle.has(service.skills) for crew in stationed):
        note(
            f"{where} is cut off from every ALS unit, so calls that need one are never dispatched."
        )

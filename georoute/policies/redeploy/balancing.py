"""What the `balanced` rule does at each event, around its two searches."""

from typing import NamedTuple

from georoute.arrays import Bools, Floats, Ints, Records, record
from georoute.demand.model import HOUR_S
from georoute.engine.expected import hour_at, outlook
from georoute.engine.room import NONE, OFF_DUTY, Room, is_in_view, propose_post
from georoute.jit import Box, exclusive_kernel, helper, lean
from georoute.policies.redeploy.coarse_map import Lookup, row_near, survey
from georoute.policies.redeploy.nearby_moves import NearbyTables, choose_nearby
from georoute.policies.redeploy.priced_moves import MoveTables, Terms, choose
from georoute.routing.anchors import spot_at

AHEAD_S = 900.0  # posts are chosen for the demand this much later
_NOT_YET = 0.16  # seconds added to a busy unit's times for each second until it is free
_OUTLOOK_S = 120.0  # in a large fleet, what is expected of busy units is kept for this long

KEPT = record(coming=int, until=float)


class UnitLedger(NamedTuple):
    """What one run of the rule keeps, whatever the fleet and the traffic are."""

    lookup: Lookup
    price: float  # for a second of driving
    load: Floats  # [hour of the week]: the calls that come in the time of one job
    ends_on_scene: bool  # as most jobs do
    counts_fleet: bool  # or else it is always the same
    moves: Ints  # [unit]: how often it was taken from a post,
    moved_at: Floats  # and [unit, move] the latest times, as a ring
    coming: Records  # of COMING,
    kept: Records  # with their number and until when they hold


class Validity(NamedTuple):
    """When the tables of a search hold."""

    on_duty: int
    skilled: int
    hours: Bools  # of the week, a little later
    until: float  # the same


class WholeSearch(NamedTuple):
    ledger: UnitLedger
    validity: Validity
    tables: MoveTables
    weights: Floats  # [hour of the week, cell]. One row may serve all hours


class NearbySearch(NamedTuple):
    ledger: UnitLedger
    validity: Validity
    tables: NearbyTables


@exclusive_kernel
def balance(search: Box[WholeSearch], box: Box[Room]) -> bool:
    room, tables = box.content, search.content
    ledger, terms, now = tables.ledger, tables.tables.terms, room.desk[0].now
    if not _holds(tables.validity, ledger, terms, room):
        return False
    idle, coming = survey(ledger.lookup, room), _about_to_be_free(ledger, room, 0.0)
    weights = tables.weights[hour_at(now + AHEAD_S) % len(tables.weights)]
    price, freed_price = _prices(ledger, now, len(idle))
    _propose(
        ledger,
        terms,
        room,
        idle,
        choose(tables.tables, weights, idle, coming, now, price, freed_price),
    )
    return True


@exclusive_kernel
def balance_nearby(search: Box[NearbySearch], box: Box[Room]) -> bool:
    room, tables = box.content, search.content
    ledger, terms, now = tables.ledger, tables.tables.terms, room.desk[0].now
    if not _holds(tables.validity, ledger, terms, room):
        return False
    idle, kept = survey(ledger.lookup, room), ledger.kept[0]
    if now >= kept.until:
        kept.coming, kept.until = (
            len(_about_to_be_free(ledger, room, _OUTLOOK_S / 2)),
            now + _OUTLOOK_S,
        )
    price, freed_price = _prices(ledger, now, len(idle))
    posts = choose_nearby(
        tables.tables, idle, ledger.coming[: kept.coming], now, price, freed_price
    )
    _propose(ledger, terms, room, idle, posts)
    return True


@lean
def _holds(validity: Validity, ledger: UnitLedger, terms: Terms, room: Room) -> bool:
    soon, on_duty, skilled = room.desk[0].now + AHEAD_S, 0, 0
    if soon >= validity.until or not validity.hours[hour_at(soon)]:
        return False
    for unit in range(len(room.units) if ledger.counts_fleet else 0):
        seen = room.units[unit]
        if seen.status != OFF_DUTY and not seen.leaving and is_in_view(room, seen.part):
            on_duty, skilled = on_duty + 1, skilled + (terms.skill[unit] > 1)
    return not ledger.counts_fleet or (on_duty, skilled) == (validity.on_duty, validity.skilled)


@lean
def _prices(ledger: UnitLedger, now: float, idle: int) -> tuple[float, float]:
    """A move pays off over the calls of one job's time, and a freed unit's post while it waits."""
    load = ledger.load[hour_at(now)]
    return ledger.price / load, ledger.price / max(load, idle)


@helper
def _about_to_be_free(ledger: UnitLedger, room: Room, later_s: float) -> Records:
    """As they will be that much later."""
    count = 0
    for unit in range(len(room.units)):
        seen = room.units[unit]
        is_near_end = seen.call != NONE and (ledger.ends_on_scene or seen.hospital != NONE)
        if is_near_end and not seen.leaving and is_in_view(room, seen.part):
            chance, wait, hospital, at_hospital_s = outlook(room, unit)
            place = spot_at(room.scenes, seen.call)
            if chance == 1:
                place, wait = spot_at(room.service.hospitals, hospital), at_hospital_s
            coming, count = ledger.coming[count], count + 1
            coming.unit, coming.row = unit, row_near(ledger.lookup, place)
            coming.handicap = _NOT_YET * max(wait - later_s, 0.0)
    return ledger.coming[:count]


@lean
def _propose(ledger: UnitLedger, terms: Terms, room: Room, idle: Records, posts: Ints) -> None:
    """A unit that has had its moves for the hour may move again when the first of them is past."""
    most = ledger.moved_at.shape[1]
    for u in range(len(idle)):
        unit = idle[u].unit
        if posts[u] != idle[u].post:
            propose_post(room, unit, ledger.lookup.posts, posts[u])
            if most and not idle[u].freed:
                ledger.moved_at[unit, ledger.moves[unit] % most] = room.desk[0].now
                ledger.moves[unit] += 1
                if ledger.moves[unit] >= most:
                    terms.may_move[unit] = ledger.moved_at[unit, ledger.moves[unit] % most] + HOUR_S

"""What the Coordinator refuses: events that cannot happen, and orders that cannot be followed."""

from collections import Counter
from collections.abc import Mapping
from numbers import Integral
from typing import TypeVar

from georoute.arrays import Ints
from georoute.engine import events
from georoute.engine.by_part import name_of
from georoute.engine.state import Call, DispatchRule, RedeployRule, State, Unit
from georoute.errors import InputError, PolicyError
from georoute.network.snapping import Place

T = TypeVar("T")
_STATUSES_BEFORE: dict[type, tuple[str, ...]] = {
    events.ReachedScene: ("responding",),
    events.PatientLoaded: ("on_scene",),
    events.ReachedHospital: ("transporting",),
    events.UnitCleared: ("on_scene", "at_hospital"),
}


def check_event(event: events.Event, state: State, open_calls: Mapping[int, Call]) -> None:
    """Refuse an event before any of it takes effect."""
    numbers = [event.unit] if hasattr(event, "unit") else []
    if isinstance(event, events.ShiftChange):
        numbers = [*event.starting, *event.ending]
    for number in numbers:
        if not (isinstance(number, Integral) and 0 <= int(number) < len(state.units)):
            raise InputError(f"{event}: units are numbered from 0 to {len(state.units) - 1}.")
        unit = state.units[number]
        if unit.status not in _STATUSES_BEFORE.get(type(event), (unit.status,)):
            raise InputError(f"{event} cannot happen: unit {unit.name} is {unit.status}.")
    if hasattr(event, "place") and not (
        isinstance(event.place, Place) and _is_on_the_roads(event.place, state)
    ):
        raise InputError(
            f"{event}: that is no place on the open roads that a unit can reach. Get one from "
            "area.place(lon, lat)."
        )
    if isinstance(event, events.PositionReport) and not state.area.joins(
        state.units[event.unit].home, event.place
    ):
        raise InputError(f"{event}: no road leads there from the unit's station and back.")
    if isinstance(event, events.CallReceived):
        if event.call in open_calls or event.priority not in range(len(state.queues)):
            raise InputError(f"{event}: the call is open already, or there is no such priority.")
        able = state.area.able_to_treat(event.need)[1]
        if event.need and not any(state.area.joins(event.place, place) for place in able):
            raise InputError(f"{event}: no hospital has the capability '{event.need}' there.")
    if isinstance(event, events.CallCancelled):
        call = open_calls.get(event.call)
        if call is None or (call.unit and call.unit.status != "responding"):
            raise InputError(f"{event} cannot happen: the call is not open, or is reached already.")
    if isinstance(event, events.PatientLoaded):
        call = state.units[event.unit].call
        assert call is not None
        hospitals = zip(*state.area.able_to_treat(call.need), strict=True)
        in_reach = [i for i, place in hospitals if state.area.joins(call.place, place)]
        if not in_reach:
            raise InputError(f"{event} cannot happen: no road leads to a hospital and back.")
        if event.hospital not in (None, *in_reach):
            raise InputError(f"{event}: there is no such hospital, or it cannot treat the patient.")


def check_dispatches(policy: str, rule: DispatchRule, state: State) -> list[tuple[Unit, Call]]:
    """The rule's pairs, without those that hold already."""
    pairs: list[tuple[Unit, Call]] = []
    seen: set[Unit | Call] = set()
    for pair in rule.dispatch(state) or ():
        unit, call = _unit_and(Call, pair, policy, rule, state)
        fault = None
        if unit.status != "idle" and unit.status != "responding":
            fault = f"the unit is {unit.status}"
        elif state.open_calls.get(call.row) is not call or (
            call.unit and call.unit.status != "responding"
        ):
            fault = "that call is not waiting for a unit"
        elif unit in seen or call in seen:
            fault = f"the same {'unit' if unit in seen else 'call'} is in an earlier order"
        elif lacking := state.area.service.priorities[call.priority].skills - unit.vehicle.skills:
            fault = f"the call needs a unit with the skill {min(lacking)}"
        elif len(state.area.parts) > 1 and not state.area.joins(unit.home, call.place):
            fault = "no road leads there and back"
        elif unit.leaving and unit.call is not call:
            fault = "the unit's shift is over"
        if fault:
            raise _refusal(policy, rule, state, f"unit {unit.name} to call {call.id}", fault)
        seen.add(unit)
        seen.add(call)
        if unit.call is not call:
            pairs.append((unit, call))
    return pairs


def check_moves(policy: str, rule: RedeployRule, state: State) -> list[tuple[Unit, Place]]:
    """The rule's pairs, without those that hold already."""
    pairs, seen, parts = [], set(), state.area.router.parts
    for pair in rule.redeploy(state) or ():
        unit, place = _unit_and(Place, pair, policy, rule, state)
        fault = None
        if unit.status != "idle":
            fault = f"the unit is {unit.status}"
        elif unit in seen:
            fault = "the same unit is in an earlier order"
        elif place == unit.post:
            seen.add(unit)
            continue
        elif place is not unit.home and _part_of(place, parts) != parts.item(unit.home.segment):
            fault = "no road leads there and back"
        if fault:
            raise _refusal(policy, rule, state, f"unit {unit.name} to {place}", fault)
        seen.add(unit)
        pairs.append((unit, place))
    if pairs and (room_at := state.area.limited_stations):
        _check_capacity(policy, rule, state, dict(pairs), room_at)
    return pairs


def _check_capacity(
    policy: str, rule: object, state: State, moves: dict[Unit, Place], room_at: dict[Place, float]
) -> None:
    held = Counter(moves.get(unit) or unit.post or unit.place for unit in state.idle)
    for unit, place in moves.items():
        if place != (unit.post or unit.place) and held[place] > room_at.get(place, held[place]):
            name = next(s.name for s in state.area.stations if s.place == place)
            raise PolicyError(
                f"Policy '{policy}' ({name_of(rule)}) ordered unit {unit.name} to station "
                f"{name!r}, which is full: its capacity is {room_at[place]:g}."
            )


def _unit_and(
    kind: type[T], pair: tuple[Unit, T], policy: str, rule: object, state: State
) -> tuple[Unit, T]:
    try:
        unit, other = pair
        if state.units[unit.id] is unit and isinstance(other, kind):
            return unit, other
    except (AttributeError, IndexError, TypeError, ValueError):
        pass
    source = "state.waiting" if kind is Call else "state.area.place(lon, lat)"
    fault = f"an order pairs one of state.units with a {kind.__name__}, as from {source}"
    raise _refusal(policy, rule, state, repr(pair), fault)


def _is_on_the_roads(place: Place, state: State) -> bool:
    router = state.area.router
    return _part_of(place, router.parts) is not None and bool(router.connected[int(place.segment)])


def _part_of(place: Place, parts: Ints) -> int | None:
    """None if its numbers are those of no place."""
    segment, fraction, off_road_m = place
    in_range = 0 <= segment < len(parts) and 0 <= fraction <= 1 and 0 <= off_road_m < 1e7
    return parts.item(int(segment)) if in_range and segment % 1 == 0 else None


def _refusal(policy: str, rule: object, state: State, order: str, fault: str) -> PolicyError:
    return PolicyError(
        f"Policy '{policy}' ({name_of(rule)}) gave an illegal order at {state.now:,.0f} s: "
        f"it ordered {order}, but {fault}."
    )

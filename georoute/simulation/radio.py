"""How a run's events reach the Coordinator."""

from collections.abc import Callable
from typing import ParamSpec

from georoute.policies import events
from georoute.policies.coordinator import Coordinator
from georoute.policies.events import Event, Order
from georoute.simulation.record import Detail

P = ParamSpec("P")


class Radio:
    """Each frequent kind of event has a channel, which takes its fields and returns the orders.

    The event itself is only made, and checked, in a run whose `detail` is kept.
    """

    def __init__(self, coordinator: Coordinator, detail: Detail | None) -> None:
        self._coordinator, self._detail = coordinator, detail
        self.call_received = self._channel(events.CallReceived)
        self.position_report = self._channel(events.PositionReport)
        self.reached_scene = self._channel(events.ReachedScene)
        self.patient_loaded = self._channel(events.PatientLoaded)
        self.reached_hospital = self._channel(events.ReachedHospital)
        self.unit_cleared = self._channel(events.UnitCleared)

    def send(self, event: Event) -> list[Order]:
        orders = self._coordinator.handle(event)
        if self._detail is not None:
            self._detail.note(event, orders, self._coordinator.state.units)
        return orders

    def _channel(self, kind: Callable[P, Event]) -> Callable[P, list[Order]]:
        if self._detail is None:
            return self._coordinator.handler_of(kind)
        return lambda *fields, **named: self.send(kind(*fields, **named))

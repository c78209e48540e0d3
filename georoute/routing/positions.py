"""Where each vehicle of a fleet is, in arrays that kernels read and write."""

import struct
from array import array
from collections.abc import Sequence
from itertools import chain

from georoute.network.snapping import PLACE_SIZE, Place
from georoute.routing.trip import PARKED, Moving, place_of

_ROW = struct.Struct(f"{PLACE_SIZE}d")
_ROW_BYTES, _write, _read = _ROW.size, _ROW.pack_into, _ROW.unpack_from


class Positions:
    """`rows` are laid out like those of `Places`, and `headings` are as `Moving` has them.

    `reported` has the same as objects. It is None for a vehicle whose row a kernel keeps up to
    date: its object is made only if someone asks.
    """

    __slots__ = ("headings", "reported", "rows")

    def __init__(self, places: Sequence[Place]) -> None:
        self.rows = array("d", chain(*places))
        self.headings = array("d", [getattr(place, "heading", PARKED) for place in places])
        self.reported: list[Place | None] = list(places)

    def report(self, vehicle: int, place: Place) -> None:
        segment, fraction, off_road_m = self.reported[vehicle] = place
        _write(self.rows, _ROW_BYTES * vehicle, segment, fraction, off_road_m)
        self.headings[vehicle] = place.heading if type(place) is Moving else PARKED

    def read(self, vehicle: int) -> Place:
        segment, fraction, off_road_m = _read(self.rows, _ROW_BYTES * vehicle)
        return place_of(segment, fraction, off_road_m, self.headings[vehicle])

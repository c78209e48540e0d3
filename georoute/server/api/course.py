"""A leg point by point: what its annotations and steps are made of."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from georoute.arrays import Floats, Ints
from georoute.network.model import Network
from georoute.routing.trip import LEG_END, LEG_METRES, LEG_SECONDS, LEG_SEGMENT, LEG_START
from georoute.server.api.legs import Leg

NO_NODE = 0


@dataclass(frozen=True)
class Course:
    """For each point of a leg's line: the metres and seconds so far, and the OSM node.

    Where the leg joins or leaves a road, the node is the one behind it or ahead of it.
    """

    metres: Floats
    seconds: Floats
    nodes: Ints
    stretch_points: Ints  # where each stretch begins, and the last ends

    @classmethod
    def of(cls, leg: Leg) -> Self:
        network, (first_m, last_m) = leg.network, leg.off_road_m
        first_s = first_m / leg.network.off_road_speed(leg.row)
        metres, seconds, nodes, starts = [first_m], [first_s], list[int](), [0]
        for stretch in leg.trip.legs.tolist():
            segment, start, end = int(stretch[LEG_SEGMENT]), stretch[LEG_START], stretch[LEG_END]
            points = _points_along(network, segment, start, end)
            bends = network.point_fraction[points[1:-1]].tolist()
            shares = [(bend - start) / (end - start) for bend in bends] + [1.0]
            metres += _between(metres[-1], first_m + stretch[LEG_METRES], shares)
            seconds += _between(seconds[-1], first_s + stretch[LEG_SECONDS], shares)
            nodes += _nodes(network, points[1:] if nodes else points)
            starts.append(len(metres) - 1)
        before, after = int(first_m > 0), int(last_m > 0)
        so_far = np.array([[0.0] * before + values + [0.0] * after for values in (metres, seconds)])
        so_far[1, 1:] += leg.start_up_s
        so_far[:, -1] = leg.metres, leg.seconds
        return cls(
            so_far[0],
            so_far[1],
            np.array([NO_NODE] * before + nodes + [NO_NODE] * after),
            np.array(starts) + before,
        )


def nodes_along(network: Network, segment: int, start: float, end: float) -> list[int]:
    """The OSM nodes from just before one fraction of a segment to just after another."""
    return _nodes(network, _points_along(network, segment, start, end))


def _points_along(network: Network, segment: int, start: float, end: float) -> list[int]:
    first, stop = network.segment_points[segment : segment + 2].tolist()
    fractions = network.point_fraction[first:stop].astype(float)
    low = min(int(fractions.searchsorted(min(start, end), "right")), len(fractions) - 1) - 1
    high = max(int(fractions.searchsorted(max(start, end), "left")), low + 1)
    points = list(range(first + low, first + high + 1))
    return points if start <= end else points[::-1]


def _nodes(network: Network, points: list[int]) -> list[int]:
    if not len(network.point_osm):  # a city that was saved without them
        return [NO_NODE] * len(points)
    return list(network.point_osm[points].tolist())


def _between(start: float, end: float, shares: list[float]) -> list[float]:
    return [start + share * (end - start) for share in shares]
